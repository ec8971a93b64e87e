"""Time stepping with PETSc's TS, in steps that follow the error."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from .fields import field_scales
from .layout import States
from .residual import Residual
from .stepping import Stepper

_ORDER = 4  # the highest at which BDF is stable for nearly all decaying oscillations
_NEWTON_SHARE, _LEAST_NEWTON = 0.01, 1e-12  # Newton's tolerance against the step's, and round-off
_ROUND_OFF = 1e-14  # of a state, so that a rate is known to this over the step
_LOOSEST = 1e-3  # an error of a step beyond which its estimate is not to be trusted
NOISE = 10
"""Two runs from nearly the same start differ by the errors of so many steps."""
_ARRIVED = 1e-13  # of the phase, which is a sum of many steps
_FIRST_STEP = 1e-5  # of the whole stretch. It is of first order, so it has to be short
_LEAST_SIZE = 1e-7  # of a field that starts from zero
_CHECK_EVERY = 8  # steps, so that checking costs little beside them
_DOUBLING = 150  # steps after which the shortest step has doubled
_FORCED_ROOTS, _MOST_FORCED = 30, 0.25
"""Its limits, against the longest: in square roots of the accuracy, as for a kink, and outright."""
# A run is given up after so many steps that cover no more than this share of a long step, and have
# slowed down, as towards a singularity; or after so many failures of Newton, or steps in all.
_CRAWL_STEPS, _CRAWL_SHARE, _MOST_FAILURES, _MOST_STEPS = 200, 1e-6, 100, 50_000


class AdaptiveStepper(Stepper):
    """BDF, in steps that keep each field's local error under `accuracy` times its largest size."""

    def __init__(
        self,
        residual: Residual,
        accuracy: float,
        longest: float,
        check: Callable[[States], object] = id,
        prefix: str = "adaptive_",
    ) -> None:
        """`check` sees a state every few steps, and may raise. Its options follow the `prefix`."""
        tolerance = max(_NEWTON_SHARE * accuracy, _LEAST_NEWTON)
        control = {"ts_adapt_type": "basic", "ts_adapt_wnormtype": "infinity"}
        super().__init__(residual, "bdf", prefix, tolerance, ts_bdf_order=_ORDER, **control)
        self.accuracy, self._longest, self._check = accuracy, longest, check
        self._tolerance = self._ts.getSNES().getTolerances()[2]
        self.noise = NOISE * accuracy
        """How much two runs from nearly the same start may differ, since their steps do."""
        self._allowed = self._newton.state.duplicate()
        self._ts.setTolerances(rtol=0.0, atol=self._allowed)
        self.space = space = residual.space
        rates = space.from_cells(np.abs(residual.at_rest().by_rate[0]).sum(axis=0), add=True)
        self.evolves = space.sizes(rates[None])[0] > 0
        """For each field, whether its rate appears. The others have no error of their own."""

    def __exit__(self, *failure: Any) -> None:
        super().__exit__(*failure)
        self._allowed.destroy()

    def across(self, start: States, length: float, sudden: bool = False) -> States:
        """The last of `start`, and every step from there until `length` later.

        A `sudden` start sets off layers that are as thin as the time is short. Errors in those
        soon decay, so they count for less.
        """
        ts, space = self._ts, self.space
        self._restart(start.take(slice(-1, None)))
        phases = [start.phase[-1]]
        states = [start.values[-1]]
        failed = ts.getSNESFailures()
        end, step = phases[0] + length, _FIRST_STEP * length
        largest = np.full(len(space.fields), _LEAST_SIZE)
        while phases[-1] < end:
            largest = np.maximum(largest, space.sizes(states[-1][None])[0])
            leeway = math.sqrt(self._longest / (phases[-1] - phases[0] + step)) if sudden else 1
            self._allow_errors(largest, min(self.accuracy * max(leeway, 1), _LOOSEST))
            ts.setStepLimits(self._shortest(len(phases)), end)
            left = end - phases[-1]
            step = min(step, self._longest)
            ts.getSNES().setTolerances(stol=max(self._tolerance, _ROUND_OFF / step))
            states.append(self._step(left if left <= step else min(step, left / 2)))
            arrived = math.isclose(ts.getTime(), end, rel_tol=_ARRIVED)
            phases.append(end if arrived else ts.getTime())
            step = ts.getTimeStep()
            if len(phases) % _CHECK_EVERY == 0:
                self._check(States(np.array(phases[-1:]), states[-1][None]))
            if self._is_stuck(phases) or ts.getSNESFailures() > failed + _MOST_FAILURES:
                raise self._failure()
        return States(np.array(phases), np.array(states))

    def _allow_errors(self, sizes: Array, accuracy: float) -> None:
        space = self.space
        scales = field_scales(sizes, among=self.evolves)
        allowed = np.where(self.evolves, accuracy * scales * space.units, np.inf)
        tolerances = self._allowed.array_w
        for entries, value in zip(space.entries.values(), allowed, strict=True):
            tolerances[entries] = value

    def _shortest(self, taken: int) -> float:
        """The step that is taken whatever its error, which carries the run over a jump.

        It grows if there are very many of those, until it would cost the accuracy anyway.
        """
        most = min(_FORCED_ROOTS * math.sqrt(self.accuracy), _MOST_FORCED)
        doublings = min(taken / _DOUBLING, math.log2(most / self.accuracy))
        return self._longest * self.accuracy * 2**doublings

    def _is_stuck(self, phases: list[float]) -> bool:
        if len(phases) <= _CRAWL_STEPS:
            return False
        before = phases[-_CRAWL_STEPS] - phases[0]
        covered = phases[-1] - phases[-_CRAWL_STEPS]
        crawls = covered < min(_CRAWL_SHARE * self._longest, before / _CRAWL_STEPS)
        return crawls or len(phases) > _MOST_STEPS
