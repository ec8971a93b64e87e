"""The keys of a bending tail, and the problem that they give."""

from __future__ import annotations

import math

from ...errors import InputError
from ...inputs import strokes, values
from ...inputs.convert import recorded_stroke, require_in_range, to_problem
from ...inputs.films.keys import BEAT_KEYS
from ...inputs.keys import Key, Keys, Values, wave_keys
from ...inputs.values import Number
from ...model.stroke import Stroke
from ..rod.keys import LABORATORY_KEYS, ROD_KEYS, check, rod_parts
from .body import Body, Problem

KEYS: Keys = {
    "tail.bending_stiffness": Key(1e-20, Number("N m^2", above=0), "B"),
    "tail.sperm_number": Key(
        None, Number(above=0), "Λ (ξ⊥ω/B)^¼, in place of B", instead_of="tail.bending_stiffness"
    ),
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
    **ROD_KEYS,
    **LABORATORY_KEYS,
    # For the film of a fit. They have no defaults, so that other cases never list them.
    **{
        name: BEAT_KEYS[name]._replace(default=None)
        for name in ("beat.frame_rate", "beat.pixel", "beat.starts_at")
    },
}


def resolve(case: Values) -> Problem:
    parts = rod_parts(case)
    length = case["tail.length"]
    _add_stiffness(case)
    normal = case["tail.drag_normal"]
    body = Body(
        **parts,
        curvature=case["tail.curvature"] * length,
        follower_force=case["tail.follower_force"] / (normal * length**2 * case["stroke.omega"]),
    )
    hinge = _hinge(case, body)
    wave = case["activation.curvature"] * length
    problem = to_problem(case, body, normal, case["tail.k_omega"], hinge, wave)
    require_in_range(
        {
            "activation.curvature times tail.length": max(1, abs(wave)),
            "tail.sperm_number to the power -4": problem.k_omega,
            "tail.curvature times tail.length": max(1, abs(body.curvature)),
            "tail.follower_force over the drag": max(1, abs(body.follower_force)),
            "stroke.angle": max(1, sum(map(abs, hinge.amplitudes.values()))),
        }
    )
    check(case, problem)
    _warn_of_an_unasked_hinge(case, problem)
    return problem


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


def _hinge(case: Values, body: Body) -> Stroke:
    if not (body.held or body.head_length):
        for key in ("stroke.angle", "stroke.harmonics", "stroke.file"):
            if case.given.get(key):
                raise InputError(f"{key}: with swimmer.head_radius = 0 there is no hinge to move")
        case["stroke.angle"] = 0.0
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
    if "stroke.angle" in case.given or case["stroke.file"] or not case["stroke.angle"]:
        return
    others = "activation.curvature", "tail.follower_force", *LABORATORY_KEYS
    drives = [key for key in others if case[key]]
    if problem.material.timed or not problem.material.always_monotone or problem.material.loaded:
        drives.append("tail.law")
    if drives:
        case.warnings["stroke.angle"] = (
            f"stroke.angle is not given, so the default hinge of {case['stroke.angle']:g} rad "
            f"drives the tail besides {' and '.join(drives)}. Set stroke.angle = 0 to leave it out."
        )
