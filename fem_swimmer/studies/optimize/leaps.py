"""Where to climb next, since wide bounds can hide a hill between the points of a scan."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from .climb import LEVEL, Ascent
from .trials import Trial
from .variables import Box, Variable

_CORNER = 1 / 32  # of a range: the spacing of a scan, which says nothing of smaller values


def other_magnitudes(box: Box, scan: Array, top: Array) -> list[Array]:
    """The top with each key at every order of magnitude, and scans of any corner that it is in."""
    points = [point for variable in box.parts for point in along_decades(box, variable, top)]
    cornered = [
        variable
        for variable, part in box.parts.items()
        if not variable.logarithmic and np.abs(top[part] - variable.zero).max() < _CORNER
    ]
    groups = [[variable] for variable in cornered]
    if len(cornered) > 1:
        groups.append(cornered)
    random = np.random.default_rng(0)
    for group in groups:
        for point in scan.copy():
            for variable in group:
                part = box.parts[variable]
                point[part] = random.choice(variable.decades(point[part]))
            points.append(point)
    return points


def plateau_edges(
    box: Box, ascent: Ascent, tried: Callable[[list[Array]], list[Trial]]
) -> list[Trial]:
    """For each key that a factor of ten leaves without effect, a point where it begins to tell.

    Under constraints such a point may look worse until a climb has moved the other keys to suit.
    """
    top = np.array(ascent.top.unit)
    merit = ascent.merit
    edges = []

    def change(trial: Trial) -> float:
        return float(np.abs(merit(trial) - merit(ascent.top)).max())

    for variable, part in box.parts.items():
        if not variable.logarithmic:
            continue
        solved = [trial for trial in tried(along_decades(box, variable, top)) if trial.scores]
        half_a_decade = variable.length(top[part]) / 2
        far = [trial for trial in solved if np.abs(trial.unit - top).max() > half_a_decade]
        changed = [trial for trial in far if change(trial) > LEVEL]
        if 0 < len(changed) < len(far):
            edges.append(min(changed, key=change))
    return edges


def along_decades(box: Box, variable: Variable, unit: Array) -> list[Array]:
    """The points that differ from this one in the order of magnitude of one key."""
    part = box.parts[variable]
    before, after = unit[: part.start], unit[part.stop :]
    return [np.hstack([before, decade, after]) for decade in variable.decades(unit[part])]
