"""The closed forms for an ellipsoid with the semi-axes (a, b, c), alone in open fluid."""

from __future__ import annotations

from math import pi
from typing import NamedTuple

Axes = tuple[float, float, float]


class Resistances(NamedTuple):
    along: float
    """The drag at unit speed along a."""
    across: float
    """The drag at unit speed along b."""
    turning: float
    """The torque at a unit rate of turning about c."""


def resistances(axes: Axes) -> Resistances:
    """Oberbeck's drags and Jeffery's torque, for μ = 1."""
    a, b, c = axes
    if a == b == c:
        return Resistances(6 * pi * a, 6 * pi * a, 8 * pi * a**3)
    from scipy.special import elliprd, elliprf

    chi = 2 * float(elliprf(a**2, b**2, c**2))
    alpha = 2 / 3 * float(elliprd(b**2, c**2, a**2))
    beta = 2 / 3 * float(elliprd(a**2, c**2, b**2))
    return Resistances(
        along=16 * pi / (chi + a**2 * alpha),
        across=16 * pi / (chi + b**2 * beta),
        turning=16 * pi * (a**2 + b**2) / (3 * (a**2 * alpha + b**2 * beta)),
    )


def shape_factor(axes: Axes) -> float:
    """Jeffery's factor: a free ellipsoid turns at half the vorticity plus this times E_xy."""
    a, b, _ = axes
    return (a**2 - b**2) / (a**2 + b**2)
