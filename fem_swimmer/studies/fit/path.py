"""A film, against the path that its own beat gives in the model's fluid."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from ...arrays import Array
from ...cases.settings import Settings
from ...engine.cycle import Cycle
from ...errors import InputError
from ...inputs.films.film import Film
from ...results.summary import Row
from ...solve.averages import blocks
from ...solve.outcome import Outcome
from ...solve.recorder import Recorder
from ...swimmers.interface import AnySwimmer
from ...swimmers.records import Trajectory, after_periods
from .data import Data, Predictions, as_rows, curve, panel
from .recording import Recording, cycle_of

_BEATS = 4  # in a stretch that is placed as a whole. A real cell strays from its circle in more
_STEPS = 200  # in a period, over which the trapezoidal rule gives the path to 0.01%
_LEFT_OUT = 0.2  # of the tracked motion. Noise leaves a few percent


class TrackedPath(Recording):
    """The film and the model each say where the tail lies in a frame, and how it is turned.

    The residuals are the distances between the two: that of the points' centroid, and the turn
    times their radius of gyration. Their squares add up to those of all the points.
    """

    def __init__(self, film: Film, settings: Settings, varied: Collection[str]) -> None:
        super().__init__(film, settings, varied)
        if self.beat.track is None:
            raise InputError("a film of angles has no path to compare with")
        self._given, self._track = film, self.beat.track
        self._settings = settings
        self._varied_keys = varied
        self._parts = dict[int, Data]()
        self._as_in_si = {"beat.starts_at": "head" if self.film.from_head else "base"}
        track = self._track
        self._centroid = np.nanmean(track.points, axis=1)
        self._gyration = np.nanstd(track.points, axis=1)
        beats = self.beat.omega * np.ptp(track.time) / (2 * np.pi)
        count = min(math.ceil(beats / _BEATS), len(track.time))
        self._stretches = np.array_split(np.arange(len(track.time)), count)
        self.frames = np.repeat(np.arange(len(track.time)), 3)

    @property
    def settings(self) -> Settings:
        return {"beat.file": self._given}

    def varied_settings(self, number: int) -> Settings:
        return self._as_in_si | self.varied(number).settings

    def varied(self, number: int) -> Data:
        """The film less a part, tracked anew: an error of ω slides the beat along the points."""
        if number not in self._parts:
            settings = self._settings | self._as_in_si
            film = self.without_part(number)
            self._parts[number] = TrackedPath(film, settings, self._varied_keys)
        return self._parts[number]

    def predicted(self, outcome: Outcome) -> list[float]:
        """The time, the base's x and y, and the heading, through one period."""
        trajectory = _one_period(outcome.swimmer, cycle_of(outcome))
        assert trajectory.heading is not None
        head = outcome.swimmer.head(trajectory) @ [1, 1j]
        base = head + abs(head[0]) * np.exp(1j * trajectory.heading)  # which starts at the origin
        columns = trajectory.time, base.real, base.imag, trajectory.heading
        return np.column_stack(columns).ravel().tolist()

    def _placed(self, predictions: Predictions) -> tuple[Array, Array]:
        """The model's base and heading in each frame, with each stretch laid over the film's."""
        base, heading = _continued(np.reshape(predictions[0], (-1, 4)), self._track.time)
        modelled = self._centroids(base, heading)
        tracked = self._tracked_centroids
        for rows in self._stretches:
            middle, target = modelled[rows].mean(), tracked[rows].mean()
            turns = np.exp(1j * (self._track.heading[rows] - heading[rows]))
            overlap = np.vdot(modelled[rows] - middle, tracked[rows] - target)
            turn = np.angle(overlap + self._gyration[rows] ** 2 @ turns)
            base[rows] = target + np.exp(1j * turn) * (base[rows] - middle)
            heading[rows] += turn
        gap = np.angle(np.exp(1j * (self._track.heading - heading)))  # without whole turns
        return base, self._track.heading - gap

    def _centroids(self, base: Array, heading: Array) -> Array:
        return np.asarray(base + np.exp(1j * heading) * self._centroid)

    @property
    def _tracked_centroids(self) -> Array:
        return self._centroids(self._track.base, self._track.heading)

    def residuals(self, predictions: Predictions) -> Array:
        base, heading = self._placed(predictions)
        shift = self._tracked_centroids - self._centroids(base, heading)
        turn = self._gyration * (self._track.heading - heading)
        return np.column_stack([shift.real, shift.imag, turn]).ravel()

    def warnings(self, predictions: Predictions, parameters: int) -> list[str]:
        at_rest = np.reshape(predictions[0], (-1, 4)) * [1, 0, 0, 0]
        whole = np.linalg.norm(self.residuals([at_rest.ravel().tolist()]))
        share = np.linalg.norm(self.residuals(predictions)) / whole
        if share < _LEFT_OUT:
            return []
        return [
            f"the model misses {share:.0%} of the tracked motion. The standard errors hold only "
            "if that is noise."
        ]

    def rows(self, predictions: Predictions) -> list[Row]:
        base, heading = self._placed(predictions)
        track = self._track
        tracked = {"x": track.base.real, "y": track.base.imag, "heading": track.heading}
        fitted = {"fit.x": base.real, "fit.y": base.imag, "fit.heading": heading}
        return as_rows({"time": track.time} | tracked | fitted)

    def panels(self, predictions: Predictions) -> list[Row]:
        base, heading = self._placed(predictions)
        track = self._track
        path = curve(x=track.base.real, y=track.base.imag, fit_x=base.real, fit_y=base.imag)
        turning = curve(x=track.time, y=track.heading, fit_x=track.time, fit_y=heading)
        return [
            panel(("x of the base", "m"), ("y of the base", "m"), [path], plane=True),
            panel(("time", "s"), ("heading", "rad"), [turning]),
        ]


def _one_period(swimmer: AnySwimmer, cycle: Cycle) -> Trajectory:
    """The head's trajectory, without the frames that take longer than the solve."""
    recorder = Recorder(swimmer.changed(periods=1, steps_per_period=_STEPS), shown=False)
    recorder.track.place[2] = swimmer.heading(cycle.at(np.zeros(1))[0])
    for states in blocks(swimmer, cycle, np.linspace(0, cycle.period, _STEPS + 1)):
        recorder.add(states)
    return recorder.trajectory()


def _continued(period: Array, time: Array) -> tuple[Array, Array]:
    """The base and the heading at any times, from rows of one period that each next one repeats."""
    from scipy.interpolate import CubicSpline

    clock, x, y, heading = period.T
    base, rotation = x - x[0] + 1j * (y - y[0]), heading[-1] - heading[0]
    beat, within = np.divmod(time, clock[-1])
    places = after_periods(CubicSpline(clock, base)(within), beat, base[-1], rotation)
    return places, beat * rotation + CubicSpline(clock, heading)(within)
