"""Shortens Newton's steps, so that F has a value and the iteration comes nearer to a root."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from .layout import Layout

Map = Callable[[Array], Array]

_RETREATS = (0.95, 0.9, 0.8, 0.5, 0.0)  # gently at first, since a guess is mostly close
_DOMAIN_HALVINGS = 30  # down to 1e-9 of a step, which is about the tolerance
_MONOTONE_HALVINGS = 12  # a step of less than 2e-4 of Newton's would get nowhere


class Iterate:
    """The vector that a SNES works on, with F there in `value`."""

    def __init__(self, snes: Any, layout: Layout, states: Map, vector: Any, value: Any) -> None:
        """`states` gives a view of the states in a vector, one in each row."""
        self._snes, self._vector, self._value = snes, vector, value
        self.layout, self.states = layout, states

    def move(self, state: Array) -> None:
        """Go to the state, and evaluate F."""
        self._vector.array_w[:] = state
        self._snes.computeFunction(self._vector, self._value)
        self.norm = self._value.norm()
        self.defined = math.isfinite(self.norm)

    def level(self, inverse: Map) -> float:
        """The natural level function |J⁻¹F|², which no scaling of the rows changes."""
        return float(self.layout.comm.sum(np.sum(inverse(self._value.array_r) ** 2)))

    def undefined(self) -> Array:
        """Where F has no value, as (instant, row, cell)."""
        return ~np.isfinite(self.layout.to_cells(self.states(self._value.array_r)))


def retreat(point: Iterate, guess: Array, safe: Array) -> Iterate:
    """The point, moved to the guess and from there towards `safe` until F has a value."""
    point.move(guess)
    for share in _RETREATS:
        if point.defined:
            break
        guess = safe + share * (guess - safe)
        point.move(guess)
    return point


def into_domain(point: Iterate, state: Array, step: Array) -> None:
    """Halve the step from `state` until F has a value.

    At first only the local fields' step is halved, and only in the cells at fault, so that one
    cell near a law's limit does not hold up the rest.
    """
    layout = point.layout
    for attempt in range(2 * _DOMAIN_HALVINGS):
        undefined = point.undefined()
        local = undefined[:, layout.vertex + layout.block :].any(axis=1)
        elsewhere = np.any(undefined.any(axis=1) & ~local)
        if attempt < _DOMAIN_HALVINGS and not layout.comm.any(elsewhere):
            local_fields = (layout.size - layout.band) // layout.cells
            point.states(step)[:, layout.band :] *= np.tile(np.where(local, 0.5, 1), local_fields)
        else:
            step *= 0.5
        point.move(state - step)
        if point.defined:
            return


def until_monotone(point: Iterate, state: Array, step: Array, inverse: Map, level: float) -> bool:
    """Halve the step from `state` until the level is below `level`. Gives whether it had to."""
    for halvings in range(_MONOTONE_HALVINGS):
        if point.level(inverse) < level:
            return halvings > 0
        step *= 0.5
        point.move(state - step)
    return True
