"""Time stepping with PETSc's TS, in steps that follow the error."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .layout import States
from .residual import Residual
from .stepping import Stepper

_CRAWL = 200  # steps that get nowhere, as towards a singularity
_MOST_FAILURES = 100  # of Newton's method
_MOST_STEPS = 50_000  # in one call


class AdaptiveStepper(Stepper):
    """BDF, in steps that keep each field's local error under `accuracy` times its largest size."""

    def __init__(
        self,
        residual: Residual,
        accuracy: float,
        longest: float,
        check: Callable[[States], object] = id,
    ) -> None:
        """`check` sees a state every few steps, and may raise."""
        settings = {"ts_adapt_type": "basic", "ts_adapt_wnormtype": "infinity", "ts_bdf_order": 4}
        super().__init__(residual, "bdf", "adaptive_", max(accuracy / 100, 1e-12), **settings)
        self._accuracy, self._longest, self._check = accuracy, longest, check
        self.noise = 10 * accuracy
        """How much two runs from nearly the same start may differ, since their steps do."""
        self._allowed = self._newton.state.duplicate()
        self._ts.setTolerances(rtol=0.0, atol=self._allowed)
        # A field whose rate appears nowhere jumps with the others, and has no error of its own.
        self.space = space = residual.space
        rates = space.from_cells(np.abs(residual.at_rest().by_rate[0]).sum(axis=0), add=True)
        self.evolves = space.sizes(rates[None])[0] > 0

    def __exit__(self, *failure: Any) -> None:
        super().__exit__(*failure)
        self._allowed.destroy()

    def across(self, start: States, length: float) -> States:
        """The last of `start`, and every step from there until `length` later."""
        ts, space = self._ts, self._residual.space
        self._restart(start.take(slice(-1, None)))
        phases, states, failed = [start.phase[-1]], [start.values[-1]], ts.getSNESFailures()
        end, step, largest = phases[0] + length, 1e-5 * length, np.full(len(space.fields), 1e-7)
        while phases[-1] < end:
            largest = np.maximum(largest, space.sizes(states[-1][None])[0])
            scales = np.maximum(largest, 1e-3 * min(largest[self.evolves].max(), 1.0))
            allowed = np.where(self.evolves, self._accuracy * scales * space.units, 1e100)
            for entries, value in zip(space.entries.values(), allowed, strict=True):
                self._allowed.array_w[entries] = value
            # The shortest step is taken whatever its error, which carries the run over a jump. It
            # grows if there are very many of those.
            shortest = self._accuracy * self._longest * 2 ** min(len(phases) / 150, 50)
            ts.setStepLimits(
                min(shortest, 30 * self._accuracy**0.5 * self._longest, self._longest / 4), end
            )
            left, step = end - phases[-1], min(step, self._longest)
            states.append(self._step(left if left <= step else min(step, left / 2)))
            phases.append(end if end - ts.getTime() < 1e-13 * end else ts.getTime())
            step = ts.getTimeStep()
            if len(phases) % 8 == 0:
                self._check(States(np.array(phases[-1:]), states[-1][None]))
            crawls = len(phases) > _CRAWL and phases[-1] - phases[-_CRAWL] < 1e-6 * self._longest
            if (
                len(phases) > _MOST_STEPS
                or crawls
                or ts.getSNESFailures() > failed + _MOST_FAILURES
            ):
                raise self._failure()
        return States(np.array(phases), np.array(states))
