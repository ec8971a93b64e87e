"""A magnetic tail behind a cargo, waved by a field. How fast should the field oscillate?

Too slowly, the tail turns as a whole, like a scallop. Too fast, it has no time to follow.
"""

import numpy as np
from scipy.interpolate import CubicSpline

import fem_swimmer as fs

case = {
    "tail.kind": "bending",
    "tail.length": "24 µm",
    "tail.bending_stiffness": 3e-22,
    "tail.filament_radius": "0.5 µm",
    "tail.magnetization": "1e-9 A m",
    "swimmer.head_radius": "3 µm",
    "stroke.angle": 0,
    "magnetic.steady": "9 mT",
    "magnetic.oscillating": "6 mT",
    "space.cells": 6,
}
frequencies = np.array([2, 4, 8, 16, 32])
study = fs.sweep(case, {"stroke.omega": 2 * np.pi * frequencies})
speeds = np.array([abs(point["speed"]) for point in study.points])  # it swims tail-first
for frequency, speed in zip(frequencies, speeds, strict=True):
    fs.echo(f"{frequency:2} Hz: {1e6 * speed:.2f} µm/s")

# A curve through so few points is enough here. `fs.optimize` would search for the peak itself.
curve = CubicSpline(np.log(frequencies), np.log(speeds))
(peak,) = curve.derivative().roots(extrapolate=False)
fs.echo(f"best frequency: {np.exp(peak):.1f} Hz")
