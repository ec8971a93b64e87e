"""The cycle that a run settles into, found by running it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from .adaptive import AdaptiveStepper
from .cycle import Orbit
from .fields import field_scales
from .layout import Layout, States

_MEMORY = 8  # periods that Anderson's extrapolation looks back on
NEAR = 0.03
"""A state that is this near to a cycle, against its own size, is taken to be bound for it."""
_SETBACK = 3  # a change that grows by this factor shows that extrapolation has led astray
_RIDGE = 1e-12  # keeps nearly equal changes from giving a singular least squares problem
_SAME_GAP = 1e-3  # gaps below this are the noise of rough steps
_APART = 1e-6  # of a turn: instants that are nearer would spoil the polynomial through them
_MOST_RETURNS = 5  # a beat may cross a plane up to four times before it repeats


class Period(NamedTuple):
    orbit: Orbit
    change: float
    """How far its end is from its start, against the size of the state."""
    remaining: float
    """Likewise how far it seems to be from the cycle. It is infinite unless the changes shrink."""


class Gauge:
    """Measures differences of states, in the fields that evolve, each against its own size."""

    def __init__(self, layout: Layout, evolves: Array, states: Array) -> None:
        sizes = layout.sizes(states).max(axis=0)
        scales = field_scales(sizes, among=evolves)
        self.comm = layout.comm
        self.weights = np.zeros(layout.size)
        weights = evolves / (scales * layout.units)
        for entries, weight in zip(layout.entries.values(), weights, strict=True):
            self.weights[entries] = weight

    def __call__(self, difference: Array) -> float:
        return self.comm.max(np.abs(difference * self.weights).max())

    def products(self, rows: Array) -> Array:
        return np.asarray(self.comm.sum((rows * self.weights**2) @ rows.T))


def periods(stepper: AdaptiveStepper, start: Array, contracts: bool) -> Iterator[Period]:
    """One period after another, without end.

    Once the run is near a cycle, or at once if the motion `contracts` everywhere, each start is
    extrapolated from the last few (Anderson). That mixes states with weights whose sum is 1, so
    what the motion conserves is kept, and a neutral cycle stays the one of this start.
    """
    ends: list[Array] = []
    changes: list[Array] = []
    sizes, near = [np.inf], contracts
    while True:
        try:
            orbit = Orbit(*stepper.across(States(np.zeros(1), start[None]), 2 * np.pi))
        except SolveError:
            if not ends or start is ends[-1]:
                raise
            start, ends, changes = ends[-1], ends[-1:], changes[-1:]  # it was extrapolated too far
            continue
        gauge = Gauge(stepper.space, stepper.evolves, orbit.values)
        end = orbit.values[-1].copy()
        ends = [*ends[-_MEMORY:], end]
        changes = [*changes[-_MEMORY:], end - start]
        sizes.append(gauge(changes[-1]))
        if not near and len(sizes) > 3:
            near = _geometric_remainder(sizes) < NEAR
        elif near and not contracts:
            least = max(min(sizes[-_MEMORY:]), stepper.noise)
            if sizes[-1] > _SETBACK * least:
                near, ends, changes = False, ends[-1:], changes[-1:]
        following = end
        if near and len(ends) > 1:
            products = gauge.products(np.array([*np.diff(changes, axis=0), changes[-1]]))
            damping = (_RIDGE * np.trace(products) + stepper.noise**2) * np.eye(len(ends) - 1)
            shares = np.linalg.solve(products[:-1, :-1] + damping, products[:-1, -1])
            following = end - shares @ np.diff(ends, axis=0)
        remaining = np.inf
        if (near and len(ends) > 1) or sizes[-1] < stepper.accuracy:
            remaining = max(gauge(following - start), sizes[-1])
        yield Period(orbit, sizes[-1], remaining)
        start = following


def _geometric_remainder(sizes: list[float]) -> float:
    """The sum of all later changes, if they shrink as slowly as either of the last two did."""
    oldest, older, last = sizes[-3:]
    rate = max(last / (older or 1), older / (oldest or 1))
    return last * rate / (1 - rate) if rate < 1 else np.inf


def last_turn(states: States, gauge: Gauge) -> tuple[Orbit, float] | None:
    """In a run with no drive, the stretch between two returns to a plane, and how near they are."""
    from scipy.optimize import brentq

    swing = states.values - Orbit(*states).weights @ states.values / np.ptp(states.phase)
    furthest = swing[gauge.comm.sum(np.sum((swing * gauge.weights) ** 2, axis=1)).argmax()]
    height = gauge.comm.sum((swing * gauge.weights**2) @ furthest)
    curve = Orbit(states.phase, height[:, None])

    def height_at(phase: float) -> float:
        return float(curve.at(np.array([phase]))[0, 0])

    crossings = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))[-_MOST_RETURNS:]
    returns = [brentq(height_at, states.phase[i], states.phase[i + 1]) for i in crossings]
    if len(returns) < 2:
        return None
    ends = Orbit(*states).at(np.array(returns))
    gaps = [gauge(ends[-1] - end) / gauge(furthest) for end in ends[-2::-1]]
    # The fewest turns after which it comes about as near as it ever does.
    turns = next(i for i, gap in enumerate(gaps, 1) if gap <= 2 * min(gaps) + _SAME_GAP)
    begin, end = returns[-1 - turns], returns[-1]
    margin = _APART * (end - begin)
    between = states.phase[(states.phase > begin + margin) & (states.phase < end - margin)]
    phase = np.array([begin, *between, end])
    return Orbit(phase - begin, Orbit(*states).at(phase)), gaps[turns - 1]
