"""What drives the swimmer: the arm's stroke and the wave of activation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .profile import UNIFORM, Profile

MOST_HARMONICS = 64
FULL_PERIOD = 2.002 * np.pi  # with a margin for a last sample that falls just beyond its end
_COINCIDENT = 1e-3  # of the widest gap. Samples that are closer count as one
_NEGLIGIBLE = 1e-10  # of the stroke's size, for a misfit or a harmonic


@dataclass(frozen=True)
class Stroke:
    """A periodic length or angle: mean + Re Σ amplitudes[m] exp(imθ)."""

    mean: float
    amplitudes: dict[int, complex]

    def value(self, phase: Array) -> Array:
        return self.mean + self._sum(phase, derivative=0)

    def rate(self, phase: Array) -> Array:
        return self._sum(phase, derivative=1)

    def _sum(self, phase: Array, derivative: int) -> Array:
        total = np.zeros(np.shape(phase))
        for m, amplitude in self.amplitudes.items():
            total += ((1j * m) ** derivative * amplitude * np.exp(1j * m * phase)).real
        return total

    def scaled(self, factor: float) -> Stroke:
        return Stroke(self.mean * factor, {m: a * factor for m, a in self.amplitudes.items()})

    @cached_property
    def least(self) -> float:
        """The least value during the stroke."""
        if len(self.amplitudes) <= 1:
            return self.mean - sum(map(abs, self.amplitudes.values()))
        # Sample finely, then zoom in on every sample at once: any dip may be the deepest.
        phase, spacing = np.linspace(0, 2 * np.pi, 16 * max(self.amplitudes), retstep=True)
        for _ in range(6):
            trial = phase[:, None] + spacing * np.linspace(-1, 1, 17)
            values = self.value(trial)
            keep = np.argsort(values.min(axis=1))[:MOST_HARMONICS]
            phase = trial[keep, values[keep].argmin(axis=1)]
            spacing = spacing / 8
        return float(values.min())


def phase_gaps(phase: Array) -> Array:
    """The distances between neighbouring samples, once they are folded onto one period."""
    folded = np.sort((phase - phase[0]) % (2 * np.pi))
    return np.diff(folded, append=2 * np.pi)


def supported_harmonics(phase: Array) -> int:
    """How many harmonics the widest gap between samples leaves determined."""
    return int(np.clip(0.9 * np.pi / phase_gaps(phase).max(), 1, MOST_HARMONICS))


def misfits_by_order(phase: Array, values: Array, weights: Array, most: int) -> tuple[Array, Array]:
    """The triangular factor of [1, cos θ, −sin θ, cos 2θ, …, values], which holds the fit of every
    order, and the sum of the squared misfits for each number of its terms.
    """
    factor = np.zeros((2 * most + 2, 2 * most + 2))
    for rows in np.array_split(np.arange(len(phase)), 1 + len(phase) // 10_000):
        waves = np.exp(-1j * np.outer(phase[rows], np.arange(1, most + 1))).view(float)
        columns = np.column_stack([np.ones(len(rows)), waves, values[rows]])
        factor = np.linalg.qr(np.vstack([factor, weights[rows, None] * columns]), mode="r")
    return factor, np.cumsum(factor[::-1, -1] ** 2)[::-1]


def fit_stroke(phase: Array, values: Array) -> Stroke:
    """The Fourier series through samples at increasing phases, by least squares.

    It has at most as many harmonics as the widest gap between samples can support, and stops where
    more would only follow the noise, which the power would take for fast motion.
    """
    most = supported_harmonics(phase)
    size = max(abs(values.mean()), values.std(), 1e-100)
    if phase[-1] - phase[0] > FULL_PERIOD:  # every cycle counts, though their phases coincide
        weights = np.full(len(phase), len(phase) ** -0.5)
        samples = len(phase)
    else:  # each sample stands for the part of the period around it
        gaps = np.diff(phase, append=phase[0] + 2 * np.pi)
        weights = np.sqrt(np.maximum(gaps + np.roll(gaps, 1), 0) / (4 * np.pi))
        samples = int(np.count_nonzero(gaps > _COINCIDENT * gaps.max()))
    factor, misfits = misfits_by_order(phase, values, weights, most)

    def information(terms: int) -> float:
        """Schwarz's criterion, with the variance of the noise estimated without bias."""
        variance = (misfits[terms] + (_NEGLIGIBLE * size) ** 2) / max(samples - terms, 1)
        return samples * math.log(variance) + terms * math.log(samples)

    terms = min(range(3, 2 * most + 2, 2), key=information)
    solution = np.linalg.solve(factor[:terms, :terms], factor[:terms, -1])
    mean = float(solution[0])
    amplitudes = solution[1:].copy().view(complex).tolist()
    return Stroke(mean, {m: a for m, a in enumerate(amplitudes, 1) if abs(a) > _NEGLIGIBLE * size})


@dataclass(frozen=True)
class Activation:
    """A travelling wave of preferred strain, A a(s) cos(2π n s − θ + φ)."""

    strength: float
    waves: float
    phase: float
    profile: Profile = UNIFORM

    def amplitude(self, place: Array) -> Array:
        """The complex number that multiplies exp(iθ)."""
        return (
            self.strength
            * self.profile(place)
            * np.exp(-1j * (2 * np.pi * self.waves * place + self.phase))
        )
