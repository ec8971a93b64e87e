"""Any initial elongation: a stretched tail relaxes, with the arm at rest, and pulls the head."""

import numpy as np

import fem_swimmer as fs

LENGTH = 400e-6


def elongation(y):
    """ℓ(y) in metres: a strain of 5% at the head, and none at the tip."""
    return 0.05 * LENGTH * np.cos(np.pi * y / (2 * LENGTH))


case = {"tail.k_omega": 1, "stroke.amplitude": 0, "solver.start": elongation, "solver.periods": 2}
path = fs.simulate(case).trajectory
fs.echo(f"recoil: {1e6 * path.position[-1]:.4f} µm")
