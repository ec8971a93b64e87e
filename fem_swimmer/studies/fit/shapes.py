"""A film, against the shapes of a settled cycle."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...arrays import Array
from ...cases.settings import Settings
from ...inputs.films.beat import fit_beat
from ...inputs.films.comparison import Angle, Comparison
from ...inputs.films.film import Film
from ...results.summary import Row
from ...solve.outcome import Outcome
from .data import Predictions, as_rows, curve, panel
from .recording import Recording, cycle_of

_PLACES = (1 - np.cos(np.linspace(0, np.pi, 49))) / 2  # closer at the ends, for their layers
_PHASES = 25  # which hold 12 harmonics, where a film shows a few
_DRAWN_FRAMES, _DRAWN_POINTS = 5, 200
_WORSE, _LEFT_OUT = 1.5, 1e-3
"""A model is poor if its squares are so many times those of the film's own periodic beat, and if
the excess is this share of those of a straight tail, which is 3% in amplitude."""


class Shapes(Recording):
    """Each frame is placed freely, so neither the path nor the angle of the base counts."""

    def __init__(self, film: Film, settings: Settings, varied: Collection[str]) -> None:
        super().__init__(film, settings, varied)
        self._comparison = Comparison(self.film, self.omega, self.semi_axis)
        self.frames = self._comparison.frames
        shown = {"stroke.omega": float(self.beat.omega), "tail.length": float(self.beat.length)}
        self._from_the_film = {key: x for key, x in shown.items() if key not in settings}
        if "tail.length" in settings or "tail.length" in varied:
            self.variations = 0

    @property
    def settings(self) -> Settings:
        return self._from_the_film

    def varied_settings(self, number: int) -> Settings:
        beat = fit_beat(self.without_part(number), self.beat.omega, semi_axis=self.semi_axis)
        return {"tail.length": float(beat.length)}

    def predicted(self, outcome: Outcome) -> list[float]:
        """The frequency, the length, and the angles by phase and place."""
        from scipy.interpolate import CubicSpline

        swimmer = outcome.swimmer
        cycle = cycle_of(outcome)
        phases = np.linspace(0, cycle.period, _PHASES, endpoint=False)
        angles = CubicSpline(*swimmer.tangent_angles(phases, cycle.at(phases)), axis=1)(_PLACES)
        scales = swimmer.problem.scales
        return [scales.omega * 2 * np.pi / cycle.period, scales.length, *np.ravel(angles).tolist()]

    def residuals(self, predictions: Predictions) -> Array:
        return self._comparison.residuals(*_model(predictions))

    def warnings(self, predictions: Predictions, parameters: int) -> list[str]:
        warnings = [*self.film.remarks, *(text for _, text in self.beat.warnings)]
        squares = np.sum(self.residuals(predictions) ** 2)
        periodic, straight = (
            np.sum(self._comparison.residuals(angle, self.beat.omega, self.beat.length) ** 2)
            for angle in (self.beat.angle, lambda s, phase: 0 * s * phase)
        )
        if squares > _WORSE * periodic and squares - periodic > _LEFT_OUT * straight:
            share = np.sqrt((squares - periodic) / straight)
            warnings.append(
                f"the model misses {share:.0%} of the film's bending, which is more than its "
                "noise. The standard errors hold only if the model is right. Check "
                "beat.starts_at too, and for a mirrored film the sign of any curvature."
            )
        return warnings

    def _by_frame(self, predictions: Predictions) -> dict[str, Array]:
        """The time, the model's phase, and the root mean square distance of the points."""
        angle, omega, length = _model(predictions)
        kept = np.unique(self.frames)
        time = self.film.time[kept] - self.film.time[0]
        phase = (self._comparison.start(angle, omega, length) + omega * time) % (2 * np.pi)
        squares = np.bincount(self.frames, self.residuals(predictions) ** 2)[kept]
        points = np.sum(~np.isnan(self.film.lines[kept]), axis=1)
        return {"time": time, "phase": phase, "residual": np.sqrt(squares / points)}

    def rows(self, predictions: Predictions) -> list[Row]:
        return as_rows(self._by_frame(predictions))

    def panels(self, predictions: Predictions) -> list[Row]:
        """A few frames of the first beat with the model's shapes, and the misses of all."""
        angle, omega, length = _model(predictions)
        by_frame = self._by_frame(predictions)
        time = by_frame["time"]
        s = np.linspace(0, 1, _DRAWN_POINTS)
        wanted = time[0] + np.arange(_DRAWN_FRAMES) * 2 * np.pi / (omega * _DRAWN_FRAMES)
        curves = []
        for i in np.unique(np.searchsorted(time, wanted).clip(max=len(time) - 1)):
            angles = angle(s[None, :], by_frame["phase"][i].reshape(1, 1))[0]
            line = self.film.lines[np.unique(self.frames)[i]]
            drawn = self._of_points if self.film.arc_length is None else self._of_angles
            curves.append(curve(f"{1e3 * time[i]:.3g} ms", **drawn(line, length * s, angles)))
        if self.film.arc_length is None:
            shapes = panel(("x", "m"), ("y", "m"), curves, plane=True)
            unit = "m"
        else:
            shapes = panel(("arc length", "m"), ("angle", "rad"), curves)
            unit = "rad"
        misses = [curve(x=time, y=by_frame["residual"])]
        return [shapes, panel(("time", "s"), ("residual of a frame", unit), misses)]

    @property
    def _offset(self) -> float:
        """The arc length of the base along a tracked line."""
        return self.semi_axis if self.film.from_head else 0.0

    def _of_angles(self, line: Array, arc: Array, angles: Array) -> dict[str, Array]:
        """The model's angles, and the frame's turned onto them."""
        assert self.film.arc_length is not None
        seen = ~np.isnan(line) & (self.film.arc_length >= self._offset)
        x = self.film.arc_length[seen] - self._offset
        y = np.unwrap(line[seen])
        y = y - np.mean(y - np.interp(x, arc, angles))
        return {"x": x, "y": y, "fit_x": arc, "fit_y": angles}

    def _of_points(self, line: Array, arc: Array, angles: Array) -> dict[str, Array]:
        """The model's shape as its head sees it, and the frame's points laid over it."""
        from scipy.integrate import cumulative_trapezoid

        shape = cumulative_trapezoid(np.exp(1j * angles), arc, initial=0)
        points = line[~np.isnan(line)]
        along = np.cumsum(np.abs(np.diff(points, prepend=points[0]))) - self._offset
        points = points[along >= 0]
        targets = np.interp(along[along >= 0], arc, shape)
        points = laid_over(points, targets)
        return {"x": points.real, "y": points.imag, "fit_x": shape.real, "fit_y": shape.imag}


def laid_over(points: Array, targets: Array) -> Array:
    """The points x + iy, turned and moved to where they are nearest to their targets."""
    points = points - points.mean()
    turn = np.angle(np.vdot(points, targets - targets.mean()))
    return np.asarray(targets.mean() + np.exp(1j * turn) * points)


def _model(predictions: Predictions) -> tuple[Angle, float, float]:
    """The angle as a function, the frequency and the length."""
    from scipy.interpolate import CubicSpline

    omega, length, *angles = predictions[0]
    amplitudes = np.fft.rfft(np.reshape(angles, (_PHASES, -1)), axis=0) / _PHASES
    amplitudes[1:] *= 2
    spline = CubicSpline(_PLACES, amplitudes, axis=1)
    harmonics = np.arange(len(amplitudes))

    def angle(s: Array, phase: Array) -> Array:
        return np.real(np.exp(1j * phase * harmonics) @ spline(s[0]))

    return angle, omega, length
