"""The numbers of a planar rod and of its surroundings. Its unit of force is ξ⊥ωΛ²."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Array
from ...fluids.ellipsoid import shape_factor
from ...fluids.models import Fluid


class Laboratory(NamedTuple):
    """What is fixed in space. A moment times a field in tesla is a torque."""

    velocity: float = 0.0
    shear_rate: float = 0.0
    extension_rate: float = 0.0
    weight: float = 0.0
    head_weight: float = 0.0
    magnetization: float = 0.0
    head_moment: float = 0.0
    steady_field: float = 0.0
    oscillating_field: float = 0.0

    @property
    def gradient(self) -> Array:
        """G, of the ambient flow U + G r."""
        return np.array([[self.extension_rate, self.shear_rate], [0.0, -self.extension_rate]])

    @property
    def deforms(self) -> bool:
        return bool(self.shear_rate or self.extension_rate)

    @property
    def magnetic(self) -> bool:
        return bool(self.magnetization or self.head_moment)

    @property
    def loads(self) -> bool:
        """Whether anything would bend or turn even a free swimmer."""
        field = self.steady_field or self.oscillating_field
        return bool(self.deforms or self.weight or self.head_weight or (self.magnetic and field))


@dataclass(frozen=True)
class RodBody:
    held: bool
    head_length: float
    """a, from the head's centre to the tail's base. A held base counts as that far from its own."""
    fluid: Fluid
    heading: float
    """At the start."""
    laboratory: Laboratory

    @property
    def shape_factor(self) -> float:
        """Jeffery's, by which a strain turns the head."""
        return shape_factor(self.fluid.head_axes) if self.fluid.head_axes else 0.0


Body = TypeVar("Body", bound=RodBody)
