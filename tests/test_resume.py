import json
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import ufl
from helpers import (
    CUBIC,
    DATA,
    PROGRAM,
    RICH,
    ROOT,
    SWIMMER,
    ZENER,
    close,
    mismatch,
    program,
    read_csv,
    sets,
    start,
    summary,
)

import fem_swimmer as fs
from fem_swimmer.results.staging import stored_case
from fem_swimmer.solve import track

CASE = SWIMMER | {"space.cells": 12, "tail.k_omega": 0.03, "solver.steps_per_period": 24}
OUT = ["--out", "out", "--no-plots"]


def run(case, periods, resume=False):
    return fs.simulate(
        case | {"solver.periods": periods}, fs.Output("out", resume=resume, plots=False)
    )


def forbid_starting_over(monkeypatch):
    monkeypatch.setattr("fem_swimmer.solve.transient.initial_state", None)
    monkeypatch.setattr("fem_swimmer.solve.runs._CHECKED_PERIODS", 1)


def kill_once_saved(words, saved, number, ranks=1):
    job = start([*PROGRAM, *words, *OUT], ranks)
    while not (Path(saved).exists() and Path(saved).stat().st_size) and job.poll() is None:
        time.sleep(0.005)
    job.send_signal(number)
    try:
        _, err = job.communicate(timeout=120)
    finally:
        job.kill()
    assert not Path("out/summary.json").exists(), "the job finished before it could be killed"
    assert "Traceback" not in err
    return job.returncode


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"solver.scheme": "bdf", "space.degree": 2},
        RICH | ZENER,
        CUBIC,
        {"solver.hydrodynamics": "rpy", "space.mass": "spring"},
    ],
    ids=["paper", "bdf", "zener", "cubic", "rpy"],
)
def test_an_extended_run_is_the_uninterrupted_one(changes, monkeypatch):
    whole = fs.simulate(CASE | changes | {"solver.periods": 4})
    run(CASE | changes, 3)
    forbid_starting_over(monkeypatch)
    for _ in range(2):  # the second time there is nothing left to add
        extended = run(CASE | changes, 4, resume=True)
        assert (extended.displacement, extended.power) == close(
            (whole.displacement, whole.power), 1e-10
        )
        assert mismatch(extended.trajectory.position, whole.trajectory.position) < 1e-10


def test_a_long_trajectory_is_thinned_the_same_way_when_extended(monkeypatch):
    monkeypatch.setattr(track, "MOST_ROWS", 20)
    case = CASE | {"solver.steps_per_period": 25}
    run(case, 2)
    extended, whole = run(case, 7, resume=True), fs.simulate(case | {"solver.periods": 7})
    assert len(whole.trajectory.time) <= 22
    assert whole.trajectory.time[-1] == close(7 * 2 * np.pi / 6, 1e-14)
    assert mismatch(extended.trajectory.position, whole.trajectory.position) < 1e-12


@pytest.mark.parametrize(
    ("number", "before", "after"),
    [(signal.SIGINT, 1, 1), (signal.SIGKILL, 1, 2), (signal.SIGTERM, 2, 1)],
)
def test_a_killed_run_resumes_on_any_number_of_ranks(number, before, after):
    status = kill_once_saved(
        ["run", *sets(CASE | {"solver.periods": 10**6})], "out/checkpoint.npz", number, before
    )
    assert status != 0 or before > 1  # a launcher that was told to stop may call that success
    with np.load("out/checkpoint.npz") as saved:
        periods = int(saved["track"][0]) // 24 + 2
    resumed = summary(
        "run", "--set", f"solver.periods={periods}", "--out", "out", "--resume", ranks=after
    )
    whole = fs.simulate(CASE | {"solver.periods": periods})
    assert resumed["displacement"] == close(whole.displacement, 1e-9)
    assert read_csv("out/trajectory.csv")[-1, 1] == close(whole.trajectory.position[-1], 1e-9)


def test_internal_variables_move_between_numbers_of_ranks():
    case = CASE | RICH | ZENER | {"space.degree": 2}
    for periods, ranks in ((2, 3), (3, 2)):
        words = sets(case | {"solver.periods": periods})
        resumed = summary("run", *words, "--out", "out", "--resume", ranks=ranks)
    assert resumed["displacement"] == close(
        fs.simulate(case | {"solver.periods": 3}).displacement, 1e-9
    )


def test_a_killed_sweep_resumes_even_with_a_torn_last_line(cli):
    words = ["sweep", *sets(CASE), "--vary", "tail.k_omega=0.1:10:400"]
    kill_once_saved(words, "out/checkpoint.jsonl", signal.SIGKILL)
    with Path("out/checkpoint.jsonl").open("a") as journal:
        journal.write('{"format": 1, "rows": [{"tail.k_om')
    resumed, whole = (
        summary(*words, "--out", "out", "--resume", ranks=2),
        cli(*words, "--no-plots").summary,
    )
    assert (resumed["points"], resumed["warnings"]) == (whole["points"], whole["warnings"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            ["run", *sets(CASE), "--set", "stroke.amplitude=0.4"],
            "stroke.amplitude was 0.5 and is now 0.4",
        ),
        (["run", *sets(CASE), "--set", "solver.periods=2"], "solver.periods must be over the 2"),
        (["sweep", *sets(CASE), "--vary", "tail.length=1"], "it is a `run`"),
    ],
)
def test_another_job_is_refused_and_the_folder_is_left_alone(cli, words, message):
    run(CASE, 3)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    done = cli(*words, *OUT, "--resume")
    assert done.status == 2
    assert message in done.err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


