"""Everything that a solver needs to know, without dimensions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ..laws.material import Material
from .grid import Grid
from .profile import Profile
from .schedule import Schedule
from .stroke import Activation, Stroke

SCHEMES = {"cn": 2, "beuler": 1, "bdf": 2, "theta": 2}
"""The PETSc TS types that can step the stiff, implicit system, with their orders."""
CONTINUUM = ("consistent", "lumped")
"""The masses that approximate a continuum. With any other, the cells are the parts of a chain."""

Body = TypeVar("Body")


@dataclass(frozen=True)
class Scales:
    """The SI values of the units of the problem."""

    length: float
    omega: float
    drag: float
    """In Pa s."""

    @property
    def speed(self) -> float:
        return self.length * self.omega

    @property
    def force(self) -> float:
        return self.drag * self.length**2 * self.omega

    @property
    def power(self) -> float:
        return self.force * self.length * self.omega

    def locate(self, phase: float, place: float) -> str:
        return f"t = {phase / self.omega:.5g} s, y = {place * self.length:.4g} m (s = {place:.3g})"


@dataclass(frozen=True)
class Problem(Generic[Body]):
    """A case with lengths in Λ and times in 1/ω. Names follow the case keys."""

    body: Body
    """The numbers that only this kind of swimmer has, in a frozen record of its own."""
    scales: Scales
    k_omega: float
    """The tail's relaxation rate against the stroke's."""
    stroke: Stroke
    activation: Activation
    material: Material
    stiffness: Profile
    drag: Profile

    grid: Grid
    degree: int
    mass: str

    method: str
    scheme: str
    periods: int
    steps_per_period: int
    start: str | Profile | Mapping[str, Profile]
    """"rest", "periodic", the initial strain, or several fields by name."""
    tolerance: float | None = None
    duration: float | None = None
    """Of a transient run that is judged by where it ends. It takes the place of the periods."""
    step_error: float | None = None
    """The error allowed in each step, if the steps are adaptive."""

    @property
    def discrete(self) -> bool:
        """Whether the cells are springs or links, so that their number is physics."""
        return self.mass not in CONTINUUM

    @property
    def schedule(self) -> Schedule:
        return Schedule.of(self.steps_per_period, self.periods, self.duration)

    @property
    def profiles(self) -> list[Profile]:
        """The profiles that have an effect."""
        if self.activation.strength:
            return [self.stiffness, self.drag, self.activation.profile]
        return [self.stiffness, self.drag]

    def profile(self, name: str) -> Profile:
        """The "stiffness", the "drag" or the "activation"."""
        return self.activation.profile if name == "activation" else getattr(self, name)

    def with_profile(self, name: str, profile: Profile) -> Problem[Body]:
        changed: Any = profile
        if name == "activation":
            changed = replace(self.activation, profile=profile)
        return replace(self, **{name: changed})

    @property
    def harmonics(self) -> int:
        """The highest harmonic in the stroke and the activation."""
        return max(self.stroke.amplitudes, default=1)
