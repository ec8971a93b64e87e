"""Turns the keys that all swimmers share into a problem, and checks them against each other."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, blame
from ..laws.material import material
from ..model.grid import Grid
from ..model.problem import CONTINUUM, Body, Problem, Scales
from ..model.profile import Profile
from ..model.schedule import FEWEST_STEPS
from ..model.stroke import Activation, Stroke
from . import strokes
from .keys import MOST_STEPS, Values

MOST_RATIO = 1e15
"""Two numbers that are further apart than this cannot be added in double precision."""
_ON_A_NODE = 1e-9  # of the tail's length: what a mesh file's digits leave open
_SHORTEST_TIP_CELL = 1e-13  # at s = 1, floats are 1e-16 apart


def to_problem(
    case: Values,
    body: Body,
    drag: float,
    k_omega: float,
    stroke: Stroke,
    activation: float = 0.0,
) -> Problem[Body]:
    """The problem with a swimmer's own parts.

    `drag` is its unit of drag in Pa s. The others have no dimensions, and `activation` is the
    amplitude of the wave of preferred strain.
    """
    length, omega = case["tail.length"], case["stroke.omega"]
    wave = Activation(
        activation, case["activation.waves"], case["activation.phase"], case["activation.profile"]
    )
    profiles = [case["tail.stiffness_profile"], case["tail.drag_profile"]]
    problem = Problem(
        body,
        Scales(length, omega, drag),
        k_omega,
        stroke,
        wave,
        material=material(case["tail.law"], case.parameters, omega, length),
        stiffness=case["tail.stiffness_profile"],
        drag=case["tail.drag_profile"],
        grid=_grid(case, [*profiles, wave.profile] if activation else profiles),
        degree=case["space.degree"],
        mass=case["space.mass"],
        method=case["solver.method"],
        scheme=case["solver.scheme"],
        periods=case["solver.periods"],
        steps_per_period=case["solver.steps_per_period"],
        start=case["solver.start"],
        tolerance=case["solver.tolerance"],
    )
    _check_ranges(case, problem)
    if case["solver.duration"] and problem.method == "transient":
        problem = _lasting(problem, case["solver.duration"] * omega)
    _check_solver(problem)
    return problem


def recorded_stroke(case: Values) -> Stroke:
    """The Fourier series of `stroke.file`, in SI."""
    with blame("stroke.file"):
        stroke, warnings = strokes.fitted(case["stroke.file"], case["stroke.omega"])
    case.warnings |= {kind: f"stroke.file: {text}" for kind, text in warnings}
    return stroke


def require_in_range(ratios: Mapping[str, float]) -> None:
    """Refuses what double precision cannot hold. A size that may be 0 is given as at least 1."""
    for name, ratio in ratios.items():
        if not 1 / MOST_RATIO <= ratio <= MOST_RATIO:
            raise InputError(
                f"{name} is {ratio:.3g}, outside the limits of {1 / MOST_RATIO:g} to {MOST_RATIO:g}"
            )


def _grid(case: Values, profiles: Sequence[Profile]) -> Grid:
    jumps = tuple(sorted({jump for profile in profiles for jump in profile.jumps}))
    if case["space.mesh"]:  # its nodes stay where the user put them
        nodes = case["space.mesh"].nodes
        on_nodes = tuple(jump for jump in jumps if np.abs(nodes - jump).min() < _ON_A_NODE)
        grid = Grid.like(nodes, len(nodes) - 1, on_nodes)
    else:
        grid = Grid(case["space.cells"], case["space.grading"])
        grid = grid.pinned(profiles, discrete=case["space.mass"] not in CONTINUUM)
    if jumps and (missed := grid.misses(jumps)):
        case.warnings["jump"] = (
            f"the mesh has no node on the profile's jump at s = {missed[0]:g}, which lowers the "
            "order of convergence."
        )
    return grid


def _lasting(problem: Problem[Body], duration: float) -> Problem[Body]:
    """The problem as a run of this duration, which is in units of 1/ω."""
    periods = duration / (2 * math.pi)
    require_in_range({"solver.duration over the period": periods})
    steps = max(problem.steps_per_period, math.ceil(FEWEST_STEPS / periods))
    return replace(problem, duration=duration, periods=math.ceil(periods), steps_per_period=steps)


def _check_ranges(case: Values, problem: Problem[Any]) -> None:
    ratios = {
        "tail.length in metres": case["tail.length"],
        "stroke.omega in rad/s": case["stroke.omega"],
        "swimmer.viscosity in Pa s": case["swimmer.viscosity"],
        "activation.waves": max(1, abs(problem.activation.waves)),
    }
    for name in ("stiffness", "drag"):
        least, most = problem.profile(name).range
        ratios[f"the least of tail.{name}_profile"] = least
        ratios[f"the most of tail.{name}_profile"] = most
    require_in_range(ratios)
    grid = problem.grid
    if grid.grading < 1 and grid.grading / grid.cells < _SHORTEST_TIP_CELL:
        raise InputError("space.grading: the cells at the tip are too short for double precision")


def _check_solver(problem: Problem[Any]) -> None:
    if problem.discrete and problem.degree != 1:
        mass = problem.mass
        raise InputError(f'space.mass = "{mass}" is the N-{mass} model, and needs space.degree = 1')
    steps = problem.schedule.last
    key = "solver.duration, in periods," if problem.duration else "solver.periods"
    if problem.method == "transient" and steps > MOST_STEPS:
        raise InputError(
            f"{key} times solver.steps_per_period is {steps:,}, over the limit of "
            f"{MOST_STEPS:,} steps"
        )
    if "periodic" in (problem.method, problem.start) and not problem.material.periodic:
        raise InputError(
            "tail.law changes from one period to the next, so there is no periodic state. Use "
            'solver.method = "transient" and solver.start = "rest".'
        )
