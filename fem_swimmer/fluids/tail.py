"""The tail's mobility by Galerkin's method: u(s) = ∫ M(r(s) − r(s′)) f(s′) ds′.

The kernel M varies over a blob's radius, which is far less than a cell. Its ratio to the kernel of
a straight tail is smooth, though. So the straight tail is integrated finely, once, and gives each
pair of nodes the weights by which the kernel between their true positions is multiplied.

That ratio is not quite smooth where blobs overlap, which would leave an error of (curvature ×
radius)². So the kernel's first-order change, as bending shortens the chords, is integrated too.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import ceil, log2

import numpy as np

from ..arrays import Array
from ..engine.quadrature import gauss, lagrange
from . import kernels, pairs
from .line import DEGREE, NODES, Line, graded_line

SELF_DISTANCE = 1e-6
"""In blob radii: a node is put this far from itself along the tangent, to give M a direction."""
POINTS = 10
"""Gauss points for a piece over which the distance at most doubles, and 1/distance is smooth."""


class Tail:
    def __init__(self, line: Line, wall: float | None) -> None:
        self.line, self.wall = line, wall
        self.to_self = SELF_DISTANCE * line.blob * line.slope
        weights = line.mass.sum(axis=1)
        self._wall_weights = np.outer(weights, weights)

        straight = kernels.squared_length(*self.separations(np.outer(line.places, [1, 0])))
        A, B, slope_A, slope_B = _integrals(line, self._integrands)
        self.reference = np.kron(A, np.eye(2))
        """A straight tail's mobility across itself, for both x and y."""
        values = np.array([A, B / straight])
        slopes = np.array([slope_A / straight, slope_B / straight**2])

        # With these, `kernel` has those values and slopes on a straight tail.
        self._straight = straight
        if wall is not None:
            values -= self._wall_weights * np.array(self._image(straight))
        self._weights = values / kernels.between_blobs(straight, line.blob)
        self._shortening = (slopes - pairs.slopes(self._weighted, straight)) / 2

    def separations(self, positions: Array) -> tuple[Array, Array]:
        """The x and y from each node (column) to each node (row)."""
        x, y = (np.subtract.outer(column, column) for column in positions.T)
        to_self = self.to_self @ positions
        np.fill_diagonal(x, to_self[:, 0])
        np.fill_diagonal(y, to_self[:, 1])
        return x, y

    def kernel(self, squared: Array) -> kernels.Coefficients:
        """A and B between the nodes, with their weights."""
        return tuple(self._weighted(squared) + self._shortening * (squared - self._straight))

    def _weighted(self, squared: Array) -> Array:
        """A and B, stacked. The wall's part takes the nodes' own rule, and the rest makes up."""
        both = self._weights * kernels.between_blobs(squared, self.line.blob)
        if self.wall is not None:
            both += self._wall_weights * np.array(self._image(squared))
        return both

    def _image(self, squared: Array) -> kernels.Coefficients:
        assert self.wall is not None
        blobs = kernels.Blobs(0.0, self.line.blob)
        return kernels.by_wall(squared, blobs, blobs, self.wall)[:2]

    def _integrands(self, distance: Array) -> Array:
        """A, B and their slopes on a straight tail, times powers of |X| that keep them finite."""

        def kernel(squared: Array) -> Array:
            both = np.array(kernels.between_blobs(squared, self.line.blob))
            return both if self.wall is None else both + self._image(squared)

        squared = kernels.squared_length(distance, np.zeros(1))
        A, B = kernel(squared)
        slope_A, slope_B = pairs.slopes(kernel, squared)
        return np.array([A, B * squared, slope_A * squared, slope_B * squared**2])


@lru_cache(maxsize=8)
def build_tail(
    rod_vertices: tuple[float, ...], radius: float, on_head: bool, wall: float | None
) -> Tail:
    return Tail(graded_line(np.array(rod_vertices), radius, on_head), wall)


def _integrals(line: Line, kernel: Callable[[Array], Array]) -> Array:
    """∫∫ φ_i(s) kernel(|s − s′|) φ_j(s′) for the force's basis φ, with the axes (4, i, j)."""
    # The kernel has kinks where blobs coincide and where they touch, and then falls as 1/distance.
    doublings = np.append(0, line.blob * 2.0 ** np.arange(1, ceil(-log2(line.blob)) + 1))
    half = np.zeros((4, len(line.places), len(line.places)))  # the part with s < s′
    for cell, rows in enumerate(line.nodes):
        others, blocks = _cell_integrals(line, cell, doublings, kernel)
        for matrix, block in zip(half, blocks, strict=True):
            np.add.at(matrix, (rows[:, None], line.nodes[others][:, None]), block)

    start, end = line.places[[0, -1]]
    for node, place in ((0, start), (-1, end)):
        breaks = np.concatenate([line.vertices, place - doublings, place + doublings])
        places, weights = line.quadrature(np.unique(breaks.clip(*line.vertices[[0, -1]])), POINTS)
        half[:, node] += kernel(np.abs(places - place)) * weights @ line.basis(places)
    own, opposite = kernel(np.array([0.0, end - start])).T
    half[:, 0, 0] = half[:, -1, -1] = own / 2
    half[:, 0, -1] = opposite
    return half + half.swapaxes(1, 2)


def _cell_integrals(
    line: Line, cell: int, doublings: Array, kernel: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Pieces of the integrals of a cell's cubics against those of itself and of later cells.

    It gives each piece's other cell, and the blocks (4, pieces, 4, 4). The outer integral is over
    the distance s′ − s, and the inner one, of polynomials, over the s with both in their cells.
    """
    left, right = line.vertices[cell : cell + 2]
    lefts = line.vertices[cell:-1, None]
    rights = line.vertices[cell + 1 :, None]
    corners = np.hstack([lefts - right, lefts - left, rights - right, rights - left]).clip(0)
    breaks = np.sort(np.hstack([corners, doublings.clip(corners[:, :1], corners[:, -1:])]))
    other, piece = np.nonzero(np.diff(breaks) > 0)
    nearest = breaks[other, piece, None]
    lengths = np.diff(breaks)[other, piece, None]

    outer, inner = gauss(POINTS), gauss(DEGREE + 1)
    distance = nearest + lengths * outer.points
    first = np.maximum(left, lefts[other] - distance)
    overlap = np.minimum(right, rights[other] - distance) - first
    places = first[..., None] + overlap[..., None] * inner.points
    weights = (kernel(distance) * lengths * outer.weights * overlap)[..., None] * inner.weights

    own = (places - left) / (right - left)
    theirs = (places + (distance - lefts[other])[..., None]) / (rights - lefts)[other, None]
    own, theirs = (lagrange(NODES, local.reshape(len(other), -1)) for local in (own, theirs))
    return cell + other, (weights.reshape(4, len(other), -1, 1) * own).swapaxes(2, 3) @ theirs
