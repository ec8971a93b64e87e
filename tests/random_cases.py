"""Random laws, tails and settings, each held against its own bead equations.

python tests/random_cases.py COUNT   prints how well `uncertainties` tells the true errors, for so
many of these cases and a third as many of random_rods.py.
"""

import logging
import sys
from itertools import pairwise
from typing import NamedTuple

import hard_laws
import numpy as np
import random_rods
from scipy.integrate import solve_ivp

import fem_swimmer as fs

LENGTH, ARM, HEAD, RADIUS = 2.5e-4, 0.16, 0.024, 0.06  # all but the first in units of the first
VISCOSITY = 2e-3
SWIMMER = {
    "swimmer.viscosity": VISCOSITY,
    "tail.length": LENGTH,
    "swimmer.arm_length": ARM * LENGTH,
    "swimmer.head_radius": HEAD * LENGTH,
    "tail.radius": RADIUS * LENGTH,
}
FAMILIES = ("elastic", "viscous", "plastic", "bistable", "pulsed", "internal")


class Law(NamedTuple):
    """The stress is `stress(e, q, θ) + viscosity × ė`, and q̇ is `change(e, q)`."""

    keys: dict
    stress: object
    change: object = lambda e, q: 0 * q
    viscosity: float = 0.0
    breaks: tuple = ()


def draw_law(family, omega, uniform):
    """Times are in 1/ω here, and in seconds in the keys."""
    if family == "elastic":
        b = 10 ** uniform(0, 3)
        return Law({"law": "cubic", "stiffening": b}, lambda e, q, t: e + b * e**3)
    if family == "viscous":
        time = uniform(0.05, 1)
        keys = {"law": "kelvin-voigt", "retardation_time": time / omega}
        return Law(keys, lambda e, q, t: e, viscosity=time)
    if family == "plastic":
        limit, time = uniform(0.005, 0.05), uniform(0.1, 1)
        keys = {"law": hard_laws.plastic, "limit": limit, "flow_time": time / omega}
        return Law(
            keys, lambda e, q, t: e - q, lambda e, q: (e - q - np.clip(e - q, -limit, limit)) / time
        )
    if family == "bistable":
        well, time = uniform(0.03, 0.1), uniform(0.2, 0.6)
        keys = {"law": hard_laws.two_wells, "well": well, "viscosity": time / omega}
        return Law(keys, lambda e, q, t: e * ((e / well) ** 2 - 1) / 2, viscosity=time)
    if family == "pulsed":
        height, width, centre = uniform(-0.2, 0.2), 10 ** uniform(-2, -0.7), uniform(1, 5)
        keys = {"law": hard_laws.pulsed, "height": height, "width": width, "centre": centre}
        return Law(
            keys,
            lambda e, q, t: e + height * (abs(t - centre) < width * np.pi),
            breaks=(centre - width * np.pi, centre + width * np.pi),
        )
    gain, time = uniform(-3, 1.5), uniform(0.3, 1.5)
    keys = {"law": hard_laws.feedback, "gain": gain, "delay": time / omega}
    return Law(keys, lambda e, q, t: e + e**3 / 0.05**2 + q, lambda e, q: (gain * e - q) / time)


def draw(seed):
    random = np.random.default_rng(seed)
    uniform, family = random.uniform, FAMILIES[seed % len(FAMILIES)]
    omega = uniform(0.5, 9)
    law = draw_law(family, omega, uniform)
    first, second, third = uniform(0.4, 1.6, 3)
    profiles = (
        [[0, first], [1, first]],
        [[0, first], [1, second]],
        [[0, first], [0.25, second], [0.25, third], [1, third]],
    )
    case = SWIMMER | {f"tail.{key}": value for key, value in law.keys.items()}
    case |= {"stroke.omega": omega, "stroke.amplitude": uniform(0.15, 0.6)}
    case |= {"tail.k_omega": 10 ** uniform(-1, 0.2)}
    case |= {"tail.stiffness_profile": profiles[random.integers(3)]}
    case |= {"tail.drag_profile": [[0, 1], [1, uniform(0.5, 1.5)]]}
    case |= {"space.mass": "spring", "space.cells": 4 * int(random.integers(1, 4))}
    # Springs converge in powers of 1/N only if the law is smooth and has one cycle.
    if family in ("elastic", "viscous") and uniform() < 0.8:
        case |= {"space.cells": int(random.integers(4, 40)), "space.mass": "consistent"}
        case |= [{}, {"space.mass": "lumped"}, {"space.degree": 2}][random.integers(3)]
    if uniform() < 0.5:
        return case | {"solver.method": "periodic"}, law
    solver = {
        "periods": int(random.integers(3, 9)),
        "steps_per_period": int(random.integers(20, 150)),
    }
    return case | {"solver": solver | {"scheme": str(random.choice(["cn", "bdf", "beuler"]))}}, law


