"""What a search may change. Each key takes some coordinates of a box from 0 to 1."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError, blame
from ...inputs.values import Kind, Number
from ...model.profile import Profile
from ...model.stroke import MOST_HARMONICS
from ...results.summary import Row
from ..family import HARMONICS, PROFILES

MOST_KNOTS = 1000
_DECADES_TO_ZERO = 9  # below 1, or below a narrower range: in SI that reaches a nanometre
_RESOLUTION = 1e-12  # of a coordinate, against its size: a shorter length is lost in round-off
_FARTHEST_ZERO = 1e8  # from the lower bound: beyond it, a value of 1 keeps under eight digits
_DRAWN_KNOTS = 4  # of a random profile, since rougher ones all behave much like their mean


@dataclass(frozen=True)
class Variable:
    """A key that takes a number. It is logarithmic if its bounds are decades apart."""

    key: str
    low: float
    high: float
    size: int = 1

    @property
    def bounds(self) -> list[float]:
        """The bounds as the user gives them."""
        return [self.low, self.high]

    def value(self, unit: Array) -> Any:
        """The key's value at these coordinates."""
        return self._number(float(unit[0]))

    def unit(self, value: Any) -> Array:
        """The coordinates that come nearest to a value of the key."""
        value = np.clip(np.atleast_1d(value), self.low, self.high)
        if self.logarithmic:
            return np.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def drawn(self, random: Any) -> Array:
        """Coordinates to start from."""
        return random.random(1)

    def columns(self, value: Any) -> Row:
        """The value as cells of a table."""
        return {self.key: value}

    def length(self, unit: Array) -> float:
        """The change of the coordinates that changes the value by about its own size."""
        if self.logarithmic:
            return math.log(10) / math.log(self.high / self.low)
        size = float(np.abs(unit - self.zero).max())
        if size <= _RESOLUTION * abs(self.zero):  # zero has no size, so take 1
            size = max(1 / (self.high - self.low), _RESOLUTION * abs(self.zero))
        return min(size, 1.0)

    def decades(self, unit: Array) -> Array:
        """The coordinates of this value at every order of magnitude, and with either sign."""
        if self.logarithmic:
            count = math.ceil(1 / self.length(unit))
            points = unit + self.length(unit) * np.arange(-count, count + 1)[:, None]
        else:
            shape = unit - self.zero if (unit != self.zero).any() else np.ones(self.size)
            count = _DECADES_TO_ZERO + max(0, math.ceil(math.log10(self.high - self.low)))
            shifts = np.outer(np.logspace(0, -count, count + 1), shape / np.abs(shape).max())
            points = self.zero + np.vstack([shifts, -shifts])
        return np.unique(np.clip(points, 0, 1), axis=0)

    @property
    def too_wide(self) -> bool:
        """Whether round-off in the coordinates blurs the small values."""
        return self.zero * (self.high - self.low) > _FARTHEST_ZERO

    @property
    def zero(self) -> float:
        """The coordinate of the value zero, on a linear scale."""
        return -self.low / (self.high - self.low)

    @property
    def logarithmic(self) -> bool:
        return 0 < 10 * self.low <= self.high

    def _number(self, u: float) -> float:
        low, high = self.low, self.high
        if not 0 < u < 1:
            return high if u >= 1 else low
        return low * (high / low) ** u if self.logarithmic else low + u * (high - low)


class Knots(Variable):
    """A profile, by its values at evenly spaced places."""

    @property
    def bounds(self) -> list[float]:
        return [self.low, self.high, self.size]

    @property
    def places(self) -> Array:
        return np.linspace(0, 1, self.size)

    def value(self, unit: Array) -> list[list[float]]:
        pairs = zip(self.places.tolist(), unit.tolist(), strict=True)
        return [[place, self._number(u)] for place, u in pairs]

    def rates(self, unit: Array) -> Array:
        """The derivative of each knot's value by its coordinate."""
        if self.logarithmic:
            return np.array(self.value(unit))[:, 1] * math.log(self.high / self.low)
        return np.full(self.size, self.high - self.low)

    def unit(self, value: Profile) -> Array:
        return super().unit(value(self.places))

    def drawn(self, random: Any) -> Array:
        return np.interp(self.places, np.linspace(0, 1, _DRAWN_KNOTS), random.random(_DRAWN_KNOTS))

    def columns(self, value: Any) -> Row:
        return {f"{self.key}[{i}]": row[1] for i, row in enumerate(value)}


