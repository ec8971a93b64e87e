"""Turns the states of a run into a trajectory, means and frames, in constant memory."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Orbit
from ..engine.layout import States
from ..engine.quadrature import lobatto
from ..errors import SolveError
from ..model.means import Errors, Means
from ..model.profile import Profile
from ..model.schedule import Schedule
from ..swimmers import frames
from ..swimmers.frames import Column, Frame
from ..swimmers.interface import AnySwimmer, Signals
from ..swimmers.records import HeadPath, Trajectory, Wave
from .averages import MOST_SAMPLES, blocks, joined, observed, orbit_means, summed
from .path import move_along, travel, turned
from .track import Track

FRAMES = 24  # in a period
_MOST_HISTORY = 8 * FRAMES  # shapes of a whole run, which make an animation of ten seconds
_FIRST_STEP_LOSS = 7
"""A rod's power falls like t^(−3/4) after a sudden start. The first step then misses so many times
its length times the fall over the second."""


class Recorder:
    """Takes every step of a run in order, and keeps the details of the last period."""

    def __init__(
        self,
        swimmer: AnySwimmer,
        track: Track | None = None,
        shown: bool = True,
        schedule: Schedule | None = None,
    ) -> None:
        """Only a run that is to be `shown` has frames. A cycle has a `schedule` of its own."""
        self.swimmer = swimmer
        self.track = track or Track()
        self.schedule = schedule = schedule or swimmer.problem.schedule
        self.frames: list[Frame] = []
        self.quarters: list[States] = []
        """The states at the start of the last period, and after each quarter of it."""
        self._first: list[States] = []
        """The start and the first two steps, if the means include them."""
        self._shown, self._means = shown, list[Means]()
        self._signals, self._rows = list[Signals](), list[Array]()
        self._marks = np.linspace(schedule.last_period, schedule.last, FRAMES + 1).round()
        count = min(math.ceil(FRAMES * schedule.last / schedule.per_period), _MOST_HISTORY)
        self._history_marks = np.linspace(0, schedule.last, max(count, FRAMES) + 1).round()
        self.track.make_room(schedule.last)

    @classmethod
    def of_cycle(cls, swimmer: AnySwimmer, cycle: Cycle) -> Recorder:
        """One period, recorded as though it had been stepped through."""
        steps = min(max(swimmer.problem.steps_per_period, swimmer.samples), MOST_SAMPLES)
        recorder = cls(swimmer, schedule=Schedule(steps, steps, cycle.period / steps))
        recorder.track.place[2] = swimmer.heading(cycle.at(np.zeros(1))[0])
        if isinstance(cycle, Orbit):
            recorder.add_period(cycle)
        else:
            for states in blocks(swimmer, cycle, np.linspace(0, cycle.period, steps + 1)):
                recorder.add(states, averaged=False)  # the cycle has its own means
        return recorder

    def add(
        self,
        states: States,
        again: bool = False,
        through: Orbit | None = None,
        averaged: bool = True,
    ) -> None:
        """Take the next steps. With `again`, the first is the latest one, as after resuming.

        After a sudden start, the head's path comes from the finer steps that they were taken
        `through`.
        """
        track = self.track
        steps = track.step + np.arange(len(states.phase)) + (0 if again else 1)
        late = steps >= self.schedule.last_period
        signals, least = observed(self.swimmer, states, detailed=averaged and late[-1])
        if not np.isfinite(signals["drift"]).all():
            raise SolveError(
                f"the solution is no longer finite at t = "
                f"{states.phase[0] / self.swimmer.problem.scales.omega:.5g} s. Check that the tail "
                "law has a positive stiffness."
            )

        if through:
            _, rows = self._sampled_path(through, steps, states.phase)
        else:
            rows = self._stepped_path(states, steps, signals)
        track.extend(rows, least)
        self._add_to_history(rows, lambda i: states.take(slice(i, i + 1)))
        if self.schedule.last_period == 0 and steps[0] < 3:
            self._first.append(States(states.phase[:3], states.values[:3].copy()))
        if late[-1]:
            if through and self._signals:  # the start has no velocities, so the first step's count
                self._signals[-1] = {name: x[:1] for name, x in signals.items()}
            self._signals.append({name: x[late] for name, x in signals.items()})
            self._rows.append(rows[late])
            for i in self._marked(steps):
                self._mark(rows[i], states.take(slice(i, i + 1)))

    def add_period(self, orbit: Orbit) -> None:
        """Take a whole period of adaptive steps, and sample it."""
        track = self.track
        steps = np.arange(max(track.step, 0), self.schedule.ends(max(track.step, 0))[0] + 1)
        phase = np.clip(self.schedule.phase(steps), orbit.phase[0], orbit.phase[-1])
        means, rows = self._sampled_path(orbit, steps, phase)
        track.extend(rows, means.least_strain)

        def sampled(i: int) -> States:
            return States(phase[i : i + 1], orbit.at(phase[i : i + 1]))

        self._add_to_history(rows, sampled)
        if self.schedule.last_period == 0:
            self._first = [States(orbit.phase[:3], orbit.values[:3].copy())]
        if steps[0] == self.schedule.last_period:
            self._means.append(means)
            for i in self._marked(steps)[len(self.quarters) :]:  # `add` may have had the first
                self._mark(rows[i], sampled(i))

    def means(self) -> Means:
        """The means over the last period, but with the least strain of the whole run."""
        least = self.track.least_strain
        if self._means:
            return replace(self._means[0], least_strain=least)
        path = self._path(np.concatenate(self._rows))
        weights = np.convolve(np.diff(path.phase), [0.5, 0.5])
        return summed(joined(self._signals), weights, move_along(path, weights), least)

    def lost_at_the_start(self, means: Means) -> Errors:
        """The power's error in the first step, where it may be unbounded."""
        if sum(len(states.phase) for states in self._first) < 3:
            return {}
        states = States.join(*self._first).take(slice(3))
        jump, fall = np.abs(np.diff(observed(self.swimmer, states)[0]["power"]))
        if self.swimmer.JUMPS_AT_START:  # the means leave out the power at the start itself
            jump = 0.0
        lost = states.phase[1] * (jump / 2 + _FIRST_STEP_LOSS * fall)
        return {"power": means.relative("power", lost / means["period"])}

    def trajectory(self) -> Trajectory:
        return self.swimmer.trajectory(self._path(self.track.table()))

    def wave(self, frames: list[Frame]) -> Wave:
        """The wave of its own `frames`, or of its track's history."""
        swimmer = self.swimmer
        tables = {name: np.array([x[name] for x in frames]) for name in frames[0]}
        rows = np.vstack([self.track.table()[0], tables.pop("row")])
        tables["head"] = swimmer.head(swimmer.trajectory(self._path(rows)))[1:]
        return swimmer.wave(swimmer.trajectory(self._path(rows[1:])), tables)

    def last_state(self) -> dict[str, Profile]:
        """What another run needs to start from the end, exactly so on the same mesh."""
        columns = _own_columns(self.swimmer, self.quarters[-1].values[0])
        return {name: frames.profile(self.swimmer.partition, x) for name, x in columns.items()}

    def _stepped_path(self, states: States, steps: Array, signals: Signals) -> Array:
        """The track's rows at the next steps, by the trapezoidal rule."""
        track = self.track
        latest = self.schedule.phase(max(track.step, 0))
        lengths = np.diff(self.schedule.phase(steps), prepend=latest)

        def trapezoid(rate: Array, part: int) -> Array:
            sides = rate + np.concatenate([[track.rate[part]], rate[:-1]])
            return np.asarray(track.place[part] + np.cumsum(sides * lengths / 2))

        heading = self.swimmer.heading(states.values) if self.swimmer.oriented else None
        return np.column_stack([steps, *travel(signals, trapezoid, self.swimmer.carried, heading)])

    def _sampled_path(self, orbit: Orbit, steps: Array, phase: Array) -> tuple[Means, Array]:
        """The means of an orbit that begins at the latest step, and the track's rows at these."""
        heading = self.track.place[2]
        means, path = orbit_means(self.swimmer, orbit, heading)
        places, rates = (turned(Orbit(orbit.phase, x).at(phase), heading) for x in path[1:])
        return means, np.column_stack([steps, self.track.place + places, rates])

    def _path(self, rows: Array) -> HeadPath:
        return HeadPath(self.schedule.phase(rows[:, 0]), rows[:, 1:4], rows[:, 4:])

    def _marked(self, steps: Array) -> Array:
        return np.flatnonzero(np.isin(steps, self._marks))

    def _mark(self, row: Array, state: States) -> None:
        if self._shown:
            self.frames.append(self._frame(row, state))
        if row[0] in self._marks[:: FRAMES // 4]:
            self.quarters.append(state)

    def _add_to_history(self, rows: Array, state: Callable[[int], States]) -> None:
        if self._shown and self.swimmer.problem.duration:
            history, steps = self.track.history, rows[:, 0]
            is_new = steps > (history[-1]["row"][0] if history else -1)
            marked = np.flatnonzero(is_new & np.isin(steps, self._history_marks)).tolist()
            history += [self._frame(rows[i], state(i)) for i in marked]

    def _frame(self, row: Array, state: States) -> Frame:
        return frame_of(self.swimmer, state.phase[0], state.values[0]) | {"row": row}


class Stepping(Protocol):
    """Takes the steps of a transient run that is shown, saved and resumed."""

    def __call__(self, swimmer: AnySwimmer) -> Recorder: ...

    def saved_cells(self) -> int | None:
        """The size of the mesh that the run has to go on with, if it has begun."""


def frame_of(swimmer: AnySwimmer, phase: float, state: Array) -> Frame:
    problem = swimmer.problem
    inside = lobatto(swimmer.problem.degree + 1).points[:-1]
    if swimmer.ELEMENTS.drawn_nodes and not problem.discrete:
        count = math.ceil(swimmer.ELEMENTS.drawn_nodes / problem.grid.cells)
        inside = np.linspace(0, 1, count, endpoint=False)
    columns = _own_columns(swimmer, state) | swimmer.shape(phase, state)
    return frames.frame(swimmer.partition, columns, inside)


def _own_columns(swimmer: AnySwimmer, state: Array) -> dict[str, Column]:
    """The strain, and the variables of the law."""
    layout = swimmer.layout
    columns = {"strain": Column(swimmer.rule, swimmer.strain(state))}
    of_the_law = {name: one.rule for name, one in layout.fields.items() if ":" in name}
    return columns | {name: Column(x, layout.field(name, state)) for name, x in of_the_law.items()}
