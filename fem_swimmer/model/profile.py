"""A quantity that varies along the tail."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array

_SAMPLES = np.linspace(0, 1, 4097)
_STANDS_OUT = 1.5  # a step between samples that is this many times a neighbour may hide a jump
_LEAST_JUMP = 1e-6  # of the value. A smaller change between neighbouring floats is no jump


@dataclass(frozen=True)
class Profile:
    """Rows of (s, value), linear in between, where a repeated s is a jump.

    A profile made from a function evaluates that function. Its rows are samples of it.
    """

    rows: tuple[tuple[float, float], ...]
    function: Callable[[Array], Array] | None = field(default=None, repr=False)
    path: Path | None = field(default=None, compare=False)
    """The file that the rows were read from."""
    remarks: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """What the user should know of how they were read."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A lambda cannot go to another process, so there its samples stand for it."""
        function = self.function if can_be_pickled(self.function) else None
        return Profile, (self.rows, function, self.path, self.remarks)

    @classmethod
    def constant(cls, value: float) -> Profile:
        return cls(((0.0, value), (1.0, value)))

    @classmethod
    def from_function(cls, function: Callable[[Array], Array]) -> Profile:
        rows = list(zip(_SAMPLES.tolist(), function(_SAMPLES).tolist(), strict=True))
        for before, after in _find_jumps(function):
            rows = [row for row in rows if row[0] not in (before, after)]
            rows += [(after, value) for value in function(np.array([before, after])).tolist()]
        return cls(tuple(sorted(rows, key=lambda row: row[0])), function)

    @cached_property
    def _columns(self) -> Array:
        return np.array(self.rows).T.copy()

    def __call__(self, place: Array) -> Array:
        if self.function is not None:
            return self.function(place)
        return np.interp(place, self._columns[0], self._columns[1])

    @property
    def outdated(self) -> bool:
        """Whether the function has changed since it was sampled, with a variable that it uses."""
        last_at_its_place = np.diff(self._columns[0], append=2) > 0  # a jump has two rows
        places, values = self._columns[:, last_at_its_place]
        return not np.allclose(self(places), values, rtol=1e-9, atol=1e-9 * np.abs(values).max())

    @cached_property
    def range(self) -> tuple[float, float]:
        return float(self._columns[1].min()), float(self._columns[1].max())

    @property
    def uniform(self) -> float | None:
        """The value, if it is the same everywhere."""
        least, most = self.range
        return least if least == most else None

    @cached_property
    def mean(self) -> float:
        places, values = self._columns
        return float(np.diff(places) @ (values[1:] + values[:-1]) / 2)

    @property
    def shares_of_the_mean(self) -> Array:
        """The mean's derivative by each row's value."""
        return np.asarray(np.convolve(np.diff(self._columns[0]), [0.5, 0.5]))

    def to_rows(self, places: Array, slopes: Array) -> Array:
        """From derivatives by the values at some places, to those by each row's value."""
        knots = self._columns[0]
        places = places.ravel()
        slopes = slopes.ravel()
        row = np.clip(np.searchsorted(knots, places, "right") - 1, 0, len(knots) - 2)
        beyond = slopes * (places - knots[row]) / np.maximum(np.diff(knots)[row], 1e-300)
        to_row_before = np.bincount(row, slopes - beyond, len(knots))
        to_row_after = np.bincount(row + 1, beyond, len(knots))
        return to_row_before + to_row_after

    @cached_property
    def jumps(self) -> tuple[float, ...]:
        places, values = self._columns
        at = places[1:][(np.diff(places) == 0) & (np.diff(values) != 0)]
        return tuple(at[(at > 0) & (at < 1)].tolist())

    @cached_property
    def corners(self) -> tuple[float, ...]:
        """The jumps, and the places where only the slope may jump."""
        if self.function is not None or self.uniform is not None:
            return self.jumps
        return tuple(sorted({place for place, _ in self.rows if 0 < place < 1}))


UNIFORM = Profile.constant(1.0)


def can_be_pickled(function: Any) -> bool:
    try:
        pickle.dumps(function)
    except Exception:  # which error depends on what the function holds
        return False
    return True


def _find_jumps(function: Callable[[Array], Array]) -> list[tuple[float, float]]:
    """Pairs of neighbouring floats across which the function jumps, by bisection."""
    low, high = _SAMPLES[:-1], _SAMPLES[1:]
    steps = np.abs(np.diff(function(_SAMPLES)))
    around = np.pad(steps, 1, mode="reflect")
    suspect = steps > _STANDS_OUT * np.minimum(around[:-2], around[2:])
    low, high = low[suspect], high[suspect]
    if not low.size:
        return []
    for _ in range(64):
        middle = (low + high) / 2
        value = function(middle)
        left = np.abs(value - function(low)) > np.abs(function(high) - value)
        low, high = np.where(left, low, middle), np.where(left, middle, high)
    real = np.abs(function(high) - function(low)) > _LEAST_JUMP * np.abs(function(high))
    real &= (low > 0) & (high < 1)
    return list(zip(low[real].tolist(), high[real].tolist(), strict=True))
