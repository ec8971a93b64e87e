"""`job.json` says what is being computed, so that `--resume` and all ranks go on with one job."""

from __future__ import annotations

import hashlib
import json
import math
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..cases import case_file
from ..cases.case import Case, problem_of
from ..cases.settings import own_keys, swimmer_kind
from ..errors import InputError
from ..runtime.parallel import Comm
from ..runtime.progress import warn

FORMAT = 1
"""The version of everything in an output folder."""
_OPTIONS = "the choice of PETSc options"
_LONGEST_QUOTED = 60  # characters of two values that differ, beyond which only their key is named


def describe_job(
    command: str, case: Case, study: Mapping[str, Any] | None, petsc: str
) -> dict[str, Any]:
    keys = case_file.describe(case)
    keys = _with_its_scheme(keys | {_OPTIONS: petsc})
    if command == "run":  # a longer run is the same job
        del keys["solver.periods"]
    formula = hashlib.sha256(repr(problem_of(case).material.program).encode()).hexdigest()
    return {"format": FORMAT, "command": command, "case": keys, "study": study, "formula": formula}


def require_same_job(path: Path, job: dict[str, Any]) -> None:
    stored = _read_job(path)
    if differences := _differences(stored, job, "{} was {} and is now {}"):
        raise InputError(
            f"--resume: {path.parent} holds a different job: {'; '.join(differences[:4])}. Only "
            "a run's solver.periods may change."
        )
    if stored.get("formula", job["formula"]) != job["formula"]:  # although its samples agree
        advice = "If its values have changed too, start afresh with --overwrite."
        warn([f"tail.law is written differently than when {path.parent} was saved. {advice}"])


def require_one_job(comm: Comm, job: dict[str, Any], more: Mapping[str, Any]) -> None:
    """Raise unless all ranks have the same job, since their parts would else make a mixture."""
    mine = job | {"case": job["case"] | dict(more)}
    first = comm.once(lambda: mine)
    with comm.jointly():
        if differences := _differences(first, mine, "{} is {} on rank 0 and {} there"):
            raise InputError(
                f"ranks that share a communicator must make the same call, and rank {comm.rank} "
                f"does not: {'; '.join(differences[:4])}. To give each rank a case of its own, "
                "pass comm=MPI.COMM_SELF."
            )


def _read_job(path: Path) -> dict[str, Any]:
    try:
        job = json.loads(path.read_text())
        if job["format"] == FORMAT:
            return {
                **job,
                "command": job["command"],
                "case": _with_its_scheme(job["case"]),
                "study": job["study"],
            }
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(f"--resume: {path} is missing or damaged. Use --overwrite.") from None
    raise InputError(f"--resume: {path} has format {job['format']}. Upgrade fem_swimmer.")


def _with_its_scheme(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys with any -ts_type as the scheme, since that is the same job."""
    keys = dict(keys)
    words = shlex.split(keys.get(_OPTIONS, ""))
    if "-ts_type" in words:
        at = words.index("-ts_type")
        keys["solver.scheme"] = words[at + 1]
        keys[_OPTIONS] = shlex.join(words[:at] + words[at + 2 :])
    return {name: value for name, value in keys.items() if name != _OPTIONS or value}


def _differences(old: dict[str, Any], new: dict[str, Any], wording: str) -> list[str]:
    """A phrase for each way in which the jobs differ. `wording` takes a key and its two values."""
    if old["command"] != new["command"]:
        return [f"it is a `{old['command']}`"]
    differences = []
    if not _same(old["study"], new["study"]):
        differences.append("the study's own arguments differ, or its data")
    keys = own_keys(swimmer_kind(new["case"]))
    both = {**old["case"], **new["case"]}
    # Numbers come last, since one change may alter several that follow from it.
    for key in sorted(both, key=lambda key: isinstance(both[key], float)):
        # A key that the stored job does not know yet had its default there.
        default = case_file.plain(keys[key].default) if key in keys else None
        was = old["case"].get(key, default)
        now = new["case"].get(key, default)
        if _same(was, now):
            continue
        if len(f"{was}{now}") < _LONGEST_QUOTED:
            differences.append(wording.format(key, was, now).replace("None", "not set"))
        else:
            differences.append(f"{key} differs")
    return differences


def _same(a: Any, b: Any) -> bool:
    """Whether plain data is equal but for rounding. The order of a dictionary counts."""
    if isinstance(a, dict) and isinstance(b, dict):
        return _same(list(a), list(b)) and _same(list(a.values()), list(b.values()))
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-12)
    return bool(a == b)
