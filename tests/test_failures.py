"""No signal and no failure loses what has been computed."""

import errno
import fcntl
import json
import os
import signal
import socket
import stat
import sys
from pathlib import Path

import pytest
from helpers import CUBIC, SWIMMER, ZENER, close, execute, program, sets

import fem_swimmer as fs
from fem_swimmer.results import lock

CASE = SWIMMER | {"space.cells": 12, "solver.periods": 3, "solver.steps_per_period": 24}
OUT = ["--out", "out", "--no-plots"]
TRAP = '''
import os, signal, sys

def arm(file, action):
    """Once the job has written the file, act in the third callback that PETSc makes."""
    calls, armed, home = [], [], os.getcwd()

    def watch(frame, event, _):
        arguments = frame.f_code.co_varnames[: frame.f_code.co_argcount] if event == "call" else ()
        kinds = {type(frame.f_locals[name]).__name__ for name in arguments}
        if "Vec" in kinds and kinds & {"TS", "SNES", "PC", "Mat"}:
            calls.append(1)
            if len(calls) == 3:
                sys.setprofile(None)
                action()

    def audit(event, details):
        moved = event == "os.rename" and str(details[1]).endswith(f"out/{file}")
        appended = event == "open" and str(details[0]).endswith(file) and details[1] == "a"
        if (moved or appended) and not armed and os.getcwd() == home:
            armed.append(1)
            sys.setprofile(watch)

    sys.addaudithook(audit)

def send(number):
    try:
        signal.raise_signal(number)
    except BaseException:  # as some libraries do
        pass
'''


@pytest.fixture
def trap():
    names = {}
    exec(TRAP, names)
    yield names["arm"]
    sys.setprofile(None)


@pytest.fixture
def on_hangup():
    """Sets what a program inherits for SIGHUP, however the tests themselves were started."""
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield lambda action: signal.signal(signal.SIGHUP, action)
    signal.signal(signal.SIGHUP, before)


def snapshot():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@pytest.mark.parametrize(
    ("words", "file", "number", "ranks"),
    [
        (["run", "-ts_type", "bdf"], "checkpoint.npz", signal.SIGTERM, 1),
        (["run", *sets(CUBIC), "-snes_max_it", "40"], "checkpoint.npz", signal.SIGINT, 1),
        (["run", *sets(ZENER), "-ts_type", "cn"], "checkpoint.npz", signal.SIGTERM, 2),
        (
            ["sweep", *sets(CUBIC), "--vary", "tail.k_omega=1,2"],
            "checkpoint.jsonl",
            signal.SIGHUP,
            1,
        ),
        (["optimize", *sets(CUBIC), "--vary", "tail.k_omega=1:2"], "job.json", signal.SIGINT, 2),
    ],
    ids=["bdf", "cubic", "zener on 2 ranks", "sweep", "optimize on 2 ranks"],
)
@pytest.mark.usefixtures("on_hangup")
def test_a_signal_inside_petsc_ends_the_job_in_one_line(cli, words, file, number, ranks):
    Path("trap.py").write_text(f"{TRAP}\narm({file!r}, lambda: send({int(number)}))")
    words = [*words, *sets(CASE), "--no-plots"]
    done = program(*words, "--out", "out", "--plugin", "trap.py", ranks=ranks)
    said = "fem-swimmer: interrupted. To go on from the last save, add --out out --resume.\n"
    status = -number if (number, ranks) == (signal.SIGINT, 1) else 128 + number
    assert (done.returncode, done.stderr.count(said)) == (status, 1), done.stderr
    assert ranks > 1 or done.stderr == said  # a launcher may add words of its own
    assert "Traceback" not in done.stderr
    assert Path("out", file).stat().st_size
    assert not Path("out/summary.json").exists()
    if words[0] != "optimize":
        resumed, whole = cli(*words, "--out", "out", "--resume"), cli(*words)
        last = [one.summary.get("points", [one.summary])[-1] for one in (resumed, whole)]
        assert last[0]["displacement"] == close(last[1]["displacement"], 1e-9)


def test_a_job_under_nohup_outlives_its_terminal(on_hangup):
    on_hangup(signal.SIG_IGN)
    hang_up = f"[send({int(signal.SIGHUP)}), print('hung up')]"
    Path("trap.py").write_text(f"{TRAP}\narm('checkpoint.npz', lambda: {hang_up})")
    done = program("run", *sets(CASE | CUBIC), *OUT, "--plugin", "trap.py")
    assert (done.returncode, "hung up" in done.stdout + done.stderr) == (0, True), done.stderr
    assert fs.load("out").displacement == close(fs.simulate(CASE | CUBIC).displacement, 1e-9)


def test_a_signal_to_every_rank_is_answered_once():
    Path("trap.py").write_text(f"""{TRAP}
import pathlib
pathlib.Path(f"rank-{{os.getpid()}}").touch()
ranks = lambda: [int(path.name[5:]) for path in pathlib.Path().glob("rank-*")]
arm("checkpoint.npz", lambda: [os.kill(p, 15) for p in sorted(ranks(), key=os.getpid().__eq__)])""")
    done = program("run", *sets(CASE | CUBIC), *OUT, "--plugin", "trap.py", ranks=3)
    assert (done.returncode, done.stderr.count("interrupted")) == (143, 1), done.stderr
    assert Path("out/checkpoint.npz").exists()


