"""A whole case, with every key resolved."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs import keys, strokes
from ..inputs.earlier import Earlier
from ..inputs.profiles import ArrayFunction
from ..laws.definition import Law
from ..model.problem import Problem
from ..model.profile import Profile, can_be_pickled
from ..swimmers.bending import keys as rods
from .convert import to_problem
from .settings import EMPTY_FILE, Settings, blame, keys_of, kind_of, law_keys, merge, read_settings


class Case:
    """A swimmer and how to solve for it. The defaults are the paper's Table 1.

    Keys are those of the case file, dotted or nested. A number is SI, and a string has a unit:

        case = Case({"tail.k_omega": 0.28, "swimmer.head_radius": "8 µm"})
        case.tail.stiffness == case["tail.stiffness"]
    """

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._settings = merge({}, values or {})
        self._keys = keys_of(self._settings)
        given: dict[str, Settings] = {name: {} for name in keys.SECTIONS}
        for key, value in (self._defaults() | self._settings).items():
            if key in self._keys:
                section, _, name = key.partition(".")
                given[section][name] = value
        self.swimmer = keys.Swimmer(**given["swimmer"])
        self.activation = keys.Activation(**given["activation"])
        self.stroke, warnings = self._resolve_stroke(keys.Stroke(**given["stroke"]))
        self.space = keys.Space(**given["space"])
        self.tail = self._resolve_tail(keys.Tail(**given["tail"]))
        self.solver = self._resolve_solver(keys.Solver(**given["solver"]))
        sections = self.swimmer, self.tail, self.activation, self.stroke, self.space, self.solver
        self._problem, found = to_problem(*sections)
        self._warnings = warnings | found | self._about_the_keys() | self._about_the_start()

    @classmethod
    def load(cls, path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Case:
        """Read a TOML case file, and apply `changes` on top of it."""
        return cls(merge(read_settings(Path(path)), changes or {}))

    def replace(self, changes: Mapping[str, Any]) -> Case:
        """A copy with some keys changed. None restores a key's default."""
        return Case(merge(self._settings, changes))

    def __getitem__(self, key: str) -> Any:
        kind_of(key, self._settings)
        if key in self._keys:
            section, _, name = key.partition(".")
            return getattr(getattr(self, section), name)
        return self.tail.parameters.get(law_keys(self.tail.law).get(key, ""))

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(self, name):
            raise AttributeError("a Case does not change: use case.replace({...})")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"Case({self._settings!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the keys travel, since a traced law cannot. A lambda goes as its samples."""
        start = self._settings.get("solver.start")
        sampled = {} if can_be_pickled(start) else {"solver.start": self.solver.start}
        return Case, (self._settings | sampled,)

    def __deepcopy__(self, memo: dict[int, Any]) -> Case:
        return self

    def _defaults(self) -> Settings:
        """Those that depend on the tail's kind, whose keys must not be mixed."""
        given = self._settings
        kind = "bending" if given.get("tail.kind") == "bending" else "stretching"
        for name in sorted(given.keys() & self._keys.keys()):
            if self._keys[name].tail not in (None, kind):
                raise InputError(
                    f'{name} is a key of tail.kind = "{self._keys[name].tail}", not "{kind}"'
                )
            if name in (
                "space.mass",
                "space.degree",
                "stroke.file",
            ):  # read before the kind was set
                with blame(name):
                    self._keys[name].kind(given[name], Path())
        if kind == "stretching":
            return {}
        defaults = {
            name: key.default for name, key in self._keys.items() if "default" in key.bending
        }
        return defaults | ({"space.degree": 1} if given.get("space.mass") == "link" else {})

    def _about_the_keys(self) -> dict[str, str]:
        """Warnings of what was given in vain, and of how files were read."""
        given, warnings = self._settings, {}
        if EMPTY_FILE in given:
            warnings[EMPTY_FILE] = f"{given[EMPTY_FILE]} sets no keys, so the defaults apply."
        for file, replaced in keys.REPLACES.items():
            if file in given and (unused := [name for name in replaced if name in given]):
                warnings[file] = f"{file} takes the place of {' and '.join(unused)}."
        for name, key in self._keys.items():
            if remarks := getattr(given.get(name), "remarks", None):
                warnings[f"reading {name}"] = " ".join(f"{name}: {text}" for text in remarks)
            # A default is no request, and a stored case lists them all.
            asked = given.get(name, key.default) != key.default
            if asked and key.only and not key.only.holds(self):
                warnings[name] = f"{name} has no effect without {key.only.words}."
        if self.solver.tolerance and self.solver.method != "exact" and not self._problem.discrete:
            mesh = [
                n for n in given if n.startswith("space.") and given[n] != self._keys[n].default
            ]
            if mesh:
                warnings["solver.tolerance"] = (
                    f"solver.tolerance takes the place of {' and '.join(mesh)}."
                )
        return warnings

    def _about_the_start(self) -> dict[str, str]:
        """Warnings of what does not carry over from an earlier result."""
        if not isinstance(self.solver.start, Earlier):
            return {}
        with blame("solver.start"):
            unused = self.solver.start.check(self.tail.kind, self.tail.law)
        lost = [f"tail.law does not have {name}, which is left out." for name in unused]
        if not self._problem.material.periodic:
            lost.append("tail.law changes from period to period, and its time starts again from 0.")
        return {"earlier result": f"solver.start: {' '.join(lost)}"} if lost else {}

    def _resolve_stroke(self, stroke: keys.Stroke) -> tuple[keys.Stroke, dict[str, str]]:
        """Without a stroke.omega, the first recording that does not fit the default gives it."""
        if "stroke.omega" not in self._settings:
            for key, recording in recordings_of(self).items():
                with blame(key):
                    omega, warning = strokes.frequency_from(recording, stroke.omega)
                if warning:
                    return replace(stroke, omega=omega), {"stroke.omega": f"{key}: {warning}"}
        return stroke, {}

    def _resolve_tail(self, tail: keys.Tail) -> keys.Tail:
        tail = replace(tail, parameters=_law_parameters(tail.law, self._settings))
        if tail.kind == "bending":
            return rods.resolved(self.swimmer, tail, self.stroke.omega)
        drag = 6 * math.pi * self.swimmer.viscosity * tail.radius * self.stroke.omega
        if "tail.k_omega" in self._settings:
            stiffness, k_omega = tail.k_omega * drag, tail.k_omega
        else:
            stiffness, k_omega = tail.stiffness, tail.stiffness / drag if drag else math.inf
        return replace(tail, stiffness=stiffness, k_omega=k_omega)

    def _resolve_solver(self, solver: keys.Solver) -> keys.Solver:
        if isinstance(solver.start, str | Profile | Mapping):
            return solver
        length, elongation = self.tail.length, ArrayFunction(solver.start, positive=False)
        scale = length if self.tail.kind == "bending" else 1 / length  # it gives the curvature
        with blame("solver.start"):
            strain = Profile.from_function(lambda place: elongation(place * length) * scale)
        return replace(solver, start=strain)


