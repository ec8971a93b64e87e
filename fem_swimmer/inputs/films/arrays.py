"""Films in arrays: MATLAB's files, NumPy's, and Python's own."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..hdf5 import import_h5py
from ..labels import Column, likeness, name_and_unit
from ..sources import carries_unit, chosen
from ..tables import stated_size
from ..text import existing_file
from . import matlab
from .film import (
    FRAME,
    MOST_BYTES,
    MOST_POINTS,
    SLICE,
    TIME,
    Film,
    X,
    Y,
    lines_by_time,
    require_size,
    scaled,
)

Variables = Mapping[str, Callable[[], Any]]
"""What loads each array, so that only the wanted ones are read."""


def read_arrays(path: Path, fields: Mapping[str, Any]) -> Film:
    """The film in a .mat or .npz file."""
    existing_file(path, MOST_BYTES)
    try:
        if zipfile.is_zipfile(path):
            with np.load(path, allow_pickle=False) as archive:
                return of_variables({n: partial(_npy, archive, n) for n in archive.files}, fields)
        if (h5py := import_h5py()).is_hdf5(path):
            with h5py.File(path) as file:
                return of_variables(matlab.of_version_73(file), fields)
        return of_variables(matlab.of_version_5(path), fields)
    except InputError:
        raise
    except Exception as error:  # each library has many ways to say that a file is damaged
        raise InputError(f"this cannot be read as a .mat or .npz file ({error})") from None


def of_variables(variables: Variables, fields: Mapping[str, Any]) -> Film:
    """The film in the arrays called x and y, and perhaps time or frame. A name may have a unit."""
    names = fields.get("variables", fields.get("columns", ["", "", ""]))
    if not isinstance(names, list | tuple) or len(names) not in (2, 3):
        raise InputError(
            f"variables: expected a list of the names of x and y, after any time, not {names!r}"
        )
    if len(names) == 2:
        names = ["", *names]
    fields = {**fields, "columns": names}
    cell = fields.get("cell")
    if not names[0]:
        variables = {n: load for n, load in variables.items() if not _is_no_clock(n, load, cell)}
    time_column, x_column, y_column = chosen((TIME, X, Y), fields)
    clock, tick = _named(variables, time_column)
    x_name, x_size = _named(variables, x_column)
    y_name, y_size = _named(variables, y_column)
    if not x_name or not y_name:
        raise InputError(
            f"it has no arrays X and Y, but {', '.join(variables)[:200] or 'none at all'}. Name "
            'them, as in {path = "…", variables = ["X", "Y"]}.'
        )
    if not tick and not names[0]:  # a count of frames is better than times of no unit
        counters = [_named(variables, column) for column in (FRAME, SLICE)]
        clock, tick = next(((name, size) for name, size in counters if name), (clock, tick))
    x = scaled(_numbers(variables[x_name](), x_name, cell), x_size)
    y = scaled(_numbers(variables[y_name](), y_name, cell), y_size)
    lines = points_of(x, y, [x_size, y_size])
    time = _numbers(variables[clock](), clock, cell, whole=True).ravel() if clock else None
    if time is not None and lines.ndim == 1 and len(time) == len(lines):
        time, lines = lines_by_time(time, lines)
    elif lines.ndim != 2:
        raise InputError(f"x has the shape {x.shape}: it needs frames and points, or a time each")
    elif time is not None and lines.shape.count(len(time)) == 1:
        lines = lines if len(time) == len(lines) else lines.T
    else:
        lines = lines_of(lines)
    time = np.arange(len(lines), dtype=float) if time is None else time
    if len(time) != len(lines):
        raise InputError(f"{clock} has {len(time)} values, for {len(lines)} frames")
    return Film(scaled(time, tick), lines, None, in_seconds=bool(tick), in_metres=bool(x_size))


def points_of(x: Array, y: Array, units: Sequence[Any]) -> Array:
    """x + iy, if both have a unit or neither has."""
    if x.shape != y.shape:
        raise InputError(f"x and y have the shapes {x.shape} and {y.shape}")
    if bool(units[0]) != bool(units[1]):
        raise InputError("only one of x and y has a unit")
    return np.stack([x, y], axis=-1).view(complex)[..., 0]


def lines_of(points: Array) -> Array:
    """The points with a row for each frame: the lines are what has nearly the same length."""
    filled = np.where(points == 0, np.nan, points)  # zeros may be padding
    spreads = []
    for lines in (filled, filled.T):
        steps = np.ma.masked_invalid(np.abs(np.diff(lines)))
        lengths = steps.mean(axis=1).compressed()  # by step, so that lost points do not count
        low, high = np.quantile(lengths, [0.1, 0.9]) if lengths.any() else (0, 1)
        spreads.append(1 - low / high if high else 1)
    return points if spreads[0] <= spreads[1] else points.T


def names_a_clock(label: str) -> bool:
    return any(likeness(label, clock) for clock in (TIME, FRAME, SLICE))


def _is_no_clock(name: str, load: Callable[[], Any], cell: Any) -> bool:
    """Whether it is named like one but is a single number, such as a temperature T."""
    return names_a_clock(name) and _numbers(load(), name, cell, whole=True).size == 1


def _named(variables: Variables, column: Column) -> tuple[str, float | None]:
    """The name of the column's array, if there is one, and what 1 in it is in SI."""
    scores = {name: likeness(name, column) for name in variables}
    best = max(scores.values(), default=0)
    names = [name for name, score in scores.items() if score and score == best]
    if column.label in variables:
        names = [str(column.label)]
    if len(names) > 1:
        raise InputError(f"{' or '.join(names)} could be the {column.names[0]}. Give `variables`.")
    if not names:
        if column.label:
            raise InputError(f"it has no array {column.label!r}, but {', '.join(variables)[:200]}")
        return "", column.size
    unit = name_and_unit(names[0], column._replace(label=""))[1]
    return names[0], column.size or stated_size(unit, column)


