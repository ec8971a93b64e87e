"""Connects a residual and its linearisation to PETSc's SNES."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..fem.backend import PETSc
from ..model import Array
from ..parallel import Team

Map = Callable[[Array], Array]


class Shell:
    """The Jacobian as PETSc sees it: a product, and a preconditioner that is often exact.

    A vector is every rank's array end to end, so the tension at a cut is in it twice.
    """

    product: Map
    inverse: Map

    def __init__(self, team: Team, shape: tuple[int, int]) -> None:
        self._shape, size = shape, (shape[0] * shape[1], PETSc.DECIDE)
        self.comm = team.comm or PETSc.COMM_SELF
        self.matrix = PETSc.Mat().createPython((size, size), self, comm=self.comm)
        self.matrix.setUp()
        self.state, self.residual = self.matrix.createVecs()

    def configure(self, snes: Any, linear: bool, exact: bool, step: float = 1e-8) -> None:
        snes.setType("ksponly" if linear else "newtonls")
        # The rows of the residual have unlike scales, so the size of the step decides.
        snes.setTolerances(rtol=1e-14, atol=1e-100, stol=step, max_it=60)
        ksp = snes.getKSP()
        ksp.setOptionsPrefix("newton_")  # plain -ksp_ options go to the solve for the tension
        ksp.setType("preonly" if exact else "gmres")
        if not exact:
            ksp.setGMRESRestart(60)
            ksp.setTolerances(rtol=1e-4, max_it=240)
            snes.setMaxKSPFailures(1000)  # an unfinished solve is still a step downhill
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(self)

    def read(self, vector: Any) -> Array:
        return np.array(vector.array_r).reshape(self._shape)

    def mult(self, _matrix: Any, source: Any, target: Any) -> None:
        target.array[:] = self.product(self.read(source)).ravel()

    def apply(self, _pc: Any, source: Any, target: Any) -> None:
        target.array[:] = self.inverse(self.read(source)).ravel()

    def close(self, solver: Any) -> None:
        """PETSc and Python hold each other here, so neither would ever free the other."""
        for petsc_object in (solver, self.matrix, self.state, self.residual):
            petsc_object.destroy()
