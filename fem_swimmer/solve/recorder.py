"""Turns the states of a run into a trajectory, means and frames, in constant memory."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Orbit
from ..engine.layout import States
from ..errors import SolveError
from ..swimmers.interface import Swimmer
from .frames import Frame, frame
from .means import MOST_SAMPLES, Means, blocks, joined, orbit_means, summed, travel
from .motion import Observer, Signals

MOST_ROWS = 100_000
FRAMES = 24


@dataclass
class Track:
    """The head's path so far. With the tail's state, it is all that resuming needs."""

    place: Array
    """As `travel` has it: the integral of `rate`."""
    rate: Array
    step: int = -1
    least_strain: float = 0.0
    stride: int = 1
    rows: list[Array] = field(default_factory=list)
    """Blocks of (step, place, rate), for every `stride` steps."""

    def table(self) -> Array:
        """The rows in one array, ending with the latest step."""
        self.rows = [np.concatenate([np.empty((0, 1 + 2 * len(self.place))), *self.rows])]
        if self.step % self.stride == 0:
            return self.rows[0]
        return np.vstack([self.rows[0], [self.step, *self.place, *self.rate]])

    def make_room(self, steps: int) -> None:
        """Thin out by powers of two, so that an extended run has the rows of an unbroken one."""
        while steps > MOST_ROWS * self.stride:
            self.stride *= 2
        self.rows = [rows[rows[:, 0] % self.stride == 0] for rows in self.rows]

    def extend(self, steps: Array, places: Array, rates: Array, least_strain: float) -> None:
        keep = (steps % self.stride == 0) & (steps > self.step)
        if keep.any():
            self.rows.append(np.column_stack([steps, places, rates])[keep])
        self.step, self.place, self.rate = int(steps[-1]), places[-1], rates[-1]
        self.least_strain = min(self.least_strain, least_strain)


class Recorder:
    """Takes every step of a run in order, and keeps the details of the last period."""

    def __init__(self, swimmer: Swimmer, track: Track | None = None, shown: bool = True) -> None:
        self.swimmer, self.observer, problem = swimmer, Observer(swimmer), swimmer.problem
        self.periods, self.steps, self.period = problem.periods, problem.steps_per_period, 2 * np.pi
        self.track = track or Track(*np.zeros((2, 3 if problem.rod else 1)))
        self.frames: list[tuple[float, Array, Frame]] = []
        """With their phase and the head's place."""
        self.quarters: list[States] = []
        """The states at the start of the last period, and after each quarter of it."""
        self._shown, self._signals, self._means = shown, list[Signals](), list[Means]()
        self._plan()

    @classmethod
    def of_cycle(cls, swimmer: Swimmer, cycle: Cycle) -> Recorder:
        """One period, recorded as though it had been stepped through."""
        recorder = cls(swimmer)
        recorder.periods, recorder.period, recorder.track.stride = 1, cycle.period, 1
        recorder.steps = min(max(recorder.steps, swimmer.problem.samples), MOST_SAMPLES)
        recorder._plan()
        if isinstance(cycle, Orbit):
            recorder.add_period(cycle)
        else:
            phase = np.linspace(0, cycle.period, recorder.steps + 1)
            for states in blocks(recorder.observer, cycle, phase):
                recorder.add(states)
        return recorder

    def add(self, states: States, again: bool = False, sudden: bool = False) -> None:
        """Take the next steps. With `again`, the first is the latest one, as after resuming.

        After a `sudden` start, the velocity before these steps says nothing about them.
        """
        track, first = self.track, again or self.track.step < 0
        steps = track.step + np.arange(len(states.phase)) + (0 if again else 1)
        signals, least = self.observer(states, detailed=steps[-1] >= self._first)
        if not np.isfinite(signals["drift"]).all():
            raise SolveError(
                f"the solution is no longer finite at t = "
                f"{states.phase[0] / self.swimmer.problem.scales.omega:.5g} s. Check that the tail "
                "law has a positive stiffness."
            )

        def trapezoid(rate: Array, part: int) -> Array:
            sides = rate + np.concatenate([[rate[0] if sudden else track.rate[part]], rate[:-1]])
            sides[0] *= not first
            return np.asarray(track.place[part] + np.cumsum(sides) * (self.period / self.steps / 2))

        places, rates = travel(signals, trapezoid)
        track.extend(steps, places, rates, least)
        if steps[-1] >= self._first:
            self._signals.append({name: x[steps >= self._first] for name, x in signals.items()})
            for row in np.flatnonzero(np.isin(steps, self._marks)):
                self._mark(steps[row], states.take(slice(row, row + 1)), places[row])

    def add_period(self, orbit: Orbit) -> None:
        """Take a whole period of adaptive steps, and sample it."""
        track, (means, places, rates) = self.track, orbit_means(self.observer, orbit)
        steps = max(track.step, 0) + np.arange(self.steps + 1)
        phase = np.linspace(orbit.phase[0], orbit.phase[-1], self.steps + 1)
        places, rates = (Orbit(orbit.phase, x).at(phase) for x in (places, rates))
        places, rates = track.place + _turned(places, track.place), _turned(rates, track.place)
        track.extend(steps, places, rates, means.least_strain)
        if steps[0] == self._first:
            self._means.append(means)
            for row in np.flatnonzero(np.isin(steps, self._marks)):
                at = phase[row : row + 1]
                self._mark(steps[row], States(at, orbit.at(at)), places[row])

    def means(self) -> Means:
        if self._means:
            return replace(self._means[0], least_strain=self.track.least_strain)
        weights = np.full(self.steps + 1, self.period / self.steps)
        weights[[0, -1]] /= 2
        moved = _turned(self.track.place - self._place_before, -self._place_before)
        return summed(self.observer, joined(self._signals), weights, moved, self.track.least_strain)

    def change_of_shape(self, relative: bool = False) -> float:
        """How far any part of the tail may be from where it was a period ago.

        It is `relative` to how far any may be from its place at rest.
        """
        swimmer, partition = self.swimmer, self.swimmer.partition
        lever = partition.widths * (1 - partition.vertices[:-1] if swimmer.problem.rod else 1)
        states = [self.quarters[-1].values - self.quarters[0].values]
        states += [quarter.values for quarter in self.quarters] * relative
        parts = [swimmer.rule.weights @ np.abs(swimmer.strain(x[0])) @ lever for x in states]
        change, *sizes = swimmer.comm.sum(np.array(parts))
        return float(change / (max(sizes, default=1) or 1))

    def creeping(self) -> list[str]:
        """The law's variables that at their last pace would change much in another such run."""
        layout, states = self.swimmer.layout, States.join(*self.quarters).values
        sizes = np.maximum(layout.sizes(states).max(axis=0), 1e-9)
        shares = layout.sizes(states[-1:] - states[:1])[0] / sizes * self.periods
        named = zip(layout.fields, shares, strict=True)
        return [name.partition(":")[2] for name, share in named if ":" in name and share > 0.1]

    def _plan(self) -> None:
        last = self.periods * self.steps
        self._first = last - self.steps
        self.track.make_room(last)
        marks = np.linspace(self._first, last, FRAMES + 1).round().astype(int)
        self._quarters = marks[:: FRAMES // 4]
        self._marks = np.unique(
            marks if self._shown or self.swimmer.problem.rod else self._quarters
        )

    def _mark(self, step: int, state: States, place: Array) -> None:
        if self._shown or self.swimmer.problem.rod:  # whose shape may call for a warning
            self.frames.append(
                (state.phase[0], place, frame(self.swimmer, state.phase[0], state.values[0]))
            )
        if step in self._quarters:
            self.quarters.append(state)
        if step == self._first:
            self._place_before = place


def _turned(moves: Array, place: Array) -> Array:
    """Moves of the head, as they look once it has turned to the heading of `place`."""
    if len(place) == 1:
        return moves
    cos, sin = np.cos(place[2]), np.sin(place[2])
    return np.asarray(moves @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))
