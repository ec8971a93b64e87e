"""The figure of a sweep."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...results.summary import Row, leading
from ...runtime.drawing import COLOURS, MARKERS, canvas, in_units, shades
from ...swimmers.registry import unit_of
from ..marks import MOST_MARKERS, as_text, axis, explain_marks, has_words, kinds_of, mark

_MOST_CURVES = 7


def sweep(points: Sequence[Row], units: Mapping[str, str]) -> Any:
    """Curves over the key with the most values, or a heat map if a second has many too.

    Any further keys are held at their first value.
    """
    grid = {key: list(dict.fromkeys(point[key] for point in points)) for key in units}
    keys = sorted(grid, key=lambda key: (has_words(grid[key]), -len(grid[key])))
    table = _table(points, grid, keys)

    names = _worth_showing(list(table.flat))
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure, panels = canvas(rows, columns, size=(4.5 * columns, 0.3 + 3.6 * rows))
    for axes, name in zip(panels, names, strict=False):
        x, order = axis(axes, "x", keys[0], grid[keys[0]], units[keys[0]])
        shown = table[:, order]
        if len(table) > _MOST_CURVES:
            y, order = axis(axes, "y", keys[1], grid[keys[1]], units[keys[1]])
            _heat_map(axes, name, x, y, shown[order])
        else:
            _curves(axes, name, x, shown, has_words(grid[keys[0]]))
    for axes in panels[len(names) :]:
        axes.set_axis_off()
    if 1 < len(table) <= _MOST_CURVES:
        factor, title = in_units(_numbers(grid[keys[1]]), keys[1], units[keys[1]])
        labels = [as_text(x if isinstance(x, str) else factor * x, 36) for x in grid[keys[1]]]
        lines = panels[0].lines[: len(table)]
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small"}
        panels[columns - 1].legend(lines, labels, title=title, frameon=False, **beside)
    notes = [f"at {key} = {as_text(grid[key][0], 80)}" for key in keys[2:]]
    if failed := sum(point["error"] is not None for point in points):
        notes.append(f"{failed} of {len(points)} points failed and are left out")
    if notes:
        figure.suptitle(", ".join(notes))
    explain_marks(figure, list(table.flat))
    return figure


def _table(points: Sequence[Row], grid: Mapping[str, list[Any]], keys: list[str]) -> Any:
    """The points, with a column for each value of the first key and a row for the second's."""
    distinct = {tuple(point[key] for key in grid): point for point in points}
    table = np.empty([len(values) for values in grid.values()], object)
    table.ravel()[:] = list(distinct.values())
    if len(keys) == 1:
        return table[None]
    table = table.transpose([list(grid).index(key) for key in keys])
    return table.reshape(*table.shape[:2], -1)[:, :, 0].T


def _worth_showing(rows: Sequence[Row]) -> list[str]:
    names = leading(rows)
    if any("beats" in kinds_of(row) for row in rows):
        names.append("period")
    return names


def _values(table: Any, name: str) -> tuple[Any, str]:
    """A result in a readable unit, and its label. A tail that does not beat has no period."""
    rows: list[Row] = [
        row if name != "period" or "beats" in kinds_of(row) else {} for row in table.ravel()
    ]
    values = np.array([row.get(name) for row in rows], float).reshape(table.shape)
    scale, label = in_units(values, name.replace("period", "period of the beat"), unit_of(name))
    return scale * values, label


def _beating(table: Any) -> Any:
    """1 where the tail beats by itself, 0 where it does not, and NaN where the point has failed."""
    beats = [np.nan if point["error"] else "beats" in kinds_of(point) for point in table.flat]
    return np.array(beats, float).reshape(table.shape)


def _curves(axes: Any, name: str, x: Any, table: Any, words: bool) -> None:
    values, label = _values(table, name)
    colours = shades(len(table)) if len(table) > 1 else COLOURS[:1]
    for row, colour in enumerate(colours):
        marker = MARKERS[row] if len(x) <= MOST_MARKERS else None
        style = {"color": colour, "marker": marker, "ms": 3.5}
        if words:  # nothing lies between two of them
            style |= {"marker": MARKERS[row], "linestyle": "", "ms": 7}
        axes.plot(x, values[row], **style)
    mark(axes, np.broadcast_to(x, table.shape).ravel(), values.ravel(), table.ravel())
    onsets = () if words else np.argwhere(abs(np.diff(_beating(table))) == 1)
    for row, i in onsets:
        axes.axvspan(x[i], x[i + 1], color=colours[row], alpha=0.15, linewidth=0)
        if name == "period" and len(table) == 1:
            axes.set_title(f"the beat starts between {x[i]:.4g} and {x[i + 1]:.4g}", size="medium")
        elif name == "period":
            axes.set_title("the beat starts in the shaded band", size="medium")
    axes.update_datalim(np.column_stack([x, x]), updatey=False)  # failed points too
    axes.margins(x=0.15 if words else 0.05)
    axes.set_ylabel(label)


def _heat_map(axes: Any, name: str, x: Any, y: Any, table: Any) -> None:
    values, label = _values(table, name)
    edges = _edges(x, axes.get_xscale()), _edges(y, axes.get_yscale())
    axes.figure.colorbar(axes.pcolormesh(*edges, values, cmap="viridis"), ax=axes, label=label)
    across, up = np.meshgrid(x, y)
    size = min(1.0, 16 / max(table.shape))
    mark(axes, across.ravel(), up.ravel(), table.ravel(), size, on_colour=True)
    beating = _beating(table)
    if 0 in beating and 1 in beating:
        axes.contour(x, y, beating, [0.5], colors=[COLOURS[1]])
        axes.set_title("the beat starts at the line" if name == "period" else "", size="medium")


def _numbers(values: Sequence[Any]) -> list[float]:
    return [value for value in values if not isinstance(value, str)]


def _edges(centres: Any, scale: str) -> Any:
    centres = np.log(centres) if scale == "log" else centres
    padded = np.pad(np.asarray(centres, float), 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if scale == "log" else edges
