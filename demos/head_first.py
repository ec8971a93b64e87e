"""The paper's swimmer goes tail-first. Can any design turn it round?"""

import fem_swimmer as fs

case = fs.Case(
    {"tail.k_omega": 0.28, "stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 16}
)

shapes = {"tail.stiffness_profile": (0.05, 20, 5), "tail.drag_profile": (0.05, 5, 5)}
passive = fs.optimize(case, shapes, "head-first", starts=2)
ahead = sum(trial["displacement"] > 0 for trial in passive.trials)
fs.echo(f"{ahead} of {len(passive.trials)} passive tails go head-first")
fs.echo(f"the nearest is almost rigid, and moves {1e6 * passive.displacement:.5f} µm")

# Let the tail contract by up to 5% in step with the arm, for no more power than it used before.
active = fs.optimize(
    case.replace({"activation.strain": 0.05, "activation.waves": 0}),
    {"activation.profile": (0, 1, 5), "activation.phase": (0, "360°")},
    "head-first",
    fs.Output("results/head_first", overwrite=True),
    constraints={"power": (None, passive.uniform["power"])},
    starts=2,
)
fs.echo(f"uniform passive tail: {1e6 * passive.uniform['displacement']:.4f} µm")
fs.echo(f"active tail at the same power: {1e6 * active.displacement:.4f} µm")
