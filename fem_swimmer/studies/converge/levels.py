"""The errors of one discretisation, in space or in time: one point of a convergence study."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.layout import States
from ...errors import SolveError
from ...model.grid import Grid
from ...model.problem import SCHEMES, Problem
from ...solve import norms
from ...solve.exact import exact_cycle
from ...solve.means import cycle_means
from ...solve.motion import Observer
from ...solve.outcome import Outcome
from ...swimmers.interface import Swimmer
from ...swimmers.stretching import analytic

Errors = dict[str, float]

NEGLIGIBLE = 0.1
"""A time step is small enough if its error is at most this fraction of the error in space."""
_PHASES = 2 * np.pi * np.arange(1, 5) / 4
_PILOT_STEPS = 240


class Truth(NamedTuple):
    field: norms.Truth
    displacement: float
    """Or the thrust, of a held tail."""

    @classmethod
    def of(cls, outcome: Outcome) -> Truth:
        assert outcome.cycle is not None
        return cls(norms.element_truth(outcome.swimmer, outcome.cycle.at), outcome.means.target)

    def errors(self, swimmer: Swimmer, states: States, displacement: float) -> Errors:
        errors = norms.errors(swimmer, states, self.field)
        error = norms.relative_error(displacement, self.displacement)
        return errors | {"displacement": error, "sign": np.sign(displacement - self.displacement)}


class Level(NamedTuple):
    errors: Errors
    steps: int | None = None
    time_errors: Errors | None = None
    """How much of the errors is due to the time step."""


def has_analytic_solution(problem: Problem) -> bool:
    return not replace(problem, mass="consistent").beyond_closed_form


def settled(problem: Problem, pilot: Outcome | None = None) -> Outcome:
    """The cycle, with as many harmonics as the pilot's, so that their error in time cancels."""
    if problem.method == "exact":
        swimmer, cycle = exact_cycle(problem)
        return Outcome(swimmer, cycle_means(Observer(swimmer), cycle), cycle)
    from ...solve import periodic

    swimmer = Swimmer(
        replace(problem, start="rest" if problem.start == "periodic" else problem.start)
    )
    if pilot is None:
        outcome = periodic.settled(swimmer)
        if outcome.spread is not None:
            raise SolveError(
                "the motion never repeats with the stroke, so it has no cycle to refine"
            )
        return outcome
    return periodic.again(swimmer, pilot, same_harmonics=True)


def truth(problem: Problem, pilot: Outcome | None) -> Truth:
    """The analytic solution, or else the problem's mesh with each cell cut in four."""
    continuum = replace(problem, method="periodic")
    if has_analytic_solution(problem):
        exact = settled(replace(continuum, method="exact"))
        return Truth(norms.wave_truth(analytic.waves(problem)), exact.means.displacement)
    finer = Grid.like(problem.grid.nodes(), 4 * problem.grid.cells)
    return Truth.of(settled(replace(continuum, grid=finer), pilot))


def space_errors(problem: Problem, exact: Truth, pilot: Outcome | None) -> Level:
    """For a transient problem, by stepping through a period with a step that is small enough."""
    outcome = settled(problem, pilot)
    cycle, own = outcome.cycle, Truth.of(outcome)
    assert cycle is not None
    errors = exact.errors(outcome.swimmer, States(_PHASES, cycle.at(_PHASES)), own.displacement)
    if problem.method != "transient":
        return Level(errors)

    # The periodic solve has no time step, so the distance from it is the error of the step.
    most = 2**18 if problem.steps_quickly(problem.scheme) else 2**12
    steps = _PILOT_STEPS
    while True:
        run = _stepped(problem, steps)
        in_time = own.errors(*run)
        # Aim at a third of what is negligible, and go on only if that takes many more steps.
        excess = [in_time[n] / max(NEGLIGIBLE / 3 * errors[n], 1e-300) for n in norms.NORMS]
        needed = [steps * factor ** (1 / SCHEMES[problem.scheme]) for factor in excess]
        # Aim for every norm that is within reach. The others will be left out of the fit.
        wanted = max((min(count, most) for count in needed if count < 1.7 * most), default=0)
        if wanted < 1.5 * steps:
            return Level(exact.errors(*run), steps, in_time)
        steps = 4 * math.ceil(wanted / 4)


def time_errors(problem: Problem, own: Truth) -> Level:
    return Level(own.errors(*_stepped(problem, problem.steps_per_period)))


def _stepped(problem: Problem, steps: int) -> tuple[Swimmer, States, float]:
    from ...solve.transient import stepped

    recorder = stepped(
        Swimmer(replace(problem, start="periodic", periods=1, steps_per_period=steps))
    )
    return recorder.swimmer, States.join(*recorder.quarters[1:]), recorder.means().target
