"""A stroke from a file of measured arm lengths."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..model.stroke import Stroke, fit_stroke
from .tables import Column, Table, read_table

_COLUMNS = (
    Column(("time", "t"), "s"),
    Column(("arm length", "armlength", "arm-length", "length", "arm", "l", "l0", "l 0", "l₀"), "m"),
)


@dataclass(frozen=True, eq=False)
class StrokeFile:
    path: Path
    table: Table

    def as_csv(self) -> str:
        rows = (f"{time!r},{length!r}\n" for time, length in self.table.values.tolist())
        return "time (s),arm length (m)\n" + "".join(rows)

    def refusal(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.table.lines[row]}: {cause}")


def read_stroke(path: Path) -> StrokeFile:
    file = StrokeFile(path, read_table(path, _COLUMNS))
    time, length = file.table.values.T
    if len(time) < 4:
        raise file.refusal(-1, "a stroke needs at least 4 rows")
    if np.any(length <= 0):
        raise file.refusal(int(np.argmax(length <= 0)), "the arm's length must be positive")
    if np.any(np.diff(time) <= 0):
        raise file.refusal(int(np.argmax(np.diff(time) <= 0)) + 1, "the time must increase")
    return file


@lru_cache(maxsize=8)
def fitted(file: StrokeFile, omega: float) -> tuple[Stroke, float]:
    """The stroke in metres, and how far it misses the samples, relative to their spread."""
    time, length = file.table.values.T
    period, span = 2 * np.pi / omega, time[-1] - time[0]
    interval = span / (len(time) - 1)
    # The last sample either repeats the first, or stops about one interval short of it.
    if not period - 1.5 * np.diff(time).max() <= span <= 1.001 * period:
        raise file.refusal(
            -1,
            f"the times span {span:.6g} s, but must span one period, 2π/stroke.omega = "
            f"{period:.6g} s. Check the time's unit, or set stroke.omega: to "
            f"{2 * np.pi / span:.6g} if the last row repeats the first, or to "
            f"{2 * np.pi / (span + interval):.6g} if it is one interval short of that.",
        )
    if span >= 0.999 * period and abs(length[-1] - length[0]) > 0.1 * np.ptp(length):
        raise file.refusal(-1, "after one period the arm must be back at its first length")
    stroke = fit_stroke(omega * time, length)
    misfit = np.std(stroke.length(omega * time) - length)
    return stroke, float(misfit / max(np.std(length), 1e-9 * stroke.mean))
