"""Time stepping from an initial state, period by period."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..engine.cycle import Orbit
from ..engine.layout import States
from ..engine.stepping import stepper
from ..errors import OptionError
from ..runtime.progress import Tick
from ..swimmers.interface import Swimmer
from .failures import explained, require_sound
from .periodic import settled
from .recorder import Recorder
from .settling import adaptive_stepper
from .start import initial_state

_DAMPED_STEPS = 2
_MOST_PAST = 7  # states that a scheme may look back on


def stepped(swimmer: Swimmer) -> Recorder:
    """A whole run, with nothing saved or shown."""
    recorder = Recorder(swimmer, shown=False)
    step_through(recorder)
    return recorder


def step_through(
    recorder: Recorder,
    resumed: States | None = None,
    tick: Tick = lambda steps: None,
    save: Callable[[States], object] = lambda past: None,
) -> None:
    """`save` is offered what resuming needs, between any two periods."""
    for states in run(recorder, resumed, save):
        tick(len(states.phase) - (recorder.track.step == 0))


def run(
    recorder: Recorder,
    resumed: States | None = None,
    save: Callable[[States], object] = lambda past: None,
) -> Iterator[States]:
    """Blocks of the states at each new step, once the recorder has them."""
    swimmer, problem, track = recorder.swimmer, recorder.swimmer.problem, recorder.track
    steps = problem.steps_per_period
    step = 2 * np.pi / steps
    if resumed is not None:
        past = resumed
    elif problem.start == "periodic":
        phase = step * np.arange(1 - _MOST_PAST, 1) if not problem.step_error else np.zeros(1)
        past = _on_the_cycle(swimmer, phase)
    else:
        past = States(np.zeros(1), initial_state(swimmer)[None])
    latest = past.take(slice(-1, None))
    recorder.add(latest, again=resumed is not None)
    if resumed is None:
        yield latest

    with explained(swimmer):
        if problem.step_error:
            yield from _adaptively(recorder, latest, save)
            return
        sudden = resumed is None and problem.start != "periodic"
        if sudden and (problem.scheme != "beuler" or problem.rod):
            # Crank–Nicolson never damps the fastest modes, which ring unless the start matches the
            # end conditions. Backward Euler half-steps remove them and keep the order (Rannacher).
            with stepper(swimmer.compiled.residual, "beuler", prefix="start_") as damper:
                for done in range(_DAMPED_STEPS):
                    *_, block = damper.advance(latest, step / 2, 2)
                    begun, latest = latest, block.take(slice(-1, None))
                    if isinstance(problem.start, Mapping):
                        # An earlier result is smooth, so Richardson's rule removes their error.
                        (rough,) = damper.advance(begun, step, 1)
                        latest = latest._replace(values=2 * latest.values - rough.values)
                    recorder.add(latest, sudden=problem.rod is not None and done == 0)
                    past = States.join(past, latest)
                    yield latest
            del damper, block

        with stepper(swimmer.compiled.residual, problem.scheme) as scheme:
            unfit = ["cn"] * (not swimmer.compiled.residual.constant_mass)
            if scheme.scheme in (("cn", "theta") if problem.rod else unfit):
                raise OptionError(
                    f'solver.scheme "{scheme.scheme}" would lose its order on this tail. Use "bdf".'
                )
            for period in range(track.step // steps, problem.periods):
                # The phase comes from the step's number, so that rounding errors cannot pile up.
                values = past.values[-scheme.memory :]
                past = States(step * (track.step + np.arange(1 - len(values), 1)), values)
                for block in scheme.advance(past, step, (period + 1) * steps - track.step):
                    require_sound(swimmer, States(block.phase[-1:], block.values[-1:]))
                    recorder.add(block)
                    yield block
                    if track.step > (period + 1) * steps - scheme.memory:
                        past = States.join(past, block.take(slice(-scheme.memory, None))).take(
                            slice(-scheme.memory, None)
                        )
                if period + 1 < problem.periods:
                    save(past)


def _adaptively(
    recorder: Recorder, latest: States, save: Callable[[States], object]
) -> Iterator[States]:
    swimmer, problem = recorder.swimmer, recorder.swimmer.problem
    assert problem.step_error
    with adaptive_stepper(swimmer, problem.step_error) as adaptive:
        for period in range(recorder.track.step // problem.steps_per_period, problem.periods):
            orbit = Orbit(
                *adaptive.across(latest._replace(phase=np.array([2 * np.pi * period])), 2 * np.pi)
            )
            recorder.add_period(orbit)
            phase = np.linspace(orbit.phase[0], orbit.phase[-1], problem.steps_per_period + 1)[1:]
            for part in np.array_split(phase, -(-len(phase) // swimmer.layout.rows_at_once)):
                yield States(part, orbit.at(part))
            latest = States(orbit.phase[-1:], orbit.values[-1:].copy())
            if period + 1 < problem.periods:
                save(latest)


def _on_the_cycle(swimmer: Swimmer, phase: np.ndarray) -> States:
    cycle = settled(swimmer).cycle
    assert cycle is not None
    if swimmer.problem.scheme != "bdf":
        phase = phase[-1:]
    return States(phase, cycle.at(np.mod(phase, cycle.period)))
