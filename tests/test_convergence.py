import numpy as np
import pytest
import ufl
from helpers import CUBIC, DATA, PERIOD, RICH, ROOT, SWIMMER, ZENER, close, order
from scipy.integrate import simpson
from scipy.optimize import brentq

import fem_swimmer as fs

NORMS = ("l2", "h1", "l2_nodal", "h1_nodal")
ORDERS = {
    ("spring", 1): [1, 1, 1, 1],
    ("lumped", 1): [2, 1, 2, 2],
    ("consistent", 1): [2, 1, 2, 2],
    ("lumped", 2): [3, 2, 4, 3],
    ("consistent", 2): [3, 2, 4, 3],
}
LENGTH, ARM, ROBIN = 2.5e-4, 0.08, 1.25  # of SWIMMER: Λ, ε/Λ and ã/(2a₁)


def check_orders(study, kinds=ORDERS):
    assert [(one["mass"], one["degree"]) for one in study.series] == list(kinds)
    for one in study.series:
        rates = [one["rates"][norm] for norm in NORMS]
        assert rates == pytest.approx(ORDERS[one["mass"], one["degree"]], abs=0.15), one["mass"]


def test_orders_in_space_and_time():
    study = fs.converge(SWIMMER, [16, 32, 64])
    check_orders(study)
    rates = {one["scheme"]: one["rates"]["l2"] for one in study.schemes}
    assert rates == pytest.approx({"cn": 2, "beuler": 1, "bdf": 2}, abs=0.05)


def test_orders_by_crank_nicolson_with_a_step_that_is_checked():
    study = fs.converge(SWIMMER | {"solver.method": "transient", "tail.k_omega": 0.05}, [16, 32])
    check_orders(study)
    for one in study.series:
        assert np.all(np.array(one["time_errors"]["l2"]) < 0.1 * np.array(one["errors"]["l2"]))
        assert one["steps_per_period"][1] >= one["steps_per_period"][0]


@pytest.mark.parametrize("tail", [RICH | ZENER, RICH | CUBIC], ids=["zener", "cubic"])
def test_self_convergence_keeps_its_order_across_a_jump(tail):
    study = fs.converge(SWIMMER | tail, [15, 30, 60])
    assert "four times as fine" in study.reference
    check_orders(study)


@pytest.mark.parametrize("space", [{"grading": 20}, {"mesh": DATA / "meshes/good-msh41.msh"}])
def test_graded_and_imported_meshes(space):
    study = fs.converge(SWIMMER | {"space": space | {"degree": 2}}, [32, 64, 128])
    check_orders(study, list(ORDERS)[3:])


def test_round_off_ends_a_series_and_stays_out_of_the_fit():
    case = SWIMMER | {"space": {"degree": 2, "mass": "consistent"}}
    study = fs.converge(case, [16, 32, 64, 4096, 8192])
    (one,) = study.series
    assert one["left_out"]["l2_nodal"] == [4096, 8192]
    assert one["rates"]["l2_nodal"] == pytest.approx(4, abs=0.05)
    assert any("round-off" in warning for warning in study.warnings)


def test_the_suggested_grading_resolves_the_boundary_layer():
    case = fs.Case({"tail.k_omega": 1e-6, "solver.method": "periodic", "space.cells": 200})
    (warning,) = (text for text in fs.simulate(case).warnings if "boundary layer" in text)
    grading = warning.partition("space.grading = ")[2].partition(",")[0]
    for space in ({"grading": grading}, {"mesh": ROOT / "meshes/graded.msh"}):
        result = fs.simulate(case.replace({"space": space}))
        assert result.errors["displacement"] < 1e-2
        assert not any("boundary layer" in text for text in result.warnings)


def test_grading_is_no_cure_for_an_active_tail():
    case = SWIMMER | {"tail.k_omega": 1e-3, "activation.strain": 0.02, "solver.method": "periodic"}
    warnings = fs.simulate(case | {"space.cells": 50, "space.grading": 100}).warnings
    assert any("layer at the tip" in text and "no grading" in text for text in warnings)


