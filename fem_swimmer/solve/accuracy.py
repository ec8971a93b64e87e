"""The errors of a solve, and refining it to a tolerance.

There is one estimate: the same solve at a coarser resolution, and Richardson's rule. A closed form,
where there is one, takes the place of that solve. Two solves can agree by both missing something,
so what falls between their points is counted too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..engine.cycle import Orbit, Series
from ..engine.fields import field_scales
from ..errors import SolveError
from ..model.means import Errors
from ..swimmers.interface import AnySwimmer
from . import periodic, runs, unresolved
from .outcome import ACCURACY, END, SHAPE, Outcome
from .recorder import Stepping
from .resolution import Resolution, first_choice

_FINE_MESH, _FAR_COARSER = 1000, 8
"""On so many cells, a solve that is so many times coarser is both a check and a cheap start."""
_SHARE = 0.45  # of the tolerance, for each of the mesh and the step
_TRIAL_PERIODS = 2  # the first is mostly the start, and the second shows the errors of the cycle
_NEAR_ROUND_OFF, _STILL_FALLING = 1e-7, 0.7
"""An error below the first is refined only while it shrinks by the second."""


class Solves:
    """The solves of one problem at several resolutions, each done once."""

    def __init__(self, swimmer: AnySwimmer, solve: Callable[[AnySwimmer], Outcome]) -> None:
        self._swimmer, self._solve = swimmer, solve
        self.known: dict[Resolution, Outcome] = {}

    def at(self, resolution: Resolution) -> Outcome:
        if resolution not in self.known:
            self.known[resolution] = self._solve(resolution.applied_to(self._swimmer))
        return self.known[resolution]

    def errors(self, outcome: Outcome, parts: Sequence[str], by: float = 2) -> Errors:
        """The errors of the "mesh", the "step" or both, by a coarser solve or else a finer one."""
        own = Resolution.of(outcome.swimmer)
        swimmer = outcome.swimmer
        coarser, finer = own.coarser(parts, by), own.coarser(parts, 1 / 2)
        checks = [coarser, finer] if coarser.is_telling(swimmer, parts) else [finer]
        for other in checks:
            with suppress(SolveError):  # a check that fails must not cost the user the result
                differences = _differences(outcome, self.at(other))
                return {name: own.richardson(other, swimmer) * x for name, x in differences.items()}
        return dict.fromkeys([*outcome.means.values, END], 1.0)


def _differences(outcome: Outcome, other: Outcome) -> Errors:
    """How far the means of two solves differ, or their states if the means agree by chance.

    The error of a mean is of second order in that of the state, so that is the least it can be.
    """
    swimmer = outcome.swimmer
    differences = outcome.means.errors_against(other.means)
    if swimmer.problem.duration:
        return differences | {END: runs.distance_of_ends(outcome, other)}
    steady = isinstance(outcome.cycle, Series) and not outcome.cycle.harmonics.any()
    if not (swimmer.forced or steady) or outcome.spread is not None:  # their phases differ
        return differences
    layout, own = swimmer.layout, outcome.states()
    instant = [-1 if outcome.recorder else 0]  # a run's start may be too rough for any mesh
    theirs = other.swimmer.layout.resampled(other.states()[instant], layout)
    changes = layout.sizes(own[instant] - theirs)[0]
    if steady:
        return differences | {SHAPE: changes[0]}
    changes /= field_scales(layout.sizes(own).max(axis=0))
    of_any_field = changes[[field.continuous for field in layout.fields.values()]].max()
    for name in (name for name, size in outcome.means.sizes.items() if size):
        change = of_any_field if name.startswith("outputs.") else changes[0]
        differences[name] = max(differences[name], change**2)
    return differences


def solved(swimmer: AnySwimmer, stepping: Stepping | None = None) -> Outcome:
    """The outcome with its errors, at the user's resolution or one that meets the tolerance."""
    if swimmer.problem.method == "transient":
        return _run(swimmer, stepping)
    if swimmer.problem.tolerance:
        swimmer = first_choice(swimmer)
        return _refined(swimmer, _cycles(swimmer))
    solves = _cycles(swimmer)
    own = Resolution.of(swimmer)
    by = 2
    if swimmer.problem.discrete:  # its mesh is its model
        return _estimated(solves.at(own), solves)
    exact = _exact(swimmer)
    if own.cells >= _FINE_MESH and not exact:
        by = _FAR_COARSER
        with suppress(SolveError):
            solves.at(own.coarser(["mesh"], by))
    return _estimated(solves.at(own), solves, exact, by)


def chosen(swimmer: AnySwimmer, saved_cells: int | None = None) -> tuple[AnySwimmer, Solves]:
    """The swimmer at the resolution that a transient run's tolerance needs, and the trials.

    Short trials choose, so that a longer run chooses the same.
    """
    first = first_choice(swimmer)
    trial = first.changed(periods=_TRIAL_PERIODS)
    trials = Solves(trial, runs.whole)
    resolution = Resolution.of(_refined(trial, trials).swimmer)
    return resolution._replace(cells=saved_cells or resolution.cells).applied_to(first), trials


