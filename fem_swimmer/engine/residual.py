"""A UFL residual F(θ, u, u̇; v), assembled by DOLFINx."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.backend import dolfinx, ufl
from ..runtime.compiler import compile_form
from .jacobian import Jacobian
from .space import Space

_PERTURBATION = 1e-12  # moves a state off a removable singularity, and is below any tolerance
_CELLS_AT_ONCE = 4096  # bounds the memory of the search for their entries


class Residual:
    """F depends on the phase θ through `clock`, a vector `Constant`.

    After any change of the form's other data, call `reset`.
    """

    exact = True
    """Whether `jacobian` holds the whole derivative, and not just a good part of it."""

    def __init__(self, space: Space, form: Any, clock: Any) -> None:
        self.space, self.form, self.comm = space, form, space.comm
        mesh = space.interval.mesh
        unknowns = {space.function, space.rate_function}
        by_state = ufl.algorithms.expand_derivatives(ufl.derivative(form, space.function))
        by_rate = ufl.algorithms.expand_derivatives(ufl.derivative(form, space.rate_function))
        # UFL differentiates a step to zero, so a constant Jacobian would not prove this.
        self.affine = is_affine((i.integrand() for i in form.integrals()), unknowns)
        self._steady = clock not in (by_state + by_rate).constants()
        in_the_mass = {*by_rate.constants(), *by_rate.coefficients()}
        self.constant_mass = in_the_mass.isdisjoint({clock, *unknowns})

        self._weights = dolfinx.fem.Constant(mesh, np.zeros(2))
        self._form = compile_form(form, mesh)
        jacobian = self._weights[0] * by_state + self._weights[1] * by_rate
        self._jacobian = compile_form(jacobian, mesh)
        self._matrix = dolfinx.fem.assemble_matrix(self._jacobian)
        self._slots = self._find_slots()
        self._constant = clock  # in older versions its array does not keep it alive
        self._arrays = clock.value, space.function.x.array, space.rate_function.x.array
        self.reset(lambda phase: [phase])

    def reset(
        self,
        clock: Callable[[float], Sequence[float]],
        fixed: Iterable[tuple[str, int]] = (),
        harmonics: int | None = None,
    ) -> None:
        """`clock` gives the Constant's values at a phase, and `fixed` the fields that are zero at
        an end. `harmonics` is the highest in F's dependence on the phase, if there is one.
        """
        self._clock, self.harmonics = clock, harmonics
        self._fixed = list(filter(None, (self.space.end_row(*at) for at in fixed)))
        self.fixed = np.array([row + self.space.block * cell for row, cell in self._fixed], int)
        for cached in ("_mass", "forcing"):
            self.__dict__.pop(cached, None)

    @property
    def linear(self) -> bool:
        """Whether F = A u + B u̇ + f(θ), with constant matrices and a finite Fourier series f."""
        return self.exact and self.affine and self._steady and self.harmonics is not None

    @property
    def footprint(self) -> float:
        """The memory that an instant of a cycle takes, counted in unknowns."""
        return self.space.size

    def load(self, phase: float, state: Array | float, rate: Array | float = 0.0) -> None:
        """Put an instant into the form's `Function`s."""
        clock, u, u_rate = self._arrays
        clock[:] = self._clock(phase)
        u[self.space.order], u_rate[self.space.order] = state, rate

    def __call__(self, phase: Array, states: Array, rates: Array) -> Array:
        """F at each instant. The row of a dof at a cut is shared between its two ranks."""
        result = np.empty_like(states)
        for row, *instant in zip(result, phase.tolist(), states, rates, strict=True):
            self.load(*instant)
            self.assemble(self._form, row)
        result[:, self.fixed] = states[:, self.fixed]
        self.space.sum_at_cuts(result)
        return result

    def assemble(self, form: Any, into: Array) -> None:
        """This rank's part of a compiled linear form, in the order of a state."""
        vector = np.zeros(self.space.size)
        dolfinx.fem.assemble_vector(vector, form)
        vector.take(self.space.order, out=into, mode="clip")

    def jacobian(self, phase: Array, states: Array, rates: Array) -> Jacobian:
        by_state = self._cell_matrices(phase, states, rates, by_rate=False)
        by_rate = self._mass if self.constant_mass else self._cell_matrices(phase, states, rates)
        return Jacobian(self.space, by_state, by_rate)

    def at_rest(self) -> Jacobian:
        zero = np.zeros((1, self.space.size))
        parts = (self._cell_matrices(np.zeros(1), zero, zero, by_rate) for by_rate in (False, True))
        return Jacobian(self.space, *parts)

    @cached_property
    def forcing(self) -> tuple[Array, Array]:
        """The rows in which F(θ, 0, 0) is not zero, and there its amplitude for each harmonic."""
        assert self.harmonics is not None
        count = 2 * self.harmonics + 1
        zero = np.zeros((1, self.space.size))
        sparse = []
        for i in range(count):  # one at a time, since a fine mesh has few rows with loads
            sample = self(np.array([2 * np.pi * i / count]), zero, zero)[0]
            rows = np.flatnonzero(sample)
            sparse.append((rows, sample[rows]))
        support = np.unique(np.concatenate([rows for rows, _ in sparse]))
        table = np.zeros((count, len(support)))
        for line, (rows, values) in zip(table, sparse, strict=True):
            line[np.searchsorted(support, rows)] = values
        return support, amplitudes(table)

    @cached_property
    def _mass(self) -> Array:
        zero = np.zeros((1, self.space.size))
        return self._cell_matrices(np.zeros(1), zero, zero)

    def _cell_matrices(
        self, phase: Array, states: Array, rates: Array, by_rate: bool = True
    ) -> Array:
        result = np.empty((len(phase), *self._slots.shape))
        entries = self._matrix.data
        self._weights.value[:] = not by_rate, by_rate
        for matrices, time, state, rate in zip(result, phase.tolist(), states, rates, strict=True):
            # A law such as e √|e| is sound at e = 0, but the formula for its slope is 0/0 there.
            for offset in (0.0, _PERTURBATION):
                moved = state + offset * np.sin(self.space.order + 1) if offset else state
                self.load(time, moved, rate)
                entries[:] = 0
                dolfinx.fem.assemble_matrix(self._matrix, self._jacobian)
                if math.isfinite(entries.sum()):
                    break
            entries.take(self._slots, out=matrices, mode="clip")
        vertex = self.space.vertex
        result[:, :vertex, :vertex, 1:] = 0  # the cell before has the same entries
        for row, cell in self._fixed:
            result[:, row, :, cell] = result[:, :, row, cell] = 0
            result[:, row, row, cell] = not by_rate
        return result

    def _find_slots(self) -> Array:
        """For each pair of a cell's dofs, its place among the entries of the CSR matrix."""
        starts = self._matrix.indptr
        columns = self._matrix.indices
        dofs = self.space.cell_dofs()
        slots = np.empty((len(dofs), *dofs.shape), np.intp)
        for first in range(0, self.space.cells, _CELLS_AT_ONCE):
            some = dofs[:, first : first + _CELLS_AT_ONCE]
            # A row has the dofs of at most two cells.
            nearby = starts[some][..., None] + np.arange(2 * len(dofs))
            window = columns[np.minimum(nearby, len(columns) - 1)]
            for column, wanted in enumerate(some):
                found = (window == wanted[:, None]).argmax(axis=-1)
                slots[:, column, first : first + _CELLS_AT_ONCE] = starts[some] + found
        return slots


def amplitudes(samples: Array) -> Array:
    """The c_m for which an odd number of even samples of a period are Re Σ c_m exp(imθ)."""
    series = np.fft.rfft(samples, axis=0) * (2 / len(samples))
    series[0] /= 2
    return series


_FIRST_OPERAND = ("Indexed", "ComponentTensor", "IndexSum", "Grad", "Variable", "Conj", "Real")


def is_affine(expressions: Iterable[Any], unknowns: Collection[Any]) -> bool:
    """Whether UFL expressions are of at most the first degree in some `Function`s."""

    @cache
    def degree(expression: Any) -> float:
        kind = type(expression).__name__
        degrees = [degree(o) for o in expression.ufl_operands]
        if not any(degrees):
            return float(expression in unknowns)
        if kind in ("Product", "Inner", "Dot"):
            return sum(degrees)
        if kind in ("Sum", "ListTensor", *_FIRST_OPERAND):
            return max(degrees)
        if (kind == "Division" and not degrees[1]) or (kind == "Conditional" and not degrees[0]):
            return max(degrees)
        return math.inf

    return all(degree(expression) <= 1 for expression in expressions)
