"""One rank's stretch of the tail: its cells, its elements and its mass rule.

Arrays run from head to tip along their last axis. A *tension* has one value for each node of
the Lagrange elements, and neighbouring ranks both hold the node at their cut. A quantity *at the
points* has the shape (points of the mass rule, cells). Leading axes, such as time, pass through.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from ..model import Array
from ..model.grid import Grid
from ..model.profile import Profile
from ..parallel import Comm


@dataclass(frozen=True, eq=False)
class Rule:
    """A quadrature rule on the reference cell, whose head-side end is 0."""

    points: Array
    weights: Array


@cache
def gauss(count: int) -> Rule:
    points, weights = legendre.leggauss(count)
    return Rule((points + 1) / 2, weights / 2)


@cache
def lobatto(count: int) -> Rule:
    polynomial = legendre.Legendre.basis(count - 1)
    points = np.concatenate([[-1], np.sort(polynomial.deriv().roots().real), [1]])
    return Rule((points + 1) / 2, 1 / (count * (count - 1) * polynomial(points) ** 2))


def mass_rule(mass: str, degree: int) -> Rule:
    """The three mass matrices are one integral under three quadrature rules."""
    if mass == "spring":
        # The whole cell's weight goes to its head-side node, which gives diag(h, …, h).
        return Rule(np.zeros(1), np.ones(1))
    return lobatto(degree + 1) if mass == "lumped" else gauss(degree + 1)


def lagrange(nodes: Array, points: Array, derivative: int = 0) -> Array:
    """The matrix from a polynomial's values at `nodes` to its values at `points`.

    `derivative` is 1 for the slope instead, or −1 for the integral from 0.
    """
    series = np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))
    if derivative > 0:
        series = legendre.legder(series, scl=2)
    elif derivative < 0:
        series = legendre.legint(series, lbnd=-1, scl=0.5)
    return legendre.legvander(2 * points - 1, len(series) - 1) @ series


class Element:
    """The tables of one reference cell."""

    def __init__(self, mass: str, degree: int) -> None:
        self.nodes = lobatto(degree + 1).points
        self.mass = mass_rule(mass, degree)
        self.to_points = lagrange(self.nodes, self.mass.points)
        # A cell of the chain is one bead, with one drag, and sits at the cell's tip-side end.
        self.drag = gauss(1 if mass == "spring" else degree + 1)
        self.beads = np.ones(1) if mass == "spring" else self.drag.points
        self.to_slopes = lagrange(self.nodes, self.drag.points, derivative=1)
        self.to_extension = lagrange(self.mass.points, self.beads, derivative=-1)


element = cache(Element)


class Stretch:
    """The consecutive cells that this rank owns."""

    def __init__(self, grid: Grid, degree: int, mass: str, comm: Comm) -> None:
        self.grid, self.degree, self.mass, self.comm = grid, degree, mass, comm
        self.element = element(mass, degree)
        self.first_cell = grid.cells * comm.rank // comm.size
        self.cells = grid.cells * (comm.rank + 1) // comm.size - self.first_cell
        self.size = degree * self.cells + 1
        self.shape = (len(self.element.mass.points), self.cells)
        self.vertices = grid.nodes(self.first_cell, self.first_cell + self.cells)
        self.widths = np.diff(self.vertices)

    def places(self, reference: Array, cells: slice = slice(None)) -> Array:
        """Where points of the reference cell lie in each cell."""
        left, right = self.vertices[:-1][cells], self.vertices[1:][cells]
        return np.outer(1 - reference, left) + np.outer(reference, right)

    @property
    def nodes(self) -> Array:
        return np.append(self.places(self.element.nodes[:-1]).T, self.vertices[-1])

    @cached_property
    def points(self) -> Array:
        """The places of the points, nudged into their cell so that they see its side of a jump."""
        return np.nextafter(self.places(self.element.mass.points), self.places(np.array([0.5])))

    def sample(self, profile: Profile, rule: Rule | None = None) -> Array:
        """A profile at the points, or at those of `rule`. A uniform one takes no memory."""
        if profile.uniform is not None:
            return np.full((1, 1), profile.uniform)
        return profile(self.points if rule is None else self.places(rule.points))

    def by_cell(self, tension: Array) -> Array:
        """The nodal values as (nodes of a cell, cells)."""
        p, cells = self.degree, (tension.shape[-1] - 1) // self.degree
        values = np.empty((*tension.shape[:-1], p + 1, cells), tension.dtype)
        for i in range(p + 1):
            values[..., i, :] = tension[..., i : i + p * cells : p]
        return values

    def at_points(self, tension: Array) -> Array:
        return self.element.to_points @ self.by_cell(tension)

    def moments(self, values: Array) -> Array:
        """∫ f v ds under the mass rule for each basis function v, from f at the points."""
        shares = (self.element.to_points.T * self.element.mass.weights) @ (values * self.widths)
        result = np.zeros((*shares.shape[:-2], self.size), shares.dtype)
        for i in range(self.degree + 1):
            result[..., i : i + self.size - 1 : self.degree] += shares[..., i, :]
        return result

    def integral(self, values: Array) -> Array:
        """∫ f ds over this stretch alone, from f at the points."""
        weights = self.element.mass.weights
        shape = (*values.shape[:-2], len(weights), self.cells)
        return (np.broadcast_to(values, shape) @ self.widths) @ weights

    def balance_cuts(self, residual: Array) -> None:
        """Sum the two ranks' parts of the residual at each cut, and give each rank half."""
        comm = self.comm
        if comm.size > 1:
            ends = comm.stack(residual[..., [0, -1]])
            if not comm.first:
                residual[..., 0] = (ends[comm.rank - 1, ..., 1] + ends[comm.rank, ..., 0]) / 2
            if not comm.last:
                residual[..., -1] = (ends[comm.rank, ..., 1] + ends[comm.rank + 1, ..., 0]) / 2
