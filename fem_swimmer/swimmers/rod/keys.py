"""The keys of a planar rod's head, fluid and laboratory, and the numbers that they give."""

from __future__ import annotations

import math
from typing import Any

from ...errors import InputError, blame
from ...fluids.limits import check_geometry
from ...fluids.models import MOST_CELLS, Fluid, Slender
from ...inputs import values
from ...inputs.convert import require_in_range
from ...inputs.keys import COMMON, LENGTH, TRANSIENT, Key, Keys, Only, Values, with_defaults
from ...inputs.values import Number, choice
from ...model.problem import Problem
from .body import Laboratory

_LEAST_SLENDERNESS = 1.5  # ln(Λ/r), below which the tangential drag would be the larger
_TAIL_CLEARANCE, _HEAD_CLEARANCE = 3.0, 1.5  # in radii. Nearer to a wall, a drag is 3% too low
_HUGE_HEAD = 1e3  # in Λ. A head that is larger has lost its unit
_DRAG = Number("Pa s", above=0)
_FREE = Only('swimmer.base = "free"', lambda case: case["swimmer.base"] == "free")
_RESISTIVE = Only(
    'solver.hydrodynamics = "local"', lambda case: case["solver.hydrodynamics"] == "local"
)
_MOMENT = Only(
    "a tail.magnetization or a swimmer.head_moment",
    lambda case: case["tail.magnetization"] or case["swimmer.head_moment"],
)
_FIELD = Only(
    "a magnetic.steady or a magnetic.oscillating",
    lambda case: case["magnetic.steady"] or case["magnetic.oscillating"],
)
_FREE_IN_A_FIELD = Only(
    f"{_FREE.words} and {_FIELD.words}", lambda case: _FREE.holds(case) and _FIELD.holds(case)
)

ROD_KEYS: Keys = {
    "swimmer.base": Key("free", choice("free", "held"), "`free` behind its head, or `held`"),
    "swimmer.head_radius": Key(5e-6, Number("m", at_least=0), "a, of the head; 0 for none", _FREE),
    "swimmer.head_axes": Key(
        None,
        values.numbers(3, LENGTH),
        "an ellipsoid's semi-axes: along the tail, across it in the plane, and out of the plane",
        _FREE,
        instead_of="swimmer.head_radius",
    ),
    "swimmer.heading": Key(
        0.0, Number("rad"), "φ, the head's angle at the start, or a held base's"
    ),
    "tail.filament_radius": Key(2.5e-7, LENGTH, "r, which gives both drags"),
    "tail.drag_normal": Key(None, _DRAG, "ξ⊥, in place of r", instead_of="tail.filament_radius"),
    "tail.drag_tangent": Key(None, _DRAG, "ξ∥, in place of r", instead_of="tail.filament_radius"),
    "flow.wall_distance": Key(None, LENGTH, "from the plane of the beat down to a no-slip wall"),
    **COMMON,
    "tail.drag_profile": COMMON["tail.drag_profile"]._replace(only=_RESISTIVE),
    **with_defaults(
        {"tail.length": 5e-5, "stroke.omega": 125.0, "space.cells": 16, "solver.scheme": "bdf"}
    ),
    "space.degree": Key(
        3, Number(at_least=1, at_most=3, whole=True), "P1 to P3 elements. Links are P1"
    ),
    "space.mass": Key("consistent", choice("consistent", "link"), "`link` for N links"),
    "solver.hydrodynamics": Key(
        "local",
        choice("local", "slender", "oseen", "rpy"),
        "`local` for resistive drag, or `slender` for the flow of every part at every other",
    ),
    "solver.duration": Key(
        None,
        Number("s", above=0),
        "the length of a transient run, in place of the periods",
        TRANSIENT,
        instead_of="solver.periods",
    ),
}
LABORATORY_KEYS: Keys = {
    "flow.velocity": Key(0.0, Number("m/s"), "U, of the ambient flow (U + γ̇ y + ε̇ x, −ε̇ y)"),
    "flow.shear_rate": Key(0.0, Number("1/s"), "γ̇"),
    "flow.extension_rate": Key(0.0, Number("1/s"), "ε̇"),
    "tail.weight": Key(0.0, Number("N/m"), "weight less buoyancy, along −y", yields=True),
    "swimmer.head_weight": Key(0.0, Number("N"), "likewise, at the head's centre", _FREE),
    "tail.magnetization": Key(
        0.0, Number("A m"), "a moment for each metre, along the tangent", _FIELD, yields=True
    ),
    "swimmer.head_moment": Key(
        0.0, Number("A m^2"), "along the head's axis, towards the tail", _FREE_IN_A_FIELD
    ),
    "magnetic.steady": Key(0.0, Number("T"), "B₀, of the field (B₀, B₁ sin ωt)", _MOMENT),
    "magnetic.oscillating": Key(0.0, Number("T"), "B₁", _MOMENT),
}


