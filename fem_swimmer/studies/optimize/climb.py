"""From one start to the top of its hill, with SciPy's optimisers."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from .goal import Goal
from .trials import Trial, Trials

SLACK = 1e-6
"""By how much of its limit a constraint may be missed."""
_STEP = 1e-4  # of the finite differences, as a fraction of the range
_ATTEMPTS, _PATIENCE = 3, 40


class Merit:
    """Scores as the optimisers want them: of order one, and the objective as a cost."""

    def __init__(self, goal: Goal, scanned: Sequence[Trial]) -> None:
        sizes = np.abs([trial.scores for trial in scanned if trial.scores]).max(axis=0)
        self.scale = float(sizes[0]) or 1.0
        # The cost, and then the margin of each limit, are `matrix @ scores + offsets`.
        basis, equal = np.eye(len(sizes)), []
        rows, offsets = [-basis[0] / self.scale], [0.0]
        for i, (low, high) in enumerate(goal.limits.values(), start=1):
            for sign, limit in ((1, low), (-1, None if low == high else high)):
                if limit is not None:
                    size = abs(limit) or sizes[i] or 1.0
                    rows.append(sign * basis[i] / size)
                    offsets.append(-sign * limit / size)
                    equal.append(low == high)
        self.matrix, self._offsets = np.array(rows), np.array(offsets)
        self.equal = np.array(equal, bool)

    def __call__(self, trial: Trial) -> Array:
        return self.matrix @ trial.scores + self._offsets

    def violation(self, trial: Trial) -> float:
        margins = self(trial)[1:]
        return float(np.where(self.equal, abs(margins), -margins).max(initial=0))

    def rank(self, trial: Trial) -> tuple[float, float]:
        """Lower is better. What a point gains within the slack does not count for it."""
        if trial.scores is None:
            return np.inf, 0.0
        violation = self.violation(trial)
        return violation * (violation > SLACK), self(trial)[0] + 10 * violation


@dataclass
class Ascent:
    trials: list[Trial]
    converged: bool


def climb(start: Trial, trials: Trials, merit: Merit, adjoint: bool) -> Ascent:
    """By L-BFGS-B, or by SLSQP if there are constraints."""
    hill, converged = _Hill(start, trials, merit, adjoint), False
    for _ in range(_ATTEMPTS):  # a fresh start forgets a curvature that a failed point has spoiled
        optimiser = _constrained if len(merit.equal) else _bounded
        converged = optimiser(hill, np.array(start.unit))
        before, start = start, min(hill.visited, key=merit.rank)
        if converged or start is before:
            break
    return Ascent(hill.visited, converged)


class _Stalled(Exception):
    pass


class _Hill:
    """The cost and the margins, and their slopes."""

    def __init__(self, start: Trial, trials: Trials, merit: Merit, adjoint: bool) -> None:
        self._trials, self.merit, self.adjoint, self.visited = trials, merit, adjoint, [start]
        # A point that fails is worse than the start in every way, so the optimiser backs off.
        self._failed = -1 - abs(merit(start))
        self._failed[0] = merit(start)[0] + 1

    def _at(self, units: Sequence[Array], sloped: bool) -> list[Trial]:
        found = self._trials.at(units, sloped)
        self.visited += [trial for trial in found if trial is not self.visited[-1]]
        return found

    def values(self, unit: Array) -> Array:
        (trial,) = self._at([unit], self.adjoint)
        return self.merit(trial) if trial.scores else self._failed.copy()

    def slopes(self, unit: Array) -> Array:
        (here,) = self._at([unit], self.adjoint)
        slopes = np.zeros((len(self._failed), len(unit)))
        if here.slopes:
            return self.merit.matrix @ here.slopes
        if here.scores:
            steps = _STEP * np.eye(len(unit))
            beside = self._at([*(unit + steps), *(unit - steps)], False)
            beside = [trial if trial.scores else here for trial in beside]
            for i, (above, below) in enumerate(zip(beside, beside[len(unit) :], strict=False)):
                if span := above.unit[i] - below.unit[i]:
                    slopes[:, i] = (self.merit(above) - self.merit(below)) / span
        return slopes


def _bounded(hill: _Hill, start: Array) -> bool:
    from scipy.optimize import minimize

    options = {"ftol": 1e-13, "gtol": 1e-7, "maxfun": 150}
    if hill.adjoint:
        options |= {"ftol": 1e-10, "maxfun": 400, "maxcor": 30, "maxls": 10}
    found = minimize(
        lambda unit: (hill.values(unit)[0], hill.slopes(unit)[0]),
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 1)] * len(start),
        options=options,
    )
    downhill = np.clip(found.x - hill.slopes(found.x)[0], 0, 1) - found.x
    return bool(np.abs(downhill).max() <= 1e-2)


def _constrained(hill: _Hill, start: Array) -> bool:
    from scipy.optimize import minimize

    def constraint(kind: str, which: Array) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda unit: hill.values(unit)[1:][which],
            "jac": lambda unit: hill.slopes(unit)[1:][which],
        }

    def cost(unit: Array) -> float:
        """At a kink, or in the noise of the solves, SLSQP would go on to its last iteration."""
        seen.append(hill.values(unit))
        best = hill.merit(min(hill.visited, key=hill.merit.rank))
        if np.sum(np.abs(np.array(seen) - best).max(axis=1) < SLACK) > _PATIENCE:
            raise _Stalled
        return seen[-1][0]

    seen: list[Array] = []
    kinds = {"eq": hill.merit.equal, "ineq": ~hill.merit.equal}
    with warnings.catch_warnings(), suppress(_Stalled):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")  # by round-off
        found = minimize(
            cost,
            start,
            jac=lambda unit: hill.slopes(unit)[0],
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=[constraint(kind, which) for kind, which in kinds.items() if which.any()],
            options={"ftol": 1e-9, "maxiter": 200},
        )
        return bool(found.success)
    return True
