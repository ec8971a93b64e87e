"""Where a result is inaccurate, or only formal. Each warning has a short kind."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..model.problem import Problem
from .frames import frame
from .outcome import Outcome

ACCURACY = 0.01
"""A result that may be further off than this comes with a warning."""


def about(problem: Problem, outcome: Outcome) -> dict[str, str]:
    model = _about_the_shape(outcome) if problem.rod else _about_the_beads(problem, outcome)
    return model | outcome.means.warnings | outcome.warnings | _about_the_errors(problem, outcome)


def _about_the_errors(problem: Problem, outcome: Outcome) -> dict[str, str]:
    found, errors, means = dict[str, str](), outcome.errors, outcome.means
    what, total = "thrust" if means.held else "displacement", outcome.uncertainty
    named = {part for part, error in errors.items() if total > ACCURACY and error > total / 5}
    named |= {part for part, error in errors.items() if error > ACCURACY}

    def size(part: str) -> str:
        return f"The {what} may be off by {float(f'{100 * errors[part]:.2g}'):g}%."

    if "mesh" in named:
        general = {"layer": "the mesh is too coarse. Raise space.cells, or set solver.tolerance."}
        for kind, text in (_too_fine_for_the_mesh(problem, 1) or general).items():
            found[kind] = f"{text} {size('mesh')}"
    elif problem.activation.strain and not problem.discrete:
        found |= _too_fine_for_the_mesh(problem, 2)  # which spoils the wave, if not the motion
    if "step" in named:
        advice = "Raise solver.steps_per_period, or set solver.tolerance."
        text = f"{problem.steps_per_period} steps are too few for this stroke, law and scheme."
        if problem.tolerance or problem.method == "periodic":
            text, advice = "the time steps are too long.", "Set a smaller solver.tolerance."
        found["step"] = f"{text} {size('step')} {advice}"
    if "harmonics" in named or errors.get("harmonics", 0) > 1e-3:
        found["harmonics"] = (
            f"the periodic state needs more harmonics than fit in memory. {size('harmonics')} "
            'Use fewer cells, or solver.method = "transient" at many solver.steps_per_period.'
        )
    if "round-off" in named:
        found["round-off"] = (
            f"the stroke is tiny beside the tail's steady shape. {size('round-off')}"
        )
    if outcome.recorder and problem.driven:
        change, metres = outcome.recorder.change_of_shape(), problem.scales.length
        moving = abs(means.displacement) > 1e-9 * means.gross
        share = change / abs(means.displacement) if moving else errors["transient"] * means.held
        if "transient" in named or share > 1e-3:
            advice = 'Raise solver.periods, or use solver.method = "periodic"'
            if not (problem.material.always_monotone and not problem.rod):
                advice += ", which also finds a motion that never repeats or has its own period"
            against = f", against a displacement of {means.displacement * metres:.2g} m"
            found["unsettled"] = (
                "the start-up transient has not settled: over the last period the tail's shape "
                f"still changed by {change * metres:.2g} m{against * (not means.held)}. {advice}."
            )
    elif "transient" in named and outcome.spread is None:
        found["unsettled"] = f"the run has not quite settled on its cycle. {size('transient')}"
    if outcome.exact and (error := outcome.exact.distance(means)) > ACCURACY:
        found["error"] = (
            f"the displacement is {100 * error:.3g}% away from the closed form. Refine the mesh or "
            "the time step, or let the run settle."
        )
    if problem.tolerance and total > problem.tolerance:
        part = max(errors, key=errors.__getitem__)
        advice = " Raise solver.periods." * (part == "transient" and problem.method == "transient")
        found["tolerance"] = (
            f"solver.tolerance = {problem.tolerance:g} was out of reach: the uncertainty got down "
            f"to {total:.1e}, most of it from the {part}.{advice}"
        )
    return found


def _too_fine_for_the_mesh(problem: Problem, margin: float) -> dict[str, str]:
    """The known features that are smaller than their cell by more than the margin."""
    if problem.tolerance:
        return {}
    found, grid, metres = {}, problem.grid, problem.scales.length
    active = problem.activation.strain != 0
    first, last = grid.nodes(0, 1)[1], 1 - grid.nodes(grid.cells - 1)[0]
    if active and 16 * abs(problem.activation.waves) * max(first, last) > margin * problem.degree:
        found["wave"] = "the wave of activation is under-resolved. Raise space.cells."

    def quarter_layer(place: float) -> float:
        at = np.array([place])
        diffusivity = problem.k_omega * float(problem.stiffness(at)[0] / problem.drag(at)[0])
        return math.sqrt(2 * diffusivity / problem.harmonics) / 4

    # Where the tail moves, what its cell there is, and the length that the cell must resolve.
    regions = [
        ("boundary layer at the head", first, quarter_layer(1e-12)),
        ("flow of the nearest beads at the head", first, problem.stroke.shortest or 1),
        *([("boundary layer at the tip", last, quarter_layer(1 - 1e-12))] if active else []),
    ]
    what, cell, length = max(regions, key=lambda region: region[1] / region[2])
    needed = length * problem.degree
    if cell > margin * needed and not problem.rod:
        gradings = (10**k for k in range(1, 13))
        grading = next((g for g in gradings if math.log(g) / g / grid.cells < needed / 4), 1e12)
        advice = f"Try space.grading = {grading:g}, or more space.cells."
        if active:
            advice = "An active tail moves at both ends, so use more space.cells and no grading."
        found["layer"] = (
            f"the {what} is under-resolved: the cell there is {cell * metres:.2g} m long, and "
            f"should be under {needed * metres:.2g} m. {advice}"
        )
    return found


def _about_the_beads(problem: Problem, outcome: Outcome) -> dict[str, str]:
    found, metres, least_strain = {}, problem.scales.length, outcome.means.least_strain
    if problem.stroke.shortest < 2 * problem.head_radius * (1 - 1e-12):
        found["overlap"] = (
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
        found["unit"] = (
            f"{longest} is {lengths[longest] * metres:.3g} m, which dwarfs every other length. A "
            'bare number is in metres: is a unit missing, as in "20 µm"?'
        )
    if 2 * problem.tail_radius * problem.drag.range[1] + problem.cargo_radius > 1:
        found["tail overlap"] = (
            "the tail's spheres overlap: with any cargo, they take up more than the tail's length."
        )
    if least_strain < -1:
        found["strain"] = (
            f"the strain reaches {least_strain:.3g}. Below -1 the tail is compressed through "
            "itself, so the result is only formal."
        )
    return found


def _about_the_shape(outcome: Outcome) -> dict[str, str]:
    swimmer, cycle, found = outcome.swimmer, outcome.cycle, {}
    if cycle:
        phases = cycle.period * np.arange(16) / 16
        frames = [frame(swimmer, phase, cycle.at(np.array([phase]))[0]) for phase in phases]
    else:
        assert outcome.recorder
        frames = [shown for _, _, shown in outcome.recorder.frames]
    if abs(rotation := outcome.means["rotation"]) > 0.5:  # where chord and arc part by 1%
        found["turning"] = (
            f"the swimmer turns by {rotation:.3g} rad in a period. Its displacement and speed are "
            "those of the chord, and less than those along its path."
        )
    radius = swimmer.problem.head_radius
    for shown in frames:
        points = (shown["x"] + 1j * shown["y"])[:: 1 + len(shown["x"]) // 300]
        if _crosses_itself(points):
            found["crossing"] = "the tail crosses itself, so the result is only formal."
        if not outcome.means.held and np.abs(points + radius).min() < radius * (1 - 1e-3):
            found["head crossing"] = (
                "the tail passes through the head, so the result is only formal."
            )
    return found


def _crosses_itself(points: Array) -> bool:
    """Two segments cross if each has its ends on opposite sides of the other."""
    sides = ((points - points[:-1, None]) * np.diff(points)[:, None].conj()).imag
    straddles = sides[:, :-1] * sides[:, 1:] < -1e-24
    return bool(np.triu(straddles & straddles.T, 2).any())
