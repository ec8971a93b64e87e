"""The least squares within a box: a scan finds the valleys, and SciPy descends the best of them."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import blame
from ..family import about_failures
from ..optimize.leaps import along_decades
from ..optimize.search import spread_out
from .model import Model, Residuals

_SCAN_BITS, _MOST_SCAN_BITS = 2, 7  # 8 points for one key, and twice as many for each further key
_BATCH = 4  # points of the scan between two saves
_FIRST_STEP, _MARGIN = 0.2, 1e-3  # of the box: the first trust region, and a start from a bound
_FIRST_LENGTHS = 2  # a region of more than so many `Model.lengths` may span a valley
_WIDE = 0.2  # a box that is over five times a key's own size, or five decades, outruns the scan
_CLEAR_GAIN = 1e-3  # of the squares: far more than a descent leaves
_MOST_RESTARTS = 5  # each reaches values that are smaller by several decades
_DIGITS = 9  # of the case's own point, so that a stored case gives the same one
_MOST_STEPS = 60
_TOLERANCES = {"ftol": 1e-7, "xtol": 1e-5, "gtol": 1e-14}
"""Of SciPy. They leave far less than a standard error, and the last only stops it on a plateau."""


class Descent(NamedTuple):
    unit: Array
    squares: float
    converged: bool


def scan_points(model: Model) -> Array:
    """Points that fill the box evenly, and last the case's own values where it gives some."""
    from scipy.stats import qmc

    bits = min(_SCAN_BITS + model.box.size, _MOST_SCAN_BITS)
    points = qmc.Sobol(model.box.size, scramble=False).random_base2(bits) + 0.5 / 2**bits
    of_the_case = np.full(model.box.size, 0.5)
    base = model.family.base
    for variable, part in model.box.parts.items():
        if variable.key in base:
            with blame(variable.key):  # a law's parameter may still be text
                kind = model.family.kinds[variable.key]
                of_the_case[part] = variable.unit(kind(base[variable.key], Path()))
    return np.vstack([points, of_the_case.clip(_MARGIN, 1 - _MARGIN).round(_DIGITS)])


def descents(residuals: Residuals, scan: Array, starts: int) -> list[Descent]:
    """The descents from the best points of the scan that lie apart, with the lowest end first."""
    solved = []
    for first in range(0, len(scan), _BATCH):
        units = list(scan[first : first + _BATCH])
        pairs = zip(residuals.at(units), units, strict=True)
        solved += [(values @ values, unit) for values, unit in pairs if values is not None]
    if not solved:
        rows = [trial.row for trial in residuals.trials.known.values() if trial.row["error"]]
        about_failures(rows, residuals.model.family.kinds)  # which raises, as all of them failed
    ranked = [unit for _, unit in sorted(solved, key=lambda pair: pair[0])]
    chosen = [ranked[i] for i in spread_out(ranked, starts)]
    minima = residuals.trials.each(lambda start: _descend(residuals, start), chosen)
    minima.sort(key=lambda descent: descent.squares)
    for _ in range(_MOST_RESTARTS):
        start = _best_magnitude(residuals, minima[0].unit)
        shortened = _shorten_lengths(residuals, start)
        if start is minima[0].unit and not shortened:
            break
        minima.insert(0, _descend(residuals, start))
    return minima


def _best_magnitude(residuals: Residuals, unit: Array) -> Array:
    """The point, or a better one with a key of another size, which wide bounds hide from a scan."""
    box, points = residuals.model.box, [unit]
    for (variable, part), length in zip(box.parts.items(), box.lengths(unit), strict=True):
        if length < _WIDE:
            between = unit.copy()
            between[part] += length / 2
            points += along_decades(box, variable, unit)
            points += along_decades(box, variable, between) if variable.logarithmic else []
    squares = [math.inf if x is None else x @ x for x in residuals.at(points)]
    lowest = int(np.argmin(squares))
    return points[lowest] if squares[lowest] < (1 - _CLEAR_GAIN) * squares[0] else unit


def _shorten_lengths(residuals: Residuals, unit: Array) -> bool:
    """Whether a least length had to shrink, since the model changes beyond all measure over it."""
    model = residuals.model
    changes = model.least_lengths * np.linalg.norm(_slopes(residuals, unit), axis=0)
    excess = changes / model.data.size
    too_long = (excess > 1) & (model.least_lengths > model.box.lengths(unit))
    model.least_lengths[too_long] /= 2 * excess[too_long]
    return bool(too_long.any())


def _descend(residuals: Residuals, start: Array) -> Descent:
    """The minimum below a start. SciPy varies the shift, in units of its first step."""
    from scipy.optimize import least_squares

    (first,) = residuals.at([start])
    assert first is not None
    size = float(np.linalg.norm(first)) or 1.0
    step = np.minimum(_FIRST_STEP, _FIRST_LENGTHS * residuals.model.lengths(start))

    def values(shift: Array) -> Array:
        (here,) = residuals.at([start + step * shift])
        if here is None:
            return np.full(len(first), np.nan)  # SciPy then steps back
        return here / size

    best = least_squares(
        values,
        np.zeros(len(start)),
        lambda shift: step * _slopes(residuals, start + step * shift) / size,
        bounds=(-start / step, (1 - start) / step),
        max_nfev=_MOST_STEPS,
        **_TOLERANCES,
    )
    return Descent(start + step * best.x, 2 * best.cost * size**2, best.success)


def _slopes(residuals: Residuals, unit: Array) -> Array:
    """The Jacobian, by differences towards the middle of the box. A failed solve gives no slope."""
    steps = np.copysign(residuals.steps(unit), 0.5 - unit)
    here, *beside = residuals.at([unit, *(unit + np.diag(steps))])
    assert here is not None
    changes = [0 * here if there is None else there - here for there in beside]
    return np.asarray(np.column_stack(changes) / steps)
