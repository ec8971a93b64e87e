"""Every column of a table under its header's name, for tables whose columns are not known."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Mapping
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


class NamedColumn(NamedTuple):
    name: str
    unit: str
    """As the table spells it, or empty."""
    values: Array
    """In that unit, with NaN for an empty cell. They are text if any cell is no number."""
    lines: list[int]


def columns_of(value: Any, folder: Path) -> list[NamedColumn]:
    """The columns that have a name, of a file, a pandas table or a dictionary of columns."""
    path = path_of(value, folder) if isinstance(value, str | os.PathLike) else None
    text = read_text(path) if path else _as_text(value)
    try:
        sheet = Sheet(text, quick=False)
        layout = layout_of(sheet, "at least two numbers")
        above, data, _ = sections(sheet.rows, layout, ())
        labels, units = _header(above, layout)
        for row in data:
            if any(map(is_number, row.cells[len(labels) :])):
                raise InputError(f"line {row.line}: there are more numbers than columns")
            if layout.separator == " " and len(row.cells) < layout.width:
                raise InputError(f"line {row.line}: a value is missing. Write NaN.")
        pairs = enumerate(labels)
        return [_column(label, label_at(units, i), data, i) for i, label in pairs if label]
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def _as_text(value: Any) -> str:
    if is_pandas(value):
        return str(value.to_csv(index=any(value.index.names)))
    if not isinstance(value, Mapping):
        raise InputError(f"expected a file, a pandas table or a dictionary, not {value!r:.100}")
    text = io.StringIO()
    try:
        csv.writer(text, lineterminator="\n").writerows([value, *zip(*value.values(), strict=True)])
    except (TypeError, ValueError):
        raise InputError("the dictionary's values must be columns of the same length") from None
    return text.getvalue()


def _header(above: list[Row], layout: Layout) -> tuple[list[str], list[str]]:
    """The labels, and the row of units under them if there is one."""
    readings = [(row, labels) for row in above for labels in layout.readings(row, loose=False)]
    full = [(row, labels) for row, labels in readings if len(labels) >= layout.width]
    # A spreadsheet pads a title with empty cells, and a comment may hold separators.
    full = [(row, labels) for row, labels in full if sum(map(bool, labels)) >= 2]
    if not full:
        raise InputError("no header gives a name to each column")
    rows = [labels for row, labels in full if not row.comment]
    if not rows:  # all are comments, and the last of them is the header
        return full[-1][1], []
    if len(rows) > 1 and all(_is_unit(cell.strip("()[]{}")) for cell in rows[-1]):
        return rows[-2], rows[-1]
    return rows[-1], []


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
