"""The state of the tail, as every solver hands it on."""

from __future__ import annotations

from typing import NamedTuple

from ..model import Array
from ..model.problem import Problem
from .stretch import Stretch


class States(NamedTuple):
    """The tail at some instants, one in each row."""

    phase: Array
    tension: Array
    unknowns: Array | None
    """The law's unknowns at the points, the strain first. None if the problem is `elastic`."""

    def take(self, rows: slice | Array) -> States:
        """A copy of some rows."""
        unknowns = None if self.unknowns is None else self.unknowns[rows].copy()
        return States(self.phase[rows].copy(), self.tension[rows].copy(), unknowns)


def strain_of(states: States, problem: Problem, stretch: Stretch) -> Array:
    if states.unknowns is not None:
        return states.unknowns[:, 0]
    return stretch.at_points(states.tension) / stretch.sample(problem.stiffness)
