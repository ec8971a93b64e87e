"""Films in text files: a row for each point, or a row for each frame."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..cells import Row, is_missing, is_number, numbers_in, split
from ..headers import MissingColumns, label_at
from ..labels import Column, likeness, name_and_unit
from ..sheets import Sheet
from ..sources import chosen
from ..tables import Table, parse_table, stated_size
from ..text import read_text
from .arrays import lines_of, names_a_clock, points_of
from .film import FRAME, LEAST_POINTS, MOST_BYTES, SLICE, TIME, Film, X, Y, lines_by_time, scaled

_ARC_LENGTH = Column(("arc length", "arclength", "arc-length", "s"), "m", raw=True)
_ANGLE = Column(("angle", "tangent angle", "theta", "psi", "θ", "ψ"), "rad", raw=True)
_SAME_UNIT = 0.2
"""How far the points' spacing may be from that of the arc lengths above them, in one unit."""
_NO_CHANCE = 9
"""So many numbers of a point do not rise from column to column by chance."""


class _Matrix(NamedTuple):
    values: Array
    labels: list[str]
    """What is written above the numbers and in their corner."""

    def size(self, column: Column) -> float | None:
        """What 1 of a quantity is in SI, if the case or a label says."""
        if column.size:
            return column.size
        labels = [label for label in self.labels if likeness(label, column)]
        units = {name_and_unit(label, column)[1] for label in labels} - {""}
        sizes = {stated_size(unit, column) for unit in units}
        if len(sizes) > 1:
            raise InputError(f"the {column.names[0]} could be in {' or in '.join(sorted(units))}")
        return sizes.pop() if sizes else None


def read_one(path: Path, fields: Mapping[str, Any]) -> Film:
    """The film in a table of points, or else in a matrix of tangent angles."""
    text = read_text(path, MOST_BYTES)
    if _is_matrix(text, fields):
        return _of_angles(_matrix(text, path), fields)
    try:
        table = _table_of_points(text, path, fields)
    except MissingColumns as error:
        raise InputError(f"{error} A matrix needs a first row of arc lengths.") from None
    time, x, y = table.values.T
    if np.any(untimed := np.isnan(time) & ~np.isnan(x)):
        raise table.refusal("this point has no time", int(untimed.argmax()))
    timed = ~np.isnan(time)
    time, lines = lines_by_time(time[timed], points_of(x, y, table.has_unit[1:])[timed])
    return Film(time, lines, None, table.has_unit[0], table.has_unit[1], remarks=table.remarks)


def read_pair(paths: list[Path], fields: Mapping[str, Any]) -> Film:
    """The film in a matrix of x and one of y. What both share is their times and arc lengths."""
    first, second = (_matrix(read_text(path, MOST_BYTES), path) for path in paths)
    clock, *columns = chosen((TIME, X, Y), fields)
    x, y, arc_length, time = first.values, second.values, None, None
    if x.shape != y.shape:
        raise InputError(f"the files have {x.shape} and {y.shape} rows and columns")
    if np.array_equal(x, y, equal_nan=True):
        raise InputError("both files hold the same numbers")
    if _shared(x[0], y[0]):
        arc_length, x, y = x[0], x[1:], y[1:]
    has_clock = any(map(names_a_clock, first.labels))
    if _shared(x[:, 0], y[:, 0]) or (has_clock and np.all(np.diff(x[:, 0]) > 0)):
        if not np.array_equal(x[:, 0], y[:, 0], equal_nan=True):
            raise InputError("the files have different times in their first column")
        time, x, y = x[:, 0], x[:, 1:], y[:, 1:]

    sizes = [first.size(columns[0]), second.size(columns[1])]
    if not any(sizes) and arc_length is not None and len(x):
        # SpermQ gives the unit of the arc length alone. The points show whether they share it.
        steps = np.abs(np.diff(x + 1j * y))
        spacing = np.nanmedian(np.diff(arc_length))
        if abs(np.nanmedian(steps) - spacing) < _SAME_UNIT * spacing:
            sizes = [first.size(_ARC_LENGTH)] * 2
    lines = points_of(scaled(x, sizes[0]), scaled(y, sizes[1]), sizes)
    if time is None:
        lines = lines_of(lines) if arc_length is None else lines
        time = np.arange(len(lines), dtype=float)
        tick = clock.size
    else:
        tick = first.size(clock)
    return Film(scaled(time, tick), lines, None, in_seconds=bool(tick), in_metres=bool(sizes[0]))


def _shared(first: Array, second: Array) -> bool:
    """Whether they are mostly the same changing numbers, as no x and y of a tail are."""
    in_both = np.unique(first[first == second])
    return len(in_both) > np.sum(~np.isnan(first)) / 2


