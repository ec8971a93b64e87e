"""What a convergence study gives back, and its tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...results.summary import Row, Shown
from ...results.tables import write_rows
from .rates import MEASURES, series_name

_LABELS = ("mass", "degree", "scheme")
_COUNTS = ("cells", "steps_per_period")


@dataclass(frozen=True)
class Convergence(Shown):
    series: list[Row] = field(repr=False)
    """For each `mass` and `degree`: `cells`, and by measure `errors`, `rates`, `expected` and the
    cells that were `left_out` of the fit."""
    schemes: list[Row] = field(repr=False)
    """Likewise for each time `scheme`, over `steps_per_period`."""
    reference: str
    """What the errors in space are measured against."""
    warnings: list[str]
    folder: Path | None = None
    target: str = "displacement"
    """What the measure `displacement` is taken on. For a held tail it is the thrust."""

    @property
    def rows(self) -> list[Row]:
        """One for each solve with its errors, first in space and then in time."""
        return [
            {name: series.get(name) for name in _LABELS}
            | {name: series[name][i] if name in series else None for name in _COUNTS}
            | {measure: errors[i] for measure, errors in series["errors"].items()}
            for series in (*self.series, *self.schemes)
            for i in range(len(series.get("cells") or series["steps_per_period"]))
        ]

    def _figure(self) -> Any:
        """The errors beside their expected orders, as a Matplotlib figure."""
        from .figure import convergence

        return convergence(self.series, self.schemes, self.target)

    def _table(self) -> list[Sequence[Any]]:
        series = (*self.series, *self.schemes)
        rows = [[series_name(one), *map(one["rates"].get, MEASURES)] for one in series]
        return [["order of", *MEASURES[:-1], self.target], *rows]


def write(result: Convergence, into: Path) -> None:
    write_errors(into / "convergence.csv", result.series, ("mass", "degree"), "cells", MEASURES)
    in_time = ("l2", "displacement")
    write_errors(into / "time.csv", result.schemes, ("scheme",), "steps_per_period", in_time)


def write_errors(
    path: Path, series: Sequence[Row], labels: Sequence[str], size_key: str, measures: Sequence[str]
) -> None:
    rows = (
        [*(one[label] for label in labels), count, *(one["errors"][m][i] for m in measures)]
        for one in series
        for i, count in enumerate(one[size_key])
    )
    write_rows(path, [*labels, size_key, *measures], rows)
