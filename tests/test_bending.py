"""A bending tail against reference values, closed forms, links and the laws of mechanics."""

import numpy as np
import pytest
import ufl
from helpers import close, mismatch
from rods import (
    LENGTH,
    NORMAL,
    OMEGA,
    ROWS,
    TANGENT,
    VISCOSITY,
    B,
    case_of,
    dot,
    plane,
    settled_links,
)
from scipy.integrate import simpson

import fem_swimmer as fs

HELD, FREE = case_of("held, small"), case_of("free, small")
STILL = {"stroke.angle": 0}
GAMMA, RELAXATION = TANGENT / NORMAL, B / (NORMAL * LENGTH**4)


def assert_agrees(result, expected, tolerance):
    for name in expected.keys() & {"displacement", "rotation", "thrust", "power", "period"}:
        wanted = close(expected[name], tolerance) if expected[name] else pytest.approx(0, abs=1e-9)
        assert getattr(result, name) == wanted, name


@pytest.mark.parametrize("name", ROWS)
def test_reference(name):
    result = fs.simulate(case_of(name) | {"solver.tolerance": 1e-6})
    assert_agrees(result, ROWS[name], 1e-6 if "links" in ROWS[name] else 1e-5)
    assert result.uncertainty < 1e-6
    assert result.multiplier < 1


def small_thrust(angle, head_radius=None):
    """From B H⁗ = −iωξ⊥H, in units of Λ."""
    roots = (-1j * OMEGA / RELAXATION) ** 0.25 * 1j ** np.arange(4)
    H = [roots**order for order in range(4)]
    rows, sides = [H[0], H[1]], [0, angle]
    if head_radius:  # the head's angle is H′ − θ₀, and n = −B H‴
        a, slide = head_radius / LENGTH, 6j * np.pi * VISCOSITY * head_radius * OMEGA
        slide *= LENGTH**3 / B
        spin = 4 / 3 * a**2 * slide
        rows = [H[3] + slide * (H[0] - a * H[1]), H[2] - a * H[3] - spin * H[1]]
        sides = [-slide * a * angle, -spin * angle]
    weights = np.linalg.solve([*rows, H[2] * np.exp(roots), H[3] * np.exp(roots)], [*sides, 0, 0])
    _, slope, bend, shear = np.array(H) @ weights
    return (1 - GAMMA) * B / (2 * LENGTH**2) * (abs(bend) ** 2 / 2 - dot(slope, shear))


def test_small_strokes_give_machins_thrust_and_speed():
    small, radius = {"stroke.angle": 1e-3}, FREE["swimmer.head_radius"]
    assert fs.simulate(HELD | small).thrust == close(small_thrust(1e-3), 1e-6)
    drag = 6 * np.pi * VISCOSITY * radius + TANGENT * LENGTH
    assert fs.simulate(FREE | small).speed == close(small_thrust(1e-3, radius) / drag, 1e-6)


def test_the_thrust_peaks_at_a_sperm_number_and_levels_off_for_a_long_tail():
    def thrust(sperm_number, cells=16):
        length = sperm_number * (B / (NORMAL * OMEGA)) ** 0.25
        case = HELD | {"stroke.angle": 1e-4, "tail.length": length, "space.cells": cells}
        return fs.simulate(case).thrust / ((1 - GAMMA) * 1e-8 * np.sqrt(B * NORMAL * OMEGA))

    near = 2.158289 + np.array([-1e-3, 0, 1e-3])
    thrusts = [thrust(number) for number in near]
    square, linear, _ = np.polyfit(near, thrusts, 2)
    assert (-linear / (2 * square), max(thrusts)) == close((2.158289, 0.2420088), 1e-6)
    assert thrust(24, cells=64) == close(0.1464466, 1e-6)


@pytest.mark.parametrize(
    ("case", "rate"),
    [(HELD, 12.36236337), (FREE | {"swimmer.head_radius": 1e-9 * LENGTH}, 500.5639017)],
    ids=["held", "no head"],
)
def test_the_slowest_relaxation(case, rate):
    decay = -np.log(fs.simulate(case | STILL).multiplier) * OMEGA / (2 * np.pi)
    assert decay == close(rate * RELAXATION, 1e-5)