def _table_of_points(text: str, path: Path, fields: Mapping[str, Any]) -> Table:
    """The table of a clock, x and y. The clock is a time with a unit, or else counts the frames."""
    tables, missing = [], []
    for clock in (TIME, FRAME, SLICE):
        columns = chosen((clock, X, Y), fields)
        try:
            table = parse_table(text, path, columns, gaps=True)
        except MissingColumns as error:
            missing.append(error)
            continue
        tables.append(table)
        varies = len(np.unique(table.values[:, 0])) > 1
        if columns[0].label or (varies and (table.has_unit[0] or clock is not TIME)):
            return table
    if not tables:
        raise missing[0]
    return tables[0]


def _is_matrix(text: str, fields: Mapping[str, Any]) -> bool:
    """Whether the first long row of numbers is of arc lengths: it rises, or has no corner."""
    top = "\n".join(text[: MOST_BYTES // 1000].split("\n")[:50])
    try:
        rows = [row for row in Sheet(top, quick=False).rows if _is_row_of_numbers(row)]
    except csv.Error:
        return False
    if "columns" in fields or len(rows) < 2:
        return False
    if not is_number(rows[0].cells[0]):
        return is_number(rows[1].cells[0])
    if rows[0].numbers < _NO_CHANCE:
        return False
    first = numbers_in([(rows[0].line, cell) for cell in rows[0].cells[1:]], gaps=True)[0]
    return bool(np.all(np.diff(first[~np.isnan(first)]) > 0))


def _is_row_of_numbers(row: Row) -> bool:
    """Whether it has a line's numbers, with at most one damaged cell after the first."""
    words = sum(not (is_number(cell) or is_missing(cell)) for cell in row.cells[1:])
    return row.numbers >= LEAST_POINTS and words <= 1


def _matrix(text: str, path: Path) -> _Matrix:
    try:
        sheet = Sheet(text, quick=True)
        labels, data = _rows_of_matrix(sheet.rows)
        width = max(row.filled[-1] + 1 for row in data)
        widest = max(len(row.cells) for row in data)
        if sheet.read_bulk(data[1:] or data, range(widest)):
            labels, data = _rows_of_matrix(sheet.rows)
        for row in data:
            if any(row.cells[widest:]):
                raise InputError(f"line {row.line}: there are more numbers than columns")
        cells = [(row.line, label_at(row.cells, i)) for row in data for i in range(widest)]
        values, units = numbers_in(cells, gaps=True)
        values = sheet.merged(values.reshape(-1, widest), data)[0]
        # Units in the cells are those of the first row, the first column and the rest.
        for i, unit in enumerate(units):
            if not unit:
                continue
            if i % widest == 0:
                labels.append(f"time ({unit})")
            elif i < widest:
                labels.append(f"arc length ({unit})")
            else:
                labels += [f"{name} ({unit})" for name in ("x", "y", "angle")]
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    filled = np.flatnonzero(~np.isnan(values).all(axis=0))
    return _Matrix(values[:, : max(width, filled[-1] + 1)], sorted(set(labels)))


def _rows_of_matrix(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The labels above the numbers, and the rows of numbers with nothing in their corner."""
    numeric = [i for i, row in enumerate(rows) if _is_row_of_numbers(row)]
    if not numeric:
        raise InputError(f"no rows of at least {LEAST_POINTS} numbers found")
    first, *others = rows[numeric[0] : numeric[-1] + 1]
    labels = [cell for row in rows[: numeric[0]] for cell in row.cells if cell]
    if not is_number(first.cells[0]):
        labels.append(first.cells[0])
        first = first._replace(cells=["", *first.cells[1:]])
    # A title may be separated otherwise than the numbers.
    labels += [part for label in labels for mark in "\t;,\\" for part in split(label, mark)]
    return labels, [first, *(row for row in others if not row.comment)]


def _of_angles(matrix: _Matrix, fields: Mapping[str, Any]) -> Film:
    tick, pixel, radian = map(matrix.size, chosen((TIME, _ARC_LENGTH, _ANGLE), fields))
    if not radian:
        raise InputError(
            "a single matrix is one of tangent angles, and these have no unit. Give it, as in "
            '{path = "…", units = ["", "", "deg"]}, or give a list of the x and the y file.'
        )
    arc_length, angles = matrix.values[0], matrix.values[1:]
    time = np.arange(len(angles), dtype=float)
    if np.isnan(arc_length[0]) or np.all(np.diff(angles[:, 0]) > 0):  # as no beating angle does
        arc_length, time, angles = arc_length[1:], angles[:, 0], angles[:, 1:]
    if not (np.all(np.diff(arc_length) > 0) and arc_length[0] >= 0):
        raise InputError("the first row must have an arc length for each column, rising from 0")
    time, arc_length = scaled(time, tick), scaled(arc_length, pixel)
    return Film(time, angles * radian, arc_length, in_seconds=bool(tick), in_metres=bool(pixel))