@pytest.mark.parametrize(
    "changed",
    [
        lambda p: 3 * p.strain,
        lambda p: 2 * p.strain + ufl.min_value(p.strain + 0.5, 0),
        lambda p: ufl.conditional(p.time > 5, 3, 2) * p.strain,
    ],
    ids=["everywhere", "at large strains", "later"],
)
def test_a_law_whose_code_has_changed_is_refused(changed):
    run(CASE | {"tail.law": fs.tail_law("draft")(lambda point: 2 * point.strain)}, 2)
    with pytest.raises(fs.InputError, match=r"the code of tail\.law"):
        run(CASE | {"tail.law": fs.tail_law("draft")(changed)}, 3, resume=True)


def test_a_law_that_is_only_written_differently_resumes_with_a_warning(caplog):
    run(CASE | {"tail.law": fs.tail_law("draft")(lambda point: 2 * point.strain)}, 2)
    run(CASE | {"tail.law": fs.tail_law("draft")(lambda point: point.strain / 0.5)}, 3, resume=True)
    assert "written differently" in caplog.text


def test_a_swept_file_that_has_changed_is_refused(cli):
    words = ["sweep", *sets(CASE), "--vary", "tail.drag_profile=a.csv,b.csv", *OUT, "--resume"]
    Path("a.csv").write_text("0,1\n1,2")
    for text, status in (("0,1\n1,3", 0), ("0,1\n1,3", 0), ("0,1\n1,4", 2)):
        Path("b.csv").write_text(text)
        assert cli(*words).status == status


def test_petsc_options_that_change_the_scheme_belong_to_the_job():
    words = ["run", *sets(CASE | {"solver.periods": 2}), *OUT, "-ts_type", "bdf"]
    assert program(*words, "-ts_bdf_order", "1").returncode == 0
    assert "run case.toml -ts_bdf_order 1\n" in Path("out/case.toml").read_text()
    assert "-ts_bdf_order 1" in program(*words, "--resume").stderr
    assert program("run", *OUT, "--resume", "-ts_bdf_order", "1").returncode == 0


def test_an_extension_holds_its_folder_and_resumes_after_a_kill(cli):
    first = run(CASE, 2)
    saved = Path("out/checkpoint.npz").read_bytes()
    job = start([*PROGRAM, "run", *OUT, "--resume", "--set", "solver.periods=1000000"])
    try:
        while Path("out/checkpoint.npz").read_bytes() == saved and job.poll() is None:
            time.sleep(0.01)
        assert "another job is writing" in cli("run", *OUT, "--resume").err
    finally:
        job.kill()
        job.communicate()
    assert fs.simulate(fs.Case.load("out/case.toml")).displacement == first.displacement
    assert fs.Case.load(stored_case(Path("out"))).solver.periods == 10**6
    with np.load("out/checkpoint.npz") as saved:
        periods = int(saved["track"][0]) // 24 + 1
    done = cli("run", *OUT, "--resume", "--set", f"solver.periods={periods}")
    assert (done.status, stored_case(Path("out"))) == (0, Path("out/case.toml"))


def test_a_folder_with_nothing_to_resume_is_pointed_out(caplog):
    run(CASE, 1, resume=True)
    assert "out holds nothing to resume" in caplog.text


def test_a_damaged_checkpoint_is_refused():
    run(CASE, 2)
    Path("out/checkpoint.npz").write_bytes(Path("out/checkpoint.npz").read_bytes()[:-200])
    with pytest.raises(fs.InputError, match=r"cannot read out/checkpoint\.npz"):
        run(CASE, 3, resume=True)


@pytest.mark.parametrize("name", ["paper", "rich", "plugin", "p2", "internal", "rate", "chain"])
def test_runs_stored_in_format_1_still_open(cli, name, monkeypatch):
    shutil.copytree(DATA / "format-1" / name, "out")
    stored = json.loads(Path("out/summary.json").read_text())
    plugin = ["--plugin", ROOT / "demos/fene.py"] * (name == "plugin")
    rerun = cli("run", "out/case.toml", *plugin, "--no-plots")
    forbid_starting_over(monkeypatch)
    resumed = cli("run", *plugin, *OUT, "--resume")
    for done in (rerun, resumed):
        assert done.summary["displacement"] == close(stored["displacement"], 1e-9)
        assert set(stored) <= set(done.summary)


def test_a_bdf_run_stored_in_format_1_resumes_without_its_history(cli, monkeypatch):
    shutil.copytree(DATA / "format-1/bdf", "out")
    stored = json.loads(Path("out/summary.json").read_text())
    forbid_starting_over(monkeypatch)
    resumed = cli("run", *OUT, "--resume").summary  # by one restart, as the stored run did
    assert resumed["displacement"] == close(stored["displacement"], 1e-9)


def test_a_sweep_stored_in_format_1_still_opens(cli):
    shutil.copytree(DATA / "format-1/sweep", "out")
    stored = json.loads(Path("out/summary.json").read_text())["points"]
    points = cli("sweep", "--vary", "stroke.amplitude=0.2,0.5,1.5,0.7", *OUT, "--resume").summary[
        "points"
    ]
    assert points[:3] == stored[:3]  # from the journal, which stops there
    assert points[3]["displacement"] == close(stored[3]["displacement"], 1e-9)
