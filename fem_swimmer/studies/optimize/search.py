"""The best point of a box: a scan finds the hills, and several climbs go up them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.case import Case, CaseLike, problem_of
from ...cases.settings import keys_of
from ...errors import InputError, SolveError, blame
from ...inputs.values import Number
from ...results.folder import Folder
from ...results.summary import Row
from ...runtime.parallel import Comm
from ...runtime.progress import Tick
from ..family import Family, about_failures, require_effect
from .climb import Ascent, climb
from .goal import DIRECTIONS, Goal, Objective
from .leaps import other_magnitudes, plateau_edges
from .merit import NOISE, SLACK, Merit
from .trials import Judge, Trial, Trials
from .variables import Box, Harmonics, Knots, Variable, variable

_STARTS, _MOST_STARTS = 4, 256
_DRAWS = 4  # random designs for each start
_SCAN_BITS, _MOST_SCAN_BITS = 4, 9  # 32 points for one key, and twice as many for each further key
_BATCH = 4  # solves on each rank between two saves
_APART = 0.2  # of the box: starts that are closer are likely to share a hill
_LEAPS = 10  # to a higher hill. More than a few mean a ridge that the climbs cannot follow


@dataclass
class Found:
    best: Trial
    rows: list[Row]
    """Every trial, with its `objective` and the number of its `climb`, which is 0 in the scan."""
    tops: list[float | None]
    """The objective that each climb reached, unless it missed the constraints."""
    sizes: Array
    """How much each score changes near the best point."""
    by_differences: str
    warnings: list[str]


class Search:
    """A checked request to optimise, which `run` carries out."""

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
        for (key, kind), given in zip(self.family.kinds.items(), vary.values(), strict=True):
            with blame(key):
                variables.append(variable(key, kind, given))
        self.box = Box(variables)
        self.starts = number_of_starts(starts, 1 if self.box.plain else _STARTS)
        self.scan = self._scan()
        self.example = self.family.first_valid(map(self.box.point, self.scan))
        for varied in variables:
            if isinstance(varied, Knots):
                require_effect(varied.key, self.example)
                _require_a_mesh(varied, self.example)
        constraints = {} if constraints is None else constraints
        self.goal = Goal(objective, constraints, self.example, self.family.kinds)
        self.judge = Judge(self.family, self.box, self.goal)
        self._adjoint = not self.box.plain and self.example.solver.method == "periodic"
        self._by_function = callable(objective)

    def given(self, varied: Variable) -> Any:
        """The value that the case itself has for a key, or None if it is no case without one."""
        if type(varied) is not Variable:
            return self.family.base.get(varied.key, keys_of(self.family.base)[varied.key].default)
        with suppress(InputError):
            return Case(self.family.base)[varied.key]
        return None

    def _scan(self) -> Array:
        """The points to try first. For a design they are few, and the last is the case's own."""
        if self.box.plain:
            from scipy.stats import qmc

            bits = min(_SCAN_BITS + self.box.size, _MOST_SCAN_BITS)
            inside = qmc.Sobol(self.box.size, scramble=False).random_base2(bits)
            return np.vstack([inside, np.ones(self.box.size)])
        random = np.random.default_rng(0)
        parts = self.box.parts
        count = _DRAWS * self.starts
        drawn = [np.hstack([varied.drawn(random) for varied in parts]) for _ in range(count)]
        of_the_case = []
        for varied in parts:
            value = self.given(varied)
            of_the_case.append([0.5] if value is None else varied.unit(value))
        return np.vstack([*drawn, np.hstack(of_the_case)])

    def run(self, comm: Comm, folder: Folder | None = None, tick: Tick = lambda n: None) -> Found:
        trials = Trials(self.judge, comm, folder, tick)
        if self._by_function:
            trials.require_same_objective()

        def tried(units: Array | list[Array]) -> list[Trial]:
            size, solved = _BATCH * comm.size, []
            for first in range(0, len(units), size):
                solved += trials.at(units[first : first + size])
            return solved

        def climbed(starts: list[Trial]) -> list[Ascent]:
            return trials.each(lambda start: climb(start, trials, self._adjoint), starts)

        scanned = tried(self.scan)
        about_failures([trial.row for trial in scanned], self.family.kinds)
        ascents = climbed(self._starts(scanned))
        best = _highest(ascents)
        for _ in range(_LEAPS):
            scanned += tried(other_magnitudes(self.box, self.scan, np.array(best.top.unit)))
            higher = min(scanned, key=best.merit.rank)
            if best.merit.gains(higher, over=best.top):
                ascents += climbed([higher])
            elif self.goal.limits:
                ascents += climbed(plateau_edges(self.box, best, tried))
            before, best = best, _highest(ascents)
            if not before.merit.gains(best.top, over=before.top):
                break
        else:
            best.converged = False
        return self._found(scanned, ascents, best)

    def _found(self, scanned: list[Trial], ascents: list[Ascent], best: Ascent) -> Found:
        assert best.top.scores
        if best.merit.violation(best.top) > SLACK:
            reached = zip(self.goal.limits, best.top.scores[1:], strict=True)
            raise SolveError(
                "no point was found that meets the constraints. The nearest has "
                f"{', '.join(f'{name} = {x:.6g}' for name, x in reached)}. Loosen the constraints "
                "or the bounds, or raise --starts."
            )
        by_point: dict[tuple[float, ...], Row] = {}
        for number, trials in enumerate([scanned, *(ascent.trials for ascent in ascents)]):
            for trial in trials:
                more = {"objective": trial.scores[0] if trial.scores else None, "climb": number}
                by_point.setdefault(tuple(trial.unit), trial.row | more)
        rows = list(by_point.values())

        warnings = [*best.top.warnings.values(), *about_failures(rows, self.family.kinds)]
        objectives = [row["objective"] for row in rows if not row["error"]]
        warnings += self._warnings(ascents, best, objectives)
        reasons = [trial.by_differences for ascent in ascents for trial in ascent.trials]
        if not (self.box.plain or self._adjoint):
            reasons = ['only solver.method = "periodic" has an adjoint']
        tops = [_objective_reached(ascent) for ascent in ascents]
        reason = next(filter(None, reasons), "")
        return Found(best.top, rows, tops, best.merit.sizes, reason, warnings)

    def _warnings(self, ascents: list[Ascent], best: Ascent, values: list[float]) -> Iterator[str]:
        """The warnings about the search itself."""
        for varied in self.box.parts:
            if varied.too_wide:
                yield f"{varied.key}: the bounds are too wide to tell small values apart."
            if isinstance(varied, Harmonics):
                count = varied.bounds[2]
                if lost := [m for m, *_ in self.given(varied) if not 2 <= m <= count]:
                    yield f"{varied.key}: the search leaves out the case's harmonics {lost}."
        if len(values) > 1 and np.ptp(values) <= NOISE * np.abs(values).max():
            yield f"the {self.goal.name} does not depend on {' or '.join(self.family.kinds)}."
        elif not any(x.converged and not best.merit.gains(best.top, x.top) for x in ascents):
            yield (
                "the search stopped on a slope or a plateau, so this is the best point found but "
                "no smooth maximum. Points beside it may have failed, or the bounds be too wide."
            )
        if self.goal.name in DIRECTIONS and best.top.scores and best.top.scores[0] <= 0:
            yield f"no point was found that goes {self.goal.name}."

    def _starts(self, scanned: list[Trial]) -> list[Trial]:
        """The best of the scan, but not two that are close together while others are left."""
        solved = [trial for trial in scanned if trial.scores]
        sizes = np.median(np.abs(np.array([trial.scores for trial in solved])), axis=0)
        merit = Merit(self.goal, solved[0], sizes)
        ranked = sorted(solved, key=merit.standing)
        if not self.box.plain and scanned[-1].scores:  # the case's own design comes first
            ranked.insert(0, scanned[-1])
        return [ranked[i] for i in spread_out([trial.unit for trial in ranked], self.starts)]


