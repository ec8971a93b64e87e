"""The paper's swimmer: an arm of length L₀(θ), and a tail that stretches. See docs/model.md.

In the place s and the phase θ, for the strain e and the tension T, and for all v:

    ∫ ∂θe v ds + κ(T, v) = −(L̇₀/2) v(0) + loads(v)
    κ(T, v) = K_ω [ ∫ (1/d) T′ v′ ds + ã/(2a₁) T(0) v(0) + (ã/a_c) T(1) v(1) ]
    T = g (σ(e, …) − e_a)

Without cargo, T(1) = 0 takes the place of the last term of κ. T is in units of k̃Λ. Integrals of e
and T take `dx_mass`, which for springs is the sum over them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ...engine.fields import HEAD, TIP, Field, at_points, continuous
from ...engine.quadrature import Rule, gauss, lobatto, one_point
from ..bound_law import BoundLaw
from ..symbols import Equations, Symbols, law_fields
from .body import Problem

_RIGID = 1e20  # the mobility of a tip that has a force on it, but no cargo to resist it


class Rules(NamedTuple):
    mass: Rule
    drag: Rule
    beads: Rule
    """Where the drag and the loads act."""


def rules(problem: Problem) -> Rules:
    """The three mass matrices are one integral under three quadrature rules."""
    points = problem.degree + 1
    if problem.mass == "spring":
        # A cell's whole weight goes to its head-side node, which gives diag(h, …, h). Its bead has
        # one drag, and sits at the other end.
        return Rules(one_point(0.0), gauss(1), one_point(1.0))
    mass = lobatto(points) if problem.mass == "lumped" else gauss(points)
    return Rules(mass, gauss(points), gauss(points))


def fields(problem: Problem, with_strain: bool, with_shift: bool) -> dict[str, Field]:
    """The unknowns. The tension is continuous, and the strain is not where the stiffness jumps."""
    found = {"tension": continuous(problem.degree)}
    mass = rules(problem).mass
    if with_strain:
        found["strain"] = at_points(mass)
        found |= law_fields(problem, mass)
    if with_shift:
        found["shift"] = continuous(1 if problem.degree == 1 else problem.degree + 1)
    return found


def fixed(problem: Problem) -> list[tuple[str, int]]:
    """The Dirichlet condition."""
    held_back = problem.body.cargo_radius or "tip_force" in problem.material.terms
    return [] if held_back and not problem.body.coupled else [("tension", TIP)]


def equations(x: Symbols) -> Equations:
    problem = x.problem
    rule = rules(problem)
    u, u_rate, test = x.space.u, x.space.rate, x.space.test
    dx_mass, dx, dx_beads = map(x.interval.dx, rule)
    ds = x.interval.ds
    K = x.constant(lambda p: p.k_omega)
    a = x.constant(lambda p: p.body.tail_radius)
    a1 = x.constant(lambda p: p.body.head_radius)
    ac = x.constant(lambda p: p.body.cargo_radius)
    tip_mobility = x.constant(lambda p: 1 / p.body.cargo_radius if p.body.cargo_radius else _RIGID)
    g = x.profile(rule.mass, lambda p: p.stiffness)
    d = x.profile(rule.drag, lambda p: p.drag)
    L0, L0_rate = x.stroke, x.stroke_rate

    T, v = u["tension"], test["tension"]
    e = u.get("strain", T / g)
    e_rate = u_rate.get("strain", u_rate["tension"] / g)
    law = BoundLaw(x, rule.mass, e, e_rate)
    f, f_head, f_tip = (law.force(name)[0] for name in ("force", "head_force", "tip_force"))

    kappa = (
        K / d * T.dx(0) * v.dx(0) * dx
        + K * a / (2 * a1) * T * v * ds(HEAD)
        + K * a * tip_mobility * T * v * ds(TIP)
    )
    loads = (
        f / (a * d) * v.dx(0) * dx_beads
        + f_head / (2 * a1) * v * ds(HEAD)
        - f_tip * tip_mobility * v * ds(TIP)
    )
    F = e_rate * v * dx_mass + kappa + L0_rate / 2 * v * ds(HEAD) - loads
    if "strain" in u:
        preferred = x.activation(rule.mass)
        F += (law.stress - preferred - T / g) * test["strain"] * dx_mass + law.equations
    integrals = dict(law.outputs)  # of which the results are means
    if "shift" not in u:  # then motion.py gives the drift and the power
        return Equations(F, integrals)

    # Each part moves by its own drag under the forces on it, and their flows carry the head.
    w, w_test = u["shift"], test["shift"]  # ∫₀ˢ e
    F += (w.dx(0) - e) * w_test.dx(0) * dx_mass + w * w_test * ds(HEAD)
    shift = _cell_mean(x, rule, w, e) if problem.degree == 1 and not problem.discrete else w
    V_head = (f_head - K * a * T) / (2 * a1)
    drag, tip_drag = f - K * a * T.dx(0), f_tip + K * a * T
    cargo = ac * tip_mobility  # 1, or 0 without any
    drift = (
        V_head * (1 + 1.5 * a1 / L0) * ds(HEAD)
        + 1.5 * drag / (L0 + x.place + shift) * dx_beads
        + 1.5 * cargo * tip_drag / (L0 + 1 + w) * ds(TIP)
    )
    power = (
        a1 * (2 * V_head**2 + L0_rate**2 / 2) * ds(HEAD)
        + drag**2 / (a * d) * dx_beads
        + ac * (tip_mobility * tip_drag) ** 2 * ds(TIP)
    )
    return Equations(F, {"drift": drift, "power": power} | integrals)


def _cell_mean(x: Symbols, rule: Rules, w: Any, e: Any) -> Any:
    """The mean of ∫₀ˢ e over each P1 cell, where w has its values at the vertices."""
    to_middle = x.profile(rule.beads, lambda p: lambda s: s.mean(axis=0) - s)
    variance = x.profile(rule.mass, lambda p: lambda s: (s.mean(axis=0) - s) ** 2)
    return w + to_middle * w.dx(0) - variance * e.dx(0)
