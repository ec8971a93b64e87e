"""What do a taper and a cargo change? Each tail is compared at its own best stiffness."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import fem_swimmer as fs

case = fs.Case({"stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 100})
tails = {
    "uniform": {},
    # A rod whose radius halves along it: stiffness goes with its square, drag roughly with itself.
    "tapered": {
        "tail.stiffness_profile": lambda s: (1 - s / 2) ** 2,
        "tail.drag_profile": [[0, 1], [1, 0.5]],
    },
    "20 µm cargo": {"swimmer.cargo_radius": "20 µm"},
}
k_omega = np.geomspace(0.01, 100, 41)
curves = {}
for name, changes in tails.items():
    best = fs.optimize(case.replace(changes), {"tail.k_omega": (0.01, 100)})
    fs.echo(f"{name}: {1e6 * best.displacement:.4f} µm at K_ω = {best.k_omega:.3f}")
    curves[name] = fs.sweep(case.replace(changes), {"tail.k_omega": k_omega}).points

if MPI.COMM_WORLD.rank == 0:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for (name, points), style in zip(curves.items(), ("-", "--", "-."), strict=True):
        left.semilogx(k_omega, [1e6 * point["displacement"] for point in points], style, label=name)
        right.semilogx(k_omega, [100 * point["efficiency"] for point in points], style)
    left.set(xlabel=r"$K_\omega$", ylabel="displacement per period (µm)")
    right.set(xlabel=r"$K_\omega$", ylabel="efficiency (%)")
    left.legend()
    Path("results").mkdir(exist_ok=True)
    figure.savefig("results/taper_and_cargo.png", dpi=120)
