"""Does an active tail beat the best passive one, and at what cost in power?"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import fem_swimmer as fs

case = fs.Case({"stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 100})
passive = fs.optimize(case, {"tail.k_omega": (0.01, 100)})

# Keep that stiffness, add one wave of activation, and time it as well as possible.
case = case.replace(passive.best)
active = fs.optimize(
    case.replace({"activation.strain": 0.02}), {"activation.phase": (0, 2 * np.pi)}
)
fs.echo(f"distance, active over passive: {active.displacement / passive.displacement:.3f}")
fs.echo(f"power, active over passive: {active.power / passive.power:.3f}")

# The same power could go into a longer stroke of the passive swimmer instead.
curves = {
    "activation from 0 to 0.08": fs.sweep(
        case.replace(active.best), {"activation.strain": np.linspace(0, 0.08, 9)}
    ),
    "passive, stroke from 0.3 to 0.5": fs.sweep(
        case, {"stroke.amplitude": np.linspace(0.3, 0.5, 9)}
    ),
}
phases = np.linspace(0, 2 * np.pi, 49)
timing = fs.sweep(case.replace({"activation.strain": 0.02}), {"activation.phase": phases})

if MPI.COMM_WORLD.rank == 0:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    gains = [point["displacement"] / passive.displacement for point in timing.points]
    left.plot(np.degrees(phases), gains, color="#0072B2")
    left.axhline(1, color="grey", linestyle="--")
    left.set(xlabel="phase of the activation (degrees)", title="Timing, at a strain of 0.02")
    for (label, curve), style in zip(curves.items(), ("o-", "s--"), strict=True):
        powers = [point["power"] / passive.power for point in curve.points]
        gains = [point["displacement"] / passive.displacement for point in curve.points]
        right.plot(powers, gains, style, label=label)
    right.set(xlabel="power over the best passive tail's", title="What the power buys")
    right.legend()
    left.set_ylabel("distance over the best passive tail's")
    right.set_ylabel("distance over the best passive tail's")
    Path("results").mkdir(exist_ok=True)
    figure.savefig("results/active_tail.png", dpi=120)
