"""Every answer comes with its error and its stability."""

import numpy as np
import pytest
import random_cases
import ufl
from hard_laws import BEADS, CASE, ROWS, STEPPED, oscillator, soft, two_wells, worm
from helpers import CUBIC, PERIODIC, RICH, SWIMMER, ZENER, close, mismatch
from random_cases import inaccuracy_is_told
from scipy.optimize import brentq

import fem_swimmer as fs


@pytest.mark.parametrize("name", ROWS)
def test_a_hard_law_is_right_or_warned_of_and_meets_a_tolerance(name):
    keys, micrometres = ROWS[name]
    keys = keys | ({"solver.periods": 6} if keys.get("solver.method") == "transient" else {})
    plain = fs.simulate(CASE | keys)
    error = abs(1e6 * plain.displacement / micrometres - 1)
    assert error < 0.01 or inaccuracy_is_told(plain)
    assert error < 3 * plain.uncertainty + 1e-4  # the values have five or six digits
    several = name in ("two wells", "feedback", "maxwell", "plastic")
    assert any("depends on the start" in text for text in plain.warnings) == several
    refined = fs.simulate(CASE | keys | {"solver.tolerance": 1e-4})
    assert 1e6 * refined.displacement == close(micrometres, 3e-4)


def test_a_motion_that_never_repeats_has_a_mean_and_a_spread():
    case = CASE | BEADS | {"tail.law": oscillator}
    (point,) = fs.sweep(case, {"tail.k_omega": [0.28]}).points
    assert "aperiodic" in point["warnings"]
    assert 1e6 * point["displacement"] == close(-0.191947, 1e-3)  # from 700 periods of the beads
    assert point["spread"] > 0.1 * abs(point["speed"])
    assert point["multiplier"] > 1


def test_a_run_that_settles_too_slowly_ends_and_says_so(monkeypatch):
    monkeypatch.setattr("fem_swimmer.solve.settling._MOST_STEPS", 1000)
    result = fs.simulate(CASE | BEADS | {"tail.law": oscillator})
    assert any("has not settled" in text for text in result.warnings)
    assert abs(1e6 * result.displacement / -0.191947 - 1) < 3 * result.uncertainty


def test_another_start_reaches_another_cycle():
    case = CASE | BEADS | {"tail.law": two_wells, "solver.start": [[0, -0.05], [1, -0.05]]}
    settled = fs.simulate(case)
    assert 1e6 * settled.displacement != close(ROWS["two wells"][1], 0.01)
    stepped = fs.simulate(case | STEPPED | {"solver.periods": 6})
    assert settled.displacement == close(stepped.displacement, 1e-3)


def test_the_law_and_not_just_k_omega_sets_the_layer():
    result = fs.simulate(CASE | {"tail.law": soft, "tail.k_omega": 1, "space.cells": 20})
    exact = fs.simulate(CASE | {"tail.k_omega": 0.001, "solver.method": "exact"}).displacement
    assert 0.01 < abs(result.displacement / exact - 1) < result.uncertainty
    assert any("space.cells" in text for text in result.warnings)


def test_the_strain_never_jumps_over_an_even_pole():
    result = fs.simulate(CASE | {"tail.law": worm, "space.cells": 40, "stroke.amplitude": 0.7})
    assert 1e6 * result.displacement == close(-1.882, 1e-3)


@pytest.mark.parametrize(
    ("law", "keys", "cause"),
    [
        (lambda p: p.strain + 0.01 * ufl.sign(p.strain_rate), STEPPED, "tanh"),
        (lambda p: p.strain - ufl.diff(p.strain, p.position), {}, "continuous field"),
        (lambda p: -0.3 * p.strain, {}, "linear and unstable"),
        (worm.function, STEPPED | {"solver.start": [[0, 0.03], [1, 0.03]]}, "solver.start"),
    ],
    ids=["friction", "slope", "unstable", "start"],
)
def test_a_refusal_names_the_cause(law, keys, cause):
    with pytest.raises(fs.SwimmerError, match=cause):
        fs.simulate(CASE | BEADS | keys | {"tail.law": fs.tail_law("unsound")(law)})


@pytest.mark.parametrize(
    "tail",
    [{}, {"tail.law": soft, "tail.k_omega": 150}, CUBIC | {"tail.stiffening": 1e-6}],
    ids=["closed form", "eigenvalues", "floquet"],
)
def test_the_multiplier_of_the_papers_tail(tail):
    k = brentq(lambda k: np.tan(k) + 2 * k * 6e-6 / 1.5e-5, 1.6, 3.1)
    result = fs.simulate(PERIODIC | {"tail.k_omega": 0.15} | tail)
    assert result.multiplier == close(np.exp(-2 * np.pi * 0.15 * k**2), 0.01)


@pytest.mark.parametrize("springs", [1, 2, 7])
def test_the_multiplier_of_springs_is_their_slowest_decay(springs):
    rates = 2 * np.eye(springs) - np.eye(springs, k=1) - np.eye(springs, k=-1)
    rates[0, 0] = 1 + 1.5e-5 / (2 * 6e-6) / springs
    slowest = 0.45 * springs**2 * np.linalg.eigvalsh(rates)[0]
    case = SWIMMER | {"space.mass": "spring", "space.cells": springs, "solver.method": "exact"}
    assert fs.simulate(case).multiplier == close(np.exp(-2 * np.pi * slowest), 1e-9)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("k_omega", [3e-3, 0.45])
def test_a_tolerance_is_met_and_not_by_far_too_many_cells(k_omega, tolerance):
    case = SWIMMER | {"tail.k_omega": k_omega}
    exact = fs.simulate(case | {"solver.method": "exact"}).displacement
    result = fs.simulate(case | {"solver.method": "periodic", "solver.tolerance": tolerance})
    assert abs(result.displacement / exact - 1) < result.uncertainty < tolerance
    assert result.chosen["cells"] < 10 * tolerance**-0.25


def test_a_tolerance_out_of_reach_says_how_far_it_got():
    result = fs.simulate(SWIMMER | {"solver.tolerance": 1e-3, "solver.periods": 1})
    assert any("out of reach" in text and "solver.periods" in text for text in result.warnings)


def test_adaptive_steps_land_on_period_ends_and_resume():
    case = SWIMMER | RICH | ZENER | BEADS | {"solver.tolerance": 1e-3, "solver.periods": 4}
    whole = fs.simulate(case)
    fs.simulate(case | {"solver.periods": 3}, fs.Output("out", plots=False))
    extended = fs.simulate(case, fs.Output("out", resume=True, plots=False))
    assert whole.trajectory.time[-1] == close(4 * 2 * np.pi / 6, 1e-14)
    assert mismatch(extended.trajectory.position, whole.trajectory.position) < 1e-10


@pytest.mark.parametrize("seed", range(12))
def test_no_random_case_is_silently_wrong(seed):
    errors, result = random_cases.trial(seed)
    for name, error in errors.items():
        assert error < 0.02 or inaccuracy_is_told(result), name
        assert error < 10 * result.uncertainties[name] + 3e-6, name
