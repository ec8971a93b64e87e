"""The figures of convergence studies, sweeps and optima."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..results import QUANTITIES, Row, series_name
from .style import COLOURS, GREY, MARKERS, canvas, in_units, looks_logarithmic, shades

_TITLES = {
    "l2": "$L^2$ error",
    "h1": "$H^1$ error",
    "displacement": "error of the displacement",
    "l2_nodal": "$L^2$ error against the interpolant",
    "h1_nodal": "$H^1$ error against the interpolant",
}
_SWEPT = ("displacement", "power", "efficiency")


def convergence(series: Sequence[Row], schemes: Sequence[Row]) -> Any:
    norms = list(_TITLES) if series else []
    count = len(norms) + bool(schemes)
    figure, panels = canvas(2, 3, size=(13, 8)) if norms else canvas()
    for axes, norm in zip(panels, norms, strict=False):
        curves = {series_name(one): (one, norm) for one in series}
        error_curves(axes, curves, "cells", "cells $N$")
        axes.set_title(_TITLES[norm])
    if schemes:
        curves = {series_name(one): (one, "l2") for one in schemes}
        error_curves(panels[count - 1], curves, "steps_per_period", "steps per period")
        panels[count - 1].set_title("$L^2$ error of the time scheme")
    for axes in panels[count:]:
        axes.set_axis_off()
    return figure


def error_curves(axes: Any, curves: Mapping[str, tuple[Row, str]], x: str, x_label: str) -> None:
    """Log-log curves, with a guide for each expected order. Hollow points are not in the fit."""
    guides: dict[int, tuple[Any, float]] = {}
    for i, (label, (one, norm)) in enumerate(curves.items()):
        # Earlier curves get larger markers, so that they show where later ones coincide.
        style = {"color": COLOURS[i], "marker": MARKERS[i], "ms": (9, 5.5, 5, 8.5, 4.5)[i]}
        sizes, errors = np.array(one[x], float), np.maximum(one["errors"][norm], 1e-17)
        kept, rate = ~np.isin(sizes, one["left_out"][norm]), one["rates"][norm]
        label += f": order {rate:.2f}" if rate is not None else ""
        axes.loglog(sizes, errors, **style, mfc="white", linewidth=1.2)
        axes.loglog(sizes[kept], errors[kept], **style, linestyle="", label=label)
        if kept.sum() > 1:
            order, span = one["expected"][norm], sizes[kept][-3:][[0, -1]]
            guides[order] = span, min(errors[kept][-1], guides.get(order, (0, np.inf))[1])
    for order, (span, error) in guides.items():
        line = 0.45 * error * (span / span[-1]) ** -order
        axes.loglog(span, line, "--", color=GREY, linewidth=0.9)
        axes.annotate(f" −{order}", (span[-1], line[-1]), color=GREY, va="center", fontsize="small")
    axes.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.margins(x=0.09)
    low, high = axes.get_ylim()  # leave room for the legend under the curves
    axes.set_ylim(bottom=low * (low / high) ** (0.07 * max(len(curves) - 2, 0)))
    axes.set(xlabel=x_label, ylabel="relative error")
    axes.legend(frameon=False, fontsize="small", loc="lower left")


def sweep(points: Sequence[Row], units: Mapping[str, str]) -> Any:
    """Curves over the key with the most values, or a heat map if a second has many too.

    Any further keys are held at their first value.
    """
    grid = {key: list(dict.fromkeys(point[key] for point in points)) for key in units}
    distinct = {tuple(point[key] for key in units): point for point in points}.values()
    keys = sorted(grid, key=lambda key: (isinstance(grid[key][0], str), -len(grid[key])))
    figure, panels = canvas(1, len(_SWEPT), size=(13.5, 3.9))
    for axes, name in zip(panels, _SWEPT, strict=True):
        table = np.array([point[name] for point in distinct], float)
        table = table.reshape([len(values) for values in grid.values()])
        table = table.transpose([list(grid).index(key) for key in keys])
        table = table.reshape(*table.shape[:2], *[-1] * (len(keys) > 1))
        table = table[:, :, 0].T if len(keys) > 1 else table[None]
        scale, label = in_units(table, name, QUANTITIES[name])
        x, columns = _axis(axes, "x", keys[0], grid[keys[0]], units[keys[0]])
        if len(table) > 7:
            y, rows = _axis(axes, "y", keys[1], grid[keys[1]], units[keys[1]])
            values = scale * table[rows][:, columns]
            picture = axes.pcolormesh(
                _edges(x, axes.get_xscale()), _edges(y, axes.get_yscale()), values, cmap="viridis"
            )
            figure.colorbar(picture, ax=axes, label=label)
            continue
        for row, colour in enumerate(shades(len(table)) if len(table) > 1 else COLOURS[:1]):
            style = {"color": colour, "marker": MARKERS[row] if len(x) <= 40 else None, "ms": 3.5}
            if isinstance(grid[keys[0]][0], str):  # nothing lies between two words
                style |= {"linestyle": "", "ms": 7}
            axes.plot(x, scale * table[row, columns], **style)
        axes.update_datalim(np.column_stack([x, x]), updatey=False)  # failed points too
        axes.autoscale_view()
        axes.set_ylabel(label)
    if 1 < len(table) <= 7:
        title = in_units(1, keys[1], units[keys[1]])[1]
        panels[0].legend(
            list(map(_text, grid[keys[1]])), title=title, frameon=False, fontsize="small"
        )
    notes = [f"at {key} = {_text(grid[key][0])}" for key in keys[2:]]
    if failed := sum(point["error"] is not None for point in points):
        notes.append(f"{failed} of {len(points)} points failed and are left out")
    if notes:
        figure.suptitle(", ".join(notes))
    return figure


def optimum(trials: Sequence[Row], best: Row, units: Mapping[str, str], objective: str) -> Any:
    """Every point that the search tried, against each key."""
    figure, panels = canvas(1, len(units), size=(1 + 4.5 * len(units), 3.9), sharey=True)
    sizes = np.abs(np.array([trial[objective] for trial in trials], float))
    name = objective if objective == "efficiency" else f"size of the {objective}"
    scale, label = in_units(sizes, name, QUANTITIES[objective])
    for axes, key in zip(panels, units, strict=True):
        values = [trial[key] for trial in trials]
        x, order = _axis(axes, "x", key, values, units[key])
        line = "-" if len(units) == 1 else ""
        axes.plot(x, scale * sizes[order], f".{line}", color=COLOURS[0], lw=0.8, label="tried")
        at = in_units(values, key, units[key])[0] * best[key]
        star = {"color": COLOURS[1], "ms": 13, "label": f"best: {at:.5g}", "clip_on": False}
        axes.plot(at, scale * abs(best[objective]), "*", **star)
        axes.legend(frameon=False)
    panels[0].set_ylabel(label)
    return figure


def _axis(axes: Any, which: str, key: str, values: Sequence[Any], unit: str) -> tuple[Any, Any]:
    """Label and scale an axis for a key. Returns the sorted coordinates and their order."""
    if any(isinstance(value, str) for value in values):
        order = np.arange(len(values))
        axes.set(**{f"{which}label": key, f"{which}ticks": order})
        axes.set(**{f"{which}ticklabels": list(map(_text, values))})
        return order, order
    scale, label = in_units(values, key, unit)
    kind = "log" if looks_logarithmic(values) else "linear"
    axes.set(**{f"{which}label": label, f"{which}scale": kind})
    return scale * np.sort(values), np.argsort(values)


def _edges(centres: Any, scale: str) -> Any:
    centres = np.log(centres) if scale == "log" else centres
    padded = np.pad(np.asarray(centres, float), 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if scale == "log" else edges


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"
