"""Says when, where and why a nonlinear solve went wrong."""

from __future__ import annotations

import numpy as np

from ..errors import SolveError
from ..model import Array
from .system import System

_FAILURES = (
    (
        "Newton's method did not converge",
        "The law may be unable to carry this load: check the law's parameters, lower "
        "stroke.amplitude or {remedy}.",
    ),
    (
        "the tail law has lost its stiffness",
        "The tension must grow with the strain: check the law's parameters, or lower "
        "stroke.amplitude.",
    ),
    (
        "the tail law is undefined",
        "The strain has left the law's range: check the law's parameters, lower stroke.amplitude "
        "or {remedy}.",
    ),
)


def is_sound(system: System, phase: Array, state: Array, shift: float) -> bool:
    """Whether the law has a value and a positive stiffness, for changes at the rate `shift`."""
    return not system.stretch.comm.any(_troubles(system, phase, state, shift).any())


def failure(system: System, phase: Array, state: Array, shift: float) -> SolveError:
    """The error for the point with the worst trouble, and among those the largest strain."""
    strain = system.split(state)[1][:, 0]
    # The whole part is the kind of trouble, and the fraction grows with the strain.
    severity = _troubles(system, phase, state, shift) + np.tanh(np.nan_to_num(np.abs(strain))) / 2
    at = np.unravel_index(severity.argmax(), strain.shape)
    mine = (float(severity[at]), phase[at[0]], system.stretch.points[at[1:]], strain[at])
    worst, when, place, value = max(system.stretch.comm.gather(mine))
    if worst < 1:
        system.fluid.check(system.unpack(phase, state))
    what, hint = _FAILURES[int(worst)]
    if len(phase) > 1:  # a whole cycle
        hint = hint.format(remedy='use solver.method = "transient"')
        hint += " A law whose internal variables keep growing has no periodic state."
    else:
        hint = hint.format(remedy="raise solver.steps_per_period")
    where = system.problem.scales.locate(float(when), float(place))
    return SolveError(f"{what} at {where}, where the strain is {value:.3g}. {hint}")


def _troubles(system: System, phase: Array, state: Array, shift: float) -> Array:
    """An index into the failures, as (instant, point, cell)."""
    compliance = system.law_inverse(system.law_jacobian(phase, state), np.array([shift]))[0, 0]
    return np.where(system.undefined(phase, state), 2, ~(compliance > 0))
