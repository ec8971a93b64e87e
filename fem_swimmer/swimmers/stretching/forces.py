"""The stretching swimmer without loads, as the point forces that it puts on the fluid.

These are the sums that the integrals `drift` and `power` of equations.py stand for. Here
they need no DOLFINx and no field for the shift, and take many instants at once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...engine.quadrature import lagrange
from ..interface import Swimmer
from .body import Body
from .equations import rules

_IN_CACHE = 24_000  # cells times instants that are worked on at once


class Piece(NamedTuple):
    """Some point forces, linear in the state. All broadcast to (instant, point, cell)."""

    force: Array
    mobility: Array | float
    """The dissipation over the force squared."""
    place: Array | float
    shift: Array
    """The distance from the head, less the place."""

    def dissipation(self) -> Array:
        shared = max(len(np.atleast_1d(self.place)) // self.force.shape[1], 1)
        return shared * np.einsum("ipc,ipc->i", self.force * self.mobility, self.force.conj()).real


class PointForces:
    def __init__(self, swimmer: Swimmer[Body]) -> None:
        self._swimmer = swimmer
        problem = swimmer.problem
        partition = swimmer.partition
        mass, drag, beads = rules(problem)
        nodes = swimmer.layout.fields["tension"].nodes
        self._from_tension = "strain" not in swimmer.layout.fields
        weights, widths = drag.weights[:, None], partition.widths
        self._places = partition.places(beads.points)
        self._to_forces = weights * lagrange(nodes, drag.points, derivative=1)
        self._mobility = 1 / (weights * widths * partition.sample(problem.drag, drag))
        # From a cell's strains to its extension, and to the part of that beyond each bead.
        beyond = mass.weights - lagrange(mass.points, beads.points, derivative=-1)
        if problem.degree == 1:  # whose beads share one force, and the cell's mean shift
            beyond = mass.weights * mass.points
            self._mobility = self._mobility.mean(0)[None]
        to_extension = np.vstack([mass.weights, beyond])
        if self._from_tension:  # from its tensions instead
            compliance = widths / partition.sample(problem.stiffness, mass)
            compliance = np.broadcast_to(compliance, (len(mass.points), len(widths)))
            to_points = lagrange(nodes, mass.points)
            self._per_tension = (to_extension[:, None] * to_points.T) @ compliance
        self._to_extension = to_extension

    def pieces(self, states: Array, arm: Array) -> Iterator[Piece]:
        """From the second sphere to the cargo, a few cells at a time to stay in the cache."""
        swimmer = self._swimmer
        problem, partition = swimmer.problem, swimmer.partition
        tension = states[:, swimmer.layout.entries["tension"]]
        degree = problem.degree
        strain = None if self._from_tension else swimmer.strain(states)
        shift = arm
        if swimmer.comm.size > 1:
            shift = arm + partition.before(self._whole_extension(tension, strain))
        if swimmer.comm.first:
            half = tension[:, :1, None] / 2  # each sphere of the head bears half
            yield Piece(half, 4 * problem.body.head_ratio, 0.0, shift[:, None, None])
        size = max(1, _IN_CACHE // len(states))
        for first in range(0, partition.cells, size):
            cells = slice(first, min(first + size, partition.cells))
            nodal = [
                tension[:, degree * first + i : degree * cells.stop + i : degree]
                for i in range(degree + 1)
            ]
            if strain is None:
                own, *beyond = (_combined(row[:, cells], nodal) for row in self._per_tension)
            else:
                extensions = self._to_extension @ strain[..., cells]
                extensions *= partition.widths[cells]
                own, *beyond = extensions.swapaxes(0, 1)
            own[:, 0] += shift
            ends = np.cumsum(own, axis=1, out=own)
            shift = ends[:, -1].copy()
            if degree == 1:
                force = (nodal[1] - nodal[0])[:, None] / len(self._places)
                shifts = (ends - beyond[0])[:, None]
            else:
                force = self._to_forces @ np.stack(nodal, axis=1)
                shifts = ends[:, None] - np.stack(beyond, axis=1)
            yield Piece(force, self._mobility[:, cells], self._places[:, cells], shifts)
        if swimmer.comm.last and problem.body.cargo_radius:
            yield Piece(-tension[:, -1:, None], problem.body.cargo_ratio, 1.0, shift[:, None, None])

    def _whole_extension(self, tension: Array, strain: Array | None) -> Array:
        if strain is not None:
            return np.asarray(strain @ self._swimmer.partition.widths @ self._to_extension[0])
        return np.asarray(tension @ self._by_node)

    @cached_property
    def _by_node(self) -> Array:
        return self._swimmer.layout.from_cells(self._per_tension[0], add=True)


def _combined(factors: Array, parts: Iterable[Array]) -> Array:
    """Σ factor × part, without copying the parts into one array."""
    first, *others = (factor * part for factor, part in zip(factors, parts, strict=True))
    for other in others:
        first += other
    return np.asarray(first)
