"""A result back from its folder."""

from __future__ import annotations

import json
import os
import tomllib
from collections.abc import Callable
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from ..cases.case import Case, swimmer_of
from ..cases.settings import keys_of, merge, reserved, swimmer_kind
from ..errors import InputError, SwimmerError
from ..model.profile import Profile
from ..results import run_files
from ..results.job import FORMAT
from ..results.result import Result
from ..results.staging import JOB, STATE, SUMMARY
from ..results.summary import Figures, Row, as_fields
from ..results.tables import read_columns, read_rows
from .converge.result import Convergence
from .fit.study import Fit, read_fit
from .flow import result as flow
from .gradient.study import Gradient
from .optimize.study import Optimum
from .paper.study import Paper
from .sweep.study import Sweep


def load(folder: str | os.PathLike[str]) -> Any:
    """The result that a command saved in the folder, as its function gave it. It solves nothing."""
    path = Path(folder)
    path = path.parent if path.name == SUMMARY else path
    if not (path / SUMMARY).is_file():
        unfinished = (path / JOB).exists()
        cause = "its job has not finished. Use --resume" if unfinished else f"it has no {SUMMARY}"
        raise InputError(f"{path} holds no result: {cause}.")
    try:
        summary = json.loads((path / SUMMARY).read_text(encoding="utf-8"))
        if summary["format"] > FORMAT or summary["command"] not in _COMMANDS:
            raise InputError(f"a later release wrote {path}. Upgrade fem_swimmer.")
        kind, read = _COMMANDS[summary["command"]]
        values = as_fields(summary) if issubclass(kind, Figures) else summary
        return _filled(kind, values | read(path, summary) | {"folder": path})
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({type(error).__name__}: {error})") from None


def _filled(kind: Any, values: Row) -> Any:
    """The dataclass with these values. A field that was not saved has its default, or None."""
    required = [f.name for f in fields(kind) if f.default is f.default_factory is MISSING]
    known = {f.name: values[f.name] for f in fields(kind) if f.name in values}
    return kind(**dict.fromkeys(required) | known)


def _run(folder: Path, _summary: Row) -> Row:
    case: Any = _case(folder)
    trajectory, wave = run_files.read(folder, swimmer_of(case))
    state = json.loads((folder / STATE).read_bytes()) if (folder / STATE).exists() else {}
    profiles = {name: Profile(tuple(map(tuple, rows))) for name, rows in state.items()}
    values = {"case": case, "trajectory": trajectory, "wave": wave, "state": profiles}
    return values | {"history": run_files.read_history(folder, swimmer_of(case))}


class CaseWithoutItsLaw:
    """Stands in for a case whose law is not defined here, so that its numbers can still be read."""

    def __init__(self, with_hookes_law: Case, cause: str) -> None:
        self.with_hookes_law, self._cause = with_hookes_law, cause

    def __getattr__(self, name: str) -> Any:
        if name in ("tail", "replace"):
            raise InputError(repr(self))
        if name.startswith("__") or name == "with_hookes_law":  # as while it is unpickled
            raise AttributeError(name)
        return getattr(self.with_hookes_law, name)

    def __getitem__(self, key: str) -> Any:
        if key.startswith("tail.") and key not in _no_laws(swimmer_of(self.with_hookes_law)):
            raise InputError(repr(self))
        return self.with_hookes_law[key]

    def __repr__(self) -> str:
        return f"a case whose law must be defined before its folder is loaded ({self._cause})"


def _no_laws(swimmer: Any) -> set[str]:
    """The keys that cannot be those of a law."""
    return {*reserved(swimmer), "tail.kind"} - {"tail.law"}


def _case(folder: Path) -> Case | CaseWithoutItsLaw:
    try:
        return Case.load(folder / "case.toml")
    except SwimmerError as error:
        content = tomllib.loads((folder / "case.toml").read_text(encoding="utf-8"))
        content.pop("format", None)
        tail = {f"tail.{name}": value for name, value in content.pop("tail").items()}
        kind = swimmer_kind(tail)
        content |= {key: value for key, value in tail.items() if key in _no_laws(kind)}
        content["tail.kind"] = kind.KIND
        return CaseWithoutItsLaw(Case(merge({}, content, folder)), str(error))


def _units(summary: Row, row: Row) -> dict[str, str]:
    """The unit of each varied key: as saved, or else as the keys in the row are declared."""
    declared = {name: getattr(key.kind, "unit", "") for name, key in keys_of({}).items()}
    return summary.get("units") or {name: declared.get(name, "") for name in row if "." in name}


def _optimum(folder: Path, summary: Row) -> Row:
    def value(name: str, text: str) -> Any:
        if name == "warnings":
            return text or ""
        if name == "error":
            return text or None
        return float(text) if text else None

    rows = read_rows(folder / "optimize.csv")
    trials = [{name: value(name, text) for name, text in row.items()} for row in rows]
    return {"trials": trials, "units": _units(summary, summary["best"])}


# For each command, its result and what reads the fields that are not in the summary.
_COMMANDS: dict[str, tuple[type, Callable[[Path, Row], Row]]] = {
    "run": (Result, _run),
    "converge": (Convergence, lambda folder, summary: {}),
    "sweep": (Sweep, lambda folder, summary: {"units": _units(summary, summary["points"][0])}),
    "flow": (flow.FlowField, flow.read),
    "gradient": (Gradient, lambda folder, summary: {}),
    "optimize": (Optimum, _optimum),
    "fit": (Fit, read_fit),
    "paper": (Paper, lambda folder, _: {"curves": read_columns(folder / "fig9-k-omega.csv")}),
}
