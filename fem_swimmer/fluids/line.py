"""The tail as a line of blobs: its cells, its force's basis, and what a straight tail gives.

The force per unit length is continuous and cubic on each cell, with its nodes at Lobatto's points.
The exact force on a line of blobs also has a point force at each end, so the basis has them too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil, exp

import numpy as np

from ..arrays import Array
from ..engine.quadrature import gauss, lagrange, lobatto

DEGREE = 3
NODES = lobatto(DEGREE + 1).points
BLOB_RADIUS = exp(1.5) / 4
"""In tail radii. A line of such blobs has the mobility of slender-body theory."""
END_GAP = 0.01
"""In blob radii: the cells stop this short of an end, so that its force has a place of its own."""
GRADING = 1 / 12
"""For each of the rod's cells, the force cells in which the distance to an end grows e-fold."""
SLIVER = 0.3
"""A vertex of the rod is left out if it would cut less than this share from a cell."""


@dataclass(frozen=True, eq=False)
class Line:
    vertices: Array
    radius: float
    """The tail's."""

    @property
    def blob(self) -> float:
        """The blobs' radius."""
        return BLOB_RADIUS * self.radius

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.vertices)

    @cached_property
    def nodes(self) -> Array:
        """The numbers (cells, 4) of each cell's nodes. The first and last places are the ends."""
        return 1 + DEGREE * np.arange(len(self.widths))[:, None] + np.arange(DEGREE + 1)

    @cached_property
    def places(self) -> Array:
        """The arc lengths of the ends' point forces and, between them, of the nodes."""
        inner = self.vertices[:-1, None] + self.widths[:, None] * NODES[:-1]
        first = self.vertices[0]
        last = self.vertices[-1]
        gap = END_GAP * self.blob
        return np.concatenate([[first - gap], inner.ravel(), [last, last + gap]])

    @cached_property
    def mass(self) -> Array:
        """The symmetric matrix from the force's coefficients to point forces at the places."""
        places, weights = self.quadrature(self.vertices, DEGREE + 1)
        basis = self.basis(places)
        mass = basis.T * weights @ basis
        mass[0, 0] = mass[-1, -1] = 1
        return mass

    @cached_property
    def slope(self) -> Array:
        """The matrix from values at the places to their derivatives there.

        At a vertex it is the mean of both cells' by their widths, so that the errors cancel in
        an integral.
        """
        matrix = np.zeros((len(self.places),) * 2)
        widths = np.zeros(len(self.places))
        for nodes, width in zip(self.nodes, self.widths, strict=True):
            matrix[np.ix_(nodes, nodes)] += lagrange(NODES, NODES, derivative=1)
            widths[nodes] += width
        return np.pad(matrix[1:-1] / widths[1:-1, None], ((1, 1), (0, 0)), mode="edge")

    def sample(self, values: Array, places: Array) -> Array:
        """The cubics through `values` (…, nodes, columns) at any arc lengths."""
        cells = np.searchsorted(self.vertices[1:-1], places)
        cubics = lagrange(NODES, (places - self.vertices[cells]) / self.widths[cells])
        return np.einsum("pn,...pnc->...pc", cubics, values[..., self.nodes[cells], :])

    def basis(self, places: Array) -> Array:
        """The basis functions (columns) at any arc lengths, without the ends' point forces."""
        return self.sample(np.eye(len(self.places)), places)

    @staticmethod
    def quadrature(breaks: Array, count: int) -> tuple[Array, Array]:
        """The points and weights of Gauss's rule on each interval between the breaks."""
        rule = gauss(count)
        widths = np.diff(breaks)[:, None]
        return (breaks[:-1, None] + widths * rule.points).ravel(), (widths * rule.weights).ravel()


def graded_line(rod_vertices: Array, radius: float, on_head: bool) -> Line:
    """The line on the rod's cells, with those near the ends divided to follow the force's layers.

    The division grows finer with the rod's mesh, so that comparing two meshes shows all the error.
    """
    blob = BLOB_RADIUS * radius
    # The first blob touches the head. One that overlapped it would not have a positive mobility.
    # A line that stops at the centre of a round end has the drag of that end in Stokes flow.
    start = blob if on_head else radius
    end = 1 - radius
    # The force jumps where the blobs stop overlapping that at an end, so a vertex is put there.
    fixed = np.array([start, start, end, end]) + blob * np.array([END_GAP, 2, -2, -END_GAP])
    inner = rod_vertices[1:-1]
    widths = np.diff(rod_vertices)
    clear = np.abs(inner[:, None] - fixed).min(axis=1) > SLIVER * np.minimum(widths[1:], 2 * blob)
    coarse = np.sort(np.concatenate([fixed, inner[clear & (start < inner) & (inner < end)]]))

    # Equal steps of this logit are geometric towards both ends, down to a blob's radius.
    low, high = start - blob, end + blob
    logits = np.log((coarse - low) / (high - coarse))
    vertices = [coarse[:1]]
    for (first, last), vertex in zip(pairwise(logits), coarse[1:], strict=True):
        pieces = ceil(GRADING * len(widths) * (last - first))
        between = np.linspace(first, last, pieces + 1)[1:-1]
        vertices += [low + (high - low) / (1 + np.exp(-between)), np.array([vertex])]
    return Line(np.concatenate(vertices), radius)
