"""The cells of the interval that one rank owns.

A quantity *by cell* has the axes (point of the cell, cell), from head to tip. Leading axes, such as
time, pass through.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..model.grid import Grid
from ..runtime.parallel import Comm
from .quadrature import Rule, lagrange


class Partition:
    """Each rank owns consecutive cells, and neighbours both hold the vertex at their cut."""

    def __init__(self, grid: Grid, comm: Comm) -> None:
        self.comm, self.total = comm, grid.cells
        self.first = grid.cells * comm.rank // comm.size
        self.cells = grid.cells * (comm.rank + 1) // comm.size - self.first
        self.vertices = grid.nodes(self.first, self.first + self.cells)
        self.widths = np.diff(self.vertices)

    def places(self, reference: Array, cells: slice = slice(None)) -> Array:
        """Where points of the reference cell lie in each cell."""
        left, right = self.vertices[:-1][cells], self.vertices[1:][cells]
        return np.outer(1 - reference, left) + np.outer(reference, right)

    def points(self, rule: Rule) -> Array:
        """The rule's places, nudged into their cell so that they see its side of a jump."""
        places = self.places(rule.points)
        if 0 < rule.points[0] <= rule.points[-1] < 1:
            return places
        return np.nextafter(places, self.places(np.array([0.5])))

    def before(self, total: Array) -> Array:
        """The sum of `total` over the ranks nearer to the head."""
        return self.comm.stack(np.asarray(total))[: self.comm.rank].sum(axis=0)

    def evaluate(self, rule: Rule, values: Array, places: Array, derivative: int = 0) -> Array:
        """The polynomials with these values at the rule's points, at any of this rank's places."""
        flat = places.ravel()
        cell = np.clip(np.searchsorted(self.vertices, flat) - 1, 0, self.cells - 1)
        width = self.widths[cell]
        basis = lagrange(rule.points, (flat - self.vertices[cell]) / width, derivative).T
        found = (values[..., cell] * basis).sum(axis=-2) / width**derivative
        return found.reshape(*values.shape[:-2], *places.shape)

    def fetch(self, rule: Rule, values: Array, places: Array) -> Array:
        """Like `evaluate`, but collective, for places on any rank."""
        comm = self.comm
        found = np.zeros((*values.shape[:-2], *places.shape), values.dtype)
        low = -1 if comm.first else self.vertices[0]
        high = self.vertices[-1]
        answers = []
        for wanted in comm.gather(places):
            mine = (wanted > low) & (wanted <= high)
            answers.append((mine, self.evaluate(rule, values, wanted[mine])))
        for mine, answer in comm.mpi.alltoall(answers) if comm.size > 1 else answers:
            found[..., mine] = answer
        return found

    def sample(self, profile: Callable[[Array], Array], rule: Rule) -> Array:
        """A function of the place at the rule's points. A uniform profile takes no memory."""
        uniform = getattr(profile, "uniform", None)
        return profile(self.points(rule)) if uniform is None else np.full((1, 1), uniform)


def by_cell(nodal: Array, degree: int) -> Array:
    """The values of a continuous field at its nodes, arranged by cell."""
    cells = (nodal.shape[-1] - 1) // degree
    return np.stack([nodal[..., i : i + degree * cells : degree] for i in range(degree + 1)], -2)
