"""Quadrature rules and Lagrange polynomials on the reference cell, whose head-side end is 0."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Rule:
    points: Array
    weights: Array


@cache
def gauss(count: int) -> Rule:
    points, weights = legendre.leggauss(count)
    return Rule((points + 1) / 2, weights / 2)


@cache
def lobatto(count: int) -> Rule:
    """The trapezoidal rule for two points, and Simpson's for three."""
    polynomial = legendre.Legendre.basis(count - 1)
    points = np.concatenate([[-1], np.sort(polynomial.deriv().roots().real), [1]])
    return Rule((points + 1) / 2, 1 / (count * (count - 1) * polynomial(points) ** 2))


@cache
def one_point(point: float) -> Rule:
    return Rule(np.array([point], float), np.ones(1))


def lagrange(nodes: Array, points: Array, derivative: int = 0) -> Array:
    """The matrix from a polynomial's values at `nodes` to its values at `points`.

    `derivative` is 1 for the slope instead, or −1 for the integral from 0.
    """
    series = _series(tuple(nodes.tolist()), derivative)
    return legendre.legvander(2 * points - 1, len(series) - 1) @ series


@cache
def _series(nodes: tuple[float, ...], derivative: int) -> Array:
    series = np.linalg.inv(legendre.legvander(2 * np.array(nodes) - 1, len(nodes) - 1))
    if derivative > 0:
        return legendre.legder(series, scl=2)
    return legendre.legint(series, lbnd=-1, scl=0.5) if derivative < 0 else series
