"""Fits an order to a series of errors, leaving out the points that something else has spoiled."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...results.summary import Row
from ...solve.norms import NORMS
from ...swimmers.interface import AnySwimmer
from .levels import NEGLIGIBLE, Level

MEASURES = (*NORMS, "displacement")
SIGN = "a change of sign"
FITTED_POINTS = 3  # the finest of those that are not spoiled
_NOISE_RANGE = 1e4  # how far above its usual floor round-off may lie
_STALLED = 0.8  # of the error before: one that stays above this has stopped falling
_ORDER_SLACK = 0.35  # by how much an order may fall short of the expected one without a warning


def round_off(swimmer: AnySwimmer, count: int) -> dict[str, float]:
    """Errors below these are noise. A slope loses a factor of N, and Newton stops earlier."""
    noise = 2e-14 if swimmer.linear else 2e-12
    slope = max(noise, 1e-15 * count)
    displacement = 10 * noise * max(1, swimmer.problem.k_omega)
    return dict(zip(MEASURES, (noise, slope, noise, slope, displacement), strict=True))


def fit(
    counts: Sequence[int],
    points: Sequence[Level],
    expected: dict[str, int],
    floors: Sequence[dict[str, float]],
) -> Row:
    """A series' errors and their observed orders, with the points that each fit leaves out."""
    errors = by_measure([point.errors for point in points], expected)
    rates, left_out, causes = {}, {}, {}
    for measure, values in errors.items():
        kept, cause = len(counts), None
        for i, (point, floor) in enumerate(zip(points, floors, strict=True)):
            noise = floor[measure]
            if i > 0:  # an error that stalls, or should by now be under the floor, is noise too
                due = values[i - 1] * (counts[i - 1] / counts[i]) ** expected[measure]
                if values[i] > _STALLED * values[i - 1] or due < noise:
                    noise *= _NOISE_RANGE
            if point.time_errors and point.time_errors[measure] > NEGLIGIBLE * values[i]:
                kept, cause = i, "the time step"
            elif values[i] < noise:
                kept, cause = i, "round-off"
            if cause:
                break
        if measure == "displacement" and _changes_sign(points[:kept]):
            kept, cause = 0, SIGN  # near its zero, an error has no order
        x, y = np.log(counts[:kept][-FITTED_POINTS:]), np.log(values[:kept][-FITTED_POINTS:])
        rates[measure] = float(-np.polyfit(x, y, 1)[0]) if kept > 1 else None
        left_out[measure] = list(counts[kept:])
        causes[measure] = cause
    return {
        "errors": errors,
        "rates": rates,
        "expected": expected,
        "left_out": left_out,
        "ended_by": causes,
    }


def _changes_sign(points: Sequence[Level]) -> bool:
    """Whether the displacement's error does, over the fitted points and the one before them."""
    return len({point.errors["sign"] for point in points[-FITTED_POINTS - 1 :]}) > 1


def series_name(series: Row) -> str:
    return series.get("scheme") or f"P{series['degree']} {series['mass']}"


def by_measure(errors: Sequence[Any], measures: Iterable[str]) -> dict[str, list[float]]:
    return {measure: [one[measure] for one in errors] for measure in measures}


def remarks_on(series: Sequence[Row], schemes: Sequence[Row]) -> list[str]:
    remarks = []
    for row in (*series, *schemes):
        name = series_name(row)
        for cause in ("round-off", "the time step"):
            ended = [measure for measure, why in row["ended_by"].items() if why == cause]
            if ended:
                where = ", ".join(f"{m} from {row['left_out'][m][0]}" for m in ended)
                remarks.append(f"{name}: {cause} ends {where}. The fit leaves those out.")
        if SIGN in row["ended_by"].values():
            remarks.append(
                f"{name}: the displacement's error changes sign in this range, so it shows "
                "no order. Finer levels would."
            )
        slow = [
            f"{measure} has order {rate:.2f}, not {row['expected'][measure]}"
            for measure, rate in row["rates"].items()
            if rate is not None and rate < row["expected"][measure] - _ORDER_SLACK
        ]
        if slow:
            remarks.append(
                f"{name}: {'; '.join(slow)}. Either this is too coarse to show the order, "
                "or the solution is not smooth."
            )
    return remarks
