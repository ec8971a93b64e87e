"""The cycle into which a run from `solver.start` settles.

Solving for it directly is quick, but may find a cycle that the swimmer never reaches. So unless the
law is known to have just one, the answer is held against a run.
"""

from __future__ import annotations

import numpy as np

from ..engine.cycle import Orbit, Series
from ..engine.linear_cycle import lasting_part, linear_cycle
from ..engine.newton import Diverged
from ..errors import SolveError
from ..swimmers.interface import Swimmer
from ..swimmers.stretching import analytic
from . import pilot
from .cycles import balanced, largest_strain, of_series
from .outcome import Outcome
from .settling import IS_NEUTRAL, NEUTRAL, by_stepping, is_reached
from .start import initial_state


def settled(swimmer: Swimmer) -> Outcome:
    """With its multiplier, and its errors but for that of the mesh."""
    problem, material = swimmer.problem, swimmer.problem.material
    if not problem.forced and (problem.driven or problem.rod):
        from .beats import undriven

        return undriven(swimmer)
    if swimmer.compiled.residual.linear:
        return _linear(swimmer)
    try:
        cycle = balanced(swimmer)
    except Diverged:
        cycle = None
    doubt = ""
    if cycle:
        strain, rate = (largest_strain(swimmer, cycle, derivative) for derivative in (0, 1))
        pushed = problem.rod is not None and problem.rod.follower_force != 0
        unique = material.monotone(2 * strain + 0.1, 2 * rate + 0.1) and not pushed
        found = pilot.multiplier(pilot.floquet(swimmer, cycle, calm=unique))
        if unique and (found < 1 or not problem.rod):
            return of_series(swimmer, cycle, min(found, 1.0))
        if found < 1 - NEUTRAL and is_reached(swimmer, cycle):
            return of_series(swimmer, cycle, found)
        doubt = "the swimmer has another cycle" + ", which is unstable" * (found > 1 + NEUTRAL)
    return by_stepping(swimmer, cycle, doubt)


def again(swimmer: Swimmer, known: Outcome, same_harmonics: bool = False) -> Outcome:
    """The same cycle on another mesh, with what has been found out about it."""
    assert known.cycle is not None
    alike = swimmer.problem.forced == known.swimmer.problem.forced
    if isinstance(known.cycle, Orbit) or "start" in known.warnings or not alike:
        return settled(swimmer)
    if swimmer.compiled.residual.linear:
        cycle: Series | None = linear_cycle(swimmer.compiled.residual)
    else:
        harmonics = int(known.cycle.harmonics.max())
        try:
            cycle = balanced(
                swimmer,
                pilot.moved(known.cycle, known.swimmer, swimmer),
                harmonics if same_harmonics or not harmonics else None,
                same_harmonics,
            )
        except Diverged:
            cycle = None
    if cycle is None:
        return settled(swimmer)
    return of_series(swimmer, cycle, known.multiplier, known.warnings)


def _linear(swimmer: Swimmer) -> Outcome:
    problem = swimmer.problem
    if not problem.beyond_closed_form:
        found = analytic.multiplier(problem)
    else:
        mode = pilot.steady(swimmer)
        found = pilot.multiplier(mode)
    if found > 1 + 1e-7 and not problem.material.dissipative:
        raise SolveError(
            f"tail.law is linear and unstable: a disturbance grows {found:.3g}-fold in a period, "
            "so the motion never settles. Check that the stress grows with the strain."
        )
    if found < 1 - 1e-7 or problem.material.always_monotone or not problem.forced:
        return of_series(swimmer, linear_cycle(swimmer.compiled.residual), min(found, 1.0))
    if not problem.material.passive or abs(mode.rate.imag) > 1e-7:  # it may drift or ring for ever
        return by_stepping(swimmer)

    # The swing is the same from any start, and the mean is what the start leaves.
    start, swing = initial_state(swimmer), linear_cycle(swimmer.compiled.residual)
    mean = lasting_part(swimmer.compiled.residual, start - swing.at(np.zeros(1))[0])
    cycle = Series(np.append(0, swing.harmonics), np.vstack([mean, swing.amplitudes]))
    return of_series(swimmer, cycle, 1.0, {"start": IS_NEUTRAL})
