"""Running a swimmer from its start, in adaptive steps, until it repeats or clearly never will."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ..engine.adaptive import AdaptiveStepper
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.newton import Diverged
from ..engine.shooting import Gauge, Period, periods
from ..model.problem import Problem
from ..runtime.progress import progress
from ..swimmers.interface import Swimmer
from . import pilot
from .cycles import balanced, largest_strain, of_series
from .failures import explained, require_sound
from .means import Means, cycle_means
from .motion import Observer
from .outcome import Outcome
from .start import initial_state

NEUTRAL = 1e-3
"""A multiplier this near to 1 may be 1."""
_PATIENCE, _MOST_PERIODS, _MOST_STEPS = 40, 400, 100_000

DEPENDS_ON_START = (
    "the result depends on the start: {}. This is the one that a run from solver.start reaches."
)
IS_NEUTRAL = DEPENDS_ON_START.format("the cycle is neutral, with others beside it")


def adaptive_stepper(
    swimmer: Swimmer, accuracy: float, period: float = 2 * np.pi
) -> AdaptiveStepper:
    """Its steps are short enough to see every feature of the stroke and of the law."""
    problem = swimmer.problem
    samples = max(
        (2 if accuracy < 1e-4 else 1) * problem.samples,
        4 * problem.material.harmonics(0.3 * problem.material.spectrum[1:].max(initial=0)),
    )
    check = partial(require_sound, swimmer)
    return AdaptiveStepper(swimmer.compiled.residual, accuracy, period / samples, check)


def step_error(problem: Problem) -> float:
    return problem.step_error or 1e-6


def by_stepping(swimmer: Swimmer, other: Cycle | None = None, doubt: str = "") -> Outcome:
    """`doubt` is the warning's reason, if the run does not end on the `other` cycle."""
    problem, start, kicked = swimmer.problem, initial_state(swimmer), False
    observer, accuracy = Observer(swimmer), step_error(problem)
    eager = swimmer.compiled.residual.affine and problem.material.always_monotone  # it cannot drift
    with explained(swimmer), adaptive_stepper(swimmer, accuracy) as stepper:
        while True:
            changes, history = [], []
            for period in _within_reason(swimmer, periods(stepper, start, eager)):
                changes.append(period.change)
                history.append(cycle_means(observer, period.orbit))
                # Where the law has corners, the steps' own noise may keep it from coming nearer.
                stalled = (
                    period.change < 30 * stepper.noise and np.argmin(changes) < len(changes) - 4
                )
                if period.remaining < stepper.noise or stalled or _stagnates(changes):
                    break
            orbit = period.orbit
            remaining = min(period.remaining, 10 * period.change) if stalled else period.remaining
            if remaining > 1e-3 and not stalled:
                return _never_repeating(swimmer, orbit, history, other, changes)
            mode = pilot.floquet(swimmer, orbit)
            if pilot.multiplier(mode) < 1.05 or kicked or problem.material.jumps:
                break
            # A symmetry of the start may have held the run on an unstable cycle.
            size = largest_strain(swimmer, orbit, 0)
            start, kicked, eager = orbit.values[-1] + 1e-2 * size * mode.shape.real, True, False
        gauge = Gauge(swimmer.layout, stepper.evolves, orbit.values)

    found = min(pilot.multiplier(mode), 1.0)
    warnings = {}
    if found > 1 - NEUTRAL and not problem.material.always_monotone:
        warnings["start"] = IS_NEUTRAL
    elif kicked or (other and gauge(other.at(np.zeros(1))[0] - orbit.values[0]) > 0.03):
        warnings["start"] = DEPENDS_ON_START.format(doubt or "the swimmer has an unstable cycle")
    if found < 1 - NEUTRAL and not swimmer.compiled.residual.linear:
        try:
            cycle = balanced(swimmer, orbit)
        except Diverged:
            cycle = None
        if cycle and gauge(cycle.at(np.zeros(1))[0] - orbit.values[0]) < 0.01:
            return of_series(swimmer, cycle, found, warnings)

    means = history[-1]
    with explained(swimmer), adaptive_stepper(swimmer, 10 * accuracy) as stepper:
        looser = list(islice(periods(stepper, orbit.values[0], eager=False), 2))
    errors = {
        "step": max(means.distance(cycle_means(observer, one.orbit)) for one in looser) / 1.5,
        "transient": means.relative(remaining * means.gross / 4),
    }
    return Outcome(swimmer, means, orbit, multiplier=found, errors=errors, warnings=warnings)