class Harmonics(Variable):
    """Harmonics from the second on. Two coordinates cover the disc of each complex amplitude.

    An amplitude and a phase would trap the search at zero amplitude, where the phase has no slope.
    """

    @property
    def bounds(self) -> list[float]:
        return [self.low, self.high, self.size // 2 + 1]

    @property
    def zero(self) -> float:
        return 0.5

    def value(self, unit: Array) -> list[list[float]]:
        rows = []
        for m, (x, y) in enumerate((2 * unit - 1).reshape(-1, 2).tolist(), start=2):
            # This maps the square onto the unit disc, and `unit` inverts it.
            z = complex(x * math.sqrt(1 - y * y / 2), y * math.sqrt(1 - x * x / 2))
            rows.append([m, self.high * min(abs(z), 1.0), cmath.phase(z)])
        return rows

    def unit(self, value: Sequence[Sequence[float]]) -> Array:
        z = np.zeros(self.size // 2, complex)
        for m, amplitude, phase in value:
            if 2 <= m < len(z) + 2:
                z[int(m) - 2] += cmath.rect(amplitude, phase)
        disc = (z / np.maximum(np.abs(z), self.high)).view(float).reshape(-1, 2)
        middle, side = 2 + disc**2 - disc[:, ::-1] ** 2, math.sqrt(8) * disc
        return 0.5 + (np.sqrt(abs(middle + side)) - np.sqrt(abs(middle - side))).ravel() / 4

    def drawn(self, random: Any) -> Array:
        """Higher harmonics start smaller, or together they would fold the arm up."""
        return 0.5 + (random.random(self.size) - 0.5) / (2 + np.arange(self.size) // 2)

    def columns(self, value: Any) -> Row:
        cells = {}
        for i, (_, amplitude, phase) in enumerate(value):
            cells[f"{self.key}[{i}].amplitude"] = amplitude
            cells[f"{self.key}[{i}].phase"] = phase
        return cells


def variable(key: str, kind: Kind, given: Any) -> Variable:
    """A key's variable, from LOW and HIGH, with a count for a profile or the harmonics."""
    if key in PROFILES:
        number = Number() if key == "activation.profile" else Number(above=0)
        low, high = _bounds(number, given, "LOW:HIGH:KNOTS")
        with blame("KNOTS"):
            knots = Number(at_least=2, at_most=MOST_KNOTS, whole=True)([*given][2])
        return Knots(key, low, high, int(knots))
    if key == HARMONICS:
        low, high = _bounds(Number(getattr(kind, "amplitude_unit", "")), given, "0:HIGH:HARMONICS")
        if low not in (0, -high):
            raise InputError(f"the amplitudes run from 0 to HIGH at any phase, not from {low:g}")
        with blame("HARMONICS"):
            count = Number(at_least=2, at_most=MOST_HARMONICS, whole=True)([*given][2])
        return Harmonics(key, 0.0, high, 2 * int(count - 1))
    if not isinstance(kind, Number) or kind.whole:
        raise InputError(
            "only a real number, a profile or the harmonics can be optimised. Sweep this one."
        )
    return Variable(key, *_bounds(kind, given, "LOW:HIGH"))


def _bounds(kind: Number, given: Any, form: str) -> tuple[float, float]:
    sized = hasattr(given, "__len__") and not isinstance(given, str)
    if not sized or len(given) != 1 + form.count(":"):
        raise InputError(f"expected the bounds {form}, not {given!r}")
    low, high = map(kind, [*given][:2])
    if not low < high:
        raise InputError(f"the lower bound, {low:g}, must be less than the upper, {high:g}")
    if not np.isfinite([high - low, high / low if low > 0 else 1]).all():
        raise InputError(f"the bounds {low:g} and {high:g} are too far apart")
    return low, high


class Box:
    """All the variables, with their coordinates one after another."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        ends = np.cumsum([one.size for one in variables]).tolist()
        pairs = zip(variables, ends, strict=True)
        self.parts = {one: slice(end - one.size, end) for one, end in pairs}
        self.size: int = ends[-1]
        self.plain = all(type(one) is Variable for one in variables)
        """Whether every key takes a number. With a profile or the harmonics, it is a design."""

    def point(self, unit: Array) -> list[Any]:
        return [one.value(unit[part]) for one, part in self.parts.items()]

    def lengths(self, unit: Array) -> Array:
        """The `Variable.length` of each coordinate."""
        lengths = [one.length(unit[part]) for one, part in self.parts.items()]
        return np.repeat(lengths, [one.size for one in self.parts])

    def columns(self, unit: Array) -> Row:
        cells: Row = {}
        for varied, value in zip(self.parts, self.point(unit), strict=True):
            cells |= varied.columns(value)
        return cells
