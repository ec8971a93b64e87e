"""Spherical harmonics as forces on an ellipsoid, which is the unit sphere stretched by its axes."""

from __future__ import annotations

from functools import cache
from math import pi

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Array
from ..engine.quadrature import gauss

DEGREE = 5
"""The highest harmonic. A sphere's drag is then good to 0.5% at 0.2 radii from a wall."""
MOBILITY_RINGS = 64
"""This quadrature gives the resistances to 1e-5 at an aspect ratio of 100."""
NO_FLOW = 1e-10
"""The relative mobility below which a mode is the uniform pressure, which moves nothing."""


def modes(semi: Array, mirrored: bool) -> tuple[Array, Array]:
    """The surface forces and velocities (3 harmonics, modes) of modes with unit mobility.

    In Fourier space, the mobility between two harmonics of degree l is the integral over the unit
    vectors q of Y Y′ (I − k k/k²) / (abc (2l + 1) k²), with k = q/(a, b, c).
    """
    sphere, weights = _stretched_quadrature(semi)
    harmonics, waves = values(sphere), sphere / semi
    squared = np.sum(waves**2, axis=1)[:, None, None]
    stokeslet = (np.eye(3) - waves[:, :, None] * waves[:, None] / squared) / squared
    stokeslet *= weights[:, None, None] / semi.prod()
    blocks = []
    for degree in range(DEGREE + 1):
        Y = harmonics[:, degree**2 : (degree + 1) ** 2]
        block = np.einsum("qh,qij,qk->hikj", Y, stokeslet, Y, optimize=True)
        blocks.append(block.reshape(3 * Y.shape[1], -1) / (2 * degree + 1))
    mobility = block_diag(*blocks)
    basis = np.eye(len(mobility))
    if mirrored:  # the force along z is odd in z, and the others are even
        basis = basis[:, (_powers()[:, 2:] == [0, 0, 1]).ravel()]
    mobilities, vectors = np.linalg.eigh(basis.T @ mobility @ basis)
    moving = mobilities > NO_FLOW * mobilities[-1]
    shapes = basis @ vectors[:, moving]
    root = np.sqrt(mobilities[moving])
    return shapes / root, shapes * root


def _stretched_quadrature(semi: Array) -> tuple[Array, Array]:
    """Points and weights on the unit sphere that crowd where 1/k² peaks.

    Stretching by the roots of the semi-axes leaves that peak and the harmonics equally steep.
    """
    sphere, weights = quadrature(MOBILITY_RINGS)
    stretch = np.sqrt(semi)
    lengths = np.linalg.norm(sphere * stretch, axis=1)
    return sphere * stretch / lengths[:, None], weights * stretch.prod() / lengths**3


def _powers() -> Array:
    """The powers of x, y and z in monomials that are a basis on the sphere, by rising degree."""
    return np.array(
        [
            (degree - of_y - of_z, of_y, of_z)
            for degree in range(DEGREE + 1)
            for of_z in (0, 1)
            for of_y in range(degree - of_z + 1)
        ]
    )


def values(sphere: Array) -> Array:
    """Orthonormal spherical harmonics (points, harmonics) by rising degree, even or odd in z."""

    def monomials(points: Array) -> Array:
        x, y, z = (np.vander(column, DEGREE + 1, increasing=True) for column in points.T)
        of_x, of_y, of_z = _powers().T
        return x[:, of_x] * y[:, of_y] * z[:, of_z]

    points, weights = quadrature(DEGREE + 1)
    factor = np.linalg.cholesky(monomials(points).T * weights @ monomials(points))
    return monomials(sphere) @ np.linalg.inv(factor).T


def ring(x: float, count: int) -> Array:
    """Evenly spaced points of the unit sphere at one x."""
    angle = 2 * pi * (np.arange(count) + 0.5) / count
    radius = np.sqrt(1 - x**2)
    return np.column_stack([np.full(count, x), radius * np.cos(angle), radius * np.sin(angle)])


@cache
def quadrature(rings: int) -> tuple[Array, Array]:
    """Points and weights on the unit sphere, exact below the degree 2 `rings`."""
    rule = gauss(rings)
    points = np.vstack([ring(2 * x - 1, 2 * rings) for x in rule.points])
    return points, np.repeat(2 * pi / rings * rule.weights, 2 * rings)
