"""The keys of the paper's swimmer, with its Table 1 as defaults, and the problem they give."""

from __future__ import annotations

import math

from ...errors import InputError
from ...inputs import strokes, values
from ...inputs.convert import recorded_stroke, require_in_range, to_problem
from ...inputs.keys import COMMON, LENGTH, Key, Keys, Only, Values, wave_keys
from ...inputs.values import Number, choice
from ...model.stroke import Stroke
from .beads import INDEFINITE, Beads
from .body import Body, Problem
from .closed_form import departures

MOST_COUPLED_SPRINGS = 2_000
_LONG_ARM, _ABSURD_ARM = 10, 100  # in Λ: a recording without a unit is then hardly in metres
_NO_ARM = 1e-12  # of its mean length

KEYS: Keys = {
    "swimmer.head_radius": Key(1e-5, LENGTH, "a₁, the radius of both head spheres"),
    "swimmer.arm_length": Key(
        3e-5, LENGTH, "L, the mean length of the driven arm", replaced_by="stroke.file"
    ),
    "swimmer.cargo_radius": Key(0.0, Number("m", at_least=0), "a_c, of a sphere at the tip"),
    "tail.radius": Key(1e-5, LENGTH, "ã, the sum of the radii of the tail's beads"),
    "tail.stiffness": Key(1e-8, Number("N/m", above=0), "k̃, of the whole tail"),
    "tail.k_omega": Key(
        None, Number(above=0), "K_ω = k̃/(6πμãω), in place of k̃", instead_of="tail.stiffness"
    ),
    "activation.strain": Key(0.0, Number(), "A, the amplitude of the wave of preferred strain"),
    **wave_keys("activation.strain"),
    "stroke.amplitude": Key(
        0.7, Number(at_least=0, below=1), "ε̃, relative to L", replaced_by="stroke.file"
    ),
    "stroke.harmonics": Key(
        (),
        values.harmonics(),
        "rows `[m, A_m, φ_m]`, each adding L A_m cos(mωt + φ_m) to the arm",
        replaced_by="stroke.file",
    ),
    "stroke.file": Key(
        None,
        values.recording(strokes.LENGTH),
        "a recording of the arm's length; replaces L, ε̃ and the harmonics",
    ),
    **COMMON,
    "space.mass": Key(
        "consistent",
        choice("consistent", "lumped", "spring"),
        "`consistent`, `lumped`, or `spring` for the N-spring model (P1 only)",
        Only(
            'a solver.method other than "exact"',
            lambda case: case["solver.method"] != "exact" or case["space.mass"] == "spring",
        ),
    ),
    "solver.hydrodynamics": Key(
        "local",
        choice("local", "oseen", "rpy"),
        "`local`, as in the paper, or every bead on every other: `oseen`, `rpy`",
    ),
}


def resolve(case: Values) -> Problem:
    length = case["tail.length"]
    drag = 6 * math.pi * case["swimmer.viscosity"]
    unit_stiffness = drag * case["tail.radius"] * case["stroke.omega"]
    if case["tail.k_omega"]:
        case["tail.stiffness"] = case["tail.k_omega"] * unit_stiffness
    elif unit_stiffness:
        case["tail.k_omega"] = case["tail.stiffness"] / unit_stiffness
    else:  # it has underflowed
        case["tail.k_omega"] = math.inf
    body = Body(
        head_radius=case["swimmer.head_radius"] / length,
        tail_radius=case["tail.radius"] / length,
        cargo_radius=case["swimmer.cargo_radius"] / length,
        hydrodynamics=case["solver.hydrodynamics"],
    )
    arm = _arm(case).scaled(1 / length)
    problem = to_problem(case, body, drag, case["tail.k_omega"], arm, case["activation.strain"])
    require_in_range(
        {
            "swimmer.head_radius over tail.length": body.head_radius,
            "activation.strain": max(1, abs(case["activation.strain"])),
            "tail.k_omega, or tail.stiffness over the drag,": problem.k_omega,
            "swimmer.arm_length over tail.length": arm.mean,
            "swimmer.cargo_radius over tail.length": body.cargo_radius or 1,
            "tail.radius over tail.length": body.tail_radius,
        }
    )
    _check_law_and_method(problem)
    if body.coupled:
        _check_chain(problem)
    return problem


def _arm(case: Values) -> Stroke:
    """The arm's length, in metres."""
    if case["stroke.file"]:
        arm = _recorded_arm(case)
        culprit = "stroke.file"
    else:
        rows = (1, case["stroke.amplitude"], 0.0), *case["stroke.harmonics"]
        mean = case["swimmer.arm_length"]
        arm = strokes.from_harmonics(mean, rows, scale=mean)
        culprit = "stroke.amplitude with stroke.harmonics"
    if not arm.least > _NO_ARM * arm.mean:
        raise InputError(
            f"{culprit}: the stroke takes the arm to a length of {arm.least:.3g} m, but the "
            "length must stay above zero"
        )
    return arm


def _recorded_arm(case: Values) -> Stroke:
    arm = recorded_stroke(case)
    table = case["stroke.file"].table
    if not table.has_unit[1] and arm.mean > _LONG_ARM * case["tail.length"]:
        cause = (
            f"without a unit the arm is {arm.mean:.3g} m long, which dwarfs the tail. Give "
            'the unit, as in the header "arm length (µm)", or lengths in metres.'
        )
        if arm.mean > _ABSURD_ARM * case["tail.length"]:
            raise InputError(f"stroke.file: {table.refusal(cause, 0)}")
        case.warnings["unit of stroke.file"] = f"stroke.file: {cause}"
    return arm


def _check_law_and_method(problem: Problem) -> None:
    if problem.material.planar:
        raise InputError(
            'tail.law has an angle, a torque or a sideways force, so it needs tail.kind = "bending"'
        )
    if problem.method == "exact" and (beyond := departures(problem)):
        raise InputError(
            f'solver.method = "exact" has no closed form with {", ".join(beyond)}: use "periodic"'
        )


def _check_chain(problem: Problem) -> None:
    key = f'solver.hydrodynamics = "{problem.body.hydrodynamics}"'
    if problem.mass != "spring":
        raise InputError(
            f'{key} needs space.mass = "spring". It is a model of N beads and has no continuum '
            "limit, since the interactions along the tail grow like log N."
        )
    if problem.material.loaded:
        raise InputError(f"{key} cannot take the external forces of tail.law: use local drag")
    if problem.body.additions:
        raise InputError(f"{key} cannot take a {problem.body.additions[0]}: use local drag")
    if problem.grid.cells > MOST_COUPLED_SPRINGS:
        raise InputError(
            f"space.cells: {key} takes at most {MOST_COUPLED_SPRINGS:,} springs, not "
            f"{problem.grid.cells:,}, since its cost grows like N²"
        )
    if problem.body.hydrodynamics == "oseen" and not Beads(problem).admissible_at_rest():
        raise InputError(f"{key}: when the arm is shortest, {INDEFINITE}")
