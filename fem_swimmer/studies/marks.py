"""What the figures of sweeps and searches share: an axis for a key, and marks on its points."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ..results.summary import Row
from ..runtime.drawing import COLOURS, in_units, looks_logarithmic

MOST_MARKERS = 40  # on one curve: more would run together
_LABEL_ROOM = 44  # characters that fit side by side under a panel

# The legend, the kinds of warning, and the marker.
_MARKS: tuple[tuple[str, set[str], dict[str, Any]], ...] = (
    (
        "only formal",
        {"strain", "overlap", "tail overlap", "crossing", "head crossing", "contact"},
        {"marker": "x", "color": "black", "ms": 6, "mew": 0.9},
    ),
    (
        "unstable, start-dependent or never repeating",
        {"start", "aperiodic", "unstable"},
        {"marker": "o", "color": COLOURS[1], "mfc": "none", "ms": 10, "mew": 1.2},
    ),
)


def mark(
    axes: Any, x: Any, y: Any, rows: Sequence[Row], size: float = 1.0, on_colour: bool = False
) -> None:
    """Mark the points whose numbers should not be taken at face value."""
    for _, kinds, style in _MARKS:
        which = [bool(kinds & kinds_of(row)) for row in rows]
        if any(which):
            style = style | {"ms": size * style["ms"], "linestyle": ""}
            if on_colour:
                axes.plot(x[which], y[which], **style | {"color": "white", "mew": 2.2 * size})
            axes.plot(x[which], y[which], **style | {"mew": size * style["mew"]})


def explain_marks(figure: Any, rows: Sequence[Row]) -> None:
    seen = set().union(*map(kinds_of, rows))
    handles = [
        Line2D([], [], linestyle="", label=f"{text} ({', '.join(sorted(kinds & seen))})", **style)
        for text, kinds, style in _MARKS
        if kinds & seen
    ]
    if handles:  # the label keeps a line free for the legend, which older layouts do not see
        figure.supxlabel(" " + "\n" * (len(handles) - 1))
        figure.legend(handles=handles, loc="lower center", frameon=False, borderaxespad=0)


def axis(axes: Any, which: str, key: str, values: Sequence[Any], unit: str) -> tuple[Any, Any]:
    """Label and scale an axis for a key. Returns the sorted coordinates and their order."""
    if has_words(values):
        order = np.arange(len(values))
        labels = [as_text(value, 30) for value in values]
        axes.set(**{f"{which}label": key, f"{which}ticks": order})
        axes.set(**{f"{which}ticklabels": labels})
        if which == "x" and len(labels) * max(map(len, labels)) > _LABEL_ROOM:
            axes.set_xticklabels(
                labels, rotation=35, ha="right", rotation_mode="anchor", size="small"
            )
        return order, order
    scale, label = in_units(values, key, unit)
    kind = "log" if looks_logarithmic(values) else "linear"
    axes.set(**{f"{which}label": label, f"{which}scale": kind})
    return scale * np.sort(values), np.argsort(values)


def kinds_of(row: Row) -> set[str]:
    return set((row.get("warnings") or "").split("; "))


def has_words(values: Sequence[Any]) -> bool:
    return any(isinstance(value, str) for value in values)


def as_text(value: Any, width: int) -> str:
    if not isinstance(value, str):
        return f"{value:.4g}"
    return textwrap.fill(value, width, break_long_words=False).replace("$", r"\$")
