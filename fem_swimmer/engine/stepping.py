"""Time stepping with PETSc's TS, in fixed steps."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..model.problem import SCHEMES
from ..runtime import options
from ..runtime.backend import PETSc
from .jacobian import Factors
from .layout import States
from .linear_stepping import LinearStepper
from .newton import Diverged, Newton
from .residual import Residual

_TOLERANCE = 1e-10  # of Newton's method: its errors add up over the steps, yet must not show
_INEXACT_TOLERANCE = 1e-11  # GMRES leaves more than Newton's last step suggests
_PREDICTORS = {3: (1, -3, 3), 4: (-1, 4, -6, 4), 5: (1, -5, 10, -10, 5)}  # by the states they use
_FINE_STEP = 0.1  # radians: over longer steps a predictor of high degree overshoots
_FIXED_RETRIES, _ADAPTIVE_RETRIES = 8, 40  # of a step. Only an adaptive one may rightly vanish
_MOST_SUBSTEPS = 40  # in one fixed step: more mean a crawl towards a singularity
_ARRIVED = 1e-6  # of a step: a shorter remainder is the round-off of the phase
_NEVER = np.finfo(float).max / 8  # a final time. PETSc refuses infinity
_SAME_SHIFT = 1e-11  # equal steps give shifts that differ by less, through round-off


@contextmanager
def stepper(residual: Residual, scheme: str, prefix: str = "") -> Iterator[Stepper | LinearStepper]:
    """The quickest stepper for the residual. Its options are `-ts_…` after the `prefix`."""
    customised = options.given("ts_", "snes_", "newton_", f"{prefix}ts_", f"{prefix}snes_")
    if residual.linear and scheme in ("cn", "beuler") and not customised:
        yield LinearStepper(residual, scheme)
    else:
        tolerance = _TOLERANCE if residual.exact else _INEXACT_TOLERANCE
        with Stepper(residual, scheme, prefix, tolerance) as general:
            yield general


class Stepper:
    """Steps F(θ, u, u̇) = 0. Each call depends on its arguments alone, so that runs can resume."""

    def __init__(
        self, residual: Residual, scheme: str, prefix: str, tolerance: float, **defaults: Any
    ) -> None:
        options.refuse_own_steps()
        adaptive = defaults.setdefault("ts_adapt_type", "none") != "none"
        self._residual = residual
        self._factors = Factors(residual.space, exact=residual.affine)
        self._newton = newton = Newton(residual.space, instants=1)
        self._shift = 0.0  # of the matrix that is factored
        self._replayed: States | None = None
        self._ts = ts = PETSc.TS().create(newton.mpi)
        ts.setOptionsPrefix(prefix or None)
        ts.setType(scheme)
        ts.setEquationType(ts.EquationType.DAE_IMPLICIT_INDEX1)
        ts.setIFunction(self._function, newton.residual)
        ts.setIJacobian(self._linearise, newton.matrix)
        ts.setSolution(newton.state)
        ts.setMaxTime(_NEVER)
        ts.setExactFinalTime(ts.ExactFinalTime.STEPOVER)
        ts.setErrorIfStepFails(False)
        ts.setMaxSNESFailures(-1)  # TS then tries again with a shorter step
        ts.setMaxStepRejections(_ADAPTIVE_RETRIES if adaptive else _FIXED_RETRIES)
        newton.configure(ts, residual.linear, residual.exact, tolerance, **defaults)
        self.scheme = ts.getType()
        options.require_scheme(self.scheme, SCHEMES)
        self.memory = 1  # how many states `advance` can use
        if self.scheme == "bdf":
            self.memory += PETSc.Options(prefix or None).getInt("ts_bdf_order", SCHEMES["bdf"])

    def __enter__(self) -> Any:
        return self

    def __exit__(self, failure: Any, *_: Any) -> None:
        if failure is None:
            self._ts.viewFromOptions("-ts_view")
        self._newton.close(self._ts)

    def advance(self, past: States, step: float, count: int) -> Iterator[States]:
        """Blocks of the states after each of `count` steps from the last of `past`."""
        self._restart(past.take(slice(-self.memory, None)))
        recent = deque([past.values[-1]], maxlen=5 if step < _FINE_STEP else 3)
        size = self._residual.space.rows_at_once
        for done in range(0, count, size):
            phases = past.phase[-1] + step * np.arange(done, min(done + size, count) + 1)
            block = np.empty((len(phases) - 1, len(recent[0])))
            for row, (begin, end) in enumerate(pairwise(phases)):
                if len(recent) in _PREDICTORS and self.scheme in ("cn", "beuler"):  # BDF has one
                    self._newton.guess = _PREDICTORS[len(recent)] @ np.array(recent)
                try:
                    block[row] = self._reach(begin, end, step)
                except Diverged:
                    if row:
                        yield States(phases[1 : row + 1], block[:row])
                    raise
                recent.append(block[row])
            yield States(phases[1:], block)

    def _reach(self, begin: float, end: float, step: float) -> Array:
        """The state at `end`: in one step, unless Newton's method needs shorter ones."""
        ts, length = self._ts, step
        ts.setTime(begin)
        for _ in range(_MOST_SUBSTEPS):
            state = self._step(length)
            if end - ts.getTime() < _ARRIVED * step:
                return state
            length = min(2 * ts.getTimeStep(), end - ts.getTime())
        raise self._failure()

    def _step(self, length: float) -> Array:
        """The state after one step of TS, which is shorter than `length` if that fails."""
        ts, newton = self._ts, self._newton
        newton.safe = newton.state.array_r.copy()
        ts.setTimeStep(length)
        with np.errstate(all="ignore"), options.blamed():
            ts.step()
            if ts.getConvergedReason() < 0:
                raise self._failure()
            ts.monitor(ts.getStepNumber(), ts.getTime(), newton.state)
        if ts.getTimeStep() >= length:
            newton.refused = None
        return np.array(newton.state.array_r)

    def _failure(self) -> Diverged:
        state = self._newton.safe if self._newton.refused is None else self._newton.refused
        return Diverged(States(np.array([self._ts.getTime()]), state[None]))

    def _restart(self, past: States) -> None:
        """TS has no way to be given BDF's history, so it steps through it, solving u = past(θ).

        A plain restart would take a step of first order. Done in each period, its error adds up to
        a drift that is linear in the amplitude, where swimming is quadratic. TS begins with a half
        step, which stays in its history, so past(θ) is the polynomial through the states.
        """
        self._newton.state.array_w[:] = past.values[0]
        self._ts.setTime(past.phase[0])
        self._ts.restartStep()
        self._replayed = past
        for length in np.diff(past.phase):
            self._step(length)
        self._replayed, self._shift, self._newton.stale = None, 0.0, True

    def _function(self, _ts: Any, phase: float, state: Any, rate: Any, result: Any) -> None:
        if self._replayed is not None:
            value = state.array_r - self._replayed.interpolated(phase)
        else:
            value = self._residual(np.array([phase]), state.array_r[None], rate.array_r[None])[0]
        result.array_w[:] = value

    def _linearise(
        self, _ts: Any, phase: float, state: Any, rate: Any, shift: float, *_matrices: Any
    ) -> None:
        newton = self._newton
        residual = self._residual
        factors = self._factors
        if self._replayed is not None:
            newton.product = newton.inverse = np.copy
            return
        renew = self._shift == 0 or (newton.stale and not residual.linear)
        if renew:
            self._jacobian = residual.jacobian(
                np.array([phase]), state.array_r[None], rate.array_r[None]
            )
        if renew or abs(shift - self._shift) > _SAME_SHIFT * shift:
            jacobian, self._shift = self._jacobian, shift
            factors.factor(jacobian.shifted(np.array([shift])))
            newton.product = lambda change: jacobian(change[None], shift * change[None])
            newton.inverse = lambda right: factors(right[None])
