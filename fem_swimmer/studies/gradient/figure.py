"""The figure of a gradient: where along the tail a profile matters, and how much each key does."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...results.summary import leading
from ...runtime.drawing import COLOURS, GREY, canvas, in_units
from ...swimmers.registry import unit_of
from ..marks import MOST_MARKERS

_MOST_COLUMNS = 5


def sensitivity(result: Any) -> Any:
    names = leading([result.results])[:_MOST_COLUMNS]
    profiles = list(result.along)
    others = [row for row in result.rows if row["s"] is None]
    width, heights = 4.2 * len(names), [3.3] * len(profiles)
    if others:  # a row of bars, with room for their labels
        width += 1.5
        heights.append(1.3 + 0.35 * len(others))
    figure, panels = canvas(
        len(heights), len(names), size=(width, sum(heights)), gridspec_kw={"height_ratios": heights}
    )
    for column, name in enumerate(names):
        below = panels[column :: len(names)]
        for axes, key in zip(below, profiles, strict=False):
            _along_the_tail(axes, name, result.along[key]["s"], np.array(result.along[key][name]))
            axes.set_title(f"by {key}", size="medium")
        if others:
            _bars(below[-1], name, others, result.units, labelled=column == 0)
    return figure


def _along_the_tail(axes: Any, name: str, places: Any, density: Any) -> None:
    scale, label = in_units(density, name, unit_of(name))
    marker = "o" if len(places) <= MOST_MARKERS else ""
    axes.plot(places, scale * density, color=COLOURS[0], marker=marker, ms=4)
    axes.fill_between(places, scale * density, color=COLOURS[0], alpha=0.15, linewidth=0)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="s, from the head to the tip", ylabel=f"change of {label}\nper unit of s")


def _bars(axes: Any, name: str, rows: list[Any], units: Any, labelled: bool) -> None:
    """Draw what a small change of each key does, so that keys of different units can compare."""
    labels, changes = [], []
    for row in rows:
        key, unit = row["key"], units[row["key"]]
        if row["at"] and row["m"] is None and not key.endswith("phase"):
            labels.append(f"{key} +1%")
            changes.append(0.01 * row[name] * row["at"])
        elif unit in ("", "rad"):
            harmonic = f" (m = {row['m']})" if row["m"] else ""
            labels.append(f"{key}{harmonic} +0.01 {unit}".strip())
            changes.append(0.01 * row[name])
        else:  # at zero, which gives it no scale
            labels.append(f"{key}\n(zero: see the table)")
            changes.append(0.0)
    scale, label = in_units(changes, name, unit_of(name))
    axes.barh(range(len(rows)), scale * np.array(changes), height=0.6, color=COLOURS[0])
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(rows)), labels if labelled else [""] * len(rows), size="small")
    axes.set_ylim(len(rows) - 0.3, -0.7)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", scilimits=(-2, 3))
    axes.set_xlabel(f"change of {label}")
