"""The bead chain in which every bead feels every other."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import SolveError
from ..fem.drag import LocalDrag, Tangent
from ..fem.motion import Motion, States, reciprocal, strain_of
from ..fem.stretch import Stretch
from ..model import Array
from ..model.beads import INDEFINITE, Beads
from ..model.problem import Problem


class _Instant(NamedTuple):
    """The beads at one instant. Forces and velocities point towards the tip."""

    positions: Array
    interactions: Array
    forces: Array
    velocities: Array
    arm_response: Array
    """The velocities when the arm alone pushes, and lengthens at unit rate."""


class CoupledChain(LocalDrag):
    """Each spring lengthens as fast as its two beads part, with the velocities V = M(x) F.

    The matrices that it inherits are those of the same chain under local drag. They are
    tridiagonal and close to the true ones, so they precondition GMRES and nothing dense is
    ever factored.
    """

    def __init__(self, problem: Problem, stretch: Stretch) -> None:
        super().__init__(problem, stretch)
        self._beads = Beads(problem)
        self._own_mobility = 1 / self._beads.radii
        self.drag = self._beads.radii[None, 2:] / (problem.tail_radius * stretch.widths)
        self.cargo_ratio = 0.0  # the cargo is part of the last bead

    def residual(self, phase: Array, tension: Array, strain: Array, strain_rate: Array) -> Array:
        velocities = [instant.velocities for instant in self._instants(phase, tension, strain)]
        return self._mismatch(strain_rate, np.array(velocities))

    def tangent(self, phase: Array, tension: Array, strain: Array) -> Tangent:
        # Single precision halves the memory, and only Newton's steps depend on it.
        count = len(self._own_mobility)
        interactions, slopes = np.empty((2, len(phase), count, count), np.float32)
        forces, arm_response = np.empty((2, len(phase), count))
        for i, instant in enumerate(self._instants(phase, tension, strain)):
            interactions[i] = instant.interactions
            slopes[i] = self._beads.mobility.slopes(instant.positions)
            forces[i], arm_response[i] = instant.forces, instant.arm_response

        def times(matrices: Array, vectors: Array) -> Array:
            return (matrices @ vectors.astype(np.float32)[..., None])[..., 0]

        gradient = times(slopes, forces)

        def apply(tension: Array, strain: Array, strain_rate: Array) -> Array:
            force = self._spring_forces(tension)
            shift = np.zeros_like(force)
            shift[:, 2:] = np.cumsum(self.stretch.widths * strain[:, 0], axis=1)
            velocity = self._own_mobility * force + times(interactions, force)
            velocity += shift * gradient - times(slopes, forces * shift)
            velocity -= arm_response * (velocity[:, 1:2] - velocity[:, :1])
            return self._mismatch(strain_rate, velocity)

        return apply

    def observe(self, states: States, power: bool = True) -> Motion:
        self.check(states)
        strain = strain_of(states, self.problem, self.stretch)
        instants = self._instants(states.phase, states.tension, strain)
        head, work = np.array([(-i.velocities[0], i.forces @ i.velocities) for i in instants]).T
        return Motion(head - reciprocal(self.problem, states.phase)[1], work, strain.min())

    def check(self, states: States) -> None:
        strain, scales = strain_of(states, self.problem, self.stretch)[:, 0], self.problem.scales
        if strain.min() <= -1:
            instant, spring = np.unravel_index(strain.argmin(), strain.shape)
            where = scales.locate(states.phase[instant], self.stretch.vertices[spring])
            raise SolveError(
                f"two beads pass through each other at {where}. Stiffen the tail "
                "(tail.k_omega) or lower stroke.amplitude."
            )
        arm = self.problem.stroke.length(states.phase)
        for phase, positions in zip(states.phase, self._beads.positions(arm, strain), strict=True):
            if not self._beads.mobility.positive_definite(positions):
                raise SolveError(f"at t = {phase / scales.omega:.5g} s, {INDEFINITE}")

    def _instants(self, phase: Array, tension: Array, strain: Array) -> Iterator[_Instant]:
        for positions, forces, arm_rate in zip(
            self._beads.positions(self.problem.stroke.length(phase), strain[:, 0]),
            self._spring_forces(tension),
            self.problem.stroke.rate(phase),
            strict=True,
        ):
            interactions = self._beads.mobility.interactions(positions)
            velocities = self._own_mobility * forces + interactions @ forces
            # The arm pushes the first two beads apart with whatever force gives it its length.
            response = interactions[1] - interactions[0]
            response[:2] += self._own_mobility[:2] * (-1, 1)
            compliance = response[1] - response[0]
            push = (arm_rate - velocities[1] + velocities[0]) / compliance
            forces[:2] += (-push, push)
            velocities += push * response
            yield _Instant(positions, interactions, forces, velocities, response / compliance)

    def _spring_forces(self, tension: Array) -> Array:
        scale = self.problem.k_omega * self.problem.tail_radius
        return scale * np.diff(tension, prepend=np.zeros((len(tension), 2)))

    def _mismatch(self, strain_rate: Array, velocities: Array) -> Array:
        mismatch = np.zeros((len(velocities), self.stretch.size))
        mismatch[:, :-1] = self.stretch.widths * strain_rate[:, 0] - np.diff(velocities[:, 1:])
        return mismatch
