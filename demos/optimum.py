"""The stiffness that takes the paper's swimmer furthest, and the one that is most efficient."""

import fem_swimmer as fs

for objective in ("displacement", "efficiency"):
    out = fs.Output(f"results/optimum_{objective}", overwrite=True)
    optimum = fs.optimize({}, {"tail.k_omega": (0.01, 100)}, objective, out)
    fs.echo(f"best K_ω for {objective}: {optimum.best['tail.k_omega']:.5f}")
