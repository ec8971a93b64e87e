"""A problem in, its numbers out: the part of a run that the studies share."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .errors import SolveError, SwimmerError
from .fem.stretch import Stretch
from .model.problem import Problem
from .parallel import SERIAL, Comm, world
from .solvers import doubts
from .solvers.cycle import MOST_SAMPLES, Cycle, Means
from .solvers.exact import exact_cycle
from .solvers.recorder import Recorder

if TYPE_CHECKING:
    from .solvers.system import System

# The modules that need DOLFINx are imported late: the closed forms must work without it.


def load_dolfinx(needed: bool) -> None:
    """Every rank must call this before any solves alone, since starting PETSc is collective."""
    if needed or world().size > 1:  # a study may need it at some points only
        try:
            from .engine import backend  # noqa: F401
        except SwimmerError:
            if needed:
                raise


def scheme_options(scheme: str) -> str:
    """The user's PETSc options that make the time scheme differ from what the case says."""
    from .engine import options

    given = options.given("ts_type", "ts_bdf_", "ts_theta_").items() - {("ts_type", scheme)}
    return options.as_text(dict(sorted(given)))


def make_system(problem: Problem, comm: Comm = SERIAL) -> System:
    from .solvers.system import System

    return System(problem, Stretch(problem.grid, problem.degree, problem.mass, comm))


def settled_cycle(problem: Problem, comm: Comm = SERIAL, harmonics: int | None = None) -> Cycle:
    if problem.method == "exact":
        return exact_cycle(problem, comm)
    from .solvers.periodic import periodic_cycle

    return periodic_cycle(make_system(problem, comm), harmonics)


def stepped(problem: Problem) -> Recorder:
    """A whole transient run on this rank alone."""
    from .solvers.transient import step_through

    system = make_system(problem)
    recorder = Recorder(problem, system.fluid.observer)
    step_through(system, recorder)
    return recorder


def sampled(cycle: Cycle) -> Recorder:
    """One period of a cycle, recorded as though it had been stepped through."""
    steps = min(max(cycle.problem.steps_per_period, cycle.problem.stroke.samples), MOST_SAMPLES)
    problem = replace(cycle.problem, periods=1, steps_per_period=steps)
    recorder = Recorder(problem, cycle.observer)
    for states in cycle.blocks(np.linspace(0, 2 * np.pi, steps + 1)):
        recorder.add(states)
    return recorder


def closed_form(problem: Problem, comm: Comm = SERIAL) -> Means | None:
    """What a numerical solve should give, where that is known."""
    if problem.method == "exact" or problem.beyond_closed_form or not problem.driven:
        return None
    return exact_cycle(problem, comm).means()


def quantities(problem: Problem, means: Means) -> dict[str, float]:
    """The numbers that sum up a run, in SI."""
    scales, speed = problem.scales, means.displacement / (2 * math.pi)
    drag = 2 * problem.head_radius + problem.tail_radius * problem.drag.mean + problem.cargo_radius
    numbers = {
        "displacement": means.displacement * scales.length,
        "speed": speed * scales.length * scales.omega,
        "power": means.power * scales.power,
        "efficiency": drag * speed**2 / means.power if means.power else 0.0,
        "k_omega": problem.k_omega,
    }
    if not all(map(math.isfinite, numbers.values())):
        raise SolveError("the result is not finite: the parameters are beyond double precision")
    return {name: float(value) + 0.0 for name, value in numbers.items()}  # no negative zero


def all_doubts(problem: Problem, means: Means, exact: Means | None) -> dict[str, str]:
    return (
        doubts.about_the_model(problem, means.least_strain)
        | doubts.about_the_numerics(problem)
        | means.doubts
        | (doubts.about_the_error(means, exact) if exact else {})
    )


def measure(problem: Problem) -> tuple[dict[str, float], dict[str, str]]:
    """The figures and the warnings of a run on this rank alone, and nothing else."""
    run = stepped(problem) if problem.method == "transient" else settled_cycle(problem)
    means = run.means()
    # A chain's periodic state has no discretisation error, so there is nothing to check.
    unchecked = problem.mass == "spring" and problem.method == "periodic"
    exact = None if unchecked else closed_form(problem)
    return quantities(problem, means), all_doubts(problem, means, exact)
