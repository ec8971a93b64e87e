"""Observed orders of convergence, in space and in time, beside the expected ones."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from .. import solve
from ..errors import InputError
from ..inputs.case import Case, CaseLike, problem_of, warnings_of
from ..inputs.convert import pinned_grid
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
        counts = _counts(_CELLS if cells is None else cells)
        case = Case(settings)
        problem = problem_of(case)
        if not problem.driven:
            raise InputError(
                "stroke.amplitude is 0 and nothing else drives the tail: there is no error"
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
        reference = "the analytic solution" if analytic else "P2 on a mesh four times as fine"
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
        grid = pinned_grid(
            replace(problem.grid, cells=cells), problem.stiffness, problem.drag, mass
        )
        return replace(problem, mass=mass, degree=degree, grid=grid)

    harmonics = None
    if kinds and not problem.linear:  # the same for all, so that their error in time cancels
        harmonics = solve.settled_cycle(variant("consistent", 2, counts[0])).amplitudes.phase.max()
    truth = cache(lambda cells: levels.truth(variant("consistent", 2, cells), harmonics))

    def solve_one(task: tuple[str, int, int]) -> Level:
        return levels.space_errors(variant(*task), truth(task[2]), harmonics)

    series = []
    for mass, degree in kinds:
        points = comm.map(solve_one, [(mass, degree, cells) for cells in counts])
        tick(len(counts))
        floors = [round_off(problem, cells) for cells in counts]
        one: Row = {"mass": mass, "degree": degree, "cells": list(counts)}
        one |= fit(counts, points, dict(zip(MEASURES, EXPECTED[mass, degree], strict=True)), floors)
        if problem.method == "transient":
            one["steps_per_period"] = [point.steps for point in points]
            one["time_errors"] = by_measure([point.time_errors for point in points], MEASURES)
        series.append(one)
    return series


def _schemes(problem: Problem) -> list[str]:
    if problem.method == "exact":
        return []
    from ..engine import options

    forced = options.given("ts_type").get("ts_type")  # PETSc then takes no other
    return [forced] if forced in SCHEMES else [*dict.fromkeys([*_SCHEMES, problem.scheme])]


def _time_series(problem: Problem, names: Sequence[str], comm: Comm, tick: Tick) -> list[Row]:
    """Against the periodic solve on the same coarse mesh, so that space plays no part."""
    if not names:
        return []
    grid = replace(problem.grid, cells=min(problem.grid.cells, 32))
    problem = replace(
        problem, grid=pinned_grid(grid, problem.stiffness, problem.drag, problem.mass)
    )
    settled = Truth.of_cycle(solve.settled_cycle(problem))
    factor = min(max(problem.stroke.amplitudes, default=1), 4)
    counts, series = [factor * steps for steps in _STEPS], []
    for name in names:
        problems = [replace(problem, scheme=name, steps_per_period=steps) for steps in counts]
        points = comm.map(partial(levels.time_errors, settled=settled), problems)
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
        for mass, degree in EXPECTED
        if (settings.get("space.mass", mass), settings.get("space.degree", degree))
        == (mass, degree)
    ]
