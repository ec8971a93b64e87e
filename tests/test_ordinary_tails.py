"""Bending tails as users first try them: soft, suddenly started, turning, or mistyped."""

import json

import pytest
from helpers import DATA, close

import fem_swimmer as fs
from fem_swimmer.solve import periodic

SOFT = json.loads((DATA / "soft.json").read_text())
CIRCLING = SOFT[-1]["set"] | {"space.cells": 8}
BENDING = {"tail.kind": "bending", "solver.method": "periodic", "space.cells": 8}


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


@pytest.fixture
def without_a_long_run(monkeypatch):
    monkeypatch.setattr(periodic, "by_stepping", lambda *_, **__: pytest.fail("it was stepped"))


@pytest.mark.parametrize("row", SOFT)
def test_soft_tails_match_a_spectral_method(row, without_a_long_run):
    result = fs.simulate(row["set"])
    for name in row.keys() - {"set", "rotation"}:
        allowed = max(3 * result.uncertainties[name], 1e-4)
        assert getattr(result, name) == close(row[name], allowed), name
    assert result.rotation == pytest.approx(row.get("rotation", 0), abs=1e-5)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_a_run_survives_a_sudden_start(tolerance):
    case = BENDING | {"tail.curvature": 1.5e4, "stroke.angle": 0.5, "space.cells": None}
    settled = fs.simulate(case | {"solver.tolerance": 1e-7})
    run = fs.simulate(
        case | {"solver.method": "transient", "solver.periods": 3, "solver.tolerance": tolerance}
    )
    assert run.displacement == close(settled.displacement, 3 * run.uncertainty)


def test_a_bent_tail_at_rest_has_no_efficiency():
    result = fs.simulate(BENDING | {"stroke.angle": 0, "tail.curvature": 2e4})
    assert (result.efficiency, result.path_speed, result.path_radius) == (0, 0, None)


def test_the_path_does_not_depend_on_where_the_period_starts():
    first, second = fs.sweep(CIRCLING, {"activation.phase": [0.0, 2.0]}).points
    assert abs(second["displacement"] / first["displacement"] - 1) > 0.01
    for name in ("path_speed", "path_radius"):
        assert second[name] == close(first[name], 1e-7)
    arc = first["path_speed"] * first["period"]
    assert first["path_radius"] * abs(first["rotation"]) == close(arc, 1e-12)


def test_a_straight_swimmer_has_its_speed_and_no_radius():
    for case in (BENDING, {"solver.method": "exact"}, {"space.cells": 20}):
        result = fs.simulate(case)
        assert result.path_speed == close(abs(result.speed), 1e-6)
        assert result.path_radius is None


def test_the_radius_of_a_slight_turn_is_right_or_warned_of():
    case = BENDING | {"stroke.angle": 0, "activation.curvature": 1e5, "tail.curvature": 30}
    case |= {"tail.sperm_number": 5}
    run = fs.simulate(case | {"solver.method": "transient", "solver.periods": 7})
    assert run.path_radius != close(fs.simulate(case).path_radius, 0.01)
    assert warned(run, "path_radius")


@pytest.mark.parametrize("tolerance", [1e-2, None])
def test_the_power_of_a_sudden_start_is_warned_of(tolerance):
    """The tail relaxes fully, so it loses its elastic energy to the fluid."""
    case = {"tail.kind": "bending", "swimmer.base": "held", "stroke.angle": 0}
    case |= {"tail.curvature": 2e4, "tail.sperm_number": 1, "solver.duration": 0.02}
    result = fs.simulate(case | {"solver.tolerance": tolerance})
    energy = result.case.tail.bending_stiffness * 2e4**2 * result.case.tail.length / 2
    assert result.power == close(energy / 0.02, 3 * result.uncertainties["power"])
    assert warned(result, "include the start")


def test_a_circle_in_a_stream_is_warned_of():
    assert warned(fs.simulate(CIRCLING | {"flow.velocity": 1e-4}), "flow carries it")


def test_the_gradient_of_the_path_matches_differences():
    found = fs.gradient(CIRCLING, ["tail.curvature", "activation.phase"]).gradient
    less, more = fs.sweep(CIRCLING, {"tail.curvature": [19_990, 20_010]}).points
    for name in ("path_speed", "path_radius"):
        assert found["tail.curvature"][name] == close((more[name] - less[name]) / 20, 1e-4)
        assert abs(found["activation.phase"][name]) < 1e-6 * more[name]


def test_a_search_for_the_speed_of_a_turning_swimmer_points_to_the_path():
    case, vary = BENDING | {"stroke.angle": 0.1, "space.degree": 1}, {"tail.curvature": (1e4, 2e4)}
    assert warned(fs.optimize(case, vary, "speed"), "path_speed")
    best = fs.optimize(case, vary, "path_radius")
    assert best.best == {"tail.curvature": close(1e4, 1e-9)}  # the least bend turns the least


@pytest.mark.parametrize(
    "drive",
    [{"activation.curvature": 1.5e5}, {"tail.follower_force": 1e-11}],
)
def test_a_default_hinge_beside_another_drive_is_pointed_out(drive):
    assert warned(fs.simulate(BENDING | drive), "stroke.angle")
    assert not warned(fs.simulate(BENDING | drive | {"stroke.angle": 1}), "stroke.angle")


def test_drags_that_may_be_swapped_are_pointed_out():
    drags = {"tail.drag_normal": 0.7e-3, "tail.drag_tangent": 1.25e-3}
    result = fs.simulate(BENDING | drags)
    assert result.displacement < 0 and warned(result, "swapped")


def test_degrees_taken_for_radians_are_pointed_out_before_the_solve(monkeypatch, caplog):
    def solve(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(periodic, "settled", solve)
    with pytest.raises(KeyboardInterrupt):
        fs.simulate(BENDING | {"stroke.angle": 30})
    assert "radians" in caplog.text
