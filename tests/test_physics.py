import numpy as np
import pytest
from helpers import CUBIC, KELVIN_VOIGT, PERIOD, PERIODIC, RICH, SWIMMER, ZENER, close, mismatch
from scipy.integrate import cumulative_trapezoid, simpson

import fem_swimmer as fs

LAWS = {"hooke": {}, "kelvin-voigt": KELVIN_VOIGT, "zener": ZENER, "cubic": CUBIC}
SMOOTH = RICH | {"tail.stiffness_profile": [[0, 1.3], [1, 0.6]]}
SPACES = [{"mass": m, "degree": p} for m in ("consistent", "lumped") for p in (1, 2)]


def time_derivative(values):
    spectrum = np.fft.rfft(values, axis=0)
    harmonics = np.arange(len(spectrum)).reshape(-1, *[1] * (values.ndim - 1))
    return np.fft.irfft(2j * np.pi / PERIOD * harmonics * spectrum, axis=0)


@pytest.mark.parametrize("law", ["hooke", "kelvin-voigt", "cubic"])
def test_arm_work_and_active_work_equal_the_dissipation(law):
    result = fs.simulate(PERIODIC | SMOOTH | LAWS[law] | {"solver.steps_per_period": 240})
    case, wave = result.case, result.wave
    length, stiffness, s = case.tail.length, case.tail.stiffness, wave.y / case.tail.length
    force = stiffness * wave.tension[:-1]
    arm_rate = time_derivative((wave.head - wave.position[:, 0])[:-1])
    drag = 6 * np.pi * case.swimmer.viscosity * case.swimmer.head_radius
    arm_work = np.mean((drag * arm_rate - force[:, 0]) / 2 * arm_rate)
    preferred = length * 0.03 * np.cos(2 * np.pi * 0.7 * s - 6 * wave.time[:-1, None] + 0.5)
    # Activation is a force k̃ g ℓ_a beside the law's own, and it works on the elongation.
    local, rate = stiffness * (1.3 - 0.7 * s), time_derivative(wave.elongation[:-1])
    active_work = np.mean(simpson(local * preferred * rate, x=s))
    internal = np.mean(simpson(local * (case["tail.retardation_time"] or 0) * rate**2, x=s))
    assert abs(active_work) > 0.01 * result.power
    assert arm_work + active_work == close(result.power + internal, 1e-5)


@pytest.mark.parametrize("law", LAWS)
def test_a_stiff_passive_tail_obeys_the_scallop_theorem(law):
    stroke = {"stroke.harmonics": [[2, 0.2, 1.0], [3, 0.1, 0.4]]}
    soft, stiff, stiffer = fs.sweep(
        PERIODIC | LAWS[law] | stroke, {"tail.k_omega": [0.45, 1e4, 1e5]}
    ).points
    assert abs(stiff["displacement"]) < 1e-3 * abs(soft["displacement"])
    assert stiffer["displacement"] == close(stiff["displacement"] / 10, 1e-2)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize(
    "extension",
    [
        lambda x: {"tail.law": "kelvin-voigt", "tail.retardation_time": x},
        lambda x: {"tail": {"law": "zener", "retardation_time": 2 * x, "relaxation_time": x}},
        lambda x: {"tail.law": "cubic", "tail.stiffening": 1000 * x},
        lambda x: {"swimmer.cargo_radius": 1e-5 * x},
        lambda x: {"activation.strain": x},
        lambda x: {"stroke.harmonics": [[1, x, 1.0], [2, x, 1.0]]},
        lambda x: {"tail.stiffness_profile": [[0, 1], [1, 1 + x]]},
        lambda x: {"tail.drag_profile": lambda s: 1 + x * s**2},
    ],
)
def test_each_extension_tends_to_the_papers_tail(extension, degree):
    case = PERIODIC | {"space.degree": degree}
    plain = fs.simulate(case).displacement
    far, near = (fs.simulate(case | extension(x)).displacement - plain for x in (1e-4, 1e-5))
    assert near == close(far / 10, 2e-2)
    assert 0 < abs(near) < 1e-3 * abs(plain)


