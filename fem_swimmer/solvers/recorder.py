"""Turns the states of a run into a trajectory, means and frames, in constant memory."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..errors import SolveError
from ..fem.frames import Frame, frame
from ..fem.motion import Observer
from ..fem.states import States, strain_of
from ..model import Array
from ..model.problem import Problem
from .cycle import Means

MOST_ROWS = 100_000
FRAMES = 24


@dataclass
class Track:
    """The head's path so far. With the tail's state, it is all that resuming needs."""

    step: int = -1
    travelled: float = 0.0
    """The integral of the drift, by the trapezoidal rule."""
    drift: float = 0.0
    least_strain: float = 0.0
    stride: int = 1
    rows: list[Array] = field(default_factory=list)
    """Blocks of (step, travelled, drift), for every `stride` steps."""

    def table(self) -> Array:
        """The rows in one array, ending with the latest step."""
        self.rows = [np.concatenate([np.empty((0, 3)), *self.rows])]
        if self.step % self.stride == 0:
            return self.rows[0]
        return np.vstack([self.rows[0], [self.step, self.travelled, self.drift]])

    def make_room(self, steps: int) -> None:
        """Thin out by powers of two, so that an extended run has the rows of an unbroken one."""
        while steps > MOST_ROWS * self.stride:
            self.stride *= 2
        self.rows = [rows[rows[:, 0] % self.stride == 0] for rows in self.rows]


class Recorder:
    """Takes every step of `periods` periods in order, and keeps the details of the last period."""

    def __init__(self, problem: Problem, observer: Observer, track: Track | None = None) -> None:
        self.problem, self.stretch, self._observe = problem, observer.stretch, observer.observe
        self._last = problem.periods * problem.steps_per_period
        self._first = self._last - problem.steps_per_period
        self.track = track or Track()
        self.track.make_room(self._last)
        marks = np.linspace(self._first, self._last, FRAMES + 1).round().astype(int)
        self._frame_steps = np.unique(marks)
        self._snapshot_steps = marks[FRAMES // 4 :: FRAMES // 4]
        self.frames: list[Frame] = []
        self._snapshots: list[States] = []
        self._work = self._travelled_before = 0.0
        self._strain_before: Array = np.zeros(1)
        self._unsettled = 0.0  # how far any part of the tail may be from where it was a period ago

    def add(self, states: States, again: bool = False) -> None:
        """Take the next steps. With `again`, the first is the latest one, as after resuming."""
        track = self.track
        steps = track.step + np.arange(len(states.phase)) + (0 if again else 1)
        detailed = steps[-1] >= self._first
        motion = self._observe(states, detailed)
        if not np.isfinite(motion.drift).all():
            raise SolveError(
                f"the solution is no longer finite at t = "
                f"{states.phase[0] / self.problem.scales.omega:.5g} s. Check that the tail law has "
                "a positive stiffness."
            )
        sides = motion.drift + np.concatenate([[track.drift], motion.drift[:-1]])
        if again or track.step < 0:
            sides[0] = 0
        travelled = track.travelled + np.cumsum(sides) * (np.pi / self.problem.steps_per_period)
        keep = (steps % track.stride == 0) & (steps > track.step)
        if keep.any():
            track.rows.append(np.array([steps, travelled, motion.drift]).T[keep])
        track.step, track.travelled, track.drift = int(steps[-1]), travelled[-1], motion.drift[-1]
        track.least_strain = min(track.least_strain, motion.least_strain)
        if detailed:
            self._add_details(states, steps, travelled, motion.power)

    def _add_details(self, states: States, steps: Array, travelled: Array, power: Array) -> None:
        ends = (steps == self._first) | (steps == self._last)
        self._work += power @ np.where(ends, 0.5, steps > self._first)
        marks = self._frame_steps
        for step in marks[(marks >= steps[0]) & (marks <= steps[-1])]:
            row = step - steps[0]
            state = states.take(slice(row, row + 1))
            strain = strain_of(state, self.problem, self.stretch)[0]
            self.frames.append(frame(self.stretch, state, strain, travelled[row]))
            if step in self._snapshot_steps:
                self._snapshots.append(state._replace(unknowns=None))
            if step == self._first:
                self._travelled_before, self._strain_before = travelled[row], strain
            if step == self._last:
                change = self.stretch.integral(np.abs(strain - self._strain_before))
                self._unsettled = float(self.stretch.comm.sum(change))

    @property
    def snapshots(self) -> States:
        """The whole tension at four instants of the last period, for error norms."""
        phases, tensions, _ = zip(*self._snapshots, strict=True)
        return States(np.concatenate(phases), np.concatenate(tensions), None)

    def means(self) -> Means:
        displacement = self.track.travelled - self._travelled_before
        power = self._work / self.problem.steps_per_period
        doubts = {}
        if self.problem.driven and self._unsettled > 1e-3 * abs(displacement):
            doubts["unsettled"] = (
                "the start-up transient has not settled: over the last period the tail's shape "
                f"still changed by {self._unsettled * self.problem.scales.length:.2g} m, against a "
                f"displacement of {displacement * self.problem.scales.length:.2g} m. Raise "
                'solver.periods, or use solver.method = "periodic".'
            )
        return Means(displacement, power, self.track.least_strain, doubts)
