"""Quantities such as "10 µm". The number is split off first, so that no text is ever evaluated."""

from __future__ import annotations

import math
import re
from functools import cache, lru_cache
from typing import Any

from ..errors import InputError

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_QUANTITY = re.compile(rf"({NUMBER})\s*(.*)", re.DOTALL)
_FACTOR = r"(?:[^\W\d⁰¹²³⁴-⁹]+|[%°])(?:(?:\^|\*\*)-?[0-9]|⁻?[¹²³])?"
_UNIT = re.compile(rf"(?:1?/ ?)?{_FACTOR}(?:(?: ?[*/·.] ?| ){_FACTOR}){{0,5}}")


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
    if not _UNIT.fullmatch(name):
        raise InputError(f"{name!r} is not a unit (and arithmetic is not evaluated)")
    spelled = re.sub("^/", "1/", name.replace(".", " ").replace("·", " "))
    try:
        given = _registry().parse_units(spelled.replace("%", "percent").replace("°", "degree"))
    except Exception:  # pint has many ways to say that it does not know a unit
        raise InputError(f"{name!r} is not a known unit") from None
    try:
        size, double = (float(_registry().Quantity(x, given).m_as(unit)) for x in (1.0, 2.0))
    except Exception:
        size, double = math.nan, math.nan
    if not math.isclose(double, 2 * size):  # as for decibels, which are no multiple of anything
        expected = f"cannot be converted to {unit}" if unit else "is given for a pure number"
        raise InputError(f"the unit {name!r} {expected}")
    # pint takes a hertz for one radian per second, but it means one cycle.
    return size * 2 * math.pi if unit == "rad/s" and "hertz" in str(given) else size


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
