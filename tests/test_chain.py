"""What is particular to coupled hydrodynamics."""

import numpy as np
import pytest
from helpers import close

import fem_swimmer as fs
from fem_swimmer.swimmers.stretching.mobility import Mobility

CHAIN = {"space.mass": "spring", "space.cells": 4, "solver.method": "periodic"}
PAIR = Mobility("rpy", np.array([1.0, 0.5]))


@pytest.mark.parametrize(
    ("distance", "expected"),
    [(2, 0.0356440757966224), (1, 0.0501503857138524), (0.3, 0.0530516476972984)],
)
def test_rpy_mobility_is_that_of_pygrpy(distance, expected):
    mobility = PAIR.interactions(np.array([[0.0, distance]]))[0] / (6 * np.pi)
    assert [mobility[0, 1], mobility[1, 0]] == close([expected] * 2, 1e-13)


@pytest.mark.parametrize("distance", [2, 1, 0.3])
def test_slopes_are_the_mobilitys_derivative(distance):
    slopes = np.empty((1, 2, 2))
    PAIR.interactions(np.array([[0.0, distance]]), slopes)
    near, far = PAIR.interactions(np.array([[0, distance - 1e-6], [0, distance + 1e-6]]))[:, 1, 0]
    expected = (far - near) / 2e-6
    assert [slopes[0, 1, 0], -slopes[0, 0, 1]] == pytest.approx([expected] * 2, abs=1e-8)


def test_one_spring_is_the_swimmer_of_montino_and_desimone():
    sizes = {"head_radius": 0.05, "arm_length": 1, "viscosity": 1}
    case = CHAIN | {"swimmer": sizes, "tail": {"length": 1, "radius": 0.05}, "space.cells": 1}
    case |= {"stroke.amplitude": 0.002, "solver.hydrodynamics": "oseen"}
    optimum = fs.optimize(case, {"tail.stiffness": (0.1, 10)})
    assert 2 / optimum.best["tail.stiffness"] == pytest.approx(3.0223, abs=1e-4)
    assert optimum.displacement / 0.002**2 == pytest.approx(-0.022808, abs=1e-6)


def test_the_papers_formula_gives_about_four_times_rpy():
    case = CHAIN | {"space.cells": 50, "tail.k_omega": 0.3765}
    local, rpy = fs.sweep(case, {"solver.hydrodynamics": ["local", "rpy"]}).points
    assert 3.8 < local["displacement"] / rpy["displacement"] < 4.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solver.hydrodynamics": "oseen"}, "not positive definite.*rpy"),
        ({"space.mass": "lumped"}, "space.mass.*log N"),
        ({"space.cells": 2001}, "space.cells.*2,000"),
        ({"solver.method": "exact"}, "no closed form with solver.hydrodynamics"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Case(CHAIN | {"solver.hydrodynamics": "rpy"} | changes)


@pytest.mark.parametrize("method", ["periodic", "transient"])
@pytest.mark.parametrize(
    ("fluid", "strain", "message"),
    [
        ("rpy", 1.5, "pass through each other at t = "),
        ("oseen", 0.9, "at t = .*not positive definite"),
    ],
)
def test_failures_during_the_stroke(method, fluid, strain, message):
    case = CHAIN | {"solver": {"hydrodynamics": fluid}, "solver.method": method}
    case |= {"activation.strain": strain, "stroke.amplitude": 0.1, "tail.k_omega": 5}
    with pytest.raises(fs.SolveError, match=message):
        fs.simulate(case | {"tail.radius": 4e-5})


def test_converge_refines_time_alone():
    study = fs.converge(CHAIN | {"solver.hydrodynamics": "rpy", "stroke.amplitude": 0.3})
    assert study.series == []
    assert [one["rates"]["l2"] for one in study.schemes] == pytest.approx([2, 1, 2], abs=0.1)
