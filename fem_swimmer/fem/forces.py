"""The swimmer as the point forces that it puts on the fluid: the terms of the sums in `motion`.

For P1 the sum that stands for ∫ T′/X ds is, with a place s_q for each point q of a cell j,

    Σ_j (T_{j+1} − T_j) mean_q 1 / (L₀ + s_q + shift_j),    shift_j = the cell's mean of ∫₀ˢ e

With the spring mass there is one point, the bead at the cell's tip end, and it is the paper's sum.
The rest of this file is there for speed: it runs at every time step, and must cost less than the
step's solve.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..model import Array
from ..model.problem import Problem
from .states import States
from .stretch import Stretch

_IN_CACHE = 32_000  # cells times instants that are worked on at once
_RUN = 16
_PARTIAL_SUMS = np.triu(np.ones((_RUN, _RUN)))


class Piece(NamedTuple):
    """Some point forces. Axes are (instant, point, cell), and all is linear in the state."""

    force: Array
    mobility: Array
    """The dissipation over the force squared."""
    place: Array
    shift: Array
    """The distance from the head, less the place."""
    share: float = 1.0
    """Of the force at each place, where several places share one."""


_Pieces = Generator[Piece, None, Array]
"""Ends by returning the shift at the end of the stretch."""


class PointForces:
    def __init__(self, problem: Problem, stretch: Stretch) -> None:
        self._problem, self._stretch = problem, stretch
        element, drag = stretch.element, stretch.sample(problem.drag, stretch.element.drag)
        weights = element.drag.weights[:, None]
        self._compliance = 1 / stretch.sample(problem.stiffness)
        self._places = stretch.places(element.beads)
        self._mobility = 1 / (weights * stretch.widths * drag)
        self._to_forces = weights * element.to_slopes
        self._extension_per_tension = stretch.moments(
            np.broadcast_to(self._compliance, stretch.shape)
        )
        if stretch.degree == 1:  # the points of a cell then share one force and one shift
            self._mobility = (weights**2 * self._mobility).sum(axis=0, keepdims=True)
            overlap = element.to_points.prod(axis=1, keepdims=True)
            self._coupling = stretch.widths * (element.mass.weights @ (overlap * self._compliance))

    def pieces(self, states: States, arm: Array) -> Iterator[Piece]:
        """From the second sphere to the cargo, a few cells at a time to stay in the cache."""
        problem, stretch, tension = self._problem, self._stretch, states.tension
        shift = arm + self._shift_at_cut(states)
        if stretch.comm.first:
            yield _sphere(tension[:, 0] / 2, 4 * problem.head_ratio, 0.0, shift)
        size = _RUN * max(1, _IN_CACHE // (_RUN * len(tension)))
        chunks = [slice(i, min(i + size, stretch.cells)) for i in range(0, stretch.cells, size)]
        cells = self._linear_cells if stretch.degree == 1 else self._curved_cells
        shift = yield from cells(states, chunks, shift)
        if stretch.comm.last and problem.cargo_radius:
            yield _sphere(-tension[:, -1], problem.cargo_ratio, 1.0, shift)

    def least_strain(self, states: States) -> float:
        """On this stretch. Complex amplitudes give the least over a period."""
        scale = 1.0
        if states.unknowns is not None:
            values = states.unknowns[:, 0]
        elif self._compliance.size == 1:
            values, scale = states.tension, self._compliance.item()
        else:
            values = self._stretch.at_points(states.tension) * self._compliance
        return scale * float(-np.abs(values).max() if np.iscomplexobj(values) else values.min())

    def _linear_cells(self, states: States, chunks: list[slice], shift: Array) -> _Pieces:
        """The hat functions up to a cell's head end add up to a ramp that falls across that cell.

        So the running sum of ∫ e v is the cell's mean shift, or with spring mass that of its bead.
        """
        tension = states.tension
        if states.unknowns is not None:
            moments = self._stretch.moments(states.unknowns[:, 0])
        for cells in chunks:
            jump = tension[:, cells.start + 1 : cells.stop + 1] - tension[:, cells]
            if states.unknowns is None:
                terms = tension[:, cells] * self._extension_per_tension[cells]
            else:
                terms = moments[:, cells].copy()
            sums = _running_sum(terms, shift)
            shift = sums[:, -1].copy()
            if states.unknowns is None:  # the mass matrix is its row sums, and this coupling
                sums += np.multiply(jump, self._coupling[cells], out=terms)
            mobility, places = self._mobility[:, cells], self._places[:, cells]
            yield Piece(jump[:, None], mobility, places, sums[:, None], 1 / len(places))
        if states.unknowns is None:
            return shift + tension[:, -1] * self._extension_per_tension[-1]
        return shift + moments[:, -1]

    def _curved_cells(self, states: States, chunks: list[slice], shift: Array) -> _Pieces:
        stretch, element, p = self._stretch, self._stretch.element, self._stretch.degree
        compliance = np.broadcast_to(self._compliance, stretch.shape)
        for cells in chunks:
            nodal = stretch.by_cell(states.tension[:, p * cells.start : p * cells.stop + 1])
            if states.unknowns is None:
                strain = (element.to_points @ nodal) * compliance[:, cells]
            else:
                strain = states.unknowns[:, 0, :, cells]
            extension = strain * stretch.widths[cells]
            ends = _running_sum(element.mass.weights @ extension, shift)
            shift = ends[:, -1].copy()
            beyond = (element.mass.weights - element.to_extension) @ extension
            force = self._to_forces @ nodal
            yield Piece(
                force, self._mobility[:, cells], self._places[:, cells], ends[:, None] - beyond
            )
        return shift

    def _shift_at_cut(self, states: States) -> Array | float:
        """The extension of all the stretches nearer to the head than this one."""
        comm = self._stretch.comm
        if comm.size == 1:
            return 0.0
        if states.unknowns is None:
            mine = states.tension @ self._extension_per_tension
        else:
            mine = self._stretch.integral(states.unknowns[:, 0])
        return comm.stack(mine)[: comm.rank].sum(axis=0)


def _sphere(force: Array, mobility: float, place: float, shift: Array) -> Piece:
    return Piece(force[:, None, None], np.array(mobility), np.array(place), shift[:, None, None])


def _running_sum(terms: Array, start: Array) -> Array:
    """Along each row, overwriting `terms`. Matrix products do it quicker than np.cumsum."""
    terms[:, 0] += start
    if terms.shape[1] % _RUN:
        return np.cumsum(terms, axis=1)
    runs = terms.reshape(-1, _RUN)
    totals = (runs @ _PARTIAL_SUMS[0]).reshape(len(terms), -1)
    terms[:, _RUN::_RUN] += np.cumsum(totals[:, :-1], axis=1)
    return (runs @ _PARTIAL_SUMS).reshape(terms.shape)
