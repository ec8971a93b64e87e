"""What the results of all commands share: their numbers, and how they show in a notebook."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from html import escape
from numbers import Real
from typing import Any

from ..model.quantities import QUANTITIES
from ..swimmers.registry import quantities, unit_of

Row = dict[str, Any]
"""One point, series or claim of a study, as its summary holds it."""

_MOST_SHOWN = 25


class Shown:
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
        for name in (entry.name for entry in fields(self) if entry.repr):  # type: ignore[arg-type]
            value = getattr(self, name)
            if name == "own":
                row |= value
            elif isinstance(value, dict):
                row |= {f"{name}.{part}": item for part, item in value.items()}
            else:
                row[name] = value
        return {name: value for name, value in row.items() if isinstance(value, Real | str)}

    def _table(self) -> list[Sequence[Any]]:
        """The rows that a notebook shows, with the header first."""
        body = [(name, value, unit_of(name)) for name, value in self._numbers().items()]
        return [(type(self).__name__, "value", "unit"), *body]

    def _repr_html_(self) -> str:
        header, *body = self._table()
        lines = [_html_row("th", header), *(_html_row("td", row) for row in body[:_MOST_SHOWN])]
        notes = [f"Warning: {warning}" for warning in self.warnings]
        if len(body) > _MOST_SHOWN:
            notes.insert(0, f"… and {len(body) - _MOST_SHOWN} more rows")
        return f"<table>{''.join(lines)}</table>" + "".join(f"<p>{escape(n)}</p>" for n in notes)


@dataclass(frozen=True, eq=False, kw_only=True)
class Figures(Shown):
    """The numbers that sum up one solve, in SI. Each is None where it has no meaning."""

    displacement: float
    """Of the head over the last period. Negative means tail-first."""
    speed: float
    """The displacement over the period, with its sign."""
    path_speed: float | None = None
    """Along the circle that the head wobbles about, wherever in the beat the period starts."""
    path_radius: float | None = None
    """Of that circle, unless the swimmer goes straight."""
    power: float
    efficiency: float
    k_omega: float | None
    period: float | None = None
    """That of the stroke, or its own if the tail beats by itself."""
    rotation: float | None = None
    """Of the head over the period, anticlockwise."""
    thrust: float | None = None
    """Of a held tail, positive head-first."""
    least_strain: float | None = None
    uncertainty: float | None = None
    """The estimated relative error of the displacement, or for a held tail of the thrust."""
    multiplier: float | None = None
    """By how much the slowest disturbance of a settled cycle shrinks in a period."""
    spread: float | None = None
    """Of the speed from period to period, if the motion never repeats."""
    own: dict[str, float | None] = field(default_factory=dict)
    """The results that only this kind of swimmer has. They are attributes too."""
    outputs: dict[str, float] = field(default_factory=dict)
    """The law's."""
    uncertainties: dict[str, float] = field(default_factory=dict)
    """The estimated relative error of each result. That of the rotation is in radians."""

    def __getattr__(self, name: str) -> Any:
        if name not in quantities():
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return self.own.get(name)


def figures_in(row: Mapping[str, Any]) -> Row:
    """The figures of a solve as a summary holds them, from the columns of a table."""
    figures = {name: row.get(name) for name in quantities() if name in QUANTITIES or name in row}
    for group in ("outputs", "uncertainties"):
        names = [name for name in row if name.startswith(f"{group}.")]
        figures[group] = {name.removeprefix(f"{group}."): row[name] for name in names}
    return figures


def as_fields(summary: Mapping[str, Any]) -> Row:
    """A summary with the swimmer's own results set apart, as `Figures` takes them."""
    own = {name: x for name, x in summary.items() if name in quantities().keys() - QUANTITIES}
    return {name: x for name, x in summary.items() if name not in own} | {"own": own}


def leading(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """The results that say most about these solves. One that is always zero says nothing."""
    nonzero = [name for row in rows for name, value in row.items() if value]
    names = [name for name, quantity in quantities().items() if quantity.leads and name in nonzero]
    if "path_radius" in nonzero:  # then the displacement depends on where the period starts
        names = ["path_speed", "path_radius", *(name for name in names if name != "displacement")]
    costs = ["power", "efficiency"] if "efficiency" in names else ["power"]
    outputs = sorted({name for row in rows for name in row if name.startswith("outputs.")})
    return [name for name in names if name not in costs] + costs + outputs


def as_table(rows: Sequence[Row]) -> list[Sequence[Any]]:
    names = list(dict.fromkeys(name for row in rows for name in row))
    body = [[row.get(name) for name in names] for row in rows]
    return [list(map(with_unit, names)), *body]


def with_unit(name: str) -> str:
    return f"{name} ({unit_of(name)})" if unit_of(name) else name


def cell_text(cell: Any) -> str:
    if cell is None:
        return "-"
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def _html_row(tag: str, cells: Sequence[Any]) -> str:
    inside = "".join(f"<{tag}>{escape(cell_text(cell))}</{tag}>" for cell in cells)
    return f"<tr>{inside}</tr>"