def robin_series(k, initial, phase, s):
    """The strain and its slope: the periodic state, and the decaying eigenfunctions."""
    r = (1 + 1j) / np.sqrt(2 * k)
    size = -0.5j * ARM / (k * (ROBIN * np.sinh(r) + r * np.cosh(r)))
    value = (size * np.sinh(r * (1 - s)) * np.exp(1j * phase)).real
    slope = (-size * r * np.cosh(r * (1 - s)) * np.exp(1j * phase)).real
    x = np.linspace(0, 1, 4001)
    rest = initial(x) - (size * np.sinh(r * (1 - x))).real
    for n in range(12):
        root = brentq(
            lambda z: z * np.cos(z) + ROBIN * np.sin(z), (n + 0.5) * np.pi, (n + 1) * np.pi
        )
        mode = np.sin(root * (1 - x))
        weight = simpson(rest * mode, x=x) / simpson(mode**2, x=x) * np.exp(-k * root**2 * phase)
        value += weight * np.sin(root * (1 - s))
        slope -= weight * root * np.cos(root * (1 - s))
    return value, slope


@pytest.mark.parametrize(("mass", "l2_order"), [("spring", 1), ("lumped", 2), ("consistent", 2)])
def test_the_papers_theorems_on_a_start_that_is_not_periodic(mass, l2_order):
    def initial(s):  # smooth, but at odds with the Robin condition
        return 0.2 * (1 - s) * (1 + 3 * s)

    case = SWIMMER | {"tail.k_omega": 0.03, "space.mass": mass, "solver.periods": 1}
    case |= {
        "solver.start": lambda y: LENGTH * initial(y / LENGTH),
        "solver.steps_per_period": 4000,
    }
    sizes, l2, h1 = [32, 64, 128], [], []
    s = (np.arange(4096) + 0.5) / 4096
    value, slope = robin_series(0.03, initial, 2 * np.pi, s)
    for cells in sizes:
        strain = fs.simulate(case | {"space.cells": cells}).wave.elongation[-1] / LENGTH
        l2.append(np.linalg.norm(np.interp(s, np.linspace(0, 1, cells + 1), strain) - value))
        h1.append(np.linalg.norm(np.repeat(cells * np.diff(strain), 4096 // cells) - slope))
    assert order(sizes, l2) == pytest.approx(l2_order, abs=0.1)
    assert order(sizes, h1) == pytest.approx(1, abs=0.1)  # the theorem promises 1/2


def made_tension(s, phase, m):
    """It meets the Robin condition for SWIMMER's stroke, with drag 2 and no cargo."""
    bump = m.sin(np.pi * s) ** 2 * m.cos(2 * phase)
    return ARM / (2 * 0.45 * (ROBIN + 0.5)) * (1 - s) * m.sin(phase) + 0.01 * bump


@fs.tail_law("manufactured")
def manufactured(point):
    """A nonlinear, viscous law, with the offset that makes `made_tension` its solution."""

    def stress(strain, rate):
        return strain + 30 * strain**3 + 0.02 * rate * (1 + 10 * strain**2)

    # The balance gives ∂θe = K_ω T″/d.
    curve = 0.45 / 2 * 0.01 * 2 * np.pi**2 * ufl.cos(2 * np.pi * point.position)
    strain, rate = curve * ufl.sin(2 * point.phase) / 2, 6 * curve * ufl.cos(2 * point.phase)
    wanted = made_tension(point.position, point.phase, ufl) / (1.5 - point.position)
    return stress(point.strain, point.strain_rate) - stress(strain, rate) + wanted


@pytest.mark.parametrize(("mass", "degree"), ORDERS)
def test_a_manufactured_solution_keeps_the_full_order(mass, degree):
    case = SWIMMER | {"tail.law": "manufactured", "space.mass": mass, "space.degree": degree}
    case |= {"tail.drag_profile": 2, "tail.stiffness_profile": lambda s: 1.5 - s}
    sizes, errors = [16, 32, 64], []
    for cells in sizes:
        wave = fs.simulate(case | {"space.cells": cells, "solver.method": "periodic"}).wave
        exact = made_tension(wave.y / LENGTH, 2 * np.pi * wave.time[:, None] / PERIOD, np)
        errors.append(np.sqrt(np.mean((wave.tension / LENGTH - exact) ** 2)))
    assert order(sizes, errors) == pytest.approx(ORDERS[mass, degree][2], abs=0.15)


def test_refinement_keeps_round_off_out_of_a_fine_mesh():
    result = fs.simulate(SWIMMER | {"solver.method": "periodic", "space.cells": 200_000})
    exact = fs.simulate(SWIMMER | {"solver.method": "exact"})
    assert result.displacement == close(exact.displacement, 1e-9)
