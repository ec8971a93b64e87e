"""A map of the displacement over stiffness and head size. The ranks share the points."""

import numpy as np

import fem_swimmer as fs

case = {"stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 100}
grid = {
    "tail.k_omega": np.geomspace(0.01, 100, 21),
    "swimmer.head_radius": np.linspace(1e-6, 1e-5, 10),
}
study = fs.sweep(case, grid, out=fs.Output("results/sweep", overwrite=True))

best = min(study.points, key=lambda point: point["displacement"])
fs.echo(f"furthest: {1e6 * best['displacement']:.4f} µm, at K_ω = {best['tail.k_omega']:.3f}")