def number_of_starts(given: Any, default: int) -> int:
    with blame("starts"):
        count = default if given is None else given
        return int(Number(at_least=1, at_most=_MOST_STARTS, whole=True)(count))


def spread_out(ranked: Sequence[Any], count: int) -> list[int]:
    """The indices of the first few points, but not of two close ones while others are left."""

    def distance(i: int, j: int) -> float:
        return float(np.abs(np.subtract(ranked[i], ranked[j])).max())

    left = list(range(len(ranked)))
    chosen = list[int]()
    while left and len(chosen) < count:
        apart = (i for i in left if all(distance(i, j) > _APART for j in chosen))
        chosen.append(next(apart, left[0]))
        left = [i for i in left if distance(i, chosen[-1])]
    return chosen


def _objective_reached(ascent: Ascent) -> float | None:
    top = ascent.top
    return top.scores[0] if top.scores and ascent.merit.violation(top) <= SLACK else None


def _highest(ascents: list[Ascent]) -> Ascent:
    return min(ascents, key=lambda ascent: ascent.merit.standing(ascent.top))


def _require_a_mesh(knots: Knots, case: Case) -> None:
    """Refuse knots that the mesh does not see, since the search would put anything there."""
    problem = problem_of(case)
    if problem.method == "exact":
        raise InputError(f'solver.method = "exact" has no closed form with {knots.key}')
    refined = problem.tolerance and not problem.discrete
    if not refined and knots.size > problem.grid.cells + 1:
        raise InputError(
            f"{knots.key}: {knots.size} knots need at least {knots.size - 1} cells, and there are "
            f"{problem.grid.cells}. Raise space.cells."
        )
