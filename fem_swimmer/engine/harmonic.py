"""A nonlinear periodic state as a Fourier series: how many harmonics, and from which start."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .balance import Balance
from .cycle import Cycle, Series
from .fields import field_scales
from .layout import Layout, States
from .newton import Diverged
from .residual import Residual, amplitudes

_INSTANTS = (15, 21, 27, 33, 45, 63, 81, 135, 243, 405)
"""Odd, so that every harmonic has both its cosine and its sine."""
NEGLIGIBLE = 1e-5
"""The last harmonics against the largest, at which the means are good to about eight digits."""
_SPARE = 2  # harmonics above the drive's, which show whether the spectrum has ended
_LAST_SHARE = 8  # in a long series, one in so many harmonics counts among the last
MOST_HARMONICS = _INSTANTS[-1] // 2 - _SPARE
_MOST_VALUES = 20_000_000  # unknowns times instants, on one rank
_ROUND_OFF = 1e-13  # no step of Newton's method gets smaller
_NEWTON_LEEWAY = 10  # Newton's errors may be so many times those that the means get from the cut
_SMALL_SWING = 0.03  # of the mean state. Its square is then lost in Newton's usual tolerance
_OPTIMISM = 0.85  # on the instants that seem needed, since a spectrum steepens beyond its peak
_FLAT = 0.5  # a spectrum that has fallen by less says nothing of where it ends
_HOPELESS = 2 * _INSTANTS[-1]  # a need that no steepening would bring within reach
_MOST_GROWTH = 3  # of the instants from one level to the next, for the last to be a good start

# Pseudo-transient continuation
_FIRST_STEP, _LAST_STEP = 10.0, 1e5  # in radians of the stroke. Longer ones are ill-conditioned
_LEAST_STEP = 1.0  # below this, plain time stepping is quicker
_STEP_FACTOR = 6.0  # so that five steps lead from the first to the last
_MOST_CHANGE, _LEAP = 0.7, 2.0
"""The change that a step aims at, and one that may have leapt over a cycle, and is not taken."""
_DOUBLING = 0.5
"""The step, times the rate of a growth, in which backward Euler doubles what grows.

