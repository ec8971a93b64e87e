"""Random bending tails on coarse settings, each held against its own cycle on a fine mesh.

test_bending.py holds such a cycle against a spectral method. random_cases.py runs these.
"""

import numpy as np

import fem_swimmer as fs

FINE = {"solver.method": "periodic", "space.degree": 3, "space.cells": 32}


@fs.tail_law("measuring")
def measuring(point, stiffening):
    strain = point.strain
    outputs = {"bending": strain**2 / point.length}
    return fs.Terms(stress=strain + stiffening * strain**3, outputs=outputs)


def draw(seed):
    """The swimmer, and its settings. One in four beats by itself, and one in four is held."""
    random = np.random.default_rng(seed)
    uniform = random.uniform
    case = {"tail.kind": "bending", "tail.law": measuring, "tail.stiffening": uniform(0, 0.02)}
    degree = int(random.integers(1, 4))
    settings = {"space.degree": degree, "space.cells": int(random.integers(12, 36)) // degree}
    settings["solver.method"] = "periodic"
    if seed % 4 == 0:
        force = uniform(165e-12, 230e-12)
        case |= {"swimmer.base": "held", "stroke.angle": 0, "tail.follower_force": force}
        return case, settings
    case |= {"tail.sperm_number": uniform(1.5, 6), "stroke.angle": uniform(0, 0.8)}
    case |= {"activation.curvature": uniform(0, 1.5e5), "activation.waves": uniform(0.5, 1.5)}
    case |= {"tail.curvature": uniform(-3e4, 3e4), "swimmer.base": ("held", "free")[seed % 4 > 1]}
    if uniform() < 0.4:
        settings |= {"solver.method": "transient", "solver.periods": int(random.integers(3, 7))}
        settings |= {"solver.steps_per_period": int(random.integers(20, 80))}
    return case, settings


def trial(seed):
    """The true errors, relative but for the rotation's, and the result."""
    case, settings = draw(seed)
    result = fs.simulate(case | settings)
    (found,), (truth,) = result.rows, fs.simulate(case | FINE).rows
    held = case["swimmer.base"] == "held"
    names = ["power", "outputs.bending"]
    names += ["thrust"] if held else ["displacement", "path_speed"]
    names += [] if case["stroke.angle"] else ["period"]
    errors = {name: abs(found[name] / truth[name] - 1) for name in names}
    if not held:
        errors["rotation"] = abs(found["rotation"] - truth["rotation"])
    return errors, result
