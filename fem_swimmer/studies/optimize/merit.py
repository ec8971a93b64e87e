"""Which of two trials is better, and their scores as numbers of order one."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .goal import Goal
from .trials import Trial

SLACK = 1e-6
"""By how much of its limit a constraint may be missed, and the least gain that counts."""
NOISE = 1e-9
"""A change that is a smaller part of a result may be the noise of the solves."""
_PENALTY = 10  # on a miss within the slack: more than the miss gains, since slopes are of order one


class Merit:
    """The cost over that of a centre, and then the margin of each limit, in units of `sizes`."""

    def __init__(self, goal: Goal, centre: Trial, sizes: Array) -> None:
        assert centre.scores
        values = np.abs(centre.scores)
        telling = sizes > NOISE * values  # or the noise of a constant result would be magnified
        telling[0] = sizes[0] > 0  # but the objective may have any offset
        self.sizes = np.where(telling, sizes, np.where(values > 0, values, 1.0))
        # Each row is sign × (score − limit), and holds the score's index, the sign and the limit.
        rows, equal = [(0, -1, centre.scores[0])], []
        for score, (low, high) in enumerate(goal.limits.values(), start=1):
            if low is not None:
                rows.append((score, 1, low))
                equal.append(low == high)
            if high is not None and high != low:
                rows.append((score, -1, high))
                equal.append(False)
        self._scores, signs, self._limits = map(np.array, zip(*rows, strict=True))
        self._factors = signs / self.sizes[self._scores]
        self._to_relative = np.array(
            [self.sizes[score] / abs(limit) if limit else 1 for score, _, limit in rows[1:]]
        )
        self.equal = np.array(equal, bool)
        self.matrix = self._factors[:, None] * np.eye(len(sizes))[self._scores]
        """The derivative by the scores."""

    def __call__(self, trial: Trial) -> Array:
        return self._factors * (np.array(trial.scores)[self._scores] - self._limits)

    def violation(self, trial: Trial) -> float:
        """The worst miss, as a part of its limit, or of the score's size if the limit is zero."""
        return float((self._misses(trial) * self._to_relative).max(initial=0))

    def _misses(self, trial: Trial) -> Array:
        margins = self(trial)[1:]
        return np.where(self.equal, abs(margins), -margins)

    def rank(self, trial: Trial) -> tuple[float, float]:
        """The violation, if it counts, and then the cost. Lower is better."""
        if trial.scores is None:
            return np.inf, 0.0
        violation = self.violation(trial)
        cost = self(trial)[0] + _PENALTY * self._misses(trial).max(initial=0)
        return violation if violation > SLACK else 0.0, cost

    def standing(self, trial: Trial) -> tuple[float, float]:
        """Like `rank`, but with the plain objective, so that it holds far from the centre."""
        assert trial.scores
        return self.rank(trial)[0], -trial.scores[0]

    def gains(self, trial: Trial, over: Trial) -> bool:
        """Whether a trial is better than another by enough to count."""
        violation, cost = self.rank(trial)
        old_violation, old_cost = self.rank(over)
        if violation or old_violation:
            return violation < (1 - SLACK) * old_violation
        return cost < old_cost - SLACK
