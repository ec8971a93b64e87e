"""A table of measured results, with the keys that were set for each row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...cases.case import Case, swimmer_of
from ...cases.case_file import digest
from ...cases.settings import Settings, kind_of
from ...errors import InputError, SolveError, suggestion
from ...inputs.named_columns import NamedColumn
from ...results.summary import Row
from ...solve.outcome import Outcome
from ...solve.sensitivity import result_names
from ...swimmers.registry import quantities, unit_of
from ..family import describe
from .columns import ERROR, is_key, is_result, key_values, name_of, result_values
from .data import Data, Predictions, curve, panel

_UNLIKELY = 1e-3  # the chance of a larger χ², below which the scatter is not the stated one
_LEAST_FREEDOM = 0.5  # of a point, for a result's residuals to show its scatter
_LARGE_MISS = 0.2  # of a result's root mean square. Few measurements are as noisy as that


class Measurement(NamedTuple):
    """One cell of a result's column, in SI."""

    result: str
    condition: int
    value: float
    deviation: float | None


class Table(Data):
    """Rows with the same keys share a cycle, and an empty cell of a result is left out."""

    def __init__(self, columns: list[NamedColumn], settings: Settings, paths: Sequence[Path]):
        self.paths = paths
        named = {name_of(column): column for column in columns}
        if len(named) < len(columns):
            raise InputError("two columns have the same name")
        self.keys = [name for name in named if is_key(name)]
        of_errors = {name + ERROR for name in named}
        self._results = [name for name in named if is_result(name) and name not in of_errors]
        errors = [name + ERROR for name in self._results]
        self._unused = [name for name in named if name not in (*self.keys, *self._results, *errors)]
        self.has_deviations = any(name in named for name in errors)
        missing = [name for name in errors if name not in named]
        if self.has_deviations and missing:
            raise InputError(f"{missing[0]} is missing: give errors for all results, or for none")

        kinds = {key: kind_of(key, settings) for key in self.keys}
        self._units = {key: getattr(kind, "unit", "") for key, kind in kinds.items()}
        cells = [key_values(named[key], kind) for key, kind in kinds.items()]
        self.conditions: list[tuple[Any, ...]] = []
        self._measurements: list[Measurement] = []
        for name in self._results:
            for row, value, deviation in result_values(named[name], named.get(name + ERROR)):
                condition = tuple(column[row] for column in cells)
                if condition not in self.conditions:
                    self.conditions.append(condition)
                number = self.conditions.index(condition)
                self._measurements.append(Measurement(name, number, value, deviation))
        self._results = list(dict.fromkeys(one.result for one in self._measurements))
        if not self._measurements:
            results = ", ".join(filter(is_result, quantities()))
            raise InputError(f"no column holds a result. Those that can be fitted are {results}.")
        self.digest = digest((self.keys, self.conditions, self._measurements))
        self._values = np.array([one.value for one in self._measurements])
        result_of_each = np.array([one.result for one in self._measurements])
        self._masks = {name: result_of_each == name for name in self._results}
        self._scales = self._residual_scales()
        self.size = float(np.linalg.norm(self._values / self._scales)) or math.inf

    def _residual_scales(self) -> Array:
        """The deviations. Without them, results of different units count by their own sizes."""
        if self.has_deviations:
            return np.array([one.deviation for one in self._measurements])
        scales = np.ones(len(self._values))
        if len(self._results) > 1:
            for mask in self._masks.values():
                scales[mask] = np.sqrt(np.mean(self._values[mask] ** 2)) or 1.0
        return scales

    def prepare(self, example: Case) -> None:
        known = result_names(swimmer_of(example))
        self._spelled = {name.lower(): name for name in known}
        for name in self._results:
            if name not in self._spelled:
                raise InputError(f"this swimmer has no {name}. {suggestion(name, known)}")

    def predicted(self, outcome: Outcome) -> list[float]:
        results = outcome.results()
        values = [results.get(self._spelled[name]) for name in self._results]
        if None in values:
            raise SolveError(f"there is no {self._results[values.index(None)]}")
        return values  # type: ignore[return-value]

    def _fitted(self, predictions: Predictions) -> Array:
        places = ((one.condition, self._results.index(one.result)) for one in self._measurements)
        return np.array([predictions[condition][result] for condition, result in places])

    def residuals(self, predictions: Predictions) -> Array:
        return np.asarray((self._values - self._fitted(predictions)) / self._scales)

    def covariance(self, jacobian: Array, residuals: Array) -> Array:
        inverse = np.linalg.pinv(jacobian)
        freedom = len(residuals) - jacobian.shape[1]
        if self.has_deviations:
            return np.asarray(inverse @ inverse.T)
        if not freedom:
            return np.full((len(inverse),) * 2, np.nan)
        # Each result has a scatter of its own, unless the fit has used up its points.
        variances = np.full(len(residuals), residuals @ residuals / freedom)
        leverages = np.sum(jacobian * inverse.T, axis=1)
        for mask in self._masks.values():
            its_freedom = np.sum(1 - leverages[mask])
            if its_freedom >= _LEAST_FREEDOM:
                variances[mask] = residuals[mask] @ residuals[mask] / its_freedom
        return np.asarray(inverse * variances @ inverse.T)

    def warnings(self, predictions: Predictions, parameters: int) -> list[str]:
        from scipy.special import chdtrc

        warnings = []
        freedom = len(self._values) - parameters
        if self._unused:
            warnings.append(f"these columns are not used: {', '.join(self._unused)}.")
        chi_squared = np.sum(self.residuals(predictions) ** 2)
        if self.has_deviations and freedom and chdtrc(freedom, chi_squared) < _UNLIKELY:
            warnings.append(
                f"χ² (chi-squared) is {chi_squared:.3g} for {freedom} degrees of freedom, which is "
                "far too large, so the standard errors are too small. The model does not explain "
                "the data, the data's errors are understated, or the search needs narrower bounds "
                "or more --starts."
            )
        if not (self.has_deviations or freedom):
            warnings.append(
                "no data is left over to show the scatter, so the errors are not finite."
            )
        misses = self._values - self._fitted(predictions)
        opposite = self._values * self._fitted(predictions) < 0
        for name, mask in self._masks.items():
            if opposite[mask].all():
                warnings.append(
                    f"the model's {name} has the opposite sign to the data's throughout."
                )
            miss = np.linalg.norm(misses[mask])
            size = np.linalg.norm(self._values[mask])
            if not self.has_deviations and miss > _LARGE_MISS * size > 0:
                warnings.append(
                    f"the model misses the {name} by {miss / size:.0%}. Unless the data is as "
                    "noisy as that, the model does not explain it."
                )
        return warnings

    def rows(self, predictions: Predictions) -> list[Row]:
        fitted = self._fitted(predictions)
        residuals = self.residuals(predictions)
        rows = []
        for one, fit, residual in zip(self._measurements, fitted, residuals, strict=True):
            row = dict(zip(self.keys, self.conditions[one.condition], strict=True))
            row |= {"result": one.result, "data": one.value, "deviation": one.deviation}
            rows.append(row | {"fit": float(fit), "residual": float(residual)})
        return rows

    def panels(self, predictions: Predictions) -> list[Row]:
        """Each result against the key with the most values, with a curve for each of the rest."""
        rows = [row | {"row": i} for i, row in enumerate(self.rows(predictions), start=1)]
        counts = {key: len({row[key] for row in rows}) for key in self.keys}
        numeric = [key for key in self.keys if not isinstance(rows[0][key], str)]
        along = max(numeric, key=counts.__getitem__, default="row")
        others = [key for key in self.keys if key != along and counts[key] > 1]
        curves: dict[str, dict[str, list[Row]]] = {}
        for row in sorted(rows, key=lambda row: row[along]):
            by_label = curves.setdefault(str(row["result"]), {})
            by_label.setdefault(describe(row, others), []).append(row)

        def drawn(label: str, group: list[Row]) -> Row:
            x, y, fit = ([row[name] for row in group] for name in (along, "data", "fit"))
            error = [row["deviation"] or 0 for row in group]
            return curve(label, x=x, y=y, error=error, fit_x=x, fit_y=fit)

        x_axis = along, self._units.get(along, "")
        return [
            panel(x_axis, (name, unit_of(name)), [drawn(*group) for group in groups.items()])
            for name, groups in curves.items()
        ]
