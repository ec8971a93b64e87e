"""A result back from its folder."""

from __future__ import annotations

import json
import os
import tomllib
from collections.abc import Callable
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..cases.case import Case, problem_of
from ..cases.settings import merge
from ..errors import InputError, SwimmerError
from ..inputs.keys import KEYS, YIELDING
from ..model.profile import Profile
from ..results.job import FORMAT
from ..results.paraview import read_series, unlabelled
from ..results.result import Beat, Result, Row, Trajectory, Wave
from ..results.staging import JOB, STATE, SUMMARY
from ..results.tables import read_columns, read_rows
from .converge.result import Convergence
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
        return _filled(kind, summary | read(path, summary) | {"folder": path})
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({type(error).__name__}: {error})") from None


def _filled(kind: Any, values: Row) -> Any:
    """A field that an earlier release did not save has its default, or else None."""
    bare = [f.name for f in fields(kind) if f.default is f.default_factory is MISSING]
    known = {f.name: values[f.name] for f in fields(kind) if f.name in values}
    return kind(**dict.fromkeys(bare) | known)


def _run(folder: Path, _summary: Row) -> Row:
    case, trajectory = _case(folder), read_columns(folder / "trajectory.csv")
    if (folder / "tail.xdmf").exists() and (folder / "tail.h5").exists():
        wave = read_series(folder / "tail.xdmf")
    else:
        wave = _last_instant(folder, trajectory, case.swimmer.head_radius)
    if "head" not in wave:  # the first release did not save it
        problem = problem_of(case if isinstance(case, Case) else case.with_hookes_law)
        arm = problem.scales.length * problem.stroke.length(problem.scales.omega * wave["time"])
        wave["head"] = wave["position"][:, 0] + arm
    state = json.loads((folder / STATE).read_bytes()) if (folder / STATE).exists() else {}
    return {
        "state": {name: Profile(tuple(map(tuple, rows))) for name, rows in state.items()},
        "case": case,
        "trajectory": _filled(Trajectory, trajectory),
        "wave": _filled(Beat if "heading" in trajectory else Wave, wave),
    }


def _last_instant(folder: Path, trajectory: Row, head_radius: float) -> Row:
    """All that is left of the wave without its time series."""
    rows, bends = read_rows(folder / "profile.csv"), "heading" in trajectory
    columns = [(name, np.array([[row[name] for row in rows]], float)) for name in rows[0]]
    count = 6 if bends else 4  # the law's variables follow the tail's own
    wave: Row = {name.partition(" (")[0]: column for name, column in columns[:count]}
    wave["fields"] = {unlabelled(name): column for name, column in columns[count:]}
    wave |= {"y": wave["y"][0], "time": trajectory["time"][-1:]}
    wave["head"] = trajectory["position"][-1:]
    if bends:
        wave["position"] = np.stack([wave["position_x"], wave["position_y"]], axis=-1)
        wave["head"] = np.column_stack([-head_radius - wave["head"], trajectory["sideways"][-1:]])
    return wave


class CaseWithoutItsLaw:
    """Stands in for a case whose law is not defined here, so that its numbers can still be read."""

    def __init__(self, with_hookes_law: Case, cause: str) -> None:
        self.with_hookes_law, self._cause = with_hookes_law, cause

    def __getattr__(self, name: str) -> Any:
        if name in ("swimmer", "stroke", "activation", "space", "solver", "_settings"):
            return getattr(self.with_hookes_law, name)
        if name in ("tail", "replace"):
            raise InputError(repr(self))
        raise AttributeError(name)

    def __getitem__(self, key: str) -> Any:
        maybe_the_laws = key in YIELDING and self.with_hookes_law.tail.kind != "bending"
        if key == "tail.law" or key not in KEYS or (maybe_the_laws and key.startswith("tail.")):
            raise InputError(repr(self))
        return self.with_hookes_law[key]

    def __repr__(self) -> str:
        return f"a case whose law must be defined before its folder is loaded ({self._cause})"


def _case(folder: Path) -> Case | CaseWithoutItsLaw:
    try:
        return Case.load(folder / "case.toml")
    except SwimmerError as error:
        content = tomllib.loads((folder / "case.toml").read_text(encoding="utf-8"))
        content.pop("format", None)
        tail = content["tail"]
        kept = KEYS.keys() - {"tail.law"} - (set() if tail.get("kind") == "bending" else YIELDING)
        content["tail"] = {name: value for name, value in tail.items() if f"tail.{name}" in kept}
        return CaseWithoutItsLaw(Case(merge({}, content, folder)), str(error))


def _units(summary: Row, row: Row) -> dict[str, str]:
    """The first release did not save them."""
    kinds = {key: KEYS[key].kind if key in KEYS else None for key in row if "." in key}
    return summary.get("units") or {key: getattr(kind, "unit", "") for key, kind in kinds.items()}


def _optimum(folder: Path, summary: Row) -> Row:
    def value(name: str, text: str) -> Any:
        if name in ("warnings", "error"):
            return text or ("" if name == "warnings" else None)
        return float(text) if text else None

    rows = read_rows(folder / "optimize.csv")
    trials = [{name: value(name, text) for name, text in row.items()} for row in rows]
    return {"trials": trials, "units": _units(summary, summary["best"])}


# For each command, its result and what reads the fields that are not in the summary.
_COMMANDS: dict[str, tuple[type, Callable[[Path, Row], Row]]] = {
    "run": (Result, _run),
    "converge": (Convergence, lambda folder, summary: {}),
    "sweep": (Sweep, lambda folder, summary: {"units": _units(summary, summary["points"][0])}),
    "gradient": (Gradient, lambda folder, summary: {}),
    "optimize": (Optimum, _optimum),
    "paper": (Paper, lambda folder, _: {"curves": read_columns(folder / "fig9-k-omega.csv")}),
}
