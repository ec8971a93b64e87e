"""Everything that a solver needs to know, without dimensions."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .grid import Grid
from .material import Material
from .profile import Profile
from .stroke import Activation, Stroke

SCHEMES = {"cn": 2, "beuler": 1, "bdf": 2, "theta": 2}
"""The PETSc TS types that can step the stiff, implicit system, with their orders."""


@dataclass(frozen=True)
class Scales:
    """The SI values of the units of the problem."""

    length: float
    omega: float
    viscosity: float

    @property
    def power(self) -> float:
        return 6 * math.pi * self.viscosity * self.length**3 * self.omega**2

    def locate(self, phase: float, place: float) -> str:
        return f"t = {phase / self.omega:.5g} s, y = {place * self.length:.4g} m (s = {place:.3g})"


@dataclass(frozen=True)
class Problem:
    """A case with lengths in Λ and times in 1/ω. Names follow the case keys."""

    scales: Scales
    k_omega: float
    head_radius: float
    tail_radius: float
    cargo_radius: float
    stroke: Stroke
    activation: Activation
    material: Material
    stiffness: Profile
    drag: Profile

    grid: Grid
    degree: int
    mass: str

    method: str
    hydrodynamics: str
    scheme: str
    periods: int
    steps_per_period: int
    start: str | Profile
    """"rest", "periodic" or the initial strain."""

    @property
    def head_ratio(self) -> float:
        """ã/(2a₁), the coefficient of the Robin condition."""
        return self.tail_radius / (2 * self.head_radius)

    @property
    def cargo_ratio(self) -> float:
        """ã/a_c, or zero without cargo, when the tension at the tip is zero instead."""
        return self.tail_radius / self.cargo_radius if self.cargo_radius else 0.0

    @property
    def coupled(self) -> bool:
        return self.hydrodynamics != "local"

    @property
    def driven(self) -> bool:
        """Whether anything can keep the tail moving. A user's law may depend on time."""
        return bool(self.stroke.amplitudes or self.activation.strain or not self.material.linear)

    @property
    def linear(self) -> bool:
        return self.material.linear and not self.coupled

    @property
    def elastic(self) -> bool:
        """Whether the strain is just the tension over the stiffness, as in the paper."""
        return self.material.hookean and not self.activation.strain and not self.coupled

    def steps_quickly(self, scheme: str) -> bool:
        """Whether a step is one product and one solve, with the same two matrices each time."""
        return self.elastic and scheme in ("cn", "beuler")

    @property
    def beyond_closed_form(self) -> list[str]:
        """The keys that take this problem away from the paper's closed forms."""
        departures = {
            "tail.law": not self.material.hookean,
            "tail.stiffness_profile": self.stiffness.uniform != 1,
            "tail.drag_profile": self.drag.uniform != 1,
            "activation.strain": self.activation.strain != 0,
            "swimmer.cargo_radius": self.cargo_radius != 0,
            "solver.hydrodynamics": self.coupled,
            "unequal springs (space.grading, space.mesh)": self.mass == "spring"
            and not self.grid.uniform,
        }
        return [key for key, departs in departures.items() if departs]
