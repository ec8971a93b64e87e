"""The stability of a state, judged on a copy of the tail that is small enough for dense algebra."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.stability import Mode, floquet_mode, steady_mode
from ..model.grid import Grid
from ..model.problem import Problem
from ..swimmers.interface import Swimmer
from . import missed

_MOST_SPRINGS, _MOST_LINKS = 40, 20
_MOST_STEADY_LINKS = 200  # one matrix, where a cycle has one for each step


def moved(cycle: Cycle, source: Swimmer, target: Swimmer) -> Cycle:
    """The cycle on another mesh."""
    if isinstance(cycle, Orbit):
        return Orbit(cycle.phase, source.layout.resampled(cycle.values, target.layout))
    return replace(cycle, amplitudes=source.layout.resampled(cycle.amplitudes, target.layout))


def multiplier(mode: Mode, period: float = 2 * math.pi) -> float:
    return math.exp(min(mode.rate.real * period, 700))


def steady(swimmer: Swimmer, state: Array | None = None) -> Mode:
    """The fastest disturbance of a steady state. A linear problem needs none."""

    def mode_of(pilot: Swimmer) -> Mode:
        if state is None:
            return steady_mode(pilot.compiled.residual, np.zeros(pilot.layout.size))
        there = swimmer.layout.resampled(state, pilot.layout)
        return steady_mode(pilot.compiled.residual, there)

    return _judged(
        swimmer,
        mode_of,
        fine=state is not None,
        most=_MOST_STEADY_LINKS if swimmer.problem.rod else _MOST_SPRINGS,
    )


def floquet(swimmer: Swimmer, cycle: Cycle, calm: bool = False) -> Mode:
    problem = swimmer.problem
    harmonics = int(cycle.harmonics.max()) if isinstance(cycle, Series) else 0

    def mode_of(pilot: Swimmer) -> Mode:
        there = moved(cycle, swimmer, pilot)
        return floquet_mode(pilot.compiled.residual, there, harmonics, not problem.forced, calm)

    return _judged(
        swimmer, mode_of, fine=not calm, most=_MOST_LINKS if problem.rod else _MOST_SPRINGS
    )


def _judged(swimmer: Swimmer, mode_of: Callable[[Swimmer], Mode], fine: bool, most: int) -> Mode:
    """On the tail itself if it has at `most` so many springs or links. Only if `fine` has the mode
    a shape.
    """
    problem, cells = swimmer.problem, swimmer.problem.grid.cells
    grid, featured = _grid(problem, fine)
    if featured and most <= _MOST_SPRINGS and not problem.material.always_monotone:
        most *= 3
    few = replace(problem, grid=problem.grid.with_cells(min(cells, most)))
    smooth = replace(problem, grid=grid, degree=3 if problem.rod else 2, mass="consistent")
    itself = problem.coupled or (problem.discrete and cells <= most)
    pilot = Swimmer(few if itself else smooth, observed=swimmer.observed)
    rate, shape = mode_of(pilot)
    if problem.discrete and not (itself or featured) and cells < 25 * most:  # they differ like 1/N
        rate += (
            (mode_of(Swimmer(few, observed=swimmer.observed)).rate.real - rate.real) * most / cells
        )
    rate, shape = swimmer.comm.gather((rate, shape))[0]  # so that all ranks decide alike
    if not fine:
        return Mode(rate, np.zeros(0))
    shape = shape / (pilot.strain(shape).flat[np.abs(pilot.strain(shape)).argmax()] or 1)
    return Mode(rate, pilot.layout.resampled(shape, swimmer.layout))


def _grid(problem: Problem, fine: bool) -> tuple[Grid, bool]:
    """A few cells, and whether a narrow feature of the law or of a profile has called for more."""
    cells = (4 if problem.rod else 6) * (2 if fine else 1)
    corners = sorted({*problem.stiffness.corners, *problem.drag.corners})
    pins = corners if len(corners) <= 4 else sorted({*problem.stiffness.jumps})[:4]
    grid, varying = Grid(cells + len(pins), pins=tuple(pins)), _varying(problem)
    nodes, safe = grid.nodes(), problem.material.always_monotone  # then it only sets a figure
    while varying and (coarse := missed.uneven(varying, nodes, 0.5 if safe else 0.25)).any():
        if len(nodes) + coarse.sum() > (30 if safe else 60) // (2 if problem.rod else 1):
            break
        nodes = np.union1d(nodes, (nodes[:-1] + nodes[1:])[coarse] / 2)
    featured = len(nodes) > grid.cells + 1
    return Grid.like(nodes, len(nodes) - 1) if featured else grid, featured


def _varying(problem: Problem) -> missed.Varying | None:
    """With the law's compliance, since the slowest disturbance lives where that is largest."""
    found, material = missed.along_the_tail(problem), problem.material
    if found is None or "place" not in material.symbols:
        return found

    def rows(place: Array) -> Array:
        stiffness = np.abs(material.slope("strain", {"strain": 0 * place + 1e-3}, place, 1.0))
        stiffness = np.nan_to_num(stiffness + 0 * place, posinf=0)
        return np.vstack([found[0](place), 1 / (stiffness + 0.01 * stiffness.max() + 1e-300)])

    return rows, found[1]
