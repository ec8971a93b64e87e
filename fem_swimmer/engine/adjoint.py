"""The adjoint of harmonic balance: how a measure of a cycle responds to the residual."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..runtime import options
from ..runtime.backend import PETSc, dolfinx, ufl
from ..runtime.compiler import compile_form
from .balance import Balance
from .fields import Field
from .functionals import Functionals
from .harmonic import swing_of
from .newton import Newton
from .residual import Residual, amplitudes

_TOLERANCE = 1e-7  # far below the error of any mesh that a gradient is taken on
_ROUND_OFF = 1e-13


class Lagrangian:
    """L = Σ weight × integral − F(λ), and its derivatives. Each is compiled on first use."""

    def __init__(self, residual: Residual, functionals: Functionals) -> None:
        self.residual, space = residual, residual.space
        count = len(functionals.names) + 1  # since a vector of one would be a scalar
        self._weights = dolfinx.fem.Constant(space.interval.mesh, np.zeros(count))
        self._multiplier = dolfinx.fem.Function(space.mixed)
        self._measure = functionals.weighted(list(self._weights)[:-1])
        self._whole = self._measure - ufl.action(residual.form, self._multiplier)
        self._compiled: dict[Any, Any] = {}

    def by_state(self, phase: Array, states: Array, weights: Array) -> Array:
        """Of the measure alone. `weights` has a row for each instant."""
        residual = self.residual
        rows = np.zeros_like(states)
        form = self._derivative(self._measure, residual.space.function)
        for row, time, state, weight in zip(rows, phase.tolist(), states, weights, strict=True):
            if weight.any():
                residual.load(time, state)
                self._weights.value[:-1] = weight
                residual.assemble(form, row)
        return rows

    def by_data(
        self,
        function: Any,
        field: Field,
        instants: tuple[Array, ...],
        weights: Array,
        adjoint: Array,
    ) -> Array:
        """By the values of a discontinuous `Function` of the form, summed over the instants."""
        space = self.residual.space
        total = np.zeros(len(function.x.array))
        form = self._derivative(self._whole, function)
        for *instant, weight, multiplier in zip(*instants, weights, adjoint, strict=True):
            self.residual.load(*instant)
            self._weights.value[:-1] = weight
            self._multiplier.x.array[space.order] = multiplier
            dolfinx.fem.assemble_vector(total, form)
        return total[space.interval.dofs(function.function_space, [field])]

    def _derivative(self, form: Any, by: Any) -> Any:
        if id(by) not in self._compiled:
            derivative = ufl.algorithms.expand_derivatives(ufl.derivative(form, by))
            self._compiled[id(by)] = compile_form(derivative, self.residual.space.interval.mesh)
        return self._compiled[id(by)]


class Transposed:
    """Solves with the transpose of a cycle's Jacobian, by the same Newton that found the cycle."""

    def __init__(self, residual: Residual, states: Array) -> None:
        self._residual = residual
        self._balance = Balance(residual, len(states))
        phase = self._balance.phase
        rates = self._balance.differentiate @ states
        jacobian = (
            residual.at_rest() if residual.linear else residual.jacobian(phase, states, rates)
        )
        self._jacobian = jacobian.transposed()
        self._inverse = self._balance.preconditioner(self._jacobian, frequency=-1.0)
        swing = swing_of(residual.space, amplitudes(states))  # swimming is of second order in it
        self._tolerance = max(_TOLERANCE * swing**2, _ROUND_OFF)

    def solve(self, right: Array) -> Array:
        """`right` holds this rank's part of each row, and is overwritten."""
        space, jacobian = self._residual.space, self._jacobian
        right[:, self._residual.fixed] = 0
        space.sum_at_cuts(right)
        size = space.comm.max(np.abs(right).max())
        if self._residual.linear or not size:  # then the preconditioner is exact
            return self._inverse(right)

        def product(vector: Array) -> Array:
            rows = newton.states(vector)
            if len(jacobian.by_rate) == 1:
                return jacobian(rows, -self._balance.differentiate @ rows)
            return jacobian(rows, 0 * rows) - self._balance.differentiate @ jacobian(0 * rows, rows)

        def function(_snes: Any, vector: Any, result: Any) -> None:
            result.array_w[:] = (product(vector.array_r) - right / size).ravel()

        def linearise(*_: Any) -> None:
            if newton.is_slow and not self._balance.thorough:
                self._balance.thorough = True
                self._inverse = self._balance.preconditioner(jacobian, frequency=-1.0)

        newton = Newton(space, len(right))
        newton.product = product
        newton.inverse = lambda rows: self._inverse(newton.states(rows))
        snes = PETSc.SNES().create(newton.mpi)
        try:
            snes.setFunction(function, newton.residual)
            snes.setJacobian(linearise, newton.matrix)
            newton.configure(snes, linear=False, exact=False, tolerance=self._tolerance)
            with np.errstate(all="ignore"), options.blamed():
                snes.solve(None, newton.state)
            if snes.getConvergedReason() <= 0:
                raise SolveError("the cycle has no gradient here: its adjoint did not converge")
            return size * newton.states(newton.state.array_r)
        finally:
            newton.close(snes)
