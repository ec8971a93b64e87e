"""Laws that a solver can easily get wrong, with displacements in µm from stepping the beads."""

import numpy as np
import ufl

import fem_swimmer as fs

BEADS = {"space.mass": "spring", "space.cells": 10}
CASE = {"stroke.amplitude": 0.3, "tail.k_omega": 0.28, "solver.method": "periodic"}


@fs.tail_law("two-wells")
def two_wells(point, well=0.05, viscosity=0.3):
    return point.strain * ((point.strain / well) ** 2 - 1) / 2 + viscosity * point.strain_rate


@fs.tail_law("feedback", internal=["f"])
def feedback(point, gain=-3.0, delay=0.5):
    e, f = point.strain, point.internal["f"]
    return e + e**3 / 0.05**2 + f, {"f": (gain * e - f) / delay}


@fs.tail_law("oscillator", internal=["a", "b"])
def oscillator(point):
    a, b = point.internal["a"], point.internal["b"]
    gain = 0.3 * (1 - (a**2 + b**2) / 0.02**2)
    return point.strain + a, {"a": gain * a - 1.7 * b + point.strain, "b": gain * b + 1.7 * a}


@fs.tail_law("creeping", internal=["flow"])
def creeping(point, flow_time=1.0):
    stress = point.strain - point.internal["flow"]
    return stress, {"flow": stress / flow_time}


@fs.tail_law("pulsed")
def pulsed(point, height, width, centre=1.05):
    on = ufl.gt(ufl.cos(point.phase - centre), np.cos(width * np.pi))
    return point.strain + ufl.conditional(on, height, 0)


@fs.tail_law("flickering")
def flickering(point):
    return point.strain * (1 + 0.8 * ufl.cos(15 * point.phase))


@fs.tail_law("snapping")
def snapping(point):
    return point.strain + 0.4 * point.strain_rate - ufl.conditional(point.strain > 0.005, 0.004, 0)


@fs.tail_law("soft")
def soft(point):
    return 0.001 * point.strain


@fs.tail_law("plastic", internal=["p"])
def plastic(point, limit=0.01, flow_time=0.1):
    stress = point.strain - point.internal["p"]
    excess = ufl.max_value(stress - limit, 0) + ufl.min_value(stress + limit, 0)
    return stress, {"p": excess / flow_time}


@fs.tail_law("root")
def root(point):
    return point.strain * (1 + abs(point.strain / 0.02) ** 0.5)


@fs.tail_law("far-step")
def far_step(point):
    return point.strain * (1.5 + 0.5 * ufl.tanh((point.strain - 0.5) / 5e-4))


@fs.tail_law("worm")
def worm(point):
    x = point.strain / 0.02
    return (1 / (4 * (1 - x) ** 2) - 0.25 + x) / 75


STEPPED = {"solver.method": "transient"}
ROWS = {
    "two wells": (BEADS | {"tail.law": two_wells}, -0.207026),
    "feedback": (BEADS | {"tail.law": feedback}, -0.119781),
    "maxwell": (
        BEADS
        | {"tail.law": creeping, "stroke.amplitude": 0}
        | {"activation.strain": 0.2, "activation.phase": 1.5},
        -0.035308,
    ),
    "pulse": (BEADS | {"tail.law": pulsed, "tail.height": 0.1, "tail.width": 0.05}, -0.080922),
    "aliasing": (BEADS | {"tail.law": flickering}, -0.310409),
    "short pulse": (
        BEADS | STEPPED | {"tail.law": pulsed, "tail.height": 0.3, "tail.width": 0.012},
        -0.144234,
    ),
    "snapping": (BEADS | {"tail.law": snapping}, -0.191134),
    "hinge": (
        {"tail.k_omega": 3, "space.mass": "lumped", "space.cells": 100}
        | {"tail.stiffness_profile": [[0, 1], [0.3, 1], [0.31, 0.01], [0.32, 1], [1, 1]]},
        -0.0627925,
    ),
    "bdf": (
        STEPPED
        | {"stroke.amplitude": 0.01, "tail.k_omega": 1, "swimmer.cargo_radius": 2e-5}
        | {"space.cells": 50, "space.degree": 2}
        | {"solver.scheme": "bdf", "solver.steps_per_period": 50},
        -5.830e-4,
    ),
    "plastic": (BEADS | {"tail.law": plastic}, -0.191706),
    "root": (BEADS | {"tail.law": root}, -0.282998),
    "tanh": (BEADS | {"tail.law": far_step}, -0.308836),
    "two wells, stepped": (BEADS | STEPPED | {"tail.law": two_wells}, -0.207026),
    "feedback, stepped": (BEADS | STEPPED | {"tail.law": feedback}, -0.119781),
}
