"""When the steps of a transient run fall."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

FEWEST_STEPS = 24
"""Of a run, however short its duration. That is one for each frame."""
_SLIVER = 1e-3  # of a step. A shorter one is ill-conditioned, and too short to matter in a mean


class Schedule(NamedTuple):
    """The steps are equal, and the periods are counted back from the end.

    So where a duration is no whole number of them, the first step and the first period make up
    the difference.
    """

    per_period: int
    last: int
    step: float
    shortfall: float = 0.0
    """Of the first step against the others."""

    @classmethod
    def of(cls, per_period: int, periods: int, duration: float | None) -> Schedule:
        step = 2 * math.pi / per_period
        if duration is None:
            return cls(per_period, periods * per_period, step)
        last = round(duration / step)
        if last == per_period and duration > (last + _SLIVER) * step:
            last += 1  # or else the last period would have the long first step
        return cls(per_period, last, step, last * step - duration)

    def phase(self, steps: Any) -> Any:
        """The phase after so many steps, as a product so that rounding errors cannot pile up."""
        return np.where(steps == 0, 0.0, self.step * steps - self.shortfall)

    @property
    def last_period(self) -> int:
        """The step that the last period starts from."""
        return max(self.last - self.per_period, 0)

    def ends(self, after: int) -> range:
        """The steps that end a period, from the first after this one."""
        first = after + 1 + (self.last - after - 1) % self.per_period
        return range(first, self.last + 1, self.per_period)
