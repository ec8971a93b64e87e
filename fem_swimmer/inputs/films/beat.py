"""The periodic beat of a film, the path that the film shows, and what speaks against them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from ...arrays import Array
from ...model.stroke import supported_harmonics
from .film import Film
from .fitting import Fit, fitted
from .frames import basis
from .series import waves

_DEGREE = 32
"""Of the beat's polynomials. It is above the fit's, for a tail that is longer than filmed."""
_FADE = 0.05
"""The share of the length over which the curvature fades, past the end of what is filmed."""
_BEATS_ON_A_CIRCLE, _PATH_HARMONICS = 8, 6
"""A cell keeps to one circle for a few beats only, and wobbles about it smoothly."""
_LARGE_MISFIT = 0.1
"""The power is then uncertain by about as much."""
_DRIFT = 0.05
"""In cycles. Such a range of phases changes the power by a few percent."""
_FEW_FRAMES = 8
"""In a beat. Fewer cannot tell the third harmonic from higher ones."""
_SLIP = 0.005
"""In cycles over the film. So far off, a given frequency changes the results by about 1%."""
_FEW_POINTS = 10
"""On a line. With fewer, the power of one wave is several percent off."""
_PULSE, _OTHER_LENGTH = 0.02, 0.05
"""Shares of the length that change the power by about 5% and 15%."""
_LEAP, _LEAST_LEAP = 4.0, 0.02
"""No beat moves its base so many times as fast as it often does. A smaller share of the length may
be noise."""


@dataclass(frozen=True, eq=False)
class Track:
    """Where the film shows the swimmer, in each frame that was fitted. Places are x + iy."""

    time: Array
    """From the film's first frame."""
    path: Array
    """The head's centre."""
    base: Array
    """One semi-axis from there, along the head's axis."""
    heading: Array
    """The direction of the head's axis, from the centre to the base, without jumps."""
    points: Array
    """A row for each frame, with the base at zero and the head's axis along x. NaN fills it."""


@dataclass(frozen=True, eq=False)
class Beat:
    """The tangent angle against that at the base, Re Σ amplitudes(s)[m] exp(imωt).

    s goes from 0 at the base to 1 at the tip, and t is zero in the film's first frame.
    """

    omega: float
    length: float
    coefficients: Array
    """A row for each harmonic from 0 on, of Legendre's polynomials in 2s − 1."""
    misfit: float
    tracked_speed: float | None
    tracked_rotation: float | None
    track: Track | None
    warnings: tuple[tuple[str, str], ...]
    """Each with its kind."""

    @property
    def harmonics(self) -> int:
        return len(self.coefficients) - 1

    def amplitudes(self, s: Array, derivative: int = 0) -> Array:
        """The complex angle of each harmonic, or its derivative by s, along a first axis."""
        series = legendre.legder(self.coefficients.T, derivative, scl=2)
        return legendre.legval(2 * np.asarray(s) - 1, series)

    def angle(self, s: Array, phase: Array) -> Array:
        """The angle at places and phases that broadcast against each other."""
        terms = (a * np.exp(1j * m * phase) for m, a in enumerate(self.amplitudes(s)))
        return np.real(sum(terms))


@lru_cache(maxsize=4)
def fit_beat(
    film: Film,
    omega: float | None = None,
    length: float | None = None,
    harmonics: int | None = None,
    semi_axis: float = 0.0,
) -> Beat:
    """The periodic beat that fits a film in SI best. `semi_axis` is the head's, along the tail."""
    fit = fitted(film, omega, harmonics, semi_axis if film.from_head else 0.0)
    length = length or fit.length
    half = (film.time[-1] - film.time[0]) / 2
    rows = fit.series.coefficients
    amplitudes = np.vstack([rows[:1], rows[1::2] + 1j * rows[2::2]])
    amplitudes = amplitudes[: np.flatnonzero(amplitudes.any(axis=1))[-1] + 1]
    amplitudes *= np.exp(-1j * fit.series.omega * half * np.arange(len(amplitudes)))[:, None]
    coefficients = _along_the_tail(amplitudes, length / fit.span)

    speed = rotation = track = None
    if film.arc_length is None:
        base = fit.frames.base
        heading = np.unwrap(fit.frames.heading)
        axis = np.exp(1j * heading)
        points = (film.lines[fit.kept] - base[:, None]) / axis[:, None]
        centre = film.lines[fit.kept, 0] if film.from_head else base - semi_axis * axis
        track = Track(fit.time + half, centre, centre + semi_axis * axis, heading, points)
        speed, rotation = _speed_and_rotation(track, fit.series.omega)
    warnings = tuple(_warnings(film, fit, length, omega_given=omega is not None).items())
    return Beat(
        fit.series.omega, length, coefficients, fit.misfit, speed, rotation, track, warnings
    )


def _along_the_tail(amplitudes: Array, reach: float) -> Array:
    """Legendre's coefficients for a tail that is `reach` times as long as the fitted one."""
    nodes = np.cos(np.linspace(0, np.pi, _DEGREE + 1))  # with both ends, so the base keeps its zero
    s = reach * (nodes + 1) / 2
    degrees = np.arange(1, amplitudes.shape[1] + 1)
    beyond = _FADE * np.tanh(np.maximum(s - 1, 0) / _FADE)
    values = (basis(s) + np.outer(beyond, degrees * (degrees + 1))) @ amplitudes.T
    return np.linalg.solve(legendre.legvander(nodes, _DEGREE), values).T


