"""Every figure of the paper, computed afresh, with its data."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...cases.case import Case, CaseLike, problem_of, settings_of, swimmer_of
from ...errors import InputError
from ...results import run_files
from ...results.folder import Output, OutputLike, opened
from ...results.publication import Pictures, picture
from ...results.summary import Row, Shown, as_table
from ...results.tables import write_columns, write_records
from ...runtime.parallel import SERIAL, Comm, communicator
from ...runtime.progress import Tick, progress, warn
from ...swimmers.stretching.closed_form import departures
from ...swimmers.stretching.swimmer import Stretching
from ..converge.result import write_errors
from ..converge.study import space_series
from ..simulate import run_case
from . import claims

_AMPLITUDES = (0.1, 0.3, 0.5, 0.7, 0.9)
_SPRINGS = (16, 32, 64, 128, 256, 512, 1024, 2048)
_NODAL = {"l2_nodal": "$L^2$", "h1_nodal": "$H^1$"}
_MASSES = {"spring": "$N$ springs", "lumped": "classical lumping", "consistent": "Galerkin"}
_FIGURES = (
    *("fig1-springs", "fig2-continuum", "fig3-spring-errors", "fig4-l2-errors", "fig5-h1-errors"),
    *("fig6-stroke", "fig7-trajectories", "fig8-amplitude", "fig9-k-omega"),
)
_STAGES = len(_SPRINGS) + len(_MASSES) * len(_SPRINGS[:-1]) + 2


@dataclass(frozen=True)
class Paper(Shown):
    claims: list[Row] = field(repr=False)
    """Each has the `claim`, what the `paper` says, what was `computed`, and whether it `holds`."""
    warnings: list[str]
    folder: Path | None = None
    curves: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """The columns of figure 9: `k_omega`, and the displacement at each amplitude."""

    @property
    def rows(self) -> list[Row]:
        return self.claims

    def _figure(self) -> Any:
        """Figure 9, the displacement against K_ω, as a Matplotlib figure."""
        from .figures import against_k_omega

        (_, k_omega), *others = self.curves.items()
        curves = {float(name.split()[-1]): curve for name, curve in others}
        (best,) = (float(row["computed"]) for row in self.claims if row["claim"] == claims.BEST)
        return against_k_omega(k_omega, curves, best, claims.PRINTED_OPTIMUM)

    def _table(self) -> list[Sequence[Any]]:
        return as_table(self.claims)


def paper(case: CaseLike = None, out: OutputLike = None, *, comm: Any = None) -> Paper:
    """Check the paper's claims, and with `out` redraw its figures. `case` changes its Table 1."""
    comm = communicator(comm)
    with comm.jointly():
        changes = settings_of(case)
        swimmer = swimmer_of(Case(changes))
        beyond = departures(swimmer.problem) if isinstance(swimmer, Stretching) else ["tail.kind"]
        if beyond:
            raise InputError(
                f"paper redraws the paper's own swimmer: leave out {', '.join(beyond)}"
            )
        base = Case(changes | {"space.mass": "spring", "solver.method": "exact"})
        if base.stroke.file or not base.stroke.amplitude:
            raise InputError("paper needs a stroke.amplitude above 0, and no stroke.file")
    with opened(out, comm, "paper", base) as folder:
        with progress(comm, _STAGES, "solve") as tick:
            data = _Data(base, comm, tick)
        warnings = list(data.run.warnings)
        if problem_of(base) != problem_of(Case({"space.mass": "spring", "solver.method": "exact"})):
            warnings.append("this case is not the paper's Table 1, which its claims are about.")
        warn(warnings, comm)
        result = Paper(data.claims, warnings, folder.path if folder else None, data.curves)
        if folder:
            summary = {"claims": data.claims, "warnings": warnings}
            figures = data.figures(result) if folder.output.plots else {}
            warnings += folder.publish(summary, data.write, figures)
    return result


