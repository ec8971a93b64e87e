"""The numbers that only a measured tail has, besides those of any rod."""

from __future__ import annotations

from dataclasses import dataclass

from ...inputs.films.beat import Beat
from ...model import problem
from ..rod.body import RodBody


@dataclass(frozen=True)
class Body(RodBody):
    beat: Beat
    """As fitted to the film. Its angles are against s and the phase, and the rest is in SI."""
    stiffness: float | None
    """B/(ξ⊥ωΛ⁴), if it is known. It splits the moment, and has no effect on the motion."""


Problem = problem.Problem[Body]
"""Its hinge stays straight, and its `k_omega` is 1, since nothing in it relaxes."""
