"""A stroke from its harmonics, or from a recording of a length or an angle."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from ..model.stroke import FULL_PERIOD, Stroke, fit_stroke, phase_gaps
from .frequency import CERTAIN, LIKELY, Rhythm
from .labels import Column
from .tables import Table

TIME = Column(("time", "t"), "s")
LENGTH = Column(
    ("arm length", "armlength", "arm-length", "length", "arm", "l", "l0", "l 0", "l₀"), "m"
)
ANGLE = Column(("angle", "hinge angle", "hinge", "alpha", "α"), "rad")

_SLIP_TO_WARN, _SLIP_TO_REFUSE = 0.005, 0.02
"""In cycles, over the whole recording."""
_NOISY, _NO_STROKE = 0.02, 0.5
"""The misfit over the spread of the samples."""
_SIMPLE_MISFIT, _SIMPLE_HARMONICS = 0.1, 3
"""A stroke within both shows how it goes on, though it is not seen to come again."""
_AT_REST = 1e-9  # a range below this share of the values is no motion
_LARGEST, _LEAST_INTERVAL = 1e100, 1e-100  # so that squares neither overflow nor vanish
_LEAST_ROWS = 4
_WRAPPED = 1.5 * np.pi  # a larger step of the angle is a tracker's jump by a whole turn
_ONE_PERIOD = 1e-3  # samples that span one period to within this share are cut to it
_NEAR_SLOWEST = 1.02  # up to this factor, a frequency is the slowest that the search allows
_FEW_CYCLES = 1.95  # fewer than about two may not settle the frequency
_COARSEST_STEP = 0.9 * math.pi  # of the phase between samples: just short of Nyquist's limit
_WIDE_GAP, _GAP_INTERVALS = 0.4 * np.pi, 2.5
"""A gap is reported if it is over a fifth of the cycle, and over so many sampling intervals."""


def from_harmonics(mean: float, rows: Iterable[tuple[int, float, float]], scale: float) -> Stroke:
    """mean + scale Σ A cos(mθ + φ), for rows of (m, A, φ)."""
    amplitudes: dict[int, complex] = {}
    for m, size, phase in rows:
        amplitudes[m] = amplitudes.get(m, 0) + cmath.rect(scale * size, phase)
    return Stroke(mean, {m: a for m, a in sorted(amplitudes.items()) if a})


@dataclass(frozen=True, eq=False)
class Recording:
    table: Table
    """Times and values in SI, in the order of time and with none missing."""
    measures: Column

    @property
    def path(self) -> Path | None:
        return self.table.path

    @property
    def remarks(self) -> tuple[str, ...]:
        return self.table.remarks

    @cached_property
    def rhythm(self) -> Rhythm:
        return Rhythm(*self.table.values.T)

    @property
    def moves(self) -> bool:
        values = self.table.values[:, 1]
        return bool(np.ptp(values) > _AT_REST * np.abs(values).max())

    def as_csv(self) -> str:
        rows = (f"{time!r},{value!r}\n" for time, value in self.table.values.tolist())
        return f"time (s),{self.measures.names[0]} ({self.measures.unit})\n" + "".join(rows)


def recording_of(table: Table, measures: Column) -> Recording:
    """The recording in the order of time, without lost frames and rows that are given twice."""
    lost = np.isnan(table.values).any(axis=1)
    if lost.any():
        where = table.place(int(lost.argmax()))
        remark = f"rows with no value are left out: {lost.sum()} of {len(lost)}, from {where} on."
        table = table._replace(remarks=(*table.remarks, remark)).take(np.flatnonzero(~lost))
    if measures.unit == "m" and np.any(bad := table.values[:, 1] <= 0):
        cause = "the arm's length must be positive. Leave the cell of a lost frame empty."
        raise table.refusal(cause, int(bad.argmax()))
    if np.any(bad := np.abs(table.values).max(axis=1, initial=0) > _LARGEST):
        raise table.refusal("this number is too large", int(bad.argmax()))
    table = table.take(np.unique(table.values, axis=0, return_index=True)[1])
    rows = len(table.lines)
    if rows < _LEAST_ROWS:
        raise table.refusal(f"a stroke needs at least {_LEAST_ROWS} rows, and this has {rows}")
    time, values = table.values.T
    if np.any(bad := np.diff(time) < _LEAST_INTERVAL):
        row = int(bad.argmax())
        raise table.refusal(f"{table.place(row)} has the same time and another value", row + 1)
    if measures.unit == "rad":
        if table.path and not table.has_unit[1]:
            raise table.refusal('the angle has no unit. Give one, as in "angle (deg)".')
        if np.abs(np.diff(values)).max() > _WRAPPED:
            values[:] = np.unwrap(values)
            values -= 2 * np.pi * np.round(values.mean() / (2 * np.pi))
    return Recording(table, measures)


@lru_cache(maxsize=8)
def fitted(recording: Recording, omega: float) -> tuple[Stroke, tuple[tuple[str, str], ...]]:
    """The Fourier series in SI, and warnings with their kinds. Refuses a wrong frequency."""
    if objection := _objection(recording, omega):
        raise recording.table.refusal(f"{objection} {_advice(recording)}")
    time, values = recording.table.values.T
    stroke = fit_stroke(omega * time, values)
    rhythm = recording.rhythm
    warnings = {}
    if not recording.moves:
        return stroke, ()
    misfit = np.std(stroke.value(omega * time) - values) / np.std(values)
    repeats = _repeats(recording, omega)
    if misfit > _NO_STROKE and (repeats > 1 or _several_periods(recording, omega)):
        raise recording.table.refusal(
            f"no stroke at stroke.omega = {_spoken(omega)} comes nearer to the samples than "
            f"{misfit:.0%} of their spread. {_advice(recording)}"
        )
    if misfit > _NOISY:
        warnings["fit"] = (
            f"the Fourier series that the samples can support misses them by {misfit:.0%} of "
            "their spread. They are noisy, differ from cycle to cycle, or are too few."
        )
    if repeats > 1:
        warnings["repeats"] = (
            f"the stroke repeats {repeats} times in one period of stroke.omega, so results per "
            f"period are for {repeats} strokes. Its own frequency is {_spoken(rhythm.own.omega)}."
        )
    elif rhythm.slip(omega) > _SLIP_TO_WARN and rhythm.evidence_against(omega) > LIKELY:
        warnings["frequency"] = (
            f"the samples fit {_spoken(rhythm.own.omega)} better than stroke.omega."
            if rhythm.own.omega > _NEAR_SLOWEST * rhythm.slowest
            else "the samples seem to end before their cycle does, so stroke.omega may be too high."
        )
    hole = phase_gaps(omega * time).max()
    if hole > max(_WIDE_GAP, _GAP_INTERVALS * omega * rhythm.interval):
        warnings["gap"] = f"{hole / (2 * np.pi):.0%} of the cycle has no samples at all."
    return stroke, tuple(warnings.items())


def frequency_from(recording: Recording, default: float) -> tuple[float, str]:
    """The frequency for a case that gives none, and a warning unless that is the default."""
    several = _several_periods(recording, default)
    if not _objection(recording, default) and not (several and _repeats(recording, default) > 1):
        return default, ""
    omega = _own_frequency(recording)
    if omega is None:
        raise recording.table.refusal(
            "the samples do not fit the default stroke.omega, and show no whole cycle to take a "
            "frequency from. Give stroke.omega, and at least one period."
        )
    cycles = omega * (recording.rhythm.span + recording.rhythm.interval) / (2 * math.pi)
    caveat = " So few leave it uncertain." if cycles < _FEW_CYCLES else ""
    return omega, (
        f"stroke.omega is not given, so it is taken from the samples: {_spoken(omega)}. Their "
        f"length in periods is then {cycles:.3g}.{caveat}"
    )


def _objection(recording: Recording, omega: float) -> str | None:
    """Why the recording is no stroke at this frequency, if it is not."""
    rhythm = recording.rhythm
    given = f"stroke.omega = {_spoken(omega)}"
    confirmed = _repeats(recording, omega)
    if omega < (rhythm.slowest if confirmed else rhythm.covered):
        return f"the times span {rhythm.span:.6g} s, which is less than one period of {given}."
    if _several_periods(recording, omega) and omega * rhythm.interval > _COARSEST_STEP:
        return f"samples every {rhythm.interval:.3g} s are too far apart for {given}."
    # Samples that are cut to exactly one period could always be part of a slower stroke.
    cut = any(abs(whole / omega - 1) < _ONE_PERIOD for whole in rhythm.wholes)
    testable = recording.moves and not confirmed and not (cut and rhythm.own.omega < omega)
    if testable and rhythm.evidence_against(omega) > CERTAIN:
        return f"the samples do not repeat at {given}."
    values = recording.table.values[:, 1]
    closed = abs(omega * rhythm.span / (2 * math.pi) - 1) <= _ONE_PERIOD
    jump = max(0.1 * np.ptp(values), np.abs(np.diff(values, 2)).max())  # more than noise makes
    if closed and abs(values[-1] - values[0]) > jump:
        return f"after one period of {given}, the stroke is not back at its first value."
    return None


def _several_periods(recording: Recording, omega: float) -> bool:
    return omega * recording.rhythm.span > FULL_PERIOD


def _repeats(recording: Recording, omega: float) -> int:
    """How often the samples repeat in one period. Zero if that is no whole number."""
    if not recording.moves or recording.rhythm.own.variance > _NO_STROKE**2:
        return 0
    times = round(recording.rhythm.own.omega / omega)
    return times if recording.rhythm.slip(times * omega) <= _SLIP_TO_REFUSE else 0


def _own_frequency(recording: Recording) -> float | None:
    """The frequency that the samples show, if they show one."""
    rhythm = recording.rhythm
    if not recording.moves or rhythm.own.variance > _NO_STROKE**2:
        return None
    omega = rhythm.own.omega if rhythm.seen_twice else rhythm.as_one_period()
    if omega is None:
        if rhythm.own.variance > _SIMPLE_MISFIT**2 or rhythm.own.harmonics > _SIMPLE_HARMONICS:
            return None
        omega = rhythm.own.omega
    return float(f"{omega:.8g}")  # without the digits that depend on the machine


def _advice(recording: Recording) -> str:
    if omega := _own_frequency(recording):
        return f"Their own frequency is {_spoken(omega)}: set stroke.omega, or check their units."
    return "They show no whole cycle at a steady frequency. Check their units and stroke.omega."


def _spoken(omega: float) -> str:
    return f"{omega:.7g} rad/s ({omega / (2 * math.pi):.7g} Hz)"
