"""Every figure of the paper, computed afresh, with its data."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.case import Case, CaseLike, problem_of, settings_of
from ..output.folder import OutputLike, opened
from ..output.tables import write_columns, write_rows
from ..parallel import SERIAL, world
from ..progress import Tick, progress, warn
from ..results import Row
from ..run import run_case
from ..solve import load_dolfinx
from . import claims
from .convergence import space_series, write_errors

_AMPLITUDES = (0.1, 0.3, 0.5, 0.7, 0.9)
_SPRINGS = (16, 32, 64, 128, 256, 512, 1024, 2048)
_NODAL = {"l2_nodal": "$L^2$", "h1_nodal": "$H^1$"}
_MASSES = {"spring": "$N$ springs", "lumped": "classical lumping", "consistent": "Galerkin"}
_STAGES = len(_SPRINGS) + len(_MASSES) * len(_SPRINGS[:-1]) + 2


@dataclass(frozen=True)
class Paper:
    claims: list[Row] = field(repr=False)
    """Each has the `claim`, what the `paper` says, what was `computed`, and whether it `holds`."""
    warnings: list[str]
    folder: Path | None = None


def paper(case: CaseLike = None, out: OutputLike = None) -> Paper:
    """Check the paper's claims, and with `out` redraw its figures. `case` changes its Table 1."""
    changes = settings_of(case)
    if beyond := problem_of(Case(changes)).beyond_closed_form:
        raise InputError(f"paper redraws the paper's own swimmer: leave out {', '.join(beyond)}")
    base = Case(changes | {"space.mass": "spring", "solver.method": "exact"})
    if base.stroke.file or not base.stroke.amplitude:
        raise InputError("paper needs a stroke.amplitude above 0, and no stroke.file")
    load_dolfinx(needed=True)  # for the two figures that step in time
    with opened(out, world(), "paper", base) as folder:
        with progress(_STAGES, "solve") as tick:
            data = _Data(base, tick)
        warnings = list(data.run.warnings)
        if problem_of(base) != problem_of(Case({"space.mass": "spring", "solver.method": "exact"})):
            warnings.append("this case is not the paper's Table 1, which its claims are about.")
        warn(warnings)
        if folder:
            summary = {"claims": data.claims, "warnings": warnings}
            folder.publish(summary, partial(data.write, folder.output.plots))
    return Paper(data.claims, warnings, folder.path if folder else None)


class _Data:
    """What the figures show. As in the paper, all but figures 4 and 5 use the closed form."""

    def __init__(self, case: Case, tick: Tick) -> None:
        problem, comm = problem_of(case), world()
        (self.chain,) = space_series(problem, [("spring", 1)], _SPRINGS, tick)
        stepping = replace(problem, method="transient", scheme="cn")
        self.stepped = space_series(stepping, [(mass, 1) for mass in _MASSES], _SPRINGS[:-1], tick)

        self.run = run_case(case, None, SERIAL)
        self.positions = {}
        for amplitude in _AMPLITUDES:  # the settled cycle, three times over
            run = run_case(case.replace({"stroke.amplitude": amplitude}), None, SERIAL)
            time, position = run.trajectory.time, run.trajectory.position
            self.time = np.linspace(0, 3 * time[-1], 601)
            periods, within = np.divmod(self.time, time[-1])
            self.positions[amplitude] = np.interp(within, time, position) + periods * position[-1]

        def displacements(key: str, values: Any, **others: float) -> Any:
            changes = [{key: value, "stroke": others} for value in values]
            return np.array(comm.map(partial(claims.displacement, case), changes))

        self.amplitude, self.k_omega = np.geomspace(0.01, 0.9, 25), np.geomspace(1e-3, 1e3, 121)
        self.by_amplitude = displacements("stroke.amplitude", self.amplitude)
        self.by_k_omega = {
            amplitude: displacements("tail.k_omega", self.k_omega, amplitude=amplitude)
            for amplitude in _AMPLITUDES
        }
        tick(1)
        self.best = claims.best_k_omega(case)
        self.claims = claims.check(self.run, self.chain, self.stepped, self.best)
        tick(1)

    def write(self, plots: bool, into: Path) -> None:
        self._write_tables(into)
        if plots:
            from ..plots import style, swimmer

            for name, figure in self._figures():
                style.save(figure, into / f"{name}.png", into / f"{name}.pdf")
            swimmer.animate(self.run, into / "stroke.gif")

    def _write_tables(self, into: Path) -> None:
        def by_amplitude(name: str, curves: dict[float, Any]) -> dict[str, Any]:
            return {f"{name} at amplitude {key} (m)": curve for key, curve in curves.items()}

        write_rows(into / "claims.csv", self.claims[0], (row.values() for row in self.claims))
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
            "fig7-trajectories": {"time (s)": self.time} | by_amplitude("position", self.positions),
            "fig8-amplitude": {"amplitude": self.amplitude, "displacement (m)": self.by_amplitude},
            "fig9-k-omega": {"k_omega": self.k_omega}
            | by_amplitude("displacement", self.by_k_omega),
        }
        for name, columns in tables.items():
            write_columns(into / f"{name}.csv", columns)

    @property
    def _instants(self) -> range:
        return range(0, len(self.run.wave.time), 3)

    def _figures(self) -> Iterator[tuple[str, Any]]:
        from ..plots import paper, swimmer

        yield "fig1-springs", swimmer.schematic(springs=5)
        yield "fig2-continuum", swimmer.schematic(springs=None)
        curves = {name: (self.chain, norm) for norm, name in _NODAL.items()}
        yield "fig3-spring-errors", paper.errors(curves, "relative error")
        for name, norm in (("fig4-l2-errors", "l2_nodal"), ("fig5-h1-errors", "h1_nodal")):
            curves = {_MASSES[one["mass"]]: (one, norm) for one in self.stepped}
            yield name, paper.errors(curves, f"relative {_NODAL[norm]} error")
        yield "fig6-stroke", swimmer.stroke(self.run, self._instants)
        yield "fig7-trajectories", paper.trajectories(self.time, self.positions)
        yield "fig8-amplitude", paper.against_amplitude(self.amplitude, self.by_amplitude)
        optima = self.best, claims.PRINTED_OPTIMUM
        yield "fig9-k-omega", paper.against_k_omega(self.k_omega, self.by_k_omega, *optima)
