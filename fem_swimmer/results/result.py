"""What a run gives back: plain data, in SI, and the same on every rank."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..cases.case import Case, swimmer_of
from ..model.profile import Profile
from ..swimmers.records import Trajectory
from .summary import Figures


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Figures):
    errors: dict[str, float] | None
    """Relative errors against the closed form of the same model, where there is one."""
    warnings: list[str]
    trajectory: Trajectory = field(repr=False)
    wave: Any = field(repr=False)
    """The tail through the last period, with the tables of its kind."""
    case: Case = field(repr=False)
    folder: Path | None = None
    chosen: dict[str, Any] | None = None
    """What `solver.tolerance` has chosen."""
    state: dict[str, Profile] = field(default_factory=dict, repr=False)
    """The tail at the end, for another run to start from."""
    history: Any = field(default=None, repr=False)
    """Like `wave`, but through the whole of a run with a duration."""

    def _figure(self) -> Any:
        return swimmer_of(self.case).figure(self)
