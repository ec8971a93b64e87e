"""The command line, its files, and the machine around it."""

import json
import os
import resource
import sys
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from helpers import (
    DATA,
    PROGRAM,
    RICH,
    ROOT,
    SWIMMER,
    ZENER,
    close,
    execute,
    program,
    read_csv,
    sets,
    start,
    summary,
)

import fem_swimmer as fs

CASE = SWIMMER | {"space.cells": 20, "solver.periods": 2, "solver.steps_per_period": 48}
RUN = ["run", *sets(CASE), "--no-plots"]


def snapshot(folder):
    return {path.name: path.is_dir() or path.read_bytes() for path in Path(folder).iterdir()}


def test_the_main_job():
    done = program("run")
    assert done.returncode == 0
    assert "1.355 um, tail-first" in done.stdout
    assert "warning: the head spheres overlap" in done.stderr
    files = {"summary.json", "case.toml", "trajectory.csv", "profile.csv", "tail.xdmf", "run.png"}
    assert files <= set(snapshot("results/001-run"))


def test_the_files_hold_the_result():
    result = fs.simulate(
        CASE | {"space.degree": 2}, out=fs.Output("out", plots=False, animate=True)
    )
    saved = json.loads(Path("out/summary.json").read_text())
    assert (saved["format"], saved["ranks"], saved["power"]) == (1, 1, result.power)
    assert np.array_equal(read_csv("out/trajectory.csv")[:, 1], result.trajectory.position)
    assert np.array_equal(read_csv("out/profile.csv")[:, 1], result.wave.elongation[-1])
    with h5py.File("out/tail.h5") as file:
        assert np.array_equal(file["points"][:, 0], result.wave.y)
    with meshio.xdmf.TimeSeriesReader("out/tail.xdmf") as series:
        points, _ = series.read_points_cells()
        time, fields, _ = series.read_data(7)
    assert (len(points), time) == (41, result.wave.time[7])
    assert np.array_equal(fields["elongation"], result.wave.elongation[7])
    assert sorted(saved["files"]) == sorted(
        set(snapshot("out")) - {"summary.json", "job.json", "checkpoint.npz"}
    )


@pytest.mark.parametrize(
    "changes",
    [
        RICH | ZENER,
        {
            "stroke.file": ROOT / "demos/stroke.csv",
            "stroke.omega": 1,
            "space.mesh": DATA / "meshes/good-reversed.msh",
        },
        {"tail.drag_profile": lambda s: 1 + s**2, "solver.start": lambda y: 0.1 * y},
        {"solver.start": [[0, 1], [1, 1]]},
    ],
    ids=["keys", "files", "functions", "uniform start"],
)
def test_the_resolved_case_reruns_anywhere(cli, changes):
    first = fs.simulate(CASE | changes, out=fs.Output("out", plots=False))
    Path("out").rename("moved")
    again = cli("run", "moved/case.toml", "--no-plots")
    assert again.summary["displacement"] == close(first.displacement, 1e-7)


def test_a_studys_case_says_how_to_rerun_it(cli):
    first = cli("sweep", *sets(CASE), "--vary", "tail.k_omega=0.1:1:4:log", "--no-plots")
    command = (first.folder / "case.toml").read_text().splitlines()[1].split("fem-swimmer ")[1]
    again = cli(
        *command.replace("case.toml", str(first.folder / "case.toml")).split(), "--no-plots"
    )
    assert again.folder.name == "002-sweep"
    assert again.summary["points"] == first.summary["points"]


def test_overwrite_touches_only_the_programs_own_files(cli):
    assert cli(*RUN, "--out", "out", "--animate").status == 0
    Path("out/notes.txt").write_text("mine")
    before = snapshot("out")
    assert cli(*RUN, "--out", "out").status == 2
    assert snapshot("out") == before
    assert (
        cli(*RUN, "--out", "out", "--overwrite", "--set", "tail.k_omega=2").summary["k_omega"] == 2
    )
    assert set(snapshot("out")) == set(before) - {"stroke.gif"}
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_users_own_case_file_is_never_replaced(cli):
    Path("case.toml").write_text("# mine\n")
    assert cli("run", "case.toml", "--out", ".", "--overwrite").status == 2
    assert snapshot(".") == {"case.toml": b"# mine\n"}


