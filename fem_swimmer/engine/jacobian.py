"""The derivative of a residual, as one small matrix for each cell, and solves with it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from .banded import BandedSolver
from .space import Space

_LEAST_PIVOT = 1e-7  # of a local field, against its coupling: about √ε, to lose half the digits


@dataclass(frozen=True)
class Jacobian:
    """∂F/∂u and ∂F/∂u̇, with the axes (instant, row, column, cell). One instant may serve all."""

    space: Space
    by_state: Array
    by_rate: Array

    def __call__(self, change: Array, rate: Array) -> Array:
        """The change of F with the state and its rate."""
        space = self.space
        cells = _times(self.by_state, space.to_cells(change))
        cells += _times(self.by_rate, space.to_cells(rate))
        result = space.from_cells(cells, add=True)
        space.sum_at_cuts(result)
        return result

    def transposed(self) -> Jacobian:
        return replace(
            self, by_state=self.by_state.swapaxes(1, 2), by_rate=self.by_rate.swapaxes(1, 2)
        )

    def shifted(self, shifts: Array) -> Array:
        """The mean over the instants of ∂F/∂u + a ∂F/∂u̇, for each shift a."""
        result = np.multiply.outer(shifts, _mean_over_instants(self.by_rate))
        result += _mean_over_instants(self.by_state)
        return result

    def dense(self) -> tuple[Array, Array]:
        """Both parts as full matrices for each instant, for a small problem on one rank."""
        size = self.space.size
        slots = self.space.to_cells(np.arange(self.space.size))
        flat = (size * slots[:, None] + slots).ravel()

        def assembled(instants: Array) -> Array:
            sums = [np.bincount(flat, cells.ravel(), size**2) for cells in instants]
            return np.reshape(sums, (-1, size, size))

        return assembled(self.by_state), assembled(self.by_rate)


class Factors:
    """Solves with a batch of matrices, real or complex, given by cell.

    The local fields are eliminated in each cell. For the paper's tail with any law, what remains is
    the paper's own problem for the tension.
    """

    def __init__(self, space: Space, exact: bool = True) -> None:
        """Unless they must be `exact`, the pivots of a law with next to no stiffness are raised."""
        self._space = space
        self.band = BandedSolver(space)
        self._exact = exact
        self._first = next(iter(space.rows.values()))  # sets the scale: other fields have any size

    def factor(self, matrices: Array) -> Factors:
        """`matrices` is overwritten."""
        kept = self._space.vertex + self._space.block
        if self._space.size > self._space.band:
            if not self._exact:
                least = _LEAST_PIVOT * np.abs(matrices[:, kept:, self._first]).max(axis=2)
                diagonal = np.einsum("biic->bic", matrices[:, kept:, kept:])
                np.copyto(diagonal, least, where=np.abs(diagonal) < least)
            self._inverse = _invert(matrices[:, kept:, kept:])
            self._down = matrices[:, :kept, kept:]
            self._up = np.einsum("bijc,bjkc->bikc", self._inverse, matrices[:, kept:, :kept])
            matrices[:, :kept, :kept] -= np.einsum("bijc,bjkc->bikc", self._down, self._up)
        self.band.factor(matrices[:, :kept, :kept])
        return self

    def __call__(self, right: Array) -> Array:
        space, band = self._space, self.band
        band.right[:] = right[:, : space.band]
        if space.size == space.band:
            return band.solve().copy()
        local = _times(self._inverse, right[:, space.band :].reshape(len(right), -1, space.cells))
        band.right -= space.from_cells(_times(self._down, local), add=True)
        solution = band.solve()
        local -= _times(self._up, space.to_cells(solution))
        return np.concatenate([solution, local.reshape(len(right), -1)], axis=1)

    def elimination(self) -> tuple[Any, Any]:
        """The work around the banded solve as two sparse matrices, for the first of the batch.

        The first takes a right side to that of the band, followed by a part of the local fields.
        The second takes the band's solution to the rest of them.
        """
        from scipy.sparse import identity

        space, kept = self._space, self._down.shape[1]
        slots = space.to_cells(np.arange(space.size))
        band, local = slots[:kept], slots[kept:]
        inverse = sparse_matrix(self._inverse[0], local, local, space.size)
        down = sparse_matrix(self._down[0], band, local, space.size)
        keep = identity(space.size, format="csr").multiply(np.arange(space.size) < space.band)
        up = sparse_matrix(-self._up[0], local, band, space.size)
        return keep + inverse - down @ inverse, up[space.band :, : space.band]


def sparse_matrix(matrices: Array, rows: Array, columns: Array, size: int) -> Any:
    """The sum of the cells' matrices in CSR form, without its zeros."""
    from scipy.sparse import csr_matrix

    kept = matrices != 0
    where = (np.broadcast_to(at, kept.shape)[kept] for at in (rows[:, None], columns))
    return csr_matrix((matrices[kept], tuple(where)), (size, size))


def _mean_over_instants(matrices: Array) -> Array:
    return np.asarray(matrices[0] if len(matrices) == 1 else matrices.mean(axis=0))  # with no copy


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ijc,...jc->...ic", matrices, vectors)


def _invert(blocks: Array) -> Array:
    diagonal = np.einsum("biic->bic", blocks)
    if np.count_nonzero(blocks) == np.count_nonzero(diagonal) == diagonal.size:
        return np.eye(blocks.shape[1])[:, :, None] / diagonal[:, None]
    try:
        inverse = np.linalg.inv(np.moveaxis(blocks, 3, 1))
    except np.linalg.LinAlgError:
        return np.full_like(blocks, np.nan)
    return np.ascontiguousarray(np.moveaxis(inverse, 1, 3))
