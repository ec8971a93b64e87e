"""A bending tail in flows, gravity and magnetic fields, against closed forms and other codes."""

import json
import runpy

import numpy as np
import pytest
import ufl
from helpers import DATA, ROOT, close, mismatch, on_ranks
from matplotlib.patches import Ellipse
from PIL import Image
from rods import LENGTH, NORMAL, OMEGA, TANGENT, VISCOSITY, B, plane
from scipy.linalg import eigvals

import fem_swimmer as fs
from fem_swimmer.cases.case import swimmer_of
from fem_swimmer.engine.layout import States
from fem_swimmer.engine.stepping import stepper

Links = runpy.run_path(str(ROOT / "benchmarks/laboratory_peers.py"))["Links"]
ROWS = {row["name"]: row for row in json.loads((DATA / "laboratory.json").read_text())}
PERIOD = 2 * np.pi / OMEGA
TAIL = {
    "tail.kind": "bending",
    "tail.length": LENGTH,
    "tail.bending_stiffness": B,
    "tail.drag_normal": NORMAL,
    "tail.drag_tangent": TANGENT,
    "swimmer.viscosity": VISCOSITY,
    "stroke.omega": OMEGA,
    "stroke.angle": 0.0,
    "space.cells": 8,
}
SETTLED = TAIL | {"solver.method": "periodic"}
HELD = SETTLED | {"swimmer.base": "held"}
BARE = {"swimmer.head_radius": 0}
LOADS = {
    "tail.weight": 1e-6,
    "swimmer.head_weight": 2e-11,
    "tail.magnetization": 2e-8,
    "swimmer.head_moment": 1e-12,
    "magnetic.steady": 1e-3,
    "magnetic.oscillating": 2e-3,
}
FLOW = {"flow.velocity": 3e-4, "flow.shear_rate": 20.0, "flow.extension_rate": 9.0}
SWIMMER = TAIL | {"swimmer.head_radius": 4e-6, "swimmer.heading": 0.7, "stroke.angle": 0.4}
RUN = SWIMMER | {"tail.curvature": 1e4, "solver.duration": 0.11, "solver.steps_per_period": 60}
LINKS = RUN | LOADS | FLOW | {"space.mass": "link", "space.cells": 4}


def end_of(result):
    """The head's centre and the tip, in Λ and from where that centre starts, and the heading."""
    run, wave = result.trajectory, result.wave
    head = -run.position[-1] + 1j * run.sideways[-1]
    origin = plane(wave.head[-1]) - head if result.thrust is None else 0  # or a held base
    tip = plane(wave.position[-1, -1]) - origin
    return np.array([head / LENGTH, tip / LENGTH, run.heading[-1]])


@pytest.mark.parametrize("name", [name for name in ROWS if ROWS[name].keys() & {"power", "thrust"}])
def test_settled_rows(name):
    row, result = ROWS[name], fs.simulate(ROWS[name]["set"])
    for key in row.keys() - {"name", "set"}:
        assert getattr(result, key) == (close(row[key], 2e-5) if row[key] else pytest.approx(0))


@pytest.mark.parametrize("name", [name for name in ROWS if "tip" in ROWS[name]])
def test_rows_of_runs(name):
    row, result = ROWS[name], fs.simulate(ROWS[name]["set"] | {"solver.tolerance": 1e-4})
    expected = [complex(*row["head"]) / LENGTH, complex(*row["tip"]) / LENGTH, row["heading"]]
    assert abs(end_of(result) - expected).max() < result.uncertainty < 1e-4
    assert not result.warnings


