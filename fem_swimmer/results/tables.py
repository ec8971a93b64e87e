"""CSV files: a header with units, and numbers that read back to the same bits.

Text that a spreadsheet would take for a formula is written after an apostrophe.
"""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

# Apostrophes of the text's own count too, so that reading can take exactly one away.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@－＝＋＠])")


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    values = [np.ravel(column).tolist() for column in np.broadcast_arrays(*columns.values())]
    write_rows(path, columns, zip(*values, strict=True))


def write_records(name: str, rows: Sequence[Mapping[str, Any]], folder: Path) -> None:
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_rows(folder / name, header, ([row.get(key) for key in header] for row in rows))


def write_rows(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        for row in chain([header], rows):
            file.write(",".join(map(_cell, row)) + "\n")


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        rows = ([_text(cell) for cell in row] for row in csv.reader(file) if row)
        header = next(rows, [])
        return [dict(zip(header, row, strict=True)) for row in rows]


def read_columns(path: Path) -> dict[str, Any]:
    """A table of numbers, by the names of its columns without their units."""
    rows = read_rows(path)
    return {
        name.partition(" (")[0]: np.array([row[name] for row in rows], float) for name in rows[0]
    }


def _cell(value: Any) -> str:
    """A value as it is written. Older `csv` modules let a carriage return start a new row."""
    if isinstance(value, int | float | np.number):
        return str(value)
    text = "" if value is None else str(value)
    if _FORMULA.match(text):
        text = f"'{text}"
    if re.search('[,"\r\n]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def _text(cell: str) -> str:
    """The text that a cell stands for."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
