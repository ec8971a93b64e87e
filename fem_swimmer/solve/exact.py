"""The closed forms as a periodic state. They need no DOLFINx."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..engine.cycle import Series
from ..model.grid import Grid
from ..model.problem import Problem
from ..runtime.parallel import SERIAL, Comm
from ..swimmers.interface import Swimmer
from ..swimmers.stretching import analytic
from .means import Means, cycle_means
from .motion import Observer


def exact_waves(problem: Problem) -> dict[int, analytic.Wave]:
    return analytic.waves(problem, problem.grid.cells if problem.mass == "spring" else None)


def exact_cycle(problem: Problem, comm: Comm = SERIAL) -> tuple[Swimmer, Series]:
    """The N-spring solution on its springs, or the continuum's on a mesh made to integrate it."""
    waves = exact_waves(problem) or {1: analytic.Wave(0, 1)}
    if problem.mass != "spring":
        # Degree 8, on cells that grow from below both the boundary layer and the shortest arm.
        first = min(math.sqrt(problem.k_omega / problem.harmonics), problem.stroke.shortest, 1) / 8
        cells = math.ceil(math.log1p(0.15 / first) / math.log(1.15))
        problem = replace(
            problem, grid=Grid(cells, 1.15 ** (cells - 1)), degree=8, mass="consistent"
        )
        comm = SERIAL
    swimmer = Swimmer(problem, comm)
    places = swimmer.partition.places(swimmer.layout.fields["tension"].nodes)
    nodes = np.append(places[:-1].T, places[-1, -1])
    tension = np.array([wave.value(nodes) for wave in waves.values()], complex)
    return swimmer, Series(np.array(list(waves)), tension)


def closed_form(problem: Problem, comm: Comm = SERIAL) -> Means | None:
    """What a numerical solve should give, where that is known."""
    if problem.method == "exact" or problem.beyond_closed_form or not problem.driven:
        return None
    swimmer, cycle = exact_cycle(problem, comm)
    return cycle_means(Observer(swimmer), cycle)
