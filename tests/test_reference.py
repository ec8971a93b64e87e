"""Every row of the reference table."""

import pytest
from helpers import close, order, reference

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
    check(fs.simulate(case_of(row, "periodic")), row, 1e-5)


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
