"""The kernels' coefficients as matrices over pairs of a target and a source, and gradients."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import ceil

import numpy as np

from ..arrays import Array
from .kernels import (
    Blobs,
    Coefficients,
    Values,
    by_wall,
    in_open_fluid,
    squared_length,
    vertical_by_wall,
)

SLOPE_STEP = 1e-5
"""The relative step of a central difference at which truncation and rounding are both 1e-10."""
PAIRS = 2**14
"""The pairs of a target and a source that are taken at once, so that they fit in the cache."""


def batches(targets: int, sources: int) -> Iterator[slice]:
    """The targets, a few at a time."""
    size = ceil(PAIRS / sources)
    return (slice(first, first + size) for first in range(0, targets, size))


def matrix_in_open_fluid(points: Array, sources: Array, radii: Array) -> Array:
    """The matrix (3 points, 3 sources) from the forces on blobs to the fluid's velocities."""
    x, y, z = (points[:, axis, None] - sources[:, axis] for axis in range(3))
    target = Blobs(points[:, 2:], 0.0)
    source = Blobs(sources[:, 2], radii)
    A, B, C = in_open_fluid(squared_length(x, y), target, source)
    return _in_space(x, y, (A, B, C), C, A + C * z)


def matrix_by_wall(
    targets: Array, target_radii: Values, sources: Array, radii: Array, wall: float
) -> Array:
    """The wall's part (3 targets, 3 sources) of the matrix from forces to velocities."""
    x, y = (targets[:, axis, None] - sources[:, axis] for axis in range(2))
    squared = squared_length(x, y)
    target = Blobs(targets[:, 2:], target_radii)
    source = Blobs(sources[:, 2], radii)
    lift = -by_wall(squared, source, target, wall)[2]
    vertical = vertical_by_wall(squared, target, source, wall)
    return _in_space(x, y, by_wall(squared, target, source, wall), lift, vertical)


def _in_space(x: Array, y: Array, horizontal: Coefficients, lift: Array, vertical: Array) -> Array:
    """The matrix that also gives the vertical velocity, `lift` X·f + `vertical` f_z."""
    last_row = np.stack([lift * x, lift * y, vertical], axis=-1)[:, None]
    return np.concatenate([tensor(x, y, horizontal), last_row], axis=1).reshape(3 * len(x), -1)


def tensor(x: Array, y: Array, coefficients: Coefficients) -> Array:
    """The matrix from forces to horizontal velocities: (T, 2, S, 2), or (T, 2, S, 3) with C."""
    A, B, *vertical = coefficients
    matrix = np.empty((x.shape[0], 2, x.shape[1], len(coefficients)))
    Bx = B * x
    matrix[:, 0, :, 0] = A + Bx * x
    matrix[:, 0, :, 1] = matrix[:, 1, :, 0] = Bx * y
    matrix[:, 1, :, 1] = A + B * y * y
    for C in vertical:
        matrix[:, 0, :, 2], matrix[:, 1, :, 2] = C * x, C * y
    return matrix


def slopes(kernel: Callable[[Array], Coefficients | Array], squared: Array) -> Coefficients:
    """The coefficients' derivatives by |X|, over |X|, so that ∇A is the first of them times X."""
    step = SLOPE_STEP * squared
    above, below = kernel(squared + step), kernel(squared - step)
    return tuple((high - low) / step for high, low in zip(above, below, strict=True))


def gradient(x: Array, y: Array, B: Array, slope: Coefficients, force: Array) -> Array:
    """∂/∂X_b of [A f + B (X·f) X]_a, with the axes (a, b, T, S). `force` holds f_x and f_y."""
    fx, fy = force
    along = x * fx + y * fy
    radial, diagonal = slope[1] * along, B * along
    outer_x = slope[0] * fx + radial * x
    outer_y = slope[0] * fy + radial * y
    Bx, By = B * x, B * y
    return np.array(
        [
            [outer_x * x + Bx * fx + diagonal, outer_x * y + Bx * fy],
            [outer_y * x + By * fx, outer_y * y + By * fy + diagonal],
        ]
    )
