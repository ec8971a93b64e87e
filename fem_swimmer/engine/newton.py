"""Newton's method on PETSc's SNES: the one that time steps and whole cycles both use."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..runtime import options
from ..runtime.backend import PETSc
from .layout import States
from .space import Space

Map = Callable[[Array], Array]

_INEXACT = 1e-4  # what GMRES leaves of a linear solve
_SLOW = 0.03  # an old Jacobian is kept while each iteration shrinks the step by this factor


class Diverged(SolveError):
    """Newton's method failed. Only the owner of the equations can say why."""

    def __init__(self, states: States | None = None) -> None:
        super().__init__("Newton's method did not converge")
        self.states = states
        """Where it was heading: the last states at which F had no value, if there were any."""


class Newton:
    """The callbacks of SNES. Its vectors are every rank's states end to end, and any `extra`.

    The Jacobian is a shell. Its owner supplies the `product`, and an `inverse` that is either
    exact or good enough to precondition GMRES, and renews both whenever they are `stale`.
    """

    product: Map
    inverse: Map

    def __init__(self, space: Space, instants: int, extra: int = 0) -> None:
        self._space, self._shape = space, (instants, space.size)
        size = (instants * space.size + extra, PETSc.DECIDE)
        self.mpi = space.comm.mpi or PETSc.COMM_SELF
        self.matrix = PETSc.Mat().createPython((size, size), self, comm=self.mpi)
        self.matrix.setUp()
        self.state, self.residual = self.matrix.createVecs()
        self._trial = self.matrix.createVecs()
        self.stale = True
        self.guess: Array | None = None
        """In place of the solver's own."""
        self.safe = np.zeros(size[0])
        """A state at which F has a value, to retreat to."""
        self.rescale: Callable[[Array, Array], float] | None = None
        self.refused: Array | None = None
        self._known: Array | None = None
        self.shrinkage = 1.0
        """What an iteration is expected to leave of the error."""

    def configure(
        self, solver: Any, linear: bool, exact: bool, tolerance: float, **more: Any
    ) -> None:
        """Set up a SNES, or the TS that owns one, and then apply the user's options to it."""
        self._snes = snes = solver if isinstance(solver, PETSc.SNES) else solver.getSNES()
        self._floor = 0.0 if exact else _INEXACT
        snes.setType("ksponly" if linear else "newtonls")
        snes.setTolerances(rtol=0.0, atol=1e-100, stol=tolerance, max_it=50 if exact else 25)
        ksp = snes.getKSP()
        ksp.setOptionsPrefix("newton_")  # plain -ksp_ options go to the banded solve
        ksp.setType("preonly" if exact else "gmres")
        if not exact:
            ksp.setGMRESRestart(80)
            ksp.setTolerances(rtol=_INEXACT, max_it=80)
            snes.setMaxKSPFailures(5)  # an unfinished solve still makes progress
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self)
        options.apply(solver, snes_linesearch_type="basic", **more)
        if not linear:
            self._watched = bool(options.given("snes_"))
            self._tolerances = snes.getTolerances()
            snes.setInitialGuess(self._start)
            snes.setLineSearchPreCheck(self._shorten)
            snes.setConvergenceTest(self._test)
        elif self._space.comm.size > 1:
            snes.setInitialGuess(lambda _snes, vector: self._mend_cuts(vector.array))

    def evaluate(self, compute: Callable[[], Array], result: Any) -> None:
        """For the owner's callback. A residual that was just tried is not computed again."""
        self._last, self._known = compute() if self._known is None else self._known, None
        result.array_w[:] = self._last.ravel()

    def states(self, vector: Array) -> Array:
        return vector[: math.prod(self._shape)].reshape(self._shape)

    def mult(self, _matrix: Any, source: Any, target: Any) -> None:
        target.array_w[:] = self.product(source.array_r).ravel()

    def apply(self, _pc: Any, source: Any, target: Any) -> None:
        target.array_w[:] = self.inverse(source.array_r).ravel()

    def close(self, solver: Any) -> None:
        """PETSc and Python hold each other here, so neither would ever free the other."""
        for petsc_object in (solver, self.matrix, self.state, self.residual, *self._trial):
            petsc_object.destroy()
        self.__dict__.clear()

    def _start(self, _snes: Any, vector: Any) -> None:
        self._done, self._size, self._iteration, self._known = False, math.inf, 0, None
        state = (vector.array_r if self.guess is None else self.guess).copy()
        self.guess = None
        self._mend_cuts(state)
        for share in (0.95, 0.9, 0.8, 0.5, 0.0, 0.0):
            if self._try(state):
                break
            state = self.safe + share * (state - self.safe)
        vector.array_w[:] = state

    def _mend_cuts(self, state: Array) -> None:
        """Give both ranks the same value at a cut. A step moves the two alike, so it leaves any
        gap between them, and extrapolation from step to step would blow round-off up.
        """
        self._space.sum_at_cuts(self.states(state))

    def _try(self, state: Array) -> bool:
        """Whether F has a value at the state."""
        self._known = None
        self._trial[0].array_w[:] = state
        self._snes.computeFunction(*self._trial)
        self._known = self._last
        return math.isfinite(self._trial[1].norm())

    def _shorten(self, vector: Any, step_vector: Any) -> bool:
        """Judge Newton's step, and shorten it where it goes too far.

        The rows of F have unlike scales, so its norm says little. The size of the step decides.
        """
        state, step, tolerance = vector.array_r, step_vector.array, self._tolerances[2]
        if self.rescale:
            step *= self.rescale(state, step)
        size = self._relative_size(state - step, step)
        if self._size < math.inf:
            self.shrinkage = size / self._size
        else:  # with a new Jacobian it is quadratic, and an old one has aged since it was last seen
            self.shrinkage = (
                max(10 * size, self._floor) if self.stale else 2 * self.shrinkage + 1e-4
            )
        self.shrinkage = min(self.shrinkage, 1.0)
        shrinkage = self.shrinkage if self._size < math.inf or self._iteration == 0 else 1.0
        stalled = self._size < 2 * size < 200 * tolerance  # by round-off
        self._done = size * shrinkage < tolerance or stalled
        self.stale = not self._done and (size > 0.1 or (self._iteration > 0 and shrinkage > _SLOW))
        self._size, self._iteration = size, self._iteration + 1
        if self._done or not math.isfinite(size):
            self._known = None if self._watched else self._last  # nobody needs the last residual
            return True
        if not self._try(state - step):
            self._stay_defined(state, step)
        elif self._iteration > 3 and shrinkage > 0.5:
            self._backtrack(state, step)
        return True

    def _relative_size(self, state: Array, step: Array) -> float:
        """Each field against its own size, unless that is mere noise beside the others."""
        sizes, changes = self._space.sizes(np.array([self.states(state), self.states(step)]))
        return float(np.max(changes / np.maximum(sizes, min(sizes.max(), 1.0) or 1.0)))

    def _stay_defined(self, state: Array, step: Array) -> None:
        """Halve the step of the local fields in just those cells where F has no value."""
        space, self.refused = self._space, state - step
        self.stale, self._size = True, math.inf
        for attempt in range(60):
            undefined = ~np.isfinite(space.to_cells(self.states(self._last.ravel())))
            local = undefined[:, space.vertex + space.block :].any(axis=1)
            if attempt < 30 and not space.comm.any(np.any(undefined.any(axis=1) & ~local)):
                factors = np.where(local, 0.5, 1.0)
                self.states(step)[:, space.band :] *= np.tile(factors, undefined.shape[1])[
                    :, : space.size - space.band
                ]
            else:
                step *= 0.5
            if self._try(state - step):
                return

    def _backtrack(self, state: Array, step: Array) -> None:
        """Halve the step until the next one would be shorter."""

        def merit(residual: Any) -> float:
            return float(self._space.comm.sum(np.sum(self.inverse(residual.array_r) ** 2)))

        before = merit(self._snes.getFunction()[0])
        for _ in range(12):
            if merit(self._trial[1]) < before:
                return
            step *= 0.5
            self._size = math.inf
            self._try(state - step)

    def _test(self, snes: Any, iteration: int, norms: tuple[float, float, float]) -> int:
        reasons, (rtol, atol, _, most) = snes.ConvergedReason, self._tolerances
        if iteration == 0:
            self._first_norm = norms[2]
        if self._done or norms[2] <= max(atol, rtol * self._first_norm):
            return int(reasons.CONVERGED_SNORM_RELATIVE)
        return int(reasons.DIVERGED_MAX_IT if iteration >= most else reasons.ITERATING)
