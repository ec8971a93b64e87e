"""The cycle into which a run from `solver.start` settles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..engine.cycle import Orbit, Series
from ..engine.linear_cycle import lasting_part, linear_cycle
from ..errors import SolveError
from ..swimmers.interface import AnySwimmer
from . import stability
from .beats import undriven
from .cycles import balanced, beyond, by_continuation, largest_strain, of_series
from .outcome import Outcome
from .settling import DEPENDS_ON_START, IS_NEUTRAL, NEUTRAL, by_stepping, is_reached
from .stability import Stability
from .start import initial_state

_RANGE, _LEAST_RANGE = 2, 0.1
"""A law is taken to have one cycle if it is monotone over so many times that cycle's strains."""
_ANOTHER = {"start": DEPENDS_ON_START.format("the swimmer has another cycle, which is unstable")}


def settled(swimmer: AnySwimmer) -> Outcome:
    """With its multiplier, and its errors but for those of the mesh and the step.

    A cycle that is solved for may be unstable, or one of several, so each candidate is checked. A
    long run is the last resort.
    """
    if not (swimmer.forced or swimmer.linear):
        return undriven(swimmer)
    if swimmer.compiled.residual.linear:
        return _linear(swimmer)
    rejected: list[tuple[Series, Stability]] = []
    for cycle in _candidates(swimmer, rejected):
        if cycle is None:
            continue
        monotone = _is_monotone(swimmer, cycle)
        found = stability.of_cycle(swimmer, cycle, monotone)
        if monotone and not found.grows:
            return of_series(
                swimmer, cycle, min(found.multiplier, 1.0), _ANOTHER if rejected else {}
            )
        if found.multiplier < 1 - NEUTRAL and is_reached(swimmer, cycle):
            return of_series(swimmer, cycle, found.multiplier)
        rejected.append((cycle, found))
        if not monotone:  # only a run can tell which of its cycles is reached
            break
    return by_stepping(swimmer, rejected[0][0] if rejected else None)


def _candidates(
    swimmer: AnySwimmer, rejected: list[tuple[Series, Stability]]
) -> Iterator[Series | None]:
    """The ways to a cycle without a long run, from the quickest on."""
    yield balanced(swimmer)
    yield by_continuation(swimmer)
    if rejected:  # a symmetry of the start holds it on an unstable cycle
        yield beyond(swimmer, *rejected[-1])


def again(swimmer: AnySwimmer, known: Outcome, same_harmonics: bool = False) -> Outcome:
    """The cycle of a nearby problem, such as that on another mesh, from what is known of it."""
    assert known.cycle is not None
    alike = swimmer.forced == known.swimmer.forced
    several = "start" in known.warnings and not swimmer.problem.material.always_monotone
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
    return (
        of_series(swimmer, cycle, known.multiplier, known.warnings) if cycle else settled(swimmer)
    )


def _is_monotone(swimmer: AnySwimmer, cycle: Series) -> bool:
    """Whether nothing but the stroke feeds the motion near this cycle."""
    ranges = [_RANGE * largest_strain(swimmer, cycle, order) + _LEAST_RANGE for order in (0, 1)]
    return swimmer.problem.material.monotone(*ranges) and not swimmer.pushed


def _linear(swimmer: AnySwimmer) -> Outcome:
    material = swimmer.problem.material
    if closed_form := swimmer.closed_form():
        return of_series(swimmer, linear_cycle(swimmer.compiled.residual), closed_form.multiplier())
    found, residual = stability.of_state(swimmer), swimmer.compiled.residual
    if found.grows and not material.dissipative:
        raise SolveError(
            f"tail.law is linear and unstable: a disturbance grows {found.multiplier:.3g}-fold in "
            "a period, so the motion never settles. Check that the stress grows with the strain."
        )
    if found.decays or material.always_monotone or not swimmer.forced:
        return of_series(swimmer, linear_cycle(residual), min(found.multiplier, 1.0))
    if found.oscillates or not material.passive:  # it may ring or drift for ever
        return by_stepping(swimmer)
    # The swing is the same from any start, and the mean is what the start leaves.
    start, swing = initial_state(swimmer), linear_cycle(swimmer.compiled.residual)
    mean = lasting_part(residual, start - swing.at(np.zeros(1))[0])
    cycle = Series(np.append(0, swing.harmonics), np.vstack([mean, swing.amplitudes]))
    return of_series(swimmer, cycle, 1.0, {"start": IS_NEUTRAL})
