"""How finely a problem is solved: its mesh and its time steps, each made coarser or finer."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..model.grid import Grid
from ..model.problem import SCHEMES
from ..swimmers.interface import AnySwimmer
from .unresolved import along_the_tail, uneven

LEAST_STEP_ERROR = 1e-11
"""Below this, the estimate of a step's error is round-off."""
_USUAL_STEP_ERROR = 1e-6  # of a cycle that is found by stepping, without a tolerance
_LOOSEST_STEP_ERROR = 1e-5
_STEPS_OF_ERROR = 100  # the errors of so many steps add up in a period, roughly
_ADAPTIVE_RATIO = 10.0  # by which the allowed error has to change for the steps to differ clearly
_ADAPTIVE_ORDER = 0.8  # of the global error in the allowed one, which is p/(p + 1) for BDF4
_FEWEST_CELLS, _FEWEST_STEPS = 4, 8  # on fewer, a solve says nothing about a finer one
_TRUSTED_ORDER = 0.6
"""The share of its order that an error is trusted to show, on a solve that may be too coarse."""
_CELLS_PER_WAVE = 3  # the fewest on which the best elements show a wave at all
_FIRST_CHANGE = 0.5  # of a profile across a cell of the first mesh, which is halved at least once
_ROOM_TO_REFINE = 8  # the first mesh must leave room for three halvings
_MOST_CORNERS = 64  # a profile with more is a sampled curve, and only its jumps get a node


class Resolution(NamedTuple):
    cells: int
    steps: int
    step_error: float | None

    @classmethod
    def of(cls, swimmer: AnySwimmer) -> Resolution:
        problem = swimmer.problem
        adaptive = problem.step_error or problem.method != "transient"
        return cls(
            problem.grid.cells, problem.steps_per_period, step_error(swimmer) if adaptive else None
        )

    def applied_to(self, swimmer: AnySwimmer) -> AnySwimmer:
        grid = swimmer.problem.grid.with_cells(self.cells)
        return swimmer.changed(grid=grid, steps_per_period=self.steps, step_error=self.step_error)

    def coarser(self, parts: Collection[str], by: float = 2) -> Resolution:
        """A resolution that is coarser in the "mesh", the "step" or both, or finer if `by` < 1."""
        cells, steps, error = self
        if "mesh" in parts:
            cells = int(cells / by)
        if "step" in parts and error:
            error *= _ADAPTIVE_RATIO ** math.log2(by)
        elif "step" in parts:
            steps = int(steps / by)
        return Resolution(cells, steps, error)

    def is_telling(self, swimmer: AnySwimmer, parts: Collection[str]) -> bool:
        """Whether it is fine enough in these parts for a solve to say anything."""
        cells = self.cells >= _FEWEST_CELLS + 2 * len(swimmer.problem.grid.pins)
        steps = bool(self.step_error) or self.steps >= _FEWEST_STEPS
        return (cells or "mesh" not in parts) and (steps or "step" not in parts)

    def richardson(self, other: Resolution, swimmer: AnySwimmer) -> float:
        """The error at this resolution, over the difference from the result at the other."""
        problem = swimmer.problem
        adaptive = (other.step_error or 1) / (self.step_error or 1)
        gains = [
            (self.cells / other.cells) ** swimmer.order,
            (self.steps / other.steps) ** SCHEMES[problem.scheme],
            adaptive**_ADAPTIVE_ORDER,
        ]
        factor = max(1 / abs(gain**_TRUSTED_ORDER - 1) for gain in gains if gain != 1)
        # Adaptive steps have no order to gain by at corners, which any cycle that needs them has.
        erratic = problem.method == "periodic" or problem.material.jumps or problem.material.timed
        return max(factor, 1.0) if adaptive != 1 and erratic else factor

    def finer(self, excess: dict[str, float], swimmer: AnySwimmer) -> Resolution:
        """A resolution whose errors are smaller by these factors, or as nearly as is sensible."""
        cells, steps, error = self
        if "mesh" in excess and 2 * cells <= swimmer.most_cells:
            cells *= 2
        if "step" in excess and error:
            needed = 2 * max(excess["step"], 2) ** (1 / _ADAPTIVE_ORDER)  # with a margin of 2
            error = max(error / min(needed, _ADAPTIVE_RATIO**2), LEAST_STEP_ERROR)
        return Resolution(cells, steps, error)


def step_error(swimmer: AnySwimmer) -> float:
    """The error allowed in each adaptive step."""
    return swimmer.problem.step_error or _USUAL_STEP_ERROR


def first_choice(swimmer: AnySwimmer) -> AnySwimmer:
    """Where refining to `solver.tolerance` starts. A checkpoint's mesh is this one, refined."""
    assert swimmer.problem.tolerance
    error = swimmer.problem.tolerance / _STEPS_OF_ERROR
    swimmer = swimmer.changed(step_error=min(max(error, LEAST_STEP_ERROR), _LOOSEST_STEP_ERROR))
    if swimmer.problem.discrete:
        return swimmer
    least = max(_FEWEST_CELLS, swimmer.comm.size)
    most = swimmer.most_cells // _ROOM_TO_REFINE
    return resolving(swimmer, least, most, _FIRST_CHANGE)


def resolving(swimmer: AnySwimmer, least: int, most: int, change: float) -> AnySwimmer:
    """The continuum on its best elements, with about as few cells as show all that is known.

    They resolve the wave and the layers at the ends, and across none of them do the profiles or the
    law `change` by more than this share.
    """
    problem = swimmer.problem
    at_head, at_tip = swimmer.boundary_layers()
    waves = abs(problem.activation.waves) if problem.activation.strength else 0
    pins = {place for profile in problem.profiles for place in profile.corners}
    if len(pins) > min(_MOST_CORNERS, most // 4):
        pins = {place for profile in problem.profiles for place in profile.jumps}
    cells = max(least, min(math.ceil(_CELLS_PER_WAVE * waves), most)) + len(pins)
    nodes = Grid(cells, pins=tuple(sorted(pins))).nodes()
    varying = along_the_tail(problem)
    while len(nodes) <= most:
        left, right = nodes[:-1], nodes[1:]
        too_long = right - left > np.minimum(at_head + left, at_tip + 1 - right)
        if varying:
            too_long |= uneven(varying, nodes, change)
        finer = np.union1d(nodes, (left + right)[too_long] / 2)
        if len(finer) == len(nodes):
            break
        nodes = finer
    grid = Grid.like(nodes, len(nodes) - 1)
    return swimmer.changed(grid=grid, degree=swimmer.ELEMENTS.best_degree, mass="consistent")
