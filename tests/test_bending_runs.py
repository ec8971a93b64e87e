"""What surrounds the solve of a bending tail: keys, warnings, files, pictures, ranks, resuming."""

import json
import sys
import xml.etree.ElementTree as ET
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import SWIMMER, close, execute, mismatch, sets
from PIL import Image
from rods import LENGTH, OMEGA, ROWS, case_of

import fem_swimmer as fs
from fem_swimmer.laws.definition import LAWS

BENDING = {"tail.kind": "bending"}
CASE = ROWS["all together"]["set"] | {"space.cells": 7}
BRIEF = CASE | {"solver.periods": 2, "solver.steps_per_period": 24}
OUT = fs.Output("out", plots=False)


def test_the_default_is_a_well_resolved_swimming_cell(cli):
    done = cli("run", *sets(BENDING), "--animate")
    settled = fs.simulate(BENDING | {"solver.method": "periodic", "solver.tolerance": 1e-6})
    assert done.summary["warnings"] == []
    assert done.summary["displacement"] == close(settled.displacement, 5e-3)
    assert 3e-6 < settled.speed < 1e-4
    assert "sperm_number  3.5" in done.out
    with Image.open(done.folder / "stroke.gif") as gif:
        assert gif.n_frames == 8 * 24
    assert (done.folder / "run.png").exists()


def test_a_held_tail_reports_its_thrust_and_no_motion(cli):
    done = cli("run", *sets(case_of("held, 3 links")), "--no-plots")
    assert done.out.startswith("thrust        4.14621e-12 N\n")
    assert "displacement" not in done.out
    titles = [axes.get_title() for axes in fs.load(done.folder).plot().axes]
    assert "Tension. The mean thrust is 4.146 pN" in titles


def test_a_turning_cells_path_is_drawn_round_its_whole_circle():
    result = fs.simulate(case_of("turning"))
    x, y = result.plot().axes[2].lines[0].get_data()
    ends = (x + 1j * y)[:: len(result.trajectory.time) - 1]
    assert len(ends) == 57  # 56 turns of 0.1124 rad close it
    assert abs(np.diff(ends)) == close(1e6 * ROWS["turning"]["displacement"], 1e-3)
    assert np.angle(np.diff(ends)[1:] / np.diff(ends)[:-1]) == close(result.rotation, 1e-3)


def test_a_measured_hinge_angle_is_fitted_and_drawn():
    time = np.linspace(0, 0.25, 90)
    angle = 0.35 * np.cos(OMEGA * time) + 0.1 * np.cos(2 * OMEGA * time + 1)
    rows = np.column_stack([1e3 * time, np.degrees(angle)])
    np.savetxt("hinge.csv", rows, delimiter=",", header="time (ms),angle (deg)", comments="")
    case = CASE | {"solver.method": "periodic"}
    result = fs.simulate(case | {"stroke.angle": None, "stroke.file": "hinge.csv"})
    expected = fs.simulate(case | {"stroke.harmonics": [[2, 0.1, 1.0]]})
    assert result.displacement == close(expected.displacement, 1e-8)
    samples, fit = result.plot().axes[3].lines
    assert mismatch(samples.get_ydata(), rows[:, 1]) < 1e-12
    assert mismatch(np.interp(rows[:, 0], *fit.get_data()), rows[:, 1]) < 1e-4


def paraview_series(folder):
    """The points and the attributes at each time, by following the XML as ParaView does."""
    with h5py.File(Path(folder, "tail.h5")) as file:

        def data(element):
            item = element.find("DataItem")
            values = file[item.text.removeprefix("tail.h5:")][...]
            assert item.get("Dimensions") == " ".join(map(str, values.shape))
            return values

        return [
            {one.get("Name"): data(one) for one in grid.findall("Attribute")}
            | {None: data(grid.find("Geometry"))}
            for grid in ET.parse(Path(folder, "tail.xdmf")).findall("Domain/Grid/Grid")
        ]


@pytest.mark.parametrize("case", [BRIEF, SWIMMER | {"space.cells": 7, "solver.periods": 1}])
def test_the_files_hold_the_tail_and_the_laws_variables_whatever_their_names(case):
    odd = 'Ca²⁺ <in/out> "µM" (x)'

    @fs.tail_law("named", internal=["tension", odd], fields=["head"])
    def named(point):
        c, rates = point.fields["head"], {"tension": point.strain, odd: 2 * point.strain}
        return fs.Terms(point.strain, rates, equation=(c.rate - 3 * point.strain) * c.test)

    wave = fs.simulate(case | {"tail.law": named}, OUT).wave
    series = paraview_series("out")
    shown = {name: np.array([one[name] for one in series]) for name in series[0]}
    assert np.array_equal(shown["tension"], wave.tension)
    for name, label in ("tension", "law:tension"), ("head", "head"), (odd, odd):
        assert wave.fields[name].any()
        assert np.array_equal(shown[label], wave.fields[name])
    if case is BRIEF:
        assert np.array_equal(shown[None][..., :2], wave.position)
        assert np.array_equal(shown["curvature"], wave.curvature)

    del LAWS["named"]
    np.testing.assert_equal(asdict(fs.load("out").wave), asdict(wave))
    Path("out/tail.h5").unlink()
    left = fs.load("out")
    assert mismatch(left.wave.head, wave.head[-1:]) < 1e-12
    assert np.array_equal(left.wave.position, wave.position[-1:])
    assert np.array_equal(left.wave.tension, wave.tension[-1:])
    np.testing.assert_equal(left.wave.fields, {name: x[-1:] for name, x in wave.fields.items()})
    assert left.plot().axes[0].lines


