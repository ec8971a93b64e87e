"""The solves of a search. Each is done once, by whichever rank is dealt it, and saved."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from ...arrays import Array
from ...cases.case import Case, problem_of, swimmer_of, warnings_of
from ...errors import InputError, OptionError, SolveError
from ...results import journal
from ...results.folder import Folder
from ...results.summary import Row
from ...runtime.parallel import Comm
from ...runtime.progress import Tick
from ...solve.checked import solve
from ...swimmers.interface import AnySwimmer
from ..family import PROFILES, Family, as_row, failed_row
from .goal import Goal, Weights
from .variables import Box, Knots

if TYPE_CHECKING:
    from ...solve.sensitivity import Sensitivity

_SAME = 1e-6  # how closely a solve repeats a saved one, even with other libraries

T = TypeVar("T")
U = TypeVar("U")

Request = tuple[tuple[float, ...], bool]
"""Coordinates in the box, and whether to find the slopes there."""


@dataclass
class Trial:
    """What one solve has found, at the coordinates `unit` in the box."""

    row: Row
    warnings: dict[str, str] = field(default_factory=dict)
    scores: list[float] | None = None
    """The goal's, unless the point has failed."""
    slopes: list[list[float]] | None = None
    """Of each score along each coordinate."""
    by_differences: str = ""
    """Why the slopes that were asked for do not come from an adjoint."""
    unit: Sequence[float] = ()
    sloped: bool = False


class Judge:
    """Solves one point, on one rank."""

    def __init__(self, family: Family, box: Box, goal: Goal) -> None:
        self._family, self.box, self.goal = family, box, goal

    def __call__(self, request: Request) -> Trial:
        unit, sloped = np.array(request[0]), request[1]
        try:
            case = self._family.case(self.box.point(unit))
        except InputError as error:
            trial = Trial(failed_row(self.box.columns(unit), error))
        else:
            trial = self.of(case, swimmer_of(case), unit if sloped else None)
            trial.row = self.box.columns(unit) | trial.row
        trial.unit, trial.sloped = request
        return trial

    def of(self, case: Case, swimmer: AnySwimmer, unit: Array | None = None) -> Trial:
        """The trial of a case, with slopes if its coordinates are given."""
        sensitivity = None
        try:
            if unit is not None:
                from ...solve.sensitivity import Sensitivity

                sensitivity = Sensitivity(swimmer, results=self.goal.needs)
            outcome = sensitivity.outcome if sensitivity else solve(swimmer)
            trial = Trial(*as_row({}, outcome, warnings_of(case)))
        except OptionError:
            raise
        except (InputError, SolveError) as error:
            return Trial(failed_row({}, error))
        trial.scores, weights = self.goal.scores(case, outcome)
        for name, score in zip(["objective", *self.goal.limits], trial.scores, strict=True):
            if not math.isfinite(score):
                return Trial(failed_row({}, f"the {name} is {score}"))
        if sensitivity and weights is None:
            trial.by_differences = "the objective is no smooth function of the summary's numbers"
        elif sensitivity and weights is not None and unit is not None:
            try:
                trial.slopes = self._slopes(sensitivity, weights, unit)
                trial.by_differences = sensitivity.by_differences
            except OptionError:
                raise
            except (InputError, SolveError) as error:
                trial.by_differences = str(error)
        return trial

    def _slopes(self, sensitivity: Sensitivity, weights: Weights, unit: Array) -> list[list[float]]:
        names = [*weights, *self.goal.limits]
        slopes = {name: np.zeros(len(unit)) for name in names}
        for variable, part in self.box.parts.items():
            if isinstance(variable, Knots):
                rows = sensitivity.by_rows(PROFILES[variable.key])
                spans = np.convolve(np.diff(variable.places), [0.5, 0.5])
                rows = rows | {f"{variable.key}.mean": spans}
                for name in slopes.keys() & rows.keys():
                    slopes[name][part] = rows[name] * variable.rates(unit[part])
                continue
            for i in range(part.start, part.stop):
                below, above = unit.copy(), unit.copy()
                step = sensitivity.step * variable.length(unit[part]) / 2
                below[i], above[i] = max(unit[i] - step, 0), min(unit[i] + step, 1)
                low, high = (self._family.case(self.box.point(x)) for x in (below, above))
                along = sensitivity.slope(problem_of(low), problem_of(high), above[i] - below[i])
                for name in slopes.keys() & along.keys():
                    slopes[name][i] = along[name]
        objective = np.zeros(len(unit))
        for name, weight in weights.items():
            objective += weight * slopes[name]
        return [objective.tolist(), *(slopes[name].tolist() for name in self.goal.limits)]


J = TypeVar("J", bound=Callable[[Request], Trial])


class Trials(Generic[J]):
    """Each rank follows its own climbs, but all meet for every solve that any of them needs.

    So the work is shared even if there is one climb, and the first rank can save all of it. A
    resumed search takes the same steps as before, and finds their solves here.
    """

    def __init__(self, judge: J, comm: Comm, folder: Folder | None, tick: Tick) -> None:
        self.judge = judge
        self._comm = comm
        self._folder = folder
        self._tick = tick
        records, _ = journal.recover(folder) if folder else ([], {})
        saved = [Trial(**fields) for fields in records]
        self.known = {(tuple(trial.unit), trial.sloped): trial for trial in saved}

    def require_same_objective(self) -> None:
        """Solve the first and last saved points again: a function is known only by its values."""
        saved = [(unit, trial) for (unit, _), trial in self.known.items() if trial.scores]
        del saved[1:-1]
        again = self._comm.map(self.judge, [(unit, False) for unit, _ in saved])
        for (_, was), now in zip(saved, again, strict=True):
            if not (now.scores and np.allclose(now.scores, was.scores or [], _SAME, atol=0)):
                raise InputError("--resume: the objective has changed since this search began")

    def at(self, units: Iterable[Array], sloped: bool = False) -> list[Trial]:
        """The trials at these points. Meanwhile every other rank must be here or in `each`."""
        requests = [(tuple(unit.tolist()), sloped) for unit in units]
        self._meet(requests)
        return [self.known[request] for request in requests]

    def each(self, follow: Callable[[T], U], starts: Sequence[T]) -> list[U]:
        """Where each start leads. A rank follows its own, and then solves for the other ranks."""
        rank, size = self._comm.rank, self._comm.size
        mine = [follow(start) for start in starts[rank::size]]
        while self._meet([]):
            pass
        by_rank = self._comm.gather(mine)
        return [by_rank[i % size][i // size] for i in range(len(starts))]

    def _meet(self, mine: list[Request]) -> bool:
        """Solve what any rank asks for and is not yet known. Returns whether any rank asked."""
        asked = dict.fromkeys(chain.from_iterable(self._comm.gather(mine)))
        if new := [request for request in asked if request not in self.known]:
            trials = self._comm.map(self.judge, new)
            self.known.update(zip(new, trials, strict=True))
            if self._folder:
                journal.append(self._folder, list(map(asdict, trials)), {})
            self._tick(len(new))
        return bool(asked)