def is_reached(swimmer: Swimmer, cycle: Series) -> bool:
    """Whether a rough run comes close to the cycle."""
    target = cycle.at(np.zeros(1))[0]
    with explained(swimmer):
        start = initial_state(swimmer)
        with adaptive_stepper(swimmer, 3e-4) as stepper:
            for period in islice(periods(stepper, start, eager=False), _PATIENCE):
                gauge = Gauge(swimmer.layout, stepper.evolves, period.orbit.values)
                if gauge(period.orbit.values[-1] - target) < 0.03:
                    return True
                if period.remaining < stepper.noise:
                    break
    return False


def _within_reason(swimmer: Swimmer, run: Iterator[Period]) -> Iterator[Period]:
    """Some tails, such as a rope that goes slack, come to their cycle ever more slowly."""
    steps = 0
    with progress(swimmer.comm, None, "period") as tick:
        for count, period in enumerate(islice(run, _MOST_PERIODS), 1):
            yield period
            tick(1)
            steps += len(period.orbit.phase)
            if steps > _MOST_STEPS and count >= 12:
                return


def _stagnates(changes: list[float]) -> bool:
    """Whether the changes from period to period have stopped shrinking."""
    if len(changes) < 2 * _PATIENCE:
        return False
    early, late = changes[-2 * _PATIENCE : -_PATIENCE], changes[-_PATIENCE:]
    return bool(np.median(late) > 0.9 * np.median(early))


def _never_repeating(
    swimmer: Swimmer, last: Orbit, history: list[Means], other: Cycle | None, changes: list[float]
) -> Outcome:
    """The mean over the later periods, under a smooth window, which converges far faster."""

    def mean(periods: list[Means]) -> Means:
        weights = np.sin(np.pi * (np.arange(len(periods)) + 0.5) / len(periods)) ** 2
        values = {
            name: float(np.average([one.values[name] for one in periods], weights=weights))
            for name in periods[0].values
        }
        least = min(one.least_strain for one in periods)
        return Means(values, least, gross=periods[-1].gross, held=periods[-1].held)

    later = history[len(history) // 4 :]
    means, halves = mean(later), [mean(later[: len(later) // 2]), mean(later[len(later) // 2 :])]
    spread, scales = float(np.std([one.displacement for one in later])), swimmer.problem.scales
    speed = scales.length * scales.omega / math.tau
    what, scale, unit = ("thrust", scales.force, "N") if means.held else ("speed", speed, "m/s")
    wanders = _stagnates(changes) and np.mean(np.diff(changes[-_PATIENCE:]) > 0) > 0.1
    finding = "never repeats with the stroke" if wanders else "has not settled, and may never do so"
    warning = (
        f"the motion {finding}. The results are means over {len(later)} periods, with a {what} of "
        f"{means.target * scale:.4g} {unit} and a spread of "
        f"{np.std([one.target for one in later]) * scale:.2g} {unit}. The trajectory and the "
        "pictures show the last period."
    )
    found = pilot.multiplier(pilot.floquet(swimmer, other)) if other else None
    if other and found is not None and found < 1 and not wanders:  # it may be on its way there
        halves.append(cycle_means(Observer(swimmer), other))
    errors = {"transient": max(means.distance(half) for half in halves)}
    return Outcome(
        swimmer, means, last, None, found, errors, spread, warnings={"aperiodic": warning}
    )
