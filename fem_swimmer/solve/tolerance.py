"""Chooses the mesh, the steps and the harmonics, and refines them to meet a tolerance."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..engine.cycle import Orbit
from ..model.grid import Grid
from ..model.problem import Problem
from ..runtime.parallel import Comm
from ..swimmers.interface import Swimmer
from . import missed, periodic, uncertainty
from .outcome import Outcome, Stepping
from .transient import stepped

_MOST_CELLS, _LEAST_STEP_ERROR = 5_000, 1e-11
_TRIAL_PERIODS = 3


def refined(problem: Problem, comm: Comm, stepping: Stepping | None = None) -> Outcome:
    if problem.method == "periodic":
        return _periodic(_first_choice(problem, comm), comm)
    return uncertainty.of_run((stepping or stepped)(Swimmer(chosen(problem, comm), comm)))


def chosen(problem: Problem, comm: Comm) -> Problem:
    """For a transient run. Short trials choose, so that an extended run chooses the same."""
    trial, before = (
        replace(_first_choice(problem, comm), periods=_TRIAL_PERIODS),
        dict[str, float](),
    )
    while True:
        errors = uncertainty.of_run(stepped(Swimmer(trial, comm)), by_reruns=True).errors
        finer, before = _finer(trial, errors, before), errors
        if finer is None:
            return replace(trial, periods=problem.periods)
        trial = finer


def _first_choice(problem: Problem, comm: Comm) -> Problem:
    assert problem.tolerance
    step_error = min(max(problem.tolerance / 100, _LEAST_STEP_ERROR), 1e-5)
    if problem.discrete:
        return replace(problem, step_error=step_error)
    nodes = _first_nodes(problem, comm.size)
    grid, degree = Grid.like(nodes, len(nodes) - 1), 3 if problem.rod else 2
    return replace(problem, grid=grid, degree=degree, mass="consistent", step_error=step_error)


def _periodic(problem: Problem, comm: Comm) -> Outcome:
    """Each mesh starts from the one before, and is checked against it."""
    outcome, before = periodic.settled(Swimmer(problem, comm)), dict[str, float]()
    if not problem.discrete:
        outcome.errors["mesh"] = math.inf
    while True:
        errors = dict(outcome.errors)
        if isinstance(outcome.cycle, Orbit):  # only shorter steps let a run settle any further
            errors["step"] = errors.get("step", 0) + errors.get("transient", 0) * (
                outcome.spread is None
            )
        finer = _finer(outcome.swimmer.problem, errors, before)
        if finer is None or (outcome.spread is not None and math.isfinite(outcome.uncertainty)):
            return outcome
        coarser, outcome = outcome, periodic.again(Swimmer(finer, comm), outcome)
        if finer.grid != coarser.swimmer.problem.grid:
            outcome.errors["mesh"] = uncertainty.mesh_error(outcome, coarser)
        elif "mesh" in errors:
            outcome.errors["mesh"] = errors["mesh"]
        before = errors


def _finer(problem: Problem, errors: dict[str, float], before: dict[str, float]) -> Problem | None:
    """None if the errors are small enough, or if refining has stopped making them smaller."""
    assert problem.tolerance and problem.step_error
    finer, allowed = problem, 0.45 * problem.tolerance

    def worth_it(part: str) -> bool:
        error = errors.get(part, 0.0)
        return error > allowed and (error > 1e-7 or error < 0.7 * before.get(part, math.inf))

    if worth_it("mesh") and 2 * problem.grid.cells <= _MOST_CELLS:
        finer = replace(finer, grid=problem.grid.with_cells(2 * problem.grid.cells))
    if worth_it("step") and problem.step_error > _LEAST_STEP_ERROR:
        factor = min(max(errors["step"] / allowed, 2) ** 1.25 * 2, 300)
        finer = replace(finer, step_error=max(problem.step_error / factor, _LEAST_STEP_ERROR))
    return None if finer is problem else finer


def _first_nodes(problem: Problem, ranks: int) -> Array:
    """Cells that resolve the layers at the ends, the wave, the profiles and the law."""
    waves = abs(problem.activation.waves) * (problem.activation.strain != 0)
    count = max(4, ranks, math.ceil(3 * waves))
    corners = {place for profile in problem.profiles for place in profile.corners}
    pins = (
        corners
        if len(corners) <= 64
        else {x for profile in problem.profiles for x in profile.jumps}
    )
    nodes = Grid(count + len(pins), pins=tuple(sorted(pins))).nodes()
    diffusivity = (
        problem.k_omega * problem.stiffness.range[0] / problem.drag.range[1] / problem.harmonics
    )
    layer = diffusivity**0.25 if problem.rod else min(diffusivity**0.5, 2 * problem.stroke.shortest)
    # The arm alone moves the tail near the head only.
    both_ends = problem.activation.strain or problem.rod or not problem.material.always_monotone
    both_ends = both_ends or problem.material.timed or problem.material.loaded
    varying = missed.along_the_tail(problem)
    for _ in range(60):
        left, right = nodes[:-1], nodes[1:]
        distance = np.minimum(left, 1 - right) if both_ends else left
        coarse = right - left > layer + distance
        if varying:
            coarse |= missed.uneven(varying, nodes, 0.5)
        if not coarse.any() or len(nodes) > _MOST_CELLS // 8:
            break
        nodes = np.union1d(nodes, (left + right)[coarse] / 2)
    return nodes
