"""The stretching swimmer without loads, as the point forces that it puts on the fluid.

These are the sums that the integrals `drift` and `power` of physics/stretching.py stand for. Here
they need no DOLFINx and no field for the shift, and take many instants at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..engine.partition import by_cell
from ..engine.quadrature import lagrange
from ..model import Array
from ..physics.swimmer import Swimmer

_IN_CACHE = 24_000  # cells times instants that are worked on at once


class Piece(NamedTuple):
    """Some point forces. Axes are (instant, point, cell), and all is linear in the state."""

    force: Array
    mobility: Array | float
    """The dissipation over the force squared."""
    place: Array | float
    shift: Array
    """The distance from the head, less the place."""


class PointForces:
    def __init__(self, swimmer: Swimmer) -> None:
        self._swimmer, problem, partition = swimmer, swimmer.problem, swimmer.partition
        (mass, drag, beads), nodes = swimmer.rules, swimmer.layout.fields["tension"].nodes
        self._places = partition.places(beads.points)
        self._to_forces = drag.weights[:, None] * lagrange(nodes, drag.points, derivative=1)
        self._mobility = 1 / (
            drag.weights[:, None] * partition.widths * partition.sample(problem.drag, drag)
        )
        # From a cell's strains to its extension, and to the part of that beyond each bead. With P1
        # its beads all have the cell's mean shift.
        beyond = mass.weights - lagrange(mass.points, beads.points, derivative=-1)
        beyond = mass.weights * mass.points if problem.degree == 1 else beyond
        self._to_extension = np.vstack([mass.weights, beyond])

    def pieces(self, states: Array, arm: Array) -> Iterator[Piece]:
        """From the second sphere to the cargo, a few cells at a time to stay in the cache."""
        swimmer, problem, partition = self._swimmer, self._swimmer.problem, self._swimmer.partition
        tension = states[:, swimmer.layout.entries["tension"]]
        extension = self._to_extension @ swimmer.strain(states)
        extension *= partition.widths
        shift = arm + partition.before(extension[:, 0].sum(axis=1))
        if swimmer.comm.first:
            yield Piece(tension[:, :1, None] / 2, 4 * problem.head_ratio, 0.0, shift[:, None, None])
        size, degree = max(1, _IN_CACHE // len(states)), problem.degree
        for first in range(0, partition.cells, size):
            cells = slice(first, first + size)
            nodal = by_cell(tension[:, degree * first : degree * (first + size) + 1], degree)
            ends = shift[:, None] + np.cumsum(extension[:, 0, cells], axis=1)
            shift, shifts = ends[:, -1], ends[:, None] - extension[:, 1:, cells]
            yield Piece(
                self._to_forces @ nodal, self._mobility[:, cells], self._places[:, cells], shifts
            )
        if swimmer.comm.last and problem.cargo_radius:
            yield Piece(-tension[:, -1:, None], problem.cargo_ratio, 1.0, shift[:, None, None])
