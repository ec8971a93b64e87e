"""Stokes flow around a tail, a head and a wall, against closed forms and conservation laws."""

import subprocess
import sys
from math import log, pi

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from fem_swimmer.engine.quadrature import gauss
from fem_swimmer.errors import InputError, SolveError
from fem_swimmer.fluids import kernels, pairs
from fem_swimmer.fluids.ellipsoid import resistances, shape_factor
from fem_swimmer.fluids.flow import head_flow
from fem_swimmer.fluids.harmonics import quadrature
from fem_swimmer.fluids.head import build_head
from fem_swimmer.fluids.instant import Instant
from fem_swimmer.fluids.slender import SlenderBody

SPHERE, FLAT = (0.12, 0.12, 0.12), (0.09, 0.05, 0.03)
SETTINGS = {
    "bare": (None, None),
    "bare at a wall": (None, 0.04),
    "sphere": (SPHERE, None),
    "flat head": (FLAT, None),
    "sphere at a wall": (SPHERE, 0.2),
    "flat head at a wall": (FLAT, 0.06),
}
every_setting = pytest.mark.parametrize("setting", SETTINGS)
HEAD_VELOCITY = np.array([0.2, -0.1, 0.7])


def body_in(setting, cells=16, radius=0.008):
    return SlenderBody(np.linspace(0, 1, cells + 1), radius, *SETTINGS[setting])


def integral(function, places):
    """∫ function from 0 to each place, with complex values as (x, y)."""
    rule = gauss(60)
    values = function(places[:, None] * rule.points) @ rule.weights * places
    return np.column_stack([values.real, values.imag])


def shape(places, angle):
    return integral(lambda s: np.exp(1j * angle(s)), places)


def bend(s):
    return 0.3 + np.sin(8 * s - 0.7)


def beat(places):
    """The positions and velocities of a travelling wave."""
    velocities = integral(lambda s: -1j * np.cos(8 * s - 0.7) * np.exp(1j * bend(s)), places)
    return shape(places, bend), velocities


def all_forces(body, *arguments):
    solution = body.solve(*arguments)
    return np.append(solution.forces, solution.head_force)


def drags_of_straight(body):
    """The total force on a straight tail that moves along itself, and across."""
    positions = np.outer(body.places, [1, 0])
    velocities = np.eye(2)[:, None] * np.ones_like(positions)
    solution = body.solve(np.array([positions, positions]), velocities)
    return solution.forces.sum(axis=1).diagonal(), solution


def directions(count):
    vectors = np.random.default_rng(1).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_the_resistances_of_a_spheroid_and_a_sphere():
    assert_allclose(resistances((1, 0.1, 0.1)), [4.989734, 7.184562, 3.359754], rtol=2e-7)
    stokes = [6 * pi * 0.3, 6 * pi * 0.3, 8 * pi * 0.3**3]
    assert_allclose(resistances((0.3, 0.3, 0.3)), stokes)
    assert_allclose(resistances((0.3, 0.3, 0.3 + 1e-9)), stokes)


def test_a_sphere_needs_no_scipy():
    code = (
        "import sys; from fem_swimmer.fluids.ellipsoid import resistances; "
        "resistances((2, 2, 2)); sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    "axes", [SPHERE, FLAT, (0.04, 0.1, 0.07), (0.2, 0.02, 0.02), (0.1, 0.08, 0.002)]
)
def test_the_heads_modes_give_the_closed_forms_and_no_torque_at_jefferys_rate(axes):
    motions = build_head(axes, None).motions
    drags = np.array(resistances(axes))
    assert_allclose(motions[:, :3].T @ motions / drags[:, None], np.eye(3, 5), atol=5e-5)


@pytest.mark.parametrize("z", [0.1, 0.25])
def test_a_sphere_moves_along_a_wall_as_faxen_says(z):
    motions = build_head(SPHERE, SPHERE[0] / z).motions
    faxen = 1 - 9 * z / 16 + z**3 / 8 - 45 * z**4 / 256 - z**5 / 16
    assert_allclose(6 * pi * SPHERE[0] / np.sum(motions[:, :2] ** 2, axis=0), faxen, atol=z**6)


