"""The bead chain in which every bead feels every other. Forces and velocities point tipwards."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import SolveError
from ..fem.drag import LocalDrag, Tangent
from ..fem.motion import Motion, Observer, reciprocal
from ..fem.states import States, strain_of
from ..fem.stretch import Stretch
from ..model import Array
from ..model.beads import INDEFINITE, Beads
from ..model.problem import Problem

_IN_CACHE = 40_000  # entries of mobility matrices that are worked on at once


class _Flow(NamedTuple):
    """Each has the axes (instant, bead)."""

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
        return self._mismatch(strain_rate, self.flow(phase, tension, strain).velocities)

    def tangent(self, phase: Array, tension: Array, strain: Array) -> Tangent:
        # Single precision halves the memory, and only Newton's steps depend on it.
        count = len(self._own_mobility)
        interactions, slopes = matrices = np.empty((2, len(phase), count, count), np.float32)
        forces, _, arm_response = self.flow(phase, tension, strain, matrices)
        gradient = _times(slopes, forces)

        def apply(tension: Array, strain: Array, strain_rate: Array) -> Array:
            force = self._spring_forces(tension)
            shift = np.zeros_like(force)
            shift[:, 2:] = np.cumsum(self.stretch.widths * strain[:, 0], axis=1)
            velocity = self._own_mobility * force + _times(interactions, force)
            velocity += shift * gradient - _times(slopes, forces * shift)
            velocity -= arm_response * (velocity[:, 1:2] - velocity[:, :1])
            return self._mismatch(strain_rate, velocity)

        return apply

    @cached_property
    def observer(self) -> Observer:
        return _ChainObserver(self)

    def check(self, states: States) -> None:
        strain, scales = strain_of(states, self.problem, self.stretch)[:, 0], self.problem.scales
        if strain.min() <= -1:
            instant, spring = np.unravel_index(strain.argmin(), strain.shape)
            where = scales.locate(states.phase[instant], self.stretch.vertices[spring])
            hint = "Stiffen the tail (tail.k_omega) or lower stroke.amplitude."
            if self.problem.hydrodynamics == "oseen":  # its 1/r has no bound
                hint = f"Even before that, {INDEFINITE}"
            raise SolveError(f"two beads pass through each other at {where}. {hint}")
        arm = self.problem.stroke.length(states.phase)
        for phase, positions in zip(states.phase, self._beads.positions(arm, strain), strict=True):
            if not self._beads.mobility.positive_definite(positions[None]):
                raise SolveError(f"at t = {phase / scales.omega:.5g} s, {INDEFINITE}")

    def flow(self, phase: Array, tension: Array, strain: Array, keep: Array | None = None) -> _Flow:
        """`keep` is filled with the interactions and their slopes."""
        stroke, forces = self.problem.stroke, self._spring_forces(tension)
        positions = self._beads.positions(stroke.length(phase), strain[:, 0])
        velocities, response = self._own_mobility * forces, np.empty_like(forces)
        size = max(1, _IN_CACHE // forces.shape[1] ** 2)
        for rows in (slice(first, first + size) for first in range(0, len(phase), size)):
            slopes = None if keep is None else keep[1, rows]
            interactions = self._beads.mobility.interactions(positions[rows], slopes)
            velocities[rows] += _times(interactions, forces[rows])
            response[rows] = interactions[:, 1] - interactions[:, 0]
            if keep is not None:
                keep[0, rows] = interactions

        # The arm pushes the first two beads apart with whatever force gives it its length.
        response[:, :2] += self._own_mobility[:2] * (-1, 1)
        compliance = response[:, 1:2] - response[:, :1]
        push = (stroke.rate(phase)[:, None] - velocities[:, 1:2] + velocities[:, :1]) / compliance
        forces[:, :2] += push * (-1, 1)
        return _Flow(forces, velocities + push * response, response / compliance)

    def _spring_forces(self, tension: Array) -> Array:
        pulls = self.problem.k_omega * self.problem.tail_radius * tension
        forces = np.zeros((len(tension), len(self._own_mobility)))
        forces[:, 1:] = pulls
        forces[:, 2:] -= pulls[:, :-1]
        return forces

    def _mismatch(self, strain_rate: Array, velocities: Array) -> Array:
        mismatch = np.zeros((len(velocities), self.stretch.size))
        parting = velocities[:, 2:] - velocities[:, 1:-1]
        mismatch[:, :-1] = self.stretch.widths * strain_rate[:, 0] - parting
        return mismatch


class _ChainObserver(Observer):
    """Here the head's velocity is that of its bead, and the power is F · V."""

    def __init__(self, chain: CoupledChain) -> None:
        super().__init__(chain.problem, chain.stretch)
        self._chain = chain

    def observe(self, states: States, power: bool = True) -> Motion:
        self._chain.check(states)
        strain = strain_of(states, self.problem, self.stretch)
        forces, velocities, _ = self._chain.flow(states.phase, states.tension, strain)
        drift = -velocities[:, 0] - reciprocal(self.problem, states.phase)[1]
        return Motion(drift, np.sum(forces * velocities, axis=1), strain.min())


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors.astype(matrices.dtype)[..., None])[..., 0]
