"""A cycle as a Fourier series, and its outcome."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.harmonic import (
    MOST_HARMONICS,
    NEGLIGIBLE,
    continued,
    is_smooth,
    nonlinear_cycle,
    swing_of,
)
from ..engine.layout import States
from ..engine.newton import Diverged
from ..engine.shooting import periods
from ..swimmers.interface import AnySwimmer
from .failures import explained, require_a_heading, require_sound
from .outcome import Outcome
from .stability import KICK, Stability
from .start import initial_state
from .steppers import ROUGH_STEPS, adaptive_stepper

_LOOSEST = 1e-3  # the last harmonics against the largest, for any tolerance: more would show
_PRECISE = 1e-7  # likewise, for solves whose small differences count
_MEANS_ORDER = 1.5  # means are of second order in what is cut off, less a margin
_SHARE = 0.1  # of a tolerance, which is what the mesh and the step leave of it
_NEAR_MISS = 10  # a series that ends within this factor of its aim is still better than steps
_CORNERS = 100  # a series with more harmonics has corners, and its means converge no faster
_STEPS_NOISE = 1e-4  # in the spectrum of a smooth cycle that was found by stepping
_MOST_CELLS_TO_STEP = 20_000  # beyond this, the steps of a whole period do not fit in memory
_NEARLY_CLOSED = 0.7  # rad between a period's ends. With more it is unlike any cycle
_MOST_ROUGH_PERIODS = 8  # a run that still changes so fast is quickest followed to its end
_ROUND_OFF = 1e-15


def balanced(
    swimmer: AnySwimmer,
    guess: Cycle | None = None,
    harmonics: int | None = None,
    precise: bool = False,
) -> Series | None:
    """The cycle by harmonic balance, unless that diverges or the cycle has corners."""
    problem = swimmer.problem
    negligible = _PRECISE if precise else _negligible(swimmer)
    drive = _highest_drive(swimmer)
    if drive > MOST_HARMONICS or (problem.material.jumps and guess is None):
        return None
    if isinstance(guess, Orbit) and not is_smooth(swimmer.layout, guess, _STEPS_NOISE):
        return None
    free = not swimmer.forced and harmonics != 0
    try:
        cycle = nonlinear_cycle(
            swimmer.compiled.residual, guess, negligible, harmonics, free, drive
        )
    except Diverged:
        return None
    can_step = harmonics is None and problem.grid.cells < _MOST_CELLS_TO_STEP
    return None if can_step and cycle.truncation > _NEAR_MISS * negligible else cycle


def steady_state(swimmer: AnySwimmer, guess: Array) -> Series | None:
    """The steady state of a tail with no drive, unless Newton's method diverges."""
    return balanced(swimmer, Series.steady(guess), harmonics=0)


def by_continuation(swimmer: AnySwimmer, growth: float = 0.0) -> Series | None:
    """Like `balanced`, from a few rough periods that are then continued to a cycle.

    `growth` is that of a disturbance of any cycle that has been found.
    """
    if _highest_drive(swimmer) > MOST_HARMONICS or swimmer.problem.material.jumps:
        return None
    with explained(swimmer), adaptive_stepper(swimmer, ROUGH_STEPS) as stepper:
        run = periods(stepper, initial_state(swimmer), contracts=False)
        for orbit, *_ in islice(run, 1, _MOST_ROUGH_PERIODS):  # the first holds the sudden start
            if _distance(swimmer, orbit.values[-1:], orbit.values[:1]) < _NEARLY_CLOSED:
                break
        else:
            return None
    # A gap between its ends would take many harmonics.
    drift = np.outer(orbit.phase / orbit.period, orbit.values[-1] - orbit.values[0])
    return _continued(swimmer, Orbit(orbit.phase, orbit.values - drift), growth)


def beyond(swimmer: AnySwimmer, unstable: Series, found: Stability) -> Series | None:
    """The cycle that a disturbance of an unstable one drifts to, if it grows without turning."""
    if not found.grows or found.oscillates:
        return None
    kicked = unstable.amplitudes.copy()
    kicked[0] += KICK * largest_strain(swimmer, unstable) * found.shape()
    return _continued(swimmer, replace(unstable, amplitudes=kicked), found.rate.real)


def _continued(swimmer: AnySwimmer, guess: Cycle, growth: float) -> Series | None:
    distance = partial(_distance, swimmer)
    check = partial(require_a_heading, swimmer)
    residual = swimmer.compiled.residual
    drive = _highest_drive(swimmer)
    try:
        rough = continued(residual, guess, distance, check, drive, growth)
    except Diverged:
        return None
    return balanced(swimmer, rough)


def _distance(swimmer: AnySwimmer, states: Array, others: Array) -> float:
    """The most by which the first field differs, and the heading."""
    turned = np.abs(swimmer.heading(states) - swimmer.heading(others)).max()
    return float(swimmer.layout.sizes(states - others)[:, 0].max() + turned)


def of_series(
    swimmer: AnySwimmer,
    cycle: Series,
    multiplier: float | None,
    warnings: dict[str, str] | None = None,
) -> Outcome:
    """The outcome, with the errors of the series itself."""
    material = swimmer.problem.material
    if not material.always_monotone:
        phase = np.linspace(0, cycle.period, 8, endpoint=False)
        require_sound(swimmer, States(phase, cycle.at(phase)))
    outcome = Outcome.of_cycle(swimmer, cycle, multiplier=multiplier, warnings=dict(warnings or {}))
    if cycle.truncation:
        means = outcome.means
        rough = len(cycle.harmonics) > _CORNERS or material.jumps
        cut_off = cycle.truncation ** (1 if rough else _MEANS_ORDER)
        outcome.errors["harmonics"] = dict.fromkeys(means.values, cut_off)
        if swing_of(swimmer.layout, cycle.amplitudes) < 1:  # the swing is added to a steady shape
            noise = _ROUND_OFF * swimmer.layout.sizes(cycle.amplitudes)[0, 0]
            outcome.errors["round-off"] = {swimmer.target: means.relative(swimmer.target, noise)}
    return outcome


def largest_strain(swimmer: AnySwimmer, cycle: Cycle, derivative: int = 0) -> float:
    """About the largest strain in the cycle, or with `derivative` 1 its largest rate."""
    phases = np.linspace(0, cycle.period, 12)[:, None]
    strains = (swimmer.strain(cycle.at(phase, derivative)) for phase in phases)
    return swimmer.comm.max(max(np.abs(strain).max() for strain in strains))


def _negligible(swimmer: AnySwimmer) -> float:
    """The size of the last harmonics at which they cost the means little of their tolerance."""
    tolerance = swimmer.problem.tolerance
    if not tolerance:
        return NEGLIGIBLE
    return min((_SHARE * tolerance) ** (1 / _MEANS_ORDER), _LOOSEST)


def _highest_drive(swimmer: AnySwimmer) -> int:
    return max(swimmer.problem.harmonics, swimmer.problem.material.harmonics(_negligible(swimmer)))
