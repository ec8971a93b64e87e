"""What the columns of a table of results stand for, and their values in SI."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.settings import keys_of
from ...errors import InputError, blame
from ...inputs.keys import Keys
from ...inputs.named_columns import NamedColumn
from ...inputs.units import factor, in_si
from ...inputs.values import Kind, Number
from ...swimmers.registry import quantities, unit_of

ERROR = "_error"
"""Ends the name of a result's standard deviations."""


def name_of(column: NamedColumn) -> str:
    return "_".join(column.name.lower().split())


def is_result(name: str) -> bool:
    return name.startswith("outputs.") or (name in quantities() and quantities()[name].varies)


def is_key(name: str) -> bool:
    """Whether a name is meant for a key, although it may be misspelt after its dot."""
    section, dot, _ = name.partition(".")
    return bool(dot) and any(key.startswith(f"{section}.") for key in keys_of({}))


def with_its_unit(column: NamedColumn, keys: Keys) -> NamedColumn:
    """The column, with any unit that ends a name such as speed_um_s split from it."""
    units = {name: getattr(key.kind, "unit", "") for name, key in keys.items()}
    units |= {name + end: unit_of(name) for name in quantities() for end in ("", ERROR)}
    if column.unit or name_of(column) in units:
        return column
    words = [word for word in column.name.split("_") if word != "per"]
    for count in range(1, len(words)):
        shorter = column._replace(name="_".join(words[:count]))
        for unit in ("/".join(words[count:]), " ".join(words[count:])):
            if _size(unit, units.get(name_of(shorter), "")):
                return shorter._replace(unit=unit)
    return column


def key_values(column: NamedColumn, kind: Kind) -> list[Any]:
    """Numbers in SI, or words."""
    if isinstance(kind, Number) and column.values.dtype.kind == "f":
        _require_no_other_unit(column, kind.unit)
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
    if name_of(column).startswith("outputs.") and column.unit:  # a law states no unit for it
        with blame(column.name):
            unit = in_si(column.unit)
    _require_no_other_unit(column, unit)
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


def _require_no_other_unit(column: NamedColumn, unit: str) -> None:
    """Refuses to take a column for SI if the file speaks of a unit that could be meant for it."""
    if column.unit:
        return
    for line, word in column.mentions:
        sizes = {_size(spelled, unit) for spelled in (word, word.lower(), word.capitalize())}
        if sizes - {None, 1}:
            raise InputError(
                f"line {line}: {column.name} could be in {word!r}, as this line says, or in "
                f"{unit!r}, since its column has no unit. Head it `{column.name} ({word})` or "
                f"`{column.name} ({unit})`."
            )


def _size(word: str, unit: str) -> float | None:
    """One `word` in the SI `unit`, if it is a unit of that kind."""
    try:
        return factor(word, unit) if unit else None
    except InputError:
        return None


def _in_si(column: NamedColumn, unit: str) -> Array:
    with blame(column.name):
        if column.values.dtype.kind != "f" or np.isinf(column.values).any():
            raise InputError("each cell must be a finite number, or empty")
        return np.asarray(column.values * (factor(column.unit, unit) if column.unit else 1.0))
