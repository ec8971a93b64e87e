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
    points = [point for one in box.parts for point in _along(box, one, top)]
    cornered = [
        one
        for one, part in box.parts.items()
        if not one.logarithmic and np.abs(top[part] - one.zero).max() < _CORNER
    ]
    random = np.random.default_rng(0)
    for group in [[one] for one in cornered] + ([cornered] if len(cornered) > 1 else []):
        for point in scan.copy():
            for one in group:
                point[box.parts[one]] = random.choice(one.decades(point[box.parts[one]]))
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

    for one in (one for one in box.parts if one.logarithmic):
        solved = [trial for trial in tried(_along(box, one, top)) if trial.scores]
        half_a_decade = one.length(top[box.parts[one]]) / 2
        far = [trial for trial in solved if np.abs(trial.unit - top).max() > half_a_decade]
        changed = [trial for trial in far if change(trial) > LEVEL]
        if 0 < len(changed) < len(far):
            edges.append(min(changed, key=change))
    return edges


def _along(box: Box, one: Variable, unit: Array) -> list[Array]:
    """The points that differ from this one in the order of magnitude of one key."""
    part = box.parts[one]
    return [np.hstack([unit[: part.start], x, unit[part.stop :]]) for x in one.decades(unit[part])]
