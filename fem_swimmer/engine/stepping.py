"""Time stepping with PETSc's TS, in fixed steps."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import OptionError
from ..model.problem import SCHEMES
from ..runtime import options
from ..runtime.backend import PETSc
from .jacobian import Factors
from .layout import States
from .linear_stepping import LinearStepper
from .newton import Diverged, Newton
from .residual import Residual

_OUR_OPTIONS = ("ts_dt", "ts_time_step", "ts_max_time", "ts_max_steps", "ts_init_time", "ts_adapt")
_EXTRAPOLATE = {3: (1, -3, 3), 4: (-1, 4, -6, 4), 5: (1, -5, 10, -10, 5)}
_MOST_SUBSTEPS = 40


@contextmanager
def stepper(residual: Residual, scheme: str, prefix: str = "") -> Iterator[Stepper | LinearStepper]:
    """With a `prefix`, the user's `-ts_` options do not apply."""
    if residual.linear and scheme in ("cn", "beuler") and not options.given("ts_", "snes_"):
        yield LinearStepper(residual, scheme)
    else:
        # GMRES leaves more than Newton's last step suggests.
        with Stepper(residual, scheme, prefix, 1e-10 if residual.exact else 1e-11) as general:
            yield general


class Stepper:
    """Steps F(θ, u, u̇) = 0. Each call depends on its arguments alone, so that runs can resume."""

    def __init__(
        self, residual: Residual, scheme: str, prefix: str, tolerance: float, **defaults: Any
    ) -> None:
        if ours := options.given(*_OUR_OPTIONS):
            raise OptionError(
                f"-{next(iter(ours))} is not available: steps must land on the end of each period. "
                "Set solver.steps_per_period and solver.periods, or solver.tolerance, instead."
            )
        defaults = {"ts_adapt_type": "none"} | defaults
        self._residual, self._factors = residual, Factors(residual.space, exact=residual.affine)
        self._newton = newton = Newton(residual.space, instants=1)
        self._shift, self._replayed = 0.0, None  # type: tuple[float, States | None]
        self._ts = ts = PETSc.TS().create(newton.mpi)
        ts.setOptionsPrefix(prefix or None)
        ts.setType(scheme)
        ts.setEquationType(ts.EquationType.DAE_IMPLICIT_INDEX1)
        ts.setIFunction(self._function, newton.residual)
        ts.setIJacobian(self._linearise, newton.matrix)
        ts.setSolution(newton.state)
        ts.setMaxTime(np.finfo(float).max / 8)
        ts.setExactFinalTime(ts.ExactFinalTime.STEPOVER)
        ts.setErrorIfStepFails(False)
        ts.setMaxSNESFailures(-1)  # TS then tries again with a shorter step
        ts.setMaxStepRejections(40 if defaults["ts_adapt_type"] != "none" else 8)
        newton.configure(ts, residual.linear, residual.exact, tolerance, **defaults)
        self.scheme = ts.getType()
        if self.scheme not in SCHEMES:
            raise OptionError(
                f"-ts_type {self.scheme} cannot step this stiff, implicit system. "
                f"Use one of: {', '.join(SCHEMES)}."
            )
        order = int(options.given("ts_bdf_order").get("ts_bdf_order", 2))
        self.memory = order + 1 if self.scheme == "bdf" else 1
        """How many states `advance` can use."""

    def __enter__(self) -> Any:
        return self

    def __exit__(self, failure: Any, *_: Any) -> None:
        if failure is None:
            self._ts.viewFromOptions("-ts_view")
        self._newton.close(self._ts)

    def advance(self, past: States, step: float, count: int) -> Iterator[States]:
        """Blocks of the states after each of `count` steps from the last of `past`."""
        self._restart(past.take(slice(-self.memory, None)))
        recent, size = [past.values[-1]], self._residual.space.rows_at_once
        for done in range(0, count, size):
            phases = past.phase[-1] + step * np.arange(done, min(done + size, count) + 1)
            block = np.empty((len(phases) - 1, len(recent[0])))
            for row, (begin, end) in enumerate(pairwise(phases)):
                if len(recent) > 2 and self.scheme in ("cn", "beuler"):  # BDF extrapolates itself
                    self._newton.guess = _EXTRAPOLATE[len(recent)] @ np.array(recent)
                try:
                    block[row] = self._reach(begin, end, step)
                except Diverged:
                    if row:
                        yield States(phases[1 : row + 1], block[:row])
                    raise
                recent = [*recent[-(4 if step < 0.1 else 2) :], block[row]]
            yield States(phases[1:], block)

    def _reach(self, begin: float, end: float, step: float) -> Array:
        """In one step, unless Newton's method needs shorter ones."""
        ts, length = self._ts, step
        ts.setTime(begin)
        for done in range(_MOST_SUBSTEPS):
            state = self._step(length)
            if end - ts.getTime() < 1e-6 * step:
                return state
            if done >= 8 and ts.getTimeStep() < 1e-4 * step:  # it crawls towards a singularity
                break
            length = min(2 * ts.getTimeStep(), end - ts.getTime())
        raise self._failure()

    def _step(self, length: float) -> Array:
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
        a drift that is linear in the amplitude, where swimming is quadratic.
        """
        self._newton.state.array_w[:] = past.values[0]
        self._ts.setTime(past.phase[0])
        self._ts.restartStep()
        self._replayed = past
        for length in np.diff(past.phase):
            self._step(length)
        self._replayed, self._shift, self._newton.stale = None, 0.0, True

    def _function(self, _ts: Any, phase: float, state: Any, rate: Any, result: Any) -> None:
        def compute() -> Array:
            if (past := self._replayed) is not None:
                return state.array_r - past.values[np.abs(past.phase - phase).argmin()]
            return self._residual(np.array([phase]), state.array_r[None], rate.array_r[None])

        self._newton.evaluate(compute, result)

    def _linearise(
        self, _ts: Any, phase: float, state: Any, rate: Any, shift: float, *_matrices: Any
    ) -> None:
        newton, residual, factors = self._newton, self._residual, self._factors
        if self._replayed is not None:
            newton.product = newton.inverse = np.copy
            return
        renew = self._shift == 0 or (newton.stale and not residual.linear)
        if renew:
            self._jacobian = residual.jacobian(
                np.array([phase]), state.array_r[None], rate.array_r[None]
            )
        if renew or abs(shift - self._shift) > 1e-11 * shift:
            jacobian, self._shift = self._jacobian, shift
            factors.factor(jacobian.shifted(np.array([shift])))
            newton.product = lambda change: jacobian(change[None], shift * change[None])
            newton.inverse = lambda right: factors(right[None])
