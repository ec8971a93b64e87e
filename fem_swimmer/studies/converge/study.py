"""Observed orders of convergence, in space and in time, beside the expected ones."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...cases.case import Case, CaseLike, problem_of, warnings_of
from ...cases.settings import Settings, blame
from ...errors import InputError
from ...inputs.keys import KEYS
from ...model.problem import SCHEMES, Problem
from ...results.folder import OutputLike, opened
from ...results.publication import picture
from ...results.result import Row
from ...runtime.parallel import Comm, communicator
from ...runtime.progress import Tick, progress, warn
from ..family import study_settings
from . import levels
from .levels import Level, Truth
from .rates import MEASURES, by_measure, fit, remarks_on, round_off
from .result import Convergence, write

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
_BENDING_CELLS = (4, 6, 8, 11, 15)  # with more, P3 is down to round-off
_LINKS = (32, 64, 128, 256)  # with fewer, the second order still shows in the displacement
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
        counts = _counts(_usual_cells(problem) if cells is None else cells)
        if not problem.driven:
            drive = "stroke.angle" if problem.rod else "stroke.amplitude"
            raise InputError(f"{drive} is 0 and nothing else drives the tail: there is no error")
        if not problem.forced:
            raise InputError(
                "converge needs a stroke or an activation to compare cycles by. For a tail that "
                "beats by itself, set solver.tolerance or sweep space.cells."
            )
        case.replace({"solver.start": "periodic"})  # refuses a law with no periodic state
        kinds = _kinds(settings, problem)
    omit = tuple(key for key in ("space.mass", "space.degree") if key not in settings)
    links = _LINKS if cells is None else counts
    arguments = "" if problem.rod and cells is None else f"--cells {','.join(map(str, counts))}"
    with opened(out, comm, "converge", case, {"cells": counts}, arguments, omit) as folder:
        names = _schemes(problem)
        solves = sum(len(links if mass == "link" else counts) for mass, _ in kinds)
        with progress(comm, solves + len(names) * len(_STEPS), "solve") as tick:
            series = space_series(problem, kinds, counts, comm, tick, links)
            schemes = _time_series(problem, names, comm, tick)
        reference = f"P{_best(problem)} on a mesh four times as fine"
        if levels.has_analytic_solution(problem):
            reference = "the analytic solution"
        elif ("link", 1) in kinds:
            reference += f", or for links on {4 * _against_links(links)} cells"
        # The study steps in time whatever the method, so there the scheme has its effect.
        warnings = [text for kind, text in warnings_of(case).items() if kind != "solver.scheme"]
        target = "thrust" if problem.rod and problem.rod.held else "displacement"
        warnings += [text.replace("displacement", target) for text in remarks_on(series, schemes)]
        if problem.coupled:
            warnings.append("the coupled chain has no limit as N grows, so only time is refined.")
        warn(warnings, comm)
        summary: Row = {"series": series, "schemes": schemes, "reference": reference}
        summary |= {"target": target, "warnings": warnings}
        result = Convergence(**summary, folder=folder.path if folder else None)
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
    links: Sequence[int] = (),
) -> list[Row]:
    def variant(mass: str, degree: int, cells: int) -> Problem:
        grid = problem.grid.with_cells(cells).pinned(problem.profiles, mass in ("spring", "link"))
        return replace(problem, mass=mass, degree=degree, grid=grid)

    finest, pilot = partial(variant, "consistent", _best(problem)), None
    if kinds and not problem.linear:
        pilot = levels.settled(finest(counts[0]))
    truth = cache(lambda cells: levels.truth(finest(cells), pilot))

    def solve_one(task: tuple[str, int, int]) -> Level:
        cells = _against_links(links) if task[0] == "link" else task[2]
        return levels.space_errors(variant(*task), truth(cells), pilot)

    series = []
    for mass, degree in kinds:
        sizes = links if mass == "link" else counts
        points = comm.map(solve_one, [(mass, degree, cells) for cells in sizes])
        tick(len(sizes))
        floors = [round_off(problem, cells) for cells in sizes]
        orders = (BENDING if problem.rod else EXPECTED)[mass, degree]
        one: Row = {"mass": mass, "degree": degree, "cells": list(sizes)}
        one |= fit(sizes, points, dict(zip(MEASURES, orders, strict=True)), floors)
        if problem.method == "transient":
            one["steps_per_period"] = [point.steps for point in points]
            one["time_errors"] = by_measure([point.time_errors for point in points], MEASURES)
        series.append(one)
    return series


def _against_links(links: Sequence[int]) -> int:
    """A quarter of the cells of their reference. P3 is far ahead of links, so one mesh will do."""
    return max(links[-1] // 8, 16)


def _best(problem: Problem) -> int:
    return 3 if problem.rod else 2


def _schemes(problem: Problem) -> list[str]:
    if problem.method == "exact":
        return []
    from ...runtime import options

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
    factor = min(max(problem.stroke.amplitudes, default=1), 4) * (2 if problem.rod else 1)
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


def _usual_cells(problem: Problem) -> list[int]:
    if not problem.rod:
        return list(_CELLS)
    waves = abs(problem.activation.waves) * (problem.activation.strain != 0)
    return [min(1 + round(waves), 8) * cells for cells in _BENDING_CELLS]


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
