"""The best point of a box: a scan finds the hills, and several climbs go up them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.case import Case, CaseLike, problem_of
from ...cases.settings import blame
from ...errors import InputError, SolveError
from ...inputs.keys import KEYS
from ...inputs.values import Number
from ...results.folder import Folder
from ...results.result import Row
from ...runtime.parallel import Comm
from ...runtime.progress import Tick
from ..family import Family, about_failures, require_effect
from .climb import SLACK, Ascent, Merit, climb
from .goal import DIRECTIONS, Goal, Objective
from .trials import Judge, Trial, Trials
from .variables import Box, Harmonics, Knots, Variable, variable

_STARTS, _MOST_STARTS = 4, 256


@dataclass
class Found:
    best: Trial
    rows: list[Row]
    """Every trial, with its `objective` and the number of its `climb`, which is 0 in the scan."""
    tops: list[float | None]
    """The objective that each climb reached, unless it missed the constraints."""
    by_differences: str
    warnings: list[str]


class Search:
    def __init__(
        self,
        case: CaseLike,
        vary: Mapping[str, Any],
        objective: Objective = "displacement",
        constraints: Any = None,
        starts: Any = None,
    ) -> None:
        if not isinstance(vary, Mapping):
            raise InputError(f"vary: expected a dictionary of keys and bounds, not {vary!r}")
        self.family, variables = Family(case, vary), []
        bending = self.family.base.get("tail.kind") == "bending"
        for (key, kind), given in zip(self.family.kinds.items(), vary.values(), strict=True):
            with blame(key):
                variables.append(variable(key, kind, given, bending))
        self.box = Box(variables)
        with blame("starts"):
            starts = (1 if self.box.plain else _STARTS) if starts is None else starts
            self.starts = int(Number(at_least=1, at_most=_MOST_STARTS, whole=True)(starts))
        self.scan = self._scan()
        self.example = self.family.first_valid(map(self.box.point, self.scan))
        for knots in (one for one in variables if isinstance(one, Knots)):
            require_effect(knots.key, self.example)
            _require_a_mesh(knots, self.example)
        constraints = {} if constraints is None else constraints
        self.goal = Goal(objective, constraints, self.example, self.family.kinds)
        self.judge = Judge(self.family, self.box, self.goal)
        self._adjoint = not self.box.plain and self.example.solver.method == "periodic"
        self._by_function = callable(objective)

    def given(self, one: Variable) -> Any:
        """The value that the case itself has for a key, or None if it is no case without one."""
        if type(one) is not Variable:
            return self.family.base.get(one.key, KEYS[one.key].default)
        with suppress(InputError):
            return Case(self.family.base)[one.key]
        return None

    def _scan(self) -> Array:
        """A few keys are scanned closely. For a design, the last point is the case's own."""
        if self.box.plain:
            from scipy.stats import qmc

            size = self.box.size
            inside = qmc.Sobol(size, scramble=False).random_base2(min(4 + size, 9))
            return np.vstack([inside, np.ones(size)])
        random, parts = np.random.default_rng(0), self.box.parts
        drawn = [np.hstack([one.drawn(random) for one in parts]) for _ in range(4 * self.starts)]
        own = [[0.5] if (x := self.given(one)) is None else one.unit(x) for one in parts]
        return np.vstack([*drawn, np.hstack(own)])

    def run(self, comm: Comm, folder: Folder | None = None, tick: Tick = lambda n: None) -> Found:
        trials, keys = Trials(self.judge, comm, folder, tick), self.family.kinds
        if self._by_function:
            trials.require_same_objective()
        batches = np.array_split(self.scan, -(-len(self.scan) // (4 * comm.size)))
        scanned = [trial for batch in batches for trial in trials.at(batch)]
        about_failures([trial.row for trial in scanned], keys)
        merit = Merit(self.goal, scanned)

        def climbed(starts: list[Trial]) -> list[Ascent]:
            mine = [climb(x, trials, merit, self._adjoint) for x in starts[comm.rank :: comm.size]]
            trials.assist()
            hands = comm.gather(mine)
            return [hands[i % comm.size][i // comm.size] for i in range(len(starts))]

        ascents, highest = climbed(self._starts(scanned, merit)), min(scanned, key=merit.rank)
        if all(merit.rank(highest) < merit.rank(x) for one in ascents for x in one.trials):
            ascents += climbed([highest])  # the only start was the case's own design
        tops = [min(ascent.trials, key=merit.rank) for ascent in ascents]
        best = min(tops, key=merit.rank)
        if merit.violation(best) > SLACK:
            assert best.scores
            reached = zip(self.goal.limits, best.scores[1:], strict=True)
            raise SolveError(
                "no point was found that meets the constraints. The nearest has "
                f"{', '.join(f'{name} = {x:.6g}' for name, x in reached)}. Loosen the constraints "
                "or the bounds, or raise --starts."
            )
        rows: dict[tuple[float, ...], Row] = {}
        for number, some in enumerate([scanned, *(ascent.trials for ascent in ascents)]):
            for trial in some:
                more = {"objective": trial.scores and trial.scores[0], "climb": number}
                rows.setdefault(tuple(trial.unit), trial.row | more)

        warnings = [*best.warnings.values(), *about_failures(list(rows.values()), keys)]
        for one in (one for one in self.box.parts if isinstance(one, Harmonics)):
            count = one.bounds[2]
            if lost := [m for m, *_ in self.given(one) if not 2 <= m <= count]:
                warnings.append(f"{one.key}: the search leaves out the case's harmonics {lost}.")
        as_good = [merit.rank(top) <= (0, merit.rank(best)[1] + 1e-6) for top in tops]
        if not any(one.converged and good for one, good in zip(ascents, as_good, strict=True)):
            warnings.append(
                "the search stopped on a slope, so this is the best point found but no smooth "
                "maximum. Points beside it may have failed."
            )
        if np.ptp([trial.scores[0] for trial in scanned if trial.scores]) <= 1e-9 * merit.scale:
            warnings.append(f"the {self.goal.name} does not depend on {' or '.join(keys)}.")
        if self.goal.name in DIRECTIONS and merit(best)[0] >= 0:
            warnings.append(f"no point was found that goes {self.goal.name}.")
        reasons = [trial.by_differences for ascent in ascents for trial in ascent.trials]
        if not (self.box.plain or self._adjoint):
            reasons = ['only solver.method = "periodic" has an adjoint']
        values = [x.scores[0] if x.scores and merit.violation(x) <= SLACK else None for x in tops]
        return Found(best, list(rows.values()), values, next(filter(None, reasons), ""), warnings)

    def _starts(self, scanned: list[Trial], merit: Merit) -> list[Trial]:
        """The best of the scan, but not two that are close together while others are left."""
        own = [] if self.box.plain else scanned[-1:]
        left = [x for x in own + sorted(scanned, key=merit.rank) if x.scores]
        starts: list[Trial] = []
        while left and len(starts) < self.starts:
            apart = (
                trial
                for trial in left
                if all(np.abs(np.subtract(trial.unit, x.unit)).max() > 0.2 for x in starts)
            )
            starts.append(next(apart, left[0]))
            left = [trial for trial in left if trial is not starts[-1]]
        return starts


def _require_a_mesh(knots: Knots, case: Case) -> None:
    """The search would put anything at a knot that the mesh does not see."""
    problem = problem_of(case)
    if problem.method == "exact":
        raise InputError(f'solver.method = "exact" has no closed form with {knots.key}')
    refined = problem.tolerance and not problem.discrete
    if not refined and knots.size > problem.grid.cells + 1:
        raise InputError(
            f"{knots.key}: {knots.size} knots need at least {knots.size - 1} cells, and there are "
            f"{problem.grid.cells}. Raise space.cells."
        )
