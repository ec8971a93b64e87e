"""Warnings: where a result is inaccurate, or only formal. Each has a short kind."""

from __future__ import annotations

import math

import numpy as np

from ..model.problem import SCHEMES, Problem
from .cycle import Means

ACCURACY = 0.01
"""A result that is further than this from its closed form comes with a warning."""


def about_the_model(problem: Problem, least_strain: float) -> dict[str, str]:
    doubts, metres = {}, problem.scales.length
    if problem.stroke.shortest < 2 * problem.head_radius * (1 - 1e-12):
        doubts["overlap"] = (
            f"the head spheres overlap: the arm shortens to {problem.stroke.shortest * metres:.3g} "
            f"m, less than their diameter of {2 * problem.head_radius * metres:.3g} m. The model "
            "still gives a number, but no real swimmer can do this."
        )
    lengths = {
        "tail.length": 1.0,
        "tail.radius": problem.tail_radius,
        "swimmer.head_radius": problem.head_radius,
        "swimmer.arm_length": problem.stroke.mean,
        "swimmer.cargo_radius": problem.cargo_radius,
    }
    *_, second, longest = sorted(lengths, key=lengths.__getitem__)
    if lengths[longest] > 1e4 * lengths[second]:
        doubts["unit"] = (
            f"{longest} is {lengths[longest] * metres:.3g} m, which dwarfs every other length. A "
            'bare number is in metres: is a unit missing, as in "20 µm"?'
        )
    if 2 * problem.tail_radius * problem.drag.range[1] + problem.cargo_radius > 1:
        doubts["tail overlap"] = (
            "the tail's spheres overlap: with any cargo, they take up more than the tail's length."
        )
    if least_strain < -1:
        doubts["strain"] = (
            f"the strain reaches {least_strain:.3g}. Below -1 the tail is compressed through "
            "itself, so the result is only formal."
        )
    return doubts


def about_the_numerics(problem: Problem) -> dict[str, str]:
    if problem.method == "exact":
        return {}
    # The harmonic that is typical of the arm's speed.
    speeds = {m: abs(m * amplitude) ** 2 for m, amplitude in problem.stroke.amplitudes.items()}
    harmonic = math.sqrt(
        sum(m**2 * speed for m, speed in speeds.items()) / (sum(speeds.values()) or 1)
    )
    doubts = {} if problem.mass == "spring" else _about_the_mesh(problem, max(harmonic, 1))
    if problem.method == "transient":
        turn = 2 * math.pi * max(harmonic, 1) / problem.steps_per_period
        error = turn / 2 if SCHEMES[problem.scheme] == 1 else turn**2 / 8
        if error > 2 * ACCURACY or problem.steps_per_period < problem.stroke.samples / 2:
            doubts["step"] = (
                f"{problem.steps_per_period} steps are too few for this stroke and scheme. Raise "
                "solver.steps_per_period."
            )
    return doubts


def about_the_error(means: Means, exact: Means) -> dict[str, str]:
    error = relative_error(means.displacement, exact.displacement)
    if error <= ACCURACY:
        return {}
    return {
        "error": f"the displacement is {100 * error:.3g}% away from the closed form. Refine the "
        "mesh or the time step, or let the run settle."
    }


def relative_error(value: float, exact: float) -> float:
    return float(abs(value / exact - 1) if exact else abs(value))


def _about_the_mesh(problem: Problem, harmonic: float) -> dict[str, str]:
    doubts, grid, metres = {}, problem.grid, problem.scales.length
    active = problem.activation.strain != 0

    def quarter_layer(place: float) -> float:
        at = np.array([place])
        diffusivity = problem.k_omega * float(problem.stiffness(at)[0] / problem.drag(at)[0])
        return math.sqrt(2 * diffusivity / harmonic) / 4

    # Where the tail moves, what its cell there is, and the length that the cell must resolve.
    first, last = grid.nodes(0, 1)[1], 1 - grid.nodes(grid.cells - 1)[0]
    regions = [
        ("boundary layer at the head", first, quarter_layer(1e-12)),
        ("flow of the nearest beads at the head", first, problem.stroke.shortest),
        *([("boundary layer at the tip", last, quarter_layer(1 - 1e-12))] if active else []),
    ]
    what, cell, length = max(regions, key=lambda region: region[1] / region[2])
    needed = length * problem.degree
    if cell > needed:
        gradings = (10**k for k in range(1, 13))
        grading = next((g for g in gradings if math.log(g) / g / grid.cells < needed / 4), 1e12)
        advice = f"Try space.grading = {grading:g}, or more space.cells."
        if active:
            advice = "An active tail moves at both ends, so use more space.cells and no grading."
        doubts["layer"] = (
            f"the {what} is under-resolved: the cell there is {cell * metres:.2g} m long, and "
            f"should be under {needed * metres:.2g} m. {advice}"
        )
    if active and 16 * abs(problem.activation.waves) * max(first, last) > problem.degree:
        doubts["wave"] = "the wave of activation is under-resolved. Raise space.cells."
    return doubts
