"""`fs.flow` and `fem-swimmer flow`. test_slender.py compares the values with full Stokes flow."""

import meshio
import numpy as np
import pytest
from helpers import close, mismatch, sets
from numpy.testing import assert_array_equal
from test_slender import CELL, HELD, LENGTH

import fem_swimmer as fs


def test_far_from_a_held_tail_the_mean_flow_is_the_stokeslet_of_its_thrust():
    place = 3000 * LENGTH * np.array([0.6, 0.48, -0.64])
    force, distance = np.array([fs.simulate(HELD).thrust, 0, 0]), np.linalg.norm(place)
    stokeslet = force / distance + place * (force @ place) / distance**3
    expected = stokeslet / (8 * np.pi * HELD["swimmer.viscosity"])
    assert mismatch(fs.flow(HELD, place, phase=None), expected) < 1e-3


def test_the_fluid_at_the_head_moves_with_it_at_a_later_phase():
    result, radius = fs.simulate(CELL), CELL["swimmer.head_radius"]
    path, step = result.trajectory, 30
    phase, times = CELL["stroke.omega"] * path.time[step], path.time[step + 1] - path.time[step - 1]
    centre = -path.position + 1j * path.sideways
    velocity = (centre[step + 1] - centre[step - 1]) / times * np.exp(-1j * path.heading[step])
    pole = fs.flow(CELL, [0, 0, 1.0001 * radius], phase + 4 * np.pi)
    assert pole[0] + 1j * pole[1] == close(velocity, 0.01)


def test_there_is_no_flow_in_the_head_behind_the_wall_or_where_the_tail_ever_is():
    case = CELL | {"flow.wall_distance": 2e-5, "tail.bending_stiffness": 1e-17}
    base = np.array([CELL["swimmer.head_radius"], 0, 0])
    on_the_tail = base + LENGTH / 2 * np.array([np.cos(0.2), np.sin(0.2), 0])
    swept, above = base + np.array([[LENGTH / 2, 0, 0], [LENGTH / 2, 0, 1e-6]])
    points = np.array([[0.9 * base, [0, 0, -2.1e-5], on_the_tail, swept, above]])
    now, mean = (fs.flow(case, points, phase) for phase in (0, None))
    assert now.shape == points.shape
    assert np.isnan(now).all(axis=-1).tolist() == [[True, True, True, False, False]]
    assert np.isnan(mean).all(axis=-1).tolist() == [[True, True, True, True, False]]


def test_a_thin_tail_does_not_slip_past_a_point_between_two_samples():
    case = HELD | {"tail.filament_radius": 1e-3 * LENGTH, "tail.bending_stiffness": 1e-17}
    case["stroke.angle"] = 0.8
    angles = np.linspace(-0.725, 0.925, 34)
    points = 0.9 * LENGTH * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    assert_array_equal(np.isnan(fs.flow(case, points, None)[:, 0]), angles < 0.8)


@pytest.mark.parametrize(
    ("case", "points", "phase", "message"),
    [
        (CELL | {"solver.hydrodynamics": "local"}, [0, 0, 1], 0, 'resistive drag .* "slender"'),
        ({}, [0, 0, 1], 0, "no flow to give: .* a tail that bends"),
        (CELL, [[0, 1]], 0, r"points: .* not the shape \(1, 2\)"),
        (CELL, [[0, 1, 2], [0]], 0, "points: .* differ in length"),
        (CELL, [0, np.nan, 1], 0, "points: .* finite"),
        (CELL, ["1 um", 0, 0], 0, "points: .* real numbers"),
        (CELL, [0, 0, 1], np.inf, "phase: must be a finite number"),
        (CELL, [0, 0, 1], [0, 1], "phase: expected a number"),
    ],
)
def test_a_request_that_has_no_answer_is_refused(case, points, phase, message):
    with pytest.raises(fs.InputError, match=message):
        fs.flow(case, points, phase)


def test_the_command_saves_an_array_a_picture_and_a_file_for_paraview(cli):
    done = cli("flow", *sets(CELL), "--phase", "90 deg", "--height", "2 um", "--columns", 20)
    assert done.status == 0, done.err
    assert {"flow.npz", "flow.png", "flow.vtu"} <= set(done.summary["files"])
    result, mesh = fs.load(done.folder), meshio.read(done.folder / "flow.vtu")
    wet = ~np.isnan(result.velocity[..., 0])
    assert 0.5 < wet.mean() < 1 and result.points[0, 0, 2] == close(2e-6, 1e-12)
    assert_array_equal(mesh.point_data["velocity"], result.velocity[wet])
    assert mismatch(fs.flow(CELL, mesh.points, np.pi / 2), result.velocity[wet]) < 1e-9
