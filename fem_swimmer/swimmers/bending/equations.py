"""A planar, inextensible tail that bends, under resistive drag. See docs/bending.md.

All is seen from the head, so that the state repeats although the swimmer moves and turns. With the
tail's angle ϑ = α + β against the head's axis, its velocity u, its force n, and the head's rate of
turning Ω:

    u′ = (Ω + ϑ̇) ν            n′ = d [u + (γ − 1)(t·u) t] − loads
    m′ + ν·n = 0              m = b g (σ(β′, …) − κ₀)

The ends are terms of the weak form. Quadrature alone turns the continuum into N links.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ...engine.fields import HEAD, TIP, Field, continuous, discontinuous
from ...engine.quadrature import Rule, gauss, one_point
from ..bound_law import BoundLaw
from ..symbols import Equations, Symbols, law_fields
from .body import Problem


class Rules(NamedTuple):
    moment: Rule
    angle: Rule
    drag: Rule
    """Where the drag profile is taken."""
    exact: Rule


def rules(problem: Problem) -> Rules:
    exact = gauss(problem.degree + 1)
    if problem.mass == "link":
        # A cell is a link with the angle of its head-side node, and ends in a joint.
        return Rules(one_point(1.0), one_point(0.0), gauss(1), exact)
    return Rules(exact, exact, exact, exact)


def fields(problem: Problem) -> dict[str, Field]:
    shape, force = continuous(problem.degree), discontinuous(problem.degree - 1)
    found = {"angle": shape, "ux": shape, "uy": shape, "nx": force, "ny": force}
    return found | {"turning": continuous(1)} | law_fields(problem, rules(problem).moment)


def fixed(problem: Problem) -> list[tuple[str, int]]:
    """The Dirichlet conditions of a held base."""
    return [(name, HEAD) for name in ("angle", "ux", "uy", "turning") if problem.body.held]


def equations(x: Symbols) -> Equations:
    from ufl import as_vector, cos, dot, sin

    rule, fields, test = rules(x.problem), x.space.u, x.space.test
    dx_moment, dx_angle, _, dx, ds = *map(x.interval.dx, rule), x.interval.ds
    b, a = x.constant(lambda p: p.k_omega), x.constant(lambda p: p.body.head_radius)
    gamma, z = x.constant(lambda p: p.body.drag_ratio), x.constant(lambda p: p.body.head_drag)
    follower = x.constant(lambda p: p.body.follower_force)
    kappa = x.constant(lambda p: p.body.curvature) + x.activation(rule.moment)
    g, d = x.profile(rule.moment, lambda p: p.stiffness), x.profile(rule.drag, lambda p: p.drag)

    def pair(of: dict[str, Any], name: str) -> Any:
        return as_vector([of[f"{name}x"], of[f"{name}y"]])

    u, n, beta, Omega = pair(fields, "u"), pair(fields, "n"), fields["angle"], fields["turning"]
    v, q, psi, chi = pair(test, "u"), pair(test, "n"), test["angle"], test["turning"]
    angle, beta_rate = x.stroke + beta, x.space.rate["angle"]
    t, nu = as_vector([cos(angle), sin(angle)]), as_vector([-sin(angle), cos(angle)])
    law = BoundLaw(x, rule.moment, beta.dx(0), beta_rate.dx(0), angle)
    f, f_head, f_tip = (
        as_vector([-law.force(name)[0], law.force(name)[1]])  # head-first is −x
        for name in ("force", "head_force", "tip_force")
    )
    # The last link has the angle of its head-side node.
    last = angle - x.constant(
        lambda p: p.discrete * (1 - p.grid.nodes(p.grid.cells - 1)[0])
    ) * beta.dx(0)
    f_tip -= follower * as_vector([cos(last), sin(last)])

    def centre(velocity: Any, turning: Any) -> Any:
        """The head's velocity, from that of the tail's base."""
        return velocity - as_vector([0, a * turning])

    def drag(v: Any) -> Any:
        return d * dot(u, v) * dx + d * (gamma - 1) * dot(t, u) * dot(t, v) * dx_angle

    def head_drag(v: Any, psi: Any) -> Any:
        return z * (dot(centre(u, Omega), centre(v, psi)) + 4 / 3 * a**2 * Omega * psi) * ds(HEAD)

    def loads(v: Any) -> Any:
        return dot(f, v) * dx + dot(f_tip, v) * ds(TIP)

    F = (
        drag(v) + dot(n, v.dx(0)) * dx - loads(v)
        + head_drag(v, psi) - dot(f_head, centre(v, psi)) * ds(HEAD)
        + dot(u.dx(0), q) * dx - (Omega + x.stroke_rate + beta_rate) * dot(nu, q) * dx_angle
        + b * g * (law.stress - kappa) * psi.dx(0) * dx_moment - dot(nu, n) * psi * dx_angle
        + Omega.dx(0) * chi.dx(0) * dx + beta * chi * ds(HEAD)  # Ω is one number, and β(0) = 0
        + law.equations
    )  # fmt: skip
    along = as_vector([1, 0])
    signals = {
        "drift": -u[0] * ds(HEAD),
        "sideways": centre(u, Omega)[1] * ds(HEAD),
        "turning": Omega * ds(HEAD),
        "power": drag(u) + head_drag(u, Omega),
        "thrust": drag(along) - loads(along),
    }
    return Equations(F, signals | law.outputs)
