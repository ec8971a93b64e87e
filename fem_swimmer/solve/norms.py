"""L² and H¹ errors of a swimmer's first field."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..arrays import Array
from ..engine.layout import States
from ..engine.quadrature import gauss, lagrange
from ..swimmers.interface import AnySwimmer

NORMS = ("l2", "h1", "l2_nodal", "h1_nodal")

Truth = Callable[[float, Array, int], Array]
"""Gives the values, or with 1 the slopes, at a phase and some places."""


def relative_error(value: float, exact: float) -> float:
    return float(abs(value / exact - 1) if exact else abs(value))


def element_truth(swimmer: AnySwimmer, state_at: Callable[[Array], Array]) -> Truth:
    """Another solution, on one rank."""
    layout, name = swimmer.layout, swimmer.FIELDS[0]

    def truth(phase: float, place: Array, order: int) -> Array:
        values = layout.field(name, state_at(np.array([phase]))[0])
        return swimmer.partition.evaluate(layout.fields[name].rule, values, place, order)

    return truth


def errors(swimmer: AnySwimmer, states: States, truth: Truth) -> dict[str, float]:
    """Errors relative to the norm of `truth`, as root mean squares over the instants.

    `l2` and `h1` are against `truth` itself, and the `_nodal` ones against its interpolant, as in
    the paper's figures. H¹ is the paper's norm on V: the L² norm of the slope.
    """
    partition, name = swimmer.partition, swimmer.FIELDS[0]
    field = swimmer.layout.fields[name]
    rule = gauss(swimmer.problem.degree + 2)
    if swimmer.problem.method == "exact":  # which must work without DOLFINx
        square: Callable[..., float] = partial(_by_hand, swimmer)
    else:
        square = swimmer.compiled.distance(name)

    def sampled(phase: float, points: Array, order: int) -> Array:
        """One point of every cell at a time, since on a fine mesh this is where memory peaks."""
        return np.array([truth(phase, places, order) for places in partition.places(points)])

    squares = np.zeros((3, 2))
    for phase, state in zip(*states, strict=True):
        nodal = swimmer.layout.field(name, state)
        nodal_error = nodal - sampled(phase, field.nodes, 0)
        for order in (0, 1):
            exact = sampled(phase, rule.points, order)
            pairs = (nodal, exact), (nodal_error, 0.0), (0 * nodal, exact)
            squares[:, order] += [square(values, order, other) for values, other in pairs]
    squares = swimmer.comm.sum(squares)
    relative = np.sqrt(squares[:2] / np.where(squares[2] > 0, squares[2], 1))
    return dict(zip(NORMS, relative.ravel().tolist(), strict=True))


def _by_hand(swimmer: AnySwimmer, nodal: Array, order: int, other: Array | float) -> float:
    rule = gauss(swimmer.problem.degree + 2)
    widths = swimmer.partition.widths
    to_points = lagrange(swimmer.layout.fields[swimmer.FIELDS[0]].nodes, rule.points, order)
    return float(rule.weights @ (to_points @ nodal / widths**order - other) ** 2 @ widths)
