"""An elastic rod. Its balance is in rod/equations.py, and this gives it its moment and its loads.

With the hinge's angle α and the bend β beyond it:

    m = b g (σ(β′, …) − κ₀)          a force −F t at the tip
"""

from __future__ import annotations

from ...engine.fields import Field
from ..bound_law import BoundLaw
from ..rod import equations as rod
from ..rod import laboratory
from ..rod.rules import rules
from ..symbols import Equations, Symbols, law_fields
from .body import Problem


def fields(problem: Problem) -> dict[str, Field]:
    of_the_law = law_fields(problem, rules(problem).moment)
    return rod.fields(problem) | of_the_law | laboratory.fields(problem)


def equations(x: Symbols) -> Equations:
    from ufl import as_vector, cos, sin

    rule = rules(x.problem).moment
    lab = laboratory.Surroundings(x)
    b = x.constant(lambda p: p.k_omega)
    g = x.profile(rule, lambda p: p.stiffness)
    kappa = x.constant(lambda p: p.body.curvature) + x.activation(rule)
    beta, beta_rate = x.space.u["angle"], x.space.rate["angle"]
    angle = x.stroke + beta
    law = BoundLaw(x, rule, beta.dx(0), beta_rate.dx(0), angle, lab.heading)

    # The last link has the angle of its head-side node.
    last_link = x.constant(_last_link)
    at_tip = angle - last_link * beta.dx(0)
    loads = lab.loads(law, angle)
    follower = x.constant(lambda p: p.body.follower_force) * as_vector([cos(at_tip), sin(at_tip)])
    loads = loads._replace(tip_force=loads.tip_force - follower)

    F, signals, residual = rod.balance(x, lab, b * g * (law.stress - kappa), loads)
    integrals = signals | law.outputs  # of which the results are means
    return Equations(F + law.equations, integrals, residual)


def _last_link(problem: Problem) -> float:
    """Its length, which is 0 in the continuum."""
    grid = problem.grid
    return float(1 - grid.nodes(grid.cells - 1)[0]) if problem.discrete else 0.0