def by_beads(case, law, n):
    """The settled displacement and power in SI, from rest. They are NaN if it does not settle."""
    s, size = np.arange(n) / n, case["stroke.amplitude"]
    stiffness = (
        case["tail.k_omega"]
        * RADIUS
        * np.interp(s + 1e-12, *np.transpose(case["tail.stiffness_profile"]))
    )
    beads = RADIUS / n * np.interp(s + 0.5 / n, *np.transpose(case["tail.drag_profile"]))
    radii = np.concatenate([[2 * HEAD], beads])  # the two head spheres move as one
    pulls = np.eye(n + 1, n, -1) - np.eye(n + 1, n)  # from tensions to head-first forces
    shortening = n * pulls.T @ (pulls / radii[:, None])
    viscous = np.linalg.inv(np.eye(n) + law.viscosity * shortening * stiffness)

    def rates(t, state):
        e, q, arm, arm_rate = (
            state[:n],
            state[n:-2],
            ARM * (1 + size * np.cos(t)),
            -ARM * size * np.sin(t),
        )
        elastic = stiffness * law.stress(e, q, t)
        e_rate = viscous @ (-shortening @ elastic - n * arm_rate / 2 * (s == 0))
        velocity = pulls @ (elastic + law.viscosity * stiffness * e_rate) / radii
        flow = HEAD * (velocity[0] - arm_rate / 2) / arm
        flow += np.sum(beads * velocity[1:] / (arm + np.cumsum(1 + e) / n))
        drift = velocity[0] + arm_rate / 2 + 1.5 * flow
        power = radii @ velocity**2 + HEAD * arm_rate**2 / 2
        return np.concatenate([e_rate, law.change(e, q), [power, drift]])

    state, moved = np.zeros(2 * n + 2), [np.inf]
    for _ in range(200):
        start = state[:-2]
        state = np.append(start, [0, 0])
        for begin, end in pairwise((0, *law.breaks, 2 * np.pi)):
            span = begin + 1e-13, end - 1e-13
            state = solve_ivp(rates, span, state, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]
        moved.append(state[-1])
        if abs(moved[-1] / moved[-2] - 1) < 3e-7 and np.abs(state[:-2] - start).max() < 1e-6:
            watts = 6 * np.pi * VISCOSITY * LENGTH**3 * case["stroke.omega"] ** 2
            return np.array([LENGTH * moved[-1], watts * state[-2] / (2 * np.pi)])
    return np.full(2, np.nan)


def trial(seed):
    """The true relative errors and the result, or None if the beads give no reference."""
    case, law = draw(seed)
    if case["space.mass"] == "spring":
        truth = by_beads(case, law, case["space.cells"])
    else:
        a, b, c, d = (by_beads(case, law, n) for n in (16, 32, 64, 128))
        truth = (64 * d - 56 * c + 14 * b - a) / 21
    if np.isnan(truth).any():
        return None
    result, (displacement, power) = fs.simulate(case), truth
    path_speed = abs(displacement) * case["stroke.omega"] / (2 * np.pi)
    truths = {"displacement": displacement, "path_speed": path_speed, "power": power}
    return {name: abs(getattr(result, name) / x - 1) for name, x in truths.items()}, result


def inaccuracy_is_told(result):
    words = ("may be off", "not settled", "never repeats", "closed form")
    return any(word in warning for word in words for warning in result.warnings)


def study(trial, seeds):
    """Prints a row for each result."""
    rows = {}
    for seed in seeds:
        try:
            found = trial(seed)
        except fs.SolveError as error:
            print(f"case {seed} was refused: {error}", flush=True)
            continue
        errors, result = found or ({}, None)
        for name, error in errors.items():
            # The references are no better than this.
            error, estimate = max(error, 3e-6), max(result.uncertainties[name], 3e-6)
            rows.setdefault(name, []).append((error, estimate, inaccuracy_is_told(result)))
            if error > 3 * estimate:
                print(f"case {seed}: {name} is {error:.1e} off, against {estimate:.1e}", flush=True)
    print("result          cases   within 3 times   median estimate/error   2% off, no warning")
    for name, row in rows.items():
        errors, estimates, told = np.transpose(row)
        within, silent = np.mean(errors <= 3 * estimates), np.sum((errors > 0.02) & (told == 0))
        median = np.median((estimates / errors)[errors > 3e-6])
        print(f"{name:15}{len(row):6}{within:17.1%}{median:24.2f}{silent:21}", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    study(random_rods.trial, range(int(sys.argv[1]) // 3))
    study(trial, range(int(sys.argv[1])))
