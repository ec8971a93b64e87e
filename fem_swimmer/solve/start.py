"""The state that `solver.start` stands for, unless that is the periodic one."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..engine.layout import States
from ..engine.stepping import Stepper
from ..model.profile import Profile
from ..swimmers.interface import AnySwimmer
from .failures import explained

_INSTANT = 1e-9  # of the stroke's time, or the tail's if that is shorter
_TOLERANCE = 1e-7  # of Newton's method, since so short a step is ill-conditioned


def initial_state(swimmer: AnySwimmer) -> Array:
    start = swimmer.problem.start
    if isinstance(start, Profile):
        start = {"strain": start}
    given = {} if isinstance(start, str) else start
    if swimmer.JUMPS_AT_START:
        return swimmer.initial_state(given)
    whole = swimmer
    if given and "strain" not in swimmer.layout.fields:  # that strain may be no tension's
        whole = type(swimmer)(swimmer.problem, swimmer.comm, complete=True)
    state = whole.initial_state(given)
    if any(field.local for field in whole.layout.fields.values()):
        state = _consistent(whole, state)
    return swimmer.layout.join(whole.layout.split(state))


def _consistent(swimmer: AnySwimmer, state: Array) -> Array:
    """A very short step leaves the strain as it is, and finds the other fields that go with it."""
    instant = _INSTANT / float(np.clip(swimmer.problem.k_omega, 1, 1 / _INSTANT))
    with (
        explained(swimmer, at_start=True),
        Stepper(swimmer.compiled.residual, "beuler", "start_", _TOLERANCE) as stepper,
    ):
        (after,) = stepper.advance(States(np.array([-instant]), state[None]), instant, 1)
    return np.asarray(after.values[0])
