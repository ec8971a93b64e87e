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

from ..model import Array
from . import backend
from .backend import dolfinx, ufl
from .stretch import Rule, Stretch, lagrange

HEAD, TIP = 1, 2


class Forms:
    """The compiled forms on one stretch. Parameters are constants, so none needs a new compile.

    Each rank has a mesh of its own stretch alone. What it assembles at a cut is its own part of
    that node's row, which is what the substructured solver wants.
    """

    def __init__(self, stretch: Stretch) -> None:
        self.stretch = stretch
        element = stretch.element
        mesh = backend.interval_mesh(stretch.vertices)
        cell_vertices = backend.table(mesh.topology.connectivity(1, 0), stretch.cells)
        heads = mesh.geometry.x[backend.table(mesh.geometry.dofmap, stretch.cells)[:, 0], 0]
        cells = np.argsort(heads, kind="stable")  # DOLFINx's cells, from head to tip

        space = backend.function_space(mesh, "Lagrange", stretch.degree)
        trial, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        self._tension = dolfinx.fem.Function(space)
        self._weight = _PointValues(mesh, element.mass, cells)
        self._inverse_drag = _PointValues(mesh, element.drag, cells)
        self._constants = [dolfinx.fem.Constant(mesh, 0.0) for _ in range(4)]
        arm_rate, k_omega, head_ratio, cargo_ratio = self._constants
        inverse_drag = self._inverse_drag.function
        strain_rate = compliance = self._weight.function

        dx = backend.measure(mesh, element.drag.points, element.drag.weights)
        dx_mass = backend.measure(mesh, element.mass.points, element.mass.weights)
        ds = _ends(mesh, stretch, cell_vertices[cells[0], 0], cell_vertices[cells[-1], 1])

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
        dofs = backend.table(space.dofmap.list, stretch.cells)[cells]
        self._dofs = np.append(np.delete(dofs, 1, axis=1), dofs[-1, 1])
        self._matrix: Any = None

    def configure(self, k_omega: float, head_ratio: float, cargo_ratio: float, drag: Array) -> None:
        values = (k_omega, head_ratio, cargo_ratio)
        for constant, value in zip(self._constants[1:], values, strict=True):
            constant.value = value
        self._inverse_drag.set(1 / drag)

    def balance(self, tension: Array, strain_rate: Array, arm_rate: float) -> Array:
        """The left side less the right, for each basis function v."""
        self._tension.x.array[self._dofs] = tension
        self._weight.set(strain_rate)
        self._constants[0].value = arm_rate
        residual = np.zeros(self.stretch.size)
        dolfinx.fem.assemble_vector(residual, self._balance)
        return residual[self._dofs]

    def stiffness(self) -> Array:
        """The matrix of κ, as a band."""
        return self._band(self._stiffness)

    def mass(self, compliance: Array) -> Array:
        """The matrix of ∫ c T v ds under the mass rule, as a band, for c given at the points."""
        if compliance.size == 1:
            return compliance.item() * self._unit_mass
        if np.iscomplexobj(compliance):
            return self.mass(compliance.real) + 1j * self.mass(compliance.imag)
        self._weight.set(compliance)
        return self._band(self._mass)

    @cached_property
    def _unit_mass(self) -> Array:
        self._weight.set(np.ones(1))
        return self._band(self._mass)

    def _band(self, form: Any) -> Array:
        """Assemble a matrix A, and return `band[i, degree + j − i] = A[i, j]`."""
        if self._matrix is None:
            self._matrix = dolfinx.fem.assemble_matrix(form)
        else:
            self._matrix.data[:] = 0
            dolfinx.fem.assemble_matrix(self._matrix, form)
        band = np.zeros((self.stretch.size, 2 * self.stretch.degree + 1))
        band.ravel()[self._slots] = self._matrix.data
        return band

    @cached_property
    def _slots(self) -> Array:
        """Where each entry of the CSR matrix goes in the band."""
        node = np.empty(self.stretch.size, np.int32)
        node[self._dofs] = np.arange(self.stretch.size)
        rows, columns = np.repeat(node, np.diff(self._matrix.indptr)), node[self._matrix.indices]
        return (2 * rows + 1) * self.stretch.degree + columns


class _PointValues:
    """A function, discontinuous between cells, that takes given values at a rule's points."""

    def __init__(self, mesh: Any, rule: Rule, cells: Array) -> None:
        count = len(rule.points)
        space = backend.function_space(mesh, "DG", count - 1)
        self.function = dolfinx.fem.Function(space)
        self._dofs = backend.table(space.dofmap.list, len(cells))[cells].T.copy()
        self._to_dofs = lagrange(rule.points, np.array([0.0, 1.0, 0.5][:count]))

    def set(self, values: Array) -> None:
        if values.size == 1:
            self.function.x.array[:] = values.item()
        else:
            self.function.x.array[self._dofs] = self._to_dofs @ values


def _ends(mesh: Any, stretch: Stretch, first_vertex: int, last_vertex: int) -> Any:
    """The measure ds on the tail's own ends. Untagged, it would count the cuts between ranks."""
    team = stretch.team
    ends = {first_vertex: HEAD if team.first else 0, last_vertex: TIP if team.last else 0}
    vertices, tags = np.array(sorted(ends.items()), np.int32).T.copy()
    mesh.topology.create_connectivity(0, 1)
    marks = dolfinx.mesh.meshtags(mesh, 0, vertices, tags)
    return ufl.Measure("ds", domain=mesh, subdomain_data=marks)