CaseLike = Case | Mapping[str, Any] | None


def as_case(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else Case(case)


def settings_of(case: CaseLike) -> Settings:
    """The keys that were given, as against left at their defaults."""
    return dict(case._settings) if isinstance(case, Case) else merge({}, case or {})


def recordings_of(case: Case) -> dict[str, strokes.Recording]:
    """The measured strokes, by their keys."""
    given = case._settings
    return {key: given[key] for key in keys.KEYS if isinstance(given.get(key), strokes.Recording)}


def problem_of(case: Case) -> Problem:
    return case._problem


def require_unchanged(case: Case) -> None:
    """A case records a function by samples, which must still be true of it when it is solved."""
    problem = problem_of(case)
    for key, profile in {
        "tail.stiffness_profile": problem.stiffness,
        "tail.drag_profile": problem.drag,
        "activation.profile": case.activation.profile,
        "solver.start": problem.start,
    }.items():
        if isinstance(profile, Profile) and profile.function and profile.outdated:
            raise InputError(
                f"{key}: its function gives other values than when the case was made. If it uses "
                "a variable that changes, bind that, as in lambda s, k=k: 1 + k * s."
            )


def warnings_of(case: Case) -> dict[str, str]:
    """Warnings, by kind, that reading the case gave rise to."""
    return dict(case._warnings)


def _law_parameters(law: Law, settings: Settings) -> dict[str, float]:
    names, parameters = law_keys(law), dict(law.defaults)
    for key in names.keys() & keys_of(settings).keys():
        raise InputError(f"tail.law: {law.name!r} has a parameter named like the key {key}")
    for key in sorted(settings.keys() - keys_of(settings).keys() - {EMPTY_FILE}):
        if key not in names:
            takes = ", ".join(names) or "no parameters"
            raise InputError(f"{key} is not used by tail.law = {law.name!r}, which takes {takes}")
        with blame(key):
            parameters[names[key]] = kind_of(key, settings)(settings[key], Path())
    if missing := [key for key, name in names.items() if name not in parameters]:
        raise InputError(f"tail.law = {law.name!r} needs {' and '.join(missing)}")
    return parameters
