"""A mobility that stays positive definite when the tail touches itself or the head.

Parts that touch cannot move apart, so the true mobility is singular there, and the error of
quadrature may make it negative. Its eigenvalues, relative to a straight tail's mobility, are
therefore held above a floor. Away from contact none is that low, and nothing changes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dtrsm
from scipy.linalg.lapack import dpotrf, dpotrs

from ..arrays import Array
from ..errors import SolveError

FLOOR = 0.02
"""No motion meets more than 50 times the drag that a straight tail has across itself."""


class PositiveMatrix:
    def __init__(self, matrix: Array, reference: Array) -> None:
        self.reference = reference
        self.spectrum: tuple[Array, Array] | None = None
        # Transposes are in LAPACK's order, which saves a copy.
        _, in_contact = dpotrf((matrix - FLOOR * reference).T, lower=True, overwrite_a=True)
        if in_contact:
            self.spectrum = values, vectors = eigh(matrix, reference)
            duals = reference @ vectors
            matrix = duals * np.maximum(values, FLOOR) @ duals.T
        self.factor, failed = dpotrf(matrix.T, lower=True)
        if failed:
            raise SolveError("the tail's shape is too far from its length to have a mobility")

    def solve(self, right: Array) -> Array:
        return dpotrs(self.factor, right, lower=True)[0]

    def half_solve(self, right: Array) -> Array:
        """L⁻¹ `right`, where the matrix is L Lᵀ."""
        return dtrsm(1.0, self.factor, right.T, side=1, lower=True, trans_a=1).T

    def change_of_floor(self, vector: Array, change: Callable[[Array], Array]) -> Array | float:
        """What the floor adds to the derivatives of matrix · `vector` (Daleckii and Krein).

        `change(z)` gives those of matrix · z without the floor, with a column for each variable.
        """
        if self.spectrum is None:
            return 0.0
        values, vectors = self.spectrum
        duals = self.reference @ vectors
        low = values < FLOOR
        amplitudes = duals.T @ vector
        total = np.zeros_like(vectors)
        for mode in np.flatnonzero(low):
            coupled = vectors.T @ change(vectors[:, mode])
            # Divided differences of the lift max(FLOOR − λ, 0), between this mode and each other.
            shares = (values[mode] - FLOOR) / (np.maximum(values, FLOOR) - values[mode])
            total[mode] += shares * amplitudes @ coupled
            total[~low] += amplitudes[mode] * shares[~low, None] * coupled[~low]
        return duals @ total
