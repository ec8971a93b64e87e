"""Says when, where and why a nonlinear solve went wrong: the law, the start or the step."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..arrays import Array
from ..engine.layout import States
from ..engine.newton import Diverged
from ..engine.quadrature import lagrange
from ..errors import SolveError
from ..swimmers.interface import AnySwimmer

_UNDEFINED, _UNSTABLE = 2, 1  # the kinds of trouble, of which the larger is told
_NEAR_REST = 1e-6  # a strain, and a stiffness that is none
_FALLING = -1e-3  # a stiffness that is negative beyond the error of its differences
_MOST_TURNING = 6 * np.pi  # a turn to reach any heading, one for its swing, and one for a flip


@contextmanager
def explained(swimmer: AnySwimmer, at_start: bool = False) -> Iterator[None]:
    """Turns a failure of Newton's method into an error that names its cause."""
    try:
        yield
    except Diverged as error:
        assert error.states is not None
        raise _failure(swimmer, error.states, at_start) from None


def require_sound(swimmer: AnySwimmer, states: States) -> None:
    """Raises if the stress of a continuum falls with its strain, whatever a mesh finds there."""
    problem, material = swimmer.problem, swimmer.problem.material
    swimmer.check(states)
    safe = problem.discrete or material.fields or material.always_monotone
    if not safe and swimmer.comm.any(np.any(_troubles(swimmer, states) == _UNSTABLE)):
        raise _failure(swimmer, states, at_start=False)


def require_a_heading(swimmer: AnySwimmer, states: Array) -> None:
    """Raises if a swimmer whose cycle needs a heading has turned too often to be finding one."""
    first = swimmer.heading(np.zeros(swimmer.layout.size))
    if np.abs(swimmer.heading(states) - first).max() > _MOST_TURNING:
        raise SolveError(
            "the swimmer keeps turning, since nothing in the laboratory holds its heading. So it "
            'has no cycle: use solver.method = "transient", with solver.duration.'
        )


def _failure(swimmer: AnySwimmer, states: States, at_start: bool) -> SolveError:
    """The error for the point with the worst trouble, and among those the largest strain."""
    problem = swimmer.problem
    strain = swimmer.strain(states.values)
    # The whole part is the kind of trouble, and the fraction grows with the strain.
    severity = _troubles(swimmer, states) + np.tanh(np.nan_to_num(np.abs(strain))) / 2
    at = np.unravel_index(severity.argmax(), strain.shape)
    place = swimmer.partition.places(swimmer.rule.points)[at[1:]]
    mine = (float(severity[at]), float(states.phase[at[0]]), float(place), float(strain[at]))
    worst, phase, place, value = max(swimmer.comm.gather(mine))
    if worst < _UNSTABLE:
        swimmer.check(states)

    load = swimmer.DRIVE_KEY
    if problem.activation.strength:
        load += " or the activation"
    what = "Newton's method did not converge"
    if worst >= _UNDEFINED:
        what = "the tail law is undefined"
        hint = f"The strain has left the law's range: check the law's parameters, or lower {load}."
    elif worst >= _UNSTABLE:
        what = "the tail law has lost its stiffness"
        hint = f"The stress must grow with the strain: check the law's parameters, or lower {load}."
    elif not problem.discrete and _is_limp(swimmer):
        hint = "The law has no stiffness near rest. Give it a little, or use springs."
    elif problem.material.fields and swimmer.comm.size > 1:
        hint = "A field without diffusion may be unstable where the tail is cut. Try one rank."
    elif problem.material.jumps:
        hint = (
            "The law jumps as the state changes, and may have no value that balances the load. "
            "Smooth the jump, as with ufl.tanh(x / width) for the sign of x."
        )
    elif problem.method == "transient" and not problem.step_error:
        hint = f"The step may be too long: raise solver.steps_per_period, or lower {load}."
    else:
        hint = f"The law may be unable to carry this load: check its parameters, or lower {load}."
    if at_start and problem.start != "rest":
        hint = "The law cannot hold the state that solver.start gives it."
    elif at_start and worst >= _UNDEFINED:
        hint = "The law has no value for a tail at rest."
    where = problem.scales.locate(max(phase, 0.0), place)
    return SolveError(f"{what} at {where}, where the strain is {value:.3g}. {hint}")


def _is_limp(swimmer: AnySwimmer) -> bool:
    material = swimmer.problem.material
    strain = np.array([-_NEAR_REST, _NEAR_REST])
    stiffness = material.slope("strain", {"strain": strain}, 0.5, 0.0)
    return "rate" not in material.symbols and bool(np.any(np.abs(stiffness) < _NEAR_REST))


def _troubles(swimmer: AnySwimmer, states: States) -> Array:
    """The kind of trouble, or 0, as (instant, point, cell)."""
    material = swimmer.problem.material
    layout = swimmer.layout
    rule = swimmer.rule
    strain = swimmer.strain(states.values)
    state = {"rate": 0 * strain, "strain": strain} | {
        name: lagrange(layout.fields[name].nodes, rule.points) @ layout.field(name, states.values)
        for name in material.symbols & layout.fields.keys() - {"angle"}
    }
    where = swimmer.partition.points(rule), states.phase[:, None, None]
    # A sudden change meets the viscosity first.
    stiffness = material.slope("strain", state, *where)
    if "rate" in material.symbols:
        viscosity = material.slope("rate", state, *where)
        stiffness = np.where(viscosity == 0, stiffness, np.sign(viscosity))
    undefined = ~np.isfinite(sum(material.values(state, *where).values()) + 0 * strain)
    troubles = np.where(stiffness < _FALLING, _UNSTABLE, 0)
    return np.where(undefined & np.isfinite(strain), _UNDEFINED, troubles)