def test_a_sphere_close_to_a_wall_has_the_drag_of_oneill():
    motions = build_head(SPHERE, 1.1276 * SPHERE[0]).motions
    assert_allclose(np.sum(motions[:, 0] ** 2), 2.1514 * 6 * pi * SPHERE[0], rtol=0.01)


def test_a_thin_head_by_a_wall_has_more_drag_than_its_film_and_than_a_thinner_one():
    """A body that holds another has the larger drag, in any Stokes flow."""
    a, b, wall = 0.09, 0.05, 0.02
    thinner, thin = (np.sum(build_head((a, b, c), wall).motions[:, 0] ** 2) for c in (0.002, 0.005))
    assert pi * a * b / wall + resistances((a, b, 0.002)).along / 2 < thinner < thin


def test_a_blob_by_a_wall_has_the_mobilities_of_swan_and_brady():
    radius, z = 0.3, 0.4
    place, radii = np.zeros((1, 3)), np.array([radius])
    found = 6 * pi * radius * pairs.matrix_by_wall(place, radius, place, radii, radius / z)
    along, normal = -9 * z / 16 + z**3 / 8 - z**5 / 16, -9 * z / 8 + z**3 / 2 - z**5 / 8
    assert_allclose(found, np.diag([along, along, normal]), atol=1e-14)


def test_the_walls_part_for_blobs_is_the_mean_of_that_for_points_over_their_surfaces():
    sphere, weights = quadrature(8)
    target, source, weights = (
        np.array([[0.3, -0.5, 0.2]]),
        np.array([[0, 0.1, -0.1]]),
        weights / 4 / pi,
    )
    points = pairs.matrix_by_wall(
        target + 0.3 * sphere, 0.0, source + 0.2 * sphere, 0 * weights, 0.6
    )
    mean = np.einsum("t,tasb,s->ab", weights, points.reshape(len(weights), 3, -1, 3), weights)
    assert_allclose(
        pairs.matrix_by_wall(target, 0.3, source, np.array([0.2]), 0.6), mean, rtol=1e-7
    )


def test_a_ring_has_the_drag_of_johnson_and_wu():
    """The kernel on a whole ring, where a uniform velocity takes a force with two harmonics."""
    blob = SlenderBody([0, 1], 0.01).line.blob

    def mobility(angle, row, column):
        apart = np.array([1 - np.cos(angle), -np.sin(angle)])
        A, B = kernels.between_blobs(np.array([apart @ apart]), blob)
        force = [(1, 0), (np.cos(2 * angle), np.sin(2 * angle))][column]
        velocity = A * force + B * (apart @ force) * apart
        across = [(0, 1), (np.sin(2 * angle), -np.cos(2 * angle))][column]
        sideways = A * across + B * (apart @ across) * apart
        return velocity[0] + (-1) ** row * sideways[1]

    matrix = [
        [quad(mobility, 0, pi, (row, column), points=[2 * blob])[0] for column in (0, 1)]
        for row in (0, 1)
    ]
    assert 2 * pi * np.linalg.solve(matrix, [1, 0])[0] == pytest.approx(8.455409, rel=2e-4)


def test_a_tail_bent_into_a_ring_has_that_drag_too():
    radius = 1 / (2 * pi)
    body = SlenderBody(np.linspace(0, 1, 17), 0.01 * radius)
    positions = shape(body.places, lambda s: s / radius)
    for velocity in np.eye(2):
        forces = body.solve(positions, np.ones_like(positions) * velocity).forces
        assert forces.sum(axis=0) @ velocity / radius == pytest.approx(8.455409, rel=1e-3)


