"""The closed forms as a periodic state. They need no DOLFINx."""

from __future__ import annotations

import math

import numpy as np

from .. import analytic
from ..fem.motion import Observer
from ..fem.states import States
from ..fem.stretch import Stretch
from ..model.grid import Grid
from ..model.problem import Problem
from ..parallel import SERIAL, Comm
from .cycle import Cycle


def exact_waves(problem: Problem) -> dict[int, analytic.Wave]:
    return analytic.waves(problem, problem.grid.cells if problem.mass == "spring" else None)


def exact_cycle(problem: Problem, comm: Comm = SERIAL) -> Cycle:
    """The N-spring solution on its springs, or the continuum's on a mesh made to integrate it."""
    if problem.mass == "spring":
        stretch = Stretch(problem.grid, 1, "spring", comm)
    else:
        # Degree 8, on cells that grow from below both the boundary layer and the shortest arm.
        layer = math.sqrt(problem.k_omega / max(problem.stroke.amplitudes, default=1))
        first = min(layer, problem.stroke.shortest, 1.0) / 8
        cells = math.ceil(math.log1p(0.15 / first) / math.log(1.15))
        stretch = Stretch(Grid(cells, 1.15 ** (cells - 1)), 8, "consistent", SERIAL)
    waves = exact_waves(problem) or {1: analytic.Wave(0, 1)}
    nodes = stretch.nodes
    tension = np.array([wave.value(nodes) for wave in waves.values()], complex)
    amplitudes = States(np.array(list(waves)), tension, None)
    return Cycle(Observer(problem, stretch), amplitudes)
