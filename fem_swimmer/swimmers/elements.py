"""The elements and schemes that suit a swimmer's equations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple


class Elements(NamedTuple):
    orders: Mapping[tuple[str, int], tuple[int, int, int, int, int]]
    """For each mass and degree, the order of l2, h1, l2_nodal, h1_nodal and the displacement."""
    schemes: tuple[str, ...] = ("cn", "beuler", "bdf", "theta")
    """Those that keep their order."""
    derivatives: int = 2
    """The order of the equation in space."""
    cells: tuple[int, ...] = (16, 32, 64, 128, 256)
    """Meshes that show the orders in space."""
    chain_cells: tuple[int, ...] = ()
    """Likewise for a chain, if it needs others."""
    steps: tuple[int, ...] = (48, 96, 192, 384)
    """Steps in a period that show the orders in time."""
    short_chain: int = 40
    """The longest chain that is small enough for dense algebra at every step of a period."""
    drawn_nodes: int = 0
    """How many nodes a picture of the continuum needs at least."""

    @property
    def best_degree(self) -> int:
        return max(degree for _, degree in self.orders)