def test_a_thin_rod_nears_the_drag_of_a_cylinder():
    """Batchelor's series (1970) in ε = 1/ln(Λ/r), which leaves a relative error of order ε³."""

    def errors(radius):
        e = 1 / log(1 / radius)
        along = 2 * pi * (e * (1 + 0.307 * e) / (1 - e / 2) + 0.426 * e**3)
        across = 4 * pi * (e * (1 + 0.307 * e) / (1 + e / 2) + 0.119 * e**3)
        return np.abs(drags_of_straight(body_in("bare", radius=radius))[0] / [along, across] - 1)

    assert np.all(errors(1e-3) < 0.01)
    assert np.all(errors(1e-6) < errors(1e-3) / 2**2.5)


@pytest.mark.parametrize("radius", [0.03, 0.05])
def test_a_thick_rod_has_the_drag_of_a_capsule_in_stokes_flow(radius):
    """The reference fits forces and dipoles on the axis to no slip on the whole surface."""
    axis = np.outer(np.linspace(0.6 * radius, 1 - 0.6 * radius, int(2 / radius)), [1, 0, 0])
    sources, radii = np.vstack([axis, axis]), np.repeat([0, radius], len(axis))
    x = (1 - np.cos(np.linspace(0, pi, 400))) / 2
    width, around = (
        np.sqrt(np.abs(radius**2 - (x - x.clip(radius, 1 - radius)) ** 2)),
        np.arange(400),
    )
    surface = np.column_stack([x, width * np.cos(around), width * np.sin(around)])
    matrix = pairs.matrix_in_open_fluid(surface, sources, radii)
    forces = np.linalg.lstsq(matrix, np.tile(np.eye(3, 2), (400, 1)), rcond=1e-10)[0]
    drags = forces.reshape(-1, 3, 2).sum(axis=0).diagonal()
    assert_allclose(drags_of_straight(body_in("bare", radius=radius))[0], drags, rtol=0.01)


def test_a_long_rod_by_a_wall_has_the_drag_of_katz_blake_and_paveri_fontana():
    radius, height = 2e-4, 5e-3
    body = SlenderBody(np.linspace(0, 1, 17), radius, None, height)
    density = body.force_density(drags_of_straight(body)[1], np.array([0.47]))
    along = 2 * pi / log(2 * height / radius)
    assert_allclose(density[:, 0], np.diag([along, 2 * along]), rtol=1e-3, atol=1e-12)


def test_the_force_density_adds_up_to_the_forces():
    body = body_in("sphere")
    solution = body.solve(*beat(body.places), HEAD_VELOCITY)
    density = body.force_density(solution, (np.arange(20000) + 0.5) / 20000)
    assert_allclose(density.mean(axis=0), solution.forces.sum(axis=0), atol=1e-4)


