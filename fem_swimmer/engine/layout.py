"""The order in which the engine holds the dofs of some named fields. It needs no DOLFINx.

A *state* is an array of this rank's dofs, with those at a cut held by both neighbours:

    the first vertex | for each cell, its inside and its tip-side vertex | the local fields, by cell

The first two parts are the *band*: in that order their matrix is block tridiagonal.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .fields import HEAD, Field
from .partition import Partition, by_cell

_VALUES_AT_ONCE = 100_000  # enough to hide Python's overhead, and few enough for the cache
_MOST_ROWS = 100  # so that a small run still shows progress, and is checked, often
_HEAD_SIDE, _INSIDE, _TIP_SIDE, _LOCAL = range(4)  # the order of a cell's dofs


class States(NamedTuple):
    """States at some instants, one in each row."""

    phase: Array
    values: Array

    def take(self, rows: slice | Array) -> States:
        return States(self.phase[rows].copy(), self.values[rows].copy())

    def interpolated(self, phase: float) -> Array:
        """The value at the phase of the polynomial through the states, in Lagrange's form."""
        nodes = self.phase.tolist()
        weights = [math.prod((phase - x) / (at - x) for x in nodes if x != at) for at in nodes]
        return np.array(weights) @ self.values

    @classmethod
    def join(cls, *parts: States) -> States:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def _part(field: Field, node: float) -> int:
    """The part of a cell's dofs to which the field's value at this node belongs."""
    if field.local:
        return _LOCAL
    if field.continuous and node in (0, 1):
        return _TIP_SIDE if node else _HEAD_SIDE
    return _INSIDE


