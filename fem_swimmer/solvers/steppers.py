"""Fixed time steps: PETSc's TS for any tail, and a leaner loop for the paper's."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..engine import options
from ..engine.backend import PETSc
from ..errors import OptionError
from ..fem.states import States
from ..model.problem import SCHEMES
from .banded import petsc_matrix
from .cycle import rows_at_once
from .newton import Newton
from .system import Elimination, System

_OUR_OPTIONS = ("ts_dt", "ts_time_step", "ts_max_time", "ts_max_steps", "ts_init_time", "ts_adapt")


@contextmanager
def stepper(system: System, scheme: str, step: float, prefix: str = "") -> Iterator[Stepper]:
    """With a `prefix`, the user's `-ts_` options do not apply."""
    if system.problem.steps_quickly(scheme) and not options.given("ts_", "snes_"):
        yield ThetaStepper(system, scheme, step)
    else:
        with ts_stepper(system, scheme, step, prefix) as general:
            yield general


@contextmanager
def ts_stepper(system: System, scheme: str, step: float, prefix: str) -> Iterator[Stepper]:
    newton = Newton(system, instants=1)
    ts = PETSc.TS().create(newton.comm)
    try:
        ts.setOptionsPrefix(prefix or None)
        yield TSStepper(system, scheme, step, ts, newton)
        ts.viewFromOptions("-ts_view")
    finally:
        newton.close(ts)


class TSStepper:
    """Steps the residual F(θ, u, u̇) = 0 with TS and SNES."""

    def __init__(self, system: System, scheme: str, step: float, ts: Any, newton: Newton) -> None:
        if ours := options.given(*_OUR_OPTIONS):
            raise OptionError(
                f"-{next(iter(ours))} is not available: steps are fixed, so that they land on the "
                "end of each period. Set solver.steps_per_period and solver.periods instead."
            )
        self._system, self._step, self._ts, self._newton = system, step, ts, newton
        self._elimination, self._shift = Elimination(system), 0.0
        newton.inverse = self._elimination.solve
        ts.setType(scheme)
        ts.setEquationType(ts.EquationType.DAE_IMPLICIT_INDEX1)
        ts.setIFunction(self._residual, newton.residual)
        ts.setIJacobian(self._linearise, newton.matrix)
        ts.setSolution(newton.state)
        ts.setTimeStep(step)
        ts.setMaxTime(np.finfo(float).max / 8)
        ts.setExactFinalTime(ts.ExactFinalTime.STEPOVER)
        ts.setErrorIfStepFails(False)
        newton.configure(ts, ts.getSNES(), exact=not system.problem.coupled)
        if ts.getType() not in SCHEMES:
            raise OptionError(
                f"-ts_type {ts.getType()} cannot step this stiff, implicit system. "
                f"Use one of: {', '.join(SCHEMES)}."
            )

    def advance(self, start: States, count: int) -> Iterator[States]:
        """The states after each of `count` steps. Nothing but `start` is remembered."""
        system, ts, newton = self._system, self._ts, self._newton
        newton.state.array[:] = system.pack(start).ravel()
        ts.restartStep()
        for done in range(count):
            ts.setTime(start.phase[0] + done * self._step)
            phase = start.phase + (done + 1) * self._step
            with np.errstate(all="ignore"), options.blamed():
                ts.step()
                whole = ts.getConvergedReason() >= 0 and ts.getTimeStep() == self._step
                state = newton.solution(phase, self._shift, converged=whole)
            ts.monitor(ts.getStepNumber(), ts.getTime(), newton.state)
            yield system.unpack(phase, state)

    def _residual(self, _ts: Any, phase: float, state: Any, rate: Any, result: Any) -> None:
        newton = self._newton
        newton.evaluate(np.array([phase]), newton.read(state), newton.read(rate), result)

    def _linearise(
        self, _ts: Any, time: float, state: Any, _: Any, shift: float, *_mats: Any
    ) -> None:
        system, phase = self._system, np.array([time])
        factored = system.material.linear and abs(shift - self._shift) <= 1e-11 * shift
        if factored and system.problem.linear:
            return
        values = self._newton.read(state)
        law = system.law_jacobian(phase, values)
        tangent = system.tangent(phase, values, law)
        self._newton.product = lambda change: tangent(change, shift * change)
        if not factored:
            self._elimination.factor(law, np.array([shift]))
            self._shift = shift


class ThetaStepper:
    """Crank–Nicolson or backward Euler for M Ṫ + K T = f, on PETSc's Mat and KSP.

    It takes the same steps as TS, without the Python callbacks, which cost more than the solve.
    """

    def __init__(self, system: System, scheme: str, step: float) -> None:
        self._system, self._step = system, step
        self._explicit = 1.0 if scheme == "cn" else 0.0  # the weight of the old state's forces
        shift, fluid = (1 + self._explicit) / step, system.fluid
        elimination = Elimination(system)
        elimination.factor(system.law_jacobian(np.zeros(1)), np.array([shift]))
        self._solver = elimination.tension_solver
        mass = fluid.mass(shift / system.stiffness)
        self._history = petsc_matrix(mass - self._explicit * fluid.stiffness)

    def advance(self, start: States, count: int) -> Iterator[States]:
        """Blocks of the states after each of `count` steps. A block lasts until the next one."""
        problem, solver = self._system.problem, self._solver
        at_head = 0.5 if self._system.stretch.comm.first else 0.0
        solver.solution[:] = start.tension
        size = rows_at_once(problem)
        block = np.empty((size, solver.solution.size)) if size > 1 else solver.solution
        for done in range(0, count, size):
            phase = start.phase[0] + self._step * np.arange(done, min(done + size, count) + 1)
            rate = problem.stroke.rate(phase)
            loads = at_head * (rate[1:] + self._explicit * rate[:-1])
            for row, load in enumerate(loads.tolist()):
                self._history.mult(solver.solution_vector, solver.right_vector)
                solver.right[0, 0] -= load
                solver.solve_in_place()
                if size > 1:
                    block[row] = solver.solution
            yield States(phase[1:], block[: len(phase) - 1], None)


Stepper = TSStepper | ThetaStepper
