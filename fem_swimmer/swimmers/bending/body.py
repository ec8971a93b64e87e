"""The numbers that only a bending tail has, besides those of any rod."""

from __future__ import annotations

from dataclasses import dataclass

from ...model import problem
from ..rod.body import RodBody


@dataclass(frozen=True)
class Body(RodBody):
    curvature: float
    follower_force: float


Problem = problem.Problem[Body]
"""Its stroke is the angle of the hinge, and its `k_omega` is B/(ξ⊥ωΛ⁴)."""
