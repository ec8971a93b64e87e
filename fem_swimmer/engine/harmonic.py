"""Harmonic balance: the periodic state as a Fourier series, solved for directly."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..runtime import options
from ..runtime.backend import PETSc
from .cycle import Cycle, Series
from .jacobian import Factors, Jacobian
from .layout import Layout, States
from .newton import Diverged, Newton
from .residual import Residual, amplitudes

# Instants in a cycle. They are odd, so that every harmonic has both its cosine and its sine.
_INSTANTS = (15, 21, 27, 45, 81, 135, 243, 405)
MOST_HARMONICS = (_INSTANTS[-1] - 5) // 2
_MOST_VALUES = 20_000_000  # unknowns times instants, on one rank


def nonlinear_cycle(
    residual: Residual,
    guess: Cycle | None = None,
    negligible: float = 1e-5,
    harmonics: int | None = None,
    free: bool = False,
    drive: int = 1,
) -> Series:
    """Take ever more harmonics, until the last are `negligible`, or else just as many as given.

    `drive` is the highest harmonic of what drives it. A `free` cycle finds its own frequency.
    """
    space, cycle = residual.space, guess
    least = 2 * (guess.harmonics.max() if isinstance(guess, Series) else 0) + 1
    most = _MOST_VALUES / space.comm.max(residual.footprint)
    counts = [count for count in _INSTANTS if max(least, 2 * drive + 5) <= count <= most]
    if not counts and harmonics is None:
        raise InputError(
            "space.cells: a nonlinear periodic state holds the whole cycle at once, and that is "
            'too large here. Use fewer cells, more ranks, or solver.method = "transient".'
        )
    counts = counts if harmonics is None else [2 * harmonics + 1]
    while True:
        count = counts.pop(0)
        tolerance = max(10 * negligible**2, 1e-12)
        states, frequency = _balance(residual, count, cycle, tolerance, free)
        if count > 1 and (swing := swing_of(space, amplitudes(states))) < 0.03:
            # Swimming is of second order in the swing, and Newton's method saw the whole state.
            near = Series(np.arange(count // 2 + 1), amplitudes(states), frequency)
            with suppress(Diverged):
                finer = max(tolerance * swing**2, 1e-13)
                states, frequency = _balance(residual, count, near, finer, free)
        series = amplitudes(states)
        truncation = _truncation(space, series, drive)
        cycle = Series(np.arange(len(series)), series, frequency, truncation)
        if truncation < negligible or not counts or count == 1:
            return cycle
        # Skip the levels that would be too few even if the spectrum fell geometrically.
        needed = count * np.log(negligible) / np.log(min(truncation, 0.5))
        if needed > 2 * _INSTANTS[-1]:
            return cycle
        counts = [c for c in counts[:-1] if c >= min(0.9 * needed, 3 * count)] + counts[-1:]


def swing_of(space: Layout, series: Array) -> float:
    """The largest harmonic of the first field against its mean, or 1 if that is no larger."""
    mean, *others = space.sizes(series)[:, 0]
    return float(max(others) / mean) if mean > max(others) else 1.0


def _truncation(space: Layout, series: Array, drive: int) -> float:
    """The size of the last harmonics against the largest, in the field where that is worst."""
    spectrum = space.sizes(series)
    # A drive with high harmonics leaves gaps in the spectrum, which must not pass for its end.
    window = max(2, len(series) // 8, min(drive, len(series) // 2))
    largest = spectrum.max(axis=0)
    return float(
        np.max(spectrum[-window:] / np.maximum(largest, 1e-3 * min(largest.max(), 1) or 1))
    )


def is_smooth(space: Layout, cycle: Cycle, negligible: float) -> bool:
    """Whether harmonic balance has enough harmonics for the cycle."""
    count = min(_INSTANTS[-1], _MOST_VALUES // int(space.comm.max(space.size))) | 1
    samples = cycle.at(cycle.period * np.arange(count) / count)
    return _truncation(space, amplitudes(samples), 1) < negligible


class Balance:
    """F(θ, u, u̇) at evenly spaced instants of a period, with u̇ from the Fourier series."""

    def __init__(self, residual: Residual, count: int) -> None:
        self.residual, self.phase = residual, 2 * np.pi * np.arange(count) / count
        self._shifts = 1j * np.arange(count // 2 + 1)
        # Matrices, since for so few instants they are quicker than the FFT.
        self._forward = np.fft.rfft(np.eye(count), axis=0)
        self.differentiate = np.fft.irfft(self._shifts[:, None] * self._forward, count, axis=0)
        self._factors = Factors(residual.space, exact=residual.affine)

    def preconditioner(self, jacobian: Jacobian, frequency: float) -> Callable[[Array], Array]:
        """With the Jacobian averaged over the cycle, each harmonic is one banded solve."""
        # A law without elasticity leaves the mean open: take the limit of slow change.
        self._factors.factor(jacobian.shifted(frequency * self._shifts + 1e-9))
        count = len(self.phase)
        return lambda right: np.fft.irfft(self._factors(np.fft.rfft(right, axis=0)), count, axis=0)


def _balance(
    residual: Residual, count: int, guess: Cycle | None, tolerance: float, free: bool
) -> tuple[Array, float]:
    """The last unknown is the frequency. Its equation keeps it, or if `free` fixes the phase."""
    space, balance = residual.space, Balance(residual, count)
    newton, phase, differentiate = (
        Newton(space, count, extra=1),
        balance.phase,
        balance.differentiate,
    )
    frequency = 2 * np.pi / guess.period if guess else 1.0
    start = guess.at(phase / frequency) if guess else np.zeros((count, space.size))
    first = next(iter(space.entries.values()))

    def along(direction: Array) -> Callable[[Array], float]:
        """The share of `direction` in some states, judged by the first field."""
        norm = space.comm.sum(np.sum(direction[:, first] ** 2))
        return lambda v: space.comm.sum(np.sum(v[:, first] * direction[:, first])) / norm

    lag = along(differentiate @ start) if free else None

    def function(_snes: Any, vector: Any, result: Any) -> None:
        states, speed = newton.states(vector.array_r), vector.array_r[-1]
        newton.evaluate(
            lambda: np.append(
                residual(phase, states, speed * (differentiate @ states)), lag(states) if lag else 0
            ),
            result,
        )

    def linearise(_snes: Any, vector: Any, *_matrices: Any) -> None:
        if not newton.stale:
            return
        newton.product = np.copy  # frees the last Jacobian, which may be large
        states, speed = newton.states(vector.array_r), vector.array_r[-1]
        slopes = differentiate @ states
        jacobian = residual.jacobian(phase, states, speed * slopes)
        inverse = balance.preconditioner(jacobian, speed)

        def product(whole: Array) -> Array:
            change = newton.states(whole)
            rate = differentiate @ change
            if lag:
                return np.append(jacobian(change, speed * rate + whole[-1] * slopes), lag(change))
            return np.append(jacobian(change, rate), whole[-1])

        newton.product = product
        newton.inverse = lambda whole: np.append(inverse(newton.states(whole)), whole[-1])

    def keep_moving(state: Array, step: Array) -> float:
        """Newton's step for F over the amplitude, so that rest is no solution."""
        states = newton.states(state)
        loss = along(states - states.mean(axis=0))(newton.states(step))
        return float(1 / max(1 - loss, 0.1) if loss <= 0.45 else np.sign(1 - loss) * 0.5 / loss)

    snes = PETSc.SNES().create(newton.mpi)
    try:
        snes.setFunction(function, newton.residual)
        snes.setJacobian(linearise, newton.matrix)
        newton.configure(snes, linear=False, exact=False, tolerance=tolerance)
        newton.rescale = keep_moving if free else None
        newton.guess, newton.safe[-1] = np.append(start, frequency), frequency
        with np.errstate(all="ignore"), options.blamed():
            snes.solve(None, newton.state)
        solution = newton.state.array_r.copy()
        if snes.getConvergedReason() <= 0 or not solution[-1] > 0:
            tried = solution if newton.refused is None else newton.refused
            raise Diverged(States(phase, newton.states(tried)))
        return newton.states(solution), float(solution[-1])
    finally:
        newton.close(snes)
