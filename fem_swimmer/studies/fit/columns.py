"""What the columns of a table of results stand for, and their values in SI."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.settings import keys_of
from ...errors import InputError, blame
from ...inputs.named_columns import NamedColumn
from ...inputs.units import factor
from ...inputs.values import Kind, Number
from ...swimmers.registry import quantities, unit_of


def name_of(column: NamedColumn) -> str:
    return "_".join(column.name.lower().split())


def is_result(name: str) -> bool:
    return name.startswith("outputs.") or (name in quantities() and quantities()[name].varies)


def is_key(name: str) -> bool:
    """Whether a name is meant for a key, although it may be misspelt after its dot."""
    section, dot, _ = name.partition(".")
    return bool(dot) and any(key.startswith(f"{section}.") for key in keys_of({}))


def key_values(column: NamedColumn, kind: Kind) -> list[Any]:
    """Numbers in SI, or words."""
    values = []
    for line, cell in zip(column.lines, column.values.tolist(), strict=True):
        with blame(f"line {line}, {column.name}"):
            if not isinstance(cell, str) and np.isnan(cell):
                raise InputError("the value is missing")
            value = kind(f"{cell} {column.unit}" if column.unit else cell, Path())
            values.append(value if isinstance(kind, Number) else cell)
    return values


def result_values(
    column: NamedColumn, errors: NamedColumn | None
) -> list[tuple[int, float, float | None]]:
    """The row, the value and the standard deviation of each cell that is not empty, in SI."""
    unit = unit_of(name_of(column))
    values = _in_si(column, unit)
    rows = np.flatnonzero(~np.isnan(values)).tolist()
    if errors is None:
        return [(row, float(values[row]), None) for row in rows]
    if errors.unit == "%" and column.unit != "%":
        deviations = np.abs(values) * _in_si(errors, "")
    else:
        deviations = _in_si(errors._replace(unit=errors.unit or column.unit), unit)
    for row in rows:
        if not deviations[row] > 0:
            raise InputError(f"line {errors.lines[row]}, {errors.name}: it must be positive")
    return [(row, float(values[row]), float(deviations[row])) for row in rows]


def _in_si(column: NamedColumn, unit: str) -> Array:
    with blame(column.name):
        if column.values.dtype.kind != "f" or np.isinf(column.values).any():
            raise InputError("each cell must be a finite number, or empty")
        return np.asarray(column.values * (factor(column.unit, unit) if column.unit else 1.0))