With twice that, it would flip its sign.
"""
_MOST_STEPS = 150  # enough for three turns, each with a stretch where it all but stops
_AT_REST = 1e-7  # a speed that would take a million periods to matter
_ROUGH = 0.02  # Newton's tolerance on the way, and the size of the last harmonics


def nonlinear_cycle(
    residual: Residual,
    guess: Cycle | None = None,
    negligible: float = NEGLIGIBLE,
    harmonics: int | None = None,
    free: bool = False,
    drive: int = 1,
) -> Series:
    """Take ever more harmonics, until the last are `negligible`, or else just as many as given.

    `drive` is the highest harmonic of what drives it. A `free` cycle finds its own frequency.
    """
    space, cycle, thorough = residual.space, guess, False
    least = max(drive + _SPARE, guess.harmonics.max() if isinstance(guess, Series) else 0)
    counts = _levels(residual, least) if harmonics is None else [2 * harmonics + 1]
    tolerance = _NEWTON_LEEWAY * max(negligible**2, _ROUND_OFF)
    while True:
        balance = Balance(residual, counts.pop(0), thorough)
        frequency = 2 * np.pi / cycle.period if cycle else 1.0
        shape = (balance.count, space.size)
        start = cycle.at(balance.phase / frequency) if cycle else np.zeros(shape)
        states, frequency = balance.solve(start, tolerance, frequency, free)
        if (swing := swing_of(space, amplitudes(states))) < _SMALL_SWING:
            # Swimming is of second order in the swing, and Newton's method saw the whole state.
            with suppress(Diverged):
                finer = max(tolerance * swing**2, _ROUND_OFF)
                states, frequency = balance.solve(states, finer, frequency, free)
        cycle = _series(space, states, frequency, drive)
        thorough = balance.thorough
        if cycle.truncation < negligible or not counts:
            return cycle
        # Skip the levels that would be too few even if the spectrum fell geometrically.
        needed = balance.count * np.log(negligible) / np.log(min(cycle.truncation, _FLAT))
        if needed > _HOPELESS:
            return cycle
        wanted = min(_OPTIMISM * needed, _MOST_GROWTH * balance.count)
        counts = [count for count in counts[:-1] if count >= wanted] + counts[-1:]


def continued(
    residual: Residual,
    guess: Cycle,
    distance: Callable[[Array, Array], float],
    check: Callable[[Array], object],
    drive: int = 1,
    growth: float = 0.0,
) -> Series:
    """A rough cycle, from a guess whose slow parts are too far from it for Newton's method.

    This is pseudo-transient continuation. The whole cycle changes in a slow time τ, by
    F(θ, u, ∂θu + ∂τu) = 0, in backward Euler steps. It drifts as a long run would, and so gets
    round folds that a continuation in the drive would stop at. `distance` says how far a step has
    taken the states from those before. `check` sees the states of each step, and may raise.
    `growth` is the rate at which the guess may be leaving an unstable cycle.
    """
    space = residual.space
    counts = _levels(residual, drive + _SPARE)
    balance = Balance(residual, counts.pop(0), thorough=True)
    cycle = guess
    speed = 0.0
    step = min(_DOUBLING / growth, _LAST_STEP) if growth > 0 else _FIRST_STEP
    for _ in range(_MOST_STEPS):
        start = cycle.at(balance.phase)
        while counts and _series(space, start, 1.0, drive).truncation > _ROUGH:
            balance = Balance(residual, counts.pop(0), thorough=True)
            start = cycle.at(balance.phase)
        try:
            states, _ = balance.solve(start, _ROUGH**2, damping=1 / step)
            if (change := distance(states, start)) > _LEAP:
                raise Diverged(States(balance.phase, states))
        except Diverged:
            if step < _LEAST_STEP:
                raise
            step /= _STEP_FACTOR
            continue
        check(states)
        cycle = _series(space, states, 1.0, drive)
        before, speed = speed, change / step
        if speed <= before and speed < _AT_REST:
            return cycle
        step = min(step * _lengthening(change, speed, before), _LAST_STEP)
    raise Diverged(States(balance.phase, start))


def _lengthening(change: float, speed: float, speed_before: float) -> float:
    """The next step's factor. It must neither go too far nor turn a growth into a decay."""
    limits = [_STEP_FACTOR, _MOST_CHANGE / change if change else math.inf]
    if speed > speed_before:  # their ratio is 1 − step × the rate of growth
        limits.append(max(_DOUBLING / (1 - speed_before / speed), 1.0))
    return min(limits)


def swing_of(space: Layout, series: Array) -> float:
    """The largest harmonic of the first field against its mean, or 1 if that is no larger."""
    mean, *others = space.sizes(series)[:, 0]
    return float(max(others) / mean) if others and mean > max(others) else 1.0


def is_smooth(space: Layout, cycle: Cycle, negligible: float) -> bool:
    """Whether harmonic balance has enough harmonics for the cycle."""
    count = min(_INSTANTS[-1], _MOST_VALUES // int(space.comm.max(space.size))) | 1
    samples = cycle.at(cycle.period * np.arange(count) / count)
    return _series(space, samples, 1.0, drive=1).truncation < negligible


def _levels(residual: Residual, harmonics: int) -> list[int]:
    """The numbers of instants that hold so many harmonics, and fit in memory."""
    most = _MOST_VALUES / residual.comm.max(residual.footprint)
    if counts := [count for count in _INSTANTS if 2 * harmonics < count <= most]:
        return counts
    raise InputError(
        "space.cells: a nonlinear periodic state holds the whole cycle at once, and that is "
        'too large here. Use fewer cells, more ranks, or solver.method = "transient".'
    )


def _series(space: Layout, states: Array, frequency: float, drive: int) -> Series:
    """The series through the states. Its truncation is that of the worst field."""
    series = amplitudes(states)
    spectrum = space.sizes(series)
    # A drive with high harmonics leaves gaps in the spectrum, which must not pass for its end.
    last = max(_SPARE, len(series) // _LAST_SHARE, min(drive, len(series) // 2))
    truncation = np.max(spectrum[-last:] / field_scales(spectrum.max(axis=0)))
    return Series(np.arange(len(series)), series, frequency, truncation if len(series) > 1 else 0.0)
