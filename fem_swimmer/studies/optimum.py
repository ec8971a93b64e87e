"""The best values of some keys, profiles and harmonics, within bounds and constraints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.case import Case, CaseLike, problem_of
from ..output.case_file import case_files
from ..output.folder import OutputLike, opened
from ..output.publication import picture
from ..output.tables import write_records
from ..parallel import communicator
from ..progress import progress, warn
from ..results import UNITS, Row, Shown
from ..solve.warnings import ACCURACY
from .goal import Objective
from .points import HARMONICS
from .search import Search
from .trials import Trial
from .variables import Harmonics, Knots


@dataclass(frozen=True)
class Optimum(Shown):
    best: dict[str, Any]
    """The varied keys, as a case takes them."""
    displacement: float
    speed: float
    power: float
    efficiency: float
    k_omega: float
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
    period: float | None = None
    rotation: float | None = None
    thrust: float | None = None
    least_strain: float | None = None
    uncertainty: float | None = None
    multiplier: float | None = None
    spread: float | None = None
    outputs: dict[str, float] = field(default_factory=dict)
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

    def plot(self) -> Any:
        """The design beside the uniform one, or every trial against each varied key."""
        from ..plots import optimum, style

        return style.drawn(optimum.optimum, self)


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
        best, best_case = dict(zip(keys, point, strict=True)), search.family.case(point)
        on_bound = _on_bound(search, top)
        warnings += on_bound.values()
        checks = [lambda: _finer(search, best_case, top), lambda: _uniform(search, best)]
        (finer, doubts), (uniform, _) = comm.map(lambda check: check(), checks)
        warnings += doubts
        if found.by_differences:
            warnings.append(f"the gradients come from differences: {found.by_differences}.")
        warn(warnings, comm)

        assert top.scores
        limits = zip(search.goal.limits.items(), top.scores[1:], strict=True)
        summary = {"best": best, **_figures(top), "on_bound": list(on_bound), "warnings": warnings}
        summary |= {
            "objective": search.goal.name,
            "units": search.family.units,
            "constraints": {n: {"low": a, "high": b, "value": x} for (n, (a, b)), x in limits},
            "climbs": found.tops,
            "finer": finer,
            "uniform": uniform,
            "by_differences": found.by_differences,
        }
        if HARMONICS in best:
            stroke = best_case.stroke
            summary["first_harmonic"] = (
                stroke.angle if problem_of(best_case).rod else stroke.amplitude
            )
        result = Optimum(**summary, trials=found.rows, folder=folder.path if folder else None)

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
    goal, bounds = search.goal, {one.key: one.bounds for one in search.box.parts}
    study: Row = {"vary": bounds, "objective": goal.name}
    words = [f"--vary {key}={':'.join(map(str, ends))}" for key, ends in bounds.items()]
    words.append(f"--objective {goal.name}")
    for name, limits in goal.limits.items():
        words.append(f"--constraint {name}={':'.join('' if x is None else str(x) for x in limits)}")
    words += [f"--starts {search.starts}"] * starts_given
    if goal.limits or search.starts > 1:  # so that a job of the first release is still the same
        study |= {"constraints": goal.limits, "starts": search.starts}
    return study, " ".join(words)


def _figures(trial: Trial) -> Row:
    assert trial.scores
    names = [name for name in trial.row if name.startswith("outputs.")]
    outputs = {name.removeprefix("outputs."): trial.row[name] for name in names}
    return {name: trial.row[name] for name in UNITS} | {
        "outputs": outputs,
        "value": trial.scores[0],
    }


def _on_bound(search: Search, top: Trial) -> dict[str, str]:
    """The keys, and a warning for each."""
    found = {}
    for one, part in search.box.parts.items():
        if not (count := sum(u in (0, 1) for u in top.unit[part])):
            continue
        if isinstance(one, Knots):
            where = f"a bound at {count} of its {one.size} knots"
        else:
            where = f"its bound, {one.high if isinstance(one, Harmonics) else top.row[one.key]:.6g}"
        found[one.key] = f"the best {one.key} lies on {where}: a better point may lie beyond."
    return found


def _finer(search: Search, case: Case, top: Trial) -> tuple[Row | None, list[str]]:
    """A search is drawn to whatever the mesh gets wrong in its favour."""
    problem = problem_of(case)
    if problem.discrete or problem.method == "exact":
        return None, []
    if problem.tolerance:
        problem, mesh = (
            replace(problem, tolerance=problem.tolerance / 10),
            "a tenth of the tolerance",
        )
    else:
        problem = replace(problem, grid=problem.grid.with_cells(2 * problem.grid.cells))
        mesh = f"{problem.grid.cells} cells"
    trial = search.judge.of(case, problem)
    if not (trial.scores and top.scores):
        return None, [f"the best point could not be checked with {mesh}: {trial.row['error']}"]
    changes = [
        f"the {name} goes from {was:.4g} to {now:.4g}"
        for name, was, now in zip(
            ["objective", *search.goal.limits], top.scores, trial.scores, strict=True
        )
        if abs(now - was) > ACCURACY * abs(was)
    ]
    doubt = (
        f"the optimum may be an artefact of the mesh: with {mesh}, {' and '.join(changes)}. "
        "Search again with more space.cells."
    )
    return _figures(trial) | {"mesh": mesh}, [doubt] * bool(changes)


def _uniform(search: Search, best: Row) -> tuple[Row | None, list[str]]:
    """The plain keys are as the case gives them."""
    if search.box.plain:
        return None, []
    point = [
        None if isinstance(one, Knots | Harmonics) else best[one.key] if x is None else x
        for one, x in ((one, search.given(one)) for one in search.box.parts)
    ]
    try:
        case = search.family.case(point)
    except InputError:
        return None, []
    trial = search.judge.of(case, problem_of(case))
    keys = [key for key, x in zip(best, point, strict=True) if x is not None]
    return (_figures(trial) | {key: case[key] for key in keys} if trial.scores else None), []
