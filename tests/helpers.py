import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
MPIRUN = Path(sys.executable).with_name("mpirun")
PROGRAM = [sys.executable, "-m", "fem_swimmer"]

# Nothing here is 1, and the head's radius is not the tail's.
SWIMMER = {
    "swimmer.head_radius": 6e-6,
    "swimmer.arm_length": 4e-5,
    "swimmer.viscosity": 2e-3,
    "tail.length": 2.5e-4,
    "tail.radius": 1.5e-5,
    "tail.k_omega": 0.45,
    "stroke.amplitude": 0.5,
    "stroke.omega": 6.0,
}
PERIOD = 2 * np.pi / 6
PERIODIC = SWIMMER | {"solver.method": "periodic", "space.degree": 2, "space.cells": 60}
KELVIN_VOIGT = {"tail.law": "kelvin-voigt", "tail.retardation_time": 0.09}
ZENER = {"tail.law": "zener", "tail.retardation_time": 0.11, "tail.relaxation_time": 0.03}
CUBIC = {"tail.law": "cubic", "tail.stiffening": 200.0}
RICH = {
    "tail.stiffness_profile": [[0, 1.3], [0.4, 0.9], [0.4, 0.5], [1, 0.7]],
    "tail.drag_profile": [[0, 1.5], [1, 0.6]],
    "swimmer.cargo_radius": 4e-6,
    "activation.strain": 0.03,
    "activation.waves": 0.7,
    "activation.phase": 0.5,
    "stroke.harmonics": [[2, 0.1, 1.0]],
}


def close(value, tolerance):
    """Relative only: pytest's default absolute tolerance is larger than most results in SI."""
    return pytest.approx(value, rel=tolerance, abs=0)


def mismatch(values, expected):
    return np.abs(values - expected).max() / np.abs(expected).max()


def order(sizes, errors):
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def reference(*groups):
    """Values from a separate calculation in bead positions, as test parameters."""
    rows = json.loads((DATA / "reference.json").read_text())
    return [pytest.param(row, id=row["name"]) for row in rows if row["group"] in groups]


def sets(case):
    return [word for key, value in case.items() for word in ("--set", f"{key}={json.dumps(value)}")]


def start(command, ranks=1, env=(), **options):
    launcher = [MPIRUN, "-n", ranks] if ranks > 1 else []
    return subprocess.Popen(
        [str(word) for word in (*launcher, *command)],
        env=os.environ | dict(env),  # without what this process's own MPI has set
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def execute(command, ranks=1, **options):
    process = start(command, ranks, **options)
    try:
        out, err = process.communicate(timeout=900)  # ends a hang; a busy machine is no fault
    finally:
        process.terminate()
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def on_ranks(ranks, *checks, **options):
    """Calls some functions of the test modules in a fresh job, on every rank."""
    lines = [f"import sys; sys.path.insert(0, {str(ROOT / 'tests')!r})"]
    lines += [f"import {c.__module__}; {c.__module__}.{c.__name__}()" for c in checks]
    done = execute([sys.executable, "-c", "\n".join(lines)], ranks, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def program(*words, ranks=1, **options):
    return execute([*PROGRAM, *words], ranks, **options)


def summary(*words, ranks=1, **options):
    done = program(*words, "--json", "--no-plots", ranks=ranks, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def read_csv(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)
