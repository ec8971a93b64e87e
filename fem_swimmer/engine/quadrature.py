"""Quadrature rules and Lagrange polynomials on the reference cell, whose head-side end is 0."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array

_FEW_POINTS = 40  # as in one cell, where the same matrix is asked for at every instant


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
    if points.ndim > 1 or len(points) > _FEW_POINTS:
        return _sampled(tuple(nodes.tolist()), points, derivative)
    return _kept(tuple(nodes.tolist()), tuple(points.tolist()), derivative)


@lru_cache(maxsize=256)
def _kept(nodes: tuple[float, ...], points: tuple[float, ...], derivative: int) -> Array:
    matrix = _sampled(nodes, np.array(points), derivative)
    matrix.flags.writeable = False
    return matrix


def _sampled(nodes: tuple[float, ...], points: Array, derivative: int) -> Array:
    series = _series(nodes, derivative)
    return legendre.legvander(2 * points - 1, len(series) - 1) @ series


@cache
def _series(nodes: tuple[float, ...], derivative: int) -> Array:
    series = np.linalg.inv(legendre.legvander(2 * np.array(nodes) - 1, len(nodes) - 1))
    if derivative > 0:
        return legendre.legder(series, scl=2)
    return legendre.legint(series, lbnd=-1, scl=0.5) if derivative < 0 else series
