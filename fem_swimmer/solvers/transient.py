"""Time stepping from an initial state, period by period."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..fem.states import States
from ..model.profile import Profile
from ..progress import Tick
from .periodic import periodic_cycle
from .recorder import Recorder
from .steppers import stepper, ts_stepper
from .system import System

_DAMPED_STEPS = 2


def step_through(
    system: System,
    recorder: Recorder,
    resumed: States | None = None,
    tick: Tick = lambda steps: None,
    save: Callable[[States], object] = lambda state: None,
) -> None:
    """Feed every step to the recorder. `save` is offered the state between any two periods."""
    problem, track = system.problem, recorder.track
    steps = problem.steps_per_period
    step = 2 * np.pi / steps
    state = resumed or _initial_state(system)
    recorder.add(state, again=resumed is not None)

    if resumed is None and problem.start != "periodic" and problem.scheme != "beuler":
        # Crank–Nicolson never damps the fastest modes, which ring unless the start matches the
        # Robin condition. Backward Euler half-steps remove them and keep the order (Rannacher).
        with stepper(system, "beuler", step / 2, prefix="start_") as damper:
            for _ in range(_DAMPED_STEPS):
                *_, block = damper.advance(state, 2)
                state = block.take(slice(-1, None))
                recorder.add(state)
                tick(1)
        del damper, block

    with stepper(system, problem.scheme, step) as scheme:
        for period in range(track.step // steps, problem.periods):
            # The phase comes from the step's number, so that rounding errors cannot pile up.
            state = state._replace(phase=np.array([track.step * step]))
            for block in scheme.advance(state, (period + 1) * steps - track.step):
                recorder.add(block)
                tick(len(block.phase))
            state = block.take(slice(-1, None))
            if period + 1 < problem.periods:
                save(state)


def _initial_state(system: System) -> States:
    start, zero = system.problem.start, np.zeros(1)
    if start == "periodic":
        return periodic_cycle(system).at(zero)
    if start == "rest" and system.problem.elastic:
        return States(zero, np.zeros((1, system.stretch.size)), None)

    tension, unknowns = system.split(np.zeros((1, system.size)))
    if isinstance(start, Profile):
        unknowns[:, 0] = system.stretch.sample(start)
    # A very short step leaves the strain as it is, and finds the tension that goes with it.
    instant = 1e-9 / float(np.clip(system.problem.k_omega, 1, 1e9))
    with ts_stepper(system, "beuler", instant, prefix="start_") as settle:
        (state,) = settle.advance(States(zero - instant, tension, unknowns), 1)
    return state._replace(phase=zero)
