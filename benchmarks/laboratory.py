"""A magnetic swimmer and a tumbling fibre, beside links under LSODA, and the cost of a step.

python benchmarks/laboratory.py
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # for the peer as for the product

import cProfile
import logging
import pstats
import time
from functools import partial
from itertools import pairwise

import numpy as np
from laboratory_peers import Links
from timing import report

import fem_swimmer as fs

TAIL = {
    "tail.kind": "bending",
    "tail.length": 4.2e-5,
    "tail.drag_normal": 2.88e-3,
    "tail.drag_tangent": 1.62e-3,
    "swimmer.viscosity": 1.2e-3,
    "stroke.omega": 69.0,
    "stroke.angle": 0.0,
}
MAGNETIC = TAIL | {
    "tail.bending_stiffness": 7.634e-21,
    "swimmer.head_radius": 3.36e-6,
    "tail.magnetization": 3.651e-8,
    "magnetic.steady": 2.4e-3,
    "magnetic.oscillating": 2.8e-3,
    "solver.method": "periodic",
}
FIBRE = TAIL | {
    "tail.bending_stiffness": 1.65e-21,
    "tail.curvature": 2381.0,
    "swimmer.head_radius": 0.0,
    "swimmer.heading": 2.9,
    "flow.shear_rate": 82.8,
    "solver.duration": 0.13,
}
# The fewest links and the number of runs, each with twice the links, from the cheapest on.
LADDERS = [(4, 3), (6, 3), (4, 4), (8, 3), (6, 4), (12, 3), (8, 4), (12, 4), (16, 4)]


def least_cpu_time(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def extrapolated(run, first, levels):
    """Richardson's rule on runs whose error is a series in one over the number of links."""
    values = [run(first << level) for level in range(levels)]
    for order in range(1, levels):
        values = [b + (b - a) / (2**order - 1) for a, b in pairwise(values)]
    return values[0]


def compare(what, accuracy, truth, ours, links, target):
    """The links get the cheapest ladder that is accurate enough, which no user would know."""

    def error(value):
        return np.abs(value - truth).max()

    ladder = next(x for x in LADDERS if error(extrapolated(links, *x)) < accuracy)
    own_error = error(ours(accuracy))
    if own_error > accuracy:
        raise SystemExit(f"{what}: our error is {own_error:.1e}")
    own, peer = map(
        least_cpu_time, (partial(ours, accuracy), partial(extrapolated, links, *ladder))
    )
    detail = f"ours {1e3 * own:.0f} ms to {own_error:.0e}, theirs {1e3 * peer:.0f} from {ladder[0]}"
    detail += f" to {ladder[0] << ladder[1] - 1} links"
    report(f"{what}: links over ours", peer / own, detail, least=target)


def magnetic():
    """Logarithms of the speed, so that their differences are relative errors."""

    def ours(tolerance):
        return np.log(abs(fs.simulate(MAGNETIC | {"solver.tolerance": tolerance}).speed))

    def links(count):
        return np.log(Links(MAGNETIC, count).settled_speed(settled=1e-3, rtol=1e-6))

    compare("magnetic swimmer, to 1e-4", 1e-4, ours(3e-9), ours, links, target=20)


def tumble():
    """Both ends in Λ, and the heading."""

    def ours(tolerance):
        result = fs.simulate(FIBRE | {"solver.tolerance": tolerance})
        ends = result.wave.position[-1, [0, -1]] @ [1, 1j] / FIBRE["tail.length"]
        return np.append(ends, result.trajectory.heading[-1])

    def links(count):
        return Links(FIBRE, count).end(FIBRE["solver.duration"], rtol=1e-5)

    compare("tumbling fibre, to 1e-3", 1e-3, ours(1e-5), ours, links, target=1)


def step():
    """The mean step on 16 cells and on the 8 that check it, and where its time goes."""
    run = partial(fs.simulate, FIBRE)
    seconds = least_cpu_time(run)
    with cProfile.Profile(time.process_time) as profile:
        run()
    found = pstats.Stats(profile).stats

    def spent(name):
        """The time in the dearest function of this name, and the number of its calls."""
        return max((x[3], x[1]) for key, x in found.items() if key[2] == name)

    whole, steps = spent("_step")
    report("a step of the fibre, in ms", 1e3 * seconds * whole / spent("simulate")[0] / steps)
    for name in ("assemble", "jacobian", "factor", "apply"):
        part, calls = spent(name)
        report(f"  share of {name}", part / whole, f"{calls / steps:.1f} in a step")


def laboratory():
    magnetic()
    tumble()
    step()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    laboratory()