@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_a_users_own_table_is_never_replaced(cli, flag):
    Path("profile.csv").write_text("0,1\n1,2\n")
    done = cli(*RUN, "--set", "tail.stiffness_profile=profile.csv", "--out", ".", flag)
    assert (done.status, snapshot(".")) == (2, {"profile.csv": b"0,1\n1,2\n"})
    assert "profile.csv is your own file" in done.err


def test_nor_is_a_table_that_equals_the_default(cli):
    Path("profile.csv").write_text("0,1\n1,1\n")
    done = cli(*RUN, "--set", "tail.drag_profile=profile.csv", "--out", ".", "--overwrite")
    assert (done.status, snapshot(".")) == (2, {"profile.csv": b"0,1\n1,1\n"})


@pytest.mark.parametrize("flag", ["--overwrite", "--resume"])
def test_input_that_is_refused_late_leaves_the_folder_as_it_was(flag):
    assert program(*RUN, "--out", "out", "--set", "solver.periods=3").returncode == 0
    before = snapshot("out")
    done = program(*RUN, "--out", "out", flag, "--set", "solver.periods=4", "-ts_dt", "0.1")
    assert (done.returncode, snapshot("out")) == (2, before)
    assert "checkpoint.npz" in before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sweep", "--vary", "tail.k_omega=1,2", "-ksp_type", "magic"], "-ksp_type magic"),
        (["run", "--set", "solver.scheme=bdf", "-newton_pc_type", "lu"], "-newton_pc_type lu"),
        (["run", "-options_file", "missing"], "-options_file missing"),
        (["paper", "--set", "stroke.amplitude=0"], "stroke.amplitude"),
        (["paper", "--set", "swimmer.cargo_radius=1e-6"], "leave out swimmer.cargo_radius"),
        (["run", "tail.k_omega=1"], "Did you mean --set tail.k_omega=1"),
        (["optimize", "--vary", "activation.phase=-1e308:1e308"], "too far apart"),
    ],
)
def test_more_bad_input_writes_nothing(words, message):
    done = program(*words)
    assert (done.returncode, list(Path().iterdir())) == (2, [])
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_converge_measures_only_the_scheme_that_petsc_is_told_to_take():
    words = ["--cells", "8,16", "--set", "space.mass=spring", "-ts_type", "beuler"]
    (scheme,) = summary("converge", *sets(CASE), *words)["schemes"]
    assert (scheme["scheme"], round(scheme["rates"]["l2"])) == ("beuler", 1)


def test_an_unwritable_folder(cli):
    Path("file").touch()
    done = cli(*RUN, "--out", "file/out")
    assert done.status == 2
    assert "cannot write to file/out" in done.err


@pytest.mark.parametrize("room", [100, 2000, 20_000])
def test_a_full_disk_spoils_no_earlier_result(room):
    assert program(*RUN, "--out", "out").returncode == 0
    results = json.loads(Path("out/summary.json").read_text())["files"]
    before = snapshot("out")
    script = f"""if True:
        import resource, sys, fem_swimmer as fs, fem_swimmer.cli.main as cli
        fs.simulate({CASE!r})  # MPI and the compiler need their own files first
        resource.setrlimit({resource.RLIMIT_FSIZE}, ({room}, {room}))
        sys.exit(cli.main(sys.argv[1:]))"""
    done = execute(
        [
            sys.executable,
            "-c",
            script,
            *RUN,
            "--out",
            "out",
            "--overwrite",
            "--set",
            "tail.k_omega=2",
        ]
    )
    assert done.returncode in (1, 2)
    assert "cannot write to out" in done.stderr
    assert "Traceback" not in done.stderr
    assert all(snapshot("out")[name] == before[name] for name in [*results, "summary.json"])


