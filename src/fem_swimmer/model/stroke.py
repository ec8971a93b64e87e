"""What drives the swimmer: the arm's stroke and the wave of activation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import Array

MOST_HARMONICS = 64


@dataclass(frozen=True)
class Stroke:
    """The arm's length, L₀(θ) = mean + Re Σ amplitudes[m] exp(imθ)."""

    mean: float
    amplitudes: dict[int, complex]

    def length(self, phase: Array) -> Array:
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
    def shortest(self) -> float:
        """The least length of the arm during the stroke."""
        if len(self.amplitudes) <= 1:
            return self.mean - sum(map(abs, self.amplitudes.values()))
        # Sample finely, then zoom in on every sample at once: any dip may be the deepest.
        phase, spacing = np.linspace(0, 2 * np.pi, 16 * max(self.amplitudes), retstep=True)
        for _ in range(6):
            trial = phase[:, None] + spacing * np.linspace(-1, 1, 17)
            lengths = self.length(trial)
            keep = np.argsort(lengths.min(axis=1))[:MOST_HARMONICS]
            phase, spacing = trial[keep, lengths[keep].argmin(axis=1)], spacing / 8
        return float(lengths.min())

    @property
    def samples(self) -> int:
        """About how many samples of a period give the mean of 1/L₀ to full precision."""
        curvature = sum(m**2 * abs(amplitude) for m, amplitude in self.amplitudes.items())
        needed = 30 * math.sqrt(curvature / (2 * self.shortest))
        return max(16, 4 * max(self.amplitudes, default=1), math.ceil(needed))


def fit_stroke(phase: Array, length: Array) -> Stroke:
    """The Fourier series through unevenly spaced samples of one period, by least squares.

    It has as many harmonics as the widest gap between samples can support.
    """
    gaps = np.diff(phase, append=phase[0] + 2 * np.pi)
    count = int(np.clip(0.9 * np.pi / gaps.max(), 1, MOST_HARMONICS))
    weights = np.maximum(gaps + np.roll(gaps, 1), 0)
    normal, right = np.zeros((2 * count + 1, 2 * count + 1)), np.zeros(2 * count + 1)
    for rows in np.array_split(np.arange(len(phase)), 1 + len(phase) // 10_000):
        angles = np.outer(phase[rows], np.arange(1, count + 1))
        basis = np.column_stack([np.ones(len(rows)), np.cos(angles), -np.sin(angles)])
        normal += (basis.T * weights[rows]) @ basis
        right += (basis.T * weights[rows]) @ length[rows]
    mean, *parts = np.linalg.solve(normal, right)
    amplitudes = {m + 1: complex(parts[m], parts[count + m]) for m in range(count)}
    return Stroke(float(mean), {m: a for m, a in amplitudes.items() if abs(a) > 1e-10 * mean})


@dataclass(frozen=True)
class Activation:
    """A travelling wave of preferred strain, A cos(2π n s − θ + φ)."""

    strain: float
    waves: float
    phase: float

    def amplitude(self, place: Array) -> Array:
        """The complex number that multiplies exp(iθ)."""
        return self.strain * np.exp(-1j * (2 * np.pi * self.waves * place + self.phase))
