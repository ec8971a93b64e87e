"""Where the paper's model is only formal, and what its mesh must resolve."""

from __future__ import annotations

import math

import numpy as np

from .body import Problem

_TOUCHING = 1 - 1e-12  # spheres that touch but for rounding do not overlap
_DWARFS = 1e4  # a length this many times any other has lost its unit


def about_the_beads(problem: Problem, least_strain: float) -> dict[str, str]:
    found = {}
    body = problem.body
    metres = problem.scales.length
    arm = problem.stroke
    if arm.least < 2 * body.head_radius * _TOUCHING:
        found["overlap"] = (
            f"the head spheres overlap: the arm shortens to {arm.least * metres:.3g} "
            f"m, less than their diameter of {2 * body.head_radius * metres:.3g} m. The model "
            "still gives a number, but no real swimmer can do this."
        )
    lengths = {
        "tail.length": 1.0,
        "tail.radius": body.tail_radius,
        "swimmer.head_radius": body.head_radius,
        "swimmer.arm_length": arm.mean,
        "swimmer.cargo_radius": body.cargo_radius,
    }
    *_, second, longest = sorted(lengths, key=lengths.__getitem__)
    if lengths[longest] > _DWARFS * lengths[second]:
        found["unit"] = (
            f"{longest} is {lengths[longest] * metres:.3g} m, which dwarfs every other length. A "
            'bare number is in metres: is a unit missing, as in "20 µm"?'
        )
    if 2 * body.tail_radius * problem.drag.range[1] + body.cargo_radius > 1:
        found["tail overlap"] = (
            "the tail's spheres overlap: with any cargo, they take up more than the tail's length."
        )
    if least_strain < -1:
        found["strain"] = (
            f"the strain reaches {least_strain:.3g}. Below -1 the tail is compressed through "
            "itself, so the result is only formal."
        )
    return found


def mesh_advice(problem: Problem, margin: float) -> str:
    """Names the layer that its cell is too long for, if there is one."""
    grid = problem.grid
    metres = problem.scales.length
    active = problem.activation.strength
    first = grid.nodes(0, 1)[1]
    last = 1 - grid.nodes(grid.cells - 1)[0]

    def quarter_layer(place: float) -> float:
        at = np.array([place])
        diffusivity = problem.k_omega * float(problem.stiffness(at)[0] / problem.drag(at)[0])
        return math.sqrt(2 * diffusivity / problem.harmonics) / 4

    # Where the tail moves, what its cell there is, and the length that the cell must resolve.
    regions = [
        ("boundary layer at the head", first, quarter_layer(first / 2)),
        ("flow of the nearest beads at the head", first, problem.stroke.least),
    ]
    if active:
        regions.append(("boundary layer at the tip", last, quarter_layer(1 - last / 2)))
    what, cell, length = max(regions, key=lambda region: region[1] / region[2])
    needed = length * problem.degree
    if cell <= margin * needed:
        return ""
    gradings = [10**k for k in range(1, 13)]
    # With the grading g, the first cell is about ln(g)/g times a uniform one.
    enough = (g for g in gradings if math.log(g) / g / grid.cells < needed / 4)
    grading = next(enough, gradings[-1])
    advice = f"Try space.grading = {grading:g}, or more space.cells."
    if active:
        advice = "An active tail moves at both ends, so use more space.cells and no grading."
    return (
        f"the {what} is under-resolved: the cell there is {cell * metres:.2g} m long, and "
        f"should be under {needed * metres:.2g} m. {advice}"
    )
