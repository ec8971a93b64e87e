"""What an optimum is held against: its bounds, a finer mesh, and the uniform design."""

from __future__ import annotations

from typing import Any

from ...cases.case import Case, swimmer_of
from ...errors import InputError
from ...results.summary import Row, figures_in
from ...solve.outcome import ACCURACY
from .search import Found, Search
from .trials import Trial
from .variables import Harmonics, Knots


def figures_of(trial: Trial) -> Row:
    assert trial.scores
    return figures_in(trial.row) | {"value": trial.scores[0]}


def bounds_reached(search: Search, top: Trial) -> dict[str, str]:
    """The keys whose best value is a bound, with a warning for each."""
    warnings = {}
    for variable, part in search.box.parts.items():
        key, count = variable.key, sum(u in (0, 1) for u in top.unit[part])
        if not count:
            continue
        if isinstance(variable, Knots):
            where = f"a bound at {count} of its {variable.size} knots"
        elif isinstance(variable, Harmonics):
            where = f"its bound, {variable.high:.6g}"
        else:
            where = f"its bound, {top.row[key]:.6g}"
        warnings[key] = f"the best {key} lies on {where}: a better point may lie beyond."
    return warnings


def on_a_finer_mesh(search: Search, case: Case, found: Found) -> tuple[Row | None, list[str]]:
    """The figures on a finer mesh, and any warning: a search is drawn to the mesh's errors."""
    swimmer, top = swimmer_of(case), found.best
    problem = swimmer.problem
    if problem.discrete or problem.method == "exact":
        return None, []
    if problem.tolerance:
        swimmer = swimmer.changed(tolerance=problem.tolerance / 10)
        mesh = "a tenth of the tolerance"
    else:
        swimmer = swimmer.changed(grid=problem.grid.with_cells(2 * problem.grid.cells))
        mesh = f"{2 * problem.grid.cells} cells"
    trial = search.judge.of(case, swimmer)
    if not (trial.scores and top.scores):
        return None, [f"the best point could not be checked with {mesh}: {trial.row['error']}"]
    names, changes = ["objective", *search.goal.limits], []
    for name, was, now, size in zip(names, top.scores, trial.scores, found.sizes, strict=True):
        about_zero = abs(was) < ACCURACY * size  # by a constraint, or as a misfit is
        if abs(now - was) > ACCURACY * (size if about_zero else abs(was)):
            changes.append(f"the {name} goes from {was:.4g} to {now:.4g}")
    warning = (
        f"the optimum may be an artefact of the mesh: with {mesh}, {' and '.join(changes)}. "
        "Search again with more space.cells."
    )
    return figures_of(trial) | {"mesh": mesh}, [warning] if changes else []


def if_uniform(search: Search, best: Row) -> tuple[Row | None, list[str]]:
    """The figures of the uniform design, with the plain keys as the case gives them."""
    if search.box.plain:
        return None, []
    point: list[Any] = []
    for variable in search.box.parts:
        if isinstance(variable, Knots | Harmonics):
            point.append(None)  # the key's default
        else:
            given = search.given(variable)
            point.append(best[variable.key] if given is None else given)
    try:
        case = search.family.case(point)
    except InputError:
        return None, []
    trial = search.judge.of(case, swimmer_of(case))
    if not trial.scores:
        return None, []
    keys = [key for key, value in zip(best, point, strict=True) if value is not None]
    return figures_of(trial) | {key: case[key] for key in keys}, []
