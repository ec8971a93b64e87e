"""Every column of a table under its header's name, for tables whose columns are not known."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .cells import Row, is_missing, is_number, numbers_in
from .headers import Layout, label_at
from .labels import NO_UNIT
from .sheets import Sheet
from .sources import is_pandas, path_of
from .tables import layout_of, sections
from .text import read_text
from .units import factor

_WITH_UNIT = re.compile(r"(.*?)\s*(?:[(\[{](?:in )?(.*)[)\]}]| (?:/|in) (.+))")
_MENTION = re.compile(r"(?:\bin\s+|[(\[]|[:=]\s*)([^\s,;()\[\]]+)", re.IGNORECASE)


class NamedColumn(NamedTuple):
    name: str
    unit: str
    """As the table spells it, or empty."""
    values: Array
    """In that unit, with NaN for an empty cell. They are text if any cell is no number."""
    lines: list[int]
    mentions: tuple[tuple[int, str], ...] = ()
    """What the titles and remarks give for a unit of any column, each with its line."""


def columns_of(value: Any, folder: Path) -> list[NamedColumn]:
    """The columns that have a name, of a file, a pandas table or a dictionary of columns."""
    path = path_of(value, folder) if isinstance(value, str | os.PathLike) else None
    text = read_text(path) if path else _as_text(value)
    try:
        sheet = Sheet(text, quick=False)
        layout = layout_of(sheet, "at least two numbers, with any units in the header")
        above, data, notes = sections(sheet.rows, layout, ())
        header, labels, units = _header(above, layout)
        mentions = _mentions(row for row in above + notes if row not in header)
        for row in data:
            if any(map(is_number, row.cells[len(labels) :])):
                raise InputError(f"line {row.line}: there are more numbers than columns")
            if layout.separator == " " and len(row.cells) < layout.width:
                raise InputError(f"line {row.line}: a value is missing. Write NaN.")
        pairs = enumerate(labels)
        columns = [_column(label, label_at(units, i), data, i) for i, label in pairs if label]
        return [column._replace(mentions=mentions) for column in columns]
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def _as_text(value: Any) -> str:
    if is_pandas(value):
        return str(value.to_csv(index=any(value.index.names)))
    if not isinstance(value, Mapping):
        raise InputError(f"expected a file, a pandas table or a dictionary, not {value!r:.100}")
    columns = list(value.values())
    if any(isinstance(column, Mapping) for column in columns):  # whose keys would pass for cells
        raise InputError('each column must be a list, as from a table\'s to_dict("list")')
    text = io.StringIO()
    try:
        csv.writer(text, lineterminator="\n").writerows([value, *zip(*columns, strict=True)])
    except (TypeError, ValueError):
        raise InputError("the dictionary's values must be columns of the same length") from None
    return text.getvalue()


def _header(above: list[Row], layout: Layout) -> tuple[list[Row], list[str], list[str]]:
    """The header's rows, its labels, and the row of units under them if there is one."""
    readings = [(row, labels) for row in above for labels in layout.readings(row, loose=False)]
    full = [(row, labels) for row, labels in readings if len(labels) >= layout.width]
    # A spreadsheet pads a title with empty cells, and a comment may hold separators.
    full = [(row, labels) for row, labels in full if sum(map(bool, labels)) >= 2]
    if not full:
        raise InputError("no header gives a name to each column")
    # If all are comments, the header is among those.
    full = [(row, labels) for row, labels in full if not row.comment] or full
    last, labels = full[-1]
    if len(full) > 1 and _are_units(labels):
        return [full[-2][0], last], full[-2][1], labels
    return [last], labels, []


def _mentions(rows: Iterable[Row]) -> tuple[tuple[int, str], ...]:
    """The words that stand for units, as in "speeds in µm/s" or in a row of nothing else."""
    found = []
    for row in rows:
        words = row.cells if _are_units(row.cells) else _MENTION.findall(row.text)
        found += [(row.line, word.strip("()[]{}.")) for word in words]
    return tuple(found)


def _are_units(cells: list[str]) -> bool:
    return all(_is_unit(cell.strip("()[]{}")) for cell in cells)


def _is_unit(text: str) -> bool:
    try:
        return text in NO_UNIT or bool(factor(text, text))
    except InputError:
        return False


def _column(label: str, unit_below: str, data: list[Row], index: int) -> NamedColumn:
    name, unit = label, ""
    if match := _WITH_UNIT.fullmatch(label):
        name, in_brackets, after_name = match.groups(default="")
        unit = in_brackets or after_name
    cells = [label_at(row.cells, index) for row in data]
    lines = [row.line for row in data]
    units = {unit.strip(), unit_below.strip("()[]{}")}
    if all(is_number(cell) or is_missing(cell) for cell in cells):
        values, in_cells = numbers_in(list(zip(lines, cells, strict=True)), gaps=True)
        units |= set(in_cells)
    else:
        values = np.array(cells)
    stated = sorted(units - set(NO_UNIT))
    if len(stated) > 1:
        raise InputError(f"the column {name!r} could be in {' or in '.join(map(repr, stated))}")
    return NamedColumn(name, "".join(stated), values, lines)
