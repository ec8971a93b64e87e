"""Time stepping from an initial state, period by period."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping

import numpy as np

from ..engine.cycle import Orbit
from ..engine.layout import States
from ..engine.stepping import stepper
from ..errors import OptionError
from ..runtime.progress import Tick
from ..swimmers.interface import AnySwimmer
from .averages import blocks
from .failures import explained, require_sound
from .periodic import settled
from .recorder import Recorder
from .start import initial_state
from .steppers import adaptive_stepper

Save = Callable[[States], object]
"""Is offered what resuming needs, between any two periods."""

_DAMPED_STEPS = 2  # enough for second order, by Rannacher's analysis
_START_ERROR = 1e-3
"""Of an adaptive step, over the square of a fixed one. So the check of the steps sees it too."""
_LEAST_START_ERROR = 1e-8  # much less would ask more of Newton's method than round-off allows
_MOST_PAST = 7  # states that BDF may look back on
_RESOLVED_STEPS = _MOST_PAST + 1  # so that it looks back on neither the start nor the first step


def stepped(
    recorder: Recorder,
    resumed: States | None = None,
    tick: Tick = lambda steps: None,
    save: Save = lambda past: None,
) -> Recorder:
    """The recorder, once it has the whole run."""
    for states in run(recorder, resumed, save):
        tick(len(states.phase) if recorder.track.step else 0)
    return recorder


def run(
    recorder: Recorder, resumed: States | None = None, save: Save = lambda past: None
) -> Iterator[States]:
    """Blocks of the states at each new step, once the recorder has them."""
    swimmer, problem = recorder.swimmer, recorder.swimmer.problem
    past = _start(swimmer) if resumed is None else resumed
    if resumed is None:
        recorder.track.place[2] = swimmer.heading(past.values[-1])
    recorder.add(past.take(slice(-1, None)), again=resumed is not None)
    if resumed is None:
        yield past.take(slice(-1, None))
    sudden = resumed is None and (problem.start != "periodic" or recorder.schedule.shortfall != 0)
    with explained(swimmer):
        if problem.step_error:
            yield from _adaptive_steps(recorder, past, save, sudden)
            return
        if sudden and swimmer.JUMPS_AT_START:
            past = yield from _resolved_steps(recorder, past)
        elif sudden and problem.scheme != "beuler":
            past = yield from _damped_steps(recorder, past)
        yield from _fixed_steps(recorder, past, save)


def _start(swimmer: AnySwimmer) -> States:
    """The state at the phase 0, and on the cycle any before it that the scheme can use."""
    problem = swimmer.problem
    if problem.start != "periodic":
        return States(np.zeros(1), initial_state(swimmer)[None])
    count = _MOST_PAST if problem.scheme == "bdf" and not problem.step_error else 1
    phase = 2 * np.pi / problem.steps_per_period * np.arange(1 - count, 1)
    cycle = settled(swimmer.changed(duration=None)).cycle
    assert cycle is not None
    return States(phase, cycle.at(np.mod(phase, cycle.period)))


def _resolved_steps(recorder: Recorder, past: States) -> Generator[States, None, States]:
    """The first steps, each made of many adaptive ones. It returns their states.

    A stiff tail may snap to its preferred shape within a step, and turns the swimmer as it does.
    """
    schedule = recorder.schedule
    phase = schedule.phase(np.arange(1, min(_RESOLVED_STEPS, schedule.last) + 1))
    start = past.take(slice(-1, None))
    accuracy = max(_START_ERROR * schedule.step**2, _LEAST_START_ERROR)
    with adaptive_stepper(recorder.swimmer, accuracy, prefix="start_") as adaptive:
        orbit = Orbit(*adaptive.across(start, phase[-1], sudden=True))
    states = States(phase, orbit.at(phase))
    recorder.add(states, through=orbit)
    yield states
    return states


def _damped_steps(recorder: Recorder, past: States) -> Generator[States, None, States]:
    """The first steps, each as two of backward Euler. It returns the states so far.

    Crank–Nicolson never damps the fastest modes, which ring unless the start matches the end
    conditions. These steps remove them, and keep the order.
    """
    swimmer, schedule = recorder.swimmer, recorder.schedule
    with stepper(swimmer.compiled.residual, "beuler", prefix="start_") as damper:
        for done in range(_DAMPED_STEPS):
            begun = past.take(slice(-1, None))
            step = schedule.phase(done + 1) - schedule.phase(done)
            *_, block = damper.advance(begun, step / 2, 2)
            latest = block.take(slice(-1, None))
            if isinstance(swimmer.problem.start, Mapping):
                # An earlier result is smooth, so Richardson's rule removes their error.
                (rough,) = damper.advance(begun, step, 1)
                latest = latest._replace(values=2 * latest.values - rough.values)
            recorder.add(latest)
            past = States.join(past, latest)
            yield latest
    return past


def _fixed_steps(recorder: Recorder, past: States, save: Save) -> Iterator[States]:
    swimmer = recorder.swimmer
    track = recorder.track
    schedule = recorder.schedule
    problem, residual = swimmer.problem, swimmer.compiled.residual
    with stepper(residual, problem.scheme) as scheme:
        name = scheme.scheme
        latest = slice(-scheme.memory, None)
        if name not in swimmer.ELEMENTS.schemes or (name == "cn" and not residual.constant_mass):
            raise OptionError(
                f'solver.scheme "{name}" would lose its order on this tail. Use "bdf".'
            )
        for end in schedule.ends(track.step):
            values = past.values[latest]
            past = States(schedule.phase(track.step + np.arange(1 - len(values), 1)), values)
            for block in scheme.advance(past, schedule.step, end - track.step):
                require_sound(swimmer, States(block.phase[-1:], block.values[-1:]))
                recorder.add(block)
                yield block
                if track.step > end - scheme.memory:
                    past = States.join(past, block.take(latest)).take(latest)
            if end < schedule.last:
                save(past)


def _adaptive_steps(recorder: Recorder, past: States, save: Save, sudden: bool) -> Iterator[States]:
    swimmer = recorder.swimmer
    problem = recorder.swimmer.problem
    state = past.values[-1:]
    schedule = recorder.schedule
    assert problem.step_error
    with adaptive_stepper(swimmer, problem.step_error) as adaptive:
        for end in schedule.ends(recorder.track.step):
            phase = schedule.phase(np.arange(recorder.track.step, end + 1))
            orbit = Orbit(*adaptive.across(States(phase[:1], state), phase[-1] - phase[0], sudden))
            recorder.add_period(orbit)
            yield from blocks(swimmer, orbit, phase[1:])
            state, sudden = orbit.values[-1:].copy(), False
            if end < schedule.last:
                save(States(orbit.phase[-1:], state))
