"""What the parts of the benchmark share."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def best_of(repeats, work):
    """The least time that `work` takes, and its result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def job(name, ranks=1, **arguments):
    """One of jobs.py, in a process of its own."""
    launcher = [Path(sys.executable).with_name("mpirun"), "-n", str(ranks)] if ranks > 1 else []
    script = [sys.executable, Path(__file__).with_name("jobs.py"), name, json.dumps(arguments)]
    done = subprocess.run(
        [*launcher, *script], capture_output=True, text=True, env=dict(os.environ)
    )
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout)


def agree(ours, theirs, tolerance):
    if not abs(ours / theirs - 1) < tolerance:
        sys.exit(f"the answers differ by more than {tolerance:g}: {ours!r} and {theirs!r}")


def report(what, value, detail="", least=None, most=None):
    target = f">= {least:g}" if least else f"<= {most:g}" if most else ""
    met = "" if not target else "met" if (least or 0) <= value <= (most or np.inf) else "MISSED"
    print(f"{what:58}{value:9.3g}  {target:9}{met:7} {detail}", flush=True)