def rod_parts(case: Values) -> dict[str, Any]:
    """The fields of a `RodBody`. It adds the drags to the case."""
    if case["space.mass"] == "link" and "space.degree" not in case.given:
        case["space.degree"] = 1
    if case["swimmer.head_axes"]:
        case["swimmer.head_radius"] = case["swimmer.head_axes"][0]
    fluid = _fluid(case)
    held = case["swimmer.base"] == "held"
    head_length = case["swimmer.head_radius"] / case["tail.length"]
    require_in_range(
        {
            "swimmer.head_radius over tail.length": head_length or 1,
            "tail.drag_tangent over tail.drag_normal": fluid.drag_ratio,
            "swimmer.viscosity over tail.drag_normal": fluid.viscosity,
        }
    )
    if head_length > _HUGE_HEAD and not held:
        case.warnings["unit"] = (
            f"the head measures {case['swimmer.head_radius']:.3g} m, which dwarfs tail.length. A "
            'bare number is in metres: is a unit missing, as in "5 µm"?'
        )
    parts = {"held": held, "head_length": head_length, "fluid": fluid}
    return parts | {"heading": case["swimmer.heading"], "laboratory": _laboratory(case, held)}


def check(case: Values, problem: Problem[Any]) -> None:
    """Refuses a mesh that the fluid cannot take, and a cycle that cannot exist."""
    body = problem.body
    if not body.fluid.local and problem.grid.cells > MOST_CELLS and not problem.tolerance:
        raise InputError(
            f'space.cells: solver.hydrodynamics = "slender" takes at most {MOST_CELLS} cells, not '
            f"{problem.grid.cells:,}, since its memory grows like N². The default is enough."
        )
    if "periodic" in (problem.method, problem.start) and body.laboratory.deforms and not body.held:
        key = "flow.shear_rate" if body.laboratory.shear_rate else "flow.extension_rate"
        raise InputError(
            f"{key} carries a free swimmer off into ever faster flow, so its motion never repeats. "
            'Use solver.method = "transient", with solver.duration.'
        )


def _fluid(case: Values) -> Fluid:
    length, name = case["tail.length"], case["solver.hydrodynamics"]
    if name not in ("local", "slender"):
        raise InputError(
            f'solver.hydrodynamics = "{name}" is for a chain of beads. This tail has resistive '
            'drag only, which is "local", or its whole flow, which is "slender".'
        )
    axes = case["swimmer.head_axes"] or (case["swimmer.head_radius"],) * 3
    require_in_range({"swimmer.head_axes over tail.length": min(axes) / length or 1})
    has_head = axes[0] and case["swimmer.base"] == "free"
    head = (axes[0] / length, axes[1] / length, axes[2] / length) if has_head else None
    wall = case["flow.wall_distance"] and case["flow.wall_distance"] / length
    if name == "slender":
        _check_slender(case, head, wall)
    elif wall:
        raise InputError('flow.wall_distance needs solver.hydrodynamics = "slender"')
    _add_drags(case)
    normal = case["tail.drag_normal"]
    viscosity = case["swimmer.viscosity"] / normal
    drag_ratio = case["tail.drag_tangent"] / normal
    if name == "local":
        return Fluid(viscosity, drag_ratio, head)
    return Slender(viscosity, drag_ratio, head, case["tail.filament_radius"] / length, wall)


def _check_slender(case: Values, head: Any, wall: float | None) -> None:
    radius = case["tail.filament_radius"] / case["tail.length"]
    refused = {
        "tail.drag_normal": case["tail.drag_normal"],
        "tail.drag_tangent": case["tail.drag_tangent"],
        "tail.drag_profile": case["tail.drag_profile"].uniform != 1,
        'space.mass = "link"': case["space.mass"] == "link",
    }
    if keys := [key for key in refused if refused[key]]:
        raise InputError(
            f'solver.hydrodynamics = "slender" cannot take {" or ".join(keys)}: it works out the '
            "drag of a smooth tube from tail.filament_radius."
        )
    with blame("tail.filament_radius"):
        check_geometry(radius, None, None)
    with blame("swimmer.head_axes"):
        check_geometry(radius, head, None)
    with blame("flow.wall_distance"):
        check_geometry(radius, head, wall)
    if wall and (wall < _TAIL_CLEARANCE * radius or (head and wall < _HEAD_CLEARANCE * head[2])):
        case.warnings["wall"] = (
            "flow.wall_distance leaves so thin a film between the swimmer and the wall that the "
            "drag there may be too low by more than 3%."
        )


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


def _laboratory(case: Values, held: bool) -> Laboratory:
    length, omega = case["tail.length"], case["stroke.omega"]
    force = case["tail.drag_normal"] * omega * length**2
    units = {
        "flow.velocity": length * omega,
        "flow.shear_rate": omega,
        "flow.extension_rate": omega,
        "tail.weight": force / length,
        "swimmer.head_weight": math.inf if held else force,
        "tail.magnetization": force,
        "swimmer.head_moment": math.inf if held else force * length,
        "magnetic.steady": 1.0,
        "magnetic.oscillating": 1.0,
    }
    numbers = {key: case[key] / unit for key, unit in units.items()}
    require_in_range({f"{key} over its scale": max(1, abs(x)) for key, x in numbers.items()})
    flows = [key for key, x in numbers.items() if x and key.startswith("flow.")]
    if flows and case["flow.wall_distance"]:
        raise InputError(f"{flows[0]} cannot go with flow.wall_distance: it would slip on the wall")
    return Laboratory(*numbers.values())
