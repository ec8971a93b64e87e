"""Where a result is inaccurate, or only formal. Each warning has a short kind."""

from __future__ import annotations

import math

from ..swimmers.interface import AnySwimmer
from .outcome import ACCURACY, END, SHAPE, Outcome

_MAIN_SOURCE = 0.2  # the share of too large an error from which its source is named
_NODES_PER_WAVE = 8  # with fewer, the wave itself is spoiled, even if the motion is not
_TRUNCATED = 1e-3  # harmonic balance would have gone on, had there been room


def about(asked: AnySwimmer, outcome: Outcome) -> dict[str, str]:
    """All warnings of a solve. The swimmer that was `asked` for has the user's own mesh."""
    found = outcome.swimmer.warnings(outcome.means, outcome.frames)
    found |= _about_the_wave(asked) | _about_the_radius(outcome) | _about_the_errors(outcome)
    return found | outcome.warnings | _about_the_total(outcome)


def _about_the_errors(outcome: Outcome) -> dict[str, str]:
    """Names each source that makes a result too uncertain, with the result that it spoils most."""
    target, found = outcome.judged, {}
    names = (*outcome.means.values, target, SHAPE)
    totals = outcome.weighed({name: outcome.error(name) for name in names})
    for source, errors in outcome.errors.items():
        weighed = outcome.weighed(errors)
        limit = _TRUNCATED if source == "harmonics" else ACCURACY
        spoiled = [
            name
            for name, total in totals.items()
            if total > limit and weighed[name] > min(limit, _MAIN_SOURCE * total)
        ]
        if not spoiled or (source == "transient" and outcome.spread is not None):
            continue
        name = target if target in spoiled else max(spoiled, key=weighed.__getitem__)
        size = f"{errors[name]:.2g} rad" if name == "rotation" else percent(errors[name])
        if name in (END, SHAPE):
            size = f"{errors[name]:.2g} of the tail's length"
        kind, text = _cause(outcome, source)
        if source == "mesh" and name != target:
            kind = "outputs"
        found[kind] = f"{text} The {name} may be off by {size}."
    return found


def percent(error: float) -> str:
    rounded = float(f"{100 * error:.2g}")  # so that 150 is not written as 1.5e+02
    return f"{rounded:g}%"


def _main_source(outcome: Outcome, name: str) -> str:
    return max(outcome.errors, key=lambda source: outcome.errors[source].get(name, 0))


def _cause(outcome: Outcome, source: str) -> tuple[str, str]:
    """The kind of the warning, and what it says."""
    swimmer, problem = outcome.swimmer, outcome.swimmer.problem
    mesh = "the mesh is too coarse. Raise space.cells, or set solver.tolerance."
    if source == "mesh" and not problem.tolerance:
        mesh = swimmer.mesh_advice(margin=1) or mesh
    step = "the time steps are too long. Set a smaller solver.tolerance."
    if outcome.recorder and not problem.tolerance:
        step = (
            f"{problem.steps_per_period} steps are too few for this stroke, law and scheme. Raise "
            "solver.steps_per_period, or set solver.tolerance."
        )
    if problem.duration and not problem.tolerance and problem.duration < 2 * math.pi:
        step = f"{problem.schedule.last} steps are too few for this run. Set solver.tolerance."
    return {
        "mesh": ("layer", mesh),
        "step": ("step", step),
        "harmonics": (
            "harmonics",
            "the periodic state needs more harmonics than fit in memory. Use fewer cells, or "
            'solver.method = "transient" at many solver.steps_per_period.',
        ),
        "sudden start": (
            "sudden start",
            "the means include the start, where the tail moves too fast for the first step. Make "
            "the run longer than one period.",
        ),
        "quadrature": ("quadrature", "the mean over a period has not converged."),
        "round-off": ("round-off", "the stroke is tiny beside the tail's steady shape."),
        "transient": ("unsettled", "the run has not settled on its cycle."),
    }[source]


def _about_the_wave(swimmer: AnySwimmer) -> dict[str, str]:
    """A mesh may spoil the picture of an active tail, even where it gets the motion right."""
    problem, grid = swimmer.problem, swimmer.problem.grid
    if not problem.activation.strength or problem.discrete or problem.tolerance:
        return {}
    longest = max(grid.nodes(0, 1)[1], 1 - grid.nodes(grid.cells - 1)[0])
    found = {}
    if advice := swimmer.mesh_advice(margin=2):
        found["layer"] = advice
    if _NODES_PER_WAVE * abs(problem.activation.waves) * longest > problem.degree:
        found["wave"] = "the wave of activation is under-resolved. Raise space.cells."
    return found


def _about_the_radius(outcome: Outcome) -> dict[str, str]:
    """An error of the rotation that is small in radians may be a large share of it."""
    if not outcome.turns:
        return {}
    share = outcome.error("rotation") / abs(outcome.means["rotation"])
    if share <= ACCURACY:
        return {}
    text = _cause(outcome, _main_source(outcome, "rotation"))[1]
    return {
        "radius": f"{text} The swimmer turns little, so path_radius may be off by {percent(share)}."
    }


def _about_the_total(outcome: Outcome) -> dict[str, str]:
    problem = outcome.swimmer.problem
    total = outcome.uncertainty
    found = {}
    target = outcome.judged
    if outcome.exact and total > ACCURACY:
        found["error"] = (
            f"the {target} is {100 * total:.3g}% away from the closed form. Refine the mesh or "
            "the time step, or let the run settle."
        )
    if problem.tolerance and total > problem.tolerance:
        source = _main_source(outcome, target)
        found["tolerance"] = (
            f"solver.tolerance = {problem.tolerance:g} was out of reach: the uncertainty got down "
            f"to {total:.1e}, most of it from the {source}."
        )
        if source == "transient" and outcome.recorder:
            found["tolerance"] += " Raise solver.periods."
    return found
