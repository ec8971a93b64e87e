"""The head's velocity and the power, from the forces on the fluid. It needs no DOLFINx.

Here `drift` is the head's velocity less the rate of `reciprocal`, which goes nowhere.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...engine.layout import States
from ...errors import SolveError
from ...model.means import Means
from ..interface import Signals, Swimmer
from .beads import Beads
from .body import Body, Problem
from .forces import PointForces


def reciprocal(problem: Problem, phase: Array) -> tuple[Array, Array]:
    """The part of the head's position that is a function of the arm's length, and its rate."""
    length, rate = problem.stroke.value(phase), problem.stroke.rate(phase)
    wake = 0.75 * problem.body.head_radius
    return length / 2 - wake * np.log(length), rate * (0.5 - wake / length)


@contextmanager
def _unbuffered() -> Iterator[None]:
    """NumPy copies short rows into a buffer before it works on them, which costs more than that."""
    size = np.setbufsize(256)
    try:
        yield
    finally:
        np.setbufsize(size)


class Motion:
    def __init__(self, swimmer: Swimmer[Body]) -> None:
        self._swimmer = swimmer
        self._problem = swimmer.problem
        self._body = swimmer.body
        self._flow = -1.5 * self._problem.k_omega * self._body.tail_radius
        self._dissipation = self._problem.k_omega**2 * self._body.tail_radius

    @_unbuffered()
    def under_local_drag(self, states: States, power: bool, may_cross: bool) -> Signals:
        problem, phase, comm = self._problem, states.phase, self._swimmer.comm
        flow, dissipation = np.zeros((2, len(phase)))
        nearest = 1.0
        for piece in self._forces.pieces(states.values, problem.stroke.value(phase)):
            distance = piece.shift + piece.place
            if may_cross:
                nearest = min(nearest, distance.min())
            if power:
                dissipation += piece.dissipation()
            flow += np.einsum("ipc->i", np.divide(piece.force, distance, out=distance))
        drift = self._flow * flow
        if comm.first:  # the tension is a state's first entry
            drift -= problem.k_omega * self._body.head_ratio * states.values[:, 0]
        ranks = comm.stack(np.array([drift, dissipation, 0 * drift + nearest]))
        _refuse_crossing(ranks[:, 2].min())
        drift, dissipation = ranks[:, :2].sum(axis=0)
        arm_power = self._body.head_radius * problem.stroke.rate(phase) ** 2 / 2
        return {"drift": drift, "power": arm_power + self._dissipation * dissipation}

    def of_the_chain(self, states: States) -> Signals:
        """Here the head's velocity is that of its bead, and the power is F · V."""
        entries = self._swimmer.layout.entries
        tension, strain = (states.values[:, entries[name]] for name in ("tension", "strain"))
        self.beads.check(states.phase, strain)
        forces, velocities, _ = self.beads.flow(states.phase, tension, strain)
        drift = -velocities[:, 0] - reciprocal(self._problem, states.phase)[1]
        return {"drift": drift, "power": np.sum(forces * velocities, axis=1)}

    def of_a_sinusoid(self, harmonic: int, amplitudes: Array) -> Means:
        """The means under local drag, with no quadrature in time.

        The mean of Re(A e^{iθ})/(c + Re(B e^{iθ})) is −Re(A B̄)/(q (c + q)), with q² = c² − |B|².
        """
        stroke, swimmer = self._problem.stroke, self._swimmer
        arm = stroke.amplitudes.get(harmonic, 0j)
        flow, dissipation, nearest = 0.0, 0.0, np.inf
        for piece in self._forces.pieces(amplitudes, np.array([arm])):
            mean = stroke.mean + piece.place
            reach = np.abs(piece.shift)
            nearest = min(nearest, (mean - reach).min())
            if nearest > 0:
                q = np.sqrt((mean - reach) * (mean + reach))
                flow -= float(np.sum((piece.force * piece.shift.conj()).real / (q * (mean + q))))
            dissipation += float(piece.dissipation()[0]) / 2
        swing = np.abs(swimmer.strain(amplitudes)).max()
        ranks = swimmer.comm.stack(np.array([flow, dissipation, nearest, swing]))
        _refuse_crossing(ranks[:, 2].min())
        flow, dissipation = ranks[:, :2].sum(axis=0)
        speed, power = self._flow * flow, self._dissipation * dissipation
        power += self._body.head_radius * abs(harmonic * arm) ** 2 / 4
        values = {"displacement": 2 * np.pi * speed, "path_speed": abs(speed), "power": power}
        values |= {"rotation": 0.0, "period": 2 * np.pi}
        return Means(values, {name: abs(x) for name, x in values.items()}, -ranks[:, 3].max())

    @cached_property
    def beads(self) -> Beads:
        return Beads(self._problem)

    @cached_property
    def _forces(self) -> PointForces:
        return PointForces(self._swimmer)


def _refuse_crossing(nearest: float) -> None:
    if nearest <= 0:
        raise SolveError(
            "the tail is compressed so far that it passes through the head, where the flow is "
            "infinite. Lower stroke.amplitude or activation.strain, or stiffen the tail."
        )
