"""What a fit asks of its data, of whichever kind."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.case import Case
from ...cases.settings import Settings
from ...results.summary import Row
from ...solve.outcome import Outcome

Predictions = Sequence[list[float]]
"""What `Data.predicted` gave for each condition."""


class Data(ABC):
    """Measurements under one or more conditions, each of which takes a settled cycle."""

    digest: str
    """Differs whenever the measurements do."""
    paths: Sequence[Path] = ()
    keys: Sequence[str] = ()
    """Those in which the conditions differ."""
    conditions: Sequence[Sequence[Any]] = ((),)
    """The values of the `keys` for each cycle."""
    has_deviations = False
    """Whether the residuals are in standard deviations."""
    size = math.inf
    """The norm of the data itself, in the residuals' units, where that is known."""
    variations = 0
    """How many times `varied_settings` can take the `settings` from a part of the data."""

    @property
    def settings(self) -> Settings:
        """The keys that the data gives to every cycle."""
        return {}

    def varied_settings(self, number: int) -> Settings:
        """The `settings` without one of the `variations` equal parts, for a jackknife."""
        raise NotImplementedError

    def varied(self, number: int) -> Data:
        """What the cycle with those settings is compared with."""
        return self

    @abstractmethod
    def prepare(self, example: Case) -> None:
        """Checks that such a case can be compared with the data."""

    @abstractmethod
    def predicted(self, outcome: Outcome) -> list[float]:
        """The little of a cycle that the residuals need, which is saved for `--resume`."""

    @abstractmethod
    def residuals(self, predictions: Predictions) -> Array:
        """The data less the model, as numbers whose sum of squares is to be least."""

    @abstractmethod
    def covariance(self, jacobian: Array, residuals: Array) -> Array:
        """That of the best parameters, for a Jacobian with independent columns."""

    @abstractmethod
    def warnings(self, predictions: Predictions, parameters: int) -> list[str]:
        """What speaks against the data, or against this fit of so many parameters."""

    @abstractmethod
    def rows(self, predictions: Predictions) -> list[Row]:
        """The data beside the fit, in SI."""

    @abstractmethod
    def panels(self, predictions: Predictions) -> list[Row]:
        """What the figure shows: a list of `panel`s."""


def panel(x: tuple[str, str], y: tuple[str, str], curves: list[Row], plane: bool = False) -> Row:
    """Plain data for one plot. Each axis has a name and a unit, and in a `plane` one scale."""
    return {"x": x, "y": y, "curves": curves, "plane": plane}


def curve(label: str = "", **arrays: Any) -> Row:
    """Measured points `x` and `y`, perhaps with an `error`, and a line `fit_x` and `fit_y`."""
    return {"label": label} | {name: np.asarray(x).tolist() for name, x in arrays.items()}


def as_rows(columns: dict[str, Array]) -> list[Row]:
    rows = np.column_stack(list(columns.values())).tolist()
    return [dict(zip(columns, row, strict=True)) for row in rows]
