"""What resistive drag gets wrong as the head grows, and as a wall nears."""

import fem_swimmer as fs

case = {
    "tail.kind": "bending",
    "tail.sperm_number": 2.5,
    "stroke.angle": 0.3,
    "solver.method": "periodic",
    "space.cells": 8,
}
slender = case | {"solver.hydrodynamics": "slender"}


def compare(label, resistive, real):
    speed, power = (resistive[name] / real[name] for name in ("speed", "power"))
    fs.echo(f"{label}: {speed:.2f} times the speed, and {power:.2f} times the power")


fs.echo("Resistive drag gives, for a tail 50 µm long,")

# The head drags along the fluid that the tail pushes on, and resistive drag leaves that out.
heads = {"swimmer.head_radius": [3e-6, 6e-6, 12e-6]}
pairs = zip(fs.sweep(case, heads).points, fs.sweep(slender, heads).points, strict=True)
for resistive, real in pairs:
    compare(f"with a head of {1e6 * real['swimmer.head_radius']:g} µm", resistive, real)

# It does not know of a wall at all.
flat = {"swimmer.head_axes": ["5 µm", "3 µm", "1 µm"]}
(resistive,) = fs.simulate(case | flat).rows
for real in fs.sweep(slender | flat, {"flow.wall_distance": [20e-6, 2e-6]}).points:
    compare(
        f"with a flat head and a wall at {1e6 * real['flow.wall_distance']:g} µm", resistive, real
    )
