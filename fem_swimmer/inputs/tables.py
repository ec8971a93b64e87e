"""Reads columns of numbers from a text, as spreadsheets and instruments save them."""

from __future__ import annotations

import csv
import math
import re
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .cells import Row, is_missing, is_number, numbers_in
from .headers import Columns, Header, Layout, MissingColumns, find_header, label_at, listed, naming
from .labels import NO_UNIT, Column, is_unit, mentioned_unit, name_and_unit, size_of
from .sheets import Sheet

_UNITS_FOR_EXAMPLE = {"": '"", "%"', "rad": '"10 ms", "deg"'}
_COUNTS = re.compile("px|pix|pixels?|frames?", re.IGNORECASE)
_HEADER_ROWS = 300  # at the top of a text, in which the columns' names are sought
_COUNTER_ROWS = 20  # at the end of the data, which show whether the first column numbers the rows
_COUNTER_DIGITS = 9  # at most, in the number of a row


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


def parse_table(text: str, path: Path | None, columns: Columns, gaps: bool) -> Table:
    """The columns, found by their header. With no others in the table, it may have none.

    `gaps` is for a recording, in which a missing number is NaN and no error.
    """
    try:
        sheet = Sheet(text, quick=gaps)
        layout, above, data, notes, header = _parts(sheet, columns, gaps)
        if sheet.read_bulk(data, header.indices):
            layout, above, data, notes, header = _parts(sheet, columns, gaps)
        values, in_cells = numbers_in(_cells(data, header, layout), gaps)
        count = len(columns)
        values, lines, order = sheet.merged(values.reshape(-1, count), data)
        table = Table(path, values, lines, [False] * count)
        for which, stated in enumerate(_stated_units(above, header, layout, columns)):
            column = columns[which]
            units = np.array(in_cells[which::count] + [""] * (len(lines) - len(data)), object)
            table = _in_si(table, which, column, stated, units[order].tolist())
            taken_for_si = not table.has_unit[which] and not column.raw
            if taken_for_si and (which or column.unit):  # s shows its own scale
                _require_no_unit(above + notes, header, which, columns)
            name = name_and_unit(header.label(which), column)[0]
            if name in column.unlike and not column.label:
                remark = f"the column {name!r} is taken for the {column.names[0]}."
                table = table._replace(remarks=(*table.remarks, remark))
    except (InputError, csv.Error) as error:
        kind = MissingColumns if isinstance(error, MissingColumns) else InputError
        raise kind(f"{path}: {error}" if path else str(error)) from None
    return table


def _parts(
    sheet: Sheet, columns: Columns, gaps: bool
) -> tuple[Layout, list[Row], list[Row], list[Row], Header]:
    """The layout, the rows above the data, the data, the remarks and the header."""
    layout = layout_of(sheet, listed(columns))
    above, data, notes = sections(sheet.rows, layout, columns)
    if gaps and not above and _is_numbering(data):
        above, data = data[:1], data[1:]
    return layout, above, data, notes, find_header(above, data[0], layout, columns)


def layout_of(sheet: Sheet, wanted: str) -> Layout:
    """What the sheet's rows of data look like. `wanted` names the columns, for a refusal."""
    rows, separator = sheet.rows, sheet.separator
    data = [row for row in rows if row.data]
    if not data:
        clock = any(":" in row.text for row in rows[-1:])
        hint = " A time must be a number or h:mm:ss, with no date." if clock else ""
        raise InputError(f"no rows of numbers found. It needs columns of {wanted}.{hint}")
    width = mode(row.filled[-1] + 1 for row in data)
    typical = [row for row in data if row.filled[-1] + 1 == width]
    widest = max(len(row.cells) for row in data)
    filled = sorted({i for row in typical for i in row.filled})
    return Layout(separator, width, widest, filled, _are_counted(data[-_COUNTER_ROWS:]))


def _are_counted(rows: list[Row]) -> bool:
    """Whether the first cell goes up by 1 from row to row. One row may lack its number."""
    counter = [row.cells[0] for row in rows if row.cells[0].isdecimal()]
    if len(counter) < max(len(rows) - 1, 2) or max(map(len, counter)) > _COUNTER_DIGITS:
        return False
    return set(np.diff([int(cell) for cell in counter])) == {1}


