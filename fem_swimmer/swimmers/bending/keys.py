"""The keys of a bending tail, in the problem's own units."""

from __future__ import annotations

import math
from dataclasses import replace

from ...errors import InputError
from ...inputs import keys
from ...model.problem import Rod


def resolved(swimmer: keys.Swimmer, tail: keys.Tail, omega: float) -> keys.Tail:
    """With both drags, the bending stiffness and the sperm number."""
    normal, tangent = tail.drag_normal, tail.drag_tangent
    if (normal is None) != (tangent is None):
        raise InputError(
            "give both tail.drag_normal and tail.drag_tangent, or tail.filament_radius"
        )
    if normal is None:
        slenderness = math.log(tail.length / tail.filament_radius)
        if slenderness < 1.5:  # where the tangential drag would be the larger
            raise InputError("tail.filament_radius must be far less than tail.length")
        normal = 4 * math.pi * swimmer.viscosity / (slenderness + 0.5)
        tangent = 2 * math.pi * swimmer.viscosity / (slenderness - 0.5)
    try:
        scale = normal * omega * tail.length**4
        stiffness = scale / tail.sperm_number**4 if tail.sperm_number else tail.bending_stiffness
        k_omega, sperm_number = stiffness / scale, tail.sperm_number or (scale / stiffness) ** 0.25
    except ArithmeticError:
        raise InputError("tail.sperm_number, or the keys that give it, are out of range") from None
    return replace(
        tail,
        drag_normal=normal,
        drag_tangent=tangent,
        bending_stiffness=stiffness,
        sperm_number=sperm_number,
        k_omega=k_omega,
    )


def to_rod(swimmer: keys.Swimmer, tail: keys.Tail, omega: float) -> Rod:
    drag = tail.drag_normal * tail.length
    return Rod(
        held=swimmer.base == "held",
        drag_ratio=tail.drag_tangent / tail.drag_normal,
        head_drag=6 * math.pi * swimmer.viscosity * swimmer.head_radius / drag,
        curvature=tail.curvature * tail.length,
        follower_force=tail.follower_force / (drag * omega * tail.length),
    )
