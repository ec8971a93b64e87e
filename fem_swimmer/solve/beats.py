"""A tail with no drive: it comes to a steady state, or it beats at a period of its own."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..engine.cycle import Orbit, Series
from ..engine.layout import States
from ..engine.shooting import Gauge, last_turn
from ..errors import SolveError
from ..swimmers.interface import AnySwimmer
from . import stability
from .cycles import balanced, of_series, steady_state
from .failures import explained, require_a_heading
from .outcome import Outcome
from .resolution import step_error
from .settling import DEPENDS_ON_START, UNSTABLE, is_reached
from .stability import KICK
from .start import initial_state
from .steppers import adaptive_stepper

_TURNS, _MOST_ROUNDS = 4, 60  # a round is so many guessed periods, which show two returns
_ROUGH_STEPS = 1e-4  # their error, until the beat has shown that it needs better
_NO_STRAIN = 1e-7  # Newton's method leaves less of it in a straight tail
_NEAR_THE_START = 0.1  # rad, over which a load that is fixed in space is all but linear
_NEARLY_CLOSED = 0.1  # a turn whose ends are this near is a good start for harmonic balance
_POLISH_EVERY = 4  # rounds, since near its threshold a beat grows slowly
_SAME_BEAT = 0.3  # a direct solve whose period differs by more has found another beat
_CLOSED = 3  # times the steps' noise: the ends of a turn cannot be seen to come any nearer


def undriven(swimmer: AnySwimmer) -> Outcome:
    """The stable state that a run from `solver.start` reaches."""
    problem = swimmer.problem
    start = initial_state(swimmer)
    steady = steady_state(swimmer, start)
    state = start if steady is None else steady.amplitudes[0].real
    found = stability.of_state(swimmer, state)
    affine = swimmer.compiled.residual.affine
    never_left = isinstance(problem.start, str) and _is_unstrained(swimmer, state)
    reachable = never_left or problem.material.always_monotone or affine
    stable = found.rate.real < 0
    if steady and stable and reachable and not _lies_beyond_another(swimmer, start, steady):
        return of_series(swimmer, steady, found.multiplier)
    if found.grows and affine:
        raise SolveError("tail.law is linear and unstable, so a disturbance grows without bound.")
    # Any real tail is disturbed a little, but a start that leans to one side must fall to that.
    balanced_start = steady and _distance(swimmer, start, steady) < _NO_STRAIN
    if found.grows and (found.oscillates or balanced_start):
        start = start + KICK * found.shape()
    rate = abs(found.rate.imag) or abs(found.rate)
    known = (found.grows or found.decays or found.oscillates) and math.isfinite(rate)
    with explained(swimmer):
        outcome = _by_running(swimmer, start, 2 * np.pi / (rate if known else 1.0))
    buckles = steady and found.grows and _distance(swimmer, start, steady) < _NEAR_THE_START
    if swimmer.oriented and problem.material.always_monotone and not (buckles or outcome.neutral):
        outcome.warnings.pop("start", None)  # its load has simply turned it
    return outcome


def _is_unstrained(swimmer: AnySwimmer, state: Array) -> bool:
    return not swimmer.comm.any(swimmer.strain(state).any())


def _distance(swimmer: AnySwimmer, start: Array, steady: Series) -> float:
    """How far the start is from the steady state, in the strain and the heading."""
    state = steady.amplitudes[0].real
    bent = swimmer.comm.max(np.abs(swimmer.strain(state - start)).max())
    return float(bent + abs(swimmer.heading(state) - swimmer.heading(start)))


def _lies_beyond_another(swimmer: AnySwimmer, start: Array, steady: Series) -> bool:
    """Whether Newton's method may have leapt, as it does by whole turns in a field or a flow."""
    far = swimmer.oriented and _distance(swimmer, start, steady) > _NEAR_THE_START
    return far and not is_reached(swimmer, steady)


def _by_running(swimmer: AnySwimmer, state: Array, period: float) -> Outcome:
    """The steady state or the beat that a run from `state` comes to. `period` is a first guess."""
    accuracy = _ROUGH_STEPS
    for done in range(1, _MOST_ROUNDS + 1):
        with adaptive_stepper(swimmer, accuracy, period) as stepper:
            run = stepper.across(States(np.zeros(1), state[None]), _TURNS * period)
        gauge = Gauge(swimmer.layout, stepper.evolves, run.values)
        state = run.values[-1]
        require_a_heading(swimmer, run.values)
        late = run.take(run.phase > period)
        straight = swimmer.comm.max(np.abs(swimmer.strain(late.values)).max()) < _NO_STRAIN
        if straight or gauge(np.ptp(late.values, axis=0)) < stepper.noise:
            found = stability.of_state(swimmer, state)
            if not found.grows:
                return _at_rest(swimmer, state, found)
            state = state + KICK * found.shape()
        turn = last_turn(late, gauge)
        if turn is None:
            period *= 2
            continue
        orbit, gap = turn
        period = orbit.period
        promising = gap < _NEARLY_CLOSED or done % _POLISH_EVERY == 0
        if promising and (outcome := _polished(swimmer, orbit)):
            return _beating(outcome)
        if gap < _CLOSED * stepper.noise:  # a beat with corners, which only the steps can follow
            if accuracy == step_error(swimmer):
                multiplier = min(stability.of_cycle(swimmer, orbit).multiplier, 1)
                outcome = Outcome.of_cycle(swimmer, orbit, multiplier=multiplier)
                outcome.errors["transient"] = dict.fromkeys(outcome.means.values, gap)
                return _beating(outcome)
            accuracy = step_error(swimmer)
    raise SolveError(
        "the tail moves by itself, but it settles into neither a steady state nor a regular beat. "
        'Follow it with solver.method = "transient".'
    )


def _at_rest(swimmer: AnySwimmer, state: Array, found: stability.Stability) -> Outcome:
    steady = steady_state(swimmer, state) if found.decays else None
    warning = DEPENDS_ON_START.format("the tail may have other steady states")
    return of_series(
        swimmer, steady or Series.steady(state), min(found.multiplier, 1), {"start": warning}
    )


def _polished(swimmer: AnySwimmer, orbit: Orbit) -> Outcome | None:
    """The stable beat that harmonic balance finds near the orbit, if there is one."""
    cycle = balanced(swimmer, orbit)
    if cycle is None or abs(cycle.period / orbit.period - 1) > _SAME_BEAT:
        return None
    multiplier = stability.of_cycle(swimmer, cycle).multiplier
    return of_series(swimmer, cycle, min(multiplier, 1)) if multiplier < UNSTABLE else None


def _beating(outcome: Outcome) -> Outcome:
    seconds = outcome.means["period"] / outcome.swimmer.problem.scales.omega
    outcome.warnings["beats"] = (
        f"the tail beats by itself, with a period of {seconds:.6g} s. Results are for that period."
    )
    return outcome
