"""A profile along the tail, from a table or from a user's function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..model.profile import Profile
from .tables import Table

_DIGITISED = 0.01
"""How far from 0 and 1 the ends of a curve may be, if it was traced from a figure."""
_ROUND_OFF = 1e-9  # ends that are so near to 0 and 1 stay as they are


def from_table(table: Table, positive: str | None) -> Profile:
    """The profile through rows of s and a value. `positive` names a value that must be so."""
    rows = table.values.tolist()
    if not rows:
        raise InputError("the table is empty")
    for i, (place, value) in enumerate(rows):
        if positive and value <= 0:
            raise table.refusal(f"the {positive} must be positive, not {value:g}", i)
        if i and place < rows[i - 1][0]:
            raise table.refusal("s must not decrease from one row to the next", i)
        if i > 1 and place == rows[i - 2][0]:
            raise table.refusal("a jump is two rows with the same s, not three", i)
    for i, end in ((0, 0), (-1, 1)):
        if abs(rows[i][0] - end) > _DIGITISED:
            raise table.refusal("s must run from 0 at the head to 1 at the tip", i)
    remarks, first, last = table.remarks, rows[0][0], rows[-1][0]
    if max(abs(first), abs(last - 1)) > _ROUND_OFF:
        remarks += (f"s runs from {first:g} to {last:g}, which is taken for 0 to 1.",)
        head, tip = np.interp([0, 1], *table.values.T).tolist()
        rows = [[0.0, head], *(row for row in rows[1:-1] if 0 < row[0] < 1), [1.0, tip]]
    return Profile(tuple((place, value) for place, value in rows), None, table.path, remarks)


@dataclass(frozen=True)
class ArrayFunction:
    """A user's function, made to take arrays even if it was written for one number."""

    function: Callable[[Any], Any]
    positive: bool

    def __call__(self, place: Array) -> Array:
        name = getattr(self.function, "__name__", "given")
        try:
            try:
                values = np.broadcast_to(self.function(place.ravel()), place.size).astype(float)
            except (TypeError, ValueError):
                values = np.array([self.function(x) for x in place.ravel().tolist()], float)
        except Exception as error:  # the user's own code may raise anything
            raise InputError(f"the function {name} failed: {error!r}") from error
        bad = ~np.isfinite(values) | (self.positive & (values <= 0))
        if bad.any():
            raise InputError(
                f"the function {name} gives {values[bad][0]:g} at {place.ravel()[bad][0]:g}, but "
                f"must be {'positive' if self.positive else 'finite'}"
            )
        return values.reshape(place.shape)
