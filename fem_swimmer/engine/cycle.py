"""A periodic state, as a Fourier series or as the steps of one period."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .quadrature import gauss

_DEGREE = 4  # that of the adaptive steps
_DIFFERENCE = 1e-7  # of the period: about the square root of the rounding error


@dataclass(frozen=True, eq=False)
class Series:
    """The state is the real part of Σ amplitudes × exp(i harmonic × frequency × θ)."""

    harmonics: Array
    amplitudes: Array
    frequency: float = 1.0
    truncation: float = 0.0
    """The size of the last harmonics against the largest, where the series had to be cut off."""

    @classmethod
    def steady(cls, state: Array) -> Series:
        return cls(np.zeros(1, int), state[None] + 0j)

    @property
    def period(self) -> float:
        return 2 * np.pi / self.frequency

    def at(self, phase: Array, derivative: int = 0) -> Array:
        rates = 1j * self.frequency * self.harmonics
        turns = rates**derivative * np.exp(np.outer(phase, rates))
        return np.asarray(turns.conj().view(float) @ self._parts)

    @cached_property
    def _parts(self) -> Array:
        parts = np.stack([self.amplitudes.real, self.amplitudes.imag], axis=1)
        return parts.reshape(2 * len(parts), -1)


@dataclass(frozen=True, eq=False)
class Orbit:
    """The states at some uneven steps, and between them the polynomial through the last few.

    It looks back as BDF does, so it spans a jump only where the steps are tiny.
    """

    phase: Array
    values: Array

    @property
    def period(self) -> float:
        return float(self.phase[-1] - self.phase[0])

    def at(self, phase: Array, derivative: int = 0) -> Array:
        if derivative:
            step = _DIFFERENCE * self.period
            return (self.at(phase + step) - self.at(phase - step)) / (2 * step)
        rows, shares = self._shares(phase)
        terms = (share[:, None] * self.values[row] for row, share in zip(rows, shares, strict=True))
        return np.asarray(sum(terms))

    def integral(self, signal: Array) -> Array:
        """The integral from the first step to each, of a signal that is known at the steps."""
        rows, shares = self._quadrature
        return np.concatenate([[0], np.cumsum((shares * signal[rows]).sum(axis=0))])

    @property
    def weights(self) -> Array:
        """The weight of each step in the integral over them all."""
        return np.bincount(*(part.ravel() for part in self._quadrature))

    @cached_property
    def _quadrature(self) -> tuple[Array, Array]:
        rule, widths = gauss(3), np.diff(self.phase)
        parts = [self._shares(self.phase[:-1] + point * widths) for point in rule.points]
        return parts[0][0], widths * np.tensordot(rule.weights, [part[1] for part in parts], 1)

    def _shares(self, phase: Array) -> tuple[Array, Array]:
        """For each phase in a column, the steps that its value comes from, and their weights."""
        count = min(_DEGREE + 1, len(self.phase))
        last = np.clip(np.searchsorted(self.phase, phase), count - 1, len(self.phase) - 1)
        rows = last - np.arange(count)[:, None]
        nodes, same = self.phase[rows], np.eye(count, dtype=bool)[:, :, None]
        factors = (phase - nodes) / np.where(same, 1, nodes[:, None] - nodes)
        return rows, np.where(same, 1, factors).prod(axis=1)


Cycle = Series | Orbit