class _Data:
    """What the figures show. As in the paper, all but figures 4 and 5 use the closed form."""

    def __init__(self, case: Case, comm: Comm, tick: Tick) -> None:
        swimmer = swimmer_of(case)
        (self.chain,) = space_series(swimmer, {("spring", 1): _SPRINGS}, comm, tick)
        sizes = {(mass, 1): _SPRINGS[:-1] for mass in _MASSES}
        self.stepped = space_series(
            swimmer.changed(method="transient", scheme="cn"), sizes, comm, tick
        )
        self.run = run_case(case, SERIAL)
        self.positions = {}
        for amplitude in _AMPLITUDES:  # the settled cycle, three times over
            run = run_case(case.replace({"stroke.amplitude": amplitude}), SERIAL)
            time, position = run.trajectory.time, run.trajectory.position
            self.time = np.linspace(0, 3 * time[-1], 601)
            periods, within = np.divmod(self.time, time[-1])
            self.positions[amplitude] = np.interp(within, time, position) + periods * position[-1]

        def displacements(key: str, values: Any, **others: float) -> Any:
            changes = [{key: value, "stroke": others} for value in values]
            return np.array(comm.map(partial(claims.displacement, case), changes))

        self.amplitude = np.geomspace(0.01, 0.9, 25)
        k_omega = np.geomspace(1e-3, 1e3, 121)
        self.by_amplitude = displacements("stroke.amplitude", self.amplitude)
        self.curves = {"k_omega": k_omega}
        for amplitude in _AMPLITUDES:
            curve = displacements("tail.k_omega", k_omega, amplitude=amplitude)
            self.curves[f"displacement at amplitude {amplitude}"] = curve
        tick(1)
        self.best = claims.best_k_omega(case, comm)
        self.claims = claims.check(self.run, self.chain, self.stepped, self.best, comm)
        tick(1)

    def write(self, into: Path) -> None:
        positions = {f"position at amplitude {key} (m)": x for key, x in self.positions.items()}
        write_records("claims.csv", self.claims, into)
        write_errors(into / "fig3-spring-errors.csv", [self.chain], (), "cells", [*_NODAL])
        write_errors(into / "fig4-l2-errors.csv", self.stepped, ("mass",), "cells", ["l2_nodal"])
        write_errors(into / "fig5-h1-errors.csv", self.stepped, ("mass",), "cells", ["h1_nodal"])
        wave, rows = self.run.wave, self._instants
        tables = {
            "fig6-stroke": {
                "time (s)": wave.time[rows, None],
                "head (m)": wave.head[rows, None],
                "y (m)": wave.y,
                "position (m)": wave.position[rows],
                "elongation (m)": wave.elongation[rows],
            },
            "fig7-trajectories": {"time (s)": self.time} | positions,
            "fig8-amplitude": {"amplitude": self.amplitude, "displacement (m)": self.by_amplitude},
            "fig9-k-omega": {
                name if name == "k_omega" else f"{name} (m)": curve
                for name, curve in self.curves.items()
            },
        }
        for name, columns in tables.items():
            write_columns(into / f"{name}.csv", columns)

    @property
    def _instants(self) -> range:
        return range(0, len(self.run.wave.time), 3)

    def figures(self, result: Paper) -> Pictures:
        @cache
        def drawn() -> dict[str, Any]:
            return dict(zip(_FIGURES, self._draw(result), strict=True))

        figures = {
            f"{name}.{kind}": picture(partial(lambda name: drawn()[name], name))
            for name in _FIGURES
            for kind in ("png", "pdf")
        }
        return figures | run_files.pictures(self.run, Output(plots=False, animate=True))

    def _draw(self, result: Paper) -> Iterator[Any]:
        from ...swimmers.stretching import pictures as swimmer
        from . import figures as paper

        yield swimmer.schematic(springs=5)
        yield swimmer.schematic(springs=None)
        curves = {name: (self.chain, norm) for norm, name in _NODAL.items()}
        yield paper.errors(curves, "relative error")
        for norm, name in _NODAL.items():
            curves = {_MASSES[one["mass"]]: (one, norm) for one in self.stepped}
            yield paper.errors(curves, f"relative {name} error")
        yield swimmer.stroke(self.run, self._instants)
        yield paper.trajectories(self.time, self.positions)
        yield paper.against_amplitude(self.amplitude, self.by_amplitude)
        yield result.plot()
