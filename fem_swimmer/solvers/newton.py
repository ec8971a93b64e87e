"""Connects a `System` to PETSc's SNES, for one time step or for a whole cycle."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine import options
from ..engine.backend import PETSc
from ..model import Array
from .failures import failure, is_sound
from .system import System

Map = Callable[[Array], Array]


class Newton:
    """The callbacks of SNES. Its vectors are every rank's array end to end.

    The Jacobian is a shell: the owner supplies its `product`, and an `inverse` of it that is
    either exact or good enough to precondition GMRES.
    """

    product: Map
    inverse: Map

    def __init__(self, system: System, instants: int) -> None:
        self._system, self._shape = system, (instants, system.size)
        size = (instants * system.size, PETSc.DECIDE)
        self.comm = system.stretch.comm.mpi or PETSc.COMM_SELF
        self.matrix = PETSc.Mat().createPython((size, size), self, comm=self.comm)
        self.matrix.setUp()
        self.state, self.residual = self.matrix.createVecs()
        self._phase = np.zeros(instants)
        self._first_try: Array | None = None
        self._held_back = False

    def configure(self, solver: Any, snes: Any, exact: bool, last_step: float = 1e-8) -> None:
        """Set up `snes`, then apply the user's options to `solver`, which is or owns it."""
        snes.setType("ksponly" if self._system.problem.linear else "newtonls")
        # The rows of the residual have unlike scales, so its norm says little. The size of the
        # step decides when to stop, and steps are taken in full rather than by a line search.
        snes.setTolerances(rtol=1e-15, atol=1e-100, stol=last_step, max_it=50)
        ksp = snes.getKSP()
        ksp.setOptionsPrefix("newton_")  # plain -ksp_ options go to the solve for the tension
        ksp.setType("preonly" if exact else "gmres")
        if not exact:
            ksp.setGMRESRestart(80)
            ksp.setTolerances(rtol=1e-4, max_it=160)
            snes.setMaxKSPFailures(12)  # an unfinished solve still makes progress
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self)
        options.apply(
            solver,
            snes_linesearch_type="basic",
            snes_divergence_tolerance="1e300",
            ts_adapt_type="none",
        )
        if not self._system.problem.linear:
            snes.setLineSearchPreCheck(self._stay_defined)

    def read(self, vector: Any) -> Array:
        return np.array(vector.array_r).reshape(self._shape)

    def evaluate(self, phase: Array, state: Array, rate: Array, result: Any) -> None:
        self._phase = phase
        result.array[:] = self._system.residual(phase, state, rate).ravel()

    def solution(self, phase: Array, shift: float, converged: bool) -> Array:
        """The state, once it is known to be sound. `shift` is the fastest rate resolved."""
        state, first_try, self._first_try = self.read(self.state), self._first_try, None
        system, sound = self._system, converged and not self._held_back
        if sound and (system.material.linear or is_sound(system, phase, state, shift)):
            return state
        # Later iterates may be nonsense. The first shows where the load is too much.
        raise failure(system, phase, state if first_try is None else first_try, shift)

    def mult(self, _matrix: Any, source: Any, target: Any) -> None:
        target.array[:] = self.product(self.read(source)).ravel()

    def apply(self, _pc: Any, source: Any, target: Any) -> None:
        target.array[:] = self.inverse(self.read(source)).ravel()

    def close(self, solver: Any) -> None:
        """PETSc and Python hold each other here, so neither would ever free the other."""
        for petsc_object in (solver, self.matrix, self.state, self.residual):
            petsc_object.destroy()

    def _stay_defined(self, vector: Any, step_vector: Any) -> bool:
        """Shorten Newton's step at just those points where it would leave the law's range."""
        system, state, step = self._system, self.read(vector), self.read(step_vector)
        undefined = system.undefined(self._phase, state - step)
        self._held_back = system.stretch.comm.any(undefined.any())
        if self._first_try is None:
            self._first_try = state - step
        if self._held_back:
            at_points = system.split(step)[1]
            for _ in range(60):
                at_points *= np.where(undefined, 0.5, 1)[:, None]
                undefined = system.undefined(self._phase, state - step)
                if not undefined.any():
                    break
            step_vector.array[:] = step.ravel()
        return self._held_back
