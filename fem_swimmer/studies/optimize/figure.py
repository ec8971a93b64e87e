"""The figure of a search: its trials, or the design that it found beside the uniform one."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...results.summary import leading
from ...runtime.drawing import COLOURS, GREY, canvas, in_units
from ...swimmers.registry import KINDS, unit_of
from ..marks import MOST_MARKERS, axis, explain_marks, mark

_UNIFORM = {"color": GREY, "linestyle": "--"}
_CLIMB_COLOURS = (COLOURS[0], *COLOURS[2:6])  # the second is kept for the best point


def optimum(result: Any) -> Any:
    shaped = [key for key, value in result.best.items() if isinstance(value, list)]
    figure = _design(result, shaped) if shaped else _trials(result)
    explain_marks(figure, result.trials)
    return figure


def _design(result: Any, shaped: list[str]) -> Any:
    count = len(shaped) + 1
    rows = 2 if count > 3 else 1
    columns = math.ceil(count / rows)
    figure, panels = canvas(rows, columns, size=(4.8 * columns, 0.5 + 3.7 * rows))
    for axes, key in zip(panels, shaped, strict=False):
        if key == "stroke.harmonics":
            _stroke(axes, result)
        else:
            _profile(axes, key, np.array(result.best[key]))
        axes.legend(frameon=False)
    _progress(panels[count - 1], result)
    for axes in panels[count:]:
        axes.set_axis_off()
    plain = [key for key in result.best if key not in shaped]
    values = [f"{key} = {result.best[key]:.4g} {result.units[key]}".strip() for key in plain]
    if values:
        figure.suptitle("with " + ", ".join(values), size="medium", wrap=True)
    return figure


def _profile(axes: Any, key: str, rows: Any) -> None:
    marker = "o" if len(rows) <= MOST_MARKERS else None
    axes.plot(*rows.T, color=COLOURS[0], marker=marker, label="best")
    axes.plot([0, 1], [1, 1], **_UNIFORM, label="uniform")
    axes.set(xlabel="s, from the head to the tip", ylabel=key)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))


def _stroke(axes: Any, result: Any) -> None:
    plain = result.uniform or {}
    drives = [kind.DRIVE_KEY for kind in KINDS.values()]
    phase = np.linspace(0, 2 * np.pi, 401)
    rows = [(1, result.first_harmonic, 0), *result.best["stroke.harmonics"]]
    best = sum(size * np.cos(m * phase + shift) for m, size, shift in rows)
    axes.plot(phase / (2 * np.pi), best, color=COLOURS[0], label="best")
    if plain:
        size = next((plain[key] for key in drives if key in plain), result.first_harmonic)
        axes.plot(phase / (2 * np.pi), size * np.cos(phase), **_UNIFORM, label="plain")
    axes.set(xlabel="time (periods)", ylabel="stroke, in the unit of its amplitude")


def _progress(axes: Any, result: Any) -> None:
    values, scale, label = _objective(result)
    number = np.arange(1, len(values) + 1)
    trials = result.trials
    climbs = np.array([trial["climb"] for trial in trials])
    for climb in np.unique(climbs).astype(int):
        colour = _CLIMB_COLOURS[(climb - 1) % len(_CLIMB_COLOURS)] if climb else GREY
        axes.plot(number[climbs == climb], values[climbs == climb], ".", color=colour)
    mark(axes, number, values, trials, 0.7)
    best = scale * result.value
    axes.axhline(best, color=COLOURS[1], linewidth=1, label=f"best: {best:.5g}")
    if result.uniform:
        uniform = scale * result.uniform["value"]
        axes.axhline(uniform, **_UNIFORM, label=f"uniform: {uniform:.5g}")
    if result.constraints and best > 0:  # such points may be far above it
        axes.set_ylim(
            max(axes.get_ylim()[0], min(0, 1.1 * np.nanmin(values))),
            min(axes.get_ylim()[1], 2 * best),
        )
    title = "the scan in grey, then each climb"
    if result.constraints:
        title += "\n(points above the best miss a constraint)"
    axes.set(xlabel="trial", ylabel=label)
    axes.set_title(title, size="medium")
    axes.legend(framealpha=0.8, edgecolor="none")


def _trials(result: Any) -> Any:
    """Every point that the search tried, against each key."""
    trials, units = result.trials, result.units
    figure, panels = canvas(1, len(units), size=(1 + 4.5 * len(units), 4.1), sharey=True)
    values, scale, label = _objective(result)
    top = abs(getattr(result, result.objective)) if result.value is None else result.value
    for axes, key in zip(panels, units, strict=True):
        tried = [trial[key] for trial in trials]
        x, order = axis(axes, "x", key, tried, units[key])
        line = "-" if len(units) == 1 else ""
        axes.plot(x, values[order], f".{line}", color=COLOURS[0], lw=0.8, label="tried")
        mark(axes, x, values[order], [trials[i] for i in order])
        at = in_units(tried, key, units[key])[0] * result.best[key]
        star = {"color": COLOURS[1], "ms": 13, "label": f"best: {at:.5g}", "clip_on": False}
        axes.plot(at, scale * top, "*", **star)
        axes.legend(frameon=False)
    panels[0].set_ylabel(label)
    if result.constraints:
        figure.suptitle("points above the best miss a constraint", size="medium")
    return figure


def _objective(result: Any) -> tuple[Any, float, str]:
    """Each trial's objective in a readable unit, the factor that gives that unit, and the label."""
    name = result.objective
    unit = unit_of(result.objective)
    if result.value is None:  # saved by the first release
        values = np.abs(np.array([row[name] for row in result.trials], float))
    else:
        values = np.array([row["objective"] for row in result.trials], float)
    if name.endswith("-first"):
        what = leading([{"displacement": result.displacement, "thrust": result.thrust}])[0]
        name, unit = f"{what} {name}", unit_of(what)
    elif unit:
        name = f"size of the {name}"
    scale, label = in_units(values, name, unit)
    return scale * values, scale, label