def _numbers(value: Any, name: str, cell: Any, whole: bool = False) -> Array:
    """The array of floats. Cells hold a film each, of which `cell` picks one, or a frame each.

    With `whole`, an array that has no cells holds for all of them.
    """
    if carries_unit(value):
        raise InputError(f"{name} carries a unit of its own: convert it to plain numbers")
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel(order="F"))
    has_cells = isinstance(value, list | tuple) and value and np.ndim(value[0])
    if not has_cells:
        if cell not in (None, 1) and not whole:
            raise InputError(f"cell: {name} has no cells")
        values = np.ma.asarray(value)
        if values.dtype.kind not in "iuf":
            raise InputError(f"{name} does not hold plain real numbers")
        require_size(values.size)
        return np.squeeze(np.ma.filled(values.astype(float), np.nan))
    if cell is not None:
        if not (type(cell) is int and 1 <= cell <= len(value)):
            raise InputError(f"cell: expected a number from 1 to {len(value)}, not {cell!r}")
        return _numbers(value[cell - 1], name, None)
    if len(value) == 1:
        return _numbers(value[0], name, None)
    lines = [np.atleast_1d(_numbers(item, name, None)) for item in value]
    if any(line.ndim > 1 and line.size for line in lines):
        raise InputError(
            f'{name} has {len(lines)} cells. Pick one, as in {{path = "…", cell = 1}}.'
        )
    longest = max(line.size for line in lines)
    require_size(len(lines) * longest)
    return np.array([np.append(line, np.full(longest - line.size, np.nan)) for line in lines])


def _npy(archive: Any, name: str) -> Array:
    size = archive.zip.getinfo(f"{name}.npy").file_size
    if size > 2 * 8 * MOST_POINTS:  # before it is unpacked
        raise InputError(f"{name} is over the limit of {MOST_POINTS:,} points")
    try:
        return archive[name]
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise InputError(
            f"{name} holds Python objects, which are never unpickled. Save an array of numbers, "
            "with NaN where a line is shorter."
        ) from None