def test_a_stiff_headless_tail_swims_as_its_wave_prescribes():
    waves, slope = 2, 1e-3
    wave = {"activation.waves": waves, "activation.curvature": 2 * np.pi * waves * slope / LENGTH}
    stiff = {"tail.bending_stiffness": 1e5 * B, "swimmer.head_radius": 1e-9 * LENGTH}
    result = fs.simulate(FREE | STILL | wave | stiff | {"space.cells": 32})
    expected = slope**2 / 2 * (1 / GAMMA - 1) * LENGTH / waves * (1 - 3 / (np.pi * waves) ** 2)
    assert result.displacement == close(expected, 1e-5)


def test_a_follower_force_starts_a_beat_at_its_threshold():
    loads = np.array([37.0, 37.3, 37.6, 38.5, 39.0, 39.5, 40.0])
    case = case_of("beats by itself") | {"space.cells": 10}
    points = fs.sweep(case, {"tail.follower_force": loads * B / LENGTH**2}).points
    assert ["beats" in point["warnings"] for point in points] == [False] * 3 + [True] * 4
    assert [point["power"] > 1e-20 for point in points] == [False] * 3 + [True] * 4
    growth = np.log([point["multiplier"] for point in points[:3]])
    threshold = np.polyval(np.polyfit(growth, loads[:3], 2), 0)
    assert threshold == close(37.695431, 1e-5)
    omegas = [2 * np.pi / point["period"] for point in points[3:]]
    onset = np.polyval(np.polyfit(loads[3:], omegas, 3), threshold)
    assert onset == close(191.258636 * RELAXATION, 1e-5)


def test_many_links_have_their_own_stability_and_not_the_continuums():
    case = case_of("beats by itself") | {"tail.follower_force": 30 * B / LENGTH**2}
    counts = np.array([18, 19, 20, 30])
    links = [case | {"space.mass": "link", "space.cells": count} for count in counts]
    growth = np.log([fs.simulate(one).multiplier for one in links])
    assert np.polyval(np.polyfit(1 / counts[:3], growth[:3], 2), 1 / 30) == close(growth[3], 1e-3)


LINKS = case_of("all together, 10 links") | {"space.cells": 4, "solver.tolerance": 1e-7}
LINKS["tail.bending_stiffness"] *= 4  # so that a run settles within a few periods


def test_links_with_viscous_joints_balance_link_by_link():
    result = fs.simulate(LINKS | {"tail.law": "kelvin-voigt", "tail.retardation_time": 2e-3})
    periods = 2 + int(np.log(1e-8) / np.log(result.multiplier))
    expected = settled_links(LINKS, periods, lambda strain, rate, _: (strain + 2e-3 * rate, 0 * _))
    assert_agrees(result, expected, 1e-6)


@pytest.mark.parametrize("base", ["free", "held"])
def test_links_with_memory_and_external_forces_balance_link_by_link(base):
    def joint(strain, rate, memory):
        return strain + 0.02 * strain**3 + 0.8 * (strain - memory), (strain - memory) / 4e-3

    @fs.tail_law("loaded-link", internal=["memory"])
    def loaded(point):
        stress, rate = joint(point.strain, None, point.internal["memory"])
        return fs.Terms(
            stress,
            {"memory": rate},
            force=(-2e-7, 3e-7 * ufl.cos(point.phase)),
            head_force=(4e-12, -1e-12),
            tip_force=(-3e-12 * ufl.sin(point.phase), 2e-12),
        )

    def loads(phase):  # head-first is −x
        return 2e-7 + 3e-7j * np.cos(phase), -4e-12 - 1e-12j, 3e-12 * np.sin(phase) + 2e-12j

    case = LINKS | {"swimmer.base": base}
    result = fs.simulate(case | {"tail.law": loaded})
    periods = 2 + int(np.log(1e-8) / np.log(result.multiplier))
    assert_agrees(result, settled_links(case, periods, joint, loads), 1e-6)


def test_one_link_is_a_scallop():
    one = case_of("free, 2 links") | {"space.cells": 1, "stroke.harmonics": [[2, 0.3, 1.0]]}
    result = fs.simulate(one)
    swing = np.ptp(result.trajectory.position)
    assert swing > 0.02 * LENGTH
    assert abs(result.displacement) < 1e-9 * swing
    assert abs(result.rotation) < 1e-9


