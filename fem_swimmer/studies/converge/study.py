"""Observed orders of convergence, in space and in time, beside the expected ones."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from ...cases.case import Case, CaseLike, swimmer_of, warnings_of
from ...cases.settings import Settings
from ...errors import InputError, blame
from ...inputs.keys import COMMON
from ...model.problem import CONTINUUM, SCHEMES
from ...results.folder import OutputLike, opened
from ...results.publication import picture
from ...results.summary import Row
from ...runtime.parallel import Comm, communicator
from ...runtime.progress import Tick, progress, warn
from ...swimmers.interface import AnySwimmer
from ..family import study_settings
from . import levels
from .levels import Level, Truth
from .rates import MEASURES, by_measure, fit, remarks_on, round_off
from .result import Convergence, write

_CELLS_PER_WAVE, _MOST_WAVES = 4, 8  # on the coarsest mesh
_STEPS_HARMONICS = 4  # higher harmonics of a stroke are too small to spoil the order in time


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
        if settings.get("solver.duration"):
            raise InputError(
                "solver.duration: converge compares settled cycles, not where a run ends. For "
                "that, set solver.tolerance or sweep space.cells."
            )
        case = Case(settings)
        swimmer = swimmer_of(case).changed(tolerance=None)
        counts = _counts(_usual_cells(swimmer) if cells is None else cells)
        if not swimmer.driven:
            raise InputError(
                f"{swimmer.DRIVE_KEY} is 0 and nothing else drives the tail: there is no error"
            )
        if not swimmer.forced:
            raise InputError(
                "converge needs a stroke or an activation to compare cycles by. For a steady "
                "shape, or a tail that beats by itself, set solver.tolerance or sweep space.cells."
            )
        case.replace({"solver.start": "periodic"})  # refuses a law with no periodic state
        kinds = _kinds(settings, swimmer)
        if refusal := _refusal(swimmer, counts[-1]):
            raise InputError(
                f"--cells: the reference for {counts[-1]} cells has four times as many, and "
                f"{refusal}. Ask for fewer."
            )
    omit = tuple(key for key in ("space.mass", "space.degree") if key not in settings)
    chain = swimmer.ELEMENTS.chain_cells if cells is None else ()
    arguments = "" if chain else f"--cells {','.join(map(str, counts))}"
    with opened(out, comm, "converge", case, {"cells": counts}, arguments, omit) as folder:
        scheme_names = _schemes(swimmer)
        sizes: dict[tuple[str, int], Sequence[int]] = {}
        for mass, degree in kinds:
            sizes[mass, degree] = chain if chain and mass not in CONTINUUM else counts
        solves = sum(map(len, sizes.values())) + len(scheme_names) * len(swimmer.ELEMENTS.steps)
        with progress(comm, solves, "solve") as tick:
            series = space_series(swimmer, sizes, comm, tick)
            schemes = _time_series(swimmer, scheme_names, comm, tick)
        reference = f"P{swimmer.ELEMENTS.best_degree} on a mesh four times as fine"
        if levels.has_analytic_solution(swimmer):
            reference = "the analytic solution"
        for (mass, _), its_counts in sizes.items():
            if _shares_a_reference(swimmer, mass):
                reference += f", or for {mass}s on {4 * _reference_cells(its_counts)} cells"
        # The study steps in time whatever the method, so there the scheme has its effect.
        warnings = [text for kind, text in warnings_of(case).items() if kind != "solver.scheme"]
        target = swimmer.target
        warnings += [text.replace("displacement", target) for text in remarks_on(series, schemes)]
        if not swimmer.has_continuum:
            warnings.append("this chain has no limit as N grows, so only time is refined.")
        warn(warnings, comm)
        summary: Row = {"series": series, "schemes": schemes, "reference": reference}
        summary |= {"target": target, "warnings": warnings}
        result = Convergence(**summary, folder=folder.path if folder else None)
        if folder:
            figures = {"convergence.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, partial(write, result), figures)
    return result


def space_series(
    swimmer: AnySwimmer, sizes: Mapping[tuple[str, int], Sequence[int]], comm: Comm, tick: Tick
) -> list[Row]:
    """A series for each mass and degree, over its numbers of cells."""
    problem = swimmer.problem

    def variant(mass: str, degree: int, cells: int) -> AnySwimmer:
        grid = problem.grid.with_cells(cells).pinned(problem.profiles, mass not in CONTINUUM)
        return swimmer.changed(mass=mass, degree=degree, grid=grid)

    best = partial(variant, "consistent", swimmer.ELEMENTS.best_degree)
    first = None
    if sizes and not swimmer.linear:
        fewest_cells = min(map(min, sizes.values()))
        first = levels.settled(best(fewest_cells))
    truth = cache(lambda cells: levels.truth(best(cells), first))

    def solve_one(mass: str, degree: int, cells: int) -> Level:
        shared = _shares_a_reference(swimmer, mass)
        against = truth(_reference_cells(sizes[mass, degree]) if shared else cells)
        return levels.space_errors(variant(mass, degree, cells), against, first)

    series = []
    for (mass, degree), counts in sizes.items():
        points = comm.map(partial(solve_one, mass, degree), counts)
        tick(len(counts))
        floors = [round_off(swimmer, cells) for cells in counts]
        orders = swimmer.ELEMENTS.orders[mass, degree]
        row: Row = {"mass": mass, "degree": degree, "cells": list(counts)}
        row |= fit(counts, points, dict(zip(MEASURES, orders, strict=True)), floors)
        if problem.method == "transient":
            row["steps_per_period"] = [point.steps for point in points]
            row["time_errors"] = by_measure([point.time_errors for point in points], MEASURES)
        series.append(row)
    return series


def _shares_a_reference(swimmer: AnySwimmer, mass: str) -> bool:
    """Whether one reference serves all levels: so it does for a chain far behind the continuum."""
    return mass not in CONTINUUM and bool(swimmer.ELEMENTS.chain_cells)


def _reference_cells(chain: Sequence[int]) -> int:
    """A quarter of the cells of the reference that a chain's levels share."""
    return max(chain[-1] // 8, 16)


def _schemes(swimmer: AnySwimmer) -> list[str]:
    if swimmer.problem.method == "exact":
        return []
    from ...runtime import options

    forced = options.given("ts_type").get("ts_type")  # PETSc then takes no other
    usual = [name for name in swimmer.ELEMENTS.schemes if name != "theta"]  # which is much like cn
    if forced in SCHEMES:
        return [forced]
    return list(dict.fromkeys([*usual, swimmer.problem.scheme]))


def _time_series(swimmer: AnySwimmer, names: Sequence[str], comm: Comm, tick: Tick) -> list[Row]:
    """A series for each scheme, against the cycle on the same mesh, so that space plays no part."""
    if not names:
        return []
    problem, elements = swimmer.problem, swimmer.ELEMENTS
    grid = problem.grid.with_cells(min(problem.grid.cells, 2 * elements.cells[0]))
    swimmer = swimmer.changed(grid=grid.pinned(problem.profiles, problem.discrete))
    settled = Truth.of(levels.settled(swimmer))
    counts = [min(problem.harmonics, _STEPS_HARMONICS) * steps for steps in elements.steps]
    series = []
    for name in names:
        variants = [swimmer.changed(scheme=name, steps_per_period=steps) for steps in counts]
        points = comm.map(partial(levels.time_errors, unstepped=settled), variants)
        tick(len(counts))
        expected = dict.fromkeys(("l2", "displacement"), SCHEMES[name])
        floors = [round_off(swimmer, steps) for steps in counts]
        series.append(
            {"scheme": name, "steps_per_period": counts} | fit(counts, points, expected, floors)
        )
    return series


def _usual_cells(swimmer: AnySwimmer) -> list[int]:
    """The swimmer's own numbers of cells, raised until the coarsest resolves an activation."""
    activation, usual = swimmer.problem.activation, swimmer.ELEMENTS.cells
    waves = min(1 + round(abs(activation.waves)), _MOST_WAVES) if activation.strength else 1
    factor = math.ceil(_CELLS_PER_WAVE * waves / usual[0])
    counts = [factor * cells for cells in usual]
    return counts[:2] + [cells for cells in counts[2:] if not _refusal(swimmer, cells)]


def _refusal(swimmer: AnySwimmer, cells: int) -> str:
    """Why the swimmer cannot take the reference for so many cells, if it cannot."""
    return swimmer.changed(grid=swimmer.problem.grid.with_cells(4 * cells)).refusal


def _counts(cells: Iterable[int]) -> list[int]:
    with blame("--cells"):
        counts = sorted({COMMON["space.cells"].kind(count, Path()) for count in cells})
        if len(counts) < 2:
            raise InputError("a rate needs at least two different numbers of cells")
    return counts


def _kinds(settings: Settings, swimmer: AnySwimmer) -> list[tuple[str, int]]:
    """The masses and degrees to refine."""
    problem = swimmer.problem
    if not swimmer.has_continuum:
        return []
    if problem.method == "exact":  # only a chain has a closed form that is not the answer itself
        if not problem.discrete:
            raise InputError('solver.method = "exact" has no error unless space.mass = "spring"')
        return [(problem.mass, problem.degree)]
    return [
        (mass, degree)
        for mass, degree in swimmer.ELEMENTS.orders
        if settings.get("space.mass", mass) == mass
        and settings.get("space.degree", degree) == degree
        and not swimmer.changed(mass=mass, degree=degree).refusal
    ]
