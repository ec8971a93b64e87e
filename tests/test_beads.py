"""Spring mass is the bead chain, for every tail and every fluid."""

import beads
import numpy as np
import pytest
from helpers import CUBIC, KELVIN_VOIGT, RICH, SWIMMER, ZENER, close, mismatch

import fem_swimmer as fs

TAILS = {
    "paper": {},
    "rich": RICH,
    "kelvin-voigt": RICH | KELVIN_VOIGT,
    "zener": RICH | ZENER,
    "cubic": RICH | CUBIC,
}
CHAIN = SWIMMER | {"space.mass": "spring", "space.cells": 5}


@pytest.mark.parametrize("fluid", ["local", "oseen", "rpy"])
@pytest.mark.parametrize("tail", TAILS)
def test_settled_cycle(tail, fluid):
    case = CHAIN | TAILS[tail] | {"solver.hydrodynamics": fluid, "tail.k_omega": 2.5}
    displacement, power, elongation = beads.swim(case, np.linspace(0, 1, 6), periods=5)
    result = fs.simulate(case | {"solver.method": "periodic"})
    assert result.displacement == close(displacement, 1e-6)
    assert result.power == close(power, 1e-6)
    assert mismatch(result.wave.elongation[-1, :-1], elongation) < 1e-5


@pytest.mark.parametrize(
    ("tail", "fluid"), [*((tail, "local") for tail in TAILS), ("zener", "rpy")]
)
def test_first_period_from_rest(tail, fluid):
    case = CHAIN | TAILS[tail] | {"solver.hydrodynamics": fluid}
    case["tail.k_omega"] = 0.04  # soft, so that the steps resolve the jolt as activation sets in
    displacement, power, elongation = beads.swim(case, np.linspace(0, 1, 6), periods=1)
    result = fs.simulate(case | {"solver.periods": 1, "solver.steps_per_period": 800})
    assert result.displacement == close(displacement, 1e-4)
    assert result.power == close(power, 1e-4)
    assert mismatch(result.wave.elongation[-1, :-1], elongation) < 1e-4


@pytest.mark.parametrize(("cells", "nodes"), [(1, [0, 15]), (4, [0, 1, 3, 7, 15])])
def test_unequal_springs_and_a_single_one(cells, nodes):
    case = CHAIN | {"space.cells": cells, "space.grading": 8, "tail.k_omega": 2.5}
    displacement, power, _ = beads.swim(case, np.array(nodes) / 15, periods=4)
    result = fs.simulate(case | {"solver.method": "periodic"})
    assert (result.displacement, result.power) == close((displacement, power), 1e-7)
