"""Newton's method as a PETSc SNES: the one that time steps and whole cycles both use.

It is the damped, simplified method of Deuflhard and of Hairer and Wanner. The rows of F have unlike
scales, so the size of the correction J⁻¹F decides everything, and the norm of F nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import OptionError, SolveError
from ..runtime import options
from ..runtime.backend import PETSc
from . import damping
from .layout import States
from .space import Space

_FORCING = 1e-4  # what GMRES leaves of a linear solve, and so the best contraction with it
_KRYLOV_SIZE = 80  # iterations of GMRES, which never restarts
_MANY = 30  # such iterations cost about as much as a new Jacobian and a better preconditioner
_MOST_UNFINISHED = 5  # such solves still make progress, but many mean a useless preconditioner
_MOST_ITERATIONS = 50  # halving the error in each gains every digit of a double
_MOST_INEXACT = 25  # such iterations are dear, so a hopeless start is given up sooner
_LIPSCHITZ = 10.0  # a new Jacobian contracts by about this times the relative correction
_AGEING = 1e-4  # the least that an old Jacobian is taken to lose from one solve to the next
_SLOW = 0.03  # a worse contraction wastes more iterations than a new Jacobian costs
_LARGE = 0.1  # a relative correction beyond which the Jacobian no longer holds
_STAGNANT = 0.5  # a contraction that shows no convergence to be under way
_ROUND_OFF = 100  # stagnation within so many tolerances is put down to rounding errors
_UNDAMPED = 3  # iterations, since the first corrections may grow and still converge
_QUICK = 2  # iterations: a solve that needs more would have gained from a new Jacobian


class Diverged(SolveError):
    """Newton's method failed. Only the owner of the equations can say why."""

    def __init__(self, states: States | None = None) -> None:
        super().__init__("Newton's method did not converge")
        self.states = states
        """Where it was heading: the last states at which F had no value, if there were any."""


