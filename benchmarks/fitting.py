"""What a fit costs, and how often its standard errors cover the truth in seeded, computed data."""

import numpy as np
from timing import agree, report

import fem_swimmer as fs

SPERM = {
    "tail.kind": "bending",
    "tail.length": 4.8e-5,
    "swimmer.viscosity": 9e-4,
    "swimmer.head_radius": 3.36e-6,
    "stroke.omega": 148.911492,
    "stroke.angle": 0.0,
    "tail.drag_normal": 2.07e-3,
    "tail.drag_tangent": 1.143e-3,
}
STRONG = {
    "tail.bending_stiffness": 6.3918054e-21,
    "activation.curvature": 145833.333,
    "activation.waves": 1.3,
}
# Few harmonics, so that many fits are cheap.
GENTLE = STRONG | {"activation.curvature": 5e4}
COARSE = {"space.cells": 6}
NOISE = 8e-8  # m


def filmed(case, frames=70):
    """The times and the points x + iy of a computed film, with 24 frames in a beat."""
    result = fs.simulate(case | {"solver.method": "periodic", "solver.steps_per_period": 240})
    lines = result.wave.position @ [1, 1j]
    lines = lines[:, :: (lines.shape[1] - 1) // 24]
    beats = [lines[:-1]]
    while 24 * len(beats) < frames:
        beats.append(lines[-1, 0] + np.exp(1j * result.rotation) * (beats[-1] - lines[0, 0]))
    return np.arange(frames) * result.period / 24, np.vstack(beats)[:frames]


def tracked(time, lines, seed, memory=0.0):
    """With noise, of which each point keeps the share `memory` from one frame to the next."""
    noise = np.random.default_rng(seed).normal(0, NOISE, (*lines.shape, 2)) @ [1, 1j]
    for i in range(1, len(noise)):
        noise[i] = memory * noise[i - 1] + np.sqrt(1 - memory**2) * noise[i]
    points = (lines + noise).ravel()
    return {"time (s)": time.repeat(lines.shape[1]), "x (m)": points.real, "y (m)": points.imag}


def cost():
    vary = {
        "tail.bending_stiffness": (1.27836108e-21, 5.11344432e-20),
        "activation.curvature": (29166.6667, 1166666.67),
        "activation.waves": (0.5, 2.5),
    }
    fit = fs.fit(SPERM, tracked(*filmed(SPERM | STRONG), seed=0), vary)
    for key, true in STRONG.items():
        agree(fit.best[key], true, 0.03)
    report("fit of three keys to a film: settled cycles", fit.cycles, most=300)


def coverage(name, fits, truth):
    misses = [
        [(fit.best[k] - x) / fit.standard_errors[k] for k, x in truth.items()] for fit in fits
    ]
    covered = np.abs(misses) < 2
    detail = f"{covered.sum()} of {covered.size}, with a root mean square of "
    detail += f"{np.sqrt(np.mean(np.square(misses))):.2f}"
    report(f"{name}: truth within 2 standard errors", covered.mean(), detail, least=0.9)


def tables(count=100):
    case = {"solver.method": "exact"}
    omega = np.geomspace(0.1, 10, 8)
    truth = {"tail.stiffness": 2e-8, "swimmer.viscosity": 1.3e-3}
    points = fs.sweep(case | truth, {"stroke.omega": omega}).points
    speed, power = (np.array([point[name] for point in points]) for name in ("speed", "power"))
    vary = {key: (x / 5, 8 * x) for key, x in truth.items()}

    def with_errors(seed):
        noise = 1 + np.random.default_rng(seed).normal(0, 0.03, (2, len(points)))
        data = {"stroke.omega": omega, "speed": speed * noise[0], "power": power * noise[1]}
        data |= {"speed error": 0.03 * abs(speed), "power error": 0.03 * power}
        return fs.fit(case, data, vary, starts=1)

    def without_errors(seed):
        speeds = np.tile(speed, 3) + np.random.default_rng(seed).normal(
            0, 0.02 * abs(speed).max(), 24
        )
        data = {"stroke.omega": np.tile(omega, 3), "speed": speeds}
        return fs.fit(case | truth, data, {"tail.stiffness": vary["tail.stiffness"]}, starts=1)

    coverage("tables with errors", map(with_errors, range(count)), truth)
    coverage("tables without", map(without_errors, range(count)), {"tail.stiffness": 2e-8})


def films(count):
    """Every other one has noise that lasts for a few frames."""
    time, lines = filmed(SPERM | GENTLE | COARSE)
    return (tracked(time, lines, seed, memory=0.6 * (seed % 2)) for seed in range(count))


def shapes(count=20):
    case = SPERM | GENTLE | COARSE | {"stroke.omega": None, "tail.length": None}
    truth = {key: GENTLE[key] for key in ("tail.bending_stiffness", "activation.curvature")}
    vary = {key: (x / 3, 2 * x) for key, x in truth.items()}
    case |= dict.fromkeys(truth)
    coverage("films, by shape", (fs.fit(case, x, vary, starts=1) for x in films(count)), truth)


def paths(count=20):
    case = {key: x for key, x in SPERM.items() if key.startswith(("swimmer.", "tail.drag_n"))}
    case |= COARSE | {"tail.kind": "measured"}
    truth = {"tail.drag_tangent": 1.143e-3}
    vary = {"tail.drag_tangent": (5e-4, 2e-3)}
    coverage("films, by path", (fs.fit(case, x, vary, starts=1) for x in films(count)), truth)


def fitting():
    for part in (cost, tables, shapes, paths):
        part()
