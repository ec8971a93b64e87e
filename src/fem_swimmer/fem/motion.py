"""The head's velocity and the power, from the state of the tail, in the paper's approximation.

With X(s) = L₀ + s + ∫₀ˢ e the distance from the head,

    V₁ = L̇₀/2 − 3a₁L̇₀/(4L₀) − K_ω ã/(2a₁) T(0) − (3K_ω ã/2) [T(0)/(2L₀) + ∫ T′/X ds − T(1)/X(1)]
    P  = a₁L̇₀²/2 + K_ω ã κ(T, T)

The bracket is a sum of force over distance, taken over the second sphere, the tail and the cargo.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import SolveError
from ..model import Array
from ..model.problem import Problem
from .stretch import Stretch

_IN_CACHE = 16_000  # cells times instants that are worked on at once


class States(NamedTuple):
    """The tail at some instants, one in each row."""

    phase: Array
    tension: Array
    unknowns: Array | None
    """The law's unknowns at the points, the strain first. None if the problem is `elastic`."""

    def take(self, rows: slice | Array) -> States:
        """A copy of some rows."""
        unknowns = None if self.unknowns is None else self.unknowns[rows].copy()
        return States(self.phase[rows].copy(), self.tension[rows].copy(), unknowns)


class Motion(NamedTuple):
    drift: Array
    """The head's velocity less the rate of `reciprocal`, which cancels over any period."""
    power: Array
    least_strain: float


class _Piece(NamedTuple):
    """Some point forces, with the axes (instant, point, cell). All is linear in the state."""

    force: Array
    mobility: Array
    """The dissipation over the force squared."""
    place: Array
    shift: Array
    """How far the strain has moved the point from its place."""
    strain: Array


def reciprocal(problem: Problem, phase: Array) -> tuple[Array, Array]:
    """The part of the head's position that is a function of the arm's length, and its rate."""
    length, rate = problem.stroke.length(phase), problem.stroke.rate(phase)
    wake = 0.75 * problem.head_radius
    return length / 2 - wake * np.log(length), rate * (0.5 - wake / length)


def strain_of(states: States, problem: Problem, stretch: Stretch) -> Array:
    if states.unknowns is not None:
        return states.unknowns[:, 0]
    return stretch.at_points(states.tension) / stretch.sample(problem.stiffness)


