"""The force balance of the tail as a DOLFINx variational form.

In the place s and the phase θ, for the strain e and the tension T, and for all v:

    ∫ ∂θe v ds + κ(T, v) = −(L̇₀/2) v(0)
    κ(T, v) = K_ω [ ∫ (1/d) T′ v′ ds + ã/(2a₁) T(0) v(0) + (ã/a_c) T(1) v(1) ]

The form knows nothing of the law that ties e to T, nor of the time scheme.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..engine import compat as backend
from ..engine.backend import MPI, dolfinx, ufl
from ..model import Array
from .stretch import Rule, element, lagrange

HEAD, TIP = 1, 2


class Forms:
    """The compiled forms on a mesh of so many cells, which can be laid on any part of the tail.

    The geometry and the parameters are data, so that neither needs a new mesh or a new compile.
    Vectors and matrices come back in the order of the nodes from head to tip.
    """

    def __init__(self, cells: int, degree: int, mass: str) -> None:
        self._mesh = mesh = dolfinx.mesh.create_interval(MPI.COMM_SELF, cells, [0.0, float(cells)])
        self._vertex_numbers = np.rint(mesh.geometry.x[:, 0]).astype(int)
        order = np.argsort(
            self._vertex_numbers[backend.table(backend.geometry_dofmap(mesh), cells)[:, 0]]
        )
        rules = element(mass, degree)

        space = backend.function_space(mesh, "Lagrange", degree)
        trial, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        self._tension = dolfinx.fem.Function(space)
        self._weight = _PointValues(mesh, rules.mass, order)
        self._inverse_drag = _PointValues(mesh, rules.drag, order)
        self._constants = [dolfinx.fem.Constant(mesh, 0.0) for _ in range(4)]
        arm_rate, k_omega, head_ratio, cargo_ratio = self._constants
        inverse_drag = self._inverse_drag.function
        strain_rate = compliance = self._weight.function  # no form has both, so one buffer serves

        dx = backend.measure(mesh, rules.drag.points, rules.drag.weights)
        dx_mass = backend.measure(mesh, rules.mass.points, rules.mass.weights)
        ds = _ends(mesh, order)

        def kappa(tension: Any) -> Any:
            return (
                k_omega * inverse_drag * tension.dx(0) * v.dx(0) * dx
                + k_omega * head_ratio * tension * v * ds(HEAD)
                + k_omega * cargo_ratio * tension * v * ds(TIP)
            )

        balance = strain_rate * v * dx_mass + kappa(self._tension) + arm_rate / 2 * v * ds(HEAD)

        self._balance = backend.compile_form(balance)
        self._stiffness = backend.compile_form(kappa(trial))
        self._mass = backend.compile_form(compliance * trial * v * dx_mass)

        # A cell lists its two vertices first, and then its interior node.
        dofs = backend.table(space.dofmap.list, cells)[order]
        self._dofs = np.append(np.delete(dofs, 1, axis=1), dofs[-1, 1]).astype(int)
        self._degree, self._matrix = degree, dolfinx.fem.assemble_matrix(self._mass)

    def lay_on(
        self, vertices: Array, drag: Array, k_omega: float, head_ratio: float, cargo_ratio: float
    ) -> None:
        """Where an end of the mesh is no end of the tail, its ratio must be zero."""
        self._mesh.geometry.x[:, 0] = vertices[self._vertex_numbers]
        self._inverse_drag.set(1 / drag)
        values = (k_omega, head_ratio, cargo_ratio)
        for constant, value in zip(self._constants[1:], values, strict=True):
            constant.value = value

    def balance(self, tension: Array, strain_rate: Array, arm_rate: float) -> Array:
        """The left side less the right, for each basis function v."""
        self._tension.x.array[self._dofs] = tension
        self._weight.set(strain_rate)
        self._constants[0].value = arm_rate
        residual = np.zeros(len(self._dofs))
        dolfinx.fem.assemble_vector(residual, self._balance)
        return residual[self._dofs]

    def stiffness(self) -> Array:
        """The matrix of κ, as a band."""
        return self._band(self._stiffness)

    def mass(self, compliance: Array) -> Array:
        """The matrix of ∫ c T v ds under the mass rule, as a band, for c given at the points."""
        self._weight.set(compliance)
        return self._band(self._mass)

    def _band(self, form: Any) -> Array:
        """Assemble a matrix A, and return `band[i, degree + j − i] = A[i, j]`."""
        self._matrix.data[:] = 0
        dolfinx.fem.assemble_matrix(self._matrix, form)
        band = np.zeros((len(self._dofs), 2 * self._degree + 1))
        band.ravel()[self._slots] = self._matrix.data
        return band

    @cached_property
    def _slots(self) -> Array:
        """Where each entry of the CSR matrix goes in the band."""
        node = np.argsort(self._dofs)
        rows, columns = np.repeat(node, np.diff(self._matrix.indptr)), node[self._matrix.indices]
        return (2 * rows + 1) * self._degree + columns


class _PointValues:
    """A function, discontinuous between cells, that takes given values at a rule's points."""

    def __init__(self, mesh: Any, rule: Rule, cells: Array) -> None:
        count = len(rule.points)
        space = backend.function_space(mesh, "DG", count - 1)
        self.function = dolfinx.fem.Function(space)
        self._dofs = backend.table(space.dofmap.list, len(cells))[cells].T.astype(int, order="C")
        self._to_dofs = lagrange(rule.points, np.array([0.0, 1.0, 0.5][:count]))

    def set(self, values: Array) -> None:
        if values.size == 1:
            self.function.x.array[:] = values.item()
        else:
            self.function.x.array[self._dofs] = self._to_dofs @ values


def _ends(mesh: Any, cells: Array) -> Any:
    """The measure ds, with the two ends told apart."""
    vertices = backend.table(mesh.topology.connectivity(1, 0), len(cells))[cells]
    ends = sorted([(vertices[0, 0], HEAD), (vertices[-1, 1], TIP)])
    mesh.topology.create_connectivity(0, 1)
    tags = dolfinx.mesh.meshtags(mesh, 0, *np.array(ends, np.int32).T.copy())
    return ufl.Measure("ds", domain=mesh, subdomain_data=tags)
