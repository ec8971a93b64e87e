"""What a run starts from. That may be the end of an earlier one, out of a `Result` or a folder."""

from __future__ import annotations

import csv
import json
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.labels import Column
from ..inputs.profiles import from_table
from ..inputs.sources import path_of, table_of
from ..inputs.text import read_text
from ..inputs.values import PLACE
from ..laws.definition import Law
from ..model.profile import Profile
from ..swimmers.registry import DEFAULT, KINDS


class Earlier(Mapping[str, Profile]):
    """`Result.state`, with the kind of tail that it belongs to."""

    def __init__(self, kind: str, rows: Mapping[str, Iterable[Any]]) -> None:
        if kind not in KINDS or "strain" not in rows:
            raise ValueError("the tail's kind or its strain is missing")
        self.kind = kind
        self._profiles = {name: _profile(rows[name]) for name in sorted(rows)}

    def __getitem__(self, name: str) -> Profile:
        return self._profiles[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._profiles)

    def __len__(self) -> int:
        return len(self._profiles)

    def __repr__(self) -> str:
        return f"<the end of an earlier run of a {self.kind} tail>"

    def as_json(self) -> str:
        return json.dumps({"kind": self.kind, "state": {name: self[name].rows for name in self}})

    def check(self, kind: str, law: Law) -> list[str]:
        """Refuses a tail that cannot go on from here. Returns the variables that it leaves out."""
        if kind != self.kind:
            raise InputError(f'the earlier run had a {self.kind} tail, but tail.kind is "{kind}"')
        needed = [f"internal:{name}" for name in law.internal]
        needed += [f"field:{name}" for name in law.fields]
        if missing := [_in_words(name) for name in needed if name not in self]:
            raise InputError(
                f"tail.law = {law.name!r} has {' and '.join(missing)}, which the earlier result "
                "lacks: it had another law, or was saved by a release that kept only the "
                "elongation. To start the law's variables from zero, give rows [s, strain]."
            )
        return [_in_words(name) for name in self if name not in ("strain", *needed)]


def start(value: Any, folder: Path) -> Any:
    """Reads a word, a result or its folder, a function of y in SI, or rows of [s, strain]."""
    if isinstance(value, str) and value.strip().lower() in ("rest", "periodic"):
        return value.strip().lower()
    if isinstance(value, Earlier) or callable(value):
        return value
    if isinstance(value, str | os.PathLike):
        path = path_of(value, folder)
        if (value and os.path.isdir(path)) or path.suffix == ".json":
            return _of_path(path)
        if not os.path.isfile(path):
            raise InputError(f"{str(value)!r} is not one of rest, periodic, nor a folder or a file")
    if hasattr(value, "warnings"):  # what any command gives back
        return _of_result(value)
    if isinstance(value, Mapping) and "strain" in value:
        raise InputError("give the result itself, and not its state")
    return from_table(table_of(value, folder, (PLACE, Column(("strain",), ""))), None)


def _of_result(result: Any) -> Earlier:
    if not hasattr(result, "wave"):
        raise InputError(f"this {type(result).__name__} holds no state: give the result of a run")
    wave = result.wave
    if not result.state:
        return _of_elongation(wave.y, wave.elongation[-1])
    kind = next(name for name, swimmer in KINDS.items() if type(wave) is swimmer.WAVE)
    return Earlier(kind, {name: profile.rows for name, profile in result.state.items()})


def _of_path(path: Path) -> Earlier:
    """From a result's folder, or from the copy of a start that lies beside a `case.toml`."""
    try:
        if path.is_dir() or path.name in ("summary.json", "state.json"):
            return _of_folder(path if path.is_dir() else path.parent)
        copy = json.loads(read_text(path))
        return Earlier(copy["kind"], copy["state"])
    except InputError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({type(error).__name__}: {error})") from None


def _of_folder(folder: Path) -> Earlier:
    if not (folder / "summary.json").is_file():
        raise InputError(f"{folder} holds no finished result: it has no summary.json")
    summary = json.loads(read_text(folder / "summary.json"))
    if summary["command"] != "run":
        raise InputError(f"{folder} holds a `{summary['command']}`, and only a `run` saves a state")
    if "state.json" in summary["files"]:
        kind = tomllib.loads(read_text(folder / "case.toml"))["tail"].get("kind")
        kind = kind if kind in KINDS else DEFAULT.KIND  # a law may have a parameter of that name
        return Earlier(kind, json.loads(read_text(folder / "state.json")))
    rows = list(csv.DictReader(read_text(folder / "profile.csv").splitlines()))
    y = [float(row["y (m)"]) for row in rows]
    return _of_elongation(y, [float(row["elongation (m)"]) for row in rows])


def _of_elongation(y: Any, elongation: Any) -> Earlier:
    """The state of a result that holds only the elongation."""
    return Earlier(DEFAULT.KIND, {"strain": np.column_stack([y, elongation]) / y[-1]})


def _profile(rows: Iterable[Any]) -> Profile:
    table = np.array(rows, float)
    places, _ = table.T
    finite = np.isfinite(table).all()
    if not finite or np.any(np.diff(places) < 0) or places[0] != 0 or places[-1] != 1:
        raise ValueError("expected finite rows [s, value], with s from 0 to 1")
    return Profile(tuple(map(tuple, table.tolist())))


def _in_words(key: str) -> str:
    kind, _, name = key.partition(":")
    return f"the {'field' if kind == 'field' else 'internal variable'} {name!r}"
