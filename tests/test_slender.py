"""A bending tail in the slender fluid: against full Stokes flow, and as a fluid like any other."""

import json

import numpy as np
import pytest
from helpers import DATA, close, mismatch, on_ranks

import fem_swimmer as fs
from fem_swimmer.cases.case import swimmer_of
from fem_swimmer.solve import periodic

ROWS = {row["name"]: row for row in json.loads((DATA / "stokes.json").read_text())}
"""Settled cycles in full Stokes flow, from point forces fitted to no slip on the surfaces."""
LENGTH, OMEGA = 4.2e-5, 69.0
QUICK = {"solver.method": "periodic", "space.cells": 4}  # which is good to about 1e-3
CELL = ROWS["large head"]["set"] | QUICK | {"stroke.angle": 0.2}
HELD = ROWS["held"]["set"] | QUICK | {"stroke.angle": 0.2}


@pytest.fixture(scope="module")
def held():
    return fs.simulate(HELD)


@pytest.mark.parametrize("name", ROWS)
def test_it_agrees_with_full_stokes_flow(name):
    """One solve gives the means and the flow. test_flow.py goes through `fs.flow`."""
    row = ROWS[name]
    outcome = periodic.settled(swimmer_of(fs.Case(row["set"] | QUICK)))
    results, tolerance = outcome.results(), 0.04 if "flow.wall_distance" in row["set"] else 0.03
    for key in row.keys() & {"displacement", "path_speed", "rotation", "thrust", "power"}:
        expected = close(row[key], tolerance) if row[key] else pytest.approx(0, abs=1e-4)
        assert results[key] == expected, key
    flow = outcome.swimmer.flow(outcome.cycle, 0.0, np.array(row["points"]) / LENGTH)
    assert mismatch(LENGTH * OMEGA * flow, np.array(row["flow"])) < 0.05


