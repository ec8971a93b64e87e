"""A periodic state as a Fourier series, and its means over a period."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..fem.motion import Observer
from ..fem.states import States
from ..model import Array
from ..model.problem import Problem

MOST_SAMPLES = 2**16


class Means(NamedTuple):
    displacement: float
    power: float
    least_strain: float
    doubts: dict[str, str]
    """Warnings, by kind."""


def rows_at_once(problem: Problem) -> int:
    """How many instants to handle together: the same number on every rank."""
    return int(np.clip(400_000 // (problem.grid.cells * problem.degree), 1, 100))


@dataclass
class Cycle:
    """The state is the real part of the sum of `amplitudes` times exp(i harmonic θ)."""

    observer: Observer
    amplitudes: States
    """With the harmonics in place of the phases."""
    truncation: float = 0.0
    """The size of the last harmonics against the first, where the series had to be cut off."""

    def __post_init__(self) -> None:
        self.problem, self.stretch = self.observer.problem, self.observer.stretch

    def at(self, phase: Array) -> States:
        harmonics, tension, unknowns = self.amplitudes
        turn = np.exp(1j * np.outer(phase, harmonics))

        def real_sum(amplitudes: Array) -> Array:
            return np.ascontiguousarray(np.tensordot(turn, amplitudes, 1).real)

        return States(phase, real_sum(tension), None if unknowns is None else real_sum(unknowns))

    def blocks(self, phase: Array) -> Iterator[States]:
        size = rows_at_once(self.problem)
        return (self.at(phase[first : first + size]) for first in range(0, len(phase), size))

    def means(self) -> Means:
        harmonics, doubts = self.amplitudes.phase, {}
        if self.truncation > 1e-4:
            doubts["harmonics"] = (
                f"the periodic state needs more than the {harmonics.max()} harmonics it was given: "
                f"the last are still {self.truncation:.1e} of the first. Compare it with "
                'solver.method = "transient" at many solver.steps_per_period.'
            )
        if len(harmonics) == 1 and self.problem.linear:
            motion = self.observer.sinusoid(harmonics[0], self.amplitudes)
            return Means(2 * np.pi * motion.drift[0], motion.power[0], motion.least_strain, doubts)

        # The trapezoidal rule converges geometrically on a period. Add midpoints until it has.
        count = min(max(self.problem.stroke.samples, 2 * harmonics.max() + 1), MOST_SAMPLES // 2)
        tolerance = 1e-10 if self.problem.linear else 1e-7
        sums, least = self._sums(2 * np.pi * np.arange(count) / count)
        while True:
            more, less = self._sums(2 * np.pi * (np.arange(count) + 0.5) / count)
            change, sums, least, count = abs(more - sums), sums + more, min(least, less), 2 * count
            if np.all(change[:2] <= tolerance * abs(sums[:2]) + (1e-14 * sums[2], 0)):
                break
            if count >= MOST_SAMPLES:
                doubts["quadrature"] = (
                    "the arm gets so short that the mean over a period has not converged: it is "
                    f"uncertain by about {change[0] / abs(sums[0]):.0e} of itself."
                )
                break
        return Means(2 * np.pi * sums[0] / count, sums[1] / count, least, doubts)

    def _sums(self, phase: Array) -> tuple[Array, float]:
        """The sums of the drift, the power and the drift's size, and the least strain."""
        motions = [self.observer.observe(states) for states in self.blocks(phase)]
        sums = np.sum([(m.drift.sum(), m.power.sum(), abs(m.drift).sum()) for m in motions], axis=0)
        return sums, min(motion.least_strain for motion in motions)
