"""A search reaches its optimum however wide the bounds are, or warns."""

import math

import numpy as np
import pytest
from helpers import close, sets, summary
from scipy.optimize import brentq

import fem_swimmer as fs

EXACT = {"solver.method": "exact", "tail.k_omega": 0.28}
PASSIVE = {"tail.k_omega": 0.28, "stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 4}
ACTIVE = PASSIVE | {"activation.strain": 0.05, "activation.waves": 0}


def least_power(result):
    return -result.power


def stopped_short(optimum):
    return any("the search stopped" in warning for warning in optimum.warnings)


@pytest.mark.parametrize("omega", [(1e-3, 1e4), (1e-12, 1e12)])
def test_the_most_speed_for_a_power(omega):
    vary = {"stroke.omega": omega, "stroke.amplitude": (0.05, 0.3)}
    best = fs.optimize(EXACT, vary, "speed", constraints={"power": (None, 1e-20)})
    # At a fixed K_ω the speed goes as ω and the power as ω².
    one = fs.simulate(EXACT | {"stroke.amplitude": 0.3})
    assert best.value == close(abs(one.speed) * math.sqrt(1e-20 / one.power), 1e-6)
    assert best.value == close(2.347e-9, 1e-3)
    assert not stopped_short(best)


def test_the_least_power_for_a_speed():
    vary = {"stroke.omega": (0.1, 100), "stroke.amplitude": (0.05, 0.8)}
    best = fs.optimize(EXACT, vary, least_power, constraints={"speed": (None, -2e-8)})

    def slowest(amplitude):
        return fs.simulate(EXACT | {"stroke.omega": 0.1, "stroke.amplitude": amplitude})

    amplitude = brentq(lambda x: slowest(x).speed + 2e-8, 0.05, 0.8)
    assert best.power == close(slowest(amplitude).power, 1e-6)
    assert best.power == close(1.407e-19, 1e-3)
    assert not stopped_short(best)


@pytest.mark.parametrize("omega", [(0.1, 1e4), (1e-15, 1e15)])
def test_a_misfit_goes_to_zero(omega):
    best = fs.optimize(EXACT, {"stroke.omega": omega}, lambda r: -((r.speed + 5e-7) ** 2))
    assert best.speed == close(-5e-7, 1e-6)
    assert best.best["stroke.omega"] == close(1.2723, 1e-4)
    assert not stopped_short(best)


@pytest.mark.parametrize(
    "objective",
    [lambda r: 1e3 - r.displacement, lambda r: math.exp(-2e7 * r.displacement)],
    ids=["offset", "decades"],
)
def test_a_rising_function_of_the_objective_has_the_same_optimum(objective):
    narrow = fs.optimize(EXACT, {"tail.k_omega": (0.1, 1)})
    wide = fs.optimize(EXACT, {"tail.k_omega": (1e-9, 1e9)}, objective)
    assert wide.displacement == close(narrow.displacement, 1e-6)


@pytest.mark.parametrize(
    "vary",
    [
        {"activation.strain": (-1e3, 1e3)},
        {"activation.strain": (0, 1e4), "activation.phase": (0, 6.3)},
    ],
    ids=["either sign", "with a phase"],
)
def test_an_optimum_in_a_tiny_corner_of_linear_bounds(vary):
    strains = [-0.04, 0.01, 0.03]  # the power is a parabola in the strain
    powers = [x["power"] for x in fs.sweep(ACTIVE, {"activation.strain": strains}).points]
    parabola = np.polynomial.Polynomial.fit(strains, powers, 2)
    best = fs.optimize(ACTIVE, vary, least_power)
    assert best.power == close(parabola(parabola.deriv().roots()[0]), 1e-7)
    assert not stopped_short(best)


@pytest.mark.parametrize(
    ("case", "key", "narrow", "wide"),
    [
        (ACTIVE, "activation.profile", (-10, 10, 3), (-1e4, 1e4, 3)),
        (PASSIVE, "stroke.harmonics", (0, 0.1, 2), (0, 1e3, 2)),
    ],
)
def test_a_design_does_not_depend_on_bounds_that_it_does_not_reach(case, key, narrow, wide):
    limits = {"power": (None, 4.5e-18)}
    near, far = (
        fs.optimize(case, {key: bounds}, "tail-first", constraints=limits, starts=1)
        for bounds in (narrow, wide)
    )
    assert (near.on_bound, far.by_differences) == ([], "")
    assert far.value == close(near.value, 1e-6)


def test_a_constrained_search_leaves_the_plateau_of_an_endless_tail():
    case = {"solver.method": "exact", "tail.stiffness": 2.93e-08}
    near, far = (
        fs.optimize(case, vary, least_power, constraints={"speed": (None, -4.05e-07)})
        for vary in (
            {"stroke.omega": (0.03, 30), "tail.length": (5e-5, 2e-3)},
            {"stroke.omega": (4e-4, 2.5e5), "tail.length": (3.5e-6, 32)},
        )
    )
    assert far.power == close(near.power, 1e-6)


def test_a_constraint_that_the_key_does_not_change_is_no_hindrance():
    case, vary = {"solver.method": "exact", "tail.stiffness": 3e-8}, {"tail.length": (2e-8, 11)}
    limits = {"power": (None, fs.simulate(case).power)}
    free, held = (fs.optimize(case, vary, constraints=x) for x in (None, limits))
    assert held.value == close(free.value, 1e-7)


def test_a_plateau_is_no_optimum():
    best = fs.optimize(EXACT, {"tail.k_omega": (1e-3, 1e3)}, lambda r: min(-r.displacement, 1e-6))
    assert stopped_short(best)


def test_bounds_that_blur_small_values_are_warned_of():
    best = fs.optimize(ACTIVE, {"activation.phase": (-1e12, 1e12)})
    assert "activation.phase: the bounds are too wide" in str(best.warnings)


def test_a_corner_is_searched_alike_on_any_number_of_ranks(cli):
    words = ["optimize", *sets(ACTIVE), "--vary", "activation.strain=-1e3:1e3"]
    words += ["--constraint", "power=:4.5e-18"]
    serial, shared = cli(*words, "--no-plots").summary, summary(*words, ranks=2)
    assert (shared["best"], shared["climbs"]) == (serial["best"], serial["climbs"])


def test_the_harmonics_of_a_hinge_are_angles():
    with pytest.raises(fs.InputError, match="cannot be converted to rad"):
        fs.optimize({"tail.kind": "bending"}, {"stroke.harmonics": (0, "1 kg", 3)})
