"""How a force on one bead moves another along their line of centres, in units of 1/(6πμ)."""

from __future__ import annotations

import numpy as np

from ...arrays import Array


class Mobility:
    """The Oseen or Rotne–Prager–Yamakawa mobility between the beads of a straight chain.

    The formulas for unequal, overlapping beads are those of Zuk, Wajnryb, Mizerski and Szymczak
    (2014). Positions have the axes (instant, bead).
    """

    def __init__(self, kind: str, radii: Array) -> None:
        self.kind, self.radii = kind, radii
        rpy = kind == "rpy"
        self._size_term = np.add.outer(radii**2, radii**2) / 2 if rpy else 0.0
        self._contact = np.add.outer(radii, radii) if rpy else 0.0

    def interactions(self, positions: Array, slopes: Array | None = None) -> Array:
        """The mobility matrices without their diagonal, which is 1/a.

        `slopes` is filled with the derivative of entry (i, j) by the position of bead i.
        """
        count = len(self.radii)
        separation = positions[:, :, None] - positions[:, None, :]
        separation.reshape(len(positions), -1)[:, :: count + 1] = np.inf
        inverse = np.abs(separation)
        close = np.flatnonzero(inverse < self._contact)
        _, i, j = np.unravel_index(close, inverse.shape)
        near, near_slope = self._overlapping(inverse.flat[close], i, j)

        np.reciprocal(inverse, out=inverse)
        mobility = inverse * inverse
        mobility *= self._size_term
        if slopes is not None:
            slopes[:] = (3 * mobility - 1.5) * inverse / separation
            slopes.flat[close] = near_slope * np.sign(separation.flat[close])
        np.subtract(1.5, mobility, out=mobility)
        mobility *= inverse
        mobility.flat[close] = near
        return mobility

    def positive_definite(self, positions: Array) -> bool:
        if self.kind == "rpy":  # it always is
            return True
        try:
            np.linalg.cholesky(self.interactions(positions) + np.diag(1 / self.radii))
        except np.linalg.LinAlgError:
            return False
        return True

    def _overlapping(self, distance: Array, i: Array, j: Array) -> tuple[Array, Array]:
        """The mobility, and its derivative by the distance."""
        a, b = self.radii[i], self.radii[j]
        # Once the smaller bead is wholly inside the larger, nothing changes any more.
        r = np.maximum(distance, np.abs(a - b))
        x, scale = ((a - b) / r) ** 2, 1 / (16 * a * b)
        return scale * (8 * (a + b) + r * (x * (x - 6) - 3)), -3 * scale * (1 - x) ** 2
