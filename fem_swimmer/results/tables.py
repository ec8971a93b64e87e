"""CSV files: a header with units, and numbers that read back to the same bits."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    values = [np.ravel(column).tolist() for column in np.broadcast_arrays(*columns.values())]
    write_rows(path, columns, zip(*values, strict=True))


def write_records(name: str, rows: Sequence[Mapping[str, Any]], folder: Path) -> None:
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_rows(folder / name, header, ([row.get(key) for key in header] for row in rows))


def write_rows(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_columns(path: Path) -> dict[str, Any]:
    """A table of numbers, by the names of its columns without their units."""
    rows = read_rows(path)
    return {
        name.partition(" (")[0]: np.array([row[name] for row in rows], float) for name in rows[0]
    }
