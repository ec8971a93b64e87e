"""Jobs that are timed in a process of their own, perhaps under mpirun. Each prints JSON."""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np

import fem_swimmer as fs
from fem_swimmer.cases.case import swimmer_of
from fem_swimmer.runtime.parallel import world
from fem_swimmer.solve.recorder import Recorder
from fem_swimmer.solve.transient import stepped

logging.disable(logging.WARNING)


def steps(cells, steps_per_period, periods=6, keys=()):
    """The time of a step with its head velocity, in the quickest period."""
    solver = {"periods": periods, "steps_per_period": steps_per_period, "start": "periodic"}
    swimmer = swimmer_of(fs.Case(dict(keys) | {"space.cells": cells, "solver": solver}), world())
    recorder = Recorder(swimmer, shown=False)
    ends = []
    stepped(recorder, save=lambda state: ends.append(time.perf_counter()))
    displacement = recorder.means()["displacement"] * swimmer.problem.scales.length
    return {"step": np.diff(ends).min() / steps_per_period, "displacement": displacement}


def run(**keys):
    """A whole run, once the imports and the compiled forms are warm."""
    fs.simulate(keys | {"space.cells": 100, "solver.periods": 1})
    start = time.perf_counter()
    result = fs.simulate(keys)
    return {"seconds": time.perf_counter() - start, "displacement": result.displacement}


def sweep(points):
    fs.sweep({}, {"tail.k_omega": [1.0, 2.0]})
    start = time.perf_counter()
    result = fs.sweep({}, {"tail.k_omega": np.geomspace(0.01, 100, points)})
    total = sum(point["displacement"] for point in result.points)
    return {"seconds": time.perf_counter() - start, "displacement": total}


if __name__ == "__main__":
    answer = {"steps": steps, "run": run, "sweep": sweep}[sys.argv[1]](**json.loads(sys.argv[2]))
    # Not getrusage, whose peak is inherited from the parent process.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    megabytes = world().max(int(peak) * 1024 / 1e6)
    fs.echo(json.dumps(answer | {"megabytes": megabytes}))
