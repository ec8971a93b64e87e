"""What releases have stored opens whole, and their programs keep working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, ROOT, close, mismatch, read_csv
from rods import plane

import fem_swimmer as fs

STORED = DATA / "format-1"
RESUME = ["--out", "out", "--resume", "--no-plots"]
CHEMICAL = ["--plugin", ROOT / "demos/chemical.py"]
RESULTS = ("displacement", "power", "rotation", "thrust")


def copy_of(name):
    shutil.copytree(STORED / name, "out")
    return json.loads(Path("out/summary.json").read_text())


def assert_same_results(new, old, tolerance):
    for name in RESULTS:
        assert new[name] == (old[name] and close(old[name], tolerance)), name


@pytest.mark.parametrize("name", ["bending", "links", "adaptive", "restarted"])
def test_a_bending_run_loads_whole(name):
    stored, result = copy_of(name), fs.load("out")
    for field in stored.keys() - {"format", "command", "ranks", "versions", "timings", "files"}:
        assert getattr(result, field) == stored[field], field
    trajectory, profile = read_csv("out/trajectory.csv"), read_csv("out/profile.csv")
    assert np.array_equal(result.trajectory.heading, trajectory[:, 4])
    assert np.array_equal(result.wave.curvature[-1], profile[:, 2])
    assert np.array_equal(plane(result.wave.position[-1]), plane(profile[:, 4:6]))
    assert result.case.tail.sperm_number == 3.2
    assert result.plot().axes[0].lines


def test_a_field_loads_without_its_law():
    stored, result = copy_of("field"), fs.load("out")
    assert result.outputs == stored["outputs"]
    assert np.array_equal(result.wave.fields["c"][-1], read_csv("out/profile.csv")[:, 4])


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("bending", 1e-8), ("restarted", 1e-8), ("field", 1e-9), ("links", 1e-7), ("adaptive", 1e-3)],
)
def test_a_run_reruns_and_resumes(cli, name, tolerance):
    stored, plugin = copy_of(name), CHEMICAL * (name == "field")
    before = read_csv("out/trajectory.csv")
    rerun = cli("run", "out/case.toml", *plugin, "--no-plots")
    resumed = cli("run", *plugin, *RESUME)
    for done in (rerun, resumed):
        assert_same_results(done.summary, stored, tolerance)
        assert set(stored) <= set(done.summary)
    if Path("out/checkpoint.npz").exists():  # two periods of three come from it
        assert mismatch(read_csv("out/trajectory.csv")[:49], before[:49]) < 1e-14


def test_a_run_starts_from_a_stored_one():
    stored = copy_of("restarted")
    case = fs.Case.load(STORED / "bending/case.toml", {"solver.start": STORED / "bending"})
    assert fs.simulate(case).displacement == close(stored["displacement"], 1e-8)


@pytest.mark.parametrize("name", ["gradient", "optimize", "design", "converge", "bending-sweep"])
def test_a_study_loads_whole_and_its_command_resumes(cli, name):
    stored, result = copy_of(name), fs.load("out")
    for field in stored.keys() - {"format", "command", "ranks", "versions", "timings", "files"}:
        assert getattr(result, field) == stored[field], field
    assert result.rows
    assert result.plot().axes[0].lines
    command = Path("out/case.toml").read_text().splitlines()[1].partition("fem-swimmer ")[2]
    again = cli(*command.replace("case.toml", "out/case.toml").split(), *RESUME).summary
    assert set(stored) <= set(again)
    if "value" in stored:
        assert again["value"] == close(stored["value"], 1e-8)
    for key, slopes in stored.get("gradient", {}).items():
        for result_name in ("displacement", "power", "efficiency"):
            round_off = 1e-8 * abs(stored["results"][result_name])  # of a slope that is zero
            expected = pytest.approx(slopes[result_name], rel=1e-6, abs=round_off)
            assert again["gradient"][key][result_name] == expected
