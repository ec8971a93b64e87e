"""Distances to the tail's surface: from points in space, from itself and from the head."""

from __future__ import annotations

from math import ceil, inf
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from .head import Head
from .line import Line

SPACING = 0.25
"""In tail radii. Balls this far apart along the centreline make a tube to 1% of its radius."""
NEIGHBOURS = 8.0
"""In tail radii: parts this close along the tail, or to its base, are not counted as touching."""
SIDE_POINTS = 500
"""Along the tail, to tell a point's side. They place the path of its tip to 0.001 of its length."""
NEWTON_STEPS = 10
"""For the nearest point of an ellipse. The steps rise to it, so too few would understate a gap."""


class Gaps(NamedTuple):
    """The least distances between surfaces. They are negative for an overlap."""

    to_itself: float
    to_head: float
    """Infinite if there is no head."""


def centreline(line: Line, on_head: bool) -> Array:
    """The arc lengths of the balls that make up the tail."""
    start = 0.0 if on_head else line.radius
    end = 1 - line.radius
    return np.linspace(start, end, ceil(1 / (SPACING * line.radius)))


def inside_tail(line: Line, on_head: bool, positions: Array, points: Array) -> Array:
    """Whether each of the points (points, 3) is in the tube or its round ends."""
    centres = np.pad(line.sample(positions, centreline(line, on_head)), ((0, 0), (0, 1)))
    return KDTree(centres).query(points, distance_upper_bound=line.radius)[0] < line.radius


def passed_over(line: Line, shapes: Array, points: Array) -> Array:
    """Whether the tail passes over each of the points (points, 3) between two shapes of a cycle.

    A thin tail moves by many radii from one shape to the next. Such a point then changes sides.
    """
    passed = np.zeros(len(points), bool)
    level = np.abs(points[:, 2]) < line.radius
    planar = points[level, :2]
    centres = line.sample(shapes, np.linspace(0, 1 - line.radius, SIDE_POINTS))
    moves = np.linalg.norm(centres - np.roll(centres, 1, axis=0), axis=-1)
    reach = moves.max() + 1 / SIDE_POINTS
    before = _sides(centres[-1], planar, reach)
    for centre in centres:
        sides = _sides(centre, planar, reach)
        passed[level] |= sides * before < 0
        before = sides
    return passed


def _sides(centre: Array, points: Array, reach: float) -> Array:
    """1 to the left of a line and −1 to its right, but 0 beyond its ends or out of `reach`."""
    nearest = KDTree(centre).query(points, distance_upper_bound=reach)[1]
    beside = (nearest > 0) & (nearest < len(centre) - 1)
    nearest = nearest[beside]
    along = centre[nearest + 1] - centre[nearest - 1]
    away = points[beside] - centre[nearest]
    sides = np.zeros(len(points))
    sides[beside] = np.sign(along[:, 0] * away[:, 1] - along[:, 1] * away[:, 0])
    return sides


def smallest_gaps(line: Line, head: Head | None, shapes: Array) -> Gaps:
    """The least gaps over the shapes (instants, places, 2)."""
    places = centreline(line, head is not None)
    skipped = int(np.searchsorted(places, places[0] + NEIGHBOURS * line.radius))
    to_itself = to_head = inf
    for positions in shapes:
        centres = line.sample(positions, places)
        # No pair that is farther apart than the nearest of those just beyond neighbours matters.
        reach = np.linalg.norm(centres[skipped:] - centres[:-skipped], axis=1).min()
        first, second = KDTree(centres).query_pairs(reach, output_type="ndarray").T
        counted = second - first >= skipped
        distances = np.linalg.norm(centres[first[counted]] - centres[second[counted]], axis=1)
        to_itself = min(to_itself, distances.min(initial=reach) - 2 * line.radius)
        if head:
            to_head = min(to_head, _distance(head, centres[skipped:]) - line.radius)
    return Gaps(float(to_itself), float(to_head))


def _distance(head: Head, points: Array) -> float:
    """The least distance to the head from points in z = 0, which is 0 if one is inside it.

    The nearest point is p a²/(a² + t), for the t ≥ 0 that puts it on the surface.
    """
    if np.any(head.level(points) <= 1):
        return 0.0
    semi = head.axes[:2, None]
    offsets = points.T + np.array([[head.axes[0]], [0]])
    t = np.zeros(len(points))
    for _ in range(NEWTON_STEPS):
        terms = (semi * offsets / (semi**2 + t)) ** 2
        level = terms.sum(axis=0)
        # Newton's step for 1/√level = 1, which is linear in t for a circle.
        t += level * (np.sqrt(level) - 1) / np.sum(terms / (semi**2 + t), axis=0)
    return float(np.linalg.norm(offsets * t / (semi**2 + t), axis=0).min())
