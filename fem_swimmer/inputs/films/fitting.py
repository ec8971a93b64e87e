"""Fits one periodic shape to all the frames of a film, each in its own place."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...model.stroke import supported_harmonics
from ..frequency import Rhythm
from .film import Film
from .frames import TERMS, Frames, chords, of_angles, of_points, unwrapped
from .series import Series, improved

_HARMONICS, MOST_HARMONICS = 10, 32
"""How many are tried by default, and how many can be asked for."""
_TERMS_PER_POINT = 0.7
"""With more, a polynomial would swing between evenly spaced points."""
_STEPS, _STEPS_FOR_LENGTH, _SETTLED = 12, 2, 1e-3
"""A periodic film's angles settle to a milliradian in about five steps, and its length in two."""
_STRAY, _CLOSE = 4.0, 2e-3
"""A frame is mistracked if it misses by so many times the usual, and by so much of the length."""
_CLEAR_RHYTHM, _NO_RHYTHM = 0.25, 0.8
"""Shares of the strongest motion's variance that its own Fourier series leaves out."""
_MOST_SLIP = 0.25
"""In cycles over the film. With more, a given frequency would average a tenth of the beat away."""
_SMOOTH = 10
"""The degree to which a frame's angle counts in the misfit. Above it is mostly noise."""
_LONG_LINES, _TOO_FEW_LINES = 0.1, 0.04
"""The share of the lines that are first taken to reach the tip, and one that shows nothing."""
_LEAST_BEATS = 1.2
"""Some of the motion must come again to show its frequency."""


class Fit(NamedTuple):
    series: Series
    """Its polynomials cover the `span`, and its time is zero in the middle of the film."""
    span: float
    length: float
    """As far as the film shows the tail."""
    kept: Array
    """The indices of the frames that are well tracked. `time` and `frames` are of those alone."""
    time: Array
    frames: Frames
    misfit: float


@lru_cache(maxsize=4)
def fitted(film: Film, omega: float | None, harmonics: int | None, semi_axis: float) -> Fit:
    """The best periodic shape. The tail begins `semi_axis` along each line."""
    if not (film.in_seconds and film.in_metres):
        raise ValueError("the film is not in SI")
    if film.arc_length is None:
        along, s, angles = chords(film.lines)
    else:
        s = np.broadcast_to(film.arc_length, film.lines.shape)
        angles = film.lines
        along = np.where(np.isnan(angles), np.nan, s)
    along, s = along - semi_axis, s - semi_axis
    angles = unwrapped(np.where(s >= 0, angles, np.nan))
    span = float(np.quantile(np.nanmax(along, axis=1), 1 - _LONG_LINES))
    if _terms(angles) < 2:
        raise InputError("the lines hardly reach out of the head. Check beat.pixel and its size.")

    time = film.time - (film.time[0] + film.time[-1]) / 2
    tune, keep = omega is None, harmonics or 1
    omega = _frequency(time, s / span, angles, omega)
    series = Series(omega, np.zeros((2 * _harmonics(omega * time, harmonics) + 1, TERMS)))
    frames = of_angles(s / span, angles)
    series = improved(series, frames, time, _terms(angles), tune=False, keep=keep)
    length = span
    change = math.inf
    terms = _terms(np.where(along >= 0, along, np.nan))
    points = np.sum(along >= 0, axis=1).clip(1)
    for step in range(_STEPS + 1):
        shapes = series.at(time)
        if film.arc_length is None:
            span = length if step <= _STEPS_FOR_LENGTH else span
            frames = of_points(film.lines, along, span, shapes)
        misses = np.linalg.norm(frames.residuals(shapes), axis=1) / np.sqrt(points)
        kept = np.flatnonzero(misses <= max(_STRAY * np.median(misses), _CLOSE))
        good = Frames(*(values[kept] for values in frames))
        if film.arc_length is None:
            length = _whole_length(good.tip, span * np.median(misses))
        if step == _STEPS or (change < _SETTLED and step > _STEPS_FOR_LENGTH):
            break
        series = improved(series, good, time[kept], terms, tune=tune, keep=keep)
        change = np.sqrt(np.mean(np.sum((series.at(time) - shapes) ** 2, axis=1)))
    if harmonics:  # only now, lest the others bend the shape that is left
        series = Series(series.omega, series.coefficients[: 2 * harmonics + 1])
    misfit = _misfit(s[kept] / span, angles[kept], series, time[kept])
    return Fit(series, span, length, kept, time[kept], good, misfit)


