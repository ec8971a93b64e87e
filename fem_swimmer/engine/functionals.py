"""Named integrals of the state, assembled together."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.backend import dolfinx, ufl
from ..runtime.compiler import compile_form
from . import compat
from .fields import Field, at_points, discontinuous
from .mesh import Interval
from .quadrature import gauss
from .residual import Residual


class Functionals:
    """Scalar UFL forms of the phase and the state. Nothing is compiled until it is needed."""

    def __init__(self, residual: Residual, forms: Mapping[str, Any]) -> None:
        self._residual = residual
        self._forms = list(forms.values())
        self.names = list(forms)

    def __call__(self, phase: Array, states: Array) -> dict[str, Array]:
        """Each integral at each instant, summed over the ranks."""
        form, dofs = self._by_cell
        vectors = np.zeros((len(phase), dofs.size))
        for vector, time, state in zip(vectors, phase.tolist(), states, strict=True):
            self._residual.load(time, state)
            dolfinx.fem.assemble_vector(vector, form)
        totals = self._residual.comm.stack(vectors[:, dofs].sum(axis=2)).sum(axis=0)
        return dict(zip(self.names, totals.T, strict=True))

    def weighted(self, weights: Any) -> Any:
        """The sum of the forms, each with a UFL factor inside its integrals."""
        return ufl.Form(
            [
                integral.reconstruct(integrand=weight * integral.integrand())
                for weight, form in zip(weights, self._forms, strict=True)
                for integral in form.integrals()
            ]
        )

    @cached_property
    def _by_cell(self) -> tuple[Any, Array]:
        """Tested against constants on each cell, all the forms take one compile and one pass."""
        interval = self._residual.space.interval
        fields = [discontinuous(0)] * len(self.names)
        space = compat.function_space(interval.mesh, fields)
        tests = ufl.TestFunctions(space) if len(fields) > 1 else [ufl.TestFunction(space)]
        return compile_form(self.weighted(tests), interval.mesh), interval.dofs(space, fields)


class Distance:
    """∫ (u − f)² ds or ∫ (u′ − f)² ds over this rank, for u in a field and f at Gauss points."""

    def __init__(self, interval: Interval, field: Field) -> None:
        self._interval = interval
        self._fields = (field, at_points(gauss(field.degree + 2)))
        self._functions = u, f = [interval.function(one) for one in self._fields]
        self._order = order = dolfinx.fem.Constant(interval.mesh, 0.0)
        square = ((1 - order) * u + order * u.dx(0) - f) ** 2 * interval.dx(self._fields[1].rule)
        self._form = compile_form(square, interval.mesh)

    def __call__(self, u: Array, order: int, f: Array | float) -> float:
        self._order.value = order
        for function, field, values in zip(self._functions, self._fields, (u, f), strict=True):
            self._interval.assign(function, field, values)
        return float(dolfinx.fem.assemble_scalar(self._form))
