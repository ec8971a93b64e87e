"""The balance of a planar rod that does not stretch, whatever bends it. See docs/bending.md.

All is seen from the head, so that the state repeats although the swimmer moves and turns. With the
tail's angle ϑ against the head's axis, its velocity w against the ambient flow U + G r, its force
n, its moment m, and the head's rate of turning Ω:

    w′ = (Ω + ϑ̇) ν − G t          n′ = d [w + (γ − 1)(t·w) t] − force
    m′ + ν·n + torque = 0

The ends are terms of the weak form. Quadrature alone turns the continuum into N links.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from ...engine.fields import HEAD, TIP, Field, continuous, discontinuous
from ...model.problem import Problem
from ..symbols import Equations, Symbols
from .laboratory import Loads, Surroundings
from .rules import rules


def fields(problem: Problem[Any]) -> dict[str, Field]:
    """`angle` is the bend β beyond the hinge, and u is w but for a stream past a held base."""
    shape = continuous(problem.degree)
    force = discontinuous(problem.degree - 1)
    return {
        "angle": shape,
        "ux": shape,
        "uy": shape,
        "nx": force,
        "ny": force,
        "turning": continuous(1),
    }


def balance(x: Symbols, lab: Surroundings, moment: Any, loads: Loads) -> Equations:
    """The equations of the rod's own fields, for a given `moment` at the points of its rule."""
    from ufl import CellVolume, as_vector, cos, dot, sin

    rule = rules(x.problem)
    fields = x.space.u
    test = x.space.test
    dx_moment, dx_angle, _, dx = map(x.interval.dx, rule)
    ds = x.interval.ds
    a = x.constant(lambda p: p.body.head_length)
    gamma = x.constant(lambda p: p.body.fluid.drag_ratio)
    z = x.constant(lambda p: p.body.fluid.head_drags)
    jeffery = x.constant(lambda p: p.body.shape_factor)
    d = x.profile(rule.drag, lambda p: p.drag)
    resistive = x.constant(lambda p: p.body.fluid.local)

    def pair(of: dict[str, Any], name: str) -> Any:
        return as_vector([of[f"{name}x"], of[f"{name}y"]])

    u = pair(fields, "u")
    n = pair(fields, "n")
    beta = fields["angle"]
    Omega = fields["turning"]
    v = pair(test, "u")
    q = pair(test, "n")
    psi = test["angle"]
    chi = test["turning"]
    angle = x.stroke + beta
    swing = Omega + x.stroke_rate + x.space.rate["angle"]
    t = as_vector([cos(angle), sin(angle)])
    nu = as_vector([-sin(angle), cos(angle)])
    e_x = as_vector([1, 0])
    e_y = as_vector([0, 1])
    G = lab.gradient

    # The head's centre, and its turning, against those that the ambient flow would give it.
    w = u - lab.stream
    w_head, v_head = w - a * (Omega * e_y - G * e_x), v - a * psi * e_y
    spin = Omega - (G[1, 0] - G[0, 1]) / 2 - jeffery * (G[1, 0] + G[0, 1]) / 2

    # A link is sampled at its head-side end, but a straining flow gains speed up to its middle.
    gain = CellVolume(x.interval.mesh) / 2 * dot(t, G * t) if x.problem.discrete else 0
    sliding, along = dot(t, w) - gain, resistive * d * (gamma - 1)
    rest_of_the_power = along * gain * (gain / 3 - sliding) * dx_angle

    def drag(v: Any) -> Any:
        return resistive * d * dot(w, v) * dx + along * sliding * dot(t, v) * dx_angle

    def head_drag(v: Any, psi: Any) -> Any:
        work = z[0] * w_head[0] * v[0] + z[1] * w_head[1] * v[1] + z[2] * spin * psi
        return resistive * work * ds(HEAD)

    def forces(v: Any) -> Any:
        return dot(loads.force, v) * dx + dot(loads.tip_force, v) * ds(TIP)

    torques = loads.torque * psi * dx_angle + loads.tip_torque * psi * ds(TIP)
    on_the_head = (dot(loads.head_force, v_head) + loads.head_torque * psi) * ds(HEAD)
    head_velocity = lab.head_velocity(w_head) if "turned" in fields else u - a * Omega * e_y
    F = (
        drag(v) + dot(n, v.dx(0)) * dx - forces(v)
        + head_drag(v_head, psi) - on_the_head
        + dot(u.dx(0), q) * dx - dot(swing * nu - G * t, q) * dx_angle
        + moment * psi.dx(0) * dx_moment - dot(nu, n) * psi * dx_angle - torques
        + Omega.dx(0) * chi.dx(0) * dx + beta * chi * ds(HEAD)  # Ω is one number, and β(0) = 0
        + lab.equations(Omega, head_velocity, dx)
    )  # fmt: skip
    signals = {
        "drift": -head_velocity[0] * ds(HEAD),
        "sideways": head_velocity[1] * ds(HEAD),
        "turning": Omega * ds(HEAD),
        "power": drag(w) + rest_of_the_power + head_drag(w_head, spin),
        "thrust": drag(e_x) - forces(e_x),
    }
    if x.problem.body.fluid.local:
        return Equations(F, signals)
    from .residual import ImmersedResidual

    return Equations(F, signals, partial(ImmersedResidual, resistive))
