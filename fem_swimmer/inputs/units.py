"""Quantities such as "10 µm". The number is split off first, so that no text is ever evaluated."""

from __future__ import annotations

import math
import re
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ..errors import InputError

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
_FACTOR = r"(?:[^\W\d⁰¹²³⁴-⁹]+|[%°])(?:(?:\^|\*\*)?-[0-9]|(?:\^|\*\*)[0-9]|⁻?[¹²³])?"
_UNIT = re.compile(rf"(?:1? ?/ ?)?{_FACTOR}(?:(?: ?[*/·.] ?| ){_FACTOR}){{0,5}}")
ARBITRARY = r"a\.? ?u\.?"
"""Arbitrary units, which pint would take for astronomical ones, or for absorbance."""

# pint takes these for one radian per second or minute, but they count cycles.
_COUNTS = ("hertz", "beats_per_minute", "counts_per_second", "count", "becquerel")
_TURNS = ("turn", "revolutions_per_minute", "revolutions_per_second", "cycles_per_minute")


class _Angle(NamedTuple):
    """The powers to which a unit holds an angle, by the way in which it says so."""

    stated: float
    """Radians, degrees and turns, which pint converts."""
    turns: float
    """The part of `stated` that is in whole turns."""
    counts: float
    """Hertz and the like."""


def to_si(text: str, unit: str) -> float:
    """The number in `text`, converted to `unit`. A bare number already is in that unit."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-")[:200])
    if not match or match[2].startswith(","):
        example = f', or a number and a unit as in "2.5 {unit}"' if unit else ""
        raise InputError(f"{text!r} is not a number with a decimal point{example}")
    scale = factor(match[2], unit) if match[2] else 1.0
    value = float(match[1]) * scale
    return value if scale == 1 else float(f"{value:.15g}")  # so that "10 µm" is exactly 1e-5


@lru_cache(maxsize=256)
def factor(name: str, unit: str) -> float:
    """One `name`, in `unit`."""
    name = " ".join(name.split())
    if re.search(rf"\b[a-zµμ]?{ARBITRARY}(?![a-z])", name, re.IGNORECASE):
        raise InputError(f"{name!r} is in arbitrary units, which have no size of their own")
    if not _UNIT.fullmatch(name):
        raise InputError(f"{name!r} is not a unit (and arithmetic is not evaluated)")
    if re.search(r"\bgrads?\b", name, re.IGNORECASE):
        raise InputError(f"the unit {name!r} could be degrees or gradians. Write deg or gon.")
    given = _parse(_spelled(name), name)
    wanted = _parse(unit, unit)
    if _power(given, ("pixel",)) != _power(wanted, ("pixel",)):
        raise InputError(f"the unit {name!r} is in pixels, and a pixel has no size of its own")
    try:
        size = float(_registry().Quantity(1.0, given).m_as(wanted))
        double = float(_registry().Quantity(2.0, given).m_as(wanted))
    except Exception:
        size, double = math.nan, math.nan
    if not math.isclose(double, 2 * size):  # as for decibels, which are no multiple of anything
        expected = f"cannot be converted to {unit}" if unit else "is given for a pure number"
        raise InputError(f"the unit {name!r} {expected}")

    have, want = _angle(given), _angle(wanted)
    if have.stated + have.counts == want.stated + want.counts:
        return size * (2 * math.pi) ** (have.counts - want.counts)
    if _same_without_the_angle(have, want, size, wanted):
        return size
    advice = f"Give it in {unit}" if unit else "Give a bare number"
    if want.stated + want.counts:
        advice += ", or in a unit that says which, such as rad, °, cycle, Hz or rpm"
    raise InputError(f"the unit {name!r} could count cycles or radians here. {advice}.")


def in_si(name: str) -> str:
    """The SI unit of whatever the unit `name` measures."""
    base = _registry().Quantity(1.0, _parse(_spelled(name), name)).to_base_units().units
    return f"{base:D}"


def dimensions(unit: str) -> dict[str, float]:
    """The power of each base dimension, such as "[length]"."""
    return dict(_parse(unit, unit).dimensionality) if unit else {}


def _same_without_the_angle(have: _Angle, want: _Angle, size: float, wanted: Any) -> bool:
    """Whether a unit with an angle and one without may be equated, as SI does Hz or rad/s and 1/s.

    It does not for rpm. And whoever writes 1/min or % for an angle is hardly counting radians.
    """
    if not any(want):
        return not have.turns and not (have.stated and have.counts)
    if any(have) or want.turns:
        return False
    return not want.stated or (size >= 1 and _power(wanted, ("radian",)) == want.stated)


def _spelled(name: str) -> str:
    """The unit as pint takes it."""
    spaced = re.sub("^/", "1/", name.replace(".", " ").replace("·", " "))
    return re.sub(r"(?<![*^])-", "^-", spaced)


def _parse(spelled: str, name: str) -> Any:
    try:
        return _registry().parse_units(spelled.replace("%", "percent").replace("°", "degree"))
    except Exception:  # pint has many ways to say that it does not know a unit
        raise InputError(f"{name!r} is not a known unit") from None


def _angle(unit: Any) -> _Angle:
    root = _registry().get_root_units(unit)[1]
    return _Angle(_power(root, ("radian",)), _power(unit, _TURNS), _power(unit, _COUNTS))


def _power(unit: Any, names: tuple[str, ...]) -> float:
    """The power to which the unit holds any of those named, with or without a prefix."""
    _, parts = _registry().Quantity(1, unit).to_tuple()
    return sum(power for part, power in parts if part.endswith(names))


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    registry.define("@alias turn = rev = cyc = beat = stroke = period = wave = wavelength")
    registry.define("cycles_per_minute = turn / minute = cpm")
    if "bpm" not in registry:  # new in pint 0.26
        registry.define("beats_per_minute = 1 / minute = bpm")
    return registry
