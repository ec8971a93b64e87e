"""Reads two columns of numbers from a CSV file, as spreadsheets and instruments save them."""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Array
from . import units

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_BRACKETED = re.compile(r"(.*?)[(\[{](.*)[)\]}]")
_COMMENT = re.compile(r"\s*#(?![¡¿]?[A-ZÀ-Ý/0]+[!?]|N/?[ADV]\b)")  # not a spreadsheet's #DIV/0!
_NO_UNIT = ("", "-", "1")


class Column(NamedTuple):
    names: tuple[str, ...]
    """What its header may be, in lower case and with spaces for underscores."""
    unit: str
    label: str | int = ""
    """The header or the number that the case gives for it."""
    size: float | None = None
    """What 1 in it is in SI, if the case says so."""


class Table(NamedTuple):
    path: Path | None
    values: Array
    """One row for each line of data, in SI."""
    lines: list[int]
    has_unit: list[bool]
    remarks: tuple[str, ...] = ()
    """What the user should know of how it was read."""

    def take(self, rows: Array) -> Table:
        return self._replace(values=self.values[rows], lines=[self.lines[i] for i in rows])

    def place(self, row: int) -> str:
        return f"{'line' if self.path else 'row'} {self.lines[row]}"

    def refusal(self, cause: str, row: int | None = None) -> InputError:
        parts = self.path, None if row is None else self.place(row), cause
        return InputError(": ".join(str(part) for part in parts if part))


class _Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool

    @property
    def filled(self) -> list[int]:
        return [i for i, cell in enumerate(self.cells) if cell]

    @property
    def numbers(self) -> int:
        return 0 if self.comment else sum(bool(_NUMBER.fullmatch(cell)) for cell in self.cells)


def parse_table(text: str, path: Path | None, columns: tuple[Column, Column], gaps: bool) -> Table:
    """Columns are found by their header. With just two of them, they may have any or none."""
    lines = text.replace("−", "-").split("\n")
    try:
        rows = _split(lines, _separator(lines))
        header, unit_row, data = _sections(rows, columns)
        indices = _locate(header, data[0], columns)
        factors = [
            _factor(header, unit_row, index, column)
            for index, column in zip(indices, columns, strict=True)
        ]
        values = _numbers(data, indices, header or data[0])
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    values *= [factor or 1.0 for factor in factors]
    return Table(
        path, values, [row.line for row in data], [factor is not None for factor in factors]
    )


def _split(lines: list[str], separator: str) -> list[_Row]:
    rows = []
    for number, line in enumerate(lines, start=1):
        comment = bool(_COMMENT.match(line))
        line = line.lstrip("# " if comment else " ")
        if separator == " ":  # a unit in brackets belongs to the word before it
            cells = re.findall(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', line)
        else:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        cells = [cell.strip().strip("\"'").strip() for cell in cells]
        if any(cells):
            rows.append(_Row(number, cells, comment))
    return rows


def _separator(lines: list[str]) -> str:
    """The one that gives the most rows of numbers. A comma may be a decimal mark, so it is late."""
    sample = [line for line in lines if line.strip()][:300]

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in _split(sample, separator) if row.numbers >= 2]
        return len(rows), sum(row.numbers == len(row.filled) for row in rows)

    return max("\t;|, ", key=score)


def _sections(
    rows: list[_Row], columns: tuple[Column, Column]
) -> tuple[_Row | None, _Row | None, list[_Row]]:
    """The header, a row of units under it, and the data. Anything above them is a title."""
    named = (i for i, row in enumerate(rows[:300]) if all(_matches(row, c) for c in columns))
    after = next(named, -1) + 1
    start = next((i for i in range(after, len(rows)) if rows[i].numbers >= 2), None)
    if start is None:
        wanted = " and ".join(column.names[0] for column in columns)
        raise InputError(f"no rows of numbers found. It needs two columns: {wanted}.")
    while start > after and _is_damaged_data(rows[start - 1]):
        start -= 1  # to be reported as such
    above = [row for row in rows[max(after - 1, 0) : start] if len(row.filled) >= 2]
    if after:
        above = above[:1] + [row for row in above[1:] if not row.comment]
    if not after:
        above = above[-2:] if above and _is_unit_row(above[-1], columns) else above[-1:]
    data = [row for row in rows[start:] if not row.comment]
    return (above[0] if above else None), (above[-1] if len(above) > 1 else None), data


