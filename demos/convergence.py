"""The orders of convergence. One entry of the mass matrix separates O(h) from O(h²)."""

import fem_swimmer as fs

study = fs.converge(
    {"tail.k_omega": 0.3765},
    cells=[32, 64, 128],
    out=fs.Output("results/convergence", overwrite=True),
)
for series in study.series:
    fs.echo(f"P{series['degree']} {series['mass']}: {series['rates']['l2']:.2f} in L2")
