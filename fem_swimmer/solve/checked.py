"""One solve, with its errors and its warnings: the part of a run that all studies share."""

from __future__ import annotations

from ..swimmers.interface import AnySwimmer
from . import warnings
from .outcome import Outcome
from .recorder import Stepping


def solve(swimmer: AnySwimmer, stepping: Stepping | None = None) -> Outcome:
    """The outcome. `stepping` takes the steps of a transient run that is to be shown or saved."""
    if swimmer.problem.method == "exact":
        outcome = Outcome.of_closed_form(swimmer)
    else:
        from . import accuracy  # late, since the closed forms must work without DOLFINx

        outcome = accuracy.solved(swimmer, stepping)
    outcome.warnings = warnings.about(swimmer, outcome)
    return outcome
