"""A tail whose beat is given by a film, against an elastic tail and against plain integrals."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import close, mismatch, on_ranks
from scipy.integrate import cumulative_trapezoid, trapezoid

import fem_swimmer as fs
from fem_swimmer.inputs.films.fitting import fitted

LENGTH, OMEGA, STIFFNESS = 44e-6, 140.0, 9e-21
BEND, WAVE, WAVES = 1.2e4, 7e4, 0.9
NORMAL, TANGENT = 2.3e-3, 1.3e-3
DRAGS = {"tail.drag_normal": NORMAL, "tail.drag_tangent": TANGENT}
SLENDER = {"solver.hydrodynamics": "slender", "tail.filament_radius": 3e-7}
HEAD = {"swimmer.head_axes": [3e-6, 2e-6, 1.2e-6], "swimmer.viscosity": 1.1e-3}
MEASURED = {"tail.kind": "measured", "beat.harmonics": 5}
ELASTIC = {
    "tail.kind": "bending",
    "tail.length": LENGTH,
    "tail.bending_stiffness": STIFFNESS,
    "tail.curvature": BEND,
    "stroke.omega": OMEGA,
    "stroke.angle": 0,
    "activation.curvature": WAVE,
    "activation.waves": WAVES,
    "solver.method": "periodic",
    "solver.steps_per_period": 240,
}


def plane(points):
    return points[..., 0] + 1j * points[..., 1]


def film_of(result):
    """Three beats of a settled cycle. Each adds the same rigid motion."""
    wave, turn = result.wave, np.exp(1j * result.rotation)
    head, beats = plane(wave.head), [plane(wave.position)[:-1, ::2]]
    for _ in range(2):
        beats.append(head[-1] + turn * (beats[-1] - head[0]))
    lines = np.concatenate(beats)
    time = np.arange(len(lines)) * result.period / len(beats[0])
    return {"time (s)": time, "x (m)": lines.real, "y (m)": lines.imag}


@pytest.fixture(scope="module")
def elastic():
    return fs.simulate(ELASTIC | HEAD | DRAGS)


@pytest.fixture(scope="module")
def case(elastic):
    return MEASURED | HEAD | DRAGS | {"beat.file": film_of(elastic)}


@pytest.fixture(scope="module")
def measured(case):
    return fs.simulate(case | {"tail.bending_stiffness": STIFFNESS, "solver.steps_per_period": 240})


def test_a_film_of_an_elastic_tail_gives_back_its_motion(elastic, measured):
    assert measured.warnings == []
    for name in ("path_speed", "displacement", "rotation", "power", "period", "sperm_number"):
        assert getattr(measured, name) == close(getattr(elastic, name), 2e-3), name
    assert measured.tracked_speed == close(elastic.path_speed, 1e-3)
    assert measured.tracked_rotation == close(elastic.rotation, 1e-3)
    assert measured.misfit < 1e-4
    assert (measured.k_omega, measured.multiplier) == (None, None)


@pytest.mark.parametrize(
    ("points", "keys", "words"),
    [
        (slice(None), {"stroke.omega": 1.005 * OMEGA}, "beats at about 140"),
        (slice(None, None, 8), {}, "only 9 points"),
        (slice(None, None, -1), {}, "beat.starts_at"),
    ],
)
def test_a_film_that_would_mislead_is_warned_of(case, points, keys, words):
    film = case["beat.file"]
    film = film | {name: film[name][:, points] for name in ("x (m)", "y (m)")}
    (warning,) = fs.simulate(case | keys | {"beat.file": film}).warnings
    assert words in warning


def test_it_gives_back_the_moments_of_the_tail_and_of_its_motors(elastic, measured):
    wave, curvature = measured.wave, elastic.wave.curvature
    phase = 2 * np.pi * WAVES * wave.y / LENGTH - OMEGA * wave.time[:, None]
    preferred = BEND + WAVE * np.cos(phase)
    assert mismatch(wave.moment, STIFFNESS * (curvature - preferred)) < 3e-3
    assert mismatch(wave.tension, elastic.wave.tension) < 5e-3
    assert mismatch(wave.elastic_moment, STIFFNESS * curvature) < 2e-2
    assert mismatch(wave.motor_moment, -STIFFNESS * preferred) < 2e-2


def test_in_a_slender_fluid():
    elastic = fs.simulate(ELASTIC | HEAD | SLENDER)
    measured = fs.simulate(MEASURED | HEAD | SLENDER | {"beat.file": film_of(elastic)})
    for name in ("path_speed", "rotation", "power"):
        assert getattr(measured, name) == close(getattr(elastic, name), 2e-3), name
    # The tension changes between two places by the fluid's force on the tail between them.
    wave, (first, last) = measured.wave, (16, -16)
    force = (wave.tangential_force + 1j * wave.normal_force) * np.exp(1j * wave.angle)
    shear = -np.gradient(wave.moment, wave.y, axis=1)
    inside = (wave.tension + 1j * shear) * np.exp(1j * wave.angle)
    between = trapezoid(force[:, first : last + 1], wave.y[first : last + 1])
    assert mismatch(between, inside[:, first] - inside[:, last]) < 5e-3


def angle(s, phase):
    return 0.3 * s + 0.9 * s * np.cos(5 * s - phase) + 0.2 * s**2 * np.sin(2 * phase)


def write_angles():
    """A film of angles in degrees, against frames and pixels of 0.4 µm."""
    s, frames = np.linspace(0, 1, 45), np.arange(50)
    angles = np.degrees(angle(s, OMEGA * frames[:, None] / 410))
    rows = [["", *(s * LENGTH / 4e-7)], *np.column_stack([frames, angles])]
    Path("angles.txt").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    file = {"path": "angles.txt", "units": ["", "", "deg"]}
    return MEASURED | DRAGS | {"beat.file": file, "beat.frame_rate": 410, "beat.pixel": "0.4 um"}


def test_a_held_tail_in_a_stream_against_plain_integrals():
    heading, stream = 0.6, 3e-4
    held = {"swimmer.base": "held", "swimmer.heading": heading, "flow.velocity": stream}
    drag = {"tail.drag_profile": [[0, 1.4], [1, 0.7]], "solver.steps_per_period": 240}
    result = fs.simulate(write_angles() | held | drag)
    wave, s = result.wave, np.linspace(0, 1, 1281)
    phase = OMEGA * wave.time[:, None]

    def from_the_base(values):
        return LENGTH * cumulative_trapezoid(values, s, initial=0)

    def to_the_tip(values):
        return from_the_base(values)[:, -1:] - from_the_base(values)

    tangent = np.exp(1j * (heading + angle(s, phase)))
    swing = OMEGA * (angle(s, phase + 1e-5) - angle(s, phase - 1e-5)) / 2e-5
    velocity = (from_the_base(1j * swing * tangent) - stream) / tangent
    force = -(1.4 - 0.7 * s) * (TANGENT * velocity.real + 1j * NORMAL * velocity.imag)
    inside = to_the_tip(force * tangent) / tangent
    expected = {
        "tangential_force": force.real,
        "normal_force": force.imag,
        "tension": inside.real,
        "moment": to_the_tip(inside.imag),
    }
    for name, values in expected.items():
        assert mismatch(getattr(wave, name), values[:, ::10]) < 2e-3, name
    assert result.power == close(-to_the_tip((force * velocity.conj()).real)[:-1, 0].mean(), 1e-3)
    assert result.thrust == close(-inside.real[:-1, 0].mean(), 1e-3)
    assert (result.tracked_speed, wave.motor_moment) == (None, None)


def test_a_transient_run_has_nothing_to_settle(case, measured):
    run = fs.simulate(case | {"solver.method": "transient", "solver.periods": 2})
    assert run.warnings == []
    assert (run.path_speed, run.power) == close((measured.path_speed, measured.power), 1e-3)
    assert run.trajectory.heading[-1] == close(2 * measured.rotation, 1e-2)


def test_a_bare_filament_is_the_limit_of_a_small_head(case):
    sphere = {name: x for name, x in case.items() if name != "swimmer.head_axes"}
    bare, small = (fs.simulate(sphere | {"swimmer.head_radius": a}) for a in (0, 1e-11))
    assert (bare.path_speed, bare.power) == close((small.path_speed, small.power), 1e-5)


def test_links_tend_to_the_continuum(case, measured):
    few, many = (fs.simulate(case | {"space.mass": "link", "space.cells": n}) for n in (40, 80))
    assert 2 * many.path_speed - few.path_speed == close(measured.path_speed, 2e-3)
    assert 2 * many.power - few.power == close(measured.power, 2e-3)


def test_a_saved_folder_holds_its_film_and_can_be_moved(cli):
    result = fs.simulate(write_angles(), fs.Output("first", plots=False))
    Path("angles.txt").unlink()
    shutil.move("first", "moved")
    loaded = fs.load("moved")
    assert loaded.case.beat.file == result.case.beat.file
    assert (loaded.misfit, loaded.case.stroke.omega) == (result.misfit, result.case.stroke.omega)
    assert np.array_equal(loaded.wave.moment, result.wave.moment)
    assert loaded.wave.elastic_moment is None
    assert fs.load(cli("run", "moved/case.toml", "--no-plots").folder).power == close(
        result.power, 1e-12
    )


def ranks_agree_with_one():
    from mpi4py import MPI

    case = MEASURED | DRAGS | {"beat.file": "film.npz", "beat.frame_rate": 500, "beat.pixel": 1}
    shared, alone = fs.simulate(case), fs.simulate(case, comm=MPI.COMM_SELF)
    assert shared.path_speed == close(alone.path_speed, 1e-8)
    assert mismatch(shared.wave.moment, alone.wave.moment) < 1e-8


def test_on_two_ranks(case):
    np.savez("film.npz", X=case["beat.file"]["x (m)"], Y=case["beat.file"]["y (m)"])
    on_ranks(2, ranks_agree_with_one)


def test_the_figure_lays_the_model_over_the_film(measured):
    shapes, _, paths, *_ = measured.plot().axes
    for points, line in (shapes.lines[:2], paths.lines[:2]):
        gaps = np.abs(plane(points.get_xydata())[:, None] - plane(line.get_xydata())).min(axis=1)
        assert gaps.max() < (0.15 if points.axes is shapes else 0.01)  # in µm


def test_studies_fit_the_film_once(case, measured):
    fits, step = fitted.cache_info().misses, 1e-3 * TANGENT
    low, high = fs.sweep(case, {"tail.drag_tangent": [TANGENT - step, TANGENT + step]}).points
    slopes = fs.gradient(case, ["tail.drag_tangent"]).gradient["tail.drag_tangent"]
    for name in ("path_speed", "power"):
        assert slopes[name] == close((high[name] - low[name]) / (2 * step), 1e-5)
    assert fitted.cache_info().misses <= fits + 1


def test_a_faster_film_swims_faster_in_proportion():
    found = fs.gradient(write_angles(), ["beat.frame_rate"])
    slopes = found.gradient["beat.frame_rate"]
    assert slopes["path_speed"] == close(found.results["path_speed"] / 410, 1e-4)
    assert slopes["power"] == close(2 * found.results["power"] / 410, 1e-4)


def test_the_films_warnings_reach_the_result(case):
    unused, longer = fs.simulate(case | {"beat.pixel": 1e-6, "tail.length": 1.2 * LENGTH}).warnings
    assert unused.startswith("beat.file: beat.pixel is not used")
    assert "continued straight" in longer


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beat.file": None}, "needs beat.file"),
        ({"beat.frame_rate": None}, "beat.frame_rate is needed"),
        ({"stroke.omega": 0.8 * OMEGA}, "beat.file: the film does not repeat at stroke.omega"),
        ({"tail.law": "cubic"}, 'tail.law is a key of .* or "bending", not "measured"'),
        ({"stroke.angle": 0.5}, 'stroke.angle is a key of tail.kind = "bending"'),
        ({"magnetic.oscillating": 0.01}, "magnetic.oscillating is a key of"),
        ({"solver.start": np.sin}, "solver.start: .* is not one of rest, periodic"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Case(write_angles() | changes)


@pytest.fixture(scope="module")
def clamped():
    return fs.simulate(ELASTIC | DRAGS | {"swimmer.base": "held"})


def held_film(clamped, swing):
    """Three noisy beats, each turned about the base by this amplitude."""
    lines = np.tile(plane(clamped.wave.position)[:-1, ::2], (3, 1))
    time = np.arange(len(lines)) * 3 * clamped.period / len(lines)
    lines = lines * np.exp(1j * swing * np.sin(OMEGA * time))[:, None]
    noise = np.random.default_rng(4).normal(scale=8e-8, size=(2, *lines.shape))
    film = {"time (s)": time, "x (m)": lines.real + noise[0], "y (m)": lines.imag + noise[1]}
    return MEASURED | DRAGS | {"swimmer.base": "held", "beat.file": film}


def test_noise_at_the_base_does_not_swing_a_held_tail(clamped):
    result = fs.simulate(held_film(clamped, 0))
    assert (result.thrust, result.power) == close((clamped.thrust, clamped.power), 0.01)
    assert not result.warnings


def test_a_held_tail_that_pivots_in_the_film_is_warned_of(clamped):
    assert any("pivots" in text for text in fs.simulate(held_film(clamped, 0.4)).warnings)
