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
_PEAK_WIDTH = 0.6  # how far from the strongest frequency to search, in cycles over all samples
_MOST_DIVISOR = 8  # the highest harmonic that the strongest frequency may be
_LEAST_GAIN = 0.01
"""The share of the variance that a slower fundamental must explain besides. Cycles that differ a
little from each other do not make one longer cycle."""
_NEARLY_TWICE = 1.9  # a frequency that is lower by this factor may have the samples' as a harmonic
_LEAST_MOTION = 0.15  # of the samples' range: less may be a pause
_LEAST_EXCESS = 0.002**2  # of the samples' variance: a misfit that is worse by less is no evidence


class Trial(NamedTuple):
    """The best Fourier series at one frequency."""

    score: float
    """Schwarz's criterion: lower is better."""
    omega: float
    harmonics: int
    variance: float
    """The variance of its misfit, over that of the samples."""


class Rhythm:
    """Samples in the order of time, of which no two are simultaneous."""

    def __init__(self, time: Array, values: Array) -> None:
        self._time = time - time[0]
        self._values = (values - values.mean()) / (values.std() or 1)
        self.span = float(self._time[-1])
        self.interval = float(np.median(np.diff(time)))
        # A period may outlast the samples by the last interval, and perhaps by some lost frames.
        self.covered = 2 * math.pi / (self.span + 1.5 * np.diff(time).max())
        """The lowest frequency whose period the samples cover."""
        lost = min(3.5 * self.interval, self.span / 3)
        self.slowest = min(self.covered, 2 * math.pi / (self.span + lost))
        """The lowest frequency that is sought."""
        # At random, since every n-th sample could alias the stroke.
        some = np.sort(np.random.default_rng(0).permutation(len(time))[:_SAMPLES])
        self._few = self._time[some], self._values[some]

    @cached_property
    def own(self) -> Trial:
        """The fundamental, which is the strongest frequency or a whole fraction of it."""
        low, high = self._about_the_peak()
        best = self._search(max(low, self.slowest), high)
        for k in range(2, _MOST_DIVISOR + 1):
            if best.variance > _LEAST_GAIN and high / k > self.slowest:
                slower = self._search(max(low / k, self.slowest), high / k)
                explains_more = slower.variance < best.variance - _LEAST_GAIN
                if explains_more and slower.score < best.score - CERTAIN:
                    best = slower
        return best

    def strongest(self, harmonics: int) -> Trial:
        """The best series of a few harmonics about the strongest frequency."""
        low, high = self._about_the_peak()
        return self._search(max(low, self.slowest), high, harmonics)

    def slip(self, omega: float) -> float:
        """By how many cycles the samples get ahead of `omega` or behind it, from first to last."""
        return abs(self.own.omega - omega) * self.span / (2 * math.pi)

    @cached_property
    def seen_twice(self) -> bool:
        """Whether some of the motion comes again after one own period, and not just a pause."""
        again = self._values[self._time > 2 * math.pi / self.own.omega - self.interval]
        return len(again) >= 3 and bool(np.ptp(again) > _LEAST_MOTION * np.ptp(self._values))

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
        harmonics = math.ceil(own.harmonics * own.omega / omega)
        if self.seen_twice and own.omega < _NEARLY_TWICE * omega:
            harmonics = own.harmonics
        return self._evidence(self._variances(omega, harmonics + 1).min(), own)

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
        """Twice the logarithm of the likelihood ratio of the rival to a fit of this variance."""
        freedom = len(self._few[0]) - 2 * rival.harmonics - 2
        # Within one period nothing repeats, so the evidence is only in the stroke's smoothness.
        least_ratio = 1 if rival.omega * self.span > 3 * math.pi else 2
        ratio = variance / rival.variance
        matters = variance - rival.variance > _LEAST_EXCESS and ratio > least_ratio
        return freedom * math.log(ratio) if matters else 0.0

    def _about_the_peak(self) -> tuple[float, float]:
        """Bounds on the strongest frequency, from a periodogram on a fine, even grid."""
        step = max(self.interval / 4, self.span / 2**20)
        grid = np.bincount(np.rint(self._time / step).astype(int), self._values)
        size = 2 ** math.ceil(math.log2(4 * len(grid)))
        omega = 2 * np.pi * np.fft.rfftfreq(size, step)
        power = np.abs(np.fft.rfft(grid, size)) * (omega <= np.pi / self.interval)
        peak = max(float(omega[power.argmax()]), self.slowest)
        width = _PEAK_WIDTH * 2 * math.pi / self.span
        return peak - width, peak + width

    def _search(self, low: float, high: float, most: int | None = None) -> Trial:
        """The best series between two frequencies, with at `most` so many harmonics."""
        from scipy.optimize import minimize_scalar

        def refined(near: float) -> Trial:
            minimum = minimize_scalar(
                lambda shift: self._trial(near + shift * step, most).score,
                bounds=(-1 if near > low else 0, 1),
                options={"xatol": 1e-8},
            )
            return self._trial(near + float(minimum.x) * step, most)

        grid, step = np.linspace(low, high, 33, retstep=True)
        trials = [self._trial(omega, most) for omega in grid.tolist()]
        dips = []
        for i, trial in enumerate(trials):
            if trial == min(trials[max(i - 1, 0) : i + 2]):  # among its neighbours
                dips.append(trial)
        deepest = sorted(dips)[:2]
        return min(dips + [refined(dip.omega) for dip in deepest])

    def _trial(self, omega: float, most: int | None = None) -> Trial:
        count = len(self._few[0])
        if most is None:
            most = min(supported_harmonics(omega * self._few[0]), _HARMONICS, (count - 2) // 3)
        variances = self._variances(omega, most)
        scores = count * np.log(variances) + 2 * np.arange(len(variances)) * math.log(count)
        best = int(scores.argmin())
        return Trial(float(scores[best]), float(omega), best + 1, float(variances[best]))

    def _variances(self, omega: float, most: int) -> Array:
        """The variance of the misfit of the series with 1, 2, … harmonics, without bias."""
        time, values = self._few
        most = max(1, min(most, 4 * _HARMONICS, (len(time) - 2) // 2))
        misfits = misfits_by_order(omega * time, values, np.ones(len(time)), most)[1]
        return misfits[3::2] / (len(time) - np.arange(3, 2 * most + 2, 2)) + 1e-18
