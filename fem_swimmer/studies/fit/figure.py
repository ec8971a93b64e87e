"""The figure of a fit: the data as points, and the best model as lines."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import numpy as np

from ...results.summary import Row
from ...runtime.drawing import COLOURS, canvas, in_units, looks_logarithmic

_MOST_COLUMNS = 3


def fit(result: Any) -> Any:
    count = len(result.panels)
    rows = math.ceil(count / _MOST_COLUMNS)
    columns = min(count, _MOST_COLUMNS)
    size = 1 + 4.8 * columns, 3.6 * rows + 0.2 * len(result.best)
    figure, panels = canvas(rows, columns, size=size)
    for axes, panel in zip(panels, result.panels, strict=False):
        _draw(axes, panel)
    for axes in panels[count:]:
        axes.set_axis_off()
    values = [
        f"{key} = {x:.4g} ± {result.standard_errors[key]:.2g} {result.units[key]}".strip()
        for key, x in result.best.items()
    ]
    figure.suptitle("\n".join(values), size="medium")
    return figure


def _draw(axes: Any, panel: Row) -> None:
    curves, scales = panel["curves"], {}
    values = {
        which: np.concatenate([one[which] + one.get(f"fit_{which}", []) for one in curves])
        for which in "xy"
    }
    for which in "xy":
        sizes = np.concatenate(list(values.values())) if panel["plane"] else values[which]
        scales[which], label = in_units(sizes, *panel[which])
        logarithmic = not panel["plane"] and looks_logarithmic(values[which])
        axes.set(**{f"{which}label": label, f"{which}scale": "log" if logarithmic else "linear"})

    for curve, colour in zip(curves, cycle(COLOURS)):
        x, y = (scales[which] * np.array(curve[which]) for which in "xy")
        has_errors = any(curve.get("error", ()))
        error = scales["y"] * np.array(curve["error"]) if has_errors else None
        axes.errorbar(x, y, error, fmt="o", ms=3.5, color=colour, label=curve["label"] or "data")
        if "fit_x" in curve:
            x, y = (scales[which] * np.array(curve[f"fit_{which}"]) for which in "xy")
            style = {"color": colour} if curve["label"] else {"color": COLOURS[1], "label": "fit"}
            marker = "_" if len(set(x)) == 1 else ""  # a line without length would not show
            axes.plot(x, y, marker=marker, linewidth=1.2, **style)
    if panel["plane"]:
        axes.set_aspect("equal", adjustable="datalim")
    if "fit_x" in curves[0] and len(curves) <= len(COLOURS):
        axes.legend(framealpha=0.8, edgecolor="none", fontsize="small")