@pytest.mark.parametrize(
    "case",
    [BRIEF, BENDING | {"tail.sperm_number": 3, "space.mass": "link", "solver.method": "periodic"}],
)
def test_a_folder_loads_and_its_case_reruns(case, cli):
    result, loaded = fs.simulate(case, OUT), fs.load("out")
    np.testing.assert_equal(asdict(loaded.trajectory), asdict(result.trajectory))
    assert (loaded.rotation, loaded.period) == (result.rotation, result.period)
    again = cli("run", "out/case.toml", "--no-plots").summary
    assert (again["displacement"], again["warnings"]) == (result.displacement, result.warnings)


def test_an_extended_run_is_the_unbroken_one(monkeypatch):
    whole = fs.simulate(BRIEF | {"solver.periods": 3})
    fs.simulate(BRIEF, OUT)
    monkeypatch.setattr("fem_swimmer.solve.transient.initial_state", None)
    monkeypatch.setattr("fem_swimmer.solve.runs._CHECKED_PERIODS", 1)
    resumed = fs.simulate(BRIEF | {"solver.periods": 3}, fs.Output("out", resume=True, plots=False))
    assert (resumed.displacement, resumed.rotation, resumed.power) == close(
        (whole.displacement, whole.rotation, whole.power), 1e-9
    )
    assert mismatch(resumed.trajectory.sideways, whole.trajectory.sideways) < 1e-9
    assert mismatch(resumed.wave.position, whole.wave.position) < 1e-9


SCRIPT = """if True:
    import json, sys, fem_swimmer as fs
    for case in json.loads(sys.argv[1]):
        r = fs.simulate(case)
        fs.echo(json.dumps([r.displacement, r.power, r.period, r.wave.position.tolist()]))
"""


def test_three_ranks_give_the_serial_result():
    periodic = CASE | {"solver.method": "periodic"}
    cases = [BRIEF, periodic, periodic | {"space.mass": "link", "swimmer.base": "held"}]
    done = execute([sys.executable, "-c", SCRIPT, json.dumps(cases)], 3)
    assert done.returncode == 0, done.stderr
    for case, line in zip(cases, done.stdout.splitlines(), strict=True):
        serial, (*numbers, position) = fs.simulate(case), json.loads(line)
        assert numbers[1:] == close([serial.power, serial.period], 1e-8)
        assert numbers[0] == pytest.approx(serial.displacement, rel=1e-8, abs=1e-15 * LENGTH)
        assert mismatch(np.array(position), serial.wave.position) < 1e-8


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"swimmer.base": "held", "tail.curvature": 5 / LENGTH}, []),
        ({"swimmer.base": "held", "tail.curvature": 8 / LENGTH}, ["crosses itself"]),
        ({"swimmer.head_radius": LENGTH / 4, "tail.curvature": 3 / LENGTH}, []),
        ({"swimmer.head_radius": LENGTH / 4, "tail.curvature": 6 / LENGTH}, ["through the head"]),
    ],
)
def test_a_tail_that_crosses_itself_or_the_head_is_warned_of(changes, words):
    stiff = {"tail.bending_stiffness": 4e-20, "swimmer.head_radius": None}
    warnings = fs.simulate(case_of("free, small") | stiff | changes).warnings
    assert len(warnings) == len(words)
    assert all(word in warning for word, warning in zip(words, warnings, strict=True))


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (BENDING | {"solver.hydrodynamics": "rpy"}, "resistive drag only"),
        (BENDING | {"solver.hydrodynamics": "oseen", "space.mass": "link"}, "resistive drag only"),
        (BENDING | {"solver.scheme": "cn"}, "would lose its order"),
        (BENDING | {"solver.scheme": "theta"}, "would lose its order"),
        (BENDING | {"solver.method": "exact"}, "no closed form"),
        (BENDING | {"stroke.amplitude": 0.3}, 'a key of tail.kind = "stretching"'),
        (BENDING | {"tail.k_omega": 0.3}, 'a key of tail.kind = "stretching"'),
        (BENDING | {"space.mass": "spring"}, "space.mass"),
        (BENDING | {"space.mass": "link", "space.degree": 2}, "needs space.degree = 1"),
        (BENDING | {"tail.drag_normal": 2e-3}, "give both"),
        (BENDING | {"tail.filament_radius": 2e-5}, "far less than"),
        (BENDING | {"tail.sperm_number": 2, "tail.bending_stiffness": 1e-21}, "sperm_number"),
        ({"stroke.angle": 0.3}, 'a key of tail.kind = "bending"'),
        ({"tail.curvature": 1e4}, 'a key of tail.kind = "bending"'),
        ({"space.mass": "link"}, "space.mass"),
        ({"space.degree": 3}, "space.degree"),
    ],
)
def test_refusals(case, message):
    with pytest.raises(fs.InputError, match=message):
        fs.Case(case)


def test_a_stretching_law_keeps_parameters_that_are_named_like_bending_keys(cli):
    law = fs.tail_law("older")(lambda point, kind, curvature: kind * curvature * point.strain)
    case = SWIMMER | {"solver.method": "periodic", "space.cells": 20}
    result = fs.simulate(case | {"tail.law": law, "tail.kind": 4, "tail.curvature": 0.5}, OUT)
    stiffer = fs.simulate(case | {"tail.k_omega": 2 * SWIMMER["tail.k_omega"]})
    assert result.displacement == close(stiffer.displacement, 1e-9)
    assert fs.load("out").case["tail.curvature"] == 0.5
    assert cli("run", "out/case.toml", "--no-plots").summary["displacement"] == result.displacement
    del LAWS["older"]
    assert fs.load("out").displacement == result.displacement
