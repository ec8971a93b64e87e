"""The tail at one instant, at few enough nodes that every rank can hold them all."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.partition import Partition
from ..engine.quadrature import Rule, lagrange
from ..model.profile import Profile

_MOST_CELLS = 5_000  # more than a picture can show

Frame = dict[str, Array]
"""Values at the nodes: `place`, `strain`, the law's variables and those of the swimmer's shape."""


class Column(NamedTuple):
    """A polynomial on each cell, by its values at the points of a rule."""

    rule: Rule
    values: Array
    integrated: bool = False
    """The frame holds its integral from the head instead."""


def frame(partition: Partition, columns: Mapping[str, Column], inside: Array) -> Frame:
    """The columns at these points of each cell, or on a fine mesh at every so many vertices.

    A column may jump between cells. A node then shows the cell on its tip side.
    """
    comm = partition.comm
    if partition.total > _MOST_CELLS:
        inside = np.zeros(1)
    # The last cell comes once more, for the tip.
    cells: Any = np.append(np.arange(partition.cells)[_kept_cells(partition)], -1)
    points = np.append(inside, 1)
    found = {"place": partition.places(points, cells)}
    found |= {name: _within(partition, x, points, cells) for name, x in columns.items()}
    mine = np.array([values[:-1, :-1].T.ravel() for values in found.values()])
    if comm.last:
        mine = np.column_stack([mine, [values[-1, -1] for values in found.values()]])
    return dict(zip(found, np.hstack(comm.gather(mine)), strict=True))


def profile(partition: Partition, column: Column) -> Profile:
    """The column as a function of the place, which is exact at its points."""
    cells = _kept_cells(partition)
    parts = partition.points(column.rule), column.values
    mine = np.array([part[:, cells].T.ravel() for part in parts])
    rows = np.hstack(partition.comm.gather(mine)).T.tolist()
    return Profile(((0.0, rows[0][1]), *map(tuple, rows), (1.0, rows[-1][1])))


def common_parts(frames: Frame, time: Array, length: float) -> dict[str, Any]:
    """The fields that every `Wave` has."""
    own = {name.partition(":")[2]: values for name, values in frames.items() if ":" in name}
    return {"time": time, "y": length * frames["place"][0], "head": frames["head"], "fields": own}


def _kept_cells(partition: Partition) -> slice:
    stride = math.ceil(partition.total / _MOST_CELLS)
    return slice(-partition.first % stride, None, stride)


def integral(
    partition: Partition, column: Column, points: Array, cells: Any = slice(None)
) -> Array:
    """The integral of a column from the head to these points of each cell. It is collective."""
    rule, values = column.rule, column.values * partition.widths
    whole = rule.weights @ values
    before = partition.before(whole.sum()) + np.cumsum(whole) - whole
    return np.asarray(before[cells] + lagrange(rule.points, points, -1) @ values[:, cells])


def _within(partition: Partition, column: Column, points: Array, cells: Any) -> Array:
    if column.integrated:
        return integral(partition, column, points, cells)
    return np.asarray(lagrange(column.rule.points, points) @ column.values[:, cells])