class Observer:
    """Integrates over the tail, a few cells at a time, so that the work stays in the cache."""

    def __init__(self, problem: Problem, stretch: Stretch) -> None:
        self.problem, self.stretch = problem, stretch
        element, shape = stretch.element, (len(stretch.element.mass.points), stretch.cells)
        weights = element.drag.weights[:, None]
        self._compliance = np.broadcast_to(1 / stretch.sample(problem.stiffness), shape)
        self._places = stretch.places(element.beads)
        self._mobility = 1 / (weights * stretch.widths * stretch.sample(problem.drag, element.drag))
        self._to_forces = weights * element.to_slopes
        # The extension of a whole cell, then that of the part beyond each of its points.
        self._to_extension = element.mass.weights - np.vstack([0 * weights.T, element.to_extension])
        self._flow = -1.5 * problem.k_omega * problem.tail_radius
        self._dissipation = problem.k_omega**2 * problem.tail_radius
        if stretch.team.size > 1:
            self._extension_per_tension = stretch.moments(self._compliance)

    def observe(self, states: States, power: bool = True) -> Motion:
        """The motion at each instant. Without `power`, the tail's share of it is left out."""
        problem, phase = self.problem, states.phase
        arm = problem.stroke.length(phase)[:, None, None]
        flow, dissipation, least, nearest = np.zeros((4, len(phase)))
        nearest += np.inf
        for piece in self._pieces(states):
            distance = piece.shift
            distance += piece.place
            distance += arm
            np.minimum(nearest, distance[:, -1].min(axis=1), out=nearest)
            np.minimum(least, piece.strain.min(), out=least)
            flow += np.divide(piece.force, distance, out=distance).sum(axis=(1, 2))
            if power:
                dissipation += np.einsum("ipc,ipc->i", piece.force * piece.mobility, piece.force)
        drift = self._flow * flow
        if self.stretch.team.first:
            drift -= problem.k_omega * problem.head_ratio * states.tension[:, 0]

        ranks = self.stretch.team.stack(np.array([drift, dissipation, least, nearest]))
        self._refuse_crossing(ranks[:, 3].min())
        arm_power = problem.head_radius * problem.stroke.rate(phase) ** 2 / 2
        drift, dissipation = ranks[:, :2].sum(axis=0)
        return Motion(drift, arm_power + self._dissipation * dissipation, ranks[:, 2].min())

    def sinusoid(self, harmonic: int, amplitudes: States) -> Motion:
        """The means over a period for one harmonic, which need no quadrature in time.

        The mean of Re(A e^{iθ})/(c + Re(B e^{iθ})) is −Re(A B̄)/(q (c + q)), with q² = c² − |B|².
        """
        problem = self.problem
        arm = problem.stroke.amplitudes.get(harmonic, 0j)
        flow, dissipation, least, nearest = 0.0, 0.0, 0.0, np.inf
        for piece in self._pieces(amplitudes):
            mean, swing = problem.stroke.mean + piece.place, arm + piece.shift
            reach = np.abs(swing)
            nearest = min(nearest, (mean - reach).min())
            if nearest > 0:
                q = np.sqrt((mean - reach) * (mean + reach))
                flow -= np.sum((piece.force * swing.conj()).real / (q * (mean + q)))
            dissipation += np.vdot(piece.force, piece.force * piece.mobility).real / 2
            least = min(least, -np.abs(piece.strain).max())

        ranks = self.stretch.team.stack(np.array([flow, dissipation, least, nearest]))
        self._refuse_crossing(ranks[:, 3].min())
        flow, dissipation = ranks[:, :2].sum(axis=0)
        power = problem.head_radius * abs(harmonic * arm) ** 2 / 4 + self._dissipation * dissipation
        return Motion(np.array([self._flow * flow]), np.array([power]), ranks[:, 2].min())

    def _pieces(self, states: States) -> Iterator[_Piece]:
        problem, stretch, tension = self.problem, self.stretch, states.tension
        shift = self._shift_at_cut(states)
        if stretch.team.first:
            yield _sphere(tension[:, 0] / 2, 4 * problem.head_ratio, 0.0, shift)
        size = max(1, _IN_CACHE // len(tension))
        for first in range(0, stretch.cells, size):
            cells = slice(first, first + size)
            nodes = slice(stretch.degree * first, stretch.degree * (first + size) + 1)
            nodal = stretch.by_cell(tension[:, nodes])
            if states.unknowns is None:
                strain = stretch.element.to_points @ nodal
                strain *= self._compliance[:, cells]
            else:
                strain = states.unknowns[:, 0, :, cells]
            extension = self._to_extension @ strain
            extension *= stretch.widths[cells]
            extension[:, 0, 0] += shift
            ends = _running_sum(extension[:, 0])
            shift = ends[:, -1].copy()
            yield _Piece(
                self._to_forces @ nodal,
                self._mobility[:, cells],
                self._places[:, cells],
                ends[:, None] - extension[:, 1:],
                strain,
            )
        if stretch.team.last and problem.cargo_radius:
            yield _sphere(-tension[:, -1], problem.cargo_ratio, 1.0, shift)

    def _shift_at_cut(self, states: States) -> Array:
        """The extension of all the stretches nearer to the head than this one."""
        team = self.stretch.team
        if team.size == 1:
            return np.zeros(len(states.tension), states.tension.dtype)
        if states.unknowns is None:
            mine = states.tension @ self._extension_per_tension
        else:
            mine = self.stretch.integral(states.unknowns[:, 0])
        return team.stack(mine)[: team.rank].sum(axis=0)

    @staticmethod
    def _refuse_crossing(nearest: float) -> None:
        if nearest <= 0:
            raise SolveError(
                "the tail is compressed so far that it passes through the head, where the flow is "
                "infinite. Lower stroke.amplitude or activation.strain, or stiffen the tail."
            )


def _sphere(force: Array, mobility: float, place: float, shift: Array) -> _Piece:
    shift = shift[:, None, None].copy()
    return _Piece(force[:, None, None], np.array(mobility), np.array(place), shift, np.zeros(1))


def _running_sum(values: Array) -> Array:
    return np.cumsum(values, axis=-1)
