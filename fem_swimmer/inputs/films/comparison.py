"""How far a model's shapes lie from a film, and the errors of the parameters that fit it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from .film import Film
from .fitting import fitted
from .frames import TERMS, basis
from .series import Series, waves

Angle = Callable[[Array, Array], Array]

_PHASES = 48
"""At which a model is sampled, and at which the film's start is first sought."""
_HARMONICS = 16
"""Of a model. A film shows no more."""
_COVERED = 0.97
"""The share of fits that two standard errors are widened to cover. It is above 95% because a fit
absorbs some of the noise that its residuals should show."""
_PHASE_STEPS = 6
"""Of Newton's method, which reach round-off from the best of the sampled phases."""


class Comparison:
    """A film in SI, reduced once so that any number of models can be held against it.

    The distances of the points from a shape are linearised about the film's own periodic beat,
    which is exact to second order for a model that fits.
    """

    def __init__(self, film: Film, omega: float | None = None, semi_axis: float = 0.0) -> None:
        self._fit = fit = fitted(film, omega, None, semi_axis if film.from_head else 0.0)
        self._half = (film.time[-1] - film.time[0]) / 2
        self._unit = fit.span if film.arc_length is None else 1.0
        self.frames: Array = np.repeat(fit.kept, TERMS + 1)
        """The frame that each residual belongs to."""

    def residuals(self, angle: Angle, omega: float, length: float) -> Array:
        """Numbers whose squares add up to those of the points' distances from the model's shapes.

        They are in metres, or in radians for a film of angles. `angle(s, phase)` is the model's
        tangent angle against any axis, for a row of s from 0 to 1 and a column of phases.
        """
        series = self._series(angle, omega, length)
        fit = self._fit
        shapes = series.at(fit.time + self._phase(series) / omega)
        return self._unit * fit.frames.residuals(shapes).ravel()

    def start(self, angle: Angle, omega: float, length: float) -> float:
        """The model's phase in the film's first frame."""
        phase = self._phase(self._series(angle, omega, length))
        return float((phase - omega * self._half) % (2 * np.pi))

    def _series(self, angle: Angle, omega: float, length: float) -> Series:
        """The model in the film's polynomials. Past its tip it goes on straight."""
        s = (1 - np.cos(np.linspace(0, np.pi, 4 * TERMS))) / 2
        phase = np.linspace(0, 2 * np.pi, _PHASES, endpoint=False)
        values = angle(np.minimum(s * self._fit.span / length, 1)[None, :], phase[:, None])
        in_time = np.linalg.lstsq(waves(phase, _HARMONICS), values, None)[0]
        with_constant = np.column_stack([np.ones(len(s)), basis(s)])
        return Series(omega, np.linalg.lstsq(with_constant, in_time.T, None)[0][1:].T)

    def _phase(self, series: Series) -> float:
        """The model's phase in the middle of the film, at which the squares are least."""
        frames = self._fit.frames
        in_time = waves(series.omega * self._fit.time, _HARMONICS)
        responses = frames.factors[:, :, :-1].reshape(-1, TERMS) @ series.coefficients.T
        responses = responses.reshape(len(in_time), TERMS + 1, -1)
        # A shift of phase mixes the cosine and the sine of each harmonic.
        cosine, sine = in_time[:, None, 1::2], -in_time[:, None, 2::2]
        real, imaginary = responses[..., 1::2], responses[..., 2::2]
        columns = np.empty_like(responses)
        columns[..., 0] = responses[..., 0] - frames.factors[:, :, -1]
        columns[..., 1::2] = real * cosine - imaginary * sine
        columns[..., 2::2] = imaginary * cosine + real * sine
        gram = np.tensordot(columns, columns, ((0, 1), (0, 1)))

        trials = np.linspace(0, 2 * np.pi, 4 * _PHASES, endpoint=False)
        shifts = waves(trials, _HARMONICS)
        phase = trials[np.sum(shifts @ gram * shifts, axis=1).argmin()]
        for _ in range(_PHASE_STEPS):
            shift, slope, bend = (waves(phase, _HARMONICS, order)[0] for order in range(3))
            curvature = slope @ gram @ slope + shift @ gram @ bend
            if curvature > 0:  # a model that does not move has no best phase
                phase -= (shift @ gram @ slope) / curvature
        return float(phase)


def covariance(jacobian: Array, residuals: Array, frames: Array) -> Array:
    """The covariance of the best parameters, whose residuals may be correlated within a frame and
    between nearby frames. The Jacobian's columns must be independent.

    It is the sandwich estimator, with the spread of the frames' gradients taken from their slowest
    cosines in time. It is widened by Student's t, since those are few.
    """
    from scipy.fft import dct
    from scipy.special import stdtrit

    sizes = np.linalg.norm(jacobian, axis=0)
    influence = np.linalg.pinv(jacobian / sizes) / sizes[:, None] * residuals
    frame = np.unique(frames, return_inverse=True)[1]
    by_frame = np.array([np.bincount(frame, row) for row in influence])
    count = by_frame.shape[1]
    # More cosines scatter less, but need the correlation to be shorter.
    cosines = math.ceil(0.4 * count ** (2 / 3))
    cosines = min(max(cosines, len(sizes) + 1), count - 1)
    slow = dct(by_frame, norm="ortho")[:, 1 : cosines + 1]
    widening = stdtrit(cosines, (1 + _COVERED) / 2) / 2
    return widening**2 * count / cosines * slow @ slow.T
