"""The forces of the tail and the head at one shape of the tail, and their derivatives.

With the coefficients f of the tail's force and the amplitudes g of the head's modes,

    M f + C g = mass · u,        Cᵀ f + g = motions · V,

for the velocities u at the places and the head's motion V. Eliminating g leaves S = M − C Cᵀ, the
tail's mobility beside a head at rest. Vectors hold x and y of each place in turn.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array
from . import kernels, pairs
from .coupling import Coupling
from .head import Head
from .positive import PositiveMatrix
from .tail import Tail

RIGID = 3
"""The head's motion is U_x, U_y and Ω, which have a force, and then the rates of strain."""


class Instant:
    def __init__(self, tail: Tail, head: Head | None, positions: Array) -> None:
        self.tail, self.mass = tail, tail.line.mass
        self.x, self.y = tail.separations(positions)
        self.squared = kernels.squared_length(self.x, self.y)
        self.coefficients = tail.kernel(self.squared)
        mobility = pairs.tensor(self.x, self.y, self.coefficients).reshape(positions.size, -1)

        self.coupling: Coupling | None = None
        if head:
            self.coupling = Coupling(head, tail, positions)
            self.motions = head.motions
            self.C = _on_places(self.mass, self.coupling.velocities)
            mobility -= self.C @ self.C.T
        else:
            self.motions = np.zeros((0, RIGID + 2))
            self.C = np.zeros((positions.size, 0))
        self.S = PositiveMatrix(mobility, tail.reference)

    def solve(self, velocities: Array, motion: Array) -> tuple[Array, Array]:
        """f and g."""
        alone = self.motions @ motion
        f = self.S.solve(_on_places(self.mass, velocities.ravel()) - self.C @ alone)
        return f, alone - self.C.T @ f

    def forces(self, f: Array, g: Array) -> Array:
        """The point forces at the places, and then the head's force and torque."""
        return np.concatenate([_on_places(self.mass, f), self.motions[:, :RIGID].T @ g])

    def derivatives(self, f: Array, g: Array, motions: Array, moves: Array) -> tuple[Array, Array]:
        """The derivatives of the work of `forces` in each of the `motions` (columns).

        They are by those motions, and by the `moves` (columns) of the places.
        """
        of_head = self.motions[:, :RIGID] @ motions[-RIGID:]
        response = self.S.half_solve(_on_places(self.mass, motions[:-RIGID]) - self.C @ of_head)
        by_velocity = response.T @ response + of_head.T @ of_head  # symmetric and positive

        on_tail, on_head = self._changes(f, g)
        on_tail += self.S.change_of_floor(f, lambda z: self._changes(z, -self.C.T @ z)[0])
        by_position = -response.T @ self.S.half_solve(on_tail @ moves)
        by_position -= of_head.T @ (on_head @ moves)
        return by_velocity, by_position

    def _changes(self, f: Array, g: Array) -> tuple[Array, Array]:
        """dM f + dC g − C dCᵀ f and dCᵀ f, with a column for each coordinate of each place."""
        force = f.reshape(-1, 2).T.copy()
        by_separation = pairs.gradient(self.x, self.y, self.coefficients[1], self._slopes, force)
        nodes = np.arange(len(self.x))
        change = by_separation[:, :, nodes, nodes, None] * self.tail.to_self - by_separation
        change[:, :, nodes, nodes] += by_separation.sum(axis=-1)
        if not self.coupling:
            return _interleaved(change), np.zeros((0, len(f)))
        change += self.mass * self.coupling.flow_gradient(g)[:, :, None]
        on_head = self.coupling.work_gradient(self.mass @ force.T)
        return _interleaved(change) - self.C @ on_head, on_head

    @cached_property
    def _slopes(self) -> kernels.Coefficients:
        return pairs.slopes(self.tail.kernel, self.squared)


def _on_places(matrix: Array, vectors: Array) -> Array:
    """A matrix over the places, applied to both x and y along the first axis."""
    return (matrix @ vectors.reshape(len(matrix), -1)).reshape(vectors.shape)


def _interleaved(blocks: Array) -> Array:
    """The matrix whose rows and columns have x and y in turn, from its four blocks."""
    matrix = np.empty((2 * blocks.shape[2], 2 * blocks.shape[3]))
    for row, column in np.ndindex(2, 2):  # far quicker than a transpose with 2 as its last length
        matrix[row::2, column::2] = blocks[row, column]
    return matrix
