"""The flow around a rod in its cycle, and its outline. The origin is the head's centre."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...engine.cycle import Cycle
from ...engine.layout import States
from .immersed import Immersed

_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 256
"""Of a period, for a mean. Only points that the tail passes closely need the most."""
_MEAN_ERROR = 1e-3  # of the speed at a point, which is well below the model's own error
_CORNERS = 256  # of an outline


def velocity(rod: Immersed, cycle: Cycle, phase: float | None, points: Array) -> Array:
    """At the points (points, 3), and NaN outside the fluid. Without a phase, its mean."""
    points = points - [_base(rod), 0, 0]
    if phase is not None:
        return _sampled(rod, cycle, np.array([phase % cycle.period]), points)[0]
    shapes = rod.centreline(_states(cycle, _even(cycle, _MOST_SAMPLES)))
    wet = ~rod.fluid.ever_excluded(shapes, points)
    mean = np.full(points.shape, np.nan)
    mean[wet] = _mean(rod, cycle, points[wet])
    return mean


def outline(rod: Immersed, cycle: Cycle, phase: float) -> Array:
    """The tail and any head as polygons (parts, corners, 2)."""
    line, head = rod.fluid.line, rod.fluid.head
    (shape,) = rod.centreline(_states(cycle, np.array([phase % cycle.period])))
    centre = line.sample(shape, np.linspace(0, 1, _CORNERS // 2)) @ [1, 1j] + _base(rod)
    across = 1j * line.radius * np.exp(1j * np.angle(np.gradient(centre)))
    parts = [np.concatenate([centre + across, (centre - across)[::-1]])]
    if head:
        angles = np.linspace(0, 2 * np.pi, _CORNERS)
        parts.append(head.axes[0] * np.cos(angles) + 1j * head.axes[1] * np.sin(angles))
    return np.stack([np.real(parts), np.imag(parts)], axis=-1)


def _mean(rod: Immersed, cycle: Cycle, points: Array) -> Array:
    """By the trapezoidal rule, with midpoints added for each point until its mean has converged."""
    count = max(_FEWEST_SAMPLES, rod.problem.harmonics * _FEWEST_SAMPLES // 2)
    mean, speed = _sampled(rod, cycle, _even(cycle, count), points)
    open_points = np.arange(len(points))
    while len(open_points) and count < _MOST_SAMPLES:
        midpoints = _even(cycle, 2 * count)[1::2]
        change = (_sampled(rod, cycle, midpoints, points[open_points])[0] - mean[open_points]) / 2
        mean[open_points] += change
        unsettled = np.linalg.norm(change, axis=1) > _MEAN_ERROR * speed[open_points]
        open_points, count = open_points[unsettled], 2 * count
    return mean


def _sampled(rod: Immersed, cycle: Cycle, phases: Array, points: Array) -> tuple[Array, Array]:
    """The mean velocity and the mean speed over these phases, at points measured from the base."""
    solution = rod.solution(_states(cycle, phases))
    velocities, speeds = np.zeros(points.shape), np.zeros(len(points))
    for instant in range(len(phases)):
        flow = rod.fluid.flow(solution[instant], points)
        velocities += flow
        speeds += np.linalg.norm(flow, axis=1)
    return velocities / len(phases), speeds / len(phases)


def _base(rod: Immersed) -> float:
    """The x of the tail's base."""
    return float(rod.fluid.head.axes[0]) if rod.fluid.head else 0.0


def _even(cycle: Cycle, count: int) -> Array:
    return cycle.period * np.arange(count) / count


def _states(cycle: Cycle, phases: Array) -> States:
    return States(phases, cycle.at(phases))
