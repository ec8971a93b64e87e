"""The stability of a state, judged on a copy of the tail that is small enough for dense algebra."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.stability import Mode, floquet_mode, steady_mode
from ..runtime.parallel import SERIAL
from ..swimmers.interface import AnySwimmer
from .resolution import resolving

KICK = 0.02
"""The disturbance, against the strain, that takes a tail off an unstable state."""
_STATE_CELLS = 8  # give the slowest rate of a uniform tail to 1e-5
_CYCLE_CELLS = 4  # give it to 1e-4, which is still far below the error of the steps of a period
_MOST_CELLS = 30  # beyond which dense algebra costs more than the solve
_CHANGE = 0.25  # across a cell, since the slowest disturbance lives where the tail is softest
_LONGER_AT_REST = 10  # a chain may be, since it has one matrix, where a cycle has one for each step
_SAME_AS_THE_CONTINUUM = 0.04  # a chain that has less than this share of a short one's error
_NO_RATE = 1e-7  # is round-off in the eigenvalues


class Stability(NamedTuple):
    """The disturbance that grows fastest, as exp(rate × θ)."""

    rate: complex
    period: float
    shape: Callable[[], Array]
    """Gives it as a state of the tail itself, whose largest strain or turn is 1."""

    @property
    def multiplier(self) -> float:
        return math.exp(min(self.rate.real * self.period, math.log(np.finfo(float).max)))

    @property
    def grows(self) -> bool:
        return self.rate.real > _NO_RATE

    @property
    def decays(self) -> bool:
        return self.rate.real < -_NO_RATE

    @property
    def oscillates(self) -> bool:
        return abs(self.rate.imag) > _NO_RATE


def moved(cycle: Cycle, source: AnySwimmer, target: AnySwimmer) -> Cycle:
    """The cycle on another mesh."""
    if isinstance(cycle, Orbit):
        return Orbit(cycle.phase, source.layout.resampled(cycle.values, target.layout))
    return replace(cycle, amplitudes=source.layout.resampled(cycle.amplitudes, target.layout))


def of_state(swimmer: AnySwimmer, state: Array | None = None) -> Stability:
    """The stability of a steady state. A linear problem needs no state."""

    def mode_of(copy: AnySwimmer) -> Mode:
        there = np.zeros(copy.layout.size)
        if state is not None:
            there = swimmer.layout.resampled(state, copy.layout)
        return steady_mode(copy.compiled.residual, there)

    longest = _LONGER_AT_REST * swimmer.ELEMENTS.short_chain
    return _on_a_copy(swimmer, mode_of, 2 * math.pi, _STATE_CELLS, longest)


def of_cycle(swimmer: AnySwimmer, cycle: Cycle, monotone: bool = False) -> Stability:
    """The stability of a cycle. A `monotone` law cannot oscillate, so fewer steps will do."""
    harmonics = int(cycle.harmonics.max()) if isinstance(cycle, Series) else 0

    def mode_of(copy: AnySwimmer) -> Mode:
        there = moved(cycle, swimmer, copy)
        free = not swimmer.forced
        return floquet_mode(copy.compiled.residual, there, harmonics, free, monotone)

    return _on_a_copy(swimmer, mode_of, cycle.period, _CYCLE_CELLS, swimmer.ELEMENTS.short_chain)


def _on_a_copy(
    swimmer: AnySwimmer,
    mode_of: Callable[[AnySwimmer], Mode],
    period: float,
    fewest: int,
    longest: int,
) -> Stability:
    """The stability that `mode_of` finds on a small copy of the tail.

    A chain of at most `longest` cells is its own copy. Any other tail has the continuum's, on at
    least the `fewest` cells.
    """
    problem = swimmer.problem
    alone = swimmer.with_problem(swimmer.problem, SERIAL)
    cells = problem.grid.cells
    short = alone.changed(grid=problem.grid.with_cells(min(cells, longest)))
    itself = not swimmer.has_continuum or (problem.discrete and cells <= longest)
    copy = short if itself else resolving(alone, fewest, _MOST_CELLS, _CHANGE)
    rate, shape = mode_of(copy)
    if problem.discrete and not itself and longest / cells > _SAME_AS_THE_CONTINUUM:
        rate += (mode_of(short).rate.real - rate.real) * longest / cells  # they differ like 1/N
    rate, shape = swimmer.comm.gather((rate, shape))[0]  # so that all ranks decide alike

    def on_the_tail() -> Array:
        parts = np.append(copy.strain(shape), copy.heading(shape) - copy.heading(0 * shape))
        largest = parts[np.abs(parts).argmax()] or 1
        return np.asarray(copy.layout.resampled(shape / largest, swimmer.layout).real)

    return Stability(rate, period, on_the_tail)
