"""A cycle as a Fourier series, and its outcome."""

from __future__ import annotations

import numpy as np

from ..engine.cycle import Cycle, Orbit, Series
from ..engine.harmonic import MOST_HARMONICS, is_smooth, nonlinear_cycle
from ..engine.layout import States
from ..swimmers.interface import Swimmer
from .failures import require_sound
from .means import cycle_means
from .motion import Observer
from .outcome import Outcome


def balanced(
    swimmer: Swimmer,
    guess: Cycle | None = None,
    harmonics: int | None = None,
    precise: bool = False,
) -> Series | None:
    """By harmonic balance, unless the cycle has corners that it cannot follow."""
    problem = swimmer.problem
    negligible = min(
        1e-5 if not problem.tolerance else 1e-3, (problem.tolerance or 1) ** (2 / 3) / 10
    )
    negligible = 1e-7 if precise else negligible
    drive = max(problem.harmonics, problem.material.harmonics(negligible))
    if drive > MOST_HARMONICS or (problem.material.jumps and guess is None):
        return None
    # A run's own steps leave some noise in its spectrum.
    if isinstance(guess, Orbit) and not is_smooth(swimmer.layout, guess, 1e-4):
        return None
    free = not problem.forced and harmonics != 0
    cycle = nonlinear_cycle(swimmer.compiled.residual, guess, negligible, harmonics, free, drive)
    roomy = swimmer.partition.total < 20_000  # for the steps of a whole period
    return None if cycle.truncation > 10 * negligible and roomy and harmonics is None else cycle


def of_series(
    swimmer: Swimmer, cycle: Series, found: float | None, warnings: dict[str, str] | None = None
) -> Outcome:
    if not swimmer.problem.material.always_monotone:
        phase = cycle.period * np.arange(8) / 8
        require_sound(swimmer, States(phase, cycle.at(phase)))
    means = cycle_means(Observer(swimmer), cycle)
    # Means converge faster than the series, unless the law has corners.
    rough = len(cycle.harmonics) > 100 or swimmer.problem.material.jumps
    errors = {
        "harmonics": cycle.truncation ** (1 if rough else 1.5) if len(cycle.harmonics) > 1 else 0.0
    }
    if len(cycle.harmonics) > 1 and not swimmer.compiled.residual.linear:
        mean, *others = swimmer.layout.sizes(cycle.amplitudes)[:, 0]
        if max(others) < 1e-3 * mean:  # a small swing is added to a steady shape
            errors["round-off"] = means.relative(1e-15 * mean)
    return Outcome(
        swimmer, means, cycle, multiplier=found, errors=errors, warnings=dict(warnings or {})
    )


def largest_strain(swimmer: Swimmer, cycle: Cycle, derivative: int) -> float:
    phases = np.linspace(0, cycle.period, 12)[:, None]
    return swimmer.comm.max(
        max(np.abs(swimmer.strain(cycle.at(x, derivative))).max() for x in phases)
    )
