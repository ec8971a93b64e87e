"""A case on disk: `case.toml` to rerun it, and a description to recognise it by."""

from __future__ import annotations

import hashlib
import re
import shlex
from pathlib import Path
from typing import Any

import tomli_w

from ..inputs.films.film import Film
from ..inputs.meshes import MeshFile
from ..inputs.strokes import Recording
from ..laws.definition import Law, is_built_in
from ..model.profile import UNIFORM, Profile
from .case import Case, problem_of, settings_of, values_of
from .earlier import Earlier
from .settings import (
    FORMAT,
    Settings,
    alternatives,
    keys_of,
    kind_of,
    law_keys,
    own_keys,
    replaced,
    swimmer_kind,
)

HEADER = "# Written by fem_swimmer, with every key resolved."
_COPIES = {
    Recording: "case-stroke.csv",
    Film: "case-beat.csv",
    Earlier: "case-start.json",
    MeshFile: "case-mesh.msh",
}
"""The values that are saved as a file beside `case.toml`, each with that file's name."""
_PROBED_PERIODS = (0, 7, 1000)  # later ones too, since a law may change from period to period
_HUGE = 1e300  # a sample beyond this counts as infinite, which standard JSON cannot hold


def case_files(case: Case, command: str, omit: tuple[str, ...] = ()) -> dict[str, str]:
    """The text of `case.toml`, and of the files that it names, which lie beside it.

    The keys to `omit` are written as comments.
    """
    given = settings_of(case)
    commented = _commented_out(given, omit)
    law = case.tail.law
    if not is_built_in(law):
        name = Path(law.source).name
        command += f" --plugin {shlex.quote(f'./{name}' if name.startswith('-') else name)}"
    rerun = re.sub(r"[\x00-\x1f\x7f]", " ", command)  # which a comment of TOML cannot hold
    lines = [HEADER, f"# To rerun it: fem-swimmer {rerun}", f"format = {FORMAT}"]
    files, section = {}, ""
    for key, value in _values(case).items():
        if not key.startswith(f"{section}."):
            section = key.partition(".")[0]
            lines += ["", f"[{section}]"]
        if copy := _COPIES.get(type(value)):
            files[copy] = plain(value)
        line = _assignment(key.partition(".")[2], copy or plain(value))
        if unit := getattr(kind_of(key, given), "unit", ""):
            line += f"  # {unit}"
        lines.append(f"# {line}" if key in commented else line)
    return files | {"case.toml": "\n".join(lines) + "\n"}


def _commented_out(given: Settings, omit: tuple[str, ...]) -> set[str]:
    """The keys that `case.toml` shows but must not set."""
    keys = keys_of(given)
    names = set(omit)
    for usual, others in alternatives(keys).items():
        names |= {usual} if others & given.keys() else others
    # What was found from other keys is found again, and in the same way.
    names |= {name for name, key in keys.items() if key.default is None and name not in given}
    if "stroke.omega" not in given and "stroke.file" in names:
        names.add("stroke.omega")  # each of the study's recordings has its own
    return names


def describe(case: Case) -> dict[str, Any]:
    """Plain data that differs whenever the result would."""
    values = {key: _described(value) for key, value in _values(case).items()}
    if not is_built_in(case.tail.law):
        material = problem_of(case).material
        samples = []
        for period in _PROBED_PERIODS:
            samples += material.probe(period).ravel().tolist()
        values["the code of tail.law"] = [x if abs(x) < _HUGE else None for x in samples]
    return values


def digest(value: Any) -> str:
    return hashlib.sha256(str(value).encode()).hexdigest()


def sources(case: Case) -> list[Path]:
    """The tables, films and meshes that the case was read from."""
    paths: list[Path | None] = []
    for value in values_of(case).values():
        paths += value.paths if isinstance(value, Film) else [getattr(value, "path", None)]
    return [path for path in paths if path]


def plain(value: Any) -> Any:
    """A key's value as TOML or JSON can hold it. A file becomes its text."""
    if isinstance(value, Profile):
        return 1.0 if value == UNIFORM else plain(value.rows)
    if isinstance(value, Law):
        return value.name
    if isinstance(value, MeshFile):
        return value.as_gmsh()
    if isinstance(value, Recording | Film):
        return value.as_csv()
    if isinstance(value, Earlier):
        return value.as_json()
    return list(map(plain, value)) if isinstance(value, tuple) else value


def _described(value: Any) -> Any:
    """The value as plain data, with a digest in place of a file's text."""
    if isinstance(value, Film):  # whose text may take seconds to write
        return value.digest
    return digest(plain(value)) if type(value) in _COPIES else plain(value)


def _assignment(name: str, value: Any) -> str:
    """One line of TOML. Lists hold only numbers, which tomli-w would give a line each."""
    text = re.sub(r",\n *(?=])|(?<=\[)\n *", "", tomli_w.dumps({name: value}))
    return re.sub(r"\n *", " ", text).rstrip()


def _values(case: Case) -> dict[str, Any]:
    """The keys that have a value and that no other replaces, in the order of `case.toml`."""
    given = settings_of(case)
    keys = [name for name in own_keys(swimmer_kind(given)) if name in keys_of(given)]
    keys = [name for name in keys if name not in replaced(given)]
    if parameters := law_keys(case.tail.law):
        after_law = keys.index("tail.law") + 1
        keys[after_law:after_law] = parameters
    values = {key: case[key] for key in keys if case[key] is not None}
    if isinstance(case.solver.start, Profile):  # unlike a profile, it cannot be a bare number
        values["solver.start"] = case.solver.start.rows
    return values