def _terms(values: Array) -> int:
    """How many polynomials the usual line determines."""
    points = np.median(np.sum(~np.isnan(values), axis=1))
    return min(int(_TERMS_PER_POINT * points), TERMS)


def _harmonics(phase: Array, given: int | None) -> int:
    """How many to fit. Half of the frames are left to show the noise and the stray ones."""
    most = min(supported_harmonics(phase), max((len(phase) - 2) // 4, 1), MOST_HARMONICS)
    if given is not None and not 1 <= given <= most:
        raise InputError(f"beat.harmonics: the frames determine from 1 to {most}, not {given}")
    return max(given or 1, min(most, _HARMONICS))


def _frequency(time: Array, s: Array, angles: Array, given: float | None) -> float:
    """The frequency of the strongest change of shape, or the given one if the film allows it."""
    places = np.linspace(0, 0.8, TERMS)  # short of the tip, which is often lost
    shapes = np.zeros((len(time), len(places)))
    for i, seen in enumerate(~np.isnan(angles)):
        if seen.any():
            shapes[i] = np.interp(places, s[i, seen], angles[i, seen])
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes -= np.median(shapes, axis=0)
    size = np.linalg.norm(shapes, axis=1, keepdims=True)
    if np.median(size) < _SETTLED:
        raise InputError("the tail does not change its shape")
    shapes /= np.maximum(size / (2 * np.median(size)), 1)  # so that stray frames cannot lead
    rhythm = Rhythm(time, np.linalg.svd(shapes, full_matrices=False)[0][:, 0])
    best = rhythm.strongest(harmonics=2)  # more would follow beats that differ from each other
    repeats = best.omega * rhythm.span > 2 * math.pi * _LEAST_BEATS
    if given is None:
        if best.variance > _NO_RHYTHM or not repeats:
            raise InputError(
                "the film shows no beat that comes again at a steady frequency. Give stroke.omega "
                "if it is short, or cut out a few steady beats if it is long."
            )
        return best.omega
    if given < rhythm.covered:
        raise InputError(f"the film lasts {rhythm.span:.3g} s, under one period of stroke.omega")
    multiple = max(round(best.omega / given), 1)
    slip = abs(best.omega - multiple * given) * rhythm.span / (2 * math.pi)
    if repeats and best.variance < _CLEAR_RHYTHM and slip > _MOST_SLIP:
        raise InputError(
            f"the film does not repeat at stroke.omega = {given:.7g} rad/s, but at "
            f"{best.omega:.7g} rad/s ({best.omega / (2 * math.pi):.7g} Hz). Leave stroke.omega "
            "out, or check beat.frame_rate."
        )
    return given


def _whole_length(tips: Array, noise: float) -> float:
    """The middle of the longest lines: the shorter ones have lost their tip.

    The very longest cannot set it alone, since they may be mistracked or badly fitted.
    """
    length, most = np.quantile(tips, [1 - _LONG_LINES, 1 - _TOO_FEW_LINES])
    for _ in range(_STEPS):
        length = min(np.median(tips[tips >= length - 2 * noise]), most)
    return float(length)


def _misfit(s: Array, angles: Array, series: Series, time: Array) -> float:
    """The share of the angles' variance in time that the series leaves out."""
    frames = of_angles(s, angles)
    mean = np.broadcast_to(series.coefficients[0], (len(time), TERMS))
    left, whole = (frames.residuals(shapes)[:, :_SMOOTH] for shapes in (series.at(time), mean))
    return float(min(np.sum(left**2) / np.sum(whole**2), 1))
