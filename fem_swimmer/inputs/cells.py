"""Cuts a text into rows of cells, and reads the numbers in them."""

from __future__ import annotations

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError

# The words that are surely units wherever they stand, by the SI unit of what they measure.
UNIT_WORDS = {
    "s": r"[mµμun]?s|[mµμu]?secs?|(?:milli|micro|nano)?seconds?|millis|min|minutes?|hours?|frames?",
    "m": r"[mµμunc]?m|microns?|(?:milli|micro|nano|centi)?met(?:er|re)s?|px|pixels?",
    "rad": r"°|deg|degrees?|m?rad|radians?|cycles?|turns?",
    "": r"%|percent|pct",
}
_UNIT = "|".join(UNIT_WORDS.values())
_DIGITS = r"[+-]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"({_DIGITS})\s?({_UNIT})?", re.IGNORECASE)
_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)")
_WORD = re.compile(
    rf'"[^"]*"|{_DIGITS} (?:{_UNIT})(?!\S)|\S+(?: +[(\[{{][^)\]}}]*[)\]}}])*', re.IGNORECASE
)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
# Not a spreadsheet's #DIV/0!, and not the header of a column of percentages.
_COMMENT = re.compile(r"\s*(?:#(?![¡¿]?[A-ZÀ-Ý/0]+[!?]|N/?[ADV]\b)#*|%+(?![,;])|//) *")
_MISSING = re.compile(r"|[+-]?nan|#?n/?[adv]|<na>|null|none|missing|-+|\?", re.IGNORECASE)
# Typographers' signs and spaces, and the full-width forms of East Asian keyboards.
_PLAIN = str.maketrans("−º\u00a0\u202f", "-°  ") | {0xFEE0 + code: code for code in range(33, 127)}
_SAMPLE = 150  # the lines at each end of a text, on which the separators are tried


class Row(NamedTuple):
    line: int
    text: str
    """Without the mark of a comment."""
    cells: list[str]
    comment: bool
    numbers: int

    @property
    def filled(self) -> list[int]:
        return [i for i, cell in enumerate(self.cells) if cell]

    @property
    def data(self) -> bool:
        return self.numbers >= 2 and not self.comment


def rows_of(text: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and their separator."""
    lines = text.translate(_PLAIN).split("\n")
    filled = [line for line in lines if line.strip()]
    sample = filled[:_SAMPLE] + filled[_SAMPLE:][-_SAMPLE:]

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in _rows(sample, separator) if row.data]
        return len(rows), sum(row.numbers == len(row.filled) for row in rows)

    separator = max("\t;|, ", key=score)  # a comma may be a decimal mark, so it is late
    return _rows(lines, separator), separator


def split(text: str, separator: str) -> list[str]:
    if separator == " ":  # a unit belongs to the word or the number before it
        cells = _WORD.findall(text)
    else:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().strip("\"'").strip() for cell in cells]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def numbers_in(cells: Sequence[tuple[int, str]], gaps: bool) -> tuple[Array, list[str]]:
    """The number and the unit in each cell, which comes with its line."""
    parts = []  # the digits, the unit, and a clock's hours and minutes in seconds
    for line, cell in cells:
        if match := _NUMBER.fullmatch(cell):
            parts.append((match[1].lower().replace("d", "e"), match[2] or "", 0))
        elif match := _CLOCK.fullmatch(cell):
            parts.append((match[3], "s", 3600 * int(match[1]) + 60 * int(match[2])))
        elif gaps and is_missing(cell):
            parts.append(("nan", "", 0))
        else:
            raise InputError(f"line {line}: {repr(cell) if cell else 'an empty cell'} is no number")
    commas = [i for i, (digits, *_) in enumerate(parts) if "," in digits]
    points = any("." in digits for digits, *_ in parts)
    if commas and (points or all(_THOUSANDS.fullmatch(parts[i][0]) for i in commas)):
        line, cell = cells[commas[0]]
        raise InputError(
            f"line {line}: the comma in {cell!r} is ambiguous: it could mark decimals or "
            "thousands. Use one decimal mark throughout, and no thousands separator."
        )
    values = np.array([clock + float(digits.replace(",", ".")) for digits, _, clock in parts])
    if np.isinf(values).any():
        line, cell = cells[int(np.isinf(values).argmax())]
        raise InputError(f"line {line}: {cell!r} is too large")
    return values, [unit for _, unit, _ in parts]


def _rows(lines: list[str], separator: str) -> list[Row]:
    rows = []
    for number, line in enumerate(lines, start=1):
        mark = _COMMENT.match(line)
        text = line[mark.end() :] if mark else line.lstrip(" ")
        cells = split(text, separator)
        if any(cells):
            rows.append(Row(number, text, cells, bool(mark), sum(map(is_number, cells))))
    return rows
