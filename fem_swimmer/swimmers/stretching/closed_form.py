"""The paper's closed forms as a periodic state."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...engine.cycle import Series
from ...model.grid import Grid
from ...runtime.parallel import SERIAL
from ..interface import Swimmer
from . import analytic
from .body import Body, Problem

# Elements that integrate the continuum's solution to round-off.
_DEGREE, _GROWTH, _CELLS_IN_THE_LAYER = 8, 1.15, 8


def departures(problem: Problem) -> list[str]:
    """The keys that take a problem away from the closed forms."""
    unequal = problem.discrete and not problem.grid.uniform
    departs = {
        "tail.law": not problem.material.hookean,
        "tail.stiffness_profile": problem.stiffness.uniform != 1,
        "tail.drag_profile": problem.drag.uniform != 1,
        "activation.strain": problem.activation.strength != 0,
        "swimmer.cargo_radius": problem.body.cargo_radius != 0,
        "solver.hydrodynamics": problem.body.coupled,
        "unequal springs (space.grading, space.mesh)": unequal,
    }
    return [key for key in departs if departs[key]] + problem.body.additions


class PapersSolution:
    """Of N springs with the spring mass, and otherwise of the continuum."""

    def __init__(self, swimmer: Swimmer[Body]) -> None:
        self._swimmer, problem = swimmer, swimmer.problem
        springs = problem.grid.cells if problem.discrete else None
        self._harmonics = analytic.harmonics(problem, springs) or {1: analytic.Harmonic(0, 1)}

    def cycle(self) -> tuple[Swimmer[Body], Series]:
        swimmer = self._swimmer
        if not swimmer.problem.discrete:
            swimmer = swimmer.with_problem(_on_a_graded_mesh(swimmer.problem), SERIAL)
        places = swimmer.partition.places(swimmer.layout.fields["tension"].nodes)
        nodes = np.append(places[:-1].T, places[-1, -1])
        tension = np.array([one.value(nodes) for one in self._harmonics.values()], complex)
        return swimmer, Series(np.array(list(self._harmonics)), tension)

    def field(self, phase: float, place: Array, order: int) -> Array:
        total = np.zeros(place.shape)
        for m, harmonic in self._harmonics.items():
            amplitude = harmonic.slope(place) if order else harmonic.value(place)
            total += (np.exp(1j * m * phase) * amplitude).real
        return total

    def multiplier(self) -> float:
        return analytic.multiplier(self._swimmer.problem)


def _on_a_graded_mesh(problem: Problem) -> Problem:
    """The cells grow from below both the boundary layer and the shortest arm."""
    layer = min(math.sqrt(problem.k_omega / problem.harmonics), problem.stroke.least, 1)
    first = layer / _CELLS_IN_THE_LAYER
    cells = math.ceil(math.log1p((_GROWTH - 1) / first) / math.log(_GROWTH))
    grid = Grid(cells, _GROWTH ** (cells - 1))
    return replace(problem, grid=grid, degree=_DEGREE, mass="consistent")
