"""A rigid ellipsoid, as a few modes of the force on its surface.

The surface is the unit sphere, stretched by the semi-axes. A force that is a spherical harmonic
there gives a surface velocity of the same degree, so Galerkin's method is exact for a rigid motion
or a linear flow. Outside, each mode's flow is that of blobs within the head, fitted to that
velocity. The modes are scaled so that their mobility, the wall's part included, is the identity.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from ..arrays import Array
from ..engine.quadrature import gauss
from ..errors import SolveError
from . import harmonics, pairs
from .ellipsoid import Axes, shape_factor

MIRROR = np.array([1, 1, -1])
RINGS = (4, 6, 8, 10, 10, 12, 12, 10, 10, 8, 6, 4)
"""The sources in each ring about x. Even counts keep the symmetries in y and z."""
SHRINK = 0.2
"""The sources' confocal ellipsoid has this share of the head's least semi-axis."""
SHARPNESS = 8
"""The power by which the least semi-axis is singled out, smoothly where two are equal."""
FIT_RINGS = 20
"""Of the points where the flow is fitted, which outnumber the sources eight times."""
RINGS_PER_GAP, FEWEST_RINGS, MOST_RINGS = 3, 12, 32
"""Of the quadrature for the wall's part, whose points then lie about a gap apart."""
DAMPING = 1e-14
"""Keeps the fit's normal equations regular: sources can nearly cancel each other outside."""


@dataclass(frozen=True, eq=False)
class Head:
    axes: Array
    sources: Array
    """The places (S, 3) of the blobs that make the head's flow, those above z = 0 first."""
    radii: Array
    strengths: Array
    """The blobs' forces (3 S, modes) in each mode."""
    motions: Array
    """The modes' amplitudes (modes, 5) for a lone head with unit U_x, U_y, Ω, E_xx and E_xy."""
    in_plane: Array
    """Forces on the first sources with the same flow in z = 0: with no wall, half of them do."""

    def level(self, points: Array) -> Array:
        """Σ (x/a)² from the centre, which is below 1 inside, at points in 2 or 3 dimensions."""
        scaled = points / self.axes[: points.shape[-1]]
        scaled[..., 0] += 1
        return np.sum(scaled**2, axis=-1)


@lru_cache(maxsize=32)
def build_head(axes: Axes, wall: float | None) -> Head:
    """The head whose first axis ends at the origin."""
    semi = np.array(axes)
    forces, velocities = harmonics.modes(semi, mirrored=wall is None)
    sphere, weights = harmonics.quadrature(FIT_RINGS)
    Y = harmonics.values(sphere)
    sources, radii = _sources(semi)
    strengths = _strengths(semi, forces, velocities)

    moments = np.einsum("p,ph,mpc->hcm", weights, Y, _motions(sphere * semi, axes))
    motions = forces.T @ moments.reshape(len(forces), -1)
    sources[:, 0] -= semi[0]
    if wall is None:
        upper, lower = strengths.reshape(2, -1, 3, len(motions))
        in_plane = (upper + MIRROR[:, None] * lower).reshape(-1, len(motions))
        return Head(semi, sources, radii, strengths, motions, in_plane)
    try:
        factor = np.linalg.cholesky(np.eye(len(motions)) + _mobility_by_wall(semi, forces, wall))
    except np.linalg.LinAlgError:
        raise SolveError(
            "the film between so thin a head and the wall is too narrow to resolve. Raise "
            "flow.wall_distance."
        ) from None
    strengths = solve_triangular(factor, strengths.T, lower=True).T
    motions = solve_triangular(factor, motions, lower=True)
    return Head(semi, sources, radii, strengths, motions, strengths)


def _strengths(semi: Array, forces: Array, velocities: Array) -> Array:
    """The sources' forces whose flow comes nearest to each mode's velocity on the surface.

    They add up to just the mode's own force, or a free swimmer's flow would fall like 1/R far off.
    """
    sources, radii = _sources(semi)
    sphere, weights = harmonics.quadrature(FIT_RINGS)
    Y = harmonics.values(sphere)
    root = np.sqrt(weights)[:, None]
    wanted = root * Y @ velocities.reshape(Y.shape[1], -1)
    fit = np.repeat(root, 3, axis=0) * pairs.matrix_in_open_fluid(sphere * semi, sources, radii)
    normal = fit.T @ fit
    normal += DAMPING * np.trace(normal) * np.eye(len(normal))

    add_up = np.tile(np.eye(3), len(sources))
    totals = (weights @ Y @ forces.reshape(Y.shape[1], -1)).reshape(3, -1)
    constrained = np.block([[normal, add_up.T], [add_up, np.zeros((3, 3))]])
    right = np.vstack([fit.T @ wanted.reshape(len(fit), -1), totals])
    return np.linalg.solve(constrained, right)[:-3]


def _mobility_by_wall(semi: Array, forces: Array, wall: float) -> Array:
    """What the wall adds to the mobility between the modes with these surface forces."""
    rings = math.ceil(RINGS_PER_GAP * semi.max() / (wall - semi[2]))
    sphere, weights = harmonics.quadrature(min(max(rings, FEWEST_RINGS), MOST_RINGS))
    Y = harmonics.values(sphere)
    loads = (weights[:, None] * Y @ forces.reshape(Y.shape[1], -1)).reshape(sphere.size, -1)
    surface = sphere * semi
    velocities = [
        pairs.matrix_by_wall(surface[batch], 0.0, surface, np.zeros(1), wall) @ loads
        for batch in pairs.batches(len(surface), len(surface))
    ]
    return loads.T @ np.vstack(velocities)


def _sources(semi: Array) -> tuple[Array, Array]:
    """The sources' places from the centre, those above z = 0 and then their mirrors, and radii.

    Faxén's law spreads an ellipsoid's force over its focal ellipse, with the radius √3 times the
    local half thickness. These sources do that as their confocal ellipsoid flattens.
    """
    places = 2 * gauss(len(RINGS)).points - 1
    sphere = np.vstack([harmonics.ring(x, count) for x, count in zip(places, RINGS, strict=True)])
    upper = sphere[sphere[:, 2] > 0]
    sphere = np.vstack([upper, upper * MIRROR])
    inset = (1 - SHRINK**2) * semi.min() ** 2
    thinnest = (semi.min() / semi) ** SHARPNESS
    radii = np.sqrt(3 * inset * sphere**2 @ thinnest / thinnest.sum())
    return sphere * np.sqrt(semi**2 - inset), radii


def _motions(surface: Array, axes: Axes) -> Array:
    """The surface's velocities (5, points, 3) relative to the ambient flow, for `Head.motions`.

    In a rate of strain the head keeps its shape, and turns at Jeffery's rate.
    """
    x, y, _ = surface.T
    zero = np.zeros_like(x)
    one = np.ones_like(x)
    jeffery = shape_factor(axes)
    planar = [(one, zero), (zero, one), (-y, x), (-x, y), (-y - jeffery * y, -x + jeffery * x)]
    return np.array([np.column_stack([ux, uy, zero]) for ux, uy in planar])
