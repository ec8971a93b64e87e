"""The fluid's velocity at points in space."""

from __future__ import annotations

from itertools import pairwise
from math import ceil

import numpy as np

from ..arrays import Array
from . import kernels, pairs
from .head import Head
from .line import DEGREE, Line

NEAR = 2.5
"""In cell widths from its middle: beyond this, the kernel is smooth enough for one Gauss rule."""


def tail_flow(
    line: Line, wall: float | None, positions: Array, coefficients: Array, points: Array
) -> Array:
    """The velocity (points, 3) that the tail's force makes."""
    flow = _blob_flow(positions[[0, -1]], coefficients[[0, -1]], line.blob, wall, points)
    for left, right in pairwise(line.vertices):
        middle = np.append(line.sample(positions, np.array([(left + right) / 2])), 0)
        near = np.sum((points - middle) ** 2, axis=1) < (NEAR * (right - left) + line.blob) ** 2
        for chosen, pieces in ((~near, 1), (near, ceil((right - left) / line.radius))):
            places, weights = line.quadrature(np.linspace(left, right, pieces + 1), DEGREE + 1)
            blobs = line.sample(positions, places)
            forces = weights[:, None] * line.sample(coefficients, places)
            flow[chosen] += _blob_flow(blobs, forces, line.blob, wall, points[chosen])
    return flow


def head_flow(head: Head, wall: float | None, amplitudes: Array, points: Array) -> Array:
    """The velocity (points, 3) that the head's force makes."""
    strengths = head.strengths @ amplitudes
    flow = np.empty_like(points)
    for batch in pairs.batches(len(points), len(head.sources)):
        matrix = pairs.matrix_in_open_fluid(points[batch], head.sources, head.radii)
        if wall is not None:
            matrix += pairs.matrix_by_wall(points[batch], 0.0, head.sources, head.radii, wall)
        flow[batch] = (matrix @ strengths).reshape(-1, 3)
    return flow


def _blob_flow(
    blobs: Array, forces: Array, radius: float, wall: float | None, points: Array
) -> Array:
    flow = np.empty_like(points)
    for batch in pairs.batches(len(points), len(blobs)):
        px, py, pz = points[batch].T
        x, y = blobs[:, :1] - px, blobs[:, 1:] - py
        heights = kernels.Blobs(0.0, radius), kernels.Blobs(pz, 0.0)
        A, B, C = kernels.horizontal(kernels.squared_length(x, y), *heights, wall)
        along = x * forces[:, :1] + y * forces[:, 1:]
        flow[batch] = np.einsum("cbp,bp->pc", np.array([B * x, B * y, C]), along)
        flow[batch, :2] += A.T @ forces
    return flow
