"""A solve with the user's own mesh and steps, and an estimate of each of its errors.

An error is known if there is a closed form. Otherwise it comes from a second, coarser solve, by
Richardson's rule with a margin. Two solves can agree by both missing something, so the profiles and
the law are also sampled finely, to see what the mesh and the steps leave out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..engine.cycle import Series
from ..engine.layout import States
from ..engine.linear_cycle import linear_cycle
from ..errors import SolveError
from ..model.problem import SCHEMES, Problem
from ..runtime.parallel import SERIAL, Comm
from ..swimmers.interface import Swimmer
from . import missed, periodic, pilot
from .exact import closed_form
from .means import Means, cycle_means
from .motion import Observer
from .outcome import Outcome, Stepping
from .recorder import Recorder, Track
from .transient import step_through, stepped
from .warnings import ACCURACY

T = TypeVar("T")

_MANY_CELLS = 1000
_LONGEST_RERUN, _LAST_PERIODS = 20, 5


def checked(problem: Problem, comm: Comm, stepping: Stepping | None = None) -> Outcome:
    swimmer = Swimmer(problem, comm)
    if problem.method == "transient":
        return of_run((stepping or stepped)(swimmer))
    if problem.discrete or not problem.driven:
        return periodic.settled(swimmer)
    if exact := closed_form(problem, comm):
        outcome = replace(periodic.settled(swimmer), exact=exact)
        outcome.errors["mesh"] = exact.distance(outcome.means)
        return outcome

    # On a fine mesh a much coarser one serves as the check, and as a guess that saves most steps.
    coarse = None
    if problem.grid.cells >= _MANY_CELLS + 32 * len(problem.grid.pins):
        coarse = _unless_it_fails(lambda: periodic.settled(_remeshed(swimmer, by=8)))
    outcome = periodic.again(swimmer, coarse) if coarse else periodic.settled(swimmer)
    if coarse is None or outcome.means.distance(coarse.means) > ACCURACY:
        coarse = _unless_it_fails(lambda: periodic.again(_remeshed(swimmer), outcome))
    outcome.errors["mesh"] = mesh_error(outcome, coarse)
    return outcome


def _unless_it_fails(solve: Callable[[], T]) -> T | None:
    """A check that fails must not cost the user the result."""
    try:
        return solve()
    except SolveError:
        return None


def mesh_error(outcome: Outcome, other: Outcome | None) -> float:
    """From the same solve on another mesh, if that did not fail."""
    if other is None:
        return 1.0
    problem = outcome.swimmer.problem
    ratio = problem.grid.cells / other.swimmer.problem.grid.cells
    estimate = _richardson(outcome.means.distance(other.means), ratio, 2 * problem.degree)
    _doubt_the_rest(outcome, outcome.means, other.means, ratio)
    assert outcome.cycle is not None
    states = outcome.cycle.at(outcome.cycle.period * np.arange(3) / 3)
    return max(estimate, missed.by_the_mesh(outcome.swimmer, states))


def _doubt_the_rest(outcome: Outcome, means: Means, other: Means, ratio: float) -> None:
    """The uncertainty is that of one result, and the mesh may be too coarse for another."""
    outcome.warnings.pop("outputs", None)
    order = 2 * outcome.swimmer.problem.degree
    names = [
        name.replace("output:", "outputs.")
        for name, size in means.sizes.items()
        if abs(means[name] - other[name]) > ACCURACY * size * max(ratio / 2, 1) ** 2
        and (name != "power" or size > 1e-20)  # or it is the round-off of a tail at rest
    ]
    if names and _richardson(means.distance(other), ratio, order) <= ACCURACY:
        outcome.warnings["outputs"] = (
            f"the mesh may be too coarse for {' and '.join(names)}, which `uncertainty` does not "
            "cover. Compare with more space.cells, or a smaller solver.tolerance."
        )


def of_run(recorder: Recorder, by_reruns: bool = False) -> Outcome:
    """`by_reruns` keeps the errors of the mesh and the step apart from that of the start."""
    swimmer, problem, means = recorder.swimmer, recorder.swimmer.problem, recorder.means()
    outcome = Outcome(swimmer, means, recorder=recorder, exact=closed_form(problem, swimmer.comm))
    left = _left_of_the_transient(recorder, means) if problem.driven else 0.0
    if outcome.exact and not by_reruns and (error := outcome.exact.distance(means)) <= ACCURACY:
        outcome.errors = {"transient": min(left, error), "step": max(error - left, 0)}
        return outcome
    if problem.material.dissipative and problem.linear and problem.driven and not by_reruns:
        # Its periodic state is cheap, and has no error of the step or of the start.
        cells = problem.grid.cells
        fine = (
            swimmer if cells < 50_000 or problem.discrete else _remeshed(swimmer, cells // 25_000)
        )
        settled = _linear_means(fine)
        error = settled.distance(means)
        of_step = max(error - left, 0)
        if error > ACCURACY:  # a warning must name the right part, so take a period without a start
            once = Swimmer(replace(fine.problem, start="periodic", periods=1), fine.comm)
            of_step = min(settled.distance(stepped(once).means()), error)
        errors = {"transient": error - of_step, "step": of_step}
        if outcome.exact:
            errors["mesh"] = outcome.exact.distance(settled)
        elif not problem.discrete:
            other = _remeshed(fine)
            ratio = fine.problem.grid.cells / other.problem.grid.cells
            errors["mesh"] = _richardson(
                settled.distance(_linear_means(other)), ratio, 2 * problem.degree
            )
    else:
        errors = _by_reruns(outcome, recorder) | {"transient": left}
        if names := recorder.creeping():
            outcome.warnings["unsettled"] = (
                f"the law's {' and '.join(names)} has not settled, so later periods may differ. "
                'Raise solver.periods, or use solver.method = "periodic".'
            )
        if not problem.step_error:
            errors["step"] = max(errors["step"], missed.by_the_steps(problem))
    if not problem.discrete:
        states = np.concatenate([quarter.values for quarter in recorder.quarters])
        errors["mesh"] = max(errors["mesh"], missed.by_the_mesh(swimmer, states))
    if problem.driven and not problem.forced:
        mode = pilot.steady(swimmer, recorder.quarters[-1].values[0])
        if mode.rate.real > 1e-7 and recorder.change_of_shape() < 1e-6:
            outcome.warnings["unstable"] = (
                "the tail is at rest, but that is unstable: the least disturbance would grow. "
                'solver.method = "periodic" finds where it leads, and so does a solver.start.'
            )
    outcome.errors = errors
    return outcome


def _by_reruns(outcome: Outcome, recorder: Recorder) -> dict[str, float]:
    """With longer steps, and then with fewer cells as well. Both cost less than the run."""
    swimmer, problem, means = recorder.swimmer, recorder.swimmer.problem, outcome.means
    steps = problem.steps_per_period
    if problem.step_error:
        rougher, ratio, order = replace(problem, step_error=10 * problem.step_error), 10.0, 0.8
    else:
        rougher = replace(problem, steps_per_period=steps // 2 if steps >= 16 else 2 * steps)
        ratio, order = steps / rougher.steps_per_period, SCHEMES[problem.scheme]

    def rerun(other: Swimmer) -> Means | None:
        return _unless_it_fails(partial(_rerun, recorder, other))

    rough = Swimmer(rougher, swimmer.comm)
    first = rerun(rough)
    if first is None and ratio > 1 and not problem.step_error:  # too rough to solve at all
        rough = Swimmer(replace(problem, steps_per_period=2 * steps), swimmer.comm)
        first, ratio = rerun(rough), 0.5
    errors = {"step": _richardson(means.distance(first), ratio, order) if first else 1.0}
    if not problem.discrete:
        coarse = _remeshed(rough)
        second, ratio = rerun(coarse), problem.grid.cells / coarse.problem.grid.cells
        errors["mesh"] = 1.0
        if first and second:
            errors["mesh"] = _richardson(first.distance(second), ratio, 2 * problem.degree)
            _doubt_the_rest(outcome, first, second, ratio)
    return errors


def _rerun(recorder: Recorder, other: Swimmer) -> Means:
    problem = recorder.swimmer.problem
    if problem.periods <= _LONGEST_RERUN:
        return stepped(other).means()
    # Only the last periods. A law that ages cannot go back further than its state does.
    first = problem.periods - (
        min(_LAST_PERIODS, problem.periods) if problem.material.periodic else 1
    )
    zero = 0 * recorder.track.place
    again = Recorder(other, Track(zero, zero, first * other.problem.steps_per_period), shown=False)
    state = recorder.swimmer.layout.resampled(recorder.quarters[0].values, other.layout)
    step_through(again, States(np.array([2 * np.pi * first]), state))
    return again.means()


def _left_of_the_transient(recorder: Recorder, means: Means) -> float:
    """The head recoils as the tail's shape changes, and a slow creep adds up over the periods."""
    problem, rows = recorder.swimmer.problem, recorder.track.table()
    left = recorder.change_of_shape() / 2
    if means.held:  # whose thrust is of second order in its shape
        left = means.gross * recorder.change_of_shape(relative=True)
    ends = rows[rows[:, 0] % problem.steps_per_period == 0][-4:]
    if len(ends) == 4 and not problem.rod and np.ptp(ends[:, 0]) == 3 * problem.steps_per_period:
        earlier, later = np.diff(ends[:, 1], 2)
        steady = abs(later - earlier) < 0.02 * abs(later) and abs(later) > 1e-8 * means.gross
        ratio = min(abs(later / earlier), 0.9999 if steady else 0.98) if earlier else 0.0
        if abs(later) > 30 * (problem.step_error or 0) * means.gross:  # not the steps' own noise
            left = max(left, abs(later) * ratio / (1 - ratio))
    return means.relative(left)


def _linear_means(swimmer: Swimmer) -> Means:
    cycle: Series = linear_cycle(swimmer.compiled.residual)
    return cycle_means(Observer(swimmer), cycle)


def _remeshed(swimmer: Swimmer, by: int = 2) -> Swimmer:
    """With fewer cells, or twice as many if there are too few to halve."""
    problem = swimmer.problem
    cells = problem.grid.cells
    cells = cells // by if cells >= 8 + 4 * len(problem.grid.pins) else 2 * cells
    comm = swimmer.comm if cells >= swimmer.comm.size else SERIAL
    return Swimmer(replace(problem, grid=problem.grid.with_cells(cells)), comm, swimmer.observed)


def _richardson(difference: float, ratio: float, order: float) -> float:
    """`ratio` is how much finer this solve is than the other.

    The margin is for solves that are too coarse to show their order yet.
    """
    margin = (2**order - 1) / (2 ** (0.6 * order) - 1)
    return float(margin * difference / abs(ratio**order - 1))
