"""The points at which a rod's terms are taken, which alone tell the continuum from N links."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...engine.quadrature import Rule, gauss, one_point
from ...model.problem import Problem


class Rules(NamedTuple):
    moment: Rule
    angle: Rule
    drag: Rule
    """Where the drag profile is taken."""
    exact: Rule


def rules(problem: Problem[Any]) -> Rules:
    exact = gauss(problem.degree + 1)
    if problem.discrete:
        # A cell is a link with the angle of its head-side node, and ends in a joint.
        return Rules(one_point(1.0), one_point(0.0), gauss(1), exact)
    return Rules(exact, exact, exact, exact)
