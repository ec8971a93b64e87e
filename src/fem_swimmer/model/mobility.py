"""How a force on one bead moves another along their line of centres, in units of 1/(6πμ)."""

from __future__ import annotations

import numpy as np

from . import Array


class Mobility:
    """The Oseen or Rotne–Prager–Yamakawa mobility between the beads of a straight chain.

    The formulas for unequal, overlapping beads are those of Zuk, Wajnryb, Mizerski and Szymczak
    (2014). A bead's own mobility, 1/a, is left out: the diagonal is zero.
    """

    def __init__(self, kind: str, radii: Array) -> None:
        self.kind, self.radii = kind, radii
        rpy = kind == "rpy"
        self._size_term = np.add.outer(radii**2, radii**2) / 2 if rpy else 0.0
        self._contact = np.add.outer(radii, radii) if rpy else 0.0

    def interactions(self, positions: Array) -> Array:
        inverse, close, (mobility, _) = self._pairs(positions)
        result = np.abs(inverse)
        result *= 1.5 - self._size_term * inverse * inverse
        result.flat[close] = mobility
        return result

    def slopes(self, positions: Array) -> Array:
        """The derivative of entry (i, j) with respect to the position of bead i."""
        inverse, close, (_, slope) = self._pairs(positions)
        result = np.abs(inverse) * inverse
        result *= 3 * self._size_term * inverse * inverse - 1.5
        result.flat[close] = slope * np.sign(inverse.flat[close])
        return result

    def positive_definite(self, positions: Array) -> bool:
        if self.kind == "rpy":  # it always is
            return True
        try:
            np.linalg.cholesky(self.interactions(positions) + np.diag(1 / self.radii))
        except np.linalg.LinAlgError:
            return False
        return True

    def _pairs(self, positions: Array) -> tuple[Array, Array, tuple[Array, Array]]:
        """1/(xᵢ − xⱼ), the flat indices of overlapping pairs, and their mobility and slope."""
        separation = np.subtract.outer(positions, positions)
        separation.flat[:: len(positions) + 1] = np.inf
        close = np.flatnonzero(np.abs(separation) < self._contact)
        a, b = (self.radii[index] for index in np.divmod(close, len(positions)))
        # Once the smaller bead is wholly inside the larger, nothing changes any more.
        r = np.maximum(np.abs(separation.flat[close]), np.abs(a - b))
        x, scale = ((a - b) / r) ** 2, 1 / (16 * a * b)
        overlapping = scale * (8 * (a + b) + r * (x * (x - 6) - 3)), -3 * scale * (1 - x) ** 2
        return 1 / separation, close, overlapping
