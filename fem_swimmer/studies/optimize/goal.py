"""What a search maximises, and the constraints that it keeps."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from functools import cache
from numbers import Real
from typing import Any

from ...cases.case import Case, swimmer_of
from ...errors import InputError, SwimmerError, blame, suggestion
from ...inputs.values import Number
from ...results.result import Result
from ...solve.outcome import Outcome
from ...solve.sensitivity import result_names
from ...swimmers.registry import KINDS, unit_of
from ..family import PROFILES
from ..simulate import result_of

SIZES = ("displacement", "speed", "path_speed", "path_radius", "efficiency", "thrust")
"""The results whose size, in either direction, may be the objective."""
DIRECTIONS = {"head-first": 1.0, "tail-first": -1.0}
_STEP, _STEP_AT_ZERO = 1e-6, 1e-30  # of a function's differences: relative, and else absolute

Objective = str | Callable[[Result], float]
Weights = dict[str, float]
"""The objective's derivative by each result that it depends on."""


class Goal:
    """Its scores at a point are the objective, and then each constrained quantity."""

    def __init__(
        self, objective: Objective, constraints: Any, example: Case, varied: Collection[str]
    ) -> None:
        swimmer = swimmer_of(example)
        self._results = result_names(swimmer)
        self._judged = swimmer.target
        self._read: set[str] = set()
        self._function = objective if callable(objective) else None
        if self._function:
            self.name = f"function {getattr(objective, '__name__', 'given')}"
            self._target = ""
        else:
            with blame("objective"):
                self.name, self._target = self._named(str(objective).strip())
        if not isinstance(constraints, Mapping):
            raise InputError(
                f'constraints: expected such as {{"power": (None, 4e-18)}}, not {constraints!r}'
            )
        self.limits: dict[str, list[float | None]] = {}
        known = [*self._results, *(f"{key}.mean" for key in varied if key in PROFILES)]
        for given, limits in constraints.items():
            with blame(f"constraint on {given}"):
                name = _one_of(str(given).strip(), known)
                if name in self.limits:
                    raise InputError("it is given twice")
                self.limits[name] = _limits(Number(unit_of(name)), limits)

    def _named(self, word: str) -> tuple[str, str]:
        """The objective, and the result that it is taken from."""
        held = self._judged == "thrust"
        outputs = [name for name in self._results if name.startswith("outputs.")]
        name = _one_of(word, [*SIZES, *DIRECTIONS, *outputs])
        if name in SIZES and held and name != "thrust":
            raise InputError(f"a held tail has no {name}. Use --objective thrust.")
        if name == "thrust" and not held:
            tails = [f"a {kind} tail" for kind in KINDS if "swimmer.base" in KINDS[kind].KEYS]
            raise InputError(f'only {" or ".join(tails)} with swimmer.base = "held" has a thrust')
        if name in SIZES and name not in self._results:
            raise InputError(f"this swimmer has no {name}")
        return name, self._judged if name in DIRECTIONS else name

    @property
    def reads_the_chord(self) -> bool:
        """Whether the objective, or a constraint, has been the displacement or the speed."""
        return bool({"displacement", "speed"} & {self._target, *self.limits, *self._read})

    @property
    def unit(self) -> str:
        return unit_of(self._target)

    @property
    def needs(self) -> list[str] | None:
        """The results whose derivatives count, if that is known beforehand."""
        names = {self._target, *self.limits}
        return None if self._function else [name for name in self._results if name in names]

    def scores(self, case: Case, outcome: Outcome) -> tuple[list[float], Weights | None]:
        """The scores, and the weights unless the objective reads something with no derivative."""
        numbers = outcome.results()
        values = {
            name: math.nan if numbers[name] is None else numbers[name] for name in self._results
        }
        limited = [
            values[name] if name in values else case[name.removesuffix(".mean")].mean
            for name in self.limits
        ]
        if self._function:
            score, weights = self._called(values, cache(lambda: result_of(case, outcome)))
            return [score, *limited], weights
        value = values[self._target]
        sign = math.copysign(1, value) if self.name in SIZES else DIRECTIONS.get(self.name, 1.0)
        return [sign * value + 0.0, *limited], {self._target: sign}

    def _called(
        self, values: dict[str, float], whole: Callable[[], Result]
    ) -> tuple[float, Weights | None]:
        """The value of the user's function, and its weights by central differences."""

        def call(changes: dict[str, float]) -> tuple[float, set[str]]:
            assert self._function
            reading: Any = _Reading(values | changes, whole)
            try:
                score = self._function(reading)
            except SwimmerError:
                raise
            except Exception as error:  # the user's own code may raise anything
                if changes:  # just beside the point, where it need not be defined
                    return math.nan, set()
                raise InputError(f"objective: the {self.name} failed: {error!r}") from error
            if not isinstance(score, Real):
                raise InputError(f"objective: the {self.name} must give a number, not {score!r}")
            return float(score), reading.read

        score, read = call({})
        self._read |= read
        weights = {}
        for name in sorted(read & values.keys()):
            step = _STEP * abs(values[name]) or _STEP_AT_ZERO
            above, below = (call({name: values[name] + x})[0] for x in (step, -step))
            weights[name] = (above - below) / (2 * step)
        smooth = read <= values.keys() and all(map(math.isfinite, weights.values()))
        return score, weights if smooth else None


class _Reading:
    """Stands in for a `Result`, to learn what a user's objective depends on."""

    def __init__(self, values: dict[str, float], whole: Callable[[], Result]) -> None:
        self._values = values
        self._whole = whole
        self.read = set[str]()

    def __getattr__(self, name: str) -> Any:
        if name in self._values and math.isnan(self._values[name]):
            return None
        if name == "outputs":
            names = [output for output in self._values if output.startswith("outputs.")]
            self.read.update(names)
            return {output.removeprefix("outputs."): self._values[output] for output in names}
        self.read.add(name)
        return self._values[name] if name in self._values else getattr(self._whole(), name)


def _one_of(word: str, known: list[str]) -> str:
    """The known name that a word stands for, in any case. A law's outputs keep their capitals."""
    for name in (word, word.lower()):
        if name in known:
            return name
    if word.lower().removesuffix(".mean") in PROFILES and f"{word.lower()}.mean" not in known:
        raise InputError("a profile's mean is KEY.mean, and the profile must be varied")
    message, hint = f"{word!r} is not one of {', '.join(known)}.", suggestion(word, known)
    if "?" in hint:  # or else it only lists the names again
        message += f" {hint}"
    raise InputError(message)


def _limits(kind: Number, given: Any) -> list[float | None]:
    pair = [given, given] if isinstance(given, str | Real) else given
    if not hasattr(pair, "__len__") or len(pair) != 2 or all(x is None for x in pair):
        raise InputError(f"expected LOW:HIGH, of which one may be left out, not {given!r}")
    low, high = (None if x is None else kind(x) for x in pair)
    if low is not None and high is not None and low > high:
        raise InputError(f"the lower limit, {low:g}, is above the upper, {high:g}")
    return [low, high]
