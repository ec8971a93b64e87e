"""The end of an earlier run, for another to start from: out of a `Result`, or out of its folder."""

from __future__ import annotations

import csv
import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..laws.definition import Law
from ..model.profile import Profile
from .text import read_text


class Earlier(Mapping[str, Profile]):
    """`Result.state`, with the kind of tail that it belongs to."""

    def __init__(self, kind: str, rows: Mapping[str, Iterable[Any]]) -> None:
        if kind not in ("stretching", "bending") or "strain" not in rows:
            raise ValueError("the tail's kind or its strain is missing")
        self.kind, self._profiles = kind, {name: _profile(rows[name]) for name in sorted(rows)}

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


def of_result(result: Any) -> Earlier:
    if not hasattr(result, "wave"):
        raise InputError(f"this {type(result).__name__} holds no state: give the result of a run")
    wave = result.wave
    if not result.state:
        return _of_elongation(wave.y, wave.elongation[-1])
    kind = "bending" if hasattr(wave, "curvature") else "stretching"
    return Earlier(kind, {name: profile.rows for name, profile in result.state.items()})


def read_earlier(path: Path) -> Earlier:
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
        kind = tomllib.loads(read_text(folder / "case.toml"))["tail"].get("kind", "stretching")
        return Earlier(kind, json.loads(read_text(folder / "state.json")))
    rows = list(csv.DictReader(read_text(folder / "profile.csv").splitlines()))
    return _of_elongation(*([float(row[x]) for row in rows] for x in ("y (m)", "elongation (m)")))


def _of_elongation(y: Any, elongation: Any) -> Earlier:
    """All that the first release saved."""
    return Earlier("stretching", {"strain": np.column_stack([y, elongation]) / y[-1]})


def _profile(rows: Iterable[Any]) -> Profile:
    table = np.array(rows, float)
    places, _ = table.T
    if not np.isfinite(table).all() or np.any(np.diff(places) < 0) or [*places[[0, -1]]] != [0, 1]:
        raise ValueError("expected finite rows [s, value], with s from 0 to 1")
    return Profile(tuple(map(tuple, table.tolist())))


def _in_words(key: str) -> str:
    kind, _, name = key.partition(":")
    return f"the {'field' if kind == 'field' else 'internal variable'} {name!r}"
