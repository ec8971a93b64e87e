"""Reduces each frame to a small linear problem for the coefficients of its tangent angle.

The angle is `basis(s) @ coefficients`. A frame's residuals are linear in the coefficients, or
nearly so close to a given shape. A QR factorisation eliminates the frame's rigid placement, and
leaves TERMS + 1 residuals with the same sum of squares, however many points the frame has.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...arrays import Array
from ...errors import InputError

TERMS = 20
"""Polynomials along the tail. They resolve about four waves."""
_CHORDS = 20
"""For a first look at a line: short against a wave, and long against the noise."""
_SEGMENTS = 200
"""Of the polygon that stands for a shape. Its length is then right to about 0.01%."""
_PLACING_STEPS = 3
"""Of Gauss and Newton's method for a frame's placement, which starts close."""
_BATCH = 50_000
"""The points that are worked on at once, which bounds the memory."""
_JUMP = 0.6
"""A step between neighbours, over the line's extent, that no tracked tail has."""


class Frames(NamedTuple):
    """The linear problem of each frame, and where the frame lies."""

    factors: Array
    heading: Array
    """The direction of the tangent at the base."""
    base: Array
    tip: Array
    """The arc length of the last point."""

    def residuals(self, coefficients: Array) -> Array:
        """A row for each frame, in radians or as a share of the length."""
        return self.factors[:, :, -1] - self.response(coefficients)

    def response(self, coefficients: Array) -> Array:
        return np.einsum("fij,fj->fi", self.factors[:, :, :-1], coefficients)


def basis(s: Array, terms: int = TERMS) -> Array:
    """Legendre's polynomials on 0 ≤ s ≤ 1, less their value at the base, along a last axis."""
    values = legendre.legvander(2 * np.clip(s, 0, 1) - 1, terms)
    return values[..., 1:] - (-1.0) ** np.arange(1, terms + 1)


def chords(lines: Array) -> tuple[Array, Array, Array]:
    """Roughly, the arc length of every point, and the arc length and angle of some long chords."""
    along = np.full(lines.shape, np.nan)
    middles, angles = np.full((2, len(lines), _CHORDS), np.nan)
    jumps = np.ones(len(lines))
    for i, line in enumerate(lines):
        line = line[~np.isnan(line)]
        steps = np.abs(np.diff(line, prepend=line[0]))
        walked = np.cumsum(steps)  # too long, by the noise
        if not walked[-1]:
            along[i, : len(line)] = 0
            continue
        ends = np.unique(np.searchsorted(walked, np.linspace(0, walked[-1], _CHORDS + 1)))
        vectors = np.diff(line[ends])
        reached = np.append(0, np.cumsum(np.abs(vectors)))
        along[i, : len(line)] = np.interp(walked, walked[ends], reached)
        middles[i, : len(vectors)] = (reached[1:] + reached[:-1]) / 2
        sure = np.abs(vectors) > reached[-1] / (3 * _CHORDS)  # noise can turn a short one round
        angles[i, : len(vectors)] = np.where(sure, np.angle(vectors), np.nan)
        jumps[i] = steps.max() / np.abs(line - line[0]).max()
    if np.median(jumps) > _JUMP:
        raise InputError("the points of a frame are not in order along one tail")
    return along, middles, angles


def unwrapped(angles: Array) -> Array:
    """The angles without jumps of a whole turn along a line, across lost ones too."""
    seen = ~np.isnan(angles)
    last_seen = np.maximum.accumulate(np.where(seen, np.arange(seen.shape[1]), 0), axis=1)
    filled = np.nan_to_num(np.take_along_axis(angles, last_seen, axis=1))
    return np.where(seen, np.unwrap(filled), np.nan)


def of_angles(s: Array, angles: Array) -> Frames:
    """The frames of tangent angles at `s`. Their placement is a constant angle."""
    factors = []
    for rows in _batches(angles):
        seen = ~np.isnan(angles[rows])
        values = np.nan_to_num(angles[rows])
        columns = [np.ones_like(values), basis(np.nan_to_num(s[rows])), values]
        factors.append(_triangle(np.dstack(columns) * seen[..., None])[:, 1:, 1:])
    unknown = np.full(len(angles), np.nan)
    return Frames(np.concatenate(factors), unknown, unknown, unknown)


