"""Checks the keys against each other, and converts SI to the problem's own units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model.beads import INDEFINITE, Beads
from ..model.grid import Grid
from ..model.material import material
from ..model.problem import Problem, Scales
from ..model.profile import Profile
from ..model.stroke import Activation, Stroke
from . import keys, strokes
from .settings import blame

MOST_RATIO = 1e15


def to_problem(
    swimmer: keys.Swimmer,
    tail: keys.Tail,
    activation: keys.Activation,
    stroke: keys.Stroke,
    space: keys.Space,
    solver: keys.Solver,
) -> tuple[Problem, dict[str, str]]:
    """The problem, and warnings by kind."""
    warnings: dict[str, str] = {}
    problem = Problem(
        scales=Scales(tail.length, stroke.omega, swimmer.viscosity),
        k_omega=tail.k_omega,
        head_radius=swimmer.head_radius / tail.length,
        tail_radius=tail.radius / tail.length,
        cargo_radius=swimmer.cargo_radius / tail.length,
        stroke=_stroke(swimmer, tail, stroke, warnings).scaled(1 / tail.length),
        activation=Activation(activation.strain, activation.waves, activation.phase),
        material=material(tail.law, tail.parameters, stroke.omega),
        stiffness=tail.stiffness_profile,
        drag=tail.drag_profile,
        grid=_grid(space, tail, warnings),
        degree=space.degree,
        mass=space.mass,
        method=solver.method,
        hydrodynamics=solver.hydrodynamics,
        scheme=solver.scheme,
        periods=solver.periods,
        steps_per_period=solver.steps_per_period,
        start=solver.start,
    )
    _check_ranges(problem)
    _check_solver(problem)
    if problem.coupled:
        _check_chain(problem)
    return problem, warnings


def fit_recording(
    key: str, recording: strokes.Recording, omega: float, warnings: dict[str, str]
) -> Stroke:
    """The Fourier series of the recording that `key` holds, in SI. Adds to the warnings."""
    with blame(key):
        stroke, found = strokes.fitted(recording, omega)
    for kind, text in found:
        warnings[kind] = f"{warnings.get(kind, '')} {key}: {text}".lstrip()
    return stroke


def _stroke(
    swimmer: keys.Swimmer, tail: keys.Tail, stroke: keys.Stroke, warnings: dict[str, str]
) -> Stroke:
    if stroke.file:
        result, table = (
            fit_recording("stroke.file", stroke.file, stroke.omega, warnings),
            stroke.file.table,
        )
        if not table.has_unit[1] and result.mean > 10 * tail.length:
            cause = (
                f"without a unit the arm is {result.mean:.3g} m long, which dwarfs the tail. Give "
                'the unit, as in the header "arm length (µm)", or lengths in metres.'
            )
            if result.mean > 100 * tail.length:
                raise InputError(f"stroke.file: {table.refusal(cause, 0)}")
            warnings["unit of stroke.file"] = f"stroke.file: {cause}"
    else:
        rows = (1, stroke.amplitude, 0.0), *stroke.harmonics
        result = strokes.from_harmonics(swimmer.arm_length, rows, scale=swimmer.arm_length)
    if not result.shortest > 1e-12 * result.mean:
        culprit = "stroke.file" if stroke.file else "stroke.amplitude with stroke.harmonics"
        raise InputError(
            f"{culprit}: the stroke takes the arm to a length of {result.shortest:.3g} m, but the "
            "length must stay above zero"
        )
    return result


def pinned_grid(grid: Grid, stiffness: Profile, drag: Profile, mass: str) -> Grid:
    """The grid with a node on each jump of the profiles, and on each kink if there is room."""
    # A kink inside a cell costs P2 an order, but a chain should keep its equal springs.
    corners = {*stiffness.corners, *drag.corners}
    roomy = mass != "spring" and len(corners) <= grid.cells // 4
    return replace(grid, pins=tuple(sorted(corners if roomy else {*stiffness.jumps, *drag.jumps})))


def _grid(space: keys.Space, tail: keys.Tail, warnings: dict[str, str]) -> Grid:
    stiffness, drag = tail.stiffness_profile, tail.drag_profile
    jumps = tuple(sorted({*stiffness.jumps, *drag.jumps}))
    if space.mesh:  # its nodes stay where the user put them
        nodes = space.mesh.nodes
        on_nodes = tuple(jump for jump in jumps if np.abs(nodes - jump).min() < 1e-9)
        grid = Grid.like(nodes, len(nodes) - 1, on_nodes)
    else:
        grid = pinned_grid(Grid(space.cells, space.grading), stiffness, drag, space.mass)
    if jumps and (missed := grid.misses(jumps)):
        warnings["jump"] = (
            f"the mesh has no node on the profile's jump at s = {missed[0]:g}, which lowers the "
            "order of convergence."
        )
    return grid


def _check_ranges(problem: Problem) -> None:
    scales = problem.scales
    ratios = {
        "tail.k_omega, or tail.stiffness over the drag,": problem.k_omega,
        "swimmer.head_radius over tail.length": problem.head_radius,
        "swimmer.arm_length over tail.length": problem.stroke.mean,
        "swimmer.cargo_radius over tail.length": problem.cargo_radius or 1,
        "tail.radius over tail.length": problem.tail_radius,
        "tail.length in metres": scales.length,
        "stroke.omega in rad/s": scales.omega,
        "swimmer.viscosity in Pa s": scales.viscosity,
        "activation.strain": max(1, abs(problem.activation.strain)),
        "activation.waves": max(1, abs(problem.activation.waves)),
    }
    for key, profile in (("stiffness", problem.stiffness), ("drag", problem.drag)):
        for end, value in zip(("least", "most"), profile.range, strict=True):
            ratios[f"the {end} of tail.{key}_profile"] = value
    for name, ratio in ratios.items():
        if not 1 / MOST_RATIO <= ratio <= MOST_RATIO:
            raise InputError(
                f"{name} is {ratio:.3g}, outside the limits of {1 / MOST_RATIO:g} to {MOST_RATIO:g}"
            )
    cells = problem.grid.cells
    if problem.grid.grading < 1 and problem.grid.grading / cells < 1e-13:
        raise InputError("space.grading: the cells at the tip are too short for double precision")


def _check_solver(problem: Problem) -> None:
    if problem.mass == "spring" and problem.degree != 1:
        raise InputError('space.mass = "spring" is the N-spring model, and needs space.degree = 1')
    if problem.method == "exact" and problem.beyond_closed_form:
        beyond = ", ".join(problem.beyond_closed_form)
        raise InputError(
            f'solver.method = "exact" has no closed form with {beyond}: use "periodic"'
        )
    steps = problem.periods * problem.steps_per_period
    if problem.method == "transient" and steps > keys.MOST_STEPS:
        raise InputError(
            f"solver.periods times solver.steps_per_period is {steps:,}, over the limit of "
            f"{keys.MOST_STEPS:,} steps"
        )
    if "periodic" in (problem.method, problem.start) and not problem.material.periodic:
        raise InputError(
            "tail.law changes from one period to the next, so there is no periodic state. Use "
            'solver.method = "transient" and solver.start = "rest".'
        )


def _check_chain(problem: Problem) -> None:
    key = f'solver.hydrodynamics = "{problem.hydrodynamics}"'
    if problem.mass != "spring":
        raise InputError(
            f'{key} needs space.mass = "spring". It is a model of N beads and has no continuum '
            "limit, since the interactions along the tail grow like log N."
        )
    if problem.grid.cells > keys.MOST_COUPLED_SPRINGS:
        raise InputError(
            f"space.cells: {key} takes at most {keys.MOST_COUPLED_SPRINGS:,} springs, not "
            f"{problem.grid.cells:,}, since its cost grows like N²"
        )
    if problem.hydrodynamics == "oseen" and not Beads(problem).admissible_at_rest():
        raise InputError(f"{key}: when the arm is shortest, {INDEFINITE}")
