"""A wave of curvature drives a sperm-like cell, and a curvature at rest steers it in a circle."""

import numpy as np

import fem_swimmer as fs

case = {
    "tail.kind": "bending",
    "swimmer.head_radius": "2.5 µm",
    "stroke.angle": 0,
    "activation.curvature": "0.15 / µm",
    "activation.waves": 1.3,
    "tail.curvature": "0.02 / µm",
    "solver.method": "periodic",
}
# `result.plot()` draws the beat, its kymograph and the circle.
result = fs.simulate(case)

# The head wobbles about a circle. These are the speed along that circle, and its radius.
fs.echo(f"speed: {1e6 * result.path_speed:.2f} µm/s")
fs.echo(f"radius of the circle: {1e6 * result.path_radius:.2f} µm")
fs.echo(f"one lap: {2 * np.pi / abs(result.rotation) * result.period:.2f} s")