def _speed_and_rotation(track: Track, omega: float) -> tuple[float, float]:
    """The speed along the circle that the head wobbles about, and its turn in one period."""
    beats = omega * np.median(np.diff(track.time)) * len(track.time) / (2 * np.pi)
    speeds, rates = [], []
    for rows in np.array_split(np.arange(len(track.time)), math.ceil(beats / _BEATS_ON_A_CIRCLE)):
        time = track.time[rows] - track.time[rows].mean()
        harmonics = min(supported_harmonics(omega * time), len(time) // 4, _PATH_HARMONICS)
        wobble = waves(omega * time, harmonics)
        rate = np.linalg.lstsq(np.column_stack([time, wobble]), track.heading[rows], None)[0][0]
        arc = time * np.exp(0.5j * rate * time) * np.sinc(rate * time / (2 * np.pi))
        turning = wobble[:, 1:] * np.exp(1j * rate * time)[:, None]
        columns = np.column_stack([arc, wobble[:, 0], turning])
        speeds.append(abs(np.linalg.lstsq(columns, track.path[rows], None)[0][0]))
        rates.append(rate)
    return float(np.mean(speeds)), float(np.mean(rates) * 2 * np.pi / omega)


def _warnings(film: Film, fit: Fit, length: float, omega_given: bool) -> dict[str, str]:
    warnings = {}
    if fit.misfit > _LARGE_MISFIT:
        warnings["misfit"] = (
            f"the periodic beat leaves out {fit.misfit:.0%} of the angle's variance. The beats "
            "differ from each other, leave the plane, or are poorly tracked."
        )
    drift = _drift(fit)
    if drift > _DRIFT:
        warnings["drift"] = (
            f"the film's phase wanders by {drift:.0%} of a cycle or more against a steady "
            "frequency, which blurs the fitted beat. Cut out a few steady beats."
        )
    excess = _excess_frequency(fit)
    if omega_given and abs(excess) * np.ptp(fit.time) > 2 * np.pi * _SLIP:
        warnings["drift"] = (
            f"the film beats at about {fit.series.omega + excess:.4g} rad/s, and not at "
            f"stroke.omega = {fit.series.omega:.4g} rad/s, which spoils the fitted beat and the "
            "tracked speed. Leave stroke.omega out."
        )
    points = np.median(np.sum(~np.isnan(film.lines), axis=1))
    if points < _FEW_POINTS:
        warnings["points"] = (
            f"a line has only {points:g} points, so the speed and the power may be 10% off or more."
        )
    per_beat = 2 * np.pi / (fit.series.omega * np.median(np.diff(film.time)))
    if round(per_beat, 1) < _FEW_FRAMES:
        warnings["frames"] = (
            f"a beat has only {per_beat:.2g} frames, so faster motion may be missed or mistaken."
        )
    if stray := len(film.time) - len(fit.kept):
        warnings["stray"] = (
            f"{stray} of {len(film.time)} frames lie far from the beat, and are left out."
        )
    if film.arc_length is None and (pulse := _pulse(fit.frames.tip) / fit.length) > _PULSE:
        warnings["pulse"] = (
            f"the tracked length pulses by {pulse:.0%}, as it does when a cell rolls or its beat "
            "leaves the plane. The model is planar."
        )
    if film.arc_length is None and (time := _jump(fit)) is not None:
        warnings["jump"] = (
            f"the tail jumps {time:.4g} s into the film, as when the stage moves or another cell "
            "is tracked. That spoils the tracked path and speed, so cut the film there."
        )
    if abs(length / fit.length - 1) > _OTHER_LENGTH:
        action = "continued straight" if length > fit.length else "cut short"
        warnings["length"] = (
            f"the film shows {fit.length:.3g} m of tail, which is {action} to tail.length."
        )
    return warnings


def _jump(fit: Fit) -> float | None:
    """The time from the first frame to one that the base leaps to, if there is one."""
    steps = np.abs(np.diff(fit.frames.base))
    speeds = steps / np.diff(fit.time)
    leaps = (speeds > _LEAP * np.quantile(speeds, 0.9)) & (steps > _LEAST_LEAP * fit.length)
    if not leaps.any():
        return None
    return float(fit.time[1 + leaps.argmax()] - fit.time[0])


def _leads(fit: Fit) -> tuple[Array, Array]:
    """The phase by which each frame is ahead of the series, times its weight, and that weight."""
    change = fit.frames.response(fit.series.phase_derivative(fit.time))
    ahead = np.sum(change * fit.frames.residuals(fit.series.at(fit.time)), axis=1)
    return ahead, np.sum(change**2, axis=1)


def _excess_frequency(fit: Fit) -> float:
    """By how much the film is faster than the series."""
    ahead, weights = _leads(fit)
    time = fit.time - np.average(fit.time, weights=weights)
    return float(ahead @ time / (weights @ time**2))


def _drift(fit: Fit) -> float:
    """The range of the phase by which the beats are ahead of the series, in cycles."""
    ahead, of_frames = _leads(fit)
    beat = (fit.series.omega * (fit.time - fit.time[0]) / (2 * np.pi)).astype(int)
    weights = np.bincount(beat, of_frames)
    whole = weights > weights.max() / 2
    leads = np.bincount(beat, ahead)[whole] / weights[whole]
    return float(np.ptp(leads) / (2 * np.pi))


def _pulse(lengths: Array) -> float:
    """The deviation of the length that lasts from frame to frame, as tips lost at random do not."""
    change = lengths - lengths.mean()
    by_chance = 3 * change.var() / math.sqrt(len(change))  # three standard errors of the mean below
    lasting = np.mean(change[1:] * change[:-1]) - by_chance
    return math.sqrt(max(lasting, 0))
