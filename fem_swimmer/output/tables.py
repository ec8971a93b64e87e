"""CSV files: a header with units, and numbers that read back to the same bits."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np


def write_columns(path: Path, columns: Mapping[str, Any]) -> None:
    values = [np.ravel(column).tolist() for column in np.broadcast_arrays(*columns.values())]
    write_rows(path, columns, zip(*values, strict=True))


def write_rows(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
