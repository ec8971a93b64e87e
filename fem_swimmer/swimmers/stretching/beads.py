"""The N-spring swimmer as a row of beads: the head, the second sphere, and one for each cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import SolveError
from .body import Problem
from .mobility import Mobility

INDEFINITE = (
    "the beads are so close that Oseen's mobility is not positive definite: the fluid would do "
    'work on the swimmer. Use solver.hydrodynamics = "rpy", which allows overlap, or smaller beads.'
)

_IN_CACHE = 40_000  # entries of mobility matrices that are worked on at once


class Flow(NamedTuple):
    """Each has the axes (instant, bead), and points tipwards."""

    forces: Array
    velocities: Array
    arm_response: Array
    """The velocities when the arm alone pushes, and lengthens at unit rate."""


class Beads:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        nodes = problem.grid.nodes()
        self._stroke = problem.stroke
        self._widths = np.diff(nodes)
        middles = nodes[:-1] + self._widths / 2
        tail = problem.body.tail_radius * self._widths * problem.drag(middles)
        tail[-1] += problem.body.cargo_radius
        self.radii = np.concatenate([[problem.body.head_radius] * 2, tail])
        self.mobility = Mobility(problem.body.hydrodynamics, self.radii)

    def positions(self, arm: Array, strain: Array) -> Array:
        """The distances from the head, with one row for each length of the arm."""
        links = np.column_stack([0 * arm, arm, self._widths * (1 + strain)])
        return np.cumsum(links, axis=1)

    def admissible_at_rest(self) -> bool:
        """Whether the mobility is sound with the tail at rest and the arm at its shortest."""
        positions = self.positions(np.array([self._stroke.least]), np.zeros((1, 1)))
        return self.mobility.positive_definite(positions)

    def spring_forces(self, tension: Array) -> Array:
        pulls = self._problem.k_omega * self._problem.body.tail_radius * tension
        forces = np.zeros((*tension.shape[:-1], len(self.radii)))
        forces[..., 1:] = pulls
        forces[..., 2:] -= pulls[..., :-1]
        return forces

    def flow(self, phase: Array, tension: Array, strain: Array, keep: Array | None = None) -> Flow:
        """The forces and velocities. `keep` is filled with the interactions and their slopes."""
        stroke = self._stroke
        forces = self.spring_forces(tension)
        positions = self.positions(stroke.value(phase), strain)
        velocities = forces / self.radii
        response = np.empty_like(forces)
        size = max(1, _IN_CACHE // forces.shape[1] ** 2)
        for first in range(0, len(phase), size):
            rows = slice(first, first + size)
            slopes = None if keep is None else keep[1, rows]
            interactions = self.mobility.interactions(positions[rows], slopes)
            velocities[rows] += times(interactions, forces[rows])
            response[rows] = interactions[:, 1] - interactions[:, 0]
            if keep is not None:
                keep[0, rows] = interactions

        # The arm pushes the first two beads apart with whatever force gives it its length.
        response[:, :2] += np.array([-1, 1]) / self.radii[:2]
        compliance = response[:, 1:2] - response[:, :1]
        parting = velocities[:, 1:2] - velocities[:, :1]
        push = (stroke.rate(phase)[:, None] - parting) / compliance
        forces[:, :2] += push * (-1, 1)
        return Flow(forces, velocities + push * response, response / compliance)

    def check(self, phase: Array, strain: Array) -> None:
        """Raise if the fluid model cannot describe these states."""
        problem, scales = self._problem, self._problem.scales
        if strain.min() <= -1:
            instant, spring = np.unravel_index(strain.argmin(), strain.shape)
            where = scales.locate(phase[instant], problem.grid.nodes()[spring])
            hint = "Stiffen the tail (tail.k_omega) or lower stroke.amplitude."
            if problem.body.hydrodynamics == "oseen":  # its 1/r has no bound
                hint = f"Even before that, {INDEFINITE}"
            raise SolveError(f"two beads pass through each other at {where}. {hint}")
        rows = self.positions(self._stroke.value(phase), strain)
        for when, positions in zip(phase, rows, strict=True):
            if not self.mobility.positive_definite(positions[None]):
                raise SolveError(f"at t = {when / scales.omega:.5g} s, {INDEFINITE}")


def times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors.astype(matrices.dtype)[..., None])[..., 0]
