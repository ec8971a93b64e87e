"""The Fourier series in time that fits the frames best, cut off where it sinks into the noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...arrays import Array
from .frames import TERMS, Frames

_WORTH = 4.0
"""By how many variances of the noise a coefficient must lower the squares: two deviations."""
_WORTH_OF_HARMONIC = 8.0
"""And by how many more a further harmonic must, so that noise passes once in a thousand."""
_LEAST_NOISE = 5e-5
"""In radians or lengths. It is about the error of the polygons that stand for shapes."""
_LEAKED = 0.1
"""The share of the largest noise that reaches every residual, since they are not quite linear."""
_LEAST_DEGREE = 4
"""The degree of a harmonic that is kept though it is noise."""
_USUAL_BEND = 20.0
"""The second derivative of a tail's angle by s. As a prior it counts for a few points of noise, and
keeps the tip from curling at phases where it is always lost."""
_RIDGE = 1e-12
"""Keeps the equations regular where the points leave a polynomial undetermined."""


class Series(NamedTuple):
    omega: float
    coefficients: Array
    """A row for each of 1, cos ωt, −sin ωt, cos 2ωt, …, and a column for each polynomial."""

    @property
    def harmonics(self) -> int:
        return len(self.coefficients) // 2

    def at(self, time: Array) -> Array:
        """The coefficients of the shape at each time."""
        return waves(self.omega * time, self.harmonics) @ self.coefficients

    def phase_derivative(self, time: Array) -> Array:
        return waves(self.omega * time, self.harmonics, derivative=1) @ self.coefficients


def waves(phase: Array, harmonics: int, derivative: int = 0) -> Array:
    """1, cos θ, −sin θ, cos 2θ, … or their derivatives, in a row for each phase θ."""
    orders = np.arange(harmonics + 1)
    values = (-1j * orders) ** derivative * np.exp(-1j * np.outer(phase, orders))
    return np.delete(values.view(float), 1, axis=1)


def improved(
    series: Series, frames: Frames, time: Array, terms: int, *, tune: bool, keep: int
) -> Series:
    """The least squares fit with up to `terms` polynomials, and the series' number of harmonics.

    With `tune`, the frequency takes one step of Gauss and Newton's method. Harmonics above
    `keep` become zero if they are noise.
    """
    from scipy.linalg import solve

    in_time = waves(series.omega * time, series.harmonics)
    matrices = frames.factors[:, :terms, :terms]
    target = frames.factors[:, :terms, -1]

    # The residuals of a frame go from long waves along the tail to short ones. A tracker's errors
    # are seldom the same in all, so each gets its own noise, from what the whole series leaves.
    whole = solve(_normal(matrices, in_time), _projected(matrices, in_time, target), assume_a="pos")
    left = target - np.einsum("fij,fj->fi", matrices, in_time @ whole.reshape(-1, terms))
    noise = _noise(left, in_time.shape[1])
    matrices, target = matrices / noise[:, None], target / noise

    slip = frames.response(time[:, None] * series.phase_derivative(time))[:, :terms] / noise
    prior = np.kron(np.eye(in_time.shape[1]), _roughness(terms) / _USUAL_BEND**2)
    normal = _normal(matrices, in_time) + prior
    sides = np.column_stack([_projected(matrices, in_time, side) for side in (target, slip)])
    kept = _above_noise(normal, sides[:, 0], terms, keep)
    sides = sides[kept]
    solution, by_omega = solve(normal[np.ix_(kept, kept)], sides, assume_a="pos").T
    step = 0.0
    if tune and slip.any():
        curvature = np.sum(slip**2) - sides[:, 1] @ by_omega
        step = (np.sum(slip * target) - sides[:, 1] @ solution) / curvature
        step = float(np.clip(step, -1 / np.ptp(time), 1 / np.ptp(time)))  # linear for a radian
    flat = np.zeros(len(normal))
    flat[kept] = solution - step * by_omega
    coefficients = np.pad(flat.reshape(-1, terms), [(0, 0), (0, TERMS - terms)])
    return Series(series.omega + step, coefficients)


def _noise(left: Array, parameters: int) -> Array:
    """The deviation of each column, enlarged as far as it lasts from frame to frame."""
    squares = np.sum(left**2, axis=0) + len(left) * _LEAST_NOISE**2
    lasting = np.clip(np.sum(left[1:] * left[:-1], axis=0) / squares, 0, None)
    noise = np.sqrt(squares / (len(left) - parameters) * (1 + lasting) / (1 - lasting))
    return np.maximum(noise, _LEAKED * noise.max())


def _roughness(terms: int) -> Array:
    """The matrix of the mean square of the angle's second derivative."""
    second = legendre.legder(np.eye(terms + 1), 2, scl=2)[:, 1:]
    return second.T / (2 * np.arange(len(second)) + 1) @ second


def _normal(matrices: Array, in_time: Array) -> Array:
    """The matrix of the normal equations: the sum of a Kronecker product for each frame."""
    count, terms = in_time.shape[1], matrices.shape[2]
    grams = (matrices.swapaxes(1, 2) @ matrices).reshape(len(matrices), -1)
    blocks = np.array([(in_time.T * wave) @ grams for wave in in_time.T])
    normal = blocks.reshape(count, count, terms, terms).swapaxes(1, 2).reshape(count * terms, -1)
    return normal + _RIDGE * normal.diagonal().max() * np.eye(len(normal))


def _projected(matrices: Array, in_time: Array, values: Array) -> Array:
    return (in_time.T @ np.einsum("fij,fi->fj", matrices, values)).ravel()


def _above_noise(normal: Array, side: Array, terms: int, keep: int) -> Array:
    """The indices of the coefficients to keep: for each harmonic, those up to some degree.

    The highest harmonic is judged first, by what it adds to all the others. So of two that the
    frames can hardly tell apart, the lower one stays.
    """
    from scipy.linalg import solve_triangular

    indices = np.arange(len(side)).reshape(-1, terms)
    harmonics = [indices[:1].T, *(pair.T for pair in indices[1:].reshape(-1, 2, terms))]
    kept = indices.ravel()
    for order, harmonic in reversed(list(enumerate(harmonics))):
        others = np.setdiff1d(kept, harmonic)
        trial = np.append(others, harmonic)
        factor = np.linalg.cholesky(normal[np.ix_(trial, trial)])
        gains = solve_triangular(factor, side[trial], lower=True)[len(others) :] ** 2
        profit = np.cumsum((gains - _WORTH).reshape(terms, -1).sum(axis=1))
        hurdle = _WORTH_OF_HARMONIC if order > 1 else 0
        degree = int(np.append(hurdle, profit).argmax())
        if not degree and 1 <= order <= keep:
            degree = min(_LEAST_DEGREE, terms)
        kept = np.append(others, harmonic[:degree])
    return kept
