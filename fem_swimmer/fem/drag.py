"""The paper's fluid: each piece of the tail feels its own drag and nothing else."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache

import numpy as np

from ..model import Array
from ..model.problem import Problem
from .forms import Forms
from .motion import Observer
from .states import States
from .stretch import Stretch

Tangent = Callable[[Array, Array, Array], Array]
"""Takes changes of the tension, the strain and the strain rate to the change of the balance."""


# DOLFINx takes a time quadratic in the number of cells to make an interval mesh, and about 300
# bytes for each cell. So a long stretch is assembled by moving one shorter mesh along it.
_MESH_CELLS = 16_384
_forms = lru_cache(maxsize=12)(Forms)


class LocalDrag:
    """The force balance of one problem, on one stretch. Arrays have one row for each instant.

    What it assembles at a cut is this rank's part of that node's row.
    """

    def __init__(self, problem: Problem, stretch: Stretch) -> None:
        self.problem, self.stretch = problem, stretch
        self.drag = stretch.sample(problem.drag, stretch.element.drag)
        self.cargo_ratio = problem.cargo_ratio

    @property
    def free_tip(self) -> bool:
        """Whether this stretch ends in a tip without cargo, where the tension is zero."""
        return self.stretch.comm.last and not self.cargo_ratio

    def balance(self, tension: Array, strain_rate: Array, arm_rate: Array) -> Array:
        """The variational form, which is linear and so takes complex amplitudes too."""
        result = np.zeros_like(tension)
        parts = (np.real, np.imag) if np.iscomplexobj(tension) else (np.real,)
        for forms, cells, nodes in self._meshes():
            driven = self.stretch.comm.first and cells.start == 0
            for part, i in itertools.product(parts, range(len(tension))):
                part(result)[i, nodes] += forms.balance(
                    part(tension)[i, nodes],
                    part(strain_rate)[i, :, cells],
                    part(arm_rate)[i] if driven else 0.0,
                )
        return result

    def residual(self, phase: Array, tension: Array, strain: Array, strain_rate: Array) -> Array:
        return self.balance(tension, strain_rate, self.problem.stroke.rate(phase))

    def tangent(self, phase: Array, tension: Array, strain: Array) -> Tangent:
        return lambda tension, _, strain_rate: self.balance(tension, strain_rate, 0 * phase)

    @cached_property
    def stiffness(self) -> Array:
        """The matrix of κ, as a band."""
        return self._band(lambda forms, cells: forms.stiffness())

    def mass(self, compliance: Array) -> Array:
        """The matrix of ∫ c T v ds, as a band, for c given at the points."""
        if compliance.size == 1:
            return compliance.item() * self._unit_mass
        if np.iscomplexobj(compliance):
            return self.mass(compliance.real) + 1j * self.mass(compliance.imag)
        return self._band(lambda forms, cells: forms.mass(compliance[:, cells]))

    @cached_property
    def observer(self) -> Observer:
        return Observer(self.problem, self.stretch)

    def check(self, states: States) -> None:
        """Raise if the fluid model cannot describe these states. Local drag always can."""

    @cached_property
    def _unit_mass(self) -> Array:
        return self._band(lambda forms, cells: forms.mass(np.ones(1)))

    def _band(self, assemble: Callable[[Forms, slice], Array]) -> Array:
        band = np.zeros((self.stretch.size, 2 * self.stretch.degree + 1))
        for forms, cells, nodes in self._meshes():
            band[nodes] += assemble(forms, cells)
        return band

    def _meshes(self) -> Iterator[tuple[Forms, slice, slice]]:
        """The forms laid on each part of the stretch in turn, with that part's cells and nodes."""
        problem, stretch, p = self.problem, self.stretch, self.stretch.degree
        for first in range(0, stretch.cells, _MESH_CELLS):
            end = min(first + _MESH_CELLS, stretch.cells)
            forms = _forms(end - first, p, stretch.mass)
            forms.lay_on(
                stretch.vertices[first : end + 1],
                self.drag if self.drag.size == 1 else self.drag[:, first:end],
                problem.k_omega,
                problem.head_ratio if stretch.comm.first and first == 0 else 0.0,
                self.cargo_ratio if stretch.comm.last and end == stretch.cells else 0.0,
            )
            yield forms, slice(first, end), slice(p * first, p * end + 1)
