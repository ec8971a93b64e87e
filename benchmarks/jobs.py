"""Jobs that are timed in a process of their own, perhaps under mpirun. Each prints JSON."""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np
from fem_swimmer.solvers.recorder import Recorder
from fem_swimmer.solvers.transient import step_through

import fem_swimmer as fs
from fem_swimmer import solve
from fem_swimmer.inputs.case import problem_of
from fem_swimmer.parallel import world

logging.disable(logging.WARNING)


def steps(cells, steps_per_period, periods=6):
    """The time of a step with its head velocity, in the quickest period."""
    keys = {"cells": cells}, {"periods": periods, "steps_per_period": steps_per_period}
    problem = problem_of(fs.Case({"space": keys[0], "solver": keys[1] | {"start": "periodic"}}))
    system = solve.make_system(problem, world())
    recorder, ends = Recorder(problem, system.fluid.observer), []
    step_through(system, recorder, save=lambda state: ends.append(time.perf_counter()))
    displacement = solve.quantities(problem, recorder.means())["displacement"]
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
