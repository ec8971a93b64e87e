"""The head's velocity and the power, from the state of the tail, in the paper's approximation.

With X(s) = L₀ + s + ∫₀ˢ e the distance from the head,

    V₁ = L̇₀/2 − 3a₁L̇₀/(4L₀) − K_ω ã/(2a₁) T(0) − (3K_ω ã/2) [T(0)/(2L₀) + ∫ T′/X ds − T(1)/X(1)]
    P  = a₁L̇₀²/2 + K_ω ã κ(T, T)

The bracket is a sum of force over distance, taken over the second sphere, the tail and the cargo.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..errors import SolveError
from ..model import Array
from ..model.problem import Problem
from .forces import PointForces
from .states import States
from .stretch import Stretch


class Motion(NamedTuple):
    drift: Array
    """The head's velocity less the rate of `reciprocal`, which cancels over any period."""
    power: Array
    least_strain: float


def reciprocal(problem: Problem, phase: Array) -> tuple[Array, Array]:
    """The part of the head's position that is a function of the arm's length, and its rate."""
    length, rate = problem.stroke.length(phase), problem.stroke.rate(phase)
    wake = 0.75 * problem.head_radius
    return length / 2 - wake * np.log(length), rate * (0.5 - wake / length)


@contextmanager
def _unbuffered() -> Iterator[None]:
    """NumPy copies short rows into a buffer before it works on them, which costs more than that."""
    size = np.setbufsize(512)
    try:
        yield
    finally:
        np.setbufsize(size)


class Observer:
    def __init__(self, problem: Problem, stretch: Stretch) -> None:
        self.problem, self.stretch = problem, stretch
        self._forces = PointForces(problem, stretch)
        self._flow = -1.5 * problem.k_omega * problem.tail_radius
        self._dissipation = problem.k_omega**2 * problem.tail_radius

    @_unbuffered()
    def observe(self, states: States, power: bool = True) -> Motion:
        """The motion at each instant. Without `power`, the tail's share of it is left out."""
        problem, phase = self.problem, states.phase
        flow, dissipation = np.zeros((2, len(phase)))
        least, nearest = self._forces.least_strain(states), np.inf
        # Only a strain below −1 can take the tail through the head.
        least = self.stretch.comm.stack(np.array(least)).min()
        for piece in self._forces.pieces(states, problem.stroke.length(phase)):
            distance = piece.shift + piece.place
            if least < -1:
                nearest = min(nearest, distance.min())
            if power:
                dissipation += np.einsum("ipc,ipc->i", piece.force * piece.mobility, piece.force)
            flow += piece.share * np.einsum(
                "ipc->i", np.divide(piece.force, distance, out=distance)
            )
        drift = self._flow * flow
        if self.stretch.comm.first:
            drift -= problem.k_omega * problem.head_ratio * states.tension[:, 0]

        ranks = self.stretch.comm.stack(np.array([drift, dissipation, 0 * drift + min(nearest, 1)]))
        _refuse_crossing(ranks[:, 2].min())
        arm_power = problem.head_radius * problem.stroke.rate(phase) ** 2 / 2
        drift, dissipation = ranks[:, :2].sum(axis=0)
        return Motion(drift, arm_power + self._dissipation * dissipation, least)

    def sinusoid(self, harmonic: int, amplitudes: States) -> Motion:
        """The means over a period for one harmonic, which need no quadrature in time.

        The mean of Re(A e^{iθ})/(c + Re(B e^{iθ})) is −Re(A B̄)/(q (c + q)), with q² = c² − |B|².
        """
        problem = self.problem
        arm = problem.stroke.amplitudes.get(harmonic, 0j)
        flow, dissipation, nearest = 0.0, 0.0, np.inf
        for piece in self._forces.pieces(amplitudes, np.array([arm])):
            mean, reach = problem.stroke.mean + piece.place, np.abs(piece.shift)
            nearest = min(nearest, (mean - reach).min())
            if nearest > 0:
                q = np.sqrt((mean - reach) * (mean + reach))
                lag = (piece.force * piece.shift.conj()).real
                flow -= piece.share * float(np.sum(lag / (q * (mean + q))))
            dissipation += float(np.vdot(piece.force, piece.force * piece.mobility).real) / 2

        least = self._forces.least_strain(amplitudes)
        ranks = self.stretch.comm.stack(np.array([flow, dissipation, least, nearest]))
        _refuse_crossing(ranks[:, 3].min())
        flow, dissipation = ranks[:, :2].sum(axis=0)
        power = problem.head_radius * abs(harmonic * arm) ** 2 / 4 + self._dissipation * dissipation
        return Motion(np.array([self._flow * flow]), np.array([power]), ranks[:, 2].min())


def _refuse_crossing(nearest: float) -> None:
    if nearest <= 0:
        raise SolveError(
            "the tail is compressed so far that it passes through the head, where the flow is "
            "infinite. Lower stroke.amplitude or activation.strain, or stiffen the tail."
        )
