"""The balance and the law together, as one residual F(θ, u, u̇) that knows no time scheme.

A state u is the tension followed by the law's unknowns at the points. Arrays have one row for each
instant: a time step has one row, and harmonic balance has a whole cycle.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..fem.drag import LocalDrag
from ..fem.states import States, strain_of
from ..fem.stretch import Stretch
from ..model import Array
from ..model.problem import Problem
from .banded import BandedSolver, inverse
from .chain import CoupledChain


class System:
    def __init__(self, problem: Problem, stretch: Stretch) -> None:
        self.problem, self.stretch, self.material = problem, stretch, problem.material
        self.fluid = (CoupledChain if problem.coupled else LocalDrag)(problem, stretch)
        self.stiffness = stretch.sample(problem.stiffness)
        self.shape = (self.material.unknowns, *stretch.shape)
        self.size = stretch.size + int(np.prod(self.shape))

    def split(self, state: Array) -> tuple[Array, Array]:
        """Views of the tension, and of the unknowns as (instant, unknown, point, cell)."""
        nodes = self.stretch.size
        return state[:, :nodes], state[:, nodes:].reshape(len(state), *self.shape)

    def join(self, tension: Array, unknowns: Array) -> Array:
        return np.concatenate([tension, unknowns.reshape(len(tension), -1)], axis=1)

    def pack(self, states: States) -> Array:
        if states.unknowns is None:
            return self.join(states.tension, strain_of(states, self.problem, self.stretch))
        return self.join(states.tension, states.unknowns)

    def unpack(self, phase: Array, state: Array) -> States:
        tension, unknowns = self.split(state)
        return States(phase, tension, None if self.problem.elastic else unknowns)

    def residual(self, phase: Array, state: Array, rate: Array) -> Array:
        (tension, unknowns), (_, rates) = self.split(state), self.split(rate)
        law = self._law_equations(phase, unknowns)
        if self.problem.activation.strain:
            wave = self.problem.activation.amplitude(self.stretch.points)
            law[:, 0] -= np.multiply.outer(np.exp(1j * phase), wave).real
        balance = self.fluid.residual(phase, tension, unknowns[:, 0], rates[:, 0])
        return self._complete(balance, law, tension, rates)

    def law_jacobian(self, phase: Array, state: Array | None = None) -> Array:
        """∂G/∂q as (row, column, instant, point, cell). A linear law needs no state."""
        unknowns = [0.0] * self.shape[0] if state is None else self.split(state)[1].swapaxes(0, 1)
        place = np.zeros(1) if self.material.hookean else self.stretch.points
        return self.material.jacobian(list(unknowns), place, phase[:, None, None])

    def tangent(self, phase: Array, state: Array, law: Array) -> Callable[[Array, Array], Array]:
        """The change of the residual with the state and its rate, given `law_jacobian`."""
        tension, unknowns = self.split(state)
        fluid = self.fluid.tangent(phase, tension, unknowns[:, 0])

        def apply(change: Array, rate: Array) -> Array:
            (tension, unknowns), (_, rates) = self.split(change), self.split(rate)
            balance = fluid(tension, unknowns[:, 0], rates[:, 0])
            return self._complete(balance, _times(law, unknowns), tension, rates)

        return apply

    def _law_equations(self, phase: Array, unknowns: Array) -> Array:
        state, result = list(unknowns.swapaxes(0, 1)), np.empty_like(unknowns)
        rows = self.material.equations(state, self.stretch.points, phase[:, None, None])
        for i, row in enumerate(rows):
            result[:, i] = row
        return result

    def _complete(self, balance: Array, law: Array, tension: Array, rates: Array) -> Array:
        """Add the terms that are linear whatever the law, and join the two parts."""
        law[:, 0] -= self.stretch.at_points(tension) / self.stiffness
        for row, column in zip(*np.nonzero(self.material.rates), strict=True):
            law[:, row] += rates[:, column]
        if self.fluid.free_tip:
            balance[:, -1] = 0
        self.stretch.balance_cuts(balance)
        return self.join(balance, law)

    def undefined(self, phase: Array, state: Array) -> Array:
        """Whether the law has no value, as (instant, point, cell)."""
        return ~np.isfinite(self._law_equations(phase, self.split(state)[1])).all(axis=1)

    def law_inverse(self, law: Array, shifts: Array) -> Array:
        """(∂G/∂q + a E)⁻¹ as (row, column, shift or instant, point, cell)."""
        shifted = law + np.multiply.outer(self.material.rates, shifts)[..., None, None]
        return inverse(shifted.transpose(2, 3, 4, 0, 1)).transpose(3, 4, 0, 1, 2)


class Elimination:
    """Solves (∂F/∂u + a ∂F/∂u̇) x = b for each of some shifts a, under local drag.

    The law's unknowns are eliminated point by point. What remains is the paper's problem for the
    tension alone, a M(c) + K, with a compliance c that is complex when the shift is.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self.tension_solver = BandedSolver(system.stretch.comm, system.fluid.free_tip)

    def factor(self, law: Array, shifts: Array) -> None:
        """`law` is the law's Jacobian, for one instant."""
        system, fluid = self._system, self._system.fluid
        self._shifts = shifts[:, None, None]
        # A law without elasticity leaves the mean strain open: take the limit of slow change.
        self._inverse = system.law_inverse(law, np.where(shifts == 0, 1e-9, shifts))
        self.per_stress = self._inverse[:, 0].swapaxes(0, 1)
        """The change of the unknowns with the stress, as (shift, unknown, point, cell)."""
        compliances = self._shifts * self.per_stress[:, 0] / system.stiffness
        bands = np.empty((len(shifts), *fluid.stiffness.shape), compliances.dtype)
        for band, compliance in zip(bands, compliances, strict=True):
            np.add(fluid.mass(compliance), fluid.stiffness, out=band)
        self.tension_solver.factor(bands)

    def solve(self, right: Array) -> Array:
        system, stretch = self._system, self._system.stretch
        balance, law = system.split(right)
        unknowns = _times(self._inverse, law)
        load = balance - stretch.moments(self._shifts * unknowns[:, 0])
        tension = self.tension_solver.solve(load)
        unknowns += self.per_stress * (stretch.at_points(tension) / system.stiffness)[:, None]
        return system.join(tension, unknowns)


def _times(matrices: Array, unknowns: Array) -> Array:
    """The product at each point of (row, column, …) with (instant, unknown, point, cell)."""
    result = matrices[:, 0].swapaxes(0, 1) * unknowns[:, :1]
    for column in range(1, len(matrices)):
        result += matrices[:, column].swapaxes(0, 1) * unknowns[:, column : column + 1]
    return result
