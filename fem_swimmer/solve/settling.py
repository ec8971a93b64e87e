"""Running a swimmer from its start, in adaptive steps, until it repeats or clearly never will."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from ..arrays import Array
from ..engine.adaptive import NOISE
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.shooting import NEAR, Gauge, Period, periods
from ..errors import SolveError
from ..model.means import Means
from ..runtime.progress import progress
from ..swimmers.interface import AnySwimmer
from . import stability
from .averages import cycle_means
from .cycles import balanced, largest_strain, of_series
from .failures import explained, require_a_heading
from .outcome import NEUTRAL, Outcome
from .resolution import step_error
from .stability import KICK
from .start import initial_state
from .steppers import ROUGH_STEPS, adaptive_stepper

UNSTABLE = 1.05
"""The multiplier of a cycle that was found by stepping is too rough to count below this."""
DEPENDS_ON_START = (
    "the result depends on the start: {}. This is the one that a run from solver.start reaches."
)
IS_NEUTRAL = DEPENDS_ON_START.format("the cycle is neutral, with others beside it")

_PATIENCE = 40  # periods over which the changes must be seen to shrink
_SHRUNK = 0.9  # by at least this factor
_MOST_PERIODS, _MOST_STEPS = 400, 100_000  # which take some minutes
_FEWEST_PERIODS = 12  # for a mean and a spread
_CORNER_NOISE, _STALLED = 30, 4
"""Corners make the steps so many times noisier. So many periods without a gain are then the end."""
_STALLED_DISTANCE = 10  # from the cycle, in changes of a period, if a tenth decays in each
_REPEATS = 1e-3  # a run that is this near to a cycle is taken to be on it


def by_stepping(
    swimmer: AnySwimmer, rejected: Cycle | None = None, start: Array | None = None
) -> Outcome:
    """The cycle that a run reaches. A direct solve may have given another, which was `rejected`."""
    material = swimmer.problem.material
    history, remaining = _run(swimmer, initial_state(swimmer) if start is None else start)
    found = stability.of_cycle(swimmer, history.orbit)
    why = ""
    if remaining < _REPEATS and found.multiplier > UNSTABLE and not material.jumps:
        # A symmetry of the start has held the run on an unstable cycle.
        kick = KICK * largest_strain(swimmer, history.orbit) * found.shape()
        history, remaining = _run(swimmer, history.orbit.values[-1] + kick)
        found = stability.of_cycle(swimmer, history.orbit)
        why = "the swimmer has an unstable cycle"
    if swimmer.oriented:
        _refuse_a_drift(swimmer, history)
    if remaining >= _REPEATS:
        return _never_repeating(swimmer, history, rejected)
    if rejected and not history.is_near(rejected):
        why = "the swimmer has another cycle"
    warnings = {"start": DEPENDS_ON_START.format(why)} if why else {}
    multiplier = min(found.multiplier, 1.0)
    if multiplier > 1 - NEUTRAL and (swimmer.pushed or not material.always_monotone):
        warnings["start"] = IS_NEUTRAL
    if multiplier < 1 - NEUTRAL and not swimmer.compiled.residual.linear:
        cycle = balanced(swimmer, history.orbit)
        if cycle and history.is_near(cycle):
            return of_series(swimmer, cycle, multiplier, warnings)
    means = history.means[-1]
    errors = {"transient": means.errors_of_signals(remaining / 4)}  # a swing is a quarter of a path
    return Outcome(swimmer, means, history.orbit, None, multiplier, errors, warnings=warnings)


def is_reached(swimmer: AnySwimmer, cycle: Series) -> bool:
    """Whether a rough run comes close to the cycle."""
    target = cycle.at(np.zeros(1))[0]
    start = initial_state(swimmer)
    with explained(swimmer), adaptive_stepper(swimmer, ROUGH_STEPS) as stepper:
        for period in islice(periods(stepper, start, contracts=False), _PATIENCE):
            gauge = Gauge(swimmer.layout, stepper.evolves, period.orbit.values)
            if gauge(period.orbit.values[-1] - target) < NEAR:
                return True
            if period.remaining < stepper.noise:
                break
    return False


class _History:
    """The periods of a run so far."""

    orbit: Orbit

    def __init__(self, swimmer: AnySwimmer, evolves: Array) -> None:
        self._swimmer, self._evolves = swimmer, evolves
        self.changes = list[float]()
        self.means = list[Means]()
        self.steps = 0

    def add(self, period: Period) -> None:
        self.orbit = period.orbit
        self.steps += len(period.orbit.phase)
        self.changes.append(period.change)
        self.means.append(cycle_means(self._swimmer, period.orbit)[0])

    def is_near(self, cycle: Cycle) -> bool:
        gauge = Gauge(self._swimmer.layout, self._evolves, self.orbit.values)
        return gauge(cycle.at(np.zeros(1))[0] - self.orbit.values[0]) < NEAR

    @property
    def stagnates(self) -> bool:
        """Whether the changes from period to period have stopped shrinking."""
        if len(self.changes) < 2 * _PATIENCE:
            return False
        early, late = np.split(np.array(self.changes[-2 * _PATIENCE :]), 2)
        return bool(np.median(late) > _SHRUNK * np.median(early))


def _run(swimmer: AnySwimmer, start: Array) -> tuple[_History, float]:
    """The run, and how far its end seems to be from a cycle."""
    contracts = swimmer.compiled.residual.affine and swimmer.problem.material.always_monotone
    with (
        explained(swimmer),
        adaptive_stepper(swimmer, step_error(swimmer)) as stepper,
        progress(swimmer.comm, None, "period") as tick,
    ):
        history = _History(swimmer, stepper.evolves)
        run = islice(periods(stepper, start, contracts), _MOST_PERIODS)
        for count, period in enumerate(run, 1):
            require_a_heading(swimmer, period.orbit.values)
            history.add(period)
            tick(1)
            noisy = period.change < _CORNER_NOISE * stepper.noise
            if noisy and np.argmin(history.changes) < count - _STALLED:
                distance = min(period.remaining, _STALLED_DISTANCE * period.change)
                return history, min(distance, _REPEATS / 2)
            too_long = history.steps > _MOST_STEPS and count >= _FEWEST_PERIODS
            if period.remaining < stepper.noise or history.stagnates or too_long:
                break
    return history, period.remaining


def _refuse_a_drift(swimmer: AnySwimmer, history: _History) -> None:
    """A heading that creeps on, as near the threshold of locking, can pass for one that is held."""
    turns = np.array([means["rotation"] for means in history.means[len(history.means) // 2 :]])
    if abs(turns[-1]) > NOISE * step_error(swimmer) and np.all(turns * turns[-1] > 0):
        raise SolveError(
            f"the swimmer keeps turning, by {turns[-1]:.2g} rad in a period, and no heading was "
            'found to hold. Use solver.method = "transient", with solver.duration.'
        )


def _never_repeating(swimmer: AnySwimmer, history: _History, rejected: Cycle | None) -> Outcome:
    """The means over the later periods. Their error is how much those of its two halves differ."""
    later = history.means[len(history.means) // 4 :]
    means = _windowed(later)
    target = swimmer.target
    scales = swimmer.problem.scales
    others = [_windowed(later[: len(later) // 2]), _windowed(later[len(later) // 2 :])]
    latest_changes = history.changes[-_PATIENCE // 4 :]
    wanders = history.stagnates and bool(np.any(np.diff(latest_changes) > 0))
    found = stability.of_cycle(swimmer, rejected) if rejected else None
    if rejected and found and found.decays and not wanders:  # it may be on its way there
        others.append(cycle_means(swimmer, rejected)[0])
    differences = [means.errors_against(other) for other in others]
    errors = {name: max(one[name] for one in differences) for name in means.values}
    what, scale, unit = target, scales.force, "N"
    if target == "displacement":
        what, scale, unit = "speed", scales.speed / math.tau, "m/s"
    finding = "never repeats with the stroke" if wanders else "has not settled, and may never do so"
    warning = (
        f"the motion {finding}. The results are means over {len(later)} periods, with a {what} of "
        f"{means[target] * scale:.4g} {unit} and a spread of "
        f"{np.std([one[target] for one in later]) * scale:.2g} {unit}. The trajectory and the "
        "pictures show the last period."
    )
    return Outcome(
        swimmer,
        means,
        history.orbit,
        multiplier=found.multiplier if found else None,
        errors={"transient": errors},
        spread=float(np.std([one["displacement"] for one in later])),
        warnings={"aperiodic": warning},
    )


def _windowed(each: list[Means]) -> Means:
    """Their mean under a smooth window, which converges far faster than a plain one."""
    weights = np.sin(np.pi * (np.arange(len(each)) + 0.5) / len(each)) ** 2
    values = {
        name: float(np.average([one[name] for one in each], weights=weights))
        for name in each[0].values
    }
    return replace(each[-1], values=values, least_strain=min(one.least_strain for one in each))
