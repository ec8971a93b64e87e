"""The N-spring swimmer as a row of beads: the head, the second sphere, and one for each cell."""

from __future__ import annotations

import numpy as np

from . import Array
from .mobility import Mobility
from .problem import Problem

INDEFINITE = (
    "the beads are so close that Oseen's mobility is not positive definite: the fluid would do "
    'work on the swimmer. Use solver.hydrodynamics = "rpy", which allows overlap, or smaller beads.'
)


class Beads:
    def __init__(self, problem: Problem) -> None:
        nodes = problem.grid.nodes()
        self._stroke, self._widths = problem.stroke, np.diff(nodes)
        tail = problem.tail_radius * self._widths * problem.drag(nodes[:-1] + self._widths / 2)
        tail[-1] += problem.cargo_radius
        self.radii = np.concatenate([[problem.head_radius] * 2, tail])
        self.mobility = Mobility(problem.hydrodynamics, self.radii)

    def positions(self, arm: Array, strain: Array) -> Array:
        """The distances from the head, with one row for each length of the arm."""
        links = np.column_stack([0 * arm, arm, self._widths * (1 + strain)])
        return np.cumsum(links, axis=1)

    def admissible_at_rest(self) -> bool:
        """Whether the mobility is sound with the tail at rest and the arm at its shortest."""
        positions = self.positions(np.array([self._stroke.shortest]), np.zeros((1, 1)))
        return self.mobility.positive_definite(positions)
