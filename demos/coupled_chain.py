"""How far the paper's formula holds: against a chain in which every bead feels every other."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import fem_swimmer as fs

# Table 1, with a stroke short enough that the head spheres do not overlap.
case = fs.Case(
    {"stroke.amplitude": 0.3, "tail.k_omega": 0.3765, "space.mass": "spring", "space.cells": 20}
)
MODELS = {"local": ("the paper's formula", "o-"), "oseen": ("Oseen", "s--"), "rpy": ("RPY", "^:")}
RADII = np.geomspace(0.1, 10, 7)  # µm
SPRINGS = [1, 2, 5, 10, 20, 50, 100]
K_OMEGA = np.geomspace(0.03, 10, 16)


def distances(model, key, values):
    """In µm per period."""
    points = fs.sweep(model, {key: values}).points
    return 1e6 * np.abs([point["displacement"] for point in points])


def distance_with_radius(model, radius):
    """The head's radius and the tail's change together."""
    return distances(model.replace({"tail.radius": radius}), "swimmer.head_radius", [radius])[0]


curves, optima = {}, {}
for name in MODELS:
    model = case.replace({"solver.hydrodynamics": name})
    curves[name] = (
        np.array([distance_with_radius(model, 1e-6 * radius) for radius in RADII]),
        distances(model, "space.cells", SPRINGS),
        distances(model, "tail.k_omega", K_OMEGA),
    )
    optima[name] = best = fs.optimize(model, {"tail.k_omega": (0.03, 10)})
    fs.echo(f"{name}: {1e6 * best.displacement:.4f} µm at its best K_ω = {best.k_omega:.3f}")

ratios = curves["local"][0] / curves["rpy"][0]
fs.echo(f"formula over RPY: {ratios[0]:.2f} for radii of 0.1 µm, {ratios[-1]:.2f} for 10 µm")

if MPI.COMM_WORLD.rank == 0:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    size, count, stiffness = figure.subplots(1, 3)
    for name, (label, style) in MODELS.items():
        size.semilogx(RADII, curves[name][0] / RADII, style, markersize=4, label=label)
        count.semilogx(SPRINGS, curves[name][1], style, markersize=4)
        (line,) = stiffness.semilogx(K_OMEGA, curves[name][2], style, markersize=4)
        best = optima[name]
        stiffness.plot(
            best.k_omega, -1e6 * best.displacement, "*", color=line.get_color(), markersize=14
        )
    size.set(xlabel=r"bead size $a_1 = \tilde a$ (µm)", ylabel="distance per period over bead size")
    count.set(xlabel="springs $N$", ylabel="distance per period (µm)")
    stiffness.set(xlabel=r"$K_\omega$ (stars: the optima)", ylabel="distance per period (µm)")
    for axes in (size, count, stiffness):
        axes.set_ylim(bottom=0)
    size.legend()
    Path("results").mkdir(exist_ok=True)
    figure.savefig("results/coupled_chain.png", dpi=120)
