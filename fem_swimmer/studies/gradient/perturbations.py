"""A small change to one number of a case, and the slopes that it shows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...cases.case import Case, problem_of, settings_of, swimmer_of
from ...cases.settings import alternatives, keys_of, kind_of
from ...errors import InputError
from ...inputs import units
from ...inputs.values import Number
from ...model.problem import Problem
from ...swimmers.interface import AnySwimmer
from ..family import HARMONICS, PROFILES, require_effect

if TYPE_CHECKING:
    from ...solve.sensitivity import Sensitivity

_AGREE, _NOISE = 1e-2, 1e-4  # of a slope, and of the result over the scale, for two steps to agree
_LEAST_SCALE = 1e-3  # of the typical size, for a value that may be zero


@dataclass(frozen=True)
class Perturbation:
    name: str
    case: Case
    value: float
    scale: float
    """A change of the number that would be a large one."""
    changes: Callable[[float], dict[str, Any]]
    """The keys that give the number another value."""

    def slopes(self, sensitivity: Sensitivity, warnings: list[str]) -> dict[str, float]:
        """Each result's derivative, from two steps whose difference both corrects and checks it."""
        step = sensitivity.step * self.scale
        low, high = self._sides(step)
        near, far = (
            sensitivity.slope(self._problem(low * x), self._problem(high * x), (high - low) * x)
            for x in (step / 2, step)
        )
        weight = 1 / 3 if low and high else 1.0  # the error is of second order, or of first
        target = sensitivity.outcome.swimmer.target
        doubtful = []
        for name in (target, "power"):
            noise = _NOISE * abs(sensitivity.values[name]) / self.scale
            if abs(near[name] - far[name]) > _AGREE * abs(near[name]) + noise:
                doubtful.append(name)
        if doubtful and not sensitivity.outcome.means.is_zero(target):
            name = doubtful[0]
            warnings.append(
                f"the derivative of the {name} by {self.name} is uncertain: two steps give "
                f"{near[name]:.3g} and {far[name]:.3g}. The result may not be smooth here."
            )
        return {name: x + weight * (x - far[name]) + 0.0 for name, x in near.items()}

    def _sides(self, step: float) -> tuple[int, int]:
        """The signs of the steps down and up, with 0 for one that would leave the key's range."""
        sides, errors = [], []
        for side in (-1, 1):
            try:
                self._problem(side * step)
            except InputError as error:
                errors.append(error)
                side = 0
            sides.append(side)
        if len(errors) == 2:
            raise errors[1]
        return sides[0], sides[1]

    def _problem(self, change: float) -> Problem[Any]:
        case = self.case.replace(self.changes(self.value + change)) if change else self.case
        return problem_of(case)


def perturbations(case: Case, key: str) -> list[Perturbation]:
    """One for a number, two for each harmonic, and none for a profile, which needs none."""
    if key in PROFILES:
        require_effect(key, case)
        if case[key].function:
            raise InputError("a function has no rows to differentiate by. Give rows [s, value].")
        return []
    if key == HARMONICS:
        return _of_the_harmonics(case)
    given = settings_of(case)
    kind = kind_of(key, given)
    if key.startswith(("space.", "solver.")):
        raise InputError("it says how to solve, and is no property of the swimmer. Sweep it.")
    if not isinstance(kind, Number):
        raise InputError("only a real number, a profile or the harmonics have a derivative")
    partners = {}  # keys that must be given together with this one
    for usual, others in alternatives(keys_of(given)).items():
        instead = sorted(others & given.keys())
        numbers = sum(np.size(given[other]) for other in instead)
        if key == usual and numbers > 1:  # so they do not follow from it
            raise InputError(f"it has no effect, since {' and '.join(instead)} take its place")
        if key in others:
            partners = {other: case[other] for other in others}
    value = case[key]
    if value is None and key in swimmer_of(case).KEYS:
        raise InputError("it is not set in this case, so there is no value to differentiate at")
    case.replace(partners | {key: 1.0 if value is None else value})  # it may not be this case's key
    typical = 0.0 if kind.above == 0 else _typical(kind.unit, swimmer_of(case))
    scale = max(abs(value), _LEAST_SCALE * typical) if value else typical
    return [Perturbation(key, case, value, scale, lambda x: partners | {key: x})]


def _of_the_harmonics(case: Case) -> list[Perturbation]:
    rows = case.stroke.harmonics
    if not rows:
        raise InputError("the case has no rows. Add those that you ask about, such as [[2, 0, 0]].")

    def changes(row: int, column: int, x: float) -> dict[str, Any]:
        changed = [list(one) for one in rows]
        changed[row][column] = x
        return {HARMONICS: changed}

    parts = []
    for i, (m, amplitude, phase) in enumerate(rows):
        of_row = f"of row {i + 1}"
        parts += [
            Perturbation(f"the amplitude {of_row}", case, amplitude, 1 / m, partial(changes, i, 1)),
            Perturbation(f"the phase {of_row}", case, phase, 1.0, partial(changes, i, 2)),
        ]
    return parts


def _typical(unit: str, swimmer: AnySwimmer) -> float:
    """The size of a quantity with this unit that is made of the tail's length, force and time."""
    scales = swimmer.problem.scales
    force = scales.force * swimmer.towing_drag * min(swimmer.problem.k_omega, 1)
    mass = force / (scales.length * scales.omega**2)
    sizes = {"[length]": scales.length, "[time]": 1 / scales.omega, "[mass]": mass}
    typical = 1.0
    for dimension, power in units.dimensions(unit).items():
        typical *= sizes.get(dimension, 1.0) ** power
    return typical
