"""Direct solves with a block tridiagonal matrix, in parallel by substructuring.

Each rank solves on its own cells, with the value at its first vertex given and its last vertex
on a weak spring. A small system then finds the values and the loads at the cuts, and each rank adds
its response to them. That is one local solve and one small exchange, whereas PETSc's general
parallel solvers are slower than a single core on a one-dimensional mesh. Holding both ends of a
part would not do: a straight, inextensible rod then has no definite tension.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import OptionError, SolveError, SwimmerError
from ..runtime import options
from ..runtime.backend import PETSc
from .space import Space

_ROWS_AT_ONCE = 50_000  # bounds the memory of the copies that filling the matrix takes
_ITERATIVE_TOLERANCE = 1e-13  # so that a solver which the user asks for can stand in for LU
_ZERO_PIVOT = 1e-300  # rows have unlike scales, so only an underflow shows a singular matrix
_NEGLIGIBLE = 1e-100  # in a response to a unit load. Its products could be subnormal, and slow


def petsc_vector(values: Array) -> Any:
    """A sequential vector that shares its memory with `values`."""
    return PETSc.Vec().createWithArray(values.reshape(-1).view(float), comm=PETSc.COMM_SELF)


class BandedSolver:
    """Solves a batch of systems, real or complex. The local solve takes `-ksp_` and `-pc_` options.

    At a cut, matrices and right sides hold this rank's part of the row.
    """

    def __init__(self, space: Space) -> None:
        self._comm = space.comm
        self._k = space.vertex
        self._block = space.block
        self._customised = bool(options.given("ksp_", "pc_"))
        self._matrix: Any = None
        self._spring = np.zeros(0)
        self._failure: SwimmerError | None = None

    def factor(self, cells: Array) -> None:
        """Take the cells' matrices, as (batch, row, column, cell). They are overwritten."""
        k = self._k
        if self._matrix is None:
            self._allocate(len(cells), cells.shape[-1] + 1, cells.dtype)
        if not self._comm.first:
            self._edge = cells[:, :k, :, 0].copy()
            self._column = cells[:, k:, :k, 0].copy()
            cells[:, :k, :, 0] = cells[:, :, :k, 0] = 0
            cells[:, :k, :k, 0] = np.eye(k)
        if not self._comm.last:  # without it, a field that only the tip anchors would float here
            self._spring = np.abs(cells[:, -k:, -k:, -1].diagonal(0, 1, 2)) / cells.shape[-1]
            cells[:, -k:, -k:, -1] += self._spring[:, None] * np.eye(k)
        sound = self._comm.size > 1 and np.isfinite(cells).all()
        self._fill(np.moveaxis(cells, 3, 1))
        self._ksp.setOperators(self._matrix)
        if self._comm.size > 1:
            self._factor_cuts()
            lost = not (self._customised or np.isfinite(self._to_cuts).all())
            if lost and not self._comm.any(not sound):
                raise SolveError(
                    "the equations are singular on one rank's part of the tail. Use one rank, or "
                    "give each field of tail.law a time derivative, a decay or some diffusion."
                )

    def solve(self) -> Array:
        """The solution for `right`, which is overwritten. It lasts until the next solve."""
        comm, k, solution = self._comm, self._k, self._solution
        if comm.size == 1:
            self._solve_locally()
        else:
            load = self.right[:, :k].copy()
            if not comm.first:
                self.right[:, :k] = 0
            self._solve_locally()
            ends = self._ends(solution)
            ends[:, :k] += load
            ends = comm.stack(ends).swapaxes(0, 1).reshape(len(ends), -1, 1)
            cuts = (self._to_cuts @ ends).reshape(len(ends), comm.size, 2 * k)
            for i, response, vector in self._responses:
                if len(cuts) == 1 and cuts.dtype == float:
                    self._vectors[1].axpy(cuts[0, comm.rank, i], vector)  # no temporary array
                else:
                    solution += cuts[:, comm.rank, i, None] * response
            if not comm.last:  # so that both ranks hold the same bits
                solution[:, -k:] = cuts[:, comm.rank + 1, :k]
        if self._customised:  # the user's solver may fail on some ranks only
            comm.raise_any(self._failure)
        return solution

    def _allocate(self, batch: int, rows: int, kind: Any) -> None:
        """The first vertex is padded to a whole block. PETSc pivots within a block."""
        padded = np.zeros((2, batch, rows * self._block), kind)
        self._vectors = [petsc_vector(part) for part in padded]
        self.right, self._solution = padded[:, :, self._block - self._k :]
        size = self._vectors[0].size
        width = self._block * (2 if np.iscomplexobj(padded) else 1)
        matrix, nonzeros = PETSc.Mat(), min(3, rows)
        if width == 1:
            self._matrix = matrix.createAIJ(size, nnz=nonzeros, comm=PETSc.COMM_SELF)
        else:
            self._matrix = matrix.createBAIJ(size, width, nnz=nonzeros, comm=PETSc.COMM_SELF)
        self._ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        self._ksp.setType("preonly")
        self._ksp.setTolerances(rtol=_ITERATIVE_TOLERANCE)
        pc = self._ksp.getPC()
        pc.setType("lu")
        pc.setFactorOrdering("natural")
        pc.setFactorPivot(zeropivot=_ZERO_PIVOT)
        if self._customised:
            options.apply(self._ksp)
            # One sweep of an inexact preconditioner is no solve, and Cholesky's may be inexact.
            if self._ksp.getType() == "preonly" and pc.getType() != "lu":
                self._ksp.setType("gmres")

    def _fill(self, cells: Array) -> None:
        """A complex entry a + ib becomes [[a, −b], [b, a]], which suits how NumPy stores them."""
        batch, count = cells.shape[:2]
        k = self._k
        b = self._block
        blocks = np.zeros((batch, count + 1, 3, b, b), cells.dtype)
        blocks[:, 0, 1, : b - k, : b - k] = np.eye(b - k)
        blocks[:, 1:, 1] = cells[..., k:, k:]
        blocks[:, :-1, 1, -k:, -k:] += cells[..., :k, :k]
        blocks[:, 1:, 0, :, -k:] = cells[..., k:, :k]
        blocks[:, :-1, 2, -k:] = cells[..., :k, k:]
        blocks = blocks.reshape(-1, 3, b, b)
        for first in range(0, len(blocks), _ROWS_AT_ONCE):
            values = blocks[first : first + _ROWS_AT_ONCE]
            rows = np.arange(first, first + len(values), dtype=PETSc.IntType)
            columns = np.column_stack([rows - 1, rows, rows + 1])
            # PETSc skips negative indices, which keeps the systems of a batch apart.
            columns[-first % (count + 1) :: count + 1, 0] = -1
            columns[(count - first) % (count + 1) :: count + 1, 2] = -1
            if values.dtype == complex:
                values = np.stack([values.conj().view(float), (1j * values.conj()).view(float)], 3)
            starts = 3 * np.arange(len(rows) + 1, dtype=PETSc.IntType)
            self._matrix.setValuesBlockedIJV(starts, columns.ravel(), values.ravel(), rowmap=rows)
        self._matrix.assemble()

    def _solve_locally(self) -> None:
        if self._customised:
            self._solve_as_asked()
        else:
            self._ksp.solve(*self._vectors)
        if self._failure or self._ksp.getConvergedReason() < 0:
            self._solution[:] = np.nan  # a singular matrix is for the caller to report

    def _solve_as_asked(self) -> None:
        """A failure is kept until all ranks can hear of it."""
        try:
            with options.blamed():
                self._ksp.solve(*self._vectors)
        except OptionError as error:
            self._failure = error
            return
        failed = self._ksp.getConvergedReason() < 0 and self._ksp.getType() != "preonly"
        if failed and np.isfinite(self.right).all():
            self._failure = SolveError(
                "PETSc's linear solver did not converge (KSP reason "
                f"{self._ksp.getConvergedReason()}). Without -ksp_ and -pc_ options the solve is "
                "direct."
            )

    def _ends(self, solution: Array) -> Array:
        """What the neighbours need: the reaction at the first vertex, and the value at the last."""
        ends = np.zeros((len(solution), 2 * self._k), solution.dtype)
        ends[:, self._k :] = solution[:, -self._k :]
        if not self._comm.first:
            ends[:, : self._k] = -(self._edge @ solution[:, : self._edge.shape[2], None])[..., 0]
        return ends

    def _factor_cuts(self) -> None:
        """Find the response to each unit value at the first vertex, and unit load at the last."""
        comm = self._comm
        k = self._k
        batch = len(self.right)
        transfer = np.zeros((batch, 2 * k, 2 * k), self.right.dtype)
        self._responses = []
        for i in range(k * comm.first, k if comm.last else 2 * k):
            self.right[:] = 0
            self.right[:, i if i < k else i - 2 * k] = 1
            if i < k:
                self.right[:, k : k + self._block] = -self._column[:, :, i]
            self._solve_locally()
            whole = self._vectors[1].array_r.copy()
            whole[np.abs(whole) < _NEGLIGIBLE] = 0
            response = whole.view(self.right.dtype).reshape(batch, -1)[:, self._block - k :]
            transfer[:, :, i] = self._ends(response)
            self._responses.append((i, response, petsc_vector(whole)))

        # A rank's value is the last of the rank before, and its load is the reaction of the next,
        # with what makes up for the spring.
        size = 2 * k * comm.size
        handover = np.kron(np.eye(comm.size, k=-1), np.eye(2 * k, k=k))
        handover = np.repeat((handover + handover.T)[None], batch, axis=0)
        for rank, spring in enumerate(comm.gather(self._spring)[:-1]):
            ends = 2 * k * rank + k + np.arange(k)
            handover[:, ends, ends] = spring
        loop = np.zeros((batch, size, size), transfer.dtype)
        for rank, block in enumerate(comm.stack(transfer)):
            mine = slice(2 * k * rank, 2 * k * (rank + 1))
            loop[:, mine, mine] = block
        try:
            self._to_cuts = np.linalg.inv(np.eye(size) - handover @ loop) @ handover
        except np.linalg.LinAlgError:
            self._to_cuts = np.full_like(loop, np.nan)
