"""The bead chain in which every bead feels every other: the compiled law, with another balance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...engine.jacobian import Jacobian
from ..compiled import NonlocalResidual
from .beads import Beads, times
from .body import Problem


class CoupledChain(NonlocalResidual):
    """Each spring lengthens as fast as its two beads part, with the velocities V = M(x) F.

    The cells' matrices are those of the same chain under local drag. They are close to the true
    ones, so they precondition GMRES and nothing dense is ever factored.
    """

    def take(self, problem: Problem) -> None:
        self.beads = Beads(problem)
        self.tension, self.strain = (self.space.entries[name] for name in ("tension", "strain"))

    @property
    def footprint(self) -> float:
        """Two matrices for each instant, against some 60 vectors in GMRES."""
        return self.space.size + self.space.cells**2 / 20

    def __call__(self, phase: Array, states: Array, rates: Array) -> Array:
        flow = self.beads.flow(phase, states[:, self.tension], states[:, self.strain])
        return self.balanced(super().__call__(phase, states, rates), rates, flow.velocities)

    def jacobian(self, phase: Array, states: Array, rates: Array) -> Jacobian:
        # Single precision halves the memory, and only Newton's steps depend on it.
        count = len(self.beads.radii)
        local = super().jacobian(phase, states, rates)
        matrices = np.empty((2, len(phase), count, count), np.float32)
        flow = self.beads.flow(phase, states[:, self.tension], states[:, self.strain], matrices)
        return _Jacobian(
            self.space,
            local.by_state,
            local.by_rate,
            self,
            matrices,
            flow.forces,
            flow.arm_response,
        )

    def balanced(self, rows: Array, rates: Array, velocities: Array) -> Array:
        """The rows with the chain's balance in place of the tension's. The tip's stays."""
        parting = velocities[..., 2:] - velocities[..., 1:-1]
        balance = rows[..., self.tension]
        balance[..., :-1] = self.space.partition.widths * rates[..., self.strain] - parting
        rows[..., self.tension] = balance
        return rows


@dataclass(frozen=True)
class _Jacobian(Jacobian):
    chain: CoupledChain
    matrices: Array
    forces: Array
    arm_response: Array

    def __call__(self, change: Array, rate: Array) -> Array:
        chain = self.chain
        interactions, slopes = self.matrices
        force = chain.beads.spring_forces(change[..., chain.tension])
        shift = np.zeros_like(force)
        shift[..., 2:] = np.cumsum(self.space.partition.widths * change[..., chain.strain], axis=-1)
        velocity = force / chain.beads.radii + times(interactions, force)
        velocity += shift * times(slopes, self.forces) - times(slopes, self.forces * shift)
        velocity -= self.arm_response * (velocity[..., 1:2] - velocity[..., :1])
        return chain.balanced(super().__call__(change, rate), rate, velocity)

    def dense(self) -> tuple[Array, Array]:
        columns = np.repeat(np.eye(self.space.size)[:, None], len(self.forces), axis=1)
        return np.moveaxis(self(columns, 0 * columns), 0, -1), super().dense()[1]
