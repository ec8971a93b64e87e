"""Every row of the reference table."""

import numpy as np
import pytest
from helpers import close, order, reference
from numpy.polynomial import chebyshev
from scipy.integrate import solve_ivp

import fem_swimmer as fs


def case_of(row, method):
    space = {"cells": 400, "degree": 2, "grading": 1000 if row["name"] == "soft" else 1}
    if "springs" in row:
        space = {"cells": row["springs"], "mass": "spring"}
    model = row["model"] if row["group"] == "coupled" else "local"
    return fs.Case(
        row["set"] | {"space": space, "solver": {"method": method, "hydrodynamics": model}}
    )


def check(result, row, tolerance):
    assert result.displacement == close(row["displacement"], tolerance)
    if "power" in row:
        assert result.power == close(row["power"], tolerance)


@pytest.mark.parametrize("row", reference("paper"))
def test_closed_forms(row):
    check(fs.simulate(case_of(row, "exact")), row, 1e-7)


@pytest.mark.parametrize("row", reference("paper"))
def test_periodic_solve(row):
    check(fs.simulate(case_of(row, "periodic")), row, 1e-7 if "springs" in row else 1e-6)


@pytest.mark.parametrize("row", reference("tail"))
def test_richer_tails(row):
    check(fs.simulate(case_of(row, "periodic")), row, 1e-6)


@pytest.mark.parametrize("row", reference("tail"))
def test_stepping_from_rest_settles_on_the_same_values(row):
    periods = 16 if row["name"] == "all together" else 8
    case = case_of(row, "transient").replace({"space.cells": 40, "solver.periods": periods})
    check(fs.simulate(case), row, 5e-4)


@pytest.mark.parametrize("row", reference("coupled"))
def test_coupled_chains(row):
    check(fs.simulate(case_of(row, "periodic")), row, 1e-6)


@pytest.mark.parametrize("row", reference("transient"))
@pytest.mark.parametrize(
    ("scheme", "expected"), [("cn", 2), ("bdf", 2), ("theta", 2), ("beuler", 1)]
)
def test_order_in_time(row, scheme, expected):
    case = case_of(row, "transient").replace({"solver": {"periods": 2, "scheme": scheme}})
    steps = [200, 400, 800]
    runs = [fs.simulate(case.replace({"solver.steps_per_period": n})) for n in steps]
    for name in ("displacement", "power"):
        errors = [abs(getattr(run, name) / row[name] - 1) for run in runs]
        assert order(steps, errors) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("row", reference("optimum"))
def test_optima(row):
    optimum = fs.optimize(case_of(row, "periodic"), {"tail.k_omega": (0.01, 100)})
    assert optimum.best["tail.k_omega"] == close(row["k_omega"], 1e-5)
    check(optimum, row, 1e-7)
    assert optimum.on_bound == []


def test_the_cubic_row_against_chebyshev_collocation():
    """A second calculation of the one row that is nonlinear in the continuum."""
    k, radius, arm, beta, n = 0.3765, 0.025, 0.075, 1000.0, 32
    x, basis = -np.cos(np.pi * np.arange(n + 1) / n), np.eye(n + 1)
    to_series = np.linalg.inv(chebyshev.chebvander(x, n))
    slope = 2 * chebyshev.chebval(x, chebyshev.chebder(basis)).T @ to_series
    integral = chebyshev.chebval(x, chebyshev.chebint(basis, lbnd=-1)).T @ to_series / 2

    def rates(phase, state):
        """Of the tension at the inner points, and of the head's position."""
        length, rate = arm * (1 + 0.7 * np.cos(phase)), -0.7 * arm * np.sin(phase)
        tension = np.r_[0, state[:-1], 0]
        tension[0] = (rate / (2 * k) - slope[0] @ tension) / (slope[0, 0] - 0.5)
        scale = np.sqrt(3 * beta)
        strain = 2 / scale * np.sinh(np.arcsinh(1.5 * scale * tension) / 3)
        force, distance = slope @ tension, length + (x + 1) / 2 + integral @ strain
        flow = rate / (2 * length) + k * (
            tension[0] / (2 * length) + integral[-1] @ (force / distance)
        )
        inner = k * (slope @ force) * (1 + 3 * beta * strain**2)
        return np.r_[inner[1:-1], (rate - k * tension[0]) / 2 - 1.5 * radius * flow]

    ends = 2 * np.pi * np.array([3, 4])
    run = solve_ivp(rates, (0, ends[1]), np.zeros(n), "LSODA", ends, rtol=1e-11, atol=1e-14)
    (row,) = [row.values[0] for row in reference("tail") if row.id == "cubic"]
    expected = 4e-4 * (run.y[-1, 1] - run.y[-1, 0])
    assert row["displacement"] == close(expected, 1e-7)
    assert fs.simulate(case_of(row, "periodic")).displacement == close(expected, 2e-8)