def test_json_is_alone_on_standard_output_even_when_petsc_talks():
    done = program(*RUN, "--json", "-ksp_view", "-log_view", "-ts_view", "-ts_type", "bdf")
    assert json.loads(done.stdout)["displacement"] == close(
        fs.simulate(CASE | {"solver.scheme": "bdf"}).displacement, 1e-12
    )
    assert all(text in done.stderr for text in ("KSP Object", "TSStep", "type: bdf"))


@pytest.mark.parametrize(
    "options", [["-ts_type", "cn"], ["-ksp_type", "cg", "-pc_type", "jacobi"], ["-pc_type", "sor"]]
)
def test_petscs_own_solvers_give_the_same(options):
    assert summary(*RUN, *options)["displacement"] == close(fs.simulate(CASE).displacement, 1e-9)


@pytest.mark.parametrize(
    "options", [["-ts_type", "rk"], ["-ksp_type", "magic"], ["-ts_dt", "0.1"], ["-oops"]]
)
def test_a_petsc_option_that_cannot_work_is_bad_input(options):
    done = program(*RUN, *options)
    assert (done.returncode, list(Path().iterdir())) == (2, [])
    assert options[-1] in done.stderr or options[0] in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("scheme", ["cn", "beuler"])
@pytest.mark.parametrize("space", [{"mass": "spring"}, {"degree": 2}])
def test_the_lean_stepper_takes_the_steps_of_ts(scheme, space, monkeypatch):
    case = CASE | RICH | {"activation.strain": 0, "solver.scheme": scheme, "space": space}
    lean = fs.simulate(case)
    monkeypatch.setenv("PETSC_OPTIONS", f"-ts_type {scheme}")
    monkeypatch.setattr("fem_swimmer.engine.stepping.LinearStepper", None)
    assert fs.simulate(case).trajectory.position == pytest.approx(
        lean.trajectory.position, abs=1e-17
    )


def without(*modules):
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({modules})); import fem_swimmer.__main__"
    )
    return [sys.executable, "-c", script]


def test_help_bad_input_and_the_closed_forms_need_no_dolfinx():
    bare = without("dolfinx", "ufl", "petsc4py", "mpi4py", "scipy")  # each is slow to import
    assert "converge" in execute([*without("numpy"), "--help"]).stdout
    assert execute([*bare, "run", "--set", "tail.length=-1"]).returncode == 2
    done = execute([*bare, "run", "--no-plots"])
    assert (done.returncode, list(Path().iterdir())) == (1, [])
    assert "make setup" in done.stderr
    assert (
        "1.355 um" in execute([*bare, "run", "--no-plots", "--set", "solver.method=exact"]).stdout
    )
    done = execute([*bare, "doctor"])
    assert done.returncode == 1
    assert "make setup" in done.stdout


def test_a_complex_petsc_is_refused():
    script = "from mpi4py import MPI; import dolfinx, petsc4py.PETSc as P; P.ScalarType = complex\n"
    done = execute([sys.executable, "-c", script + "import fem_swimmer.__main__", "run"])
    assert done.returncode == 1
    assert "Select the real build" in done.stderr


def test_doctor_finds_this_machine_healthy():
    done = program("doctor", "--json")
    assert done.returncode == 0
    assert all(check["ok"] for check in json.loads(done.stdout)["checks"].values())


def test_a_shared_cache_and_a_killed_compile_block_nothing(tmp_path):
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    jobs = [start([*PROGRAM, *RUN], env=cache) for _ in range(2)]
    assert [job.communicate()[0][:30] for job in jobs] == [program(*RUN).stdout[:30]] * 2
    finished = list(Path("cache").rglob("*.c.cached"))
    assert finished
    for marker in finished:  # what a kill leaves: the source, but not the mark that it is built
        os.remove(marker)
    assert program(*RUN, env=cache).returncode == 0
