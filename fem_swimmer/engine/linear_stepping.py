"""The steps of TS for a linear residual, with its matrices assembled once."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..runtime.backend import PETSc
from .banded import petsc_vector
from .jacobian import Factors, sparse_matrix
from .layout import States
from .residual import Residual

_FEW_ROWS = 100  # with loads. For more, a slice over them all is quicker than their indices


class LinearStepper:
    """Crank–Nicolson or backward Euler for A u + B u̇ + f(θ) = 0, on PETSc's Mat and KSP.

    It does without the Python callbacks of TS, which cost more than the solve.
    """

    memory = 1

    def __init__(self, residual: Residual, scheme: str) -> None:
        self._residual, self.scheme, self._step = residual, scheme, 0.0

    def advance(self, past: States, step: float, count: int) -> Iterator[States]:
        """Blocks of the states after each of `count` steps. A block lasts until the next one."""
        if step != self._step:
            self._prepare(step)
        space = self._residual.space
        band = self._factors.band
        rows = self._rows
        block = np.empty((space.rows_at_once, space.size))
        work = np.empty(space.size)
        block[-1] = past.values[-1]
        states = [petsc_vector(row) for row in block]
        local = petsc_vector(work[space.band :])
        parts = [(petsc_vector(x[: space.band]), petsc_vector(x[space.band :])) for x in block]
        whole = petsc_vector(work)
        for done in range(0, count, len(block)):
            phase = past.phase[-1] + step * np.arange(done + 1, min(done + len(block), count) + 1)
            turns = np.exp(-1j * np.outer(phase, self._harmonics)).view(float)
            for i, load in enumerate(turns @ self._loads):
                self._history.mult(states[i - 1], whole)
                work[rows] -= load
                band.right[0] = work[: space.band]
                block[i, : space.band] = band.solve()[0]
                if self._up is not None:
                    self._up.multAdd(parts[i][0], local, parts[i][1])
            yield States(phase, block[: len(phase)])

    def _prepare(self, step: float) -> None:
        from scipy.sparse import csr_matrix

        residual = self._residual
        space = residual.space
        self._step = step
        jacobian = residual.at_rest()
        shift = (2 if self.scheme == "cn" else 1) / step
        # Crank–Nicolson adds the old state's F. In a row without rates that is zero already.
        evolves = space.from_cells(np.abs(jacobian.by_rate[0]).sum(axis=1), add=True)
        evolves[: space.band] = 1
        explicit = (evolves > 0) * float(self.scheme == "cn")
        slots = space.to_cells(np.arange(space.size, dtype=np.int32))
        cells = shift * jacobian.by_rate[0] - explicit[slots][:, None] * jacobian.by_state[0]
        history = sparse_matrix(cells, slots, slots, space.size)
        cells = jacobian.shifted(np.array([shift]))
        del jacobian, slots, evolves  # on a fine mesh, this is where memory peaks
        self._factors = Factors(space).factor(cells)

        support, forcing = residual.forcing
        self._harmonics = np.arange(len(forcing))
        forcing = forcing * (1 + np.outer(np.exp(-1j * step * self._harmonics), explicit[support]))
        pairs = np.stack([forcing.real, forcing.imag], axis=1).reshape(2 * len(forcing), -1)
        columns = np.arange(len(support))
        loads = csr_matrix((np.ones(len(support)), (support, columns)), (space.size, len(support)))
        self._up = None
        if space.size > space.band:
            down, up = self._factors.elimination()
            history = down @ history
            loads = (down @ loads).tocsr()
            self._up = _petsc_matrix(up)
        self._history = _petsc_matrix(history)
        rows = np.flatnonzero(np.diff(loads.indptr))
        self._rows: Any = slice(rows[-1] + 1) if len(rows) > _FEW_ROWS else rows
        self._loads = np.ascontiguousarray((loads[self._rows] @ pairs.T).T)


def _petsc_matrix(matrix: Any) -> Any:
    matrix = matrix.tocsr()
    matrix.eliminate_zeros()
    matrix.sort_indices()
    starts, columns = (np.asarray(a, PETSc.IntType) for a in (matrix.indptr, matrix.indices))
    arrays = starts, columns, matrix.data
    return PETSc.Mat().createAIJWithArrays(matrix.shape, arrays, comm=PETSc.COMM_SELF)
