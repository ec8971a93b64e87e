"""A problem in, its numbers out: the part of a run that the studies share.

The modules that need DOLFINx are imported late, since the closed forms must work without it.
"""

from __future__ import annotations

from dataclasses import replace

from ..model.problem import Problem
from ..runtime.parallel import SERIAL, Comm
from ..swimmers.stretching import analytic
from . import warnings
from .exact import exact_cycle
from .means import cycle_means
from .motion import Observer
from .outcome import Outcome, Stepping


def solve(problem: Problem, comm: Comm = SERIAL, stepping: Stepping | None = None) -> Outcome:
    """With its errors and its warnings. `stepping` takes the steps of a transient run."""
    if problem.method == "exact":
        swimmer, cycle = exact_cycle(problem, comm)
        outcome = Outcome(swimmer, cycle_means(Observer(swimmer), cycle), cycle)
        outcome.multiplier = analytic.multiplier(problem)
    else:
        from . import tolerance, uncertainty

        checked = tolerance.refined if problem.tolerance else uncertainty.checked
        outcome = checked(problem, comm, stepping)
    return replace(outcome, warnings=warnings.about(problem, outcome))