def test_a_reciprocal_stroke_goes_nowhere():
    """A stiff tail is a scallop, but for its bending, which falls like 1/B."""
    stiff, stiffer = (fs.simulate(CELL | {"tail.bending_stiffness": B}) for B in (1e-15, 1e-13))
    assert stiffer.displacement == close(stiff.displacement / 100, 1e-3)
    assert abs(stiffer.displacement) < 1e-5 * np.ptp(stiffer.trajectory.sideways)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow.wall_distance": 1e-5}, "flow.wall_distance: the head cuts the wall"),
        ({"swimmer.base": "held", "flow.wall_distance": 4e-7}, "flow.wall_distance: the wall is"),
        ({"tail.filament_radius": 3e-6}, "tail.filament_radius: .* at most 0.05"),
        ({"tail.filament_radius": None, "tail.drag_normal": 3e-3}, "cannot take tail.drag_normal"),
        ({"tail.drag_profile": [[0, 1], [1, 2]]}, "cannot take tail.drag_profile"),
        ({"space.mass": "link"}, "cannot take space.mass"),
        ({"space.cells": 10**6}, "space.cells: .* at most 96 cells"),
        ({"solver.hydrodynamics": "local", "flow.wall_distance": 1e-4}, "wall_distance needs"),
    ],
)
def test_bad_input_is_refused_before_any_solve(changes, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Case(CELL).replace(changes)


@pytest.mark.parametrize("key", ["swimmer.head_radius", "tail.drag_profile"])
def test_a_key_that_has_no_effect_has_no_gradient(key):
    with pytest.raises(fs.InputError, match="has no effect"):
        fs.gradient(ROWS["near a wall"]["set"], key)


def test_a_tail_that_nearly_touches_itself_gets_a_warning(held):
    curled = {
        "tail.curvature": 6.22 / LENGTH,
        "tail.bending_stiffness": 1e-17,
        "stroke.angle": 0.01,
    }
    warnings = fs.simulate(HELD | curled).warnings
    assert any("within its own thickness of itself" in text for text in warnings)
    assert not any("thickness" in text for text in held.warnings)


def test_the_jacobian_is_the_residuals_derivative():
    """With a nonlinear law, and with a heading that turns the ambient flow."""
    flow = {"flow.shear_rate": 30, "flow.extension_rate": -20, "swimmer.heading": 0.4}
    law = {"tail.law": "cubic", "tail.stiffening": 0.3, "solver.method": "transient"}
    swimmer = swimmer_of(fs.Case(CELL | flow | law))
    residual, phase = swimmer.compiled.residual, np.array([0.7])
    state, rate, change = 0.1 * np.random.default_rng(1).normal(size=(3, 1, swimmer.layout.size))
    above, below = (residual(phase, state + step * change, rate) for step in (1e-5, -1e-5))
    found = residual.jacobian(phase, state, rate)(change, 0 * change)
    assert mismatch(found, (above - below) / 2e-5) < 1e-6


def test_a_run_relaxes_at_the_multipliers_rate_and_resumes():
    case = HELD | {"stroke.angle": 0, "tail.curvature": 0.1 / LENGTH}
    case |= {"tail.bending_stiffness": 1.5e-21}
    multiplier = fs.simulate(case).multiplier
    case |= {"solver.method": "transient", "solver.steps_per_period": 16, "solver.periods": 2}
    out = fs.Output("run", resume=True, plots=False)
    fs.simulate(case | {"solver.periods": 1}, out)
    resumed, whole = fs.simulate(case, out), fs.simulate(case)
    assert mismatch(resumed.wave.angle, whole.wave.angle) < 1e-8
    before, after = 0.1 - whole.wave.angle[[0, -1], -1]
    assert after / before == close(multiplier, 0.03)  # the error of so few steps


def test_a_follower_force_starts_a_stable_beat_and_supplies_its_power():
    force = 1.8e-10
    beat = fs.simulate(HELD | {"stroke.angle": 0, "tail.follower_force": force})
    assert 0 < beat.multiplier < 1 and beat.period != close(2 * np.pi / OMEGA, 0.1)
    # All that the fluid takes is the work of that force, along the tangent at the tip.
    tip, angle = beat.wave.position[:-1, -1] @ [1, 1j], beat.wave.angle[:-1, -1]
    rates = 2j * np.pi * np.fft.fftfreq(len(tip), beat.period / len(tip))
    velocity = np.fft.ifft(rates * np.fft.fft(tip))
    assert beat.power == close(-force * np.mean(velocity * np.exp(-1j * angle)).real, 0.02)


def test_the_uncertainty_covers_the_distance_from_a_solve_to_a_tolerance():
    """On these 8 cells the error is nearly that on 4, which a high order would take for none."""
    case = HELD | {"tail.bending_stiffness": 1e-21, "space.cells": 8}
    coarse = fs.simulate(case)
    fine = fs.simulate(case | {"space.cells": None, "solver.tolerance": 1e-5})
    assert fine.uncertainty < 1e-5 and fine.chosen["cells"] > 8
    for name in ("thrust", "power"):
        assert getattr(coarse, name) == close(getattr(fine, name), coarse.uncertainties[name])


def test_the_gradient_obeys_the_scaling_of_lengths(held):
    """With Λ, r and h scaled by λ, and B by λ⁴, the thrust grows like λ²."""
    case = HELD | {"flow.wall_distance": 5e-6}
    powers = {"tail.length": 1, "tail.filament_radius": 1, "flow.wall_distance": 1}
    powers["tail.bending_stiffness"] = 4
    found = fs.gradient(case, powers)
    total = sum(n * case[key] * found.gradient[key]["thrust"] for key, n in powers.items())
    assert total == close(2 * found.results["thrust"], 1e-4)
    assert found.results["power"] > held.power


def test_a_sweep_nears_the_open_fluid_as_the_wall_recedes(held):
    near, far = fs.sweep(HELD, {"flow.wall_distance": [LENGTH / 5, 1000 * LENGTH]}).points
    assert near["power"] > 1.01 * held.power
    assert far["power"] == close(held.power, 1e-3)


def test_converge_refuses_at_once_a_reference_that_would_not_fit():
    with pytest.raises(fs.InputError, match=r"reference for 30 cells .* at most 96"):
        fs.converge(HELD, [8, 30])


def on_each_rank():
    fs.echo(fs.simulate(HELD).thrust, fs.flow(HELD, [LENGTH, LENGTH, 0])[1])


def test_two_ranks_give_what_one_does(held):
    thrust, velocity = map(float, on_ranks(2, on_each_rank).split())
    assert thrust == close(held.thrust, 1e-9)
    assert velocity == close(fs.flow(HELD, [LENGTH, LENGTH, 0])[1], 1e-9)