def sections(
    rows: list[Row], layout: Layout, columns: Columns
) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows above the data, the data, and the remarks within and below it."""
    last = max(i for i, row in enumerate(rows) if row.data)
    top = rows[: min(last, _HEADER_ROWS)]
    below_header = next((i + 1 for i, row in enumerate(top) if naming(row, layout, columns)), 0)
    start = next(i for i in range(below_header, len(rows)) if rows[i].data)
    while start > below_header and _is_damaged_data(rows[start - 1]):
        start -= 1  # a lost frame, or to be reported
    end = max(i for i, row in enumerate(rows) if row.numbers and not row.comment) + 1
    body = rows[start:end]
    notes = [row for row in body if row.comment] + rows[end:]
    return rows[:start], [row for row in body if not row.comment], notes


def _is_damaged_data(row: Row) -> bool:
    """Whether it has just one number, and is neither units, as "-,1", nor a fact, as "N: 9"."""
    if row.comment or row.numbers != 1 or len(row.cells) < 2 or row.cells[0].endswith((":", "=")):
        return False
    return set(row.cells) - {""} != {"-", "1"}


def _is_numbering(data: list[Row]) -> bool:
    """Whether the first row is the 0,1 that pandas writes for columns without names."""
    cells = [cell for cell in data[0].cells if cell]
    if cells != [str(i) for i in range(len(cells))] or len(data) < 5:
        return False
    # As a sample it would clash with the next one, or lie far from all the others.
    values, _ = numbers_in([(row.line, row.cells[-1]) for row in data[1:] if row.data], gaps=True)
    spread = np.nanmax(values) - np.nanmin(values)
    far = abs(len(cells) - 1 - np.nanmean(values)) > 2 * spread
    clash = not data[1].cells[0].strip("0.,e+")  # the next row starts with a zero too
    return bool(far or clash)


def _cells(data: list[Row], header: Header, layout: Layout) -> list[tuple[int, str]]:
    """The cells of the wanted columns, row by row, each with its line."""
    width = max(len(header.labels or data[0].cells), max(header.indices) + 1)
    if header.labels and layout.separator == " ":
        width = max(width, layout.width)
    usual = mode(row.numbers for row in data)
    cells = []
    for row in data:
        if any(map(is_number, row.cells[width:])):
            raise InputError(
                f"line {row.line}: there are more numbers than columns. With decimal commas, "
                "separate the columns with semicolons or tabs."
            )
        if layout.separator == " " and 1 < row.numbers + sum(map(is_missing, row.cells)) < usual:
            raise InputError(
                f"line {row.line}: a value is missing, and spaces do not show which. Write NaN."
            )
        cells += [(row.line, label_at(row.cells, i)) for i in header.indices]
    return cells


def _stated_units(
    above: list[Row], header: Header, layout: Layout, columns: Columns
) -> list[dict[str, int]]:
    """For each column, the units that the header and the rows of units give, with their lines."""
    stated: list[dict[str, int]] = [{} for _ in columns]
    unexplained = None
    for row in above:
        in_row = layout.units_in(row, header.indices, columns)
        if row is header.row and in_row is None:
            in_row = header.units(columns)
        below = header.row and row.line > header.row.line
        if below and in_row is None and not row.comment and row.filled != [0]:
            unexplained = unexplained or row
        for units, unit in zip(stated, in_row or (), strict=False):
            if unit not in NO_UNIT:
                units.setdefault(unit, row.line)
    for units, index in zip(stated, header.indices, strict=True):
        if unexplained and not units:  # it may be a unit that is not known
            units[label_at(unexplained.cells, index).strip("()[]")] = unexplained.line
    return stated


def stated_size(unit: str, column: Column) -> float | None:
    """One of the unit in SI. None for no unit, and for a raw column's pixels or frames."""
    return None if column.raw and _COUNTS.fullmatch(unit) else size_of(unit, column)


def _in_si(
    table: Table, which: int, column: Column, stated: dict[str, int], in_cells: list[str]
) -> Table:
    """The table with one column in SI, by a cell's own unit, else the case's, else the header's."""
    advice = _give_units(column, len(table.has_unit))

    def size_at(unit: str, line: int) -> float | None:
        try:
            return stated_size(unit, column)
        except InputError as error:
            if column.size:
                return column.size
            where = f"line {line}, column {column.names[0]!r}"
            raise InputError(f"{where}: {str(error).rstrip('.')}. {advice}") from None

    all_sizes = {unit: size_at(unit, line) for unit, line in stated.items()}
    sizes = {unit: size for unit, size in all_sizes.items() if size}
    common = column.size or next(iter(sizes.values()), None)
    remarks = table.remarks
    for unit, size in sizes.items():
        if common and not math.isclose(size, common):
            if not column.size:
                raise InputError(
                    f"line {stated[unit]}: the {column.names[0]} could be in "
                    f"{next(iter(sizes))!r} or in {unit!r}. {advice}"
                )
            remarks += (f"the case's unit takes the place of the file's {unit!r}.",)
    cell_sizes = {}
    for unit, line in zip(in_cells, table.lines, strict=True):
        if unit and unit not in cell_sizes:
            if not is_unit(unit, column):
                raise InputError(f"line {line}: {unit!r} is no unit of the {column.names[0]}")
            cell_sizes[unit] = size_at(unit, line)
    values = table.values[:, which]
    bare = (np.array(in_cells) == "") & (np.abs(values) > 0)
    if any(cell_sizes.values()) and column.unit and not common and bare.any():
        raise InputError(f"{table.place(int(bare.argmax()))}: this row lacks the others' unit")
    with np.errstate(over="ignore"):
        values *= [cell_sizes.get(unit, common) or 1.0 for unit in in_cells]
    table.has_unit[which] = bool(any(cell_sizes.values()) or common)
    return table._replace(remarks=remarks)


def _require_no_unit(texts: list[Row], header: Header, which: int, columns: Columns) -> None:
    """Refuses to take a column for SI if the file speaks of a unit that could be meant for it."""
    column = columns[which]
    for row in texts:
        text = header.label(which) if row is header.row else row.text
        if unit := mentioned_unit(text, column):
            raise InputError(
                f"line {row.line}: the {column.names[0]} could be in {unit!r}, as this line says, "
                f"or {f'in {column.unit!r}' if column.unit else 'a pure number'}, since its column "
                f"has no unit. {_give_units(column, len(columns))}"
            )


def _give_units(column: Column, count: int) -> str:
    lengths = ['"0.33 µm"'] * (count - 1)
    example = _UNITS_FOR_EXAMPLE.get(column.unit, ", ".join(['"10 ms"', *lengths]))
    return f'Give the units in the case, as in {{path = "…", units = [{example}]}}.'
