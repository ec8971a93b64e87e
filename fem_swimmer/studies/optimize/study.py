"""The best values of some keys, profiles and harmonics, within bounds and constraints."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...cases.case import CaseLike, swimmer_of
from ...cases.case_file import case_files
from ...results.folder import OutputLike, opened
from ...results.publication import picture
from ...results.summary import Figures, Row, as_fields
from ...results.tables import write_records
from ...runtime.parallel import communicator
from ...runtime.progress import progress, warn
from ..family import HARMONICS
from .checks import bounds_reached, figures_of, if_uniform, on_a_finer_mesh
from .goal import Objective
from .search import Search


@dataclass(frozen=True, kw_only=True)
class Optimum(Figures):
    best: dict[str, Any]
    """The varied keys, as a case takes them."""
    on_bound: list[str]
    """The keys whose best value, or a part of it, is one of their bounds."""
    warnings: list[str]
    trials: list[Row] = field(repr=False)
    """Every point that was tried, like the points of a sweep."""
    folder: Path | None = None
    objective: str = "displacement"
    units: dict[str, str] = field(default_factory=dict, repr=False)
    """The SI unit of each varied key."""
    value: float | None = None
    """Of the objective."""
    constraints: dict[str, Row] = field(default_factory=dict, repr=False)
    """The `low`, `high` and `value` of each."""
    climbs: list[float | None] = field(default_factory=list, repr=False)
    """The objective that each start led to."""
    finer: Row | None = field(default=None, repr=False)
    """The figures and the `value` of the best point on a finer mesh."""
    uniform: Row | None = field(default=None, repr=False)
    """Likewise of the case with uniform profiles and a plain stroke, if those were varied."""
    first_harmonic: float | None = field(default=None, repr=False)
    """The amplitude that goes with the best harmonics, if those were varied."""
    by_differences: str = field(default="", repr=False)
    """Why a design's gradients did not come from an adjoint."""

    @property
    def rows(self) -> list[Row]:
        return self.trials

    def _figure(self) -> Any:
        """The design beside the uniform one, or every trial against each varied key."""
        from .figure import optimum

        return optimum(self)


def optimize(
    case: CaseLike,
    vary: Mapping[str, Sequence[Any]],
    objective: Objective = "displacement",
    out: OutputLike = None,
    *,
    constraints: Mapping[str, Any] | None = None,
    starts: int | None = None,
    comm: Any = None,
) -> Optimum:
    """Maximise the objective, with bounds such as {"tail.k_omega": (0.01, 100)}.

    A profile takes (low, high, knots), and the stroke's harmonics (0, high, count). `constraints`
    are such as {"power": (None, 4e-18)}, and `starts` is the number of hills to climb.
    """
    comm = communicator(comm)
    with comm.jointly():
        search = Search(case, vary, objective, constraints, starts)
    study, arguments = _identity(search, starts is not None)
    keys = tuple(search.family.kinds)
    with opened(out, comm, "optimize", search.example, study, arguments, keys) as folder:
        with progress(comm, None, "point") as tick:
            found = search.run(comm, folder, tick)
        top, warnings = found.best, found.warnings
        point = search.box.point(np.array(top.unit))
        best = dict(zip(keys, point, strict=True))
        best_case = search.family.case(point)
        on_bound = bounds_reached(search, top)
        warnings += on_bound.values()
        checks = [
            lambda: on_a_finer_mesh(search, best_case, found),
            lambda: if_uniform(search, best),
        ]
        (finer, about_the_mesh), (uniform, _) = comm.map(lambda check: check(), checks)
        warnings += about_the_mesh
        if found.by_differences:
            warnings.append(f"the gradients come from differences: {found.by_differences}.")
        if top.row.get("path_radius") and search.goal.reads_the_chord:
            warnings.append(
                "the swimmer turns, so its displacement and speed depend on where in the beat the "
                "period starts. path_speed and path_radius do not: search for those instead."
            )
        warn(warnings, comm)

        assert top.scores
        limits = zip(search.goal.limits.items(), top.scores[1:], strict=True)
        reached = {}
        for (name, (low, high)), value in limits:
            reached[name] = {"low": low, "high": high, "value": value}
        summary = {
            "best": best,
            **figures_of(top),
            "on_bound": list(on_bound),
            "warnings": warnings,
            "objective": search.goal.name,
            "units": search.family.units,
            "constraints": reached,
            "climbs": found.tops,
            "finer": finer,
            "uniform": uniform,
            "by_differences": found.by_differences,
        }
        if HARMONICS in best:
            summary["first_harmonic"] = best_case[swimmer_of(best_case).DRIVE_KEY]
        result = Optimum(
            **as_fields(summary), trials=found.rows, folder=folder.path if folder else None
        )

        def write(path: Path) -> None:
            write_records("optimize.csv", result.trials, path)
            text = case_files(best_case, "run best.toml")["case.toml"]
            (path / "best.toml").write_text(text, encoding="utf-8")

        if folder:
            figures = {"optimize.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, write, figures)
    return result


def _identity(search: Search, starts_given: bool) -> tuple[Row, str]:
    """What tells this search from others, as data and as a command's arguments."""
    goal = search.goal
    bounds = {one.key: one.bounds for one in search.box.parts}
    study: Row = {"vary": bounds, "objective": goal.name}
    words = []
    for key, ends in bounds.items():
        words += ["--vary", f"{key}={':'.join(map(str, ends))}"]
    words += ["--objective", goal.name]
    for name, limits in goal.limits.items():
        low, high = ("" if limit is None else limit for limit in limits)
        words += ["--constraint", f"{name}={low}:{high}"]
    if starts_given:
        words += ["--starts", str(search.starts)]
    if goal.limits or search.starts > 1:  # so that a job of the first release is still the same
        study |= {"constraints": goal.limits, "starts": search.starts}
    return study, shlex.join(words)