@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("law", LAWS)
def test_stepping_stays_on_the_periodic_state(law, space):
    case = fs.Case(SWIMMER | RICH | LAWS[law] | {"space": space | {"cells": 10}})
    settled = fs.simulate(case.replace({"solver.method": "periodic"}))
    stepped = fs.simulate(case.replace({"solver": {"start": "periodic", "periods": 1}}))
    assert stepped.power == close(settled.power, 5e-4)
    assert mismatch(stepped.trajectory.position, settled.trajectory.position) < 5e-4
    assert mismatch(stepped.wave.elongation, settled.wave.elongation) < 5e-4


def test_the_centre_of_drag_stays_put_under_local_drag():
    """The forces add up to zero, and the flow of tiny spheres hardly moves the head."""
    tiny = {"swimmer.head_radius": 6e-12, "tail.radius": 1.5e-11, "swimmer.cargo_radius": 4e-12}
    wave = fs.simulate(PERIODIC | ZENER | tiny | {"solver.steps_per_period": 2400}).wave
    tail = simpson(wave.position, x=wave.y / wave.y[-1])
    centre = (6 * (wave.head + wave.position[:, 0]) + 15 * tail + 4 * wave.position[:, -1]) / 31
    assert np.ptp(centre) < 1e-5 * np.ptp(wave.head)


def test_the_figures_follow_their_definitions():
    result = fs.simulate(PERIODIC | RICH | {"solver.steps_per_period": 2000})
    path = result.trajectory
    drag = 6 * np.pi * 2e-3 * (2 * 6e-6 + 1.05 * 1.5e-5 + 4e-6)
    assert result.speed == close(result.displacement / PERIOD, 1e-14)
    assert result.efficiency == close(drag * result.speed**2 / result.power, 1e-12)
    assert path.position[-1] == close(result.displacement, 1e-9)
    assert mismatch(cumulative_trapezoid(path.velocity, path.time, initial=0), path.position) < 1e-5


def test_crank_nicolson_does_not_ring_after_a_rough_start():
    case = SWIMMER | {"solver.start": lambda y: 1e-5, "solver.periods": 3}
    result = fs.simulate(case)
    assert result.errors["h1"] < 2e-3


def test_a_jump_in_a_function_is_found_and_gets_a_node():
    table = [[0, 1], [0.3141, 1], [0.3141, 0.2], [1, 0.2]]
    by_table = fs.simulate(PERIODIC | {"tail.stiffness_profile": table})
    by_function = fs.simulate(
        PERIODIC | {"tail.stiffness_profile": lambda s: 1 if s < 0.3141 else 0.2}
    )
    assert 0.3141 * 2.5e-4 in by_function.wave.y
    assert by_function.displacement == close(by_table.displacement, 1e-12)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        ({"solver.method": "transient", "solver.periods": 2, "tail.k_omega": 0.02}, "not settled"),
        ({"tail.k_omega": 1e-4}, "space.grading"),
        ({"stroke.amplitude": 0.75}, "head spheres overlap"),
        ({"swimmer.cargo_radius": 20}, "swimmer.cargo_radius is 20 m"),
        ({"tail.length": 400}, "is a unit missing"),
        ({"tail.radius": 2e-4}, "tail's spheres overlap"),
        ({"tail.k_omega": 1e-4, "space.grading": 100}, "only formal"),
        ({"solver.method": "transient", "solver.steps_per_period": 8}, "steps are too few"),
        ({"activation.strain": 0.01, "activation.waves": 30}, "activation is under-resolved"),
        ({"space.cells": 1, "space.degree": 1}, "away from the closed form"),
    ],
)
def test_warnings(changes, text):
    assert any(text in warning for warning in fs.simulate(PERIODIC | changes).warnings)


@pytest.mark.parametrize("method", ["transient", "periodic", "exact"])
def test_a_sound_case_has_no_warnings(method):
    assert fs.simulate(SWIMMER | {"solver.method": method}).warnings == []


@pytest.mark.parametrize("method", ["transient", "periodic", "exact"])
def test_a_swimmer_at_rest_stays_there(method):
    result = fs.simulate(SWIMMER | {"stroke.amplitude": 0, "solver.method": method})
    assert (result.displacement, result.power, result.efficiency) == (0, 0, 0)
