"""A tail with no drive: it comes to a steady state, or it beats at a period of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..engine.cycle import Orbit, Series
from ..engine.layout import States
from ..engine.newton import Diverged
from ..engine.shooting import Gauge, last_turn
from ..errors import SolveError
from ..swimmers.interface import Swimmer
from . import pilot
from .cycles import balanced, of_series
from .failures import explained
from .means import cycle_means
from .motion import Observer
from .outcome import Outcome
from .settling import DEPENDS_ON_START, adaptive_stepper, step_error
from .start import initial_state

_KICK = 0.02  # of the strain
_ROUNDS, _TURNS = 60, 4


def undriven(swimmer: Swimmer) -> Outcome:
    problem, start = swimmer.problem, initial_state(swimmer)
    steady = _steady(swimmer, start)
    state = start if steady is None else steady.amplitudes[0].real
    mode = pilot.steady(swimmer, state)
    stays = problem.start in ("rest", "periodic") and not swimmer.comm.any(
        swimmer.strain(state).any()
    )
    if (
        steady
        and mode.rate.real < 0
        and (stays or problem.material.always_monotone or swimmer.compiled.residual.affine)
    ):
        return of_series(swimmer, steady, pilot.multiplier(mode))
    if mode.rate.real > 1e-7 and swimmer.compiled.residual.affine:
        raise SolveError("tail.law is linear and unstable, so a disturbance grows without bound.")
    # Any real tail is disturbed a little, which is all that it takes to leave an unstable state.
    start = start + _KICK * mode.shape.real * (mode.rate.real > 1e-7)
    period = (
        2
        * np.pi
        / (abs(mode.rate.imag) or abs(mode.rate) if 1e-7 < abs(mode.rate) < np.inf else 1.0)
    )
    with explained(swimmer):
        return _by_running(swimmer, start, period)


def _steady(swimmer: Swimmer, guess: Array) -> Series | None:
    try:
        return balanced(swimmer, Series(np.zeros(1, int), guess[None] + 0j), harmonics=0)
    except Diverged:
        return None


def _by_running(swimmer: Swimmer, state: Array, period: float) -> Outcome:
    """`period` is a first guess."""
    observer, accuracy, before = Observer(swimmer), 1e-4, None
    for done in range(_ROUNDS):
        with adaptive_stepper(swimmer, accuracy, period) as stepper:
            run = stepper.across(States(np.zeros(1), state[None]), _TURNS * period)
        gauge, state = Gauge(swimmer.layout, stepper.evolves, run.values), run.values[-1]
        late = run.take(run.phase > period)
        small = swimmer.comm.max(np.abs(swimmer.strain(late.values)).max()) < 1e-7
        if small or gauge(np.ptp(late.values, axis=0)) < 10 * accuracy:
            if found := _at_rest(swimmer, state, gauge):
                return found
            state = state + _KICK * pilot.steady(swimmer, state).shape.real
        turn = last_turn(late, gauge)
        if turn is None:
            period *= 2
            continue
        orbit, gap = turn
        period = orbit.period
        if (gap < 0.1 or done % 4 == 3) and (found := _polished(swimmer, orbit)):
            return found
        if gap < 30 * accuracy:  # a beat with corners, which only the steps can follow
            means = cycle_means(observer, orbit)
            if accuracy <= step_error(swimmer.problem) and before:
                errors = {"step": means.distance(before), "transient": gap}
                found_multiplier = pilot.multiplier(pilot.floquet(swimmer, orbit), period)
                return _beating(
                    Outcome(swimmer, means, orbit, None, min(found_multiplier, 1), errors)
                )
            accuracy, before = max(accuracy / 10, step_error(swimmer.problem)), means
    raise SolveError(
        "the tail moves by itself, but it settles into neither a steady state nor a regular beat. "
        'Follow it with solver.method = "transient".'
    )


def _at_rest(swimmer: Swimmer, state: Array, gauge: Gauge) -> Outcome | None:
    mode = pilot.steady(swimmer, state)
    if mode.rate.real > 1e-7:
        return None
    steady = _steady(swimmer, state) if mode.rate.real < -1e-7 else None
    steady = steady or Series(np.zeros(1, int), state[None] + 0j)
    warning = DEPENDS_ON_START.format("the tail may have other steady states")
    return of_series(swimmer, steady, min(pilot.multiplier(mode), 1), {"start": warning})


def _polished(swimmer: Swimmer, orbit: Orbit) -> Outcome | None:
    try:
        cycle = balanced(swimmer, orbit)
    except Diverged:
        return None
    if cycle is None or abs(cycle.period / orbit.period - 1) > 0.3:
        return None
    found = pilot.multiplier(pilot.floquet(swimmer, cycle), cycle.period)
    return _beating(of_series(swimmer, cycle, min(found, 1))) if found < 1.05 else None


def _beating(outcome: Outcome) -> Outcome:
    seconds = outcome.means.period / outcome.swimmer.problem.scales.omega
    warning = (
        f"the tail beats by itself, with a period of {seconds:.6g} s. Results are for that period."
    )
    return replace(outcome, warnings=outcome.warnings | {"beats": warning})
