"""Runs the product beside its peers, checks that they agree, and prints ratios.

python benchmarks/run.py [any of the PARTS]
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # for the peers as for the product

import logging
import subprocess
import sys
import tempfile
from functools import partial

import fitting
import fluid
import numpy as np
import peers
import random_tails
import tails
from laboratory import laboratory
from timing import agree, best_of, job, report

import fem_swimmer as fs

logging.disable(logging.WARNING)
MILLION = 10**6


def steps():
    # The tolerances are the errors of the discretisations, which are not quite the same.
    for cells, per_period, periods, tolerance in ((2000, 2000, 10, 1e-6), (MILLION, 40, 4, 1e-3)):
        turns = []  # so that a slow spell of the machine hits all three
        for _ in range(4):
            ours = job("steps", cells=cells, steps_per_period=per_period, periods=periods)
            peer, displacement = best_of(periods, peers.ScikitFem(cells, per_period).period)
            agree(ours["displacement"], displacement, tolerance)
            floor = best_of(30 * per_period // 40, peers.lapack_floor(cells))[0]
            turns.append((ours["step"], peer / per_period, floor))
        step, peer, floor = np.min(turns, axis=0)
        times = f"ours {1e6 * step:.0f} us, scikit-fem {1e6 * peer:.0f}, LAPACK {1e6 * floor:.0f}"
        report(f"step, {cells} cells: scikit-fem over ours", peer / step, times, least=1.5)
        report(f"step, {cells} cells: ours over LAPACK", step / floor)


def sweeps():
    peer, displacement = best_of(3, partial(peers.springs_by_bdf, 2000))
    values = {"tail.k_omega": peers.K_TABLE * np.linspace(1, 1.01, 200)}

    def per_point(case):
        seconds, result = best_of(4, partial(fs.sweep, case, values))
        return seconds / 200, result.points[0]["displacement"]

    point, ours = per_point({"space.mass": "spring"})
    agree(ours, displacement, 2e-4)
    times = f"ours {1e3 * point:.2f} ms, solve_ivp {1e3 * peer:.0f}"
    report("sweep point, 2000 springs: solve_ivp over ours", peer / point, times, least=100)
    point, ours = per_point({"space.degree": 2, "space.cells": 100, "space.grading": 10})
    exact = fs.simulate({"solver.method": "exact"}).displacement
    agree(ours, exact, 1e-8)
    detail = f"ours {1e3 * point:.2f} ms on 100 graded P2 cells, error {abs(ours / exact - 1):.0e}"
    report("continuum to 1e-8: solve_ivp over ours", peer / point, detail, least=100)


def sizes():
    def run(cells, ranks=1, **solver):
        return job(
            "run", ranks, **{"space.cells": cells}, **{f"solver.{k}": v for k, v in solver.items()}
        )

    for name, solver in (("set-up", {"periods": 1, "steps_per_period": 2}), ("whole run", {})):
        small, large = run(10**5, **solver), run(MILLION, **solver)
        times = f"{small['seconds']:.2f} s and {large['seconds']:.2f} s"
        report(f"{name}: 1e6 cells over 1e5", large["seconds"] / small["seconds"], times, most=15)
    report("memory, stepping 1e6 cells (MB)", large["megabytes"], most=900)
    halved = run(MILLION, ranks=2, periods=1)["megabytes"]
    report(
        "memory of each of 2 ranks, over that of 1", halved / large["megabytes"], f"{halved:.0f} MB"
    )
    periodic = run(MILLION, method="periodic")
    report("memory, periodic state on 1e6 cells (MB)", periodic["megabytes"], most=900)
    short, long = (run(20, periods=periods)["megabytes"] for periods in (1000, 10_000))
    report("memory: 2e6 steps over 2e5", long / short, most=1.05)
    short, long = (job("sweep", points=points)["megabytes"] for points in (500, 5000))
    report("memory: 5000 sweep points over 500", long / short, most=1.05)
    exact = fs.simulate({"solver.method": "exact"}).displacement
    error = abs(periodic["displacement"] / exact - 1)
    report("error of the periodic displacement, 1e6 cells", error, most=1e-7)


def ranks():
    for cells in (2000, 10**4, 10**5, MILLION):
        size = {"cells": cells, "steps_per_period": max(40, 4 * MILLION // cells), "periods": 7}
        one, two = (job("steps", count, **size) for count in (1, 2))
        agree(two["displacement"], one["displacement"], 1e-4)
        apart = abs(two["displacement"] / one["displacement"] - 1)
        detail = f"{1e6 * one['step']:.0f} us and {1e6 * two['step']:.0f}, {apart:.0e} apart"
        target = 1.5 if cells == MILLION else None
        report(
            f"step, {cells} cells: 1 rank over 2", one["step"] / two["step"], detail, least=target
        )
    size = {"cells": 10**5, "steps_per_period": 100, "periods": 3, "keys": tails.CUBIC}
    one, two = (job("steps", count, **size) for count in (1, 2))
    agree(two["displacement"], one["displacement"], 1e-7)
    detail = f"{1e3 * one['step']:.0f} ms and {1e3 * two['step']:.0f}"
    report("cubic step, 1e5 cells: 1 rank over 2", one["step"] / two["step"], detail, least=1.6)
    # In turns, so that a slow spell of the machine hits both.
    turns = [[job("sweep", count, points=3000) for count in (1, 2)] for _ in range(4)]
    one, two = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*turns, strict=True))
    agree(two["displacement"], one["displacement"], 1e-12)
    times = f"{one['seconds']:.2f} s and {two['seconds']:.2f} s"
    report("sweep of 3000 points: 1 rank over 2", one["seconds"] / two["seconds"], times, least=1.8)


def start():
    def program(*words):
        command = [sys.executable, "-m", "fem_swimmer", *words]
        return best_of(
            3, partial(subprocess.run, command, capture_output=True, env=dict(os.environ))
        )[0]

    with tempfile.TemporaryDirectory() as folder:
        whole = program("run", "--out", folder, "--overwrite")
    for name, words in (("--help", ["--help"]), ("a bad case", ["run", "--set", "tail.lenght=1"])):
        seconds = program(*words)
        report(
            f"{name} over the default run", seconds / whole, f"{seconds:.2f} s and {whole:.2f} s"
        )


def chain():
    def settled(springs):
        case = {"space.cells": springs, "space.mass": "spring", "solver.hydrodynamics": "rpy"}
        return fs.sweep(case, {"tail.k_omega": [0.3765]}).points[0]["displacement"]

    truth = peers.chain_by_lsoda(100, 0.3765, 1e-10, periods=5, with_jacobian=True)
    ours, displacement = best_of(7, partial(settled, 100))
    agree(displacement, truth, 1e-6)
    for name, jacobian, target in (("LSODA", False, 10), ("LSODA with a Jacobian", True, None)):
        # Three periods settle it to 1e-6. Take the loosest tolerance that is as accurate.
        for rtol in (1e-6, 1e-7, 1e-8, 1e-9):
            peer, theirs = best_of(2, partial(peers.chain_by_lsoda, 100, 0.3765, rtol, 3, jacobian))
            if abs(theirs / truth - 1) < 1e-6:
                break
        agree(theirs, truth, 1e-6)
        errors = f"errors {abs(displacement / truth - 1):.0e} and {abs(theirs / truth - 1):.0e}"
        detail = f"{1e3 * ours:.0f} ms and {1e3 * peer:.0f} at rtol {rtol:g}, {errors}"
        report(f"RPY, 100 springs: {name} over ours", peer / ours, detail, least=target)
    for springs in (10, 300, 1000):
        seconds = best_of(2, partial(settled, springs))[0]
        report(f"RPY: {springs} springs over 100", seconds / ours, f"{seconds:.3f} s")


PARTS = {
    part.__name__: part
    for part in (
        steps,
        tails.laws,
        sweeps,
        tails.cycles,
        tails.checks,
        tails.bending,
        random_tails.soft,
        tails.elastica,
        fluid.fluid,
        fluid.beads,
        fluid.softmobility,
        laboratory,
        tails.gradients,
        fitting.fitting,
        sizes,
        ranks,
        start,
        chain,
    )
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
