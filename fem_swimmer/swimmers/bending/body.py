"""The numbers that only a bending tail has, with lengths in Λ. Its unit of drag is ξ⊥."""

from __future__ import annotations

from dataclasses import dataclass

from ...model import problem


@dataclass(frozen=True)
class Body:
    held: bool
    head_radius: float
    drag_ratio: float
    """γ = ξ∥/ξ⊥."""
    head_drag: float
    """6πμa/(ξ⊥Λ)."""
    curvature: float
    follower_force: float


Problem = problem.Problem[Body]
"""Its stroke is the angle of the hinge, and its `k_omega` is B/(ξ⊥ωΛ⁴)."""
