"""The parts of the benchmark for the slender fluid. Run alone, it prints a case's peak memory."""

import json
import os
import subprocess
import sys
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from bead_peer import beads_by_lsoda
from timing import agree, report

import fem_swimmer as fs

STOKES = json.loads((Path(__file__).parents[1] / "tests" / "data" / "stokes.json").read_text())
ROWS = {row["name"]: row for row in STOKES}
CASES = {name: row["set"] | {"solver.method": "periodic"} for name, row in ROWS.items()}


def timed(work):
    """The processor time that `work` takes, and its result."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def settled(*cases):
    """The least time of each case. They take turns, so that a slow spell hits them all."""
    turns = [[timed(partial(fs.simulate, case))[0] for case in cases] for _ in range(3)]
    return [min(times) for times in zip(*turns, strict=True)]


def megabytes(case):
    command = [sys.executable, __file__, json.dumps(case)]
    return float(subprocess.run(command, capture_output=True, env=dict(os.environ)).stdout)


def fluid():
    for name, case in CASES.items():
        local = case | {"solver.hydrodynamics": "local", "flow.wall_distance": None}
        ours, resistive = settled(case, local)
        times = f"{ours:.2f} s and {resistive:.2f} s"
        report(f"slender over resistive, {name}", ours / resistive, times, most=10)
    report("memory, slender, near a wall (MB)", megabytes(CASES["near a wall"]), most=500)

    meshes = {cells: CASES["large head"] | {"space.cells": cells} for cells in (16, 32, 64)}
    usual, *finer = settled(*meshes.values())
    for cells, seconds in zip((32, 64), finer, strict=True):
        report(f"slender: {cells} cells over 16", seconds / usual, f"{seconds:.2f} s")
    report("memory, slender, 96 cells (MB)", megabytes(meshes[16] | {"space.cells": 96}))


def beads():
    """Both are judged against full Stokes flow. The chain has as few beads as will do."""
    case, truth = CASES["wave"], ROWS["wave"]["displacement"]
    quick = case | {"solver.tolerance": 0.01}
    error = fs.simulate(quick).displacement / truth - 1
    agree(1 + error, 1, 0.01)
    ours, usual = settled(quick, case)
    for count, accuracy, target in ((130, 0.03, None), (150, 0.01, 20)):
        peer, theirs = timed(partial(beads_by_lsoda, case, count, rtol=1e-4, periods=3))
        times = f"ours {ours:.2f} s to 1% and {usual:.2f} by default, theirs {peer:.1f}"
        detail = f"{times}, errors {error:.1%} and {theirs / truth - 1:.1%}"
        report(
            f"Stokes flow to {accuracy:.0%}: {count} beads over ours", peer / ours, detail, target
        )
        agree(theirs, truth, accuracy)


def softmobility():
    """Its tail has touching spheres, so a thicker one keeps them few. Compiling is not timed."""
    if not find_spec("softmobility"):
        print("SoftMobility is not installed: pip install softmobility")
        return
    import softmobility_peer as peer

    for count in (20, 40):
        radius = CASES["wave"]["tail.length"] / (2 * count)
        case = CASES["wave"] | {"tail.filament_radius": radius}
        truth = fs.simulate(case).displacement
        (ours,) = settled(case | {"solver.tolerance": 0.01})
        compiling, matrices = timed(partial(peer.mobilities, peer.swimmer(case, count)))
        seconds, theirs = timed(partial(peer.swim, case, matrices, count, rtol=1e-4, periods=3))
        agree(theirs, truth, 0.25)
        detail = f"ours {ours:.2f} s, theirs {seconds:.1f} after {compiling:.0f} to compile"
        detail += f", and {theirs / truth - 1:.1%} from ours"
        report(f"SoftMobility, {count} spheres, over ours", seconds / ours, detail)


if __name__ == "__main__":
    fs.simulate(json.loads(sys.argv[1]))
    # Not getrusage, whose peak is inherited from the parent process.
    print(int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6)
