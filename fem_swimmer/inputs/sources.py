"""Where a key's columns come from: a file, a file with advice on reading it, or arrays."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggestion
from . import units
from .headers import Columns, listed
from .tables import Table, parse_table
from .text import read_text

_FIELDS = ("path", "columns", "units")
_MOST_BITS = 1000  # of an integer: float() overflows at 1024


def to_float(value: Any) -> float:
    """A real number as a float, which is infinite for a huge integer. Refuses anything else."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"expected a number, not {value!r}")
    if isinstance(value, int) and value.bit_length() > _MOST_BITS:
        return np.inf
    return float(value)


def is_pandas(value: Any) -> bool:
    return hasattr(value, "to_csv") and hasattr(value, "columns")


def carries_unit(value: Any) -> bool:
    """Whether it is a quantity of a library such as pint."""
    return hasattr(type(value), "units") or hasattr(type(value), "unit")


def path_of(value: Any, folder: Path) -> Path:
    """The file's path from the folder. Unless it exists as written, a backslash is a slash."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {value!r}")
    path = folder / os.path.expanduser(value)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))


def fields_of(value: Mapping[Any, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """The fields of a table that stands for a file, by their names in lower case."""
    fields = {str(name).strip().lower(): item for name, item in value.items()}
    for name in fields.keys() - known:
        raise InputError(f"unknown field {name}. {suggestion(name, known)}")
    return fields


def table_of(value: Any, folder: Path, columns: Columns, gaps: bool = False) -> Table:
    """The columns in SI. With `gaps`, a missing number is NaN and no error."""
    if isinstance(value, str | os.PathLike):
        value = {"path": value}
    if isinstance(value, Mapping):
        fields = fields_of(value, _FIELDS)
        path = path_of(fields.get("path", "") or None, folder)
        columns = chosen(columns, fields)
        return parse_table(read_text(path), path, columns, gaps)
    if is_pandas(value):  # its header may have units
        if not all(isinstance(name, numbers.Integral) for name in value.columns):
            return parse_table(value.to_csv(index=bool(value.index.name)), None, columns, gaps)
        value = value.to_numpy()
    return _from_arrays(value, columns, gaps)


def chosen(columns: Columns, fields: Mapping[str, Any]) -> Columns:
    """The columns, with the labels and the sizes that the fields `columns` and `units` give."""
    labels, sizes = (fields.get(field, [""] * len(columns)) for field in ("columns", "units"))
    for field, items in (("columns", labels), ("units", sizes)):
        if not isinstance(items, list | tuple) or len(items) != len(columns):
            count = {2: "two", 3: "three"}.get(len(columns), len(columns))
            wanted = listed(columns, "the {}")
            raise InputError(f"{field}: expected a list of {count}, for {wanted}, not {items!r}")
    for label in labels:
        if not (isinstance(label, str) or (type(label) is int and label > 0)):
            raise InputError(f"columns: {label!r} is neither a name nor a number from 1 on")
    return tuple(
        column._replace(label=label, size=_size(size, column.unit))
        for column, label, size in zip(columns, labels, sizes, strict=True)
    )


def _size(given: Any, unit: str) -> float | None:
    """What 1 in a column is in SI: a unit, a quantity such as "0.33 µm", or a number."""
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        raise InputError(f'units: expected a unit or a quantity such as "0.33 µm", not {given!r}')
    text = str(given).strip()
    for counted in ("/px", "/pixel", "/frame"):
        text = text.removesuffix(counted)
    if not text:
        return None
    try:
        size = units.to_si(text if text[0] in "0123456789.+-" else f"1 {text}", unit)
    except InputError as error:
        raise InputError(f"units: {error}") from None
    if not 0 < size < np.inf:
        raise InputError(f"units: {given!r} must be positive and finite")
    return size


def _from_arrays(value: Any, columns: Columns, gaps: bool) -> Table:
    """The table from rows, or else from an array for each column. Two rows of two are rows."""
    form = f"[{', '.join(column.names[0] for column in columns)}]"
    rows = _items(value)
    if rows is None:
        raise InputError(f"expected a file, rows {form} or a pair of arrays, not {value!r}")
    items = [_items(row) for row in rows]
    arrays = [item for item in items if item]
    count = len(columns)
    if len(items) == len(arrays) == count and len(arrays[0]) > count:
        lengths = [str(len(array)) for array in arrays]
        if len(set(lengths)) > 1:
            raise InputError(f"the arrays have {' and '.join(lengths)} values")
        items = [list(row) for row in zip(*arrays, strict=True)]
    values = np.empty((len(items), count))
    for i, row in enumerate(items):
        try:
            if row is None or len(row) != count:
                raise InputError(f"expected {form}, not {row or rows[i]!r}")
            values[i] = [_number(x, c.unit, gaps) for x, c in zip(row, columns, strict=True)]
        except InputError as error:
            raise InputError(f"row {i + 1}: {error}") from None
    return Table(None, values, list(range(1, len(values) + 1)), [False] * count)


def _items(value: Any) -> list[Any] | None:
    """The items of a list or an array. None for anything else."""
    timed = getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M")
    if timed or carries_unit(value):
        raise InputError("the array carries a unit of its own: convert it to plain numbers in SI")
    if hasattr(value, "tolist"):  # a masked value becomes None
        value = value.tolist()
    return list(value) if isinstance(value, list | tuple | range) else None


def _number(item: Any, unit: str, gaps: bool) -> float:
    if item is None and gaps:
        return np.nan
    if isinstance(item, str):
        item = units.to_si(item, unit)
    number = to_float(item)
    if np.isinf(number) or (np.isnan(number) and not gaps):
        raise InputError(f"must be a finite number, not {number}")
    return number
