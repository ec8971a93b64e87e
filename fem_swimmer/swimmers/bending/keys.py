"""The keys of a bending tail, and the problem that they give."""

from __future__ import annotations

import math

from ...errors import InputError
from ...inputs import strokes, values
from ...inputs.convert import recorded_stroke, require_in_range, to_problem
from ...inputs.keys import COMMON, LENGTH, Key, Keys, Only, Values, wave_keys, with_defaults
from ...inputs.values import Number, choice
from ...model.stroke import Stroke
from .body import Body, Problem

_LEAST_SLENDERNESS = 1.5  # ln(Λ/r), below which the tangential drag would be the larger
_DRAG = Number("Pa s", above=0)
_FREE = Only('swimmer.base = "free"', lambda case: case["swimmer.base"] == "free")

KEYS: Keys = {
    "swimmer.base": Key("free", choice("free", "held"), "`free` behind its head, or `held`"),
    "swimmer.head_radius": Key(5e-6, LENGTH, "a, the radius of the head", _FREE),
    "tail.bending_stiffness": Key(1e-20, Number("N m^2", above=0), "B"),
    "tail.sperm_number": Key(
        None, Number(above=0), "Λ (ξ⊥ω/B)^¼, in place of B", instead_of="tail.bending_stiffness"
    ),
    "tail.filament_radius": Key(2.5e-7, LENGTH, "r, which gives both drags"),
    "tail.drag_normal": Key(None, _DRAG, "ξ⊥, in place of r", instead_of="tail.filament_radius"),
    "tail.drag_tangent": Key(None, _DRAG, "ξ∥, in place of r", instead_of="tail.filament_radius"),
    "tail.curvature": Key(0.0, Number("1/m"), "κ_s, at rest"),
    "tail.follower_force": Key(
        0.0, Number("N"), "F, along the tail at its tip; positive compresses"
    ),
    "activation.curvature": Key(
        0.0, Number("1/m"), "κ_a, the amplitude of the wave of preferred curvature"
    ),
    **wave_keys("activation.curvature"),
    "stroke.angle": Key(
        1.0, Number("rad"), "θ₀, the amplitude of the hinge", replaced_by="stroke.file"
    ),
    "stroke.harmonics": Key(
        (),
        values.harmonics("rad"),
        "rows `[m, A_m, φ_m]`, each adding A_m cos(mωt + φ_m) to the hinge",
        replaced_by="stroke.file",
    ),
    "stroke.file": Key(
        None,
        values.recording(strokes.ANGLE),
        "a recording of the hinge's angle; replaces θ₀ and the harmonics",
    ),
    **COMMON,
    **with_defaults(
        {"tail.length": 5e-5, "stroke.omega": 125.0, "space.cells": 16, "solver.scheme": "bdf"}
    ),
    "space.degree": Key(
        3, Number(at_least=1, at_most=3, whole=True), "P1 to P3 elements. Links are P1"
    ),
    "space.mass": Key("consistent", choice("consistent", "link"), "`link` for N links"),
    "solver.hydrodynamics": Key(
        "local", choice("local", "oseen", "rpy"), "`local`: resistive drag"
    ),
}


