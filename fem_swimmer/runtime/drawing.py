"""What all figures share. They use no pyplot, so they need no screen and leave no global state."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from .matplotlib_import import Figure, colormaps, style

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers differ as well.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^v<>"
GREY = "#666666"
_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k"}
_WIDE_RATIO = 15  # of the largest value to the least: well over a decade
_LOW_MEDIAN = 0.4  # of the largest value. Evenly spaced ones have their median above a half


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """The picture for a notebook, which would otherwise need pyplot to have been set up."""
        memory = io.BytesIO()
        with defaults():
            self.savefig(memory, format="png")
        return memory.getvalue()


def defaults() -> AbstractContextManager[None]:
    """Matplotlib's own settings for a while, since the host's may need LaTeX or a missing font."""
    return style.context("default")


def drawn(draw: Callable[..., Figure], *data: Any) -> Figure:
    with defaults():
        figure = draw(*data)
        for axes in figure.axes:  # ticks take their settings when they are first needed
            axes.get_xticklabels(), axes.get_yticklabels()
    return figure


def canvas(rows: int = 1, columns: int = 1, size: tuple[float, float] = (6, 4), **grid: Any) -> Any:
    """A figure, and its axes as a flat list."""
    figure = _Figure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, **grid).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e4e4e4", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, panels


def in_units(values: Any, name: str, unit: str) -> tuple[float, str]:
    """A factor that brings the values to a readable size, and the axis label that goes with it."""
    if not unit:
        return 1.0, name
    sizes = np.abs(np.asarray(values, float))
    largest = np.max(sizes, initial=0, where=np.isfinite(sizes))
    power = 3 * math.floor(math.log10(largest) / 3) if largest else 0
    if power not in _PREFIXES or "^" in unit or "1/" in unit:  # no prefix would be right
        power = 0
    return 10.0**-power, f"{name} ({_PREFIXES[power]}{unit})"


def shades(count: int) -> list[Any]:
    """Colours for curves that have an order."""
    return list(colormaps["viridis"](np.linspace(0, 0.85, count)))


def looks_logarithmic(values: Any) -> bool:
    """Whether the values are positive, span a wide range, and crowd at its low end."""
    values = np.unique(values)
    least, most = values[0], values[-1]
    wide = least > 0 and most > _WIDE_RATIO * least
    return bool(wide and np.median(values) < _LOW_MEDIAN * most)


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=170)
