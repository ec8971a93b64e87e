"""The cycle into which a run from `solver.start` settles."""

from __future__ import annotations

import numpy as np

from ..engine.cycle import Orbit, Series
from ..engine.linear_cycle import lasting_part, linear_cycle
from ..errors import SolveError
from ..swimmers.interface import AnySwimmer
from . import stability
from .beats import undriven
from .cycles import balanced, beyond, by_continuation, largest_strain, of_series
from .outcome import NEUTRAL, Outcome
from .settling import DEPENDS_ON_START, IS_NEUTRAL, UNSTABLE, by_stepping, is_reached
from .start import initial_state

_RANGE, _LEAST_RANGE = 2, 0.1
"""A law is taken to have one cycle if it is monotone over so many times that cycle's strains."""


def settled(swimmer: AnySwimmer) -> Outcome:
    """The cycle, with its multiplier and its errors, but for those of the mesh and the step.

    It solves directly, then by continuation from a short run, and by a long run as a last resort.
    """
    if not (swimmer.forced or swimmer.linear):
        return undriven(swimmer)
    if swimmer.compiled.residual.linear:
        return _linear(swimmer)
    direct = balanced(swimmer)
    if not swimmer.remembers and (cycle := direct or by_continuation(swimmer)):
        return of_series(swimmer, cycle, None)
    growth = 0.0
    if direct:
        outcome, growth = _if_reached(swimmer, direct)
        if outcome:
            return outcome
        if not _is_monotone(swimmer, direct):  # only a run can choose among its cycles
            return by_stepping(swimmer, direct)
    cycle = by_continuation(swimmer, growth)
    if cycle and _is_monotone(swimmer, cycle):
        return _stable_from(swimmer, cycle) or by_stepping(swimmer, cycle)
    outcome = _if_reached(swimmer, cycle)[0] if cycle else None
    return outcome or by_stepping(swimmer, cycle)


def again(swimmer: AnySwimmer, known: Outcome, same_harmonics: bool = False) -> Outcome:
    """The cycle of a nearby problem, such as that on another mesh, from what is known of it."""
    assert known.cycle is not None
    alike = swimmer.forced == known.swimmer.forced
    neutral = swimmer.pushed and known.neutral
    single = swimmer.problem.material.always_monotone and not neutral
    several = "start" in known.warnings and not single
    if several or not alike or known.spread is not None:
        return settled(swimmer)
    guess = stability.moved(known.cycle, known.swimmer, swimmer)
    if isinstance(guess, Orbit):
        return by_stepping(swimmer, start=guess.values[0]) if swimmer.forced else settled(swimmer)
    if swimmer.compiled.residual.linear:
        cycle: Series | None = linear_cycle(swimmer.compiled.residual)
    else:
        harmonics = int(guess.harmonics.max())
        keeps_them = same_harmonics or not harmonics
        cycle = balanced(swimmer, guess, harmonics if keeps_them else None, same_harmonics)
    if cycle is None:
        return settled(swimmer)
    return of_series(swimmer, cycle, known.multiplier, known.warnings)


def _if_reached(swimmer: AnySwimmer, cycle: Series) -> tuple[Outcome | None, float]:
    """The outcome, unless a run would not reach the cycle, and how fast a disturbance grows."""
    unique = _is_monotone(swimmer, cycle) and not swimmer.pushed
    found = stability.of_cycle(swimmer, cycle, unique)
    reached = unique and not found.grows
    reached = reached or (found.multiplier < 1 - NEUTRAL and is_reached(swimmer, cycle))
    outcome = of_series(swimmer, cycle, min(found.multiplier, 1.0)) if reached else None
    return outcome, found.rate.real


def _stable_from(swimmer: AnySwimmer, cycle: Series) -> Outcome | None:
    """The outcome of a cycle that the start leads to, or if it is unstable, of one beyond it."""
    found = stability.of_cycle(swimmer, cycle, not swimmer.pushed)
    warnings = {}
    if swimmer.pushed and found.multiplier > UNSTABLE:  # a short run shows which way it falls
        return None
    if other := beyond(swimmer, cycle, found):  # a symmetry of the start has held the run there
        cycle = other
        found = stability.of_cycle(swimmer, other, not swimmer.pushed)
        warnings = {"start": DEPENDS_ON_START.format("the swimmer has an unstable cycle")}
    return None if found.grows else of_series(swimmer, cycle, min(found.multiplier, 1.0), warnings)


def _is_monotone(swimmer: AnySwimmer, cycle: Series) -> bool:
    """Whether the law only resists, at the strains near this cycle."""
    ranges = [_RANGE * largest_strain(swimmer, cycle, order) + _LEAST_RANGE for order in (0, 1)]
    return swimmer.problem.material.monotone(*ranges)


def _linear(swimmer: AnySwimmer) -> Outcome:
    material = swimmer.problem.material
    if closed_form := swimmer.closed_form():
        return of_series(swimmer, linear_cycle(swimmer.compiled.residual), closed_form.multiplier())
    found = stability.of_state(swimmer)
    residual = swimmer.compiled.residual
    if found.grows and (swimmer.pushed or not material.dissipative):
        raise SolveError(
            f"tail.law is linear and unstable: a disturbance grows {found.multiplier:.3g}-fold in "
            "a period, so the motion never settles. Check that the stress grows with the strain."
        )
    if found.decays or (material.always_monotone and not swimmer.pushed) or not swimmer.forced:
        return of_series(swimmer, linear_cycle(residual), min(found.multiplier, 1.0))
    if found.oscillates or not material.passive:  # it may ring or drift for ever
        return by_stepping(swimmer)
    # The swing is the same from any start, and the mean is what the start leaves.
    start = initial_state(swimmer)
    swing = linear_cycle(swimmer.compiled.residual)
    mean = lasting_part(residual, start - swing.at(np.zeros(1))[0])
    cycle = Series(np.append(0, swing.harmonics), np.vstack([mean, swing.amplitudes]))
    return of_series(swimmer, cycle, 1.0, {"start": IS_NEUTRAL})
