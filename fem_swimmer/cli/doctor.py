"""Tries each thing that a run depends on, and says what to do about any that fails."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path

from ..errors import SwimmerError
from ..results.job import FORMAT
from ..results.publication import versions
from ..runtime.launcher import undisturbed
from ..runtime.parallel import world

_RANKS = "from fem_swimmer.runtime.parallel import world; print('ranks', world().size)"
_MOST_ERROR = 1e-6  # of the test solve, whose mesh is fine enough to do better


def examine(as_json: bool) -> tuple[str, int]:
    """The report, and the exit status. Only what a serial run needs counts as a failure."""
    environment = dict(os.environ)
    checks: dict[str, Callable[[], str]] = {
        "DOLFINx": _dolfinx,
        "MPI": _mpi,
        "launcher": lambda: _launcher(environment),
        "compiler": _compiler,
        "test solve": _solve,
    }
    results = {}
    for name, check in checks.items():
        try:
            results[name] = {"ok": True, "detail": check()}
        except SwimmerError as error:
            results[name] = {"ok": False, "detail": str(error)}
    if not results["DOLFINx"]["ok"]:
        results["test solve"]["detail"] = "not possible without DOLFINx"
    failed = {name for name, result in results.items() if not result["ok"]}
    status = 1 if failed - {"launcher"} else 0
    if as_json:
        report = {"format": FORMAT, "ranks": world().size, "versions": versions()}
        return json.dumps(report | {"checks": results}, indent=1), status
    lines = [", ".join(f"{name} {version}" for name, version in versions().items()), ""]
    for name, result in results.items():
        detail = str(result["detail"]).replace("\n", "\n" + " " * 21)
        lines.append(f"{'ok' if result['ok'] else 'PROBLEM':9}{name:12}{detail}")
    return "\n".join(lines), status


def _dolfinx() -> str:
    from ..runtime.backend import PETSc, dolfinx

    petsc = ".".join(map(str, PETSc.Sys.getVersion()))
    return f"{dolfinx.__version__} with real PETSc {petsc}, in {Path(dolfinx.__file__).parent}"


def _mpi() -> str:
    try:
        with undisturbed():
            from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise SwimmerError("mpi4py cannot be imported. It comes with DOLFINx.") from None
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def _launcher(environment: dict[str, str]) -> str:
    if world().size > 1:
        return f"running on {world().size} ranks"
    on_path = shutil.which("mpirun")
    launcher = shutil.which("mpirun", path=Path(sys.executable).parent) or on_path
    if launcher is None:
        raise SwimmerError("no mpirun found, so runs are serial. `make setup` provides one.")
    try:
        command = [launcher, "-n", "2", sys.executable, "-c", _RANKS]
        trial = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=60,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SwimmerError(f"{launcher} does not run: {error}") from None
    if trial.stdout.split().count("2") != 2:
        raise SwimmerError(
            f"{launcher} does not start two ranks that can talk to each other. Use the launcher "
            "of the MPI above. Open MPI may need --oversubscribe, or --allow-run-as-root."
        )
    if on_path and not os.path.samefile(on_path, launcher):
        return f"{launcher} starts 2 ranks. Use that one: `mpirun` alone is {on_path}"
    return f"{launcher} starts 2 ranks"


def _compiler() -> str:
    name = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    compiler = shutil.which(name)
    if compiler is None:
        raise SwimmerError(f"{name} is missing. Install it (apt install gcc), or set CC.")
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        raise SwimmerError("Python's headers are missing. Install them (apt install python3-dev).")
    return compiler


def _solve() -> str:
    from ..cases.case import Case, swimmer_of
    from ..solve.checked import solve

    case = Case({"solver.method": "periodic", "space.degree": 2, "space.cells": 400})
    error = solve(swimmer_of(case)).uncertainty  # which here is the distance from the closed form
    if not error < _MOST_ERROR:
        raise SwimmerError(f"{error:.1e} away from the closed form. Reinstall DOLFINx and PETSc.")
    return f"within {error:.0e} of the closed form"