def test_forces_torques_and_energy_balance_and_the_tail_keeps_its_length():
    drive = {"stroke.angle": 0.4, "activation.curvature": 5e4, "activation.phase": 0.7}
    fine = {"space.cells": 40, "solver.steps_per_period": 2400}
    result = fs.simulate(FREE | drive | fine)
    beat, a, period = result.wave, FREE["swimmer.head_radius"], 2 * np.pi / OMEGA
    y, phase = beat.y, OMEGA * beat.time[:-1]

    def rate(values):
        """Of what is periodic but for a steady drift, as all is if the swimmer does not turn."""
        drift = (values[-1] - values[0]) / period
        spectrum = np.fft.fft((values - np.multiply.outer(beat.time, drift))[:-1].T)
        return drift + np.fft.ifft(1j * OMEGA * np.fft.fftfreq(24, 1 / 24) * spectrum).T

    r, head, t = plane(beat.position), plane(beat.head), np.exp(1j * beat.angle[:-1])
    v, speed, turning = rate(r), rate(head), rate(np.angle(r[:, 0] - head)).real
    drag = NORMAL * v + (TANGENT - NORMAL) * dot(t, v) * t
    slide, spin = 6 * np.pi * VISCOSITY * a * speed, 8 * np.pi * VISCOSITY * a**3 * turning
    assert mismatch(-simpson(drag, x=y), slide) < 1e-4
    torques = dot(1j * (r - head[:, None])[:-1], drag)
    assert abs(simpson(torques, x=y) + spin).max() < 1e-5 * simpson(abs(torques), x=y).max()
    assert mismatch(beat.tension[:-1, 0], dot(t[:, 0], slide)) < 1e-3

    dissipated = simpson(dot(drag, v), x=y) + dot(slide, speed) + spin * turning
    wave = 5e4 * np.exp(1j * (2 * np.pi * y / LENGTH - phase[:, None] + 0.7))
    preferred, slope, swing = wave.real, -2 * np.pi / LENGTH * wave.imag, rate(beat.angle).real
    ends = (preferred * swing)[:, [0, -1]] @ [-1, 1]
    by_the_wave = B * (ends - simpson(slope * swing, x=y))  # ∫ B κ₀ θ̇′ dy, by parts
    moment = spin - dot(1j * (r[:, 0] - head)[:-1], slide)
    assert mismatch(B * (beat.curvature[:-1] - preferred)[:, 0], moment) < 1e-3
    by_the_hinge = moment * 0.4 * OMEGA * np.sin(phase)
    assert dissipated.mean() == close(result.power, 1e-6)
    assert (by_the_wave + by_the_hinge).mean() == close(result.power, 1e-5)

    half_turns = np.diff(beat.angle) / 2  # an arc is longer than its chord
    arcs = abs(np.diff(r)) / np.sinc(half_turns / np.pi)
    assert mismatch(arcs, np.diff(y)) < 1e-7


@pytest.mark.parametrize("method", ["periodic", "transient"])
def test_rescaling_from_nanometres_to_metres_changes_nothing(method):
    powers = {"tail.length": 1, "swimmer.head_radius": 1, "tail.bending_stiffness": 4}
    powers |= {"tail.curvature": -1, "activation.curvature": -1, "tail.follower_force": 2}
    brief = {"solver.periods": 2, "solver.steps_per_period": 40} if method == "transient" else {}
    case = case_of("all together") | brief | {"solver.method": method, "space.cells": 6}

    def scaled(factor):
        result = fs.simulate(case | {key: case[key] * factor**n for key, n in powers.items()})
        numbers = result.displacement / factor, result.power / factor**3, result.rotation
        return *numbers, result.efficiency

    assert scaled(1e-4) == close(scaled(1e5), 1e-9)


def test_orders_in_space_and_time():
    study = fs.converge({"tail.kind": "bending"})
    orders = [series["rates"]["displacement"] for series in (*study.series, *study.schemes)]
    assert [one["scheme"] for one in study.schemes] == ["beuler", "bdf"]
    assert orders == pytest.approx([1, 2, 4, 6, 1, 2], abs=0.06)
    for series in (*study.series, *study.schemes):
        assert series["rates"] == pytest.approx(series["expected"], abs=0.06)
    assert study.warnings == []