def _is_damaged_data(row: _Row) -> bool:
    """One number among its cells, and no row of units such as "-,1"."""
    return row.numbers == 1 and len(row.cells) >= 2 and set(row.cells) - {""} != {"-", "1"}


def _is_unit_row(row: _Row, columns: tuple[Column, Column]) -> bool:
    cells = [row.cells[i].strip("()[]").lower() for i in row.filled]
    with suppress(InputError, ValueError):
        return all(units.factor(cell, c.unit) for cell, c in zip(cells, columns, strict=True))
    return False


def _name_and_unit(cell: str, column: Column) -> tuple[str, str]:
    """Splits "Time (ms)", "time [ms]", "time / ms", "time in ms" and "time_ms"."""
    cell = " ".join(cell.lower().replace("_", " ").split())
    if match := _BRACKETED.fullmatch(cell):
        return match[1].strip(), match[2].removeprefix("in ").strip()
    match = re.fullmatch(r"(.+?)(?: in | ?[/,] ?| )([^ /,]+)", cell)
    if match and cell not in column.names:
        if match[1] in column.names and column.unit:
            return match[1], match[2]
        with suppress(InputError):
            if units.factor(match[2], column.unit):
                return match[1], match[2]
    return cell, ""


def _matches(row: _Row, column: Column) -> list[int]:
    if row.numbers:
        return []
    return [i for i in row.filled if _name_and_unit(row.cells[i], column)[0] in column.names]


def _locate(header: _Row | None, first: _Row, columns: tuple[Column, Column]) -> list[int]:
    found = [_matches(header, column) if header else [] for column in columns]
    if all(len(indices) == 1 for indices in found) and found[0] != found[1]:
        return [indices[0] for indices in found]
    if len(first.filled) == 2 and all(len(indices) <= 1 for indices in found):
        swapped = found[0] == first.filled[1:] or found[1] == first.filled[:1]
        return first.filled[::-1] if swapped else first.filled
    wanted = " and ".join(repr(column.names[0]) for column in columns)
    raise InputError(
        f"line {(header or first).line}: it is not clear which of the {len(first.filled)} columns "
        f"to use. Name exactly one each {wanted}. With decimal commas, separate with semicolons."
    )


def _factor(header: _Row | None, unit_row: _Row | None, index: int, column: Column) -> float | None:
    """What converts the column to SI, or None if it states no unit."""
    row, unit = header, ""
    if header and index < len(header.cells):
        unit = _name_and_unit(header.cells[index], column)[1]
    if unit_row and index < len(unit_row.cells) and not unit:
        row, unit = unit_row, unit_row.cells[index].strip("()[]").lower()
    if row is None or unit in _NO_UNIT:
        return None
    try:
        return units.factor(unit, column.unit)
    except InputError as error:
        cause = error if column.unit else f"it is relative, so it takes no unit such as {unit!r}"
        raise InputError(f"line {row.line}, column {column.names[0]!r}: {cause}") from None


def _numbers(data: list[_Row], indices: list[int], widest: _Row) -> Array:
    width = max(len(widest.cells), max(indices) + 1)
    cells: list[tuple[int, str]] = []
    for row in data:
        if any(_NUMBER.fullmatch(cell) for cell in row.cells[width:]):
            raise InputError(
                f"line {row.line}: there are more numbers than columns. With decimal commas, "
                "separate the columns with semicolons or tabs."
            )
        cells += [(row.line, row.cells[i] if i < len(row.cells) else "") for i in indices]
    for line, cell in cells:
        if not _NUMBER.fullmatch(cell):
            raise InputError(f"line {line}: {repr(cell) if cell else 'an empty cell'} is no number")
    commas = [(line, cell) for line, cell in cells if "," in cell]
    points = any("." in cell for _, cell in cells)
    if commas and (points or all(_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        raise InputError(
            f"line {commas[0][0]}: the comma in {commas[0][1]!r} is ambiguous: it could mark "
            "decimals or thousands. Use one decimal mark throughout, and no thousands separator."
        )
    values = np.array([float(cell.replace(",", ".")) for _, cell in cells])
    if not np.isfinite(values).all():
        line, cell = cells[int(np.argmin(np.isfinite(values)))]
        raise InputError(f"line {line}: {cell!r} is too large")
    return values.reshape(-1, 2)