def of_points(lines: Array, along: Array, length: float, coefficients: Array) -> Frames:
    """The frames of points, near the shapes that the coefficients give to a tail of that length.

    A point's residual is its distance from the shape, so that its own arc length need not be known
    and noise adds nothing to the length. Only the first point has a known place along the tail.
    """
    parts = [
        _near_shapes(lines[rows] / length, along[rows] / length, coefficients[rows])
        for rows in _batches(lines)
    ]
    factors, heading, base, tip = map(np.concatenate, zip(*parts, strict=True))
    return Frames(factors, heading, base * length, tip * length)


def _near_shapes(points: Array, s: Array, coefficients: Array) -> Frames:
    frame = np.arange(len(points))[:, None]
    seen = ~np.isnan(points)
    last = seen.sum(axis=1, keepdims=True)  # counting the first point twice, as below
    # The first point comes twice: for its offset along the tail, and for that across it.
    used = np.hstack([seen[:, :1], seen & (s >= 0)])  # points in the head do not show the tail
    points, s = (np.nan_to_num(np.hstack([values[:, :1], values])) for values in (points, s))
    direction = np.append(1, np.full(points.shape[1] - 1, 1j))

    polynomials = basis((np.arange(_SEGMENTS) + 0.5) / _SEGMENTS)
    tangents = np.exp(1j * (coefficients @ polynomials.T))
    ends = np.cumsum(tangents, axis=1) / _SEGMENTS

    def shape_at(s: Array) -> tuple[Array, Array, Array, Array]:
        """The place, the tangent, the segment, and the arc length past the segment's end."""
        segment = np.clip(s * _SEGMENTS, 0, _SEGMENTS - 1).astype(int)
        tangent = tangents[frame, segment]
        past = s - (segment + 1) / _SEGMENTS
        return ends[frame, segment] + past * tangent, tangent, segment, past

    heading, base = _superposed(shape_at(s)[0], points, used)
    for _ in range(_PLACING_STEPS):
        local = (points - base) * np.exp(-1j * heading)
        for _ in range(2):  # each point slides to the nearest place on the shape
            place, tangent, *_ = shape_at(s)
            s[:, 2:] += ((local - place) * tangent.conj()).real[:, 2:]
        place, tangent, segment, past = shape_at(s)
        across = used * (direction * tangent).conj()
        rigid = np.dstack([across.real, (1j * across).real, (1j * place * across).real])
        distance = ((local - place) * across).real
        transposed = rigid.swapaxes(1, 2)
        step = np.linalg.pinv(transposed @ rigid) @ (transposed @ distance[..., None])
        base = base + (step[:, 0] + 1j * step[:, 1]) * np.exp(1j * heading)
        heading = heading + step[:, 2]

    turned = 1j * tangents[..., None] * polynomials
    moved = np.cumsum(turned, axis=1)[frame, segment] / _SEGMENTS
    moved += past[..., None] * turned[frame, segment]
    by_shape = (moved * across[..., None]).real
    target = distance + np.einsum("fpk,fk->fp", by_shape, coefficients)
    factors = _triangle(np.dstack([rigid, by_shape, target]))[:, 3:, 3:]
    return Frames(factors, heading[:, 0], base[:, 0], s[frame, last][:, 0])


def _superposed(shape: Array, points: Array, used: Array) -> tuple[Array, Array]:
    """The turn and the shift that lay each shape best on its points."""
    weights = used / used.sum(axis=1, keepdims=True)
    centre, target = (np.sum(weights * z, axis=1, keepdims=True) for z in (shape, points))
    overlap = weights * (points - target) * (shape - centre).conj()
    heading = np.angle(overlap.sum(axis=1, keepdims=True))
    return heading, target - centre * np.exp(1j * heading)


def _triangle(matrices: Array) -> Array:
    """The square factor R of each matrix."""
    missing = max(matrices.shape[2] - matrices.shape[1], 0)
    return np.asarray(np.linalg.qr(np.pad(matrices, [(0, 0), (0, missing), (0, 0)]), mode="r"))


def _batches(lines: Array) -> list[slice]:
    size = max(_BATCH // max(lines.shape[1], _SEGMENTS), 1)
    return [slice(start, start + size) for start in range(0, len(lines), size)]
