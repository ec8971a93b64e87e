"""The figure of a run: the head's position, and the wave along the tail."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...runtime.drawing import COLOURS, GREY, in_units, shades
from ..panels import overview
from ..records import Run

_FEW_STROKES = 50  # more merge into a band
_MOST_MARKS = 2000  # more than a figure has pixels across
_FEWEST_ROWS = 20  # in a period. A long run is thinned out, and fewer do not show where it ends
_MOST_DOTS = 41  # the nodes of 40 cells. More would merge into a thick line


def figure(result: Run) -> Any:
    return overview(result, [_trajectory, _wave], width=10.5)


def _trajectory(axes: Any, result: Run) -> None:
    path, period = result.trajectory, 2 * np.pi / result.case.stroke.omega
    seconds, time_label = in_units(path.time, "time $t$", "s")
    metres, label = in_units(path.position, "head position $x_1$", "m")
    periods = round(path.time[-1] / period)
    few = periods <= _FEW_STROKES
    line = {"color": COLOURS[0], "linewidth": 1.2, "alpha": 1 if few else 0.25}
    axes.plot(seconds * path.time, metres * path.position, **line)
    ends = np.linspace(0, periods, min(periods, _MOST_MARKS) + 1).round() * period
    positions = metres * np.interp(ends, path.time, path.position)
    if few or len(path.time) > _FEWEST_ROWS * periods:
        marks = {"color": COLOURS[1], "markersize": 4, "label": "after each period"}
        axes.plot(seconds * ends, positions, "o--" if few else "-", linewidth=1, **marks)
        axes.legend(frameon=False, fontsize="small", loc="best")
    scale, unit = in_units(result.displacement, "", "m")
    distance = f"{scale * result.displacement:.4g} {unit.strip(' ()')}"
    title = f"The head moves {distance} in the last period"
    axes.set(xlabel=time_label, ylabel=label, title=title)


def _wave(axes: Any, result: Run) -> None:
    wave = result.wave
    along, y_label = in_units(wave.y, "distance along the tail $y$", "m")
    metres, label = in_units(wave.elongation, r"elongation $\ell$", "m")
    y, elongation = along * wave.y, metres * wave.elongation
    axes.fill_between(
        y, elongation.min(axis=0), elongation.max(axis=0), color=GREY, alpha=0.12, lw=0, label="all"
    )
    rows = range(0, len(wave.time) - 1, max(1, len(wave.time) // 8))
    for row, colour in zip(rows, shades(len(rows)), strict=True):
        degrees = np.degrees(result.case.stroke.omega * (wave.time[row] - wave.time[0]))
        marker = "." if len(y) <= _MOST_DOTS else None
        axes.plot(y, elongation[row], color=colour, marker=marker, label=f"{degrees:.0f}°")
    beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    axes.legend(title=r"phase $\omega t$", frameon=False, fontsize="small", **beside)
    axes.set(xlabel=y_label, ylabel=label, title="The wave along the tail")
