"""Direct solves along the tail, in parallel by substructuring.

Ranks couple through one value at each cut. Each rank solves its own stretch with those values
held at zero, all ranks solve the small system for the cuts, and each adds its response to them.
That is one local solve and one small exchange, whereas PETSc's general parallel solvers are
slower than a single core on a one-dimensional mesh.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine import options
from ..engine.backend import PETSc
from ..errors import OptionError, SolveError, SwimmerError
from ..model import Array
from ..parallel import Comm

_ROWS_AT_ONCE = 50_000


def petsc_matrix(band: Array, matrix: Any = None) -> Any:
    """A band of shape (rows, diagonals) as a sequential matrix, or written into `matrix`.

    A complex entry a + ib becomes the real block [[a, −b], [b, a]], which acts on the way NumPy
    stores complex numbers. PETSc pivots within a block, so that a real build solves it stably.
    """
    (size, width), blocked = band.shape, np.iscomplexobj(band)
    if matrix is None:
        matrix, nonzeros = PETSc.Mat(), min(width, size)
        if blocked:
            matrix.createBAIJ(2 * size, 2, nnz=nonzeros, comm=PETSc.COMM_SELF)
        else:
            matrix.createAIJ(size, nnz=nonzeros, comm=PETSc.COMM_SELF)
    insert = matrix.setValuesBlockedIJV if blocked else matrix.setValuesIJV
    for first in range(0, size, _ROWS_AT_ONCE):
        values = band[first : first + _ROWS_AT_ONCE]
        rows = np.arange(first, first + len(values), dtype=PETSc.IntType)
        columns = np.add.outer(np.arange(width, dtype=PETSc.IntType) - width // 2, rows).T.copy()
        columns[columns >= size] = -1  # PETSc skips negative indices
        if blocked:
            values = np.stack([values.real, -values.imag, values.imag, values.real], axis=-1)
        starts = width * np.arange(len(rows) + 1, dtype=PETSc.IntType)
        insert(starts, columns.ravel(), values.ravel(), rowmap=rows)
    matrix.assemble()
    return matrix


def petsc_vector(values: Array) -> Any:
    """A sequential vector that shares its memory with `values`."""
    return PETSc.Vec().createWithArray(values.reshape(-1).view(float), comm=PETSc.COMM_SELF)


class BandedSolver:
    """Solves a batch of symmetric banded systems, real or complex, with arrays (batch, node).

    At a cut, matrices and right sides hold this rank's part of the row, and solutions hold the
    whole value. The local solve takes the user's `-ksp_` and `-pc_` options.
    """

    def __init__(self, comm: Comm, free_tip: bool) -> None:
        self._comm = comm
        self._cuts = [end for end, cut in ((0, not comm.first), (-1, not comm.last)) if cut]
        self._held = [*self._cuts, -1] if free_tip else self._cuts
        self.right: Array = np.empty(0)
        self.solution: Array = np.empty(0)
        self._matrix: Any = None
        self._ksp: Any = None
        self._customised = bool(options.given("ksp_", "pc_"))
        self._failure: SwimmerError | None = None

    def factor(self, bands: Array) -> None:
        """Take new matrices, of the shape (batch, node, diagonal). They are overwritten."""
        if self.right.shape != bands.shape[:2] or self.right.dtype != bands.dtype:
            self._allocate(bands)
        p = bands.shape[2] // 2
        # The first and last rows. By symmetry they are the first and last columns too.
        self._edges = {0: bands[:, 0, p:].copy(), -1: bands[:, -1, : p + 1].copy()}
        for end in self._held:
            inwards = np.arange(1, p + 1) * (1 if end == 0 else -1)
            bands[:, end + inwards, p - inwards] = 0
            bands[:, end] = np.arange(2 * p + 1) == p
        self._matrix = petsc_matrix(bands.reshape(-1, 2 * p + 1), self._matrix)
        self._ksp.setOperators(self._matrix)
        if self._comm.size > 1:
            self._factor_cuts()

    def solve(self, right: Array) -> Array:
        self.right[:] = right
        self.solve_in_place()
        return self.solution.copy()

    def solve_in_place(self) -> None:
        """Fill `solution` from `right`, which is overwritten."""
        unbalanced = self.right[:, [0, -1]] if self._cuts else None
        self._solve_locally()
        if self._customised:  # the user's solver may fail on some ranks only
            self._comm.raise_any(self._failure)
        if unbalanced is None:
            return
        unbalanced -= self._reactions(self.solution)
        ranks = self._comm.stack(unbalanced)
        at_cuts = np.einsum("bij,jb->ib", self._from_cuts, ranks[:-1, :, 1] + ranks[1:, :, 0])
        for values, response in zip(at_cuts, self._responses, strict=True):
            if len(values) == 1 and not np.iscomplexobj(values):
                self.solution_vector.axpy(values[0], response[1])  # no temporary array
            else:
                self.solution += values[:, None] * response[0]

    def _allocate(self, bands: Array) -> None:
        self.right, self.solution = np.zeros((2, *bands.shape[:2]), bands.dtype)
        self.right_vector, self.solution_vector = map(petsc_vector, (self.right, self.solution))
        self._matrix = None
        self._ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        self._ksp.setType("preonly")
        self._ksp.setTolerances(rtol=1e-13)  # for the iterative solvers that a user may ask for
        pc = self._ksp.getPC()
        pc.setType("lu" if np.iscomplexobj(bands) else "cholesky")
        pc.setFactorOrdering("natural")
        pc.setFactorPivot(zeropivot=1e-300)
        options.apply(self._ksp)
        if self._ksp.getType() == "preonly" and pc.getType() not in ("lu", "cholesky"):
            self._ksp.setType("gmres")  # one sweep of an inexact preconditioner is no solve

    def _solve_locally(self) -> None:
        for end in self._held:
            self.right[:, end] = 0
        if self._customised:
            self._solve_as_asked()
        else:
            self._ksp.solve(self.right_vector, self.solution_vector)
        if self._failure or self._ksp.getConvergedReason() < 0:
            self.solution[:] = np.nan  # a singular matrix is for the caller to report

    def _solve_as_asked(self) -> None:
        """A failure is kept until all ranks can hear of it."""
        try:
            with options.blamed():
                self._ksp.solve(self.right_vector, self.solution_vector)
        except OptionError as error:
            self._failure = error
            return
        if (reason := self._ksp.getConvergedReason()) < 0 and self._ksp.getType() != "preonly":
            self._failure = SolveError(
                f"PETSc's linear solver did not converge (KSP reason {reason}). "
                "Without -ksp_ and -pc_ options the solve is direct."
            )

    def _reactions(self, values: Array) -> Array:
        """The first and the last row of each matrix, times `values`."""
        count = self._edges[0].shape[1]
        first, last = self._edges[0] * values[:, :count], self._edges[-1] * values[:, -count:]
        return np.add.reduce((first, last), axis=2).T

    def _factor_cuts(self) -> None:
        """The response to a unit value at each cut, and the Schur complement on the cuts."""
        comm, (batch, count) = self._comm, self._edges[0].shape
        local = np.zeros((batch, 2, 2), self.right.dtype)
        self._responses = []
        for end in self._cuts:
            self.right[:] = 0
            self.right[:, slice(count) if end == 0 else slice(-count, None)] = -self._edges[end]
            self._solve_locally()
            response = self.solution.copy()
            response[:, end] = 1
            response[np.abs(response) < 1e-100] = 0  # subnormal numbers are slow
            local[:, :, end] = self._reactions(response)
            self._responses.append((response, petsc_vector(response)))

        schur = np.zeros((batch, comm.size + 1, comm.size + 1), local.dtype)
        for rank, block in enumerate(comm.stack(local)):
            schur[:, rank : rank + 2, rank : rank + 2] += block
        mine = [comm.rank - 1 if end == 0 else comm.rank for end in self._cuts]
        self._from_cuts = inverse(schur[:, 1:-1, 1:-1])[:, mine]


def inverse(matrices: Array) -> Array:
    """The inverses over the last two axes, with NaN for any that is singular."""
    with np.errstate(all="ignore"):
        if matrices.shape[-1] == 1:
            return np.where(matrices != 0, 1 / matrices, np.nan)
        try:
            return np.linalg.inv(matrices)
        except np.linalg.LinAlgError:
            return np.full_like(matrices, np.nan)
