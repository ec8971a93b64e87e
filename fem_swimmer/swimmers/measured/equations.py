"""A rod whose shape is given. Its balance is in rod/equations.py, and the moment is an unknown.

The moment m is the Lagrange multiplier that holds the bend β to the film's curvature:

    β′ = Re Σ κₖ(s) exp(ikθ)
"""

from __future__ import annotations

from typing import Any

from ...engine.fields import Field, discontinuous
from ...engine.quadrature import Rule
from ..bound_law import BoundLaw
from ..rod import equations as rod
from ..rod import laboratory
from ..symbols import Equations, Symbols
from .body import Problem


def fields(problem: Problem) -> dict[str, Field]:
    moment = {"moment": discontinuous(problem.degree - 1)}
    return rod.fields(problem) | moment | laboratory.fields(problem)


def equations(x: Symbols) -> Equations:
    lab = laboratory.Surroundings(x)
    rule = x.space.fields["moment"].rule
    beta, moment = x.space.u["angle"], x.space.u["moment"]
    # The law is always Hooke's, which adds no load to the laboratory's.
    law = BoundLaw(x, rule, beta.dx(0), x.space.rate["angle"].dx(0))
    F, signals, residual = rod.balance(x, lab, moment, lab.loads(law, beta))

    curvature = sum(_harmonic(x, rule, k) for k in range(x.problem.body.beat.harmonics + 1))
    # The second test function changes no solution. It gives β the pivots that a stiffness would.
    tests = x.space.test["moment"] + x.space.test["angle"].dx(0)
    shape = (beta.dx(0) - curvature) * tests * x.interval.dx(rule)
    return Equations(F + shape, signals, residual)


def _harmonic(x: Symbols, rule: Rule, k: int) -> Any:
    """Re κₖ(s) exp(ikθ)."""
    from ufl import cos, sin

    real = x.profile(rule, lambda p: lambda s: p.body.beat.amplitudes(s, derivative=1)[k].real)
    imaginary = x.profile(rule, lambda p: lambda s: p.body.beat.amplitudes(s, derivative=1)[k].imag)
    return real * cos(k * x.phase) - imaginary * sin(k * x.phase)