def test_a_filament_sags_as_it_sinks_in_stokes_flow():
    row = ROWS["sinking in full Stokes flow"]
    result = fs.simulate(row["set"] | {"space.cells": 8, "solver.steps_per_period": 10})
    heights = result.wave.position[-1, :, 1]
    assert abs(result.speed) == close(row["sinks_at"], 0.02)
    assert heights[0] - heights[len(heights) // 2] == close(row["sag"], 0.05)


@pytest.mark.parametrize("mode, threshold", [(1, 153.2024), (2, 774.389), (3, 1930.71)])
def test_compression_buckles_a_filament(mode, threshold):
    """At each threshold one more bending mode grows. So does the heading, at twice the rate."""
    for factor, growing in (0.9999, mode), (1.0001, mode + 1):
        rate = factor * threshold * B / (NORMAL * LENGTH**4)
        flow = {"flow.extension_rate": -rate, "tail.drag_tangent": NORMAL / 2, "space.cells": 16}
        case = fs.Case(TAIL | BARE | flow | {"solver.duration": 1e-3})
        state = straight_state(swimmer := swimmer_of(case))
        by_state, by_rate = swimmer.compiled.residual.jacobian(np.zeros(1), *state).dense()
        rates = eigvals(-by_state[0], by_rate[0])
        rates = rates[abs(rates) < 1e3 * rate / OMEGA].real * OMEGA / rate
        # The head's place is no mode of the tail: it is stretched away along y at the rate itself.
        assert np.sum(rates > 0) - np.sum(np.isclose(rates, 1)) == growing


def straight_state(swimmer):
    """With its tension and its velocities, in which the equations are linear, and its rates."""
    start, step = States(np.zeros(1), np.zeros((1, swimmer.layout.size))), 1e-3
    with stepper(swimmer.compiled.residual, "beuler") as steps:
        (after,) = steps.advance(start, step, 1)
    return after.values, 0 * after.values


def test_a_spheroid_tumbles_with_jefferys_period():
    """Its tail has all but no drag. A quarter of the period takes it from across the flow."""
    ratio, shear = 2.5, 31.0
    quarter = np.pi / 2 * (ratio + 1 / ratio) / shear
    head = {"swimmer.head_axes": [ratio * 4e-6, 4e-6, 4e-6], "swimmer.heading": np.pi / 2}
    tail = {"tail.drag_normal": 2e-10, "tail.drag_tangent": 1e-10, "tail.bending_stiffness": 1e-24}
    run = {"flow.shear_rate": shear, "solver.duration": quarter, "solver.steps_per_period": 100}
    path = fs.simulate(TAIL | head | tail | run).trajectory
    phase = np.pi / 2 * path.time / quarter
    jeffery = np.arctan2(np.cos(phase), ratio * np.sin(phase))
    assert abs(path.heading - jeffery).max() < 1e-3


@pytest.mark.parametrize("q, turn", [(1, 0.461352), (5, 1.215368)])
def test_a_steady_field_bends_a_magnetic_tail(q, turn):
    magnet = {"magnetic.steady": 2e-3, "tail.magnetization": q * B / (2e-3 * LENGTH**2)}
    result = fs.simulate(HELD | magnet | {"swimmer.heading": np.pi / 2})
    assert np.pi / 2 - result.wave.angle[-1, -1] == close(turn, 2e-6)
    assert result.multiplier < 1 and not result.warnings


def test_a_level_tail_sags():
    weight = 4e-3 * B / LENGTH**3
    tip = fs.simulate(HELD | {"tail.weight": weight}).wave.position[-1, -1]
    assert -tip[1] == close(weight * LENGTH**4 / (8 * B), 1e-6)


def test_a_rod_sinks_sideways_at_any_heading():
    weight, sin, cos = 1e-6, np.sin(0.6), np.cos(0.6)
    result = fs.simulate(SETTLED | BARE | {"tail.weight": weight, "swimmer.heading": 0.6})
    mobility = sin * cos * (1 / TANGENT - 1 / NORMAL) + 1j * (sin**2 / TANGENT + cos**2 / NORMAL)
    assert end_of(result)[0] * LENGTH / PERIOD == close(-weight * mobility, 1e-9)
    assert result.power == close(weight**2 * LENGTH * mobility.imag, 1e-9)
    assert result.displacement == close(weight * abs(mobility) * PERIOD, 1e-9)
    assert result.multiplier == close(1, 1e-6) and result.uncertainty < 1e-6  # a step's error


def test_a_short_run_has_its_power_from_the_first_instant():
    weight = 1e-6
    result = fs.simulate(TAIL | BARE | {"tail.weight": weight, "solver.duration": 1e-3})
    assert result.power == close(weight**2 * LENGTH / NORMAL, 1e-8)
    assert result.warnings == []


def test_a_head_without_its_unit_gets_a_warning():
    assert "is a unit missing" in fs.simulate(SETTLED | {"swimmer.head_radius": 4}).warnings[0]


def test_a_sweep_finds_where_an_upright_tail_buckles():
    """Greenhill's column stands up to wΛ³/B = 7.837, and its base then bears all its weight."""
    weights = np.array([7.7, 7.83, 7.845, 8.0]) * B / LENGTH**3
    points = fs.sweep(HELD | {"swimmer.heading": np.pi / 2}, {"tail.weight": weights}).points
    assert ["start" in point["warnings"] for point in points] == [False, False, True, True]
    far, near, *_ = np.log([point["multiplier"] for point in points])
    assert 7.83 + 0.13 * near / (far - near) == close(7.83735, 1e-5)
    assert [point["thrust"] for point in points] == close(weights * LENGTH, 1e-8)


@pytest.mark.parametrize(
    "keys, heading",
    [
        ({"swimmer.head_weight": 2e-11, "swimmer.heading": 0.3}, np.pi / 2),
        ({"tail.magnetization": 3e-8, "magnetic.steady": 2e-3, "swimmer.heading": 4.2}, 2 * np.pi),
    ],
)
def test_the_steady_heading_is_the_one_that_a_run_turns_to(keys, heading):
    result = fs.simulate(SETTLED | keys)
    assert result.trajectory.heading == close(heading, 1e-9)
    assert result.multiplier < 1 and result.uncertainty < 1e-9
    assert result.warnings == []


def test_a_weak_load_holds_a_turning_swimmer_or_is_refused():
    """By Adler's equation, a turn ρ in each period against a pull A sin φ gives ln(multiplier)² =
    A² − ρ². So it locks only where A, which goes with the weight, is more than ρ.
    """
    case = SWIMMER | {"solver.method": "periodic", "tail.curvature": 1e4}
    turn = abs(fs.simulate(case).rotation)
    weight = 3e-12
    pull = np.hypot(turn, np.log(fs.simulate(case | {"swimmer.head_weight": weight}).multiplier))
    enough = weight * turn / pull
    barely = fs.simulate(case | {"swimmer.head_weight": 1.1 * enough})
    assert -np.log(barely.multiplier) == close(turn * np.sqrt(1.1**2 - 1), 0.02)
    for share in (0.9, 0.01):
        with pytest.raises(fs.SolveError, match="keeps turning"):
            fs.simulate(case | {"swimmer.head_weight": share * enough})


def test_a_heading_that_all_but_locks_is_no_cycle():
    case = SWIMMER | {"solver.method": "periodic", "tail.curvature": 1e4}
    weights = np.array([1.0, 1.01]) * 3e-12
    for _ in range(2):  # ln(multiplier)² falls to zero at the threshold, in line with the weight²
        squares = [
            np.log(fs.simulate(case | {"swimmer.head_weight": w}).multiplier) ** 2 for w in weights
        ]
        threshold = np.sqrt(np.polyval(np.polyfit(squares, weights**2, 1), 0))
        weights = threshold * np.array([1.02, 1.03])
    with pytest.raises(fs.SolveError, match="keeps turning"):
        fs.simulate(case | {"swimmer.head_weight": 0.997 * threshold})


def test_a_swimmer_that_flips_over_at_the_start_is_not_refused():
    case = {"tail.kind": "bending", "space.mass": "link", "space.cells": 4, "swimmer.heading": 2.7}
    case |= {"tail.magnetization": 1e-8, "magnetic.steady": 4.6e-3, "magnetic.oscillating": 7.2e-3}
    run = fs.simulate(case | {"solver.periods": 8, "solver.tolerance": 1e-4})
    cycle = fs.simulate(case | {"solver.method": "periodic"})
    assert cycle.speed == close(run.speed, 1e-3)
    assert cycle.trajectory.heading[-1] == close(run.trajectory.heading[-1], 1e-3)
    assert run.path_radius is None


@pytest.mark.parametrize("lean", [-5e-4, 5e-4])
@pytest.mark.parametrize("hinge", [0, 1e-4])
def test_a_column_falls_to_the_side_that_it_leans_to(lean, hinge):
    column = {"swimmer.heading": np.pi / 2 - lean, "tail.weight": 20 * B / LENGTH**3}
    tip = fs.simulate(HELD | column | {"stroke.angle": hinge}).wave.position[-1, -1]
    assert tip[0] * np.sign(lean) > LENGTH / 2


def test_a_steady_shape_is_judged_although_it_has_no_thrust():
    case = HELD | {"tail.weight": 4 * B / LENGTH**3, "space.degree": 1, "space.cells": 2}
    assert "The shape may be off" in "".join(fs.simulate(case).warnings)
    fine = fs.simulate(case | {"space.degree": 3, "space.cells": 40})
    assert (fine.thrust, fine.warnings) == (0, [])
    refined = fs.simulate(case | {"solver.tolerance": 1e-8})
    assert refined.wave.angle[-1, -1] == close(fine.wave.angle[-1, -1], 1e-8)


def test_a_stream_carries_a_free_tail_and_drags_a_held_one():
    speed = 1e-4
    free = fs.simulate(SETTLED | {"flow.velocity": speed, "swimmer.heading": 2.0})
    assert free.displacement == close(speed * PERIOD, 1e-12)  # the head is downstream
    assert free.trajectory.position[-1] == close(-speed * PERIOD, 1e-12) and free.power == 0
    held = fs.simulate(HELD | {"flow.velocity": speed})
    assert held.thrust == close(-TANGENT * LENGTH * speed, 1e-10)
    assert held.power == close(TANGENT * LENGTH * speed**2, 1e-10)


def test_links_with_every_key_against_a_link_code():
    result = fs.simulate(LINKS | {"solver.tolerance": 1e-5, "solver.steps_per_period": None})
    assert abs(end_of(result) - Links(LINKS, 4).end(0.11, 1e-9)).max() < 1e-5


def test_held_links_in_a_straining_flow():
    flow = {"flow.extension_rate": 7.0, "space.mass": "link", "space.cells": 3}
    result = fs.simulate(HELD | flow)
    assert result.thrust == close(-TANGENT * 7 * LENGTH**2 / 2, 1e-10)
    assert result.power == close(TANGENT * 7**2 * LENGTH**3 / 3, 1e-10)


@pytest.mark.parametrize("periods", [0.07, 1.004, 1.21])
def test_a_run_ends_at_its_duration_with_an_honest_error(periods):
    duration = periods * PERIOD
    result = fs.simulate(LINKS | {"solver.duration": duration})
    assert [result.trajectory.time[-1], result.wave.time[-1]] == close([duration] * 2, 1e-14)
    assert [np.ptp(result.wave.time), result.period] == close([min(duration, PERIOD)] * 2, 1e-12)
    error = abs(end_of(result) - Links(LINKS, 4).end(duration, 1e-9)).max()
    assert error < result.uncertainty < 20 * error
    assert not any("settled" in warning for warning in result.warnings)


def test_a_short_run_to_a_tolerance_has_each_frame_once():
    result = fs.simulate(LINKS | {"solver.duration": 0.02, "solver.tolerance": 1e-3})
    assert len(result.wave.time) == 25 and np.all(np.diff(result.wave.time) > 0)


def test_a_law_can_do_what_the_keys_do():
    @fs.tail_law("weighed and magnetic")
    def law(point):
        def torque(moment, angle):
            across = LOADS["magnetic.oscillating"] * ufl.sin(point.phase)
            return moment * (across * ufl.cos(angle) - LOADS["magnetic.steady"] * ufl.sin(angle))

        return fs.Terms(
            point.strain,
            lab_force=(0, -LOADS["tail.weight"]),
            lab_head_force=(0, -LOADS["swimmer.head_weight"]),
            torque=torque(LOADS["tail.magnetization"], point.lab_angle),
            head_torque=torque(LOADS["swimmer.head_moment"], point.heading),
        )

    built_in, own = fs.simulate(RUN | LOADS), fs.simulate(RUN | {"tail.law": law.name})
    assert mismatch(own.wave.position, built_in.wave.position) < 1e-8
    assert own.power == close(built_in.power, 1e-7)


def test_loads_at_the_tip_bend_a_cantilever():
    force, torque = 1e-4 * B / LENGTH**2, 3e-4 * B / LENGTH

    @fs.tail_law("cantilever")
    def law(point):
        return fs.Terms(point.strain, lab_tip_force=(-force, 0), tip_torque=torque)

    tip = fs.simulate(HELD | {"tail.law": law.name, "swimmer.heading": np.pi / 2}).wave.position
    assert -tip[-1, -1, 0] == close((force * LENGTH / 3 + torque / 2) * LENGTH**2 / B, 1e-6)


def test_a_laws_own_weight_keeps_its_meaning():
    runpy.run_path(str(ROOT / "demos/loaded.py"))
    law = {"tail.law": "loaded", "tail.weight": "0.002 pN"}
    result = fs.simulate(HELD | law)
    assert result.thrust == close(2e-15, 1e-9) and not result.wave.position[..., 1].any()
    assert fs.Case(law)["tail.weight"] == 2e-15


@pytest.mark.parametrize(
    "case, words",
    [
        (SETTLED | {"flow.shear_rate": 1}, "flow.shear_rate carries a free swimmer off"),
        (TAIL | {"flow.extension_rate": 1, "solver.start": "periodic"}, "never repeats"),
        (
            {"tail.kind": "bending", "solver.hydrodynamics": "slender"}
            | {"flow.wall_distance": 2e-5, "flow.velocity": 1e-5},
            "cannot go with flow.wall_distance",
        ),
        (RUN | {"solver.periods": 3}, "give only one"),
        *(
            ({key: 1e-3}, f'{key} is a key of tail.kind = "bending"')
            for key in (*LOADS, *FLOW, "swimmer.heading", "solver.duration")
        ),
    ],
)
def test_refusals(case, words):
    with pytest.raises(fs.InputError, match=words):
        fs.Case(case)


@pytest.mark.parametrize(
    "key, text, value",
    [
        ("magnetic.steady", "2 mT", 2e-3),
        ("tail.weight", "3 pN/µm", 3e-6),
        ("flow.shear_rate", "3 1/s", 3),
        ("swimmer.head_moment", "2e-15 A m²", 2e-15),
        ("tail.magnetization", "4 mA µm", 4e-9),
        ("swimmer.heading", "90 deg", np.pi / 2),
        ("solver.duration", "20 ms", 0.02),
    ],
)
def test_units(key, text, value):
    assert fs.Case(LINKS | {key: text})[key] == close(value, 1e-14)


@pytest.mark.parametrize(
    "case, key, name",
    [
        (SWIMMER | LOADS, "magnetic.steady", "displacement"),
        (SWIMMER | {"flow.velocity": 1e-5}, "swimmer.heading", "displacement"),
        (SWIMMER | FLOW | {"swimmer.base": "held"}, "swimmer.heading", "thrust"),
    ],
)
def test_gradients_against_differences(case, key, name):
    case = case | {"space.mass": "link", "space.cells": 3}
    values = case[key] * np.array([0.999, 1.001])
    low, high = (point[name] for point in fs.sweep(case, {key: values}).points)
    assert fs.gradient(case, key).gradient[key][name] == close((high - low) / np.ptp(values), 1e-4)


def test_a_search_turns_a_link_into_the_stream():
    link = HELD | {"space.mass": "link", "space.cells": 1, "flow.velocity": 1e-4}
    found = fs.optimize(link, {"swimmer.heading": (2.6, 3.5)}, "thrust")
    assert found.best["swimmer.heading"] == close(np.pi, 1e-3)
    assert found.thrust == close(TANGENT * LENGTH * 1e-4, 1e-6)


def test_studies_of_a_duration():
    case = {key: value for key, value in LINKS.items() if key != "solver.duration"}
    (point,) = fs.sweep(case, {"solver.duration": [0.02]}).points
    assert point["power"] == close(fs.simulate(case | {"solver.duration": 0.02}).power, 1e-10)
    with pytest.raises(fs.InputError, match="a gradient is of the settled cycle"):
        fs.gradient(RUN | LOADS, "tail.weight")


def test_a_folder_with_a_duration_loads_and_resumes():
    first = fs.simulate(LINKS, fs.Output("run", plots=False))
    again = fs.simulate(LINKS, fs.Output("run", plots=False, resume=True))
    for other in again, fs.load("run"):
        assert end_of(other) == close(end_of(first), 1e-9)
        assert mismatch(other.history.position, first.history.position) < 1e-9
    with pytest.raises(fs.InputError, match=r"solver\.duration was 0\.11"):
        fs.simulate(LINKS | {"solver.duration": 0.2}, fs.Output("run", resume=True))


@pytest.mark.parametrize("solver", [{"solver.steps_per_period": 480}, {"solver.tolerance": 1e-5}])
def test_the_history_has_the_shapes_that_shorter_runs_end_in(solver):
    history = fs.simulate(LINKS | solver).history
    assert (history.time[0], history.time[-1]) == (0, close(0.11, 1e-12))
    assert len(history.time) == 30  # 24 for each period
    shorter = fs.simulate(LINKS | {"solver.duration": history.time[4], "solver.tolerance": 1e-6})
    assert mismatch(history.position[4], shorter.wave.position[-1]) < 1e-3
    assert fs.simulate(HELD).history is None


def shared_by_the_ranks():
    from mpi4py import MPI

    heavy = SETTLED | {"swimmer.head_weight": 2e-11, "swimmer.heading": 0.3}
    for case in RUN | LOADS | FLOW, heavy:
        shared, alone = fs.simulate(case), fs.simulate(case, comm=MPI.COMM_SELF)
        assert end_of(shared) == close(end_of(alone), 1e-7)


def test_two_ranks():
    on_ranks(2, shared_by_the_ranks)


def test_the_figure_shows_the_head_and_the_laboratory():
    axes = {"swimmer.head_radius": None, "swimmer.head_axes": [5e-6, 3e-6, 2e-6]}
    result = fs.simulate(fs.Case(LINKS).replace(axes))
    panel = result.plot().axes[2]
    head = [patch for patch in panel.patches if isinstance(patch, Ellipse)][-1]
    assert [head.width, head.height] == close([10, 6], 1e-12)
    assert np.radians(head.angle) == close(result.trajectory.heading[-1], 1e-9)
    assert panel.lines[0].get_xydata()[-1] == close(1e6 * result.wave.head[-1], 1e-9)
    assert {text.get_text() for text in panel.texts} >= {"$g$", "$B_0$", "$B_1$"}
    assert panel.collections  # the streamlines


def test_a_bare_filament_is_drawn_and_animated():
    case = LINKS | BARE | {"stroke.angle": 0}
    result = fs.simulate(case, fs.Output("run", plots=False, animate=True))
    assert all(np.isfinite(line.get_xydata()).all() for line in result.plot().axes[0].lines)
    (film,) = result.folder.glob("*.gif")
    with Image.open(film) as frames:
        assert frames.n_frames == len(result.history.time)


def test_a_snap_within_one_step_turns_the_swimmer_as_a_slow_bend_does():
    """Stiffness only sets the pace at which a tail curls, so the turn cannot depend on it."""
    curling = TAIL | {"stroke.angle": 0, "tail.curvature": 3e4, "solver.duration": PERIOD}
    del curling["tail.bending_stiffness"]
    slow = fs.simulate(curling | {"tail.sperm_number": 2, "solver.tolerance": 1e-5})
    snap = fs.simulate(curling | {"tail.sperm_number": 0.8})
    error = abs(snap.trajectory.heading[-1] - slow.trajectory.heading[-1])
    assert abs(slow.trajectory.heading[-1]) > 0.1
    assert error < min(1e-3, 3 * snap.uncertainty)


def test_one_held_link_has_nothing_to_settle():
    link = {"swimmer.base": "held", "space.mass": "link", "space.cells": 1, "stroke.angle": 0.4}
    result = fs.simulate(TAIL | link | {"tail.weight": 2e-7, "solver.method": "periodic"})
    assert result.multiplier == 0
    assert result.power == close(NORMAL * (0.4 * OMEGA) ** 2 * LENGTH**3 / 6, 1e-6)


@pytest.mark.parametrize("method", ["transient", "periodic"])
def test_a_rod_that_sinks_broadside_has_settled_and_moves_forwards(method):
    sinking = {"stroke.angle": 0, "swimmer.head_radius": 0, "tail.weight": 2e-7}
    result = fs.simulate(TAIL | sinking | {"solver.method": method})
    assert result.displacement == close(2e-7 / NORMAL * PERIOD, 1e-6)
    assert not any("settled" in text for text in result.warnings)


def test_converge_refuses_a_duration():
    with pytest.raises(fs.InputError, match="duration: converge compares settled cycles"):
        fs.converge(TAIL | {"flow.shear_rate": 30, "solver.duration": PERIOD})
