"""The arrays of a run, in SI. Their fields carry their units, from which the files follow."""

from __future__ import annotations

from dataclasses import MISSING, dataclass, field, fields
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..model.problem import Scales


def column(unit: str, default: Any = MISSING) -> Any:
    """Declares a field that is a column of a table."""
    return field(default=default, metadata={"unit": unit})


def units_of(record: Any) -> dict[str, str]:
    """The unit of each column of a record, or of its class."""
    return {one.name: one.metadata["unit"] for one in fields(record) if one.metadata}


def columns_of(record: Any) -> dict[str, Array]:
    """The columns that a record has, since one that has no meaning for it is None."""
    columns = {name: getattr(record, name) for name in units_of(record)}
    return {name: values for name, values in columns.items() if values is not None}


class HeadPath(NamedTuple):
    """The head at some phases, without dimensions. Rows are (ahead, sideways, heading)."""

    phase: Array
    places: Array
    rates: Array


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The head through the whole run. What has no meaning for a swimmer is None."""

    time: Array = column("s")
    position: Array = column("m")
    """Head-first, from zero at the start."""
    velocity: Array = column("m/s")
    arm_length: Array | None = column("m", None)
    sideways: Array | None = column("m", None)
    """Across the head's first axis, along +y."""
    heading: Array | None = column("rad", None)
    """φ, anticlockwise from that axis."""
    hinge_angle: Array | None = column("rad", None)

    @classmethod
    def along(cls, path: HeadPath, scales: Scales, **more: Array) -> Trajectory:
        time = path.phase / scales.omega
        position = scales.length * path.places[:, 0]
        return cls(time, position, scales.speed * path.rates[:, 0], **more)


@dataclass(frozen=True, eq=False, kw_only=True)
class Wave:
    """The tail through the last period. A swimmer's subclass adds a `column` for each table.

    A table has a row for each time and a column for each node. One that holds points of a plane
    has x and y in a last axis.
    """

    time: Array
    y: Array
    """The material coordinate of each node, from the head to the tip."""
    head: Array
    """Where the head is at each time."""
    fields: dict[str, Array] = field(default_factory=dict)
    """The law's internal variables and continuous fields."""


class Run(Protocol):
    """A `Result`, as pictures see it."""

    def __getattr__(self, name: str) -> Any: ...


def after_periods(places: Array, periods: Array, move: Any, rotation: Any) -> Array:
    """Places x + iy in the first period, each so many periods later. All add one rigid motion."""
    count = periods.astype(int)
    turns = np.exp(1j * rotation * np.arange(count.max() + 1))
    starts = move * (np.cumsum(turns) - turns)
    return np.asarray(starts[count] + turns[count] * places)
