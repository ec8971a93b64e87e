"""Observed orders of convergence, in space and in time, beside the expected ones."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.case import Case, CaseLike, problem_of, warnings_of
from ..inputs.keys import KEYS
from ..inputs.settings import Settings, blame
from ..model.problem import SCHEMES, Problem
from ..output.folder import OutputLike, opened
from ..output.publication import picture
from ..parallel import Comm, communicator
from ..progress import Tick, progress, warn
from ..results import Row
from . import levels
from .levels import Level, Truth
from .orders import Convergence, write
from .points import study_settings
from .rates import MEASURES, by_measure, fit, remarks_on, round_off

EXPECTED = {
    ("spring", 1): (1, 1, 1, 1, 1),
    ("lumped", 1): (2, 1, 2, 2, 2),
    ("consistent", 1): (2, 1, 2, 2, 2),
    ("lumped", 2): (3, 2, 4, 3, 4),
    ("consistent", 2): (3, 2, 4, 3, 4),
}
"""The order of each of the measures, for each mass and degree."""
BENDING = {
    ("link", 1): (1, 1, 1, 1, 1),
    ("consistent", 1): (2, 1, 2, 2, 2),
    ("consistent", 2): (3, 2, 4, 3, 4),
    ("consistent", 3): (4, 3, 5, 4, 6),
}
"""Likewise for a bending tail, whose norms are of its angle."""
_BENDING_CELLS = (6, 9, 14, 21, 32)
_CELLS = (16, 32, 64, 128, 256)
_SCHEMES = ("cn", "beuler", "bdf")
_STEPS = (48, 96, 192, 384)


def converge(
    case: CaseLike = None,
    cells: Iterable[int] | None = None,
    out: OutputLike = None,
    *,
    comm: Any = None,
) -> Convergence:
    """Refine the mesh and the time step, for any tail.

    Every mass and degree is covered, unless the case names its own. A rate is the slope through
    the three finest points that round-off, or the time step, has not spoiled.
    """
    comm = communicator(comm)
    with comm.jointly():
        settings = study_settings(case)
        case = Case(settings)
        problem = replace(problem_of(case), tolerance=None)
        counts = _counts((_BENDING_CELLS if problem.rod else _CELLS) if cells is None else cells)
        if not problem.driven:
            raise InputError(
                "stroke.amplitude is 0 and nothing else drives the tail: there is no error"
            )
        if not problem.forced:
            raise InputError(
                "converge needs a stroke or an activation to compare cycles by. For a tail that "
                "beats by itself, set solver.tolerance or sweep space.cells."
            )
        case.replace({"solver.start": "periodic"})  # refuses a law with no periodic state
        kinds = _kinds(settings, problem)
    omit = tuple(key for key in ("space.mass", "space.degree") if key not in settings)
    arguments = f"--cells {','.join(map(str, counts))}"
    with opened(out, comm, "converge", case, {"cells": counts}, arguments, omit) as folder:
        names = _schemes(problem)
        with progress(comm, len(kinds) * len(counts) + len(names) * len(_STEPS), "solve") as tick:
            series = space_series(problem, kinds, counts, comm, tick)
            schemes = _time_series(problem, names, comm, tick)
        analytic = levels.has_analytic_solution(problem)
        reference = (
            "the analytic solution"
            if analytic
            else f"P{_best(problem)} on a mesh four times as fine"
        )
        # The study steps in time whatever the method, so there the scheme has its effect.
        warnings = [text for kind, text in warnings_of(case).items() if kind != "solver.scheme"]
        warnings += remarks_on(series, schemes)
        if problem.coupled:
            warnings.append("the coupled chain has no limit as N grows, so only time is refined.")
        warn(warnings, comm)
        summary = {
            "series": series,
            "schemes": schemes,
            "reference": reference,
            "warnings": warnings,
        }
        result = Convergence(series, schemes, reference, warnings, folder.path if folder else None)
        if folder:
            figures = {"convergence.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, partial(write, result), figures)
    return result


def space_series(
    problem: Problem,
    kinds: Sequence[tuple[str, int]],
    counts: Sequence[int],
    comm: Comm,
    tick: Tick,
) -> list[Row]:
    def variant(mass: str, degree: int, cells: int) -> Problem:
        grid = problem.grid.with_cells(cells).pinned(problem.profiles, mass in ("spring", "link"))
        return replace(problem, mass=mass, degree=degree, grid=grid)

    finest, pilot = partial(variant, "consistent", _best(problem)), None
    if kinds and not problem.linear:
        pilot = levels.settled(finest(counts[0]))
    truth = cache(lambda cells: levels.truth(finest(cells), pilot))

    def solve_one(task: tuple[str, int, int]) -> Level:
        return levels.space_errors(variant(*task), truth(task[2]), pilot)

    series = []
    for mass, degree in kinds:
        points = comm.map(solve_one, [(mass, degree, cells) for cells in counts])
        tick(len(counts))
        floors = [round_off(problem, cells) for cells in counts]
        one: Row = {"mass": mass, "degree": degree, "cells": list(counts)}
        one |= fit(
            counts,
            points,
            dict(zip(MEASURES, (BENDING if problem.rod else EXPECTED)[mass, degree], strict=True)),
            floors,
        )
        if problem.method == "transient":
            one["steps_per_period"] = [point.steps for point in points]
            one["time_errors"] = by_measure([point.time_errors for point in points], MEASURES)
        series.append(one)
    return series


def _best(problem: Problem) -> int:
    return 3 if problem.rod else 2


def _schemes(problem: Problem) -> list[str]:
    if problem.method == "exact":
        return []
    from ..engine import options

    forced = options.given("ts_type").get("ts_type")  # PETSc then takes no other
    usual = _SCHEMES[1:] if problem.rod else _SCHEMES
    return [forced] if forced in SCHEMES else [*dict.fromkeys([*usual, problem.scheme])]


def _time_series(problem: Problem, names: Sequence[str], comm: Comm, tick: Tick) -> list[Row]:
    """Against the periodic solve on the same coarse mesh, so that space plays no part."""
    if not names:
        return []
    grid = problem.grid.with_cells(min(problem.grid.cells, 8 if problem.rod else 32))
    problem = replace(problem, grid=grid.pinned(problem.profiles, problem.discrete))
    settled = Truth.of(levels.settled(problem))
    factor = min(max(problem.stroke.amplitudes, default=1), 4)
    counts, series = [factor * steps for steps in _STEPS], []
    for name in names:
        problems = [replace(problem, scheme=name, steps_per_period=steps) for steps in counts]
        points = comm.map(partial(levels.time_errors, own=settled), problems)
        tick(len(counts))
        expected = dict.fromkeys(("l2", "displacement"), SCHEMES[name])
        floors = [round_off(problem, steps) for steps in counts]
        series.append(
            {"scheme": name, "steps_per_period": counts} | fit(counts, points, expected, floors)
        )
    return series


def _counts(cells: Iterable[int]) -> list[int]:
    with blame("--cells"):
        counts = sorted({KEYS["space.cells"].kind(count, Path()) for count in cells})
        if len(counts) < 2:
            raise InputError("a rate needs at least two different numbers of cells")
    return counts


def _kinds(settings: Settings, problem: Problem) -> list[tuple[str, int]]:
    if problem.coupled:
        return []
    if problem.method == "exact":  # only the chain has a closed form that is not the answer itself
        if problem.mass != "spring":
            raise InputError('solver.method = "exact" has no error unless space.mass = "spring"')
        return [("spring", 1)]
    return [
        (mass, degree)
        for mass, degree in (BENDING if problem.rod else EXPECTED)
        if (settings.get("space.mass", mass), settings.get("space.degree", degree))
        == (mass, degree)
    ]
