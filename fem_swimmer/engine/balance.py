"""Harmonic balance: F(θ, u, u̇) = 0 at even instants of a period, with u̇ from a Fourier series."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime import options
from ..runtime.backend import PETSc
from .jacobian import Factors, Jacobian
from .layout import States
from .newton import Diverged, Newton
from .preconditioners import Inverse, by_harmonics, by_time_steps, steps_fit
from .residual import Residual
from .space import Space

_MOST_ITERATIONS = 9  # a start that needs more is better served by continuation
_MOST_GAIN = 10.0  # the factor by which deflation may lengthen a step
_MOST_LOSS = 0.45  # the share of the amplitude that a step may lose before deflation halves it


class Balance:
    """The equations at `count` instants, which must be odd."""

    def __init__(self, residual: Residual, count: int, thorough: bool = False) -> None:
        self.residual, self.count = residual, count
        self.phase = 2 * np.pi * np.arange(count) / count
        # A matrix, since for so few instants that is quicker than the FFT.
        slopes = 1j * np.arange(count // 2 + 1)[:, None] * np.fft.rfft(np.eye(count), axis=0)
        self.differentiate = np.fft.irfft(slopes, count, axis=0)
        self.thorough = thorough
        """Whether GMRES has needed the preconditioner that steps in time."""
        self._factors = [Factors(residual.space, exact=residual.affine) for _ in range(2)]

    def preconditioner(self, jacobian: Jacobian, frequency: float) -> Inverse:
        if self.thorough and steps_fit(jacobian, self.count, frequency):
            return by_time_steps(jacobian, self._factors[0], self.count, frequency)
        return by_harmonics(jacobian, self._factors[1], self.count, frequency)

    def solve(
        self,
        start: Array,
        tolerance: float,
        frequency: float = 1.0,
        free: bool = False,
        damping: float = 0.0,
    ) -> tuple[Array, float]:
        """The states and the frequency, by Newton's method from these.

        The frequency is the last unknown. Its equation keeps it, or if it is `free`, fixes the
        phase. With `damping`, u̇ + damping × (u − start) takes the place of u̇.
        """
        residual = self.residual
        phase = self.phase
        differentiate = self.differentiate
        newton = Newton(residual.space, self.count, extra=1)
        lag = _share_of(residual.space, differentiate @ start) if free else None

        def unpacked(vector: Any) -> tuple[Array, Array, float]:
            states = newton.states(vector.array_r)
            speed = vector.array_r[-1]
            return states, speed * (differentiate @ states) + damping * (states - start), speed

        def function(_snes: Any, vector: Any, result: Any) -> None:
            states, rates, _ = unpacked(vector)
            result.array_w[:] = np.append(residual(phase, states, rates), lag(states) if lag else 0)

        def linearise(_snes: Any, vector: Any, *_matrices: Any) -> None:
            newton.product = newton.inverse = np.copy  # frees the last Jacobian, which may be large
            self.thorough |= not free and newton.is_slow
            states, rates, speed = unpacked(vector)
            jacobian = residual.jacobian(phase, states, rates)
            slopes = differentiate @ states if free else 0.0
            damped = jacobian
            if damping:
                damped = replace(jacobian, by_state=jacobian.by_state + damping * jacobian.by_rate)
            inverse = self.preconditioner(damped, speed)

            def product(whole: Array) -> Array:
                change = newton.states(whole)
                rate = speed * (differentiate @ change) + damping * change + whole[-1] * slopes
                return np.append(jacobian(change, rate), lag(change) if lag else whole[-1])

            newton.product = product
            newton.inverse = lambda whole: np.append(inverse(newton.states(whole)), whole[-1])

        def deflation(state: Array, step: Array) -> float:
            """The factor that gives Newton's step for F over the amplitude, which avoids rest."""
            states = newton.states(state)
            loss = _share_of(residual.space, states - states.mean(axis=0))(newton.states(step))
            if loss <= _MOST_LOSS:
                return min(1 / (1 - loss), _MOST_GAIN)
            return float(np.sign(1 - loss) * 0.5 / loss)

        snes = PETSc.SNES().create(newton.mpi)
        try:
            snes.setFunction(function, newton.residual)
            snes.setJacobian(linearise, newton.matrix)
            limit = {} if free else {"snes_max_it": _MOST_ITERATIONS}
            newton.configure(snes, linear=False, exact=False, tolerance=tolerance, **limit)
            newton.rescale = deflation if free else None
            newton.guess = np.append(start, frequency)
            newton.safe[-1] = frequency
            with np.errstate(all="ignore"), options.blamed():
                snes.solve(None, newton.state)
            solution = newton.state.array_r.copy()
            if snes.getConvergedReason() <= 0 or not solution[-1] > 0:
                tried = solution if newton.refused is None else newton.refused
                raise Diverged(States(phase, newton.states(tried)))
            return newton.states(solution), float(solution[-1])
        finally:
            newton.close(snes)


def _share_of(space: Space, direction: Array) -> Callable[[Array], float]:
    """What gives the share of `direction` in some states, judged by the first field."""
    first = next(iter(space.entries.values()))

    def product(states: Array) -> float:
        return float(space.comm.sum(np.sum(states[:, first] * direction[:, first])))

    norm = product(direction)
    return lambda states: product(states) / norm
