"""A fibre tumbles in shear, and buckles on its way through the direction of compression.

A straight one would only line up with the flow, so this one is slightly curved.
"""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from mpi4py import MPI

import fem_swimmer as fs

duration = 4.5  # s
case = {
    "tail.kind": "bending",
    "tail.length": "20 µm",
    "tail.bending_stiffness": 7e-26,  # an actin filament
    "tail.filament_radius": "20 nm",
    "tail.curvature": "0.01 / µm",
    "swimmer.head_radius": 0,
    "swimmer.heading": 2.9,
    "flow.shear_rate": "2 / s",
    "solver.duration": duration,
    "stroke.omega": 2 * np.pi / duration,  # nothing oscillates, so this only sets the steps
}
result = fs.simulate(case)

fibres = 1e6 * (result.history.position @ [1, 1j])
spans = abs(fibres[:, -1] - fibres[:, 0])
fs.echo(f"the ends come as near as: {spans.min():.1f} µm")
fs.echo(f"the last shape is good to {result.uncertainty:.0e} of the length")

# `result.plot()` shows the fibre where it is. Here its shapes stand side by side instead.
figure = Figure(figsize=(7, 1.7), layout="constrained")
axes = figure.subplots()
for time, fibre in zip(result.history.time[::2], fibres[::2], strict=True):
    placed = fibre - fibre.mean() + 30 * time
    axes.plot(placed.real, placed.imag, color=colormaps["viridis"](0.85 * time / duration), lw=2)
axes.set(aspect="equal", xlabel="time (s)", yticks=[])
axes.set_xticks(30 * np.arange(5), np.arange(5))
axes.spines[["left", "top", "right"]].set_visible(False)
if MPI.COMM_WORLD.rank == 0:
    Path("results").mkdir(exist_ok=True)
    figure.savefig("results/tumbling_fibre.png", dpi=120)
