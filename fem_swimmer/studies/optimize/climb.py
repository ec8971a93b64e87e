"""From one start to the top of its hill, with SciPy's optimisers.

Their tolerances are absolute. So a climb goes in rounds, and each round measures the steps, the
cost and the constraints by their sizes at the best point so far, which owe nothing to the bounds.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from .merit import SLACK, Merit
from .trials import Judge, Trial, Trials

# Distances are in the lengths of `Variable.length`, and costs in their change over one length.
_PROBE = 0.1  # the distance that measures that change: local, yet far above a solve's noise
_REACH = 3.0  # of one round, beyond which its scales no longer hold
_STEP = 1e-4  # of the differences, whose error is then about its square
_ON_BOUND = 1e-12  # the round-off by which an optimiser misses a bound
LEVEL = 1e-2  # the steepest slope that counts as a top, since a solve's noise leaves some
_FLAT = 1e-12  # a change that is a smaller part of the objective is round-off
_ROUNDS = 40  # enough to cross a hundred decades
_PATIENCE = 20  # evaluations at the best point, which is what a kink or noise looks like
_WANDERING = 60  # evaluations anywhere without a gain: several line searches that all fail

# Each stops well within SLACK of the top. An adjoint's slopes are cheap, and serve many knots.
_BY_DIFFERENCES = {"ftol": 1e-13, "gtol": 1e-6, "maxfun": 150}
_BY_ADJOINT = {"ftol": 1e-10, "gtol": 1e-6, "maxfun": 400, "maxcor": 30, "maxls": 10}
_SLSQP = {"ftol": 1e-9, "maxiter": 200}


@dataclass
class Ascent:
    trials: list[Trial]
    top: Trial
    merit: Merit
    """With the scales of the top."""
    converged: bool


def climb(start: Trial, trials: Trials[Judge], adjoint: bool) -> Ascent:
    """The way up from a start, in rounds, until one gains nothing."""
    visited, top = [], start
    for _ in range(_ROUNDS):
        hill = _Hill(top, trials, adjoint)
        converged = not hill.flat
        run_optimiser = _constrained if trials.judge.goal.limits else _bounded
        with suppress(_Stalled):
            converged &= run_optimiser(hill)
        visited += hill.visited
        before = top
        top = min(hill.visited, key=hill.merit.rank)
        if not hill.merit.gains(top, over=before):
            return Ascent(visited, top, hill.merit, converged)
    return Ascent(visited, top, hill.merit, converged=False)


class _Stalled(Exception):
    pass


class _Hill:
    """The cost, the margins and their slopes, by the shift from a centre in its own lengths."""

    def __init__(self, centre: Trial, trials: Trials[Judge], adjoint: bool) -> None:
        self._trials, self.adjoint, self.visited = trials, adjoint, [centre]
        self._centre = np.array(centre.unit)
        self._lengths = trials.judge.box.lengths(self._centre)
        self.low = np.maximum(-self._centre / self._lengths, -_REACH)
        self.high = np.minimum((1 - self._centre) / self._lengths, _REACH)

        changes = self._changes(centre)
        objective = abs(np.array(centre.scores)[0])
        self.flat = bool(changes[0] <= _FLAT * objective)
        self.merit = Merit(trials.judge.goal, centre, changes)
        # A large offset leaves few digits, and the differences then need a longer step.
        round_off = np.spacing(objective) / self.merit.sizes[0]
        self._step = float(np.clip(np.cbrt(round_off), _STEP, _PROBE))
        # A point that fails is worse than the centre in every way, so the optimiser backs off.
        self._failed = -1 - abs(self.merit(centre))
        self._failed[0] = 1

    def _changes(self, centre: Trial) -> Array:
        """How much each score changes over a length, by the key that changes it most."""
        changes = np.zeros_like(centre.scores)
        for part in self._trials.judge.box.parts.values():
            shift = np.zeros_like(self._centre)
            shift[part] = np.linspace(_PROBE, _PROBE / 2, len(shift[part]))  # in size and shape
            beside = self._at([shift, -shift], sloped=False)
            scores = [
                trial.scores for trial in beside if trial.scores and trial.unit != centre.unit
            ]
            if scores:
                gentler = np.abs(np.array(scores) - centre.scores).min(axis=0)  # beside a cliff
                changes = np.maximum(changes, gentler / _PROBE)
        return changes

    def _at(self, shifts: Sequence[Array], sloped: bool) -> list[Trial]:
        units = self._centre + self._lengths * np.array(shifts)
        margin = _ON_BOUND * self._lengths
        units = np.select([units < margin, units > 1 - margin], [0.0, 1.0], units)
        trials = self._trials.at(units, sloped)
        self.visited += [trial for trial in trials if trial is not self.visited[-1]]
        return trials

    def values(self, shift: Array) -> Array:
        (trial,) = self._at([shift], self.adjoint)
        return self.merit(trial) if trial.scores else self._failed.copy()

    def slopes(self, shift: Array) -> Array:
        (here,) = self._at([shift], self.adjoint)
        slopes = np.zeros((len(self._failed), len(shift)))
        if here.slopes:
            slopes = self.merit.matrix @ here.slopes
        elif here.scores:
            steps = self._step * np.eye(len(shift))
            beside = self._at([*(shift + steps), *(shift - steps)], sloped=False)
            beside = [trial if trial.scores else here for trial in beside]
            for i, (above, below) in enumerate(zip(beside, beside[len(shift) :], strict=False)):
                if span := above.unit[i] - below.unit[i]:
                    slopes[:, i] = (self.merit(above) - self.merit(below)) / span
        return slopes * self._lengths

    def minimize(self, method: str, **arguments: Any) -> Any:
        """SciPy's result, unless it stalls: then it would go on to its last iteration."""
        from scipy.optimize import minimize

        seen: list[Array] = []
        leaders: list[Trial] = []

        def cost(shift: Array) -> float:
            seen.append(self.values(shift))
            leaders.append(min(self.visited, key=self.merit.rank))
            gaps = np.abs(np.array(seen) - self.merit(leaders[-1]))
            at_the_best = gaps.max(axis=1) < SLACK
            wanders = len(leaders) > _WANDERING and not self.merit.gains(
                leaders[-1], over=leaders[-_WANDERING]
            )
            if at_the_best.sum() > _PATIENCE or wanders:
                raise _Stalled
            return seen[-1][0]

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by round-off
            return minimize(
                cost,
                np.zeros_like(self._centre),
                jac=lambda shift: self.slopes(shift)[0],
                method=method,
                bounds=list(zip(self.low, self.high, strict=True)),
                **arguments,
            )


def _bounded(hill: _Hill) -> bool:
    """Whether L-BFGS-B ends where no slope is left."""
    end = hill.minimize("L-BFGS-B", options=_BY_ADJOINT if hill.adjoint else _BY_DIFFERENCES).x
    downhill = np.clip(end - hill.slopes(end)[0], hill.low, hill.high) - end
    return bool(np.abs(downhill).max() <= LEVEL)


def _constrained(hill: _Hill) -> bool:
    """Whether SLSQP ends where the constraints balance the slope."""

    def constraint(kind: str, which: Array) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda shift: hill.values(shift)[1:][which],
            "jac": lambda shift: hill.slopes(shift)[1:][which],
        }

    kinds = {"eq": hill.merit.equal, "ineq": ~hill.merit.equal}
    constraints = [constraint(kind, which) for kind, which in kinds.items() if which.any()]
    return bool(hill.minimize("SLSQP", constraints=constraints, options=_SLSQP).success)
