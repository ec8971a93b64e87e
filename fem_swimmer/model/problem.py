"""Everything that a solver needs to know, without dimensions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..laws.material import Material
from .grid import Grid
from .profile import Profile
from .stroke import Activation, Stroke

SCHEMES = {"cn": 2, "beuler": 1, "bdf": 2, "theta": 2}
"""The PETSc TS types that can step the stiff, implicit system, with their orders."""


@dataclass(frozen=True)
class Scales:
    """The SI values of the units of the problem."""

    length: float
    omega: float
    drag: float
    """6πμ, or for a bending tail ξ⊥."""

    @property
    def force(self) -> float:
        return self.drag * self.length**2 * self.omega

    @property
    def power(self) -> float:
        return self.force * self.length * self.omega

    def locate(self, phase: float, place: float) -> str:
        return f"t = {phase / self.omega:.5g} s, y = {place * self.length:.4g} m (s = {place:.3g})"


@dataclass(frozen=True)
class Rod:
    """What a bending tail has besides. Its unit of force is ξ⊥ωΛ²."""

    held: bool
    drag_ratio: float
    """γ = ξ∥/ξ⊥."""
    head_drag: float
    """6πμa/(ξ⊥Λ)."""
    curvature: float
    follower_force: float


@dataclass(frozen=True)
class Problem:
    """A case with lengths in Λ and times in 1/ω. Names follow the case keys."""

    scales: Scales
    k_omega: float
    """The tail's relaxation rate against the stroke's: K_ω, or B/(ξ⊥ωΛ⁴)."""
    head_radius: float
    tail_radius: float
    cargo_radius: float
    stroke: Stroke
    """The arm's length, or the hinge's angle."""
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
    start: str | Profile | Mapping[str, Profile]
    """"rest", "periodic", the initial strain, or several fields by name."""
    tolerance: float | None = None
    step_error: float | None = None
    """The error allowed in each step, if the steps are adaptive."""
    rod: Rod | None = None

    @property
    def discrete(self) -> bool:
        """Whether the cells are springs or links, so that their number is physics."""
        return self.mass in ("spring", "link")

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self.stiffness, self.drag, *[self.activation.profile] * (self.activation.strain != 0)

    def profile(self, name: str) -> Profile:
        """The "stiffness", the "drag" or the "activation"."""
        return self.activation.profile if name == "activation" else getattr(self, name)

    def with_profile(self, name: str, profile: Profile) -> Problem:
        changed: Any = (
            replace(self.activation, profile=profile) if name == "activation" else profile
        )
        return replace(self, **{name: changed})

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
    def forced(self) -> bool:
        """Whether anything changes with the stroke."""
        return bool(self.stroke.amplitudes or self.activation.strain or self.material.timed)

    @property
    def driven(self) -> bool:
        """Whether anything can keep the tail moving."""
        pushed = self.rod is not None and self.rod.follower_force != 0
        return self.forced or pushed or not self.material.passive

    @property
    def linear(self) -> bool:
        return self.material.passive and not (self.coupled or self.rod)

    @property
    def harmonics(self) -> int:
        """The highest in the stroke and the activation."""
        return max(self.stroke.amplitudes, default=1)

    @property
    def samples(self) -> int:
        """About how many samples of a period the stroke calls for."""
        return 16 * self.harmonics if self.rod else self.stroke.samples

    @property
    def elastic(self) -> bool:
        """Whether the strain is just the tension over the stiffness, as in the paper."""
        return self.material.hookean and not (self.activation.strain or self.coupled or self.rod)

    def steps_quickly(self, scheme: str) -> bool:
        """Whether a step is one product and one solve, with the same two matrices each time."""
        return self.elastic and scheme in ("cn", "beuler")

    @property
    def beyond_closed_form(self) -> list[str]:
        """The keys that take this problem away from the paper's closed forms."""
        departures = {
            "tail.kind": self.rod is not None,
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
