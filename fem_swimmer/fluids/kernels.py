"""The velocity that a force at a source gives a target, in open fluid or above a no-slip wall.

A *blob* is a sphere that spreads a force over its surface, and moves with the mean velocity there.
With X the horizontal part of target − source, a force (f, f_z) gives the horizontal velocity

    A f + B (X·f) X + C f_z X.

The functions give these coefficients from `squared` = |X|². The wall is at z = −`wall`.
"""

from __future__ import annotations

from math import pi
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Array

Coefficients = tuple[Array, ...]
Values: TypeAlias = "Array | float"

STOKESLET = 1 / (8 * pi)
TINY = 1e-30
"""Stands for |X|² = 0, where B and the slopes are infinite but are multiplied by X = 0."""


class Blobs(NamedTuple):
    """Heights and radii that broadcast against `squared`. A point has the radius 0."""

    z: Values
    radius: Values


def squared_length(x: Array, y: Array) -> Array:
    """|X|², kept above zero."""
    return x * x + y * y + TINY


def between_blobs(squared: Array, radius: float) -> Coefficients:
    """A and B of Rotne, Prager and Yamakawa, for equal blobs at one height in open fluid."""
    distance = np.sqrt(squared)
    stokeslet, doublet = STOKESLET / distance, 2 * radius**2 / squared
    A = stokeslet * (1 + doublet / 3)
    B = stokeslet * (1 - doublet) / squared
    overlap = distance < 2 * radius
    A[overlap] = STOKESLET / radius * (4 / 3 - 3 / 8 * distance[overlap] / radius)
    B[overlap] = stokeslet[overlap] / (8 * radius**2)
    return A, B


def in_open_fluid(squared: Array, target: Blobs, source: Blobs) -> Coefficients:
    """A, B and C for any blobs that are apart, and for a point that is inside a blob."""
    rise = target.z - source.z
    inverse = 1 / np.maximum(squared + rise**2, target.radius**2)
    stokeslet = STOKESLET * np.sqrt(inverse)
    doublet = (target.radius**2 + source.radius**2) * inverse
    B = stokeslet * inverse * (1 - doublet)
    return stokeslet * (1 + doublet / 3), B, B * rise


def by_wall(squared: Array, target: Blobs, source: Blobs, wall: float) -> Coefficients:
    """What the wall adds to A, B and C: Blake's images (1971), with Faxén's terms for both blobs.

    With R the distance to the image, they are 1/R, 1/R³ and 1/R³ times cubics in 1/R².
    """
    h = target.z + wall
    k = source.z + wall
    p = target.radius**2
    q = source.radius**2
    H, inverse = h + k, 1 / (squared + (h + k) ** 2)
    first = 2 * h * k + (p + q) / 3
    second = 2 * H * (p * k + q * h)
    both = 2 / 3 * p * q
    A = _cubic(inverse, -1, -first, second + both, -5 * both * H**2)
    B = _cubic(inverse, -1, 3 * first, -5 * (second + both), 35 * both * H**2)
    linear = (p - q) * H - 2 * (p * k + q * h) - 6 * h * k * H
    C = _cubic(inverse, k - h, linear, 5 * H * (second + 3 * both), -35 * both * H**3)
    scale = STOKESLET * np.sqrt(inverse)
    return scale * A, scale * inverse * B, scale * inverse * C


def vertical_by_wall(squared: Array, target: Blobs, source: Blobs, wall: float) -> Array:
    """What the wall adds to the vertical velocity that a vertical force gives."""
    h = target.z + wall
    k = source.z + wall
    p = target.radius**2
    q = source.radius**2
    H, inverse = h + k, 1 / (squared + (h + k) ** 2)
    second = 2 * H * (p * k + q * h)
    both = 2 / 3 * p * q
    steep = H**2 * inverse
    first = (2 * h * k - (p + q) / 3) * (1 - 3 * steep)
    higher = second * (5 * steep - 3) - both * (3 - 30 * steep + 35 * steep**2)
    return STOKESLET * np.sqrt(inverse) * (inverse * (first + inverse * higher) - 1 - steep)


def _cubic(x: Array, c0: Values, c1: Values, c2: Values, c3: Values) -> Array:
    return c0 + x * (c1 + x * (c2 + x * c3))


def horizontal(squared: Array, target: Blobs, source: Blobs, wall: float | None) -> Coefficients:
    """A, B and C, with the wall's part if there is one.

    By reciprocity, a horizontal force f on the target gives the source the horizontal velocity
    A f + B (X·f) X, and the vertical one C X·f.
    """
    direct = in_open_fluid(squared, target, source)
    if wall is None:
        return direct
    return tuple(map(np.add, direct, by_wall(squared, target, source, wall)))