class Layout:
    def __init__(self, partition: Partition, fields: Mapping[str, Field]) -> None:
        self.partition = partition
        self.fields = dict(fields)
        self.comm, self.cells = partition.comm, partition.cells
        parts = [_part(field, node) for field in fields.values() for node in field.nodes]
        self._sorted = np.argsort(parts, kind="stable")
        ends = np.cumsum([len(field.nodes) for field in fields.values()])[:-1]
        self.rows = dict(zip(fields, np.split(np.argsort(self._sorted), ends), strict=True))
        """Where each field's dofs are among a cell's."""
        self.units = np.array([field.unit for field in fields.values()])
        self.vertex = parts.count(_HEAD_SIDE)
        self.block = parts.count(_INSIDE) + parts.count(_TIP_SIDE)
        self.band = self.vertex + self.block * self.cells
        self.size = self.band + parts.count(_LOCAL) * self.cells

    @property
    def rows_at_once(self) -> int:
        """How many instants to handle together: the same number on every rank."""
        return min(max(_VALUES_AT_ONCE // (self.partition.total * self.block), 1), _MOST_ROWS)

    def to_cells(self, state: Array) -> Array:
        """A state, or just its band, arranged by cell."""
        lead = state.shape[:-1]
        parts = (
            self._blocks(state, 0)[..., : self.vertex, :],
            self._blocks(state, self.vertex),
            state[..., self.band :].reshape(*lead, -1, self.cells),
        )
        return np.concatenate(parts, axis=-2)

    def from_cells(self, values: Array, add: bool = False) -> Array:
        """The inverse of `to_cells`. With `add`, two cells' values at their vertex are summed."""
        lead = values.shape[:-2]
        k = self.vertex
        end = self.vertex + self.block
        local = values[..., end:, :].reshape(*lead, -1)
        state = np.zeros((*lead, self.band + local.shape[-1]), values.dtype)
        self._blocks(state, k)[:] = values[..., k:end, :]
        state[..., self.band :] = local
        if add:
            self._blocks(state, 0)[..., :k, :] += values[..., :k, :]
        else:
            state[..., :k] = values[..., :k, 0]
        return state

    def field(self, name: str, state: Array) -> Array:
        """One field's values by cell."""
        field, values = self.fields[name], state[..., self.entries[name]]
        if field.continuous:
            return by_cell(values, field.degree)
        return values.reshape(*state.shape[:-1], -1, self.cells)

    def split(self, state: Array) -> dict[str, Array]:
        """Each field's values by cell."""
        cells = self.to_cells(state)
        return {name: cells[..., rows, :] for name, rows in self.rows.items()}

    def join(self, fields: Mapping[str, Array]) -> Array:
        """The inverse of `split`. Fields that are left out are zero."""
        given = [name for name in self.fields if name in fields]
        lead = np.broadcast_shapes(*(fields[name].shape[:-2] for name in given))
        kind = np.result_type(float, *(fields[name] for name in given))
        cells = np.zeros((*lead, len(self._sorted), self.cells), kind)
        for name in given:
            cells[..., self.rows[name], :] = fields[name]
        return self.from_cells(cells)

    def resampled(self, states: Array, other: Layout) -> Array:
        """The states on another mesh, or with other elements, in the fields that both have."""
        found = {}
        for name, values in self.split(states).items():
            if name in other.fields:
                places = other.partition.points(other.fields[name].rule)
                found[name] = self.partition.fetch(self.fields[name].rule, values, places)
        return other.join(found)

    @cached_property
    def entries(self) -> dict[str, slice | Array]:
        """Where each field is in a state. A continuous one runs from head to tip."""
        found: dict[str, slice | Array] = {}
        for name, rows in self.rows.items():
            field, first = self.fields[name], int(rows[0])
            per_cell = len(rows) - field.continuous
            if field.local:
                first = self.band + (first - self.vertex - self.block) * self.cells
                found[name] = slice(first, first + len(rows) * self.cells)
            elif per_cell == 1 or (field.continuous and per_cell == self.block):
                found[name] = slice(first, self.band, self.block // per_cell)  # evenly spaced
            else:
                at = np.add.outer(rows, self.block * np.arange(self.cells))
                found[name] = np.append(at[:-1].T, at[-1, -1]) if field.continuous else at.ravel()
        return found

    def end_row(self, name: str, end: int) -> tuple[int, int] | None:
        """The row and the cell of a continuous field's dof at an end, if this rank has it."""
        if end == HEAD:
            return (self.rows[name][0], 0) if self.comm.first else None
        return (self.rows[name][-1], self.cells - 1) if self.comm.last else None

    def sizes(self, states: Array) -> Array:
        """For each row of `states`, the largest size of each field on any rank, in its unit."""
        order, starts = self._by_field
        mine = np.maximum.reduceat(np.abs(states).take(order, axis=-1), starts, axis=-1)
        everywhere = self.comm.stack(mine.reshape(len(states), -1, len(starts)))
        return everywhere.max(axis=(0, 2)) / self.units

    @cached_property
    def _by_field(self) -> tuple[Array, Array]:
        """A state's entries with each field's together, and where each field starts among them."""
        parts = [np.arange(self.size)[at] for at in self.entries.values()]
        return np.concatenate(parts), np.cumsum([0, *map(len, parts[:-1])])

    def sum_at_cuts(self, parts: Array) -> None:
        """Add the two ranks' parts of each row at a cut, and give each rank half."""
        comm = self.comm
        head = slice(self.vertex)
        tip = slice(self.band - self.vertex, self.band)
        if comm.size > 1:
            heads, tips = comm.stack(np.array([parts[..., head], parts[..., tip]])).swapaxes(0, 1)
            if not comm.first:
                parts[..., head] = (tips[comm.rank - 1] + heads[comm.rank]) / 2
            if not comm.last:
                parts[..., tip] = (tips[comm.rank] + heads[comm.rank + 1]) / 2

    def _blocks(self, state: Array, start: int) -> Array:
        """A view of one block of the band for each cell."""
        part = state[..., start : start + self.block * self.cells]
        return part.reshape(*state.shape[:-1], self.cells, self.block).swapaxes(-1, -2)
