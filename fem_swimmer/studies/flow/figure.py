"""The picture of a flow: its speed in colour, its streamlines, and the swimmer."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from scipy.ndimage import maximum_filter

from ...runtime.drawing import canvas, in_units

_WIDTH = 8.0  # in inches
_DECADES = 2.5  # of speed that the colours span: a swimmer's flow falls that much within a picture
_LEVELS = 25


def streamlines(result: Any) -> Any:
    scale, label = in_units(result.points, "", "m")
    unit = label.strip(" ()")
    x, y = scale * result.points[0, :, 0], scale * result.points[:, 0, 1]
    figure, (axes,) = canvas(size=(_WIDTH, 0.8 + 0.8 * _WIDTH * np.ptp(y) / np.ptp(x)))
    if result.fastest:
        _draw_the_fluid(axes, x, y, result)
    for polygon in scale * result.outlines:
        axes.fill(*polygon.T, color="black", linewidth=0.5, zorder=3)

    title = "The swimmer's mean flow"  # its own, without any ambient flow
    if result.phase is not None:
        title = f"The swimmer's flow at ωt = {result.phase:.3g}"
    if result.height:
        title += f", at z = {scale * result.height:.3g} {unit}"
    axes.set(xlabel=f"$x$ ({unit})", ylabel=f"$y$ ({unit})", title=title, aspect="equal")
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    axes.grid(False)
    return figure


def _draw_the_fluid(axes: Any, x: Any, y: Any, result: Any) -> None:
    scale, label = in_units(result.fastest, "speed", "m/s")
    velocity = np.ma.masked_invalid(scale * result.velocity)
    levels = scale * result.fastest * np.logspace(-_DECADES, 0, _LEVELS + 1)
    speed = np.linalg.norm(velocity.filled(0), axis=-1)
    # The colours reach one point into the swimmer, or they would stop short of it in steps.
    speed = np.where(np.isnan(result.velocity[..., 0]), maximum_filter(speed, size=3), speed)
    speed = np.ma.masked_equal(speed, 0).clip(levels[0], levels[-1])
    colours = axes.contourf(x, y, speed, levels, norm=LogNorm(), cmap="YlGnBu", extend="min")
    beside = axes.inset_axes([1.02, 0, 0.03, 1])
    bar = axes.figure.colorbar(colours, cax=beside, label=label, format="%g")
    bar.set_ticks([tick for tick in 10.0 ** np.arange(-3, 4) if levels[0] <= tick <= levels[-1]])
    u, v = velocity[..., 0], velocity[..., 1]
    axes.streamplot(x, y, u, v, color="#444444", linewidth=0.6, density=1.3, arrowsize=0.7)
    axes.set_facecolor("#dddddd")  # shows where there is no fluid
