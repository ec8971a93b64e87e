"""The frequency at which samples repeat, and whether they speak against another one."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..model.stroke import misfits_by_order, supported_harmonics

_SAMPLES, _HARMONICS = 1000, 16
"""Enough to find a frequency. The stroke itself is fitted to every sample."""
CERTAIN, LIKELY = 20, 7
"""Twice the logarithm of a likelihood ratio that noise reaches never, and seldom."""


class Trial(NamedTuple):
    """The best Fourier series at one frequency."""

    score: float
    """Schwarz's criterion: lower is better."""
    omega: float
    harmonics: int
    variance: float
    """Of its misfit, over that of the samples."""


class Rhythm:
    """Samples in the order of time, of which no two are simultaneous."""

    def __init__(self, time: Array, values: Array) -> None:
        self._time = time - time[0]
        self._values = (values - values.mean()) / (values.std() or 1)
        self.span = float(self._time[-1])
        self.interval = float(np.median(np.diff(time)))
        # A period may outlast the samples by the last interval, and perhaps by some lost frames.
        self.covered = 2 * math.pi / (self.span + 1.5 * np.diff(time).max())
        lost = min(3.5 * self.interval, self.span / 3)
        self.slowest = min(self.covered, 2 * math.pi / (self.span + lost))
        # At random, since every n-th sample could alias the stroke.
        some = np.sort(np.random.default_rng(0).permutation(len(time))[:_SAMPLES])
        self._few = self._time[some], self._values[some]

    @cached_property
    def own(self) -> Trial:
        """The fundamental, which is the strongest frequency or a whole fraction of it."""
        peak = self._peak()
        width = 0.6 * 2 * math.pi / self.span
        best = self._search(max(peak - width, self.slowest), peak + width)
        for k in range(2, 9):
            # Cycles that differ a little from each other do not make one longer cycle.
            if best.variance > 0.01 and (peak + width) / k > self.slowest:
                slower = self._search(max((peak - width) / k, self.slowest), (peak + width) / k)
                if slower.variance < best.variance - 0.01 and slower.score < best.score - CERTAIN:
                    best = slower
        return best

    def strongest(self, harmonics: int) -> Trial:
        """The best series of a few harmonics about the strongest frequency."""
        peak = self._peak()
        width = 0.6 * 2 * math.pi / self.span
        return self._search(max(peak - width, self.slowest), peak + width, harmonics)

    def slip(self, omega: float) -> float:
        """By how many cycles the samples get ahead of `omega` or behind it, from first to last."""
        return abs(self.own.omega - omega) * self.span / (2 * math.pi)

    @cached_property
    def seen_twice(self) -> bool:
        """Whether some of the motion comes again after one own period, and not just a pause."""
        again = self._values[self._time > 2 * math.pi / self.own.omega - self.interval]
        return len(again) >= 3 and bool(np.ptp(again) > 0.15 * np.ptp(self._values))

    @property
    def wholes(self) -> list[float]:
        """The frequencies of one period, whose last sample stops short of the first or is it."""
        mean = self.span / (len(self._time) - 1)
        return [2 * math.pi / (self.span + end) for end in (self.interval, mean, 0)]

    def evidence_against(self, omega: float) -> float:
        """How much worse a series fits at `omega` than at the samples' own frequency."""
        own = self.own
        # Both get the same resolution in time. Otherwise a stroke with a pause would prefer a
        # period that cuts the pause short.
        same = math.ceil(own.harmonics * own.omega / omega)
        if self.seen_twice and own.omega < 1.9 * omega:
            same = own.harmonics
        return self._evidence(self._variances(omega, same + 1).min(), own)

    def as_one_period(self) -> float | None:
        """The frequency if the samples can be one whole cycle, and no part of a simpler one."""
        whole = min(map(self._trial, self.wholes))
        for few in range(1, min(whole.harmonics, 3)):
            slower = self._search(0.4 * whole.omega, 0.9 * whole.omega, few)
            worse = self._evidence(self._variances(whole.omega, few + 1).min(), slower) > CERTAIN
            if worse and slower.score < whole.score - LIKELY:
                return None
        simpler = self.own.harmonics <= 2 and self.own.score < whole.score - LIKELY
        return None if simpler or self.evidence_against(whole.omega) > LIKELY else whole.omega

    def _evidence(self, variance: float, rival: Trial) -> float:
        freedom = len(self._few[0]) - 2 * rival.harmonics - 2
        # Within one period nothing repeats, so the evidence is only in the stroke's smoothness.
        least = 1 if rival.omega * self.span > 3 * math.pi else 2
        ratio = variance / rival.variance
        matters = variance - rival.variance > 0.002**2 and ratio > least
        return freedom * math.log(ratio) if matters else 0.0

    def _peak(self) -> float:
        """The strongest frequency, from a periodogram of the samples on a fine, even grid."""
        step = max(self.interval / 4, self.span / 2**20)
        grid = np.bincount(np.rint(self._time / step).astype(int), self._values)
        size = 2 ** math.ceil(math.log2(4 * len(grid)))
        omega = 2 * np.pi * np.fft.rfftfreq(size, step)
        power = np.abs(np.fft.rfft(grid, size)) * (omega <= np.pi / self.interval)
        return max(float(omega[power.argmax()]), self.slowest)

    def _search(self, low: float, high: float, most: int | None = None) -> Trial:
        from scipy.optimize import minimize_scalar

        def refined(near: float) -> Trial:
            found = minimize_scalar(
                lambda shift: self._trial(near + shift * step, most).score,
                bounds=(-1 if near > low else 0, 1),
                options={"xatol": 1e-8},
            )
            return self._trial(near + float(found.x) * step, most)

        grid, step = np.linspace(low, high, 33, retstep=True)
        trials = [self._trial(omega, most) for omega in grid.tolist()]
        dips = [one for i, one in enumerate(trials) if one == min(trials[max(i - 1, 0) : i + 2])]
        return min(*dips, *(refined(dip.omega) for dip in sorted(dips)[:2]))

    def _trial(self, omega: float, most: int | None = None) -> Trial:
        count = len(self._few[0])
        if most is None:
            most = min(supported_harmonics(omega * self._few[0]), _HARMONICS, (count - 2) // 3)
        variances = self._variances(omega, most)
        scores = count * np.log(variances) + 2 * np.arange(len(variances)) * math.log(count)
        best = int(scores.argmin())
        return Trial(float(scores[best]), float(omega), best + 1, float(variances[best]))

    def _variances(self, omega: float, most: int) -> Array:
        """Of the misfit of the series with 1, 2, … harmonics, without bias."""
        time, values = self._few
        most = max(1, min(most, 4 * _HARMONICS, (len(time) - 2) // 2))
        misfits = misfits_by_order(omega * time, values, np.ones(len(time)), most)[1]
        return misfits[3::2] / (len(time) - np.arange(3, 2 * most + 2, 2)) + 1e-18
