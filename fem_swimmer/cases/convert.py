"""Checks the keys against each other, and converts SI to the problem's own units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..inputs import keys, strokes
from ..laws.material import material
from ..model.grid import Grid
from ..model.problem import Problem, Scales
from ..model.profile import Profile
from ..model.stroke import Activation, Stroke
from ..swimmers.bending import keys as rods
from ..swimmers.stretching.beads import INDEFINITE, Beads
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
    bends = tail.kind == "bending"
    strength = activation.curvature * tail.length if bends else activation.strain
    profiles = tail.stiffness_profile, tail.drag_profile, *[activation.profile] * (strength != 0)
    problem = Problem(
        scales=Scales(
            tail.length, stroke.omega, tail.drag_normal if bends else 6 * np.pi * swimmer.viscosity
        ),
        k_omega=tail.k_omega,
        head_radius=swimmer.head_radius / tail.length,
        tail_radius=tail.radius / tail.length,
        cargo_radius=swimmer.cargo_radius / tail.length,
        stroke=_hinge(stroke, warnings)
        if bends
        else _arm(swimmer, tail, stroke, warnings).scaled(1 / tail.length),
        activation=Activation(strength, activation.waves, activation.phase, activation.profile),
        material=material(tail.law, tail.parameters, stroke.omega, tail.length),
        stiffness=tail.stiffness_profile,
        drag=tail.drag_profile,
        grid=_grid(space, profiles, warnings),
        degree=space.degree,
        mass=space.mass,
        method=solver.method,
        hydrodynamics=solver.hydrodynamics,
        scheme=solver.scheme,
        periods=solver.periods,
        steps_per_period=solver.steps_per_period,
        start=solver.start,
        tolerance=solver.tolerance,
        rod=rods.to_rod(swimmer, tail, stroke.omega) if bends else None,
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


def _hinge(stroke: keys.Stroke, warnings: dict[str, str]) -> Stroke:
    if stroke.file:
        return fit_recording("stroke.file", stroke.file, stroke.omega, warnings)
    return strokes.from_harmonics(0.0, ((1, stroke.angle, 0.0), *stroke.harmonics), scale=1.0)


def _arm(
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


def _grid(space: keys.Space, profiles: Sequence[Profile], warnings: dict[str, str]) -> Grid:
    jumps = tuple(sorted({jump for profile in profiles for jump in profile.jumps}))
    if space.mesh:  # its nodes stay where the user put them
        nodes = space.mesh.nodes
        on_nodes = tuple(jump for jump in jumps if np.abs(nodes - jump).min() < 1e-9)
        grid = Grid.like(nodes, len(nodes) - 1, on_nodes)
    else:
        grid = Grid(space.cells, space.grading).pinned(profiles, space.mass in ("spring", "link"))
    if jumps and (missed := grid.misses(jumps)):
        warnings["jump"] = (
            f"the mesh has no node on the profile's jump at s = {missed[0]:g}, which lowers the "
            "order of convergence."
        )
    return grid


def _check_ranges(problem: Problem) -> None:
    scales = problem.scales
    ratios = {
        "swimmer.head_radius over tail.length": problem.head_radius,
        "tail.length in metres": scales.length,
        "stroke.omega in rad/s": scales.omega,
        "swimmer.viscosity in Pa s": scales.drag / (6 * np.pi),
        "activation.strain": max(1, abs(problem.activation.strain)),
        "activation.waves": max(1, abs(problem.activation.waves)),
    }
    if rod := problem.rod:
        ratios |= {
            "tail.sperm_number to the power -4": problem.k_omega,
            "tail.drag_tangent over tail.drag_normal": rod.drag_ratio,
            "the head's drag over the tail's": rod.head_drag,
            "tail.curvature times tail.length": max(1, abs(rod.curvature)),
            "tail.follower_force over the drag": max(1, abs(rod.follower_force)),
            "stroke.angle": max(1, sum(map(abs, problem.stroke.amplitudes.values()))),
        }
    else:
        ratios |= {
            "tail.k_omega, or tail.stiffness over the drag,": problem.k_omega,
            "swimmer.arm_length over tail.length": problem.stroke.mean,
            "swimmer.cargo_radius over tail.length": problem.cargo_radius or 1,
            "tail.radius over tail.length": problem.tail_radius,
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
    if problem.mass == "link" and problem.degree != 1:
        raise InputError('space.mass = "link" is the N-link model, and needs space.degree = 1')
    if problem.rod and problem.coupled:
        raise InputError(
            'solver.hydrodynamics: a bending tail has resistive drag only, which is "local". Its '
            "parts do not feel each other's flow."
        )
    if problem.rod and problem.scheme in ("cn", "theta"):
        raise InputError(
            f'solver.scheme = "{problem.scheme}" would lose its order on a bending tail. Use "bdf".'
        )
    sideways = any(
        name.endswith(":sideways") and "force" in name for name in problem.material.terms
    )
    if not problem.rod and (sideways or "angle" in problem.material.symbols):
        raise InputError(
            'tail.law has an angle or a sideways force, so it needs tail.kind = "bending"'
        )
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
    if problem.material.loaded:
        raise InputError(f"{key} cannot take the external forces of tail.law: use local drag")
    if problem.grid.cells > keys.MOST_COUPLED_SPRINGS:
        raise InputError(
            f"space.cells: {key} takes at most {keys.MOST_COUPLED_SPRINGS:,} springs, not "
            f"{problem.grid.cells:,}, since its cost grows like N²"
        )
    if problem.hydrodynamics == "oseen" and not Beads(problem).admissible_at_rest():
        raise InputError(f"{key}: when the arm is shortest, {INDEFINITE}")
