"""What a run gives back: plain data, in SI, and the same on every rank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from html import escape
from numbers import Real
from pathlib import Path
from typing import Any

from ..cases.case import Case
from ..arrays import Array
from ..model.profile import Profile

QUANTITIES = {
    "displacement": "m",
    "speed": "m/s",
    "power": "W",
    "efficiency": "",
    "k_omega": "",
}
"""The numbers that sum up a run, with their units."""
FINDINGS = {
    "period": "s",
    "rotation": "rad",
    "thrust": "N",
    "least_strain": "",
    "uncertainty": "",
    "multiplier": "",
    "spread": "m/s",
}
"""Likewise those that say more about it. Each is None where it has no meaning."""
UNITS = QUANTITIES | FINDINGS
_MOST_SHOWN = 25


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The head through the whole run. Positions and velocities are positive head-first."""

    time: Array
    position: Array
    """x₁, from zero at the start."""
    velocity: Array
    arm_length: Array | None
    sideways: Array | None = None
    """A bending tail has no arm, but its head also moves across its first axis, along +y."""
    heading: Array | None = None
    """φ, anticlockwise from that axis."""
    hinge_angle: Array | None = None


@dataclass(frozen=True, eq=False)
class Wave:
    """The swimmer through the last period. The tables have a row for each time."""

    time: Array
    y: Array
    """The material coordinate of each node, from the second sphere to the tip."""
    elongation: Array
    """ℓ, which is Λ times the strain."""
    tension: Array
    """τ, which is the tension over k̃."""
    position: Array
    """Where each node is, on the axis of x₁."""
    head: Array
    """x₁ at each time."""
    fields: dict[str, Array] = field(default_factory=dict)
    """The law's internal variables and continuous fields."""


@dataclass(frozen=True, eq=False)
class Beat:
    """A bending tail through the last period. The tables have a row for each time.

    At the start the tail's base is at the origin, and the head lies along −x from it.
    """

    time: Array
    y: Array
    """The arc length of each node from the base."""
    angle: Array
    """θ, from the x axis."""
    curvature: Array
    tension: Array
    """The force along the tail, in N."""
    position: Array
    """Where each node is, with x and y in the last axis."""
    head: Array
    """Likewise the centre of the head."""
    fields: dict[str, Array] = field(default_factory=dict)


Row = dict[str, Any]
"""One point, series or claim of a study, as its summary holds it."""


class Shown:
    """What the results of all commands share. They show as a table in a notebook."""

    warnings: list[str]

    @property
    def rows(self) -> list[Row]:
        """A table of plain values, as `pandas.DataFrame` takes it."""
        return [self._numbers()]

    def plot(self) -> Any:
        """The Matplotlib figure that the command saves."""
        from ..runtime import drawing

        return drawing.drawn(self._figure)

    def _figure(self) -> Any:
        raise NotImplementedError

    def _numbers(self) -> Row:
        """The fields that hold one value each, or a dictionary of such."""
        row: Row = {}
        for name in (one.name for one in fields(self) if one.repr):  # type: ignore[arg-type]
            value = getattr(self, name)
            parts = value if isinstance(value, dict) else {None: value}
            for part, item in parts.items():
                if isinstance(item, Real | str):
                    row[name if part is None else f"{name}.{part}"] = item
        return row

    def _table(self) -> list[Sequence[Any]]:
        """For a notebook, with the header first."""
        numbers = self._numbers().items()
        body = [(name, value, UNITS.get(name, "")) for name, value in numbers]
        return [(type(self).__name__, "value", "unit"), *body]

    def _repr_html_(self) -> str:
        header, *body = self._table()
        lines = [_html_row("th", header), *(_html_row("td", row) for row in body[:_MOST_SHOWN])]
        notes = [f"… and {len(body) - _MOST_SHOWN} more rows"] * (len(body) > _MOST_SHOWN)
        notes += [f"Warning: {warning}" for warning in self.warnings]
        return f"<table>{''.join(lines)}</table>" + "".join(f"<p>{escape(n)}</p>" for n in notes)


def as_table(rows: Sequence[Row]) -> list[Sequence[Any]]:
    names = list(dict.fromkeys(name for row in rows for name in row))
    header = [f"{name} ({UNITS[name]})" if UNITS.get(name) else name for name in names]
    return [header, *([row.get(name) for name in names] for row in rows)]


def cell_text(cell: Any) -> str:
    return "-" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def _html_row(tag: str, cells: Sequence[Any]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell_text(cell))}</{tag}>' for cell in cells)}</tr>"


@dataclass(frozen=True, eq=False)
class Result(Shown):
    displacement: float
    """Of the head over the last period. Negative means tail-first."""
    speed: float
    """The displacement over the period, with its sign."""
    power: float
    efficiency: float
    k_omega: float
    errors: dict[str, float] | None
    """Relative errors against the closed form of the same model, where there is one."""
    warnings: list[str]
    trajectory: Trajectory = field(repr=False)
    wave: Any = field(repr=False)
    case: Case = field(repr=False)
    folder: Path | None = None
    period: float | None = None
    """That of the stroke, or its own if the tail beats by itself."""
    rotation: float | None = None
    """Of a bending swimmer's head over the period, anticlockwise."""
    thrust: float | None = None
    """Of a held tail, positive head-first."""
    least_strain: float | None = None
    uncertainty: float | None = None
    """The estimated relative error of the displacement, or for a held tail of the thrust."""
    multiplier: float | None = None
    """By how much the slowest disturbance of a settled cycle shrinks in a period."""
    spread: float | None = None
    """Of the speed from period to period, if the motion never repeats."""
    outputs: dict[str, float] = field(default_factory=dict)
    """The law's own."""
    chosen: dict[str, Any] | None = None
    """What `solver.tolerance` has chosen."""
    state: dict[str, Profile] = field(default_factory=dict, repr=False)
    """The tail at the end, for another run to start from."""

    def _figure(self) -> Any:
        """The trajectory and the wave along the tail, as a Matplotlib figure."""
        from .figure import overview

        return overview(self)


def series_name(series: Row) -> str:
    return series.get("scheme") or f"P{series['degree']} {series['mass']}"