@pytest.mark.parametrize(
    "kind", [KeyboardInterrupt, SystemExit, MemoryError, ZeroDivisionError, fs.InputError]
)
def test_what_a_callback_raises_comes_out_as_itself_and_costs_no_progress(kind, trap, monkeypatch):
    def fail():
        raise kind("from a callback")

    monkeypatch.setenv("PETSC_OPTIONS", "-snes_max_it 40")
    trap("checkpoint.npz", fail)
    with pytest.raises(kind, match="from a callback"):
        fs.simulate(CASE | CUBIC, "out")
    assert set(snapshot()) == {"case.toml", "checkpoint.npz", "job.json"}
    resumed = fs.simulate(CASE | CUBIC, fs.Output("out", resume=True, plots=False))
    assert resumed.displacement == close(fs.simulate(CASE | CUBIC).displacement, 1e-9)


def test_a_bad_option_that_shows_late_keeps_the_points_before_it(cli):
    done = cli("sweep", "--vary", "solver.method=exact,periodic", *OUT, "-ksp_type", "magic")
    assert (done.status, "-ksp_type magic" in done.err) == (2, True)
    assert json.loads(Path("out/checkpoint.jsonl").read_text())["rows"][0]["displacement"] < 0


@pytest.mark.parametrize("failure", [ZeroDivisionError, KeyboardInterrupt])
def test_an_overwrite_that_fails_puts_the_earlier_checkpoint_back(trap, failure):
    def fail():
        raise failure

    fs.simulate(CASE, fs.Output("out", plots=False))
    before = snapshot()
    trap("job.json", fail)
    with pytest.raises(failure):
        fs.simulate(CASE | CUBIC, fs.Output("out", overwrite=True))
    assert snapshot() == before


@pytest.mark.parametrize("during", ["results.run_files.write_series", "runtime.drawing.save"])
def test_ctrl_c_after_the_solve_keeps_the_result(during, monkeypatch):
    monkeypatch.setattr(f"fem_swimmer.{during}", lambda *_: signal.raise_signal(signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt, match="results are saved in out"):
        fs.simulate(CASE, "out")
    signal.signal(signal.SIGINT, previous)
    assert fs.load("out").displacement == fs.simulate(CASE).displacement


@pytest.mark.parametrize(
    ("words", "figure"),
    [
        (["run"], "run.png"),
        (["sweep", "--vary", "tail.k_omega=1,2"], "sweep.png"),
        (["optimize", "--vary", "tail.k_omega=1:2"], "optimize.png"),
        (["converge", "--cells", "8,16", "--set", "space.mass=spring"], "convergence.png"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_a_warning(cli, words, figure, monkeypatch, caplog):
    def fail(_figure, path):
        path.write_bytes(b"half a picture")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("fem_swimmer.runtime.drawing.save", fail)
    done = cli(*words, "--set", "solver.method=exact", "--out", "out")
    assert done.status == 0
    assert f"{figure} could not be drawn" in done.summary["warnings"][-1]
    assert "No space left" in caplog.text
    assert set(snapshot()) - {"checkpoint.jsonl"} == {
        *done.summary["files"],
        "summary.json",
        "job.json",
    }
    assert figure not in snapshot()


def test_a_broken_h5py_costs_only_its_own_files(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    result, loaded = fs.simulate(CASE, fs.Output("out", plots=False)), fs.load("out")
    assert "tail.xdmf could not be written" in result.warnings[-1]
    assert (loaded.displacement, loaded.warnings) == (result.displacement, result.warnings)


def test_the_lock_is_one_that_nfs_can_take(monkeypatch):
    handles = []

    def flock(handle, _operation):
        writable = fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
        handles.append(writable and stat.S_ISREG(os.fstat(handle).st_mode))

    monkeypatch.setattr(fcntl, "flock", flock)
    fs.simulate({"solver.method": "exact"}, fs.Output("out", plots=False))
    assert handles == [True]


def test_without_locks_the_file_keeps_others_out_until_its_holder_dies(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "_PATIENCE", 0)
    out, file = fs.Output("out", plots=False), Path("out", lock.LOCK)
    dead = int(execute([sys.executable, "-c", "import os; print(os.getpid())"]).stdout)
    file.parent.mkdir()
    for holder in (f"{os.getpid()} {socket.gethostname()}", f"{dead} another-node"):
        file.write_text(holder)
        with pytest.raises(fs.InputError, match=r"another job is writing.*remove .*out/"):
            fs.simulate({"solver.method": "exact"}, out)
        assert snapshot() == {lock.LOCK: holder.encode()}
    file.write_text(f"{dead} {socket.gethostname()}")
    assert fs.simulate({"solver.method": "exact"}, out).displacement < 0
    assert not file.exists()
