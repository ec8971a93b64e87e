"""What the label of a column says: a name, and perhaps a unit."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError
from . import units
from .cells import UNIT_WORDS

NO_UNIT = ("", "-", "1")
_RELATIVE = ("a.u.", "a.u", "au", "arb. units", "rel.", "relative", "dimensionless", "normalized")
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_COUNTERS = re.compile(
    r"(?:frame|slice|image|sample|index)s?(?:[ .-]?(?:n[or°]?|num(?:ber)?|index|idx?|count|#)\.?)?"
)
_SCALE = re.compile(r"(?<![a-z])[x×*/] ?10+\b|\b10(?:\^|\*\*|⁻)|\b1e[+-]?[0-9]")
_MECHANICAL = r"[fpnµμumkg]?(?:pa|n)(?:[ /*·.].*)?"
# Words that leave the quantity what it is. "Tail length" is another one than "length".
_QUALIFIERS = re.compile(
    r"\b(?:mean|average|avg|measured|elapsed|smoothed|filtered|raw|rel|normali[sz]ed)\b"
)
EXACT, QUALIFIED, DOUBTFUL = 3, 2, 1  # how surely a label names a column


class Column(NamedTuple):
    names: tuple[str, ...]
    """What its header may be, in lower case and with spaces for underscores."""
    unit: str
    label: str | int = ""
    """The header or the number that the case gives for it."""
    size: float | None = None
    """What 1 in it is in SI, if the case says so."""
    unlike: tuple[str, ...] = ()
    """Headers which suggest that the file is meant for another key."""
    raw: bool = False
    """Whether it may be in pixels or frames, and is not SI unless it has a unit."""


@lru_cache(maxsize=4096)
def name_and_unit(label: str, column: Column) -> tuple[str, str]:
    """Splits "Time (ms)", "time [ms]", "time / ms", "time in ms", "time_ms" and "timeMs"."""
    text = _plain(label)
    if scale := _SCALE.search(text):  # to be refused, like a unit that is not known
        return " ".join(_BRACKETS.sub(" ", text[: scale.start()]).strip("([{ ").split()), text
    if inside := [part.strip().removeprefix("in ") for part in _BRACKETS.findall(text)]:
        unit = next((part for part in inside if is_unit(part, column)), None)
        if unit is None:  # "length (mean) in mm", or else a unit that is to be refused
            name, unit = name_and_unit(_BRACKETS.sub(" ", text), column)
            return name, unit or inside[-1]
        return _without(_BRACKETS, text), unit
    if text in column.names:
        return text, ""
    if re.fullmatch(UNIT_WORDS[column.unit], text):
        return "", text
    for spelled in (text, _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Zµ])|\.", " ", label))):
        match = re.fullmatch(r"(.+?)(?: in | ?[/,:] ?| )([^ /,:]+)", spelled)
        if match and is_unit(match[2], column):
            return match[1], match[2]
        if spelled in column.names:
            return spelled, ""
    unit_words = UNIT_WORDS[column.unit] if column.unit else _MECHANICAL
    for name in column.names:  # "timems", and "stiffness in N/m"
        match = re.fullmatch(rf"{name}(?: in |[ /,-]*)({unit_words})", text)
        if match and len(name) > 1:
            return name, match[1]
    if column.unit == "s" and _COUNTERS.fullmatch(text):
        return text, "frame"
    match = re.fullmatch(r"(.+?)(?: in | ?[/,] ?| )([^ /,]+)", text)
    if match and match[1] in column.names and column.unit and not _QUALIFIERS.fullmatch(match[2]):
        return match[1], match[2]
    return text, ""


def likeness(label: str, column: Column) -> int:
    """How surely the label names the column. Zero if it does not."""
    name, unit = name_and_unit(label, column)
    if column.label:
        wanted = _plain(str(column.label))
        if wanted == _plain(label):
            return EXACT
        return QUALIFIED if wanted == name else 0
    asides = [part for part in _BRACKETS.findall(_plain(label)) if unit not in part]
    if any(part not in column.names and not _QUALIFIERS.fullmatch(part) for part in asides):
        return 0  # "length (tail) [µm]"
    if name in column.names:
        known = unit in NO_UNIT or is_unit(unit, column) or _BRACKETS.search(label)
        return EXACT if known else DOUBTFUL
    return QUALIFIED if _without(_QUALIFIERS, name) in column.names else 0


def is_unit(text: str, column: Column) -> bool:
    """Whether it is a unit of the column's quantity, be it one of no known size."""
    words = UNIT_WORDS[column.unit] + (f"|{units.ARBITRARY}" if column.unit else "")
    try:
        return bool(re.fullmatch(words, text.lower()) or size_of(text, column))
    except InputError:
        return False


def size_of(unit: str, column: Column) -> float | None:
    """One of the unit in SI, or None for no unit. A header's letter case means nothing."""
    unit = unit.lower()
    if unit in NO_UNIT or (unit in _RELATIVE and not column.unit):
        return None
    if re.fullmatch("frames?", unit):
        raise InputError("it counts frames, and a frame has no duration of its own")
    if not column.unit and not re.fullmatch(UNIT_WORDS[""], unit):
        raise InputError(f"it is relative, so it takes no unit such as {unit!r}")
    return units.factor(unit.replace("å", "Å").replace("pct", "%"), column.unit)


def mentioned_unit(text: str, column: Column) -> str | None:
    """A unit other than SI that the text speaks of, as in "lengths in mm" but not "a 3 mm bead"."""
    if not column.unit:
        match = re.search(rf"(?:^\s*|\bin )({UNIT_WORDS['']})(?!\s*[0-9])", text.lower())
        return match[1] if match else None
    if column.unit == "s" and re.search(r"(?:\bin|\bunits?\s*[:=,;]?)\s*min\b", text.lower()):
        return "min"
    word = rf"(?<![^\W_])(?<![0-9] )(?!(?<=/)p)({UNIT_WORDS[column.unit]})(?![^\W_]|/)"
    for match in re.finditer(rf"{word}(?![)\]]?[\s:=,;\"]+[+-]?\.?[0-9])", text.lower()):
        # These have other meanings, or are SI.
        if not re.fullmatch(r"s|m|sec.*|met.*|rad.*|us|min|frames?|cycles?|turns?|%", match[1]):
            return match[1]
    return None


def _without(pattern: re.Pattern[str], text: str) -> str:
    return " ".join(pattern.sub(" ", text).split())


def _plain(label: str) -> str:
    return " ".join(label.lower().replace("_", " ").split())
