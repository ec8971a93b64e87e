"""The errors of one discretisation, in space or in time: one point of a convergence study."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...engine.layout import States
from ...errors import SolveError
from ...model.grid import Grid
from ...model.problem import SCHEMES
from ...solve import norms
from ...solve.outcome import Outcome
from ...solve.recorder import Recorder
from ...swimmers.interface import AnySwimmer

Errors = dict[str, float]

NEGLIGIBLE = 0.1
"""A time step is small enough if its error is at most this fraction of the error in space."""
_PHASES = 2 * np.pi * np.arange(1, 5) / 4
_FIRST_STEPS = 240
_MOST_STEPS, _MOST_QUICK_STEPS = 2**12, 2**18  # either takes some seconds
_WITHIN_REACH = 1.7  # times the most steps: at second order, those then miss the aim by under 3
_WORTH_A_RUN = 1.5  # times the steps of the last run: a smaller gain does not pay for another


class Truth(NamedTuple):
    """The solution that errors are measured against."""

    field: norms.Truth
    displacement: float
    """Or the thrust, of a held tail."""

    @classmethod
    def of(cls, outcome: Outcome) -> Truth:
        assert outcome.cycle is not None
        swimmer = outcome.swimmer
        return cls(norms.element_truth(swimmer, outcome.cycle.at), outcome.means[swimmer.target])

    def errors(self, swimmer: AnySwimmer, states: States, displacement: float) -> Errors:
        errors = norms.errors(swimmer, states, self.field)
        error = norms.relative_error(displacement, self.displacement)
        return errors | {"displacement": error, "sign": np.sign(displacement - self.displacement)}


class Level(NamedTuple):
    errors: Errors
    steps: int | None = None
    time_errors: Errors | None = None
    """How much of the errors is due to the time step."""


def has_analytic_solution(swimmer: AnySwimmer) -> bool:
    return swimmer.changed(mass="consistent").closed_form() is not None


def settled(swimmer: AnySwimmer, first: Outcome | None = None) -> Outcome:
    """The cycle, with as many harmonics as the `first`, so that their error in time cancels."""
    if swimmer.problem.method == "exact":
        return Outcome.of_closed_form(swimmer)
    from ...solve import periodic

    if swimmer.problem.start == "periodic":
        swimmer = swimmer.changed(start="rest")
    if first:
        return periodic.again(swimmer, first, same_harmonics=True)
    outcome = periodic.settled(swimmer)
    if outcome.spread is not None:
        raise SolveError("the motion never repeats with the stroke, so it has no cycle to refine")
    return outcome


def truth(swimmer: AnySwimmer, first: Outcome | None) -> Truth:
    """The analytic solution, or else the swimmer's mesh with each cell cut in four."""
    if closed_form := swimmer.closed_form():
        exact = Outcome.of_closed_form(swimmer.changed(method="exact"))
        return Truth(closed_form.field, exact.means[swimmer.target])
    grid = swimmer.problem.grid
    finer = Grid.like(grid.nodes(), 4 * grid.cells)
    return Truth.of(settled(swimmer.changed(method="periodic", grid=finer), first))


def space_errors(swimmer: AnySwimmer, exact: Truth, first: Outcome | None) -> Level:
    """The mesh's errors. A transient problem steps through a period, with a small enough step."""
    problem = swimmer.problem
    outcome = settled(swimmer, first)
    cycle, unstepped = outcome.cycle, Truth.of(outcome)
    assert cycle is not None
    errors = exact.errors(
        outcome.swimmer, States(_PHASES, cycle.at(_PHASES)), unstepped.displacement
    )
    if problem.method != "transient":
        return Level(errors)

    # The periodic solve has no time step, so the distance from it is the error of the step.
    quick = (
        swimmer.linear and len(swimmer.layout.fields) == 1 and problem.scheme in ("cn", "beuler")
    )
    most = _MOST_QUICK_STEPS if quick else _MOST_STEPS
    steps = _FIRST_STEPS
    while True:
        run = _stepped(swimmer, steps)
        in_time = unstepped.errors(*run)
        # Aim at a third of what is negligible, and go on only if that takes many more steps.
        excess = [in_time[n] / max(NEGLIGIBLE / 3 * errors[n], 1e-300) for n in norms.NORMS]
        needed = [steps * factor ** (1 / SCHEMES[problem.scheme]) for factor in excess]
        # Aim for every norm that is within reach. The others will be left out of the fit.
        reachable = [min(count, most) for count in needed if count < _WITHIN_REACH * most]
        wanted = max(reachable, default=0)
        if wanted < _WORTH_A_RUN * steps:
            return Level(exact.errors(*run), steps, in_time)
        steps = 4 * math.ceil(wanted / 4)


def time_errors(swimmer: AnySwimmer, unstepped: Truth) -> Level:
    return Level(unstepped.errors(*_stepped(swimmer, swimmer.problem.steps_per_period)))


def _stepped(swimmer: AnySwimmer, steps: int) -> tuple[AnySwimmer, States, float]:
    from ...solve.transient import stepped

    swimmer = swimmer.changed(start="periodic", periods=1, steps_per_period=steps)
    recorder = stepped(Recorder(swimmer, shown=False))
    return swimmer, States.join(*recorder.quarters[1:]), recorder.means()[swimmer.target]
