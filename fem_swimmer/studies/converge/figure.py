"""The figure of a convergence study."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...results.summary import Row
from ...runtime.drawing import COLOURS, GREY, MARKERS, canvas
from .rates import FITTED_POINTS, series_name

_TITLES = {
    "l2": "$L^2$ error",
    "h1": "$H^1$ error",
    "displacement": "error of the displacement",
    "l2_nodal": "$L^2$ error against the interpolant",
    "h1_nodal": "$H^1$ error against the interpolant",
}


def convergence(series: Sequence[Row], schemes: Sequence[Row], target: str) -> Any:
    norms = list(_TITLES) if series else []
    count = len(norms) + bool(schemes)
    figure, panels = canvas(2, 3, size=(13, 8)) if norms else canvas()
    for axes, norm in zip(panels, norms, strict=False):
        curves = {series_name(one): (one, norm) for one in series}
        error_curves(axes, curves, "cells", "cells $N$")
        axes.set_title(_TITLES[norm].replace("displacement", target))
    if schemes:
        curves = {series_name(one): (one, "l2") for one in schemes}
        error_curves(panels[count - 1], curves, "steps_per_period", "steps per period")
        panels[count - 1].set_title("$L^2$ error of the time scheme")
    for axes in panels[count:]:
        axes.set_axis_off()
    return figure


def error_curves(
    axes: Any, curves: Mapping[str, tuple[Row, str]], size_key: str, x_label: str
) -> None:
    """Log-log curves, with a guide for each expected order. Hollow points are not in the fit."""
    guides: dict[tuple[int, float], tuple[Any, float]] = {}
    for i, (label, (curve, norm)) in enumerate(curves.items()):
        # Earlier curves get larger markers, so that they show where later ones coincide.
        style = {"color": COLOURS[i], "marker": MARKERS[i], "ms": (9, 5.5, 5, 8.5, 4.5)[i]}
        sizes = np.array(curve[size_key], float)
        errors = np.maximum(curve["errors"][norm], 1e-17)
        kept = ~np.isin(sizes, curve["left_out"][norm])
        rate = curve["rates"][norm]
        label += f": order {rate:.2f}" if rate is not None else ""
        axes.loglog(sizes, errors, **style, mfc="white", linewidth=1.2)
        axes.loglog(sizes[kept], errors[kept], **style, linestyle="", label=label)
        if kept.sum() > 1:
            fitted = sizes[kept][-FITTED_POINTS:]
            key = curve["expected"][norm], sizes[-1]  # links have their own range, and so a guide
            _, lowest = guides.get(key, (None, np.inf))
            guides[key] = fitted[[0, -1]], min(errors[kept][-1], lowest)
    for (order, _), (span, error) in guides.items():
        line = 0.45 * error * (span / span[-1]) ** -order
        axes.loglog(span, line, "--", color=GREY, linewidth=0.9)
        axes.annotate(f" −{order}", (span[-1], line[-1]), color=GREY, va="center", fontsize="small")
    sizes = np.unique(np.concatenate([curve[size_key] for curve, _ in curves.values()]))
    axes.set_xticks(sizes, [f"{size:.0f}" for size in sizes])
    axes.set_xticks([], minor=True)
    axes.margins(x=0.09)
    low, high = axes.get_ylim()  # leave room for the legend under the curves
    axes.set_ylim(bottom=low * (low / high) ** (0.07 * max(len(curves) - 2, 0)))
    axes.set(xlabel=x_label, ylabel="relative error")
    finest = {curve[size_key][-1] for curve, _ in curves.values()}
    corner = "lower left" if len(finest) == 1 else "lower right"
    axes.legend(frameon=False, fontsize="small", loc=corner)
