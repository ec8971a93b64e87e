"""Values of a sweep that are more than a number or a word: profiles, harmonics and laws."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from ...cases.case import CaseLike
from ...cases.case_file import plain
from ...cases.settings import Settings, kind_of, law_keys
from ...errors import InputError, blame
from ...inputs.values import Kind, law
from ...laws.definition import Law
from ...model.profile import Profile
from ..family import HARMONICS, PROFILES, Family

LAW = "tail.law"
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Choice:
    changes: Settings
    data: Any
    """As JSON holds it, and as `vary` takes it."""


class Choices(Family):
    """A family in whose points a label stands for such a value."""

    def __init__(self, case: CaseLike, keys: Iterable[str]) -> None:
        super().__init__(case, keys)
        self.labelled: dict[str, dict[str, Choice]] = {}
        self.law_parameters: set[str] = set()
        """The keys that any law of a list takes."""

    def listed(self, key: str, values: Sequence[Any]) -> list[Any]:
        """Checks the values of a key that is no number, and gives what stands for each."""
        labels = []
        words = {value for value in values if isinstance(value, str)}
        for number, value in enumerate(values, start=1):
            value = os.fspath(value) if isinstance(value, os.PathLike) else value
            if isinstance(value, str | Real):
                checked = self.kinds[key](value, Path())
                labels.append(value if isinstance(value, str) else float(value))
            else:
                with blame(f"value {number}"):
                    label, choice = _choice(key, self.kinds[key], value)
                known = self.labelled.setdefault(key, {})
                if len(label) > _LONGEST_LABEL and key != LAW:
                    label = f"number {number}"
                elif label in words or known.get(label, choice) != choice:
                    label = f"{label}, number {number}"
                known[label], checked = choice, choice.changes[key]
                labels.append(label)
            if key == LAW:
                self.law_parameters |= law_keys(checked).keys()
        for choice in self.labelled.get(key, {}).values():
            parameters = choice.changes.keys() - {key}
            for name in parameters & self.kinds.keys():
                raise InputError(f"a law in the list sets {name}, which is varied as well")
        return labels

    def changes(self, point: Sequence[Any]) -> Settings:
        """The keys that a point sets. Each law of a list gets only the parameters that it takes."""
        changes: Settings = {}
        for key, value in super().changes(point).items():
            choice = self.labelled.get(key, {}).get(value)
            changes |= choice.changes if choice else {key: value}
        if LAW in changes:
            others = self.law_parameters - law_keys(law(changes[LAW], Path())).keys()
            changes |= dict.fromkeys(others & {*self.base, *changes})
        return changes


def _choice(key: str, kind: Kind, value: Any) -> tuple[str, Choice]:
    """The label of a value, and what it stands for."""
    if key == LAW:
        return _law(value)
    if key not in (*PROFILES, HARMONICS):
        raise InputError(f"a sweep takes numbers and words, not {value!r}")
    checked = kind(value, Path())
    data = plain(checked.rows if isinstance(checked, Profile) else checked)
    label = json.dumps([[float(f"{x:.6g}") for x in row] for row in data])
    label = label.replace(".0,", ",").replace(".0]", "]")
    if callable(value) and not isinstance(value, Profile):
        name = getattr(value, "__name__", "").partition("<")[0]  # so "<lambda>" is no name
        label = name or label
    return label, Choice({key: checked}, data)


def _tail_key(name: Any) -> str:
    return "tail." + str(name).strip().lower().removeprefix("tail.")


def _law(value: Any) -> tuple[str, Choice]:
    given = {"law": value} if isinstance(value, Law) else value
    if isinstance(given, Mapping):
        given = {_tail_key(name): x for name, x in given.items()}
    if not isinstance(given, Mapping) or LAW not in given:
        example = '{law = "cubic", stiffening = 200}'
        raise InputError(
            f"expected a law, or a law with its parameters as {example}, not {value!r}"
        )
    chosen, parameters = law(given[LAW], Path()), {}
    for key in given:
        if key == LAW:
            continue
        if key not in law_keys(chosen):
            takes = ", ".join(law_keys(chosen)) or "no parameters"
            raise InputError(f"{key} is not used by {chosen.name!r}, which takes {takes}")
        with blame(key):
            parameters[key] = kind_of(key, {LAW: chosen})(given[key], Path())
    data = {key.removeprefix("tail."): x for key, x in parameters.items()}
    label = ", ".join([chosen.name, *(f"{name}={x:g}" for name, x in data.items())])
    return label, Choice({LAW: chosen} | parameters, {"law": chosen.name} | data)
