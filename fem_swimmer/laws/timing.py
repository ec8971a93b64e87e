"""How a law depends on the time."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Protocol

import numpy as np

from ..arrays import Array
from .expressions import Program


class Sampled(Protocol):
    """A law that can be sampled, as a `Material` can."""

    def probe(self, period: int) -> Array: ...
    def through(self, period: int) -> Array: ...


_LONGEST_RHYTHM = 64  # periods
_LATER_PERIODS = (1, 7, 1000, 10**6)  # the latest show even a slow drift
_IN_STEP = 1e-9  # turns that a wave may slip in a period and still count as repeating
_NEVER = 1e9  # periods, which no run reaches


def repeats(material: Sampled, periods: list[int]) -> bool:
    """Whether the law repeats with the stroke, to the rounding error of the phase."""
    first = material.probe(0)
    size = np.minimum(np.nanmax(np.abs(first), axis=1, keepdims=True, initial=0), 1)
    size = np.where(size > 0, size, 1)
    for n in _LATER_PERIODS:  # the phase's rounding error grows with n
        probe = material.probe(n) / size
        if not np.allclose(probe, first / size, 1e-10 * (10 + n), 1e-12 * n, equal_nan=True):
            return False
    later = periods[1:]
    if not later:
        return True
    first = material.through(0)
    noise = 1e-6 * np.abs(first).max(axis=1, keepdims=True)
    return all(np.all(np.abs(material.through(n) - first) <= noise) for n in later)


def spectrum(material: Sampled, periods: list[int]) -> Array:
    """For each harmonic, the largest that it is against the others, in any term and period."""
    shares = []
    for period in periods:
        sizes = np.abs(np.fft.rfft(material.through(period)))
        largest = np.maximum(sizes.max(axis=1, keepdims=True), 1e-300)
        shares.append(np.max(sizes / largest, axis=0))
    return np.max(shares, axis=0)


def telling_periods(program: Program, omega: float, length: float) -> list[int]:
    """The first period, and those in which a function of a straight line in time does a new thing.

    They are read from the formula, since sampling would miss a short pulse in a late period.
    """
    setting = {"omega": omega, "length": length}
    ends = {"place": np.array([[0], [0.5], [1]]), "phase": np.array([0, 2 * np.pi])}
    values = program.evaluate(defaultdict(float, {**setting, **ends}))
    degrees = program.degrees(["phase"])
    periods = {0}
    for step, degree in zip(program.steps, degrees, strict=True):
        lines = [values[i] for i in step.operands if degrees[i] == 1]
        if degree <= 1 or not lines:
            continue
        if len(step.operands) == 2:  # as in a comparison
            lines.append(values[step.operands[0]] - values[step.operands[1]])
        for start, end in np.concatenate([np.broadcast_to(x, (3, 2)) for x in lines]).tolist():
            if not math.isfinite(start + end) or start == end:
                continue
            if step.kind in ("Sin", "Cos", "Tan"):
                slip = abs(math.remainder((end - start) / math.tau, 1))
                if slip > _IN_STEP:
                    periods.update(range(min(math.ceil(1 / slip), _LONGEST_RHYTHM)))
            else:
                crossing = start / (start - end)  # when the line passes zero, in periods
                if 0 < crossing < _NEVER:
                    periods.add(math.floor(crossing))
    return sorted(periods)
