"""The fluids that a planar tail can be in. Lengths are in Λ, and drags in ξ⊥."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..arrays import Array
from .ellipsoid import Axes, Resistances, resistances

if TYPE_CHECKING:
    from .slender import SlenderBody

MOST_CELLS = 96
"""In a slender fluid, whose matrices for a cycle then take 300 MB."""
ORDER = 2
"""Of the mesh's error in a slender fluid. It is low for any degree of the rod's elements, since
the force has layers at the ends that are thinner than a cell."""


@dataclass(frozen=True)
class Fluid:
    """Resistive drag, in which each piece feels its own velocity alone."""

    viscosity: float
    drag_ratio: float
    """γ = ξ∥/ξ⊥."""
    head_axes: Axes | None

    @property
    def head_drags(self) -> Resistances:
        alone = resistances(self.head_axes) if self.head_axes else (0.0, 0.0, 0.0)
        return Resistances(*(self.viscosity * drag for drag in alone))

    def around(self, vertices: Array) -> SlenderBody | None:
        """What gives the forces on a tail with this mesh, unless resistive drag does."""
        return None

    @property
    def local(self) -> bool:
        return True


@dataclass(frozen=True)
class Slender(Fluid):
    """Every part feels the flow of every other. Its resistive drag is only a first guess."""

    radius: float
    wall_distance: float | None

    def around(self, vertices: Array) -> SlenderBody:
        from .slender import SlenderBody  # late, since it needs SciPy, which is slow to import

        return SlenderBody(vertices, self.radius, self.head_axes, self.wall_distance)

    @property
    def local(self) -> bool:
        return False
