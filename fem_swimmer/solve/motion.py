"""The head's velocity, the power and the other signals of a swimmer, at each instant.

`drift` is the head's velocity, head-first, less the rate of `reciprocal`. A bending tail adds
`sideways`, `turning` and `thrust`, and a law its outputs.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..engine.layout import States
from ..errors import SolveError
from ..model.problem import Problem
from ..swimmers.interface import Swimmer
from ..swimmers.stretching.beads import Beads
from ..swimmers.stretching.forces import PointForces

Signals = dict[str, Array]


def reciprocal(problem: Problem, phase: Array) -> tuple[Array, Array]:
    """The part of the head's position that is a function of the arm's length, and its rate."""
    if problem.rod:
        return 0 * phase, 0 * phase
    length, rate = problem.stroke.length(phase), problem.stroke.rate(phase)
    wake = 0.75 * problem.head_radius
    return length / 2 - wake * np.log(length), rate * (0.5 - wake / length)


@contextmanager
def _unbuffered() -> Iterator[None]:
    """NumPy copies short rows into a buffer before it works on them, which costs more than that."""
    size = np.setbufsize(256)
    try:
        yield
    finally:
        np.setbufsize(size)


class Observer:
    def __init__(self, swimmer: Swimmer) -> None:
        self.swimmer, self.problem = swimmer, swimmer.problem
        self._flow = -1.5 * self.problem.k_omega * self.problem.tail_radius
        self._dissipation = self.problem.k_omega**2 * self.problem.tail_radius

    def __call__(self, states: States, detailed: bool = True) -> tuple[Signals, float]:
        """The signals, of which only the motion is sure unless `detailed`, and the least strain."""
        swimmer, problem = self.swimmer, self.problem
        least = self._least_strain(states.values)
        if problem.coupled:
            signals = self._of_the_chain(states)
        elif not swimmer.observed or (least < -1 and not problem.rod):
            signals = self._of_point_forces(states, detailed, may_cross=least < -1)
        if swimmer.observed:
            return swimmer.compiled.functionals(*states), least
        if detailed and problem.material.outputs:
            signals |= swimmer.compiled.functionals(*states)
        return signals, least

    def sinusoid(self, harmonic: int, amplitudes: Array) -> tuple[float, float, float]:
        """The mean drift, the mean power and the least strain, with no quadrature in time.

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
                flow -= float(np.sum((piece.force * piece.shift.conj()).real / (q * (mean + q))))
            dissipation += float(piece.dissipation()[0]) / 2
        ranks = self.swimmer.comm.stack(np.array([flow, dissipation, nearest]))
        _refuse_crossing(ranks[:, 2].min())
        flow, dissipation = ranks[:, :2].sum(axis=0)
        power = problem.head_radius * abs(harmonic * arm) ** 2 / 4 + self._dissipation * dissipation
        return self._flow * flow, power, self._least_strain(amplitudes)

    @cached_property
    def _forces(self) -> PointForces:
        return PointForces(self.swimmer)

    @cached_property
    def _beads(self) -> Beads:
        return Beads(self.problem)

    def _least_strain(self, states: Array) -> float:
        """Complex amplitudes give the least over a period."""
        swimmer, uniform = self.swimmer, self.problem.stiffness.uniform
        # The nodes are quicker, but a cycle's derivatives need the same points for every tail.
        if self.problem.elastic and uniform and self.problem.method != "periodic":
            values, scale = states[:, swimmer.layout.entries["tension"]], 1 / uniform
        else:
            values, scale = swimmer.strain(states), 1.0
        least = -np.abs(values).max() if np.iscomplexobj(values) else values.min()
        return scale * float(swimmer.comm.stack(np.array(least)).min())

    @_unbuffered()
    def _of_point_forces(self, states: States, power: bool, may_cross: bool) -> Signals:
        problem, phase, comm = self.problem, states.phase, self.swimmer.comm
        (flow, dissipation), nearest = np.zeros((2, len(phase))), 1.0
        for piece in self._forces.pieces(states.values, problem.stroke.length(phase)):
            distance = piece.shift + piece.place
            if may_cross:
                nearest = min(nearest, distance.min())
            if power:
                dissipation += piece.dissipation()
            flow += np.einsum("ipc->i", np.divide(piece.force, distance, out=distance))
        drift = self._flow * flow
        if comm.first:  # the tension is a state's first entry
            drift -= problem.k_omega * problem.head_ratio * states.values[:, 0]

        ranks = comm.stack(np.array([drift, dissipation, 0 * drift + nearest]))
        _refuse_crossing(ranks[:, 2].min())
        drift, dissipation = ranks[:, :2].sum(axis=0)
        arm_power = problem.head_radius * problem.stroke.rate(phase) ** 2 / 2
        return {"drift": drift, "power": arm_power + self._dissipation * dissipation}

    def _of_the_chain(self, states: States) -> Signals:
        """Here the head's velocity is that of its bead, and the power is F · V."""
        entries = self.swimmer.layout.entries
        tension, strain = (states.values[:, entries[name]] for name in ("tension", "strain"))
        self._beads.check(states.phase, strain)
        forces, velocities, _ = self._beads.flow(states.phase, tension, strain)
        drift = -velocities[:, 0] - reciprocal(self.problem, states.phase)[1]
        return {"drift": drift, "power": np.sum(forces * velocities, axis=1)}


def _refuse_crossing(nearest: float) -> None:
    if nearest <= 0:
        raise SolveError(
            "the tail is compressed so far that it passes through the head, where the flow is "
            "infinite. Lower stroke.amplitude or activation.strain, or stiffen the tail."
        )
