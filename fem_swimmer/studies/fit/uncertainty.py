"""The standard errors of a fit, and the keys that its data cannot determine."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfit

from ...arrays import Array
from ...errors import SolveError
from ..optimize.variables import Variable
from .data import Data
from .model import Residuals

_STENCIL = np.arange(-2, 3)
_CLEAR = 10  # a slope counts if it is so many times its own error
_FLAT = 1e-6  # against the steepest slope: what a solve's noise leaves where there is none
_INVOLVED = 1e-3  # a key's share in a direction without slope, above which it is undetermined


class Uncertainty(NamedTuple):
    covariance: Array
    """Of the coordinates in the box, leaving out the directions that the data does not see."""
    undetermined: Array
    """Whether each key can change without changing the residuals."""
    rank: int
    """How many combinations of the keys the data determines."""

    @property
    def errors(self) -> Array:
        """The standard errors of the coordinates."""
        errors = np.sqrt(np.diag(self.covariance))
        return np.where(self.undetermined | np.isnan(errors), np.inf, errors)

    @property
    def correlations(self) -> Array:
        """The matrix of correlations, with NaN where an error is zero or not finite."""
        sizes = np.where((self.errors > 0) & (self.errors < np.inf), self.errors, np.nan)
        return np.asarray(np.clip(self.covariance / np.outer(sizes, sizes), -1, 1))


def uncertainty(residuals: Residuals, unit: Array) -> Uncertainty:
    """The best point's uncertainty. The Jacobian's singular vectors sort the keys' combinations."""
    lengths = residuals.model.lengths(unit)
    (here,) = residuals.at([unit])
    assert here is not None
    data = residuals.model.data
    jacobian, error = (lengths * x for x in _jacobian_and_its_error(residuals, unit, data))
    _, slopes, directions = np.linalg.svd(jacobian, full_matrices=False)
    noise = np.linalg.norm(error @ directions.T, axis=0)
    seen = directions[slopes > np.maximum(_CLEAR * noise, _FLAT * slopes[0])].T
    unseen_share = np.linalg.norm(np.eye(len(unit)) - seen @ seen.T, axis=0)
    covariance = np.zeros((len(unit), len(unit)))
    if seen.size:
        of_the_residuals = data.covariance(jacobian @ seen, here)
        of_the_settings = _jackknife(residuals, unit, lengths[:, None] * seen)
        covariance = seen @ (of_the_residuals + of_the_settings) @ seen.T
    scaled = covariance * np.outer(lengths, lengths)
    return Uncertainty(scaled, unseen_share > _INVOLVED, seen.shape[1])


def _jackknife(residuals: Residuals, unit: Array, directions: Array) -> Array | float:
    """The covariance that comes from what the model takes from the data, such as a film's beat.

    No residual shows that noise, but leaving out parts of the data moves the best point by it.
    """
    shifts = []
    for data, values in residuals.of_variations(unit):
        jacobian, _ = _jacobian_and_its_error(residuals, unit, data)
        shifts.append(np.linalg.pinv(jacobian @ directions) @ values)
    if not shifts:
        return 0.0
    return np.atleast_2d((len(shifts) - 1) * np.cov(shifts, rowvar=False, bias=True))


def _jacobian_and_its_error(residuals: Residuals, unit: Array, data: Data) -> tuple[Array, Array]:
    """The slope of a quartic through five points on each coordinate, and that less a parabola's."""
    columns, errors = [], []
    for i, step in enumerate(residuals.steps(unit)):
        offsets: Array = _STENCIL
        if not 2 * step <= unit[i] <= 1 - 2 * step:  # near a bound, all the points lie inwards
            offsets = _STENCIL + math.copysign(2, 0.5 - unit[i])
        direction = np.eye(len(unit))[i]
        values = residuals.at([unit + offset * step * direction for offset in offsets], data)
        if any(x is None for x in values):
            raise SolveError(f"a solve fails right beside the best {residuals.model.keys[i]}")
        changes = np.array(values) - values[0]  # exactly zero for a key without effect
        fine, rough = (polyfit(offsets, changes, degree)[1] / step for degree in (4, 2))
        columns.append(fine)
        errors.append(fine - rough)
    return np.column_stack(columns), np.column_stack(errors)


def rate(variable: Variable, value: float) -> float:
    """The derivative of a key's value by its coordinate."""
    low, high = variable.low, variable.high
    return value * math.log(high / low) if variable.logarithmic else high - low
