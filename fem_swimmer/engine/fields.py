"""What a problem's unknowns are, said without DOLFINx."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .quadrature import Rule, gauss, lobatto

HEAD, TIP = 1, 2
"""The tags of the ends s = 0 and s = 1, as in `ds(HEAD)`."""
_NEGLIGIBLE_FIELD = 1e-3  # of the largest field


class Field(NamedTuple):
    """A scalar that is a polynomial on each cell, known by its values at the points of `rule`."""

    rule: Rule
    continuous: bool = False
    local: bool = False
    """Each cell's own equations determine it, so that it can be eliminated cell by cell."""
    unit: float = 1.0
    """Its size is judged against this, when it is compared with other fields."""

    @property
    def nodes(self) -> Array:
        return self.rule.points

    @property
    def degree(self) -> int:
        return len(self.nodes) - 1

    @property
    def at_ends(self) -> bool:
        return self.degree > 0 and self.nodes[0] == 0


def field_scales(sizes: Array, among: Array | None = None) -> Array:
    """What each field's errors are measured against, from the sizes of all.

    That is its own size, unless it is so small beside the largest that it may be mere noise.
    `among` marks the fields that may count as the largest, if not all may.
    """
    largest = (sizes if among is None else sizes[among]).max(initial=0)
    floor = _NEGLIGIBLE_FIELD * min(largest, 1.0)
    return np.asarray(np.maximum(sizes, floor or 1.0))


def continuous(degree: int) -> Field:
    return Field(lobatto(degree + 1), continuous=True)


def discontinuous(degree: int) -> Field:
    """For a Lagrange multiplier, which has no equation of its own."""
    return Field(gauss(degree + 1))


def at_points(rule: Rule) -> Field:
    """One value at each point of the rule, as for the variables of a pointwise law."""
    return Field(rule, local=True)