SHAPES = {
    "wave": bend,
    "crossing itself": lambda s: 0.6 + 5 * np.tanh(5 * (s - 0.5)) / 2,
    "folded on itself": lambda s: pi / 2 * (1 + np.tanh(200 * (s - 0.55))),
    "through the head": lambda s: pi + 0.05 * s,
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("radius", [1e-3, 0.03])
@every_setting
def test_the_resistance_is_symmetric_positive_and_bounded(setting, radius, name):
    body = body_in(setting, 8, radius)
    positions, velocities = shape(body.places, SHAPES[name]), beat(body.places)[1]
    resistance = body.derivatives(positions, velocities).by_velocity
    assert np.array_equal(resistance, resistance.T)
    moving = len(resistance) - (0 if body.head else 3)
    assert np.linalg.eigvalsh(resistance[:moving, :moving])[0] > 0

    motion = np.append(velocities, HEAD_VELOCITY)
    forces = all_forces(body, positions, velocities, HEAD_VELOCITY)
    assert_allclose(resistance @ motion, forces, atol=1e-8 * np.abs(forces).max())
    usual = motion @ all_forces(body, *beat(body.places), HEAD_VELOCITY)
    assert 0 < motion @ forces < 1000 * usual


@pytest.mark.parametrize("name", ["wave", "crossing itself", "through the head"])
@every_setting
def test_the_derivatives_are_those_of_the_forces(setting, name):
    body = body_in(setting, 8)
    positions, velocities = shape(body.places, SHAPES[name]), beat(body.places)[1]
    strain = np.array([0.4, -0.9])
    found = body.derivatives(positions, velocities, HEAD_VELOCITY, strain)
    move = 1e-6 * np.sin(body.places[:, None] * [9, 14] + [1, 2])
    above, below = (
        all_forces(body, positions + sign * move, velocities, HEAD_VELOCITY, strain)
        for sign in (1, -1)
    )
    change = (above - below) / 2
    assert_allclose(found.by_position @ move.ravel(), change, atol=1e-4 * np.abs(change).max())


def test_the_derivative_follows_the_floor_where_a_tail_lies_on_itself():
    body = body_in("sphere", 8, 0.002)
    positions = shape(body.places, bend)
    back = body.places > 0.5
    positions[back] = shape(1.003 - body.places[back], bend) + np.array([0, 0.003])
    assert Instant(body.tail, body.head, positions).S.spectrum is not None
    velocities = beat(body.places)[1]
    move = 1e-7 * np.sin(body.places[:, None] * [9, 14] + [1, 2])
    above, below = (all_forces(body, positions + sign * move, velocities) for sign in (1, -1))
    found = 2 * body.derivatives(positions, velocities).by_position @ move.ravel()
    assert np.abs(found - (above - below)).max() < 1e-4 * np.abs(found).max()


def test_instants_are_solved_one_by_one():
    body = body_in("flat head at a wall", 4)
    positions = np.array([shape(body.places, angle) for angle in (bend, np.sin)])
    velocities, head = positions[::-1], np.array([HEAD_VELOCITY, -2 * HEAD_VELOCITY])
    batch, last = body.solve(positions, velocities, head), (positions[1], velocities[1], head[1])
    assert_allclose(batch[1].forces, body.solve(*last).forces)
    assert_allclose(batch[1].head_force, body.solve(*last).head_force)


@pytest.mark.parametrize("radius", [1e-3, 0.01, 0.03])
def test_the_power_converges_quickly_on_a_graded_mesh_too(radius):
    def power(vertices):
        body = SlenderBody(vertices, radius, *SETTINGS["flat head at a wall"])
        positions, velocities = beat(body.places)
        return np.sum(body.solve(positions, velocities).forces * velocities)

    limit = power(np.linspace(0, 1, 49))
    for cells, error in ((4, 5e-3), (8, 2e-4), (16, 1e-5)):
        assert power(np.linspace(0, 1, cells + 1)) == pytest.approx(limit, rel=error)
    assert power(np.linspace(0, 1, 25) ** 1.5) == pytest.approx(limit, rel=1e-5)


def swim(body, angle, instants=16):
    """The head's travel and turn in one period, for the tail's angle(s, phase)."""
    rates = []
    for phase in 2 * pi * np.arange(instants) / instants + 0.3:
        before, now, after = (
            shape(body.places, lambda s, t=phase + step: angle(s, t)) for step in (-1e-5, 0, 1e-5)
        )
        x, y = (now + np.array([body.head.axes[0], 0])).T
        on_tail = np.array([[x**0, 0 * x, -y], [0 * x, x**0, x]]).transpose(2, 0, 1)
        rigid = np.vstack([on_tail.reshape(-1, 3), np.eye(3)])
        drag = rigid.T @ body.derivatives(now, now).by_velocity
        stroke = np.append((after - before) / 2e-5, np.zeros(3))
        rates.append(-np.linalg.solve(drag @ rigid, drag @ stroke))
    ux, uy, turning = np.transpose(rates)
    series = np.fft.rfft(turning)
    heading = np.fft.irfft(np.append(0, series[1:] / (1j * np.arange(1, len(series)))))
    return 2 * pi * np.mean((ux + 1j * uy) * np.exp(1j * heading)), 2 * pi * turning.mean()


@pytest.mark.parametrize("setting", ["sphere", "flat head at a wall"])
def test_a_reciprocal_stroke_goes_nowhere_and_a_wave_swims_head_first(setting):
    body = body_in(setting, 4)
    travel, turn = swim(
        body, lambda s, t: 0.4 * s + 0.5 * np.sin(5 * s) * np.sin(t + 0.3 * np.sin(t)), 32
    )
    assert abs(travel) < 1e-8 and abs(turn) < 1e-8
    travel, turn = swim(body, lambda s, t: 0.7 * s * np.sin(7 * s - t))
    assert travel.real < -0.01 and abs(turn) < 1e-7


@pytest.mark.parametrize("setting", ["bare at a wall", "sphere at a wall", "flat head at a wall"])
def test_the_fluid_sticks_to_the_wall(setting):
    body = body_in(setting)
    solution = body.solve(*beat(body.places), HEAD_VELOCITY)
    points = np.random.default_rng(2).uniform(-0.4, 1.1, (300, 3))
    points[:, 2] = -body.wall
    assert np.abs(body.flow(solution, points)).max() < 1e-9


@pytest.mark.parametrize(
    ("setting", "slip"),
    [
        ("sphere", 0.01),
        ("sphere at a wall", 0.01),
        ("flat head", 0.04),
        ("flat head at a wall", 0.04),
    ],
)
def test_the_fluid_sticks_to_a_head_that_moves_in_a_straining_flow(setting, slip):
    body = body_in(setting)
    axes, (ux, uy, turning), (exx, exy) = SETTINGS[setting][0], HEAD_VELOCITY, (0.4, -0.9)
    positions, velocities = beat(body.places)
    base = np.array([ux - exx * axes[0], uy + (turning + (shape_factor(axes) - 1) * exy) * axes[0]])
    solution = body.solve(positions, velocities + base, HEAD_VELOCITY, np.array([exx, exy]))

    surface = (1 + 1e-9) * directions(400) * axes
    x, y, _ = surface.T
    turning += shape_factor(axes) * exy
    rigid = [ux - turning * y - exx * x - exy * y, uy + turning * x - exy * x + exx * y, 0 * x]
    errors = body.flow(solution, surface - [axes[0], 0, 0]) - np.transpose(rigid)
    assert (
        np.sqrt(np.nanmean(np.sum(errors**2, axis=1))) < slip * np.linalg.norm(rigid, axis=0).max()
    )


def test_a_sphere_in_a_straining_flow_makes_the_known_disturbance():
    head, a = build_head(SPHERE, None), SPHERE[0]
    points, strain = (
        1.3 * a * directions(20),
        np.array([[0.4, -0.9, 0], [-0.9, -0.4, 0], [0, 0, 0]]),
    )
    ratio, ambient = 1 / 1.3, points @ strain
    radial = np.sum(points * ambient, axis=1, keepdims=True) * points / (1.3 * a) ** 2
    exact = -(ratio**5) * ambient - 5 / 2 * (ratio**3 - ratio**5) * radial
    found = head_flow(head, None, head.motions[:, 3:] @ strain[0, :2], points - [a, 0, 0])
    assert np.abs(found - exact).max() < 1e-4 * np.abs(exact).max()


@every_setting
def test_the_fluid_nearly_sticks_to_the_tail(setting):
    radius, places = 0.004, np.linspace(0.1, 0.9, 40)
    body = body_in(setting, radius=radius)
    solution = body.solve(*beat(body.places))
    positions, velocities = (np.pad(part, ((0, 0), (0, 1))) for part in beat(places))
    around, angle = 40 * places, bend(places)
    outward = [-np.sin(angle) * np.cos(around), np.cos(angle) * np.cos(around), np.sin(around)]
    flow = body.flow(solution, positions + 1.01 * radius * np.transpose(outward))
    assert np.abs(flow - velocities).max() < 0.06 * np.abs(velocities).max()


@every_setting
def test_the_flow_has_no_divergence(setting):
    body = body_in(setting)
    solution = body.solve(*beat(body.places), HEAD_VELOCITY)
    near_tail = np.append(solution.positions[30], 0.012)
    points = np.vstack([near_tail, np.random.default_rng(3).uniform(0.01, 0.4, (20, 3))])
    steps = 1e-5 * np.eye(3)[:, None]
    gradient = (body.flow(solution, points + steps) - body.flow(solution, points - steps)) / 2e-5
    divergence = np.einsum("apa->p", gradient)
    assert np.all(np.abs(divergence) < 1e-4 * np.abs(gradient).max(axis=(0, 2)))


def test_the_far_flow_is_that_of_the_total_force():
    body = body_in("flat head")
    solution = body.solve(*beat(body.places), HEAD_VELOCITY)
    force = np.append(solution.forces.sum(axis=0) + solution.head_force[:2], 0)
    away, distance = directions(10), 1e6
    stokeslet = (force + away * (away @ force)[:, None]) / (8 * pi * distance)
    error = body.flow(solution, distance * away) - stokeslet
    assert np.abs(error).max() < 1e-5 * np.abs(stokeslet).max()


def test_points_in_a_body_or_behind_the_wall_have_no_flow():
    body = body_in("flat head at a wall", radius=0.01)
    positions = np.outer(body.places, [1, 0])
    inside = [
        [0.5, 0.006, 0.007],
        [0.999, 0, 0],
        [0.001, 0.009, 0],
        [-0.09, 0.049, 0],
        [2, 0, -0.07],
    ]
    outside = [
        [0.5, 0.007, 0.008],
        [1.001, 0, 0],
        [0.999, 0.009, 0],
        [-0.09, 0, 0.031],
        [2, 0, -0.05],
    ]
    points = np.array([inside, outside])
    assert body.excluded(positions, points).tolist() == [[True] * 5, [False] * 5]
    flow = body.flow(body.solve(positions, positions), points)
    assert np.isnan(flow[0]).all() and np.isfinite(flow[1]).all()


def test_the_gaps_of_an_open_ring_and_of_a_tail_that_curls_back_to_the_head():
    radius, curvature = 0.004, 6.15
    ring = body_in("bare", radius=radius)
    straight, arc = (shape(ring.places, lambda s, k=k: k * s) for k in (0, curvature))
    chord = 2 / curvature * np.sin(curvature * (1 - 2 * radius) / 2)
    gaps = ring.gaps(np.array([straight, arc]))
    assert gaps == pytest.approx((chord - 2 * radius, np.inf), rel=1e-4)
    assert ring.gaps(straight).to_itself > 5 * radius
    assert ring.gaps(shape(ring.places, SHAPES["crossing itself"])).to_itself < -radius

    body, curvature = body_in("flat head", radius=radius), 5.45
    end = shape(np.linspace(0.9, 1 - radius, 100), lambda s: curvature * s) @ [[1], [1j]]
    around = np.linspace(0, pi, 5000)
    outline = FLAT[0] * (np.cos(around) - 1) + 1j * FLAT[1] * np.sin(around)
    found = body.gaps(shape(body.places, lambda s: curvature * s)).to_head
    assert found == pytest.approx(np.abs(outline - end).min() - radius, rel=1e-4)
    assert body.gaps(np.outer(body.places, [1, 0])).to_head > 5 * radius
    assert body.gaps(shape(body.places, SHAPES["through the head"])).to_head < 0


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        ((0.06, None, None), "slender"),
        ((0.0, None, None), "slender"),
        ((0.01, (0.1, 0.0, 0.1), None), "semi-axes"),
        ((0.01, (0.1, 0.1, 1e-4), None), "factor of at most"),
        ((0.01, FLAT, 0.03), "cuts the wall"),
        ((0.01, (0.1, 0.1, 0.1), 0.101), "all but touches"),
        ((0.01, None, 0.01), "from its centreline"),
    ],
)
def test_an_impossible_geometry_is_refused(geometry, message):
    with pytest.raises(InputError, match=message):
        SlenderBody([0, 0.5, 1], *geometry)


def test_a_shape_that_is_not_finite_is_refused():
    body = body_in("bare", 1)
    positions = np.full((len(body.places), 2), np.nan)
    with pytest.raises(SolveError, match="not finite"):
        body.solve(positions, positions)
