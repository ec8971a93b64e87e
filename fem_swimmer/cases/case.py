"""A whole case, with every key resolved."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ..errors import InputError, blame
from ..inputs import strokes
from ..inputs.keys import Values
from ..inputs.profiles import ArrayFunction
from ..laws.definition import Law
from ..model.problem import Problem
from ..model.profile import Profile, can_be_pickled
from ..runtime.parallel import SERIAL, Comm
from ..swimmers.interface import AnySwimmer
from ..swimmers.registry import KINDS
from . import remarks
from .settings import (
    EMPTY_FILE,
    Settings,
    keys_of,
    kind_of,
    law_keys,
    merge,
    own_keys,
    read_settings,
    swimmer_kind,
)

_FROZEN = "a Case does not change: use case.replace({...})"


class Section(SimpleNamespace):
    """The keys of one section, as attributes."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(_FROZEN)


class Case:
    """A swimmer and how to solve for it. The defaults are the paper's Table 1.

    Keys are those of the case file, dotted or nested. A number is SI, and a string has a unit:

        case = Case({"tail.k_omega": 0.28, "swimmer.head_radius": "8 µm"})
        case.tail.stiffness == case["tail.stiffness"]
    """

    _settings: Settings
    _kind: type[AnySwimmer]
    _values: Values
    _problem: Problem[Any]

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        settings = merge({}, values or {})
        kind, resolved = swimmer_kind(settings), _values_of(settings)
        swimmer = kind(kind.resolve(resolved))
        _check_solver(swimmer)
        resolved.warnings |= remarks.about(resolved, swimmer)
        vars(self).update(
            _settings=settings, _kind=kind, _values=resolved, _problem=swimmer.problem
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Case:
        """Read a TOML case file, and apply `changes` on top of it."""
        return cls(merge(read_settings(Path(path)), changes or {}))

    def replace(self, changes: Mapping[str, Any]) -> Case:
        """A copy with some keys changed. None restores a key's default."""
        return Case(merge(self._settings, changes))

    def __getitem__(self, key: str) -> Any:
        kind_of(key, self._settings)
        parameter = law_keys(self._values["tail.law"]).get(key)
        return self._values.parameters[parameter] if parameter else self._values.get(key)

    def __getattr__(self, name: str) -> Any:
        values = vars(self).get("_values", {})
        prefix = f"{name}."
        keys = {key.removeprefix(prefix): x for key, x in values.items() if key.startswith(prefix)}
        if not keys:
            raise AttributeError(f"a Case has no section {name!r}")
        if name == "tail":
            keys["parameters"] = values.parameters
        return vars(self).setdefault(name, Section(**keys))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(_FROZEN)

    def __repr__(self) -> str:
        return f"Case({self._settings!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the keys travel, since a traced law cannot. A lambda goes as its samples."""
        start = self._settings.get("solver.start")
        sampled = {} if can_be_pickled(start) else {"solver.start": self.solver.start}
        return Case, (self._settings | sampled,)

    def __deepcopy__(self, memo: dict[int, Any]) -> Case:
        return self


CaseLike = Case | Mapping[str, Any] | None


def as_case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else Case(case)


def settings_of(case: CaseLike) -> Settings:
    """The keys that were given, as against left at their defaults."""
    return dict(case._settings) if isinstance(case, Case) else merge({}, case or {})


def values_of(case: Case) -> Values:
    return case._values


def problem_of(case: Case) -> Problem[Any]:
    return case._problem


def swimmer_of(case: Case, comm: Comm = SERIAL) -> AnySwimmer:
    """The case's swimmer on the ranks of `comm`, whether or not they can share it."""
    return case._kind(case._problem, comm)


def require_unchanged(case: Case) -> None:
    """Raise if a function no longer gives the samples by which the case records it."""
    problem = problem_of(case)
    profiles = {
        "tail.stiffness_profile": problem.stiffness,
        "tail.drag_profile": problem.drag,
        "activation.profile": case.activation.profile,
        "solver.start": problem.start,
    }
    for key, profile in profiles.items():
        if isinstance(profile, Profile) and profile.function and profile.outdated:
            raise InputError(
                f"{key}: its function gives other values than when the case was made. If it uses "
                "a variable that changes, bind that, as in lambda s, k=k: 1 + k * s."
            )


def warnings_of(case: Case) -> dict[str, str]:
    """Warnings, by kind, that reading the case gave rise to."""
    return dict(case._values.warnings)


def _values_of(settings: Settings) -> Values:
    """Every key, with its default if it is not given. Those of other swimmers must not be."""
    kind, keys = swimmer_kind(settings), keys_of(settings)
    defaults = {name: key.default for name, key in keys_of({}).items()}
    given = {name: x for name, x in settings.items() if name in keys or name == EMPTY_FILE}
    case = Values(defaults, given)
    case.update({name: key.default for name, key in own_keys(kind).items()})
    for name in sorted(settings.keys() & keys.keys()):
        if name not in own_keys(kind):
            owners = " or ".join(f'"{x.KIND}"' for x in KINDS.values() if name in x.KEYS)
            raise InputError(f'{name} is a key of tail.kind = {owners}, not "{kind.KIND}"')
        with blame(name):  # once more, since it may have been read before the kind was set
            case[name] = keys[name].kind(settings[name], Path())
    case["tail.kind"] = kind.KIND
    case.parameters = _law_parameters(case["tail.law"], settings)
    if case["stroke.file"] and "stroke.omega" not in settings:
        with blame("stroke.file"):
            omega, warning = strokes.frequency_from(case["stroke.file"], case["stroke.omega"])
        case["stroke.omega"] = omega
        if warning:
            case.warnings["stroke.omega"] = f"stroke.file: {warning}"
    if not isinstance(case["solver.start"], str | Profile | Mapping):
        length = case["tail.length"]
        function = ArrayFunction(case["solver.start"], positive=False)
        with blame("solver.start"):
            case["solver.start"] = Profile.from_function(
                lambda place: function(place * length) / length**kind.STRAIN_POWER
            )
    return case


def _check_solver(swimmer: AnySwimmer) -> None:
    problem, tail = swimmer.problem, f"a {swimmer.KIND} tail"
    if problem.scheme not in swimmer.ELEMENTS.schemes:
        raise InputError(
            f'solver.scheme = "{problem.scheme}" would lose its order on {tail}. Use "bdf".'
        )
    if problem.method == "exact" and not swimmer.closed_form():
        raise InputError(f'solver.method = "exact" has no closed form for {tail}: use "periodic"')


def _law_parameters(law: Law, settings: Settings) -> dict[str, float]:
    """The value of each of the law's parameters, in SI: as given, or else its default."""
    names = law_keys(law)
    if shared := names.keys() & keys_of(settings).keys():
        key = shared.pop()
        raise InputError(f"tail.law: {law.name!r} has a parameter named like the key {key}")
    parameters = dict(law.defaults)
    for key in sorted(settings.keys() - keys_of(settings).keys() - {EMPTY_FILE}):
        if key not in names:
            takes = ", ".join(names) or "no parameters"
            raise InputError(f"{key} is not used by tail.law = {law.name!r}, which takes {takes}")
        with blame(key):
            parameters[names[key]] = kind_of(key, settings)(settings[key], Path())
    if missing := [key for key, name in names.items() if name not in parameters]:
        raise InputError(f"tail.law = {law.name!r} needs {' and '.join(missing)}")
    return parameters