def _cycles(swimmer: AnySwimmer) -> Solves:
    """Solves for cycles, of which each starts from the one before."""
    earlier: list[Outcome] = []  # with `Solves.known`, each would wait for the garbage collector

    def solve(other: AnySwimmer) -> Outcome:
        earlier.append(periodic.again(other, earlier[-1]) if earlier else periodic.settled(other))
        return earlier[-1]

    return Solves(swimmer, solve)


def _run(swimmer: AnySwimmer, stepping: Stepping | None) -> Outcome:
    if swimmer.problem.tolerance and swimmer.problem.duration:  # only the whole run is a trial
        swimmer = first_choice(swimmer)
        return _refined(swimmer, Solves(swimmer, lambda other: runs.judged(other, None)))
    trials = None
    if swimmer.problem.tolerance:
        swimmer, trials = chosen(swimmer, stepping.saved_cells() if stepping else None)
    outcome = runs.judged(swimmer, stepping)
    if trials is None or swimmer.problem.periods != _TRIAL_PERIODS:
        trials = Solves(swimmer, lambda other: runs.again(other, outcome))
    if runs.is_repeated_whole(swimmer):
        trials.known[Resolution.of(swimmer)] = outcome
    return _estimated(outcome, trials, _exact(swimmer))


def _exact(swimmer: AnySwimmer) -> Outcome | None:
    return Outcome.of_closed_form(swimmer) if swimmer.forced and swimmer.closed_form() else None


def _estimated(
    outcome: Outcome, solves: Solves, exact: Outcome | None = None, by: float = 2
) -> Outcome:
    """The outcome, with the errors of its mesh and its step.

    One solve gives both together. They are told apart only if one has to be named or refined.
    """
    parts, together = _parts(outcome), Errors()
    if exact:
        outcome.exact = exact.means
        together = exact.means.errors_against(outcome.means)
    elif parts:
        together = solves.errors(outcome, parts, by)
    warned_of = max(outcome.weighed(together).values()) > ACCURACY
    over_tolerance = _judged(outcome, together) > len(parts) * _allowed(outcome.swimmer)
    if parts and (warned_of or over_tolerance):
        # The same stretch of a run at its own resolution, so that the transient cancels.
        baseline = solves.at(Resolution.of(outcome.swimmer))
        outcome.errors |= {part: solves.errors(baseline, [part]) for part in parts}
    elif parts:
        outcome.errors[parts[-1]] = together
    unresolved.add_to(outcome)
    return outcome


def _parts(outcome: Outcome) -> list[str]:
    """What can be refined. A Fourier series has no step, and chooses its own harmonics."""
    parts = [] if outcome.swimmer.problem.discrete else ["mesh"]
    if outcome.recorder or (isinstance(outcome.cycle, Orbit) and outcome.spread is None):
        parts.append("step")
    return parts


def _refined(swimmer: AnySwimmer, solves: Solves) -> Outcome:
    """Refines each part until its error is small enough, or no longer falls."""
    resolution = Resolution.of(swimmer)
    allowed = _allowed(swimmer)
    before = dict[str, float]()
    if not swimmer.problem.discrete:  # the first mesh is the coarsest that says anything
        if swimmer.problem.method == "periodic":
            solves.at(resolution)
        resolution = resolution.finer({"mesh": 1}, swimmer)
    while True:
        outcome = _estimated(solves.at(resolution), solves)
        errors = {part: _judged(outcome, outcome.errors.get(part, {})) for part in _parts(outcome)}
        if outcome.cycle and "step" in errors:  # only shorter steps let it settle any further
            errors["step"] += outcome.errors["transient"][outcome.judged]
        if sum(errors.values()) <= len(errors) * allowed:
            return outcome
        excess = {
            part: error / allowed
            for part, error in errors.items()
            if error > allowed
            and (error > _NEAR_ROUND_OFF or error < _STILL_FALLING * before.get(part, math.inf))
        }
        if resolution.finer(excess, swimmer) == resolution or outcome.spread is not None:
            return outcome
        resolution = resolution.finer(excess, swimmer)
        before = errors


def _allowed(swimmer: AnySwimmer) -> float:
    """The error that `solver.tolerance` leaves to one part."""
    return _SHARE * (swimmer.problem.tolerance or math.inf)


def _judged(outcome: Outcome, errors: Errors) -> float:
    """The largest of those errors that `solver.tolerance` applies to."""
    names = [outcome.judged] if outcome.swimmer.forced else [outcome.judged, "period", SHAPE]
    return max(errors.get(name, 0.0) for name in names)
