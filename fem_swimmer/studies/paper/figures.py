"""The paper's figures of the displacement, each drawn from the table that is saved beside it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...results.summary import Row
from ...runtime.drawing import COLOURS, GREY, canvas, in_units
from ..converge.figure import error_curves

_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_EPSILON = r"$\tilde\varepsilon$"


def errors(curves: Mapping[str, tuple[Row, str]], y_label: str) -> Any:
    figure, (axes,) = canvas()
    error_curves(axes, curves, "cells", "number of springs $N$")
    axes.set_ylabel(y_label)
    return figure


def trajectories(time: Array, positions: Mapping[float, Array]) -> Any:
    figure, axes = _by_amplitude(time, positions, "head position $x_1$")
    axes.set_xlabel("time $t$ (s)")
    return figure


def against_amplitude(amplitude: Array, displacement: Array) -> Any:
    figure, (axes,) = canvas()
    scale, label = in_units(displacement, r"$|\Delta x_1|$", "m")
    size = scale * np.abs(displacement)
    axes.loglog(amplitude, size, "o-", color=COLOURS[0], markersize=4, label="computed")
    square = size[0] * (amplitude / amplitude[0]) ** 2
    axes.loglog(amplitude, square, "--", color=GREY, label=f"proportional to {_EPSILON}$^2$")
    axes.set(xlabel=f"relative amplitude {_EPSILON}", ylabel=label)
    axes.legend(frameon=False)
    return figure


def against_k_omega(
    k_omega: Array, displacements: Mapping[float, Array], best: float, printed: float
) -> Any:
    figure, axes = _by_amplitude(k_omega, displacements, r"displacement per period $\Delta x_1$")
    for value, text, side, dashes in (
        (best, "computed", "right", "-"),
        (printed, "paper", "left", ":"),
    ):
        axes.axvline(value, color=GREY, linewidth=0.8, linestyle=dashes)
        where = {"transform": axes.get_xaxis_transform(), "ha": side, "fontsize": "small"}
        axes.text(value, 1.02, f" {text} optimum {value:.4f} ", **where)
    axes.set(xscale="log", xlabel=r"$K_\omega = \tilde k / (6 \pi \mu \tilde a \omega)$")
    return figure


def _by_amplitude(x: Array, curves: Mapping[float, Array], name: str) -> tuple[Any, Any]:
    figure, (axes,) = canvas(size=(6.6, 4))
    scale, label = in_units(list(curves.values()), name, "m")
    for (amplitude, y), colour, dashes in zip(curves.items(), COLOURS, _DASHES, strict=False):
        axes.plot(x, scale * y, color=colour, linestyle=dashes, label=f"{amplitude:g}")
    axes.set_ylabel(label)
    axes.legend(title=_EPSILON, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure, axes
