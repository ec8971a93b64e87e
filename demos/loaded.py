"""A swimmer under a load: how hard can it pull? Run this file, or give it to `--plugin`."""

import fem_swimmer as fs


@fs.tail_law("loaded", units={"pull": "N", "weight": "N"})
def loaded(point, pull=0.0, weight=0.0):
    """Both are positive head-first. The pull acts on the head, and the weight along the tail."""
    return fs.Terms(
        stress=point.strain,
        head_force=pull,
        force=weight / point.length,
        outputs={"extension": point.strain},
    )


if __name__ == "__main__":
    from pathlib import Path

    import numpy as np
    from matplotlib.figure import Figure
    from mpi4py import MPI

    case = fs.Case({"tail.law": "loaded", "stroke.amplitude": 0.3})
    case = case.replace({"space.degree": 2, "space.cells": 80})
    pulls = np.linspace(0, 2e-14, 5)

    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    for k_omega, style in ((0.05, "^:"), (0.28, "o-"), (3, "s--")):
        study = fs.sweep(case.replace({"tail.k_omega": k_omega}), {"tail.pull": pulls})
        speeds = np.array([point["speed"] for point in study.points])
        stall = np.interp(0, speeds, pulls)  # the curve is all but straight
        fs.echo(f"stall force at K_omega = {k_omega}: {1e15 * stall:.3f} fN")
        label = f"$K_\\omega$ = {k_omega}: stalls at {1e15 * stall:.1f} fN"
        (line,) = axes.plot(1e15 * pulls, 1e9 * speeds, style, label=label)
        axes.plot(1e15 * stall, 0, "*", color=line.get_color(), markersize=14)
    axes.axhline(0, color="grey", linewidth=0.8, zorder=0)
    axes.set(xlabel="pull, head-first (fN)", ylabel="speed, head-first (nm/s)")
    axes.legend()
    if MPI.COMM_WORLD.rank == 0:
        Path("results").mkdir(exist_ok=True)
        figure.savefig("results/loaded.png", dpi=120)