class Newton:
    """Solves F = 0 for a SNES. Its vectors are every rank's states end to end, and any `extra`.

    The Jacobian is a shell. Its owner supplies the `product`, and an `inverse` that is either
    exact or good enough to precondition GMRES, and renews both whenever they are `stale`.
    """

    product: damping.Map
    inverse: damping.Map

    def __init__(self, space: Space, instants: int, extra: int = 0) -> None:
        self._space, self._shape = space, (instants, space.size)
        size = (instants * space.size + extra, PETSc.DECIDE)
        self.mpi = space.comm.mpi or PETSc.COMM_SELF
        self.matrix = PETSc.Mat().createPython((size, size), self, comm=self.mpi)
        self.matrix.setUp()
        self.state, self.residual = self.matrix.createVecs()
        self._correction, self._value = self.matrix.createVecs()
        self.stale, self._contraction = True, 1.0
        self.guess: Array | None = None  # in place of the solver's own
        self.safe = np.zeros(size[0])  # a state at which F has a value, to retreat to
        self.refused: Array | None = None  # the last at which it had none
        self.rescale: Callable[[Array, Array], float] | None = None  # a factor for a correction

    def configure(
        self, solver: Any, linear: bool, exact: bool, tolerance: float, **more: Any
    ) -> None:
        """Set up a SNES, or the TS that owns one, and then apply the user's options to it."""
        self._snes = snes = solver if isinstance(solver, PETSc.SNES) else solver.getSNES()
        self._ksp = ksp = snes.getKSP()
        self._forcing = 0.0 if exact else _FORCING
        searches = options.given(f"{solver.getOptionsPrefix() or ''}snes_linesearch_")
        nonlinear_type = "newtonls" if searches else "python"
        snes.setType("ksponly" if linear else nonlinear_type)
        if snes.getType() == "python":
            snes.setPythonContext(self)
        most = _MOST_ITERATIONS if exact or searches else _MOST_INEXACT
        snes.setTolerances(rtol=0.0, atol=0.0, stol=tolerance, max_it=most)
        snes.setMaxKSPFailures(_MOST_UNFINISHED)
        ksp.setOptionsPrefix("newton_")  # plain -ksp_ options go to the banded solve
        ksp.setType("preonly" if exact else "gmres")
        ksp.setGMRESRestart(_KRYLOV_SIZE)
        ksp.setTolerances(rtol=_FORCING, max_it=_KRYLOV_SIZE)
        ksp.setOperators(self.matrix)
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self)
        options.apply(solver, snes_linesearch_type="basic", **more)
        if linear:
            snes.setInitialGuess(lambda _, x: self._space.sum_at_cuts(self.states(x.array)))
        elif snes.getType().startswith("ksp"):
            raise OptionError(f"-snes_type {snes.getType()} cannot solve nonlinear equations")
        elif snes.getType() != "python":
            snes.setInitialGuess(lambda _, vector: self._start(vector))
            snes.setConvergenceTest(self._test)

    @property
    def is_slow(self) -> bool:
        """Whether GMRES was slow in the last linear solve."""
        return bool(self._ksp.getIterationNumber() > _MANY)

    def states(self, vector: Array) -> Array:
        return vector[: math.prod(self._shape)].reshape(self._shape)

    def mult(self, _matrix: Any, source: Any, target: Any) -> None:
        target.array_w[:] = self.product(source.array_r).ravel()

    def apply(self, _pc: Any, source: Any, target: Any) -> None:
        target.array_w[:] = self.inverse(source.array_r).ravel()

    def close(self, solver: Any) -> None:
        """PETSc and Python hold each other here, so neither would ever free the other."""
        for held in (solver, *vars(self).values()):
            if isinstance(held, PETSc.Object):
                held.destroy()
        self.__dict__.clear()

    def solve(self, snes: Any, _right: Any, vector: Any) -> None:
        """Iterate from `vector`, which ends as the root unless the SNES is marked as diverged."""
        rtol, atol, tolerance, most = snes.getTolerances()
        point = self._start(vector)
        enough = max(atol, rtol * point.norm)
        previous = math.inf
        unfinished = 0
        for iteration in range(most):
            snes.setIterationNumber(iteration + 1)
            snes.monitor(iteration, point.norm)
            if not point.defined or unfinished == _MOST_UNFINISHED:
                break
            if point.norm <= enough:
                return snes.setConvergedReason(snes.ConvergedReason.CONVERGED_FNORM_ABS)
            if self.stale or iteration == 0:  # the owner's matrix may change between solves
                snes.computeJacobian(vector, self.matrix)
            state, step = vector.array_r.copy(), self._newton_step()
            unfinished += self._ksp.getConvergedReason() < 0
            if self.rescale:
                step *= self.rescale(state, step)
            size = self._relative_size(state - step, step)
            if not math.isfinite(size):
                break
            contraction = self._estimate_contraction(size, previous, iteration)
            if _converged(size, previous, tolerance, contraction):
                vector.array_w[:] = state - step
                self.stale = iteration >= _QUICK
                return snes.setConvergedReason(snes.ConvergedReason.CONVERGED_SNORM_RELATIVE)
            self.stale = size > _LARGE or self.is_slow or (iteration > 0 and contraction > _SLOW)
            stagnant = iteration >= _UNDAMPED and contraction > _STAGNANT
            level = point.level(self.inverse) if stagnant else math.inf
            point.move(state - step)
            previous = size
            if not point.defined:
                self.refused, self.stale, previous = state - step, True, math.inf
                damping.into_domain(point, state, step)
            elif stagnant and damping.until_monotone(point, state, step, self.inverse, level):
                previous = math.inf
        snes.setConvergedReason(snes.ConvergedReason.DIVERGED_MAX_IT)

    def _start(self, vector: Any) -> damping.Iterate:
        """The first iterate: the guess, or a state on the way to it where F has a value."""
        state = (vector.array_r if self.guess is None else self.guess).copy()
        # A step moves both ranks' values at a cut alike, so it leaves any gap between them, and
        # extrapolation from step to step would blow round-off up.
        self._space.sum_at_cuts(self.states(state))
        self.guess, self._previous = None, math.inf
        point = damping.Iterate(self._snes, self._space, self.states, vector, self._value)
        return damping.retreat(point, state, self.safe)

    def _newton_step(self) -> Array:
        """J⁻¹F, for the F that was last evaluated."""
        self._ksp.solve(self._value, self._correction)
        if self._ksp.getConvergedReason() == self._ksp.ConvergedReason.DIVERGED_NANORINF:
            self._correction.set(math.nan)  # GMRES leaves it zero, which would pass for a root
        return np.array(self._correction.array_r)

    def _estimate_contraction(self, size: float, previous: float, iteration: int) -> float:
        """The share of a correction that is expected to remain as error."""
        if previous < math.inf:
            self._contraction = min(size / previous, 1.0)
        elif self.stale:
            self._contraction = min(max(_LIPSCHITZ * size, self._forcing), 1.0)
        else:
            self._contraction = min(2 * self._contraction + _AGEING, 1.0)
        return self._contraction if previous < math.inf or iteration == 0 else 1.0

    def _relative_size(self, state: Array, step: Array) -> float:
        """The step's size: each field's against its own, unless that is noise beside the others."""
        sizes, changes = self._space.sizes(np.array([self.states(state), self.states(step)]))
        least_size = min(sizes.max(), 1.0) or 1.0
        return float((changes / np.maximum(sizes, least_size)).max())

    def _test(self, snes: Any, iteration: int, _norms: Any) -> int:
        """The verdict on an iterate of one of PETSc's own methods, from a whole Newton step."""
        vector = snes.getSolution()
        _, _, tolerance, most = snes.getTolerances()
        self.stale = True
        snes.computeFunction(vector, self._value)
        snes.computeJacobian(vector, self.matrix)
        size = self._relative_size(vector.array_r, self._newton_step())
        previous = self._previous
        self._previous = size
        reasons = snes.ConvergedReason
        if _converged(size, previous, tolerance):
            return int(reasons.CONVERGED_SNORM_RELATIVE)
        return int(reasons.DIVERGED_MAX_IT if iteration >= most else reasons.ITERATING)


def _converged(size: float, previous: float, tolerance: float, contraction: float = 1.0) -> bool:
    """Whether a correction leaves less than the tolerance, or has stalled close to it."""
    return size * contraction < tolerance or _STAGNANT * previous < size < _ROUND_OFF * tolerance
