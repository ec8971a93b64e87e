"""The residuals as a function of the varied keys, and the solves that it takes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.case import Case, CaseLike, swimmer_of
from ...engine.cycle import Orbit
from ...errors import InputError, OptionError, SolveError, blame
from ...inputs.values import Number
from ...solve.checked import solve
from ...solve.outcome import Outcome
from ...swimmers.interface import AnySwimmer
from ..family import Family
from ..optimize.trials import Request, Trial, Trials
from ..optimize.variables import Box, variable
from .data import Data, Predictions
from .reading import read_data

_STEP, _ROUGH_STEP = 3e-4, 1e-2
"""Of a difference, against `Model.lengths`. The second is for a cycle found by adaptive steps."""
_NEAR = 0.1  # of the box. From so near a cycle, a solve takes a third of the time
_WHOLE = -1  # the variation that leaves none of the data out
_LEAST_LENGTH = 1e-2  # of the box, for a value that happens to be near zero


class Model:
    """The family of cases, with coordinates in a box for the varied keys, and the data."""

    def __init__(self, case: CaseLike, data: Any, vary: Mapping[str, Any]) -> None:
        if not isinstance(vary, Mapping):
            raise InputError(f"vary: expected a dictionary of keys and bounds, not {vary!r}")
        varied, variables = Family(case, vary), []
        for (key, kind), given in zip(varied.kinds.items(), vary.values(), strict=True):
            with blame(key):
                if not isinstance(kind, Number) or kind.whole:
                    raise InputError("only a key that takes a real number can be fitted")
                variables.append(variable(key, kind, given))
        self.box = Box(variables)
        self.keys = list(varied.kinds)
        self.units = varied.units
        if varied.base["solver.method"] == "transient" and "solver.duration" not in varied.base:
            varied.base["solver.method"] = "periodic"  # the data is of settled cycles
        self.least_lengths = np.full(self.box.size, _LEAST_LENGTH)
        self.given = set(varied.base)
        """The keys that the user has set."""
        with blame("data"):
            self.data = read_data(data, varied.base, self.keys)
            if both := [key for key in self.keys if key in self.data.keys]:
                raise InputError(f"{both[0]} is a column, so it cannot be varied too")
        self.family = Family(varied.base | self.data.settings, [*self.keys, *self.data.keys])
        self._latest: dict[int, tuple[Array, Outcome]] = {}

    def points(self, unit: Array) -> list[list[Any]]:
        """The point of the family for each of the data's conditions."""
        return [[*self.box.point(unit), *condition] for condition in self.data.conditions]

    def case(self, *units: Array) -> Case:
        """The first valid case at these points, with a table's keys as given or as in a row."""
        as_given = [self.family.base.get(key) for key in self.data.keys]
        rows = as_given, self.data.conditions[0]
        points = ([*self.box.point(unit), *row] for unit in units for row in rows)
        return self.family.first_valid(points)

    def lengths(self, unit: Array) -> Array:
        """The change of each coordinate that changes its key by about its own size.

        A key that is near zero has no size to go by, and takes its `least_lengths`.
        """
        return np.clip(self.box.lengths(unit), self.least_lengths, 1)

    def judge(self, request: Request) -> Trial:
        """Solves one cycle. After the coordinates, the request has a condition and a variation."""
        *coordinates, condition, variation = request[0]
        unit = np.array(coordinates)
        point = self.points(unit)[int(condition)]
        trial = Trial(self.family.changes(point) | {"error": None}, unit=request[0])
        try:
            case = self.family.case(point)
            if variation != _WHOLE:
                case = case.replace(self.data.varied_settings(int(variation)))
            outcome = self._cycle(swimmer_of(case), unit, int(condition))
            trial.scores = self.data.predicted(outcome)
            rough = isinstance(outcome.cycle, Orbit) or outcome.swimmer.problem.material.jumps
            trial.row["step"] = _ROUGH_STEP if rough else _STEP
        except OptionError:
            raise
        except (InputError, SolveError) as error:
            trial.row["error"] = str(error)
        return trial

    def _cycle(self, swimmer: AnySwimmer, unit: Array, condition: int) -> Outcome:
        """The cycle, without the solve that estimates its error: only the best point needs that."""
        if swimmer.problem.method != "periodic" or swimmer.problem.tolerance:
            return solve(swimmer)
        from ...solve import periodic  # late, since the closed forms need no DOLFINx

        before, known = self._latest.get(condition, (unit, None))
        one_cycle = swimmer.problem.material.always_monotone and not swimmer.pushed
        if known and one_cycle and swimmer.remembers and np.abs(unit - before).max() < _NEAR:
            outcome = periodic.again(swimmer, known)
        else:
            outcome = periodic.settled(swimmer)
        self._latest[condition] = unit, outcome
        return outcome


class Residuals:
    """A model's residuals at any coordinates. All ranks share its solves, as `Trials` says."""

    def __init__(self, model: Model, trials: Trials[Any]) -> None:
        self.model, self.trials = model, trials

    def _solved(self, units: Sequence[Array]) -> list[list[Trial]]:
        """For each point, a trial under each of the data's conditions."""
        count = len(self.model.data.conditions)
        trials = self.trials.at(
            np.append(unit, [i, _WHOLE]) for unit in units for i in range(count)
        )
        return [trials[i : i + count] for i in range(0, len(trials), count)]

    def predictions(self, units: Sequence[Array]) -> list[Predictions | None]:
        """The predictions at each point, or None where one of its cycles has failed."""
        by_point: list[Predictions | None] = []
        for trials in self._solved(units):
            scores = [trial.scores for trial in trials if trial.scores]
            by_point.append(scores if len(scores) == len(trials) else None)
        return by_point

    def at(self, units: Sequence[Array], data: Data | None = None) -> list[Array | None]:
        """The residuals at each point, against the model's data or a given variation of it."""
        data = data or self.model.data
        return [None if x is None else data.residuals(x) for x in self.predictions(units)]

    def of_variations(self, unit: Array) -> Iterator[tuple[Data, Array]]:
        """Each variation of the data, with its residuals. Such data has one condition."""
        data = self.model.data
        trials = self.trials.at(np.append(unit, [0, i]) for i in range(data.variations))
        for number, trial in enumerate(trials):
            if not trial.scores:
                raise SolveError(f"a part of the data cannot be fitted ({trial.row['error']})")
            yield data.varied(number), data.varied(number).residuals([trial.scores])

    def steps(self, unit: Array) -> Array:
        """The step of a difference along each coordinate, at a point that has been solved."""
        step = max(trial.row["step"] for trial in self._solved([unit])[0])
        return np.asarray(step * self.model.lengths(unit))
