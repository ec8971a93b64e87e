"""The errors of one discretisation, in space or in time: one point of a convergence study."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import analytic, solve
from ..fem import norms
from ..fem.states import States
from ..fem.stretch import Stretch
from ..model import Array
from ..model.grid import Grid
from ..model.problem import SCHEMES, Problem
from ..solvers.cycle import Cycle
from ..solvers.doubts import relative_error
from ..solvers.exact import exact_cycle

Errors = dict[str, float]

NEGLIGIBLE = 0.1
"""A time step is small enough if its error is at most this fraction of the error in space."""
_PHASES = 2 * np.pi * np.arange(1, 5) / 4
_PILOT_STEPS = 240


class Truth(NamedTuple):
    field: Callable[[Array], norms.Field]
    """The tension at some phases."""
    displacement: float

    @classmethod
    def of_cycle(cls, cycle: Cycle) -> Truth:
        def field(phase: Array) -> norms.Field:
            return norms.element_field(cycle.stretch, cycle.at(phase).tension)

        return cls(field, cycle.means().displacement)

    def errors(self, stretch: Stretch, states: States, displacement: float) -> Errors:
        errors = norms.errors(stretch, states, self.field(states.phase))
        error = relative_error(displacement, self.displacement)
        return errors | {"displacement": error, "sign": np.sign(displacement - self.displacement)}


class Level(NamedTuple):
    errors: Errors
    steps: int | None = None
    time_errors: Errors | None = None
    """How much of the errors is due to the time step."""


def has_analytic_solution(problem: Problem) -> bool:
    return not replace(problem, mass="consistent").beyond_closed_form


def truth(problem: Problem, harmonics: int | None) -> Truth:
    """The analytic solution, or else P2 on the problem's mesh with each cell cut in four."""
    continuum = replace(problem, mass="consistent", degree=2, method="periodic")
    if has_analytic_solution(problem):
        waves = analytic.waves(problem)
        displacement = exact_cycle(continuum).means().displacement
        return Truth(lambda phase: norms.wave_field(waves, phase), displacement)
    finer = Grid.like(problem.grid.nodes(), 4 * problem.grid.cells)
    return Truth.of_cycle(solve.settled_cycle(replace(continuum, grid=finer), harmonics=harmonics))


def space_errors(problem: Problem, exact: Truth, harmonics: int | None) -> Level:
    """For a transient problem, by stepping through a period with a step that is small enough."""
    cycle = solve.settled_cycle(problem, harmonics=harmonics)
    settled = Truth.of_cycle(cycle)
    errors = exact.errors(cycle.stretch, cycle.at(_PHASES), settled.displacement)
    if problem.method != "transient":
        return Level(errors)

    # The periodic solve has no time step, so the distance from it is the error of the step.
    most = 2**18 if problem.steps_quickly(problem.scheme) else 2**12
    steps = _PILOT_STEPS
    while True:
        run = _stepped(problem, steps)
        in_time = settled.errors(*run)
        # Aim at a third of what is negligible, and go on only if that takes many more steps.
        excess = [in_time[n] / max(NEGLIGIBLE / 3 * errors[n], 1e-300) for n in norms.NORMS]
        needed = [steps * factor ** (1 / SCHEMES[problem.scheme]) for factor in excess]
        # Aim for every norm that is within reach. The others will be left out of the fit.
        wanted = max((min(count, most) for count in needed if count < 1.7 * most), default=0)
        if wanted < 1.5 * steps:
            return Level(exact.errors(*run), steps, in_time)
        steps = 4 * math.ceil(wanted / 4)


def time_errors(problem: Problem, settled: Truth) -> Level:
    return Level(settled.errors(*_stepped(problem, problem.steps_per_period)))


def _stepped(problem: Problem, steps: int) -> tuple[Stretch, States, float]:
    recorder = solve.stepped(replace(problem, start="periodic", periods=1, steps_per_period=steps))
    return recorder.stretch, recorder.snapshots, recorder.means().displacement