def resolve(case: Values) -> Problem:
    if case["solver.hydrodynamics"] != "local":
        raise InputError(
            'solver.hydrodynamics: a bending tail has resistive drag only, which is "local". Its '
            "parts do not feel each other's flow."
        )
    if case["space.mass"] == "link" and "space.degree" not in case.given:
        case["space.degree"] = 1
    _add_drags(case)
    _add_stiffness(case)
    length, normal = case["tail.length"], case["tail.drag_normal"]
    radius = case["swimmer.head_radius"] / length
    body = Body(
        held=case["swimmer.base"] == "held",
        head_radius=radius,
        drag_ratio=case["tail.drag_tangent"] / normal,
        head_drag=6 * math.pi * case["swimmer.viscosity"] * radius / normal,
        curvature=case["tail.curvature"] * length,
        follower_force=case["tail.follower_force"] / (normal * length**2 * case["stroke.omega"]),
    )
    hinge, wave = _hinge(case), case["activation.curvature"] * length
    problem = to_problem(case, body, normal, case["tail.k_omega"], hinge, wave)
    require_in_range(
        {
            "swimmer.head_radius over tail.length": body.head_radius,
            "activation.curvature times tail.length": max(1, abs(wave)),
            "tail.sperm_number to the power -4": problem.k_omega,
            "tail.drag_tangent over tail.drag_normal": body.drag_ratio,
            "the head's drag over the tail's": body.head_drag,
            "tail.curvature times tail.length": max(1, abs(body.curvature)),
            "tail.follower_force over the drag": max(1, abs(body.follower_force)),
            "stroke.angle": max(1, sum(map(abs, hinge.amplitudes.values()))),
        }
    )
    _warn_of_an_unasked_hinge(case, problem)
    return problem


def _add_drags(case: Values) -> None:
    normal, tangent = case["tail.drag_normal"], case["tail.drag_tangent"]
    if (normal is None) != (tangent is None):
        raise InputError(
            "give both tail.drag_normal and tail.drag_tangent, or tail.filament_radius"
        )
    if normal is None:
        slenderness = math.log(case["tail.length"] / case["tail.filament_radius"])
        if slenderness < _LEAST_SLENDERNESS:
            raise InputError("tail.filament_radius must be far less than tail.length")
        case["tail.drag_normal"] = 4 * math.pi * case["swimmer.viscosity"] / (slenderness + 0.5)
        case["tail.drag_tangent"] = 2 * math.pi * case["swimmer.viscosity"] / (slenderness - 0.5)
    elif tangent > normal:
        case.warnings["drags"] = (
            "tail.drag_tangent is larger than tail.drag_normal, which reverses the thrust. They "
            "may be swapped: only a hairy tail has less drag across it than along it."
        )


def _add_stiffness(case: Values) -> None:
    try:
        unit = case["tail.drag_normal"] * case["stroke.omega"] * case["tail.length"] ** 4
        if case["tail.sperm_number"]:
            case["tail.bending_stiffness"] = unit / case["tail.sperm_number"] ** 4
        else:
            case["tail.sperm_number"] = (unit / case["tail.bending_stiffness"]) ** 0.25
        case["tail.k_omega"] = case["tail.bending_stiffness"] / unit
    except ArithmeticError:
        raise InputError("tail.sperm_number, or the keys that give it, are out of range") from None


def _hinge(case: Values) -> Stroke:
    if case["stroke.file"]:
        return recorded_stroke(case)
    rows = (1, case["stroke.angle"], 0.0), *case["stroke.harmonics"]
    harmonics = max((row[1] for row in rows[1:]), key=abs, default=0)
    for key, size in ("stroke.angle", case["stroke.angle"]), ("stroke.harmonics", harmonics):
        if abs(size) > math.pi:
            case.warnings[f"unit of {key}"] = (
                f"{key}: {size:g} rad swings the tail through more than a whole turn. A bare "
                f'number is in radians: for degrees, write "{size:g} deg".'
            )
    return strokes.from_harmonics(0.0, rows, scale=1.0)


def _warn_of_an_unasked_hinge(case: Values, problem: Problem) -> None:
    if "stroke.angle" in case.given or case["stroke.file"]:
        return
    drives = [key for key in ("activation.curvature", "tail.follower_force") if case[key]]
    if problem.material.timed or not problem.material.always_monotone or problem.material.loaded:
        drives.append("tail.law")
    if drives:
        case.warnings["stroke.angle"] = (
            f"stroke.angle is not given, so the default hinge of {case['stroke.angle']:g} rad "
            f"drives the tail besides {' and '.join(drives)}. Set stroke.angle = 0 to leave it out."
        )
