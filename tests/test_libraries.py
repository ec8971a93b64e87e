"""Where the code meets PETSc, FFCx, pint, the shell and spreadsheets."""

import csv
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import CUBIC, PERIODIC, SWIMMER, close, execute, mismatch, order, program, sets
from test_engine_alone import burgers

import fem_swimmer as fs
from fem_swimmer.cli.arguments import parse
from fem_swimmer.engine.layout import States
from fem_swimmer.results import tables
from fem_swimmer.runtime import interrupts, startup
from fem_swimmer.runtime.option_names import SOLVER_PREFIXES
from fem_swimmer.runtime.parallel import SERIAL

SHORT = SWIMMER | {"space.cells": 12, "solver.periods": 1, "solver.steps_per_period": 24}
RUN = ["run", *sets(SHORT), "--no-plots"]
FORMULAS = ["=2+3", "+ATP.csv", "-20C.csv", "@sum", "\t=1", " =1", "\r=1", "'=1", "＝1", "-5"]


@pytest.mark.parametrize("method", ["transient", "periodic"])
@pytest.mark.parametrize(
    "options",
    [
        "-snes_linesearch_damping 0.9",
        "-SNES_linesearch_damping 1.2",
        "-snes_linesearch_type bt",
        "-snes_linesearch_type cp",
        "-snes_linesearch_type nleqerr",
        "-snes_linesearch_norms 0",
        "-snes_type newtonls",
    ],
)
def test_a_line_search_changes_the_way_to_the_root_but_not_the_root(method, options, monkeypatch):
    case = SHORT | CUBIC | {"solver.method": method, "stroke.amplitude": 0.3}
    expected = fs.simulate(case).displacement
    monkeypatch.setenv("PETSC_OPTIONS", options)
    assert fs.simulate(case).displacement == close(expected, 1e-7)


def test_one_linear_solve_is_refused_for_a_nonlinear_tail(monkeypatch):
    monkeypatch.setenv("PETSC_OPTIONS", "-snes_type ksponly")
    with pytest.raises(fs.InputError, match="ksponly"):
        fs.simulate(SHORT | CUBIC)


@pytest.mark.parametrize("prefix", SOLVER_PREFIXES)
def test_every_prefix_is_passed_on_in_any_letter_case(prefix):
    assert parse(["run", f"-{prefix.upper()}View", "2"]).petsc == {f"-{prefix}view": "2"}


def test_the_adaptive_steps_take_options_and_bad_ones_are_named(cli, monkeypatch):
    words = [*RUN, "--set", "solver.tolerance=1e-2"]
    assert cli(*words, "-adaptive_ts_bdf_order", "3").status == 0
    monkeypatch.setenv("PETSC_OPTIONS", "-Adaptive_ts_type magic")
    done = cli(*words)
    assert (done.status, "-adaptive_ts_type magic" in done.err) == (2, True)


@pytest.mark.parametrize("typed", [True, False], ids=["command line", "environment"])
def test_a_scheme_is_recorded_and_judged_however_it_is_given(cli, typed, monkeypatch):
    expected = cli(*RUN, "--set", "solver.scheme=beuler").summary
    if not typed:
        monkeypatch.setenv("PETSC_OPTIONS", "-ts_Type beuler")
    done = cli(*RUN, *(["-ts_Type", "beuler"] if typed else []))
    assert fs.load(done.folder).case.solver.scheme == "beuler"
    for name in ("displacement", "uncertainty"):
        assert done.summary[name] == close(expected[name], 1e-7)


def test_the_order_of_bdf_is_what_petsc_takes_it_for(cli):
    expected = cli(*RUN, "-ts_type", "bdf", "-ts_bdf_order", "3").summary
    done = cli(*RUN, "-ts_type", "bdf", "-ts_BDF_order", "3.0")
    if done.status:  # older versions of PETSc read no such integer
        assert (done.status, "-ts_bdf_order 3.0" in done.err) == (2, True)
    else:
        assert done.summary["displacement"] == close(expected["displacement"], 1e-12)


def test_only_options_that_went_unused_are_called_so():
    code = f"import fem_swimmer as fs; fs.simulate({SHORT!r})"
    options = {"PETSC_OPTIONS": "-options_left -TS_type beuler -ts_misspelt"}
    done = execute([sys.executable, "-c", code], env=options)
    left = [line for line in done.stdout.splitlines() if line.startswith("Option left")]
    assert ["-ts_misspelt" in line for line in left] == [True], done.stdout


@pytest.mark.parametrize(
    ("degree", "known"), [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (4, 3), (6, 3), (6, 5)]
)
def test_bdf_restarts_with_the_order_that_its_past_allows(degree, known, monkeypatch):
    """The local error is of one order more than the scheme, or than the past's polynomial."""
    from fem_swimmer.engine.stepping import stepper

    monkeypatch.setenv("PETSC_OPTIONS", f"-ts_bdf_order {degree}")
    steps, errors = np.array([0.2, 0.1]), []
    with startup.started(SERIAL, needed=True):
        residual, exact = relaxation()
        for step in steps:
            phase = 0.4 + step * np.arange(1 - known, 2)
            with stepper(residual, "bdf") as scheme:
                (found,) = scheme.advance(States(phase[:-1], exact(phase[:-1])), step, 1)
            errors.append(mismatch(found.values, exact(phase[-1:])))
    assert order(1 / steps, errors) > min(degree + 1, known) - 0.5


def relaxation():
    """∂θu = −0.7 u, and its solution at some phases."""
    import ufl

    from fem_swimmer.engine.residual import Residual
    from fem_swimmer.runtime.backend import dolfinx

    space = burgers(2)[0].space
    form = (space.rate["u"] + 0.7 * space.u["u"]) * space.test["u"] * ufl.dx
    residual = Residual(space, form, dolfinx.fem.Constant(space.interval.mesh, np.zeros(1)))
    return residual, lambda phase: np.outer(np.exp(-0.7 * phase), np.full(space.size, 1.3))


SEND = "import signal; signal.raise_signal({})"


@pytest.mark.parametrize("plugin", [SEND.format(int(signal.SIGINT)), "raise KeyboardInterrupt"])
def test_after_ctrl_c_a_run_dies_by_that_signal_so_that_a_shells_loop_ends(plugin):
    Path("stop.py").write_text(plugin)
    done = program(*RUN, "--plugin", "stop.py")
    assert (done.returncode, done.stderr) == (-signal.SIGINT, "fem-swimmer: interrupted.\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_that_the_parent_ignores_stays_ignored(number):
    ended, before = [], signal.signal(number, signal.SIG_IGN)
    try:
        with interrupts.ending(lambda *words: ended.append(words)), interrupts.held():
            interrupts.reclaim()
            signal.raise_signal(number)
    finally:
        signal.signal(number, before)
    assert not ended


def cells_of(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("text", FORMULAS)
def test_text_is_no_formula_and_reads_back(text):
    plain = {"number": -1.5, "word": "'tis", "lines": 'a\r=1,"b"', "nothing": None}
    tables.write_records("t.csv", [{text: text} | plain], Path())
    header, row = cells_of("t.csv")
    assert header[0] == row[0] == f"'{text}"
    assert row[1:] == ["-1.5", "'tis", plain["lines"], ""]
    assert tables.read_rows(Path("t.csv")) == [
        {text: text} | plain | {"number": "-1.5", "nothing": ""}
    ]


def test_text_that_an_earlier_release_left_bare_reads_back():
    Path("t.csv").write_text("=a,error\n-20C.csv,'x' is unknown\n")
    assert tables.read_rows(Path("t.csv")) == [{"=a": "-20C.csv", "error": "'x' is unknown"}]


def rerun(cli, folder):
    """The command at the top of case.toml, as a shell cuts it into words."""
    line = (folder / "case.toml").read_text().splitlines()[1].partition("fem-swimmer ")[2]
    words = execute(["sh", "-c", f"printf '%s\\n' {line}"]).stdout.splitlines()
    assert words == shlex.split(line)
    return cli(words[0], folder / words[1], *words[2:], "--no-plots")


@pytest.mark.parametrize(
    "names", [["-20C.csv", "+ATP wet.csv"], ["it's $a, b.csv", '=[1]": *.csv']]
)
def test_a_sweep_over_oddly_named_files_is_safe_to_open_and_to_rerun(cli, names):
    for tip, name in enumerate(names, start=2):
        Path(name).write_text(f"0,1\n1,{tip}\n")
    key = "tail.stiffness_profile"
    first = fs.sweep(PERIODIC, {key: names}, fs.Output("out", plots=False))
    assert all(row[0][0] not in "=+-@" for row in cells_of("out/sweep.csv"))
    assert [point[key] for point in fs.load("out").points] == names
    again = rerun(cli, Path("out")).summary["points"]
    assert [point[key] for point in again] == names
    assert again[1]["displacement"] == close(first.points[1]["displacement"], 1e-12)


@pytest.mark.parametrize(
    "words",
    [
        ["gradient", "--by", "tail.k_omega"],
        ["optimize", "--vary", "tail.length=100 um:300 um", "--constraint", "power=:1 pW"],
    ],
    ids=["gradient", "optimize"],
)
def test_a_study_reruns_with_an_oddly_named_plugin(cli, words):
    law = "import fem_swimmer as fs\nfs.tail_law('=2+3')(lambda point: 1.5 * point.strain)"
    Path("-my law's.py").write_text(law)
    words = [
        *words,
        "--plugin",
        "./-my law's.py",
        "--set",
        "tail.law==2+3",
        "--set",
        "space.cells=8",
    ]
    first = cli(*words, "--no-plots")
    again = rerun(cli, first.folder)
    assert (first.status, again.status) == (0, 0), again.err
    table = f"{words[0]}.csv"
    assert cells_of(again.folder / table) == cells_of(first.folder / table)


def test_a_petsc_option_is_quoted_for_the_shell():
    from fem_swimmer.runtime import options

    assert shlex.split(options.as_text({"ts_a": "x;y z", "ts_b": ""})) == [
        "-ts_a",
        "x;y z",
        "-ts_b",
    ]


def test_a_missing_or_damaged_file_in_the_cache_is_compiled_again():
    """Each of the run's forms suffers another harm, so that one more run tries them all."""
    cache = {"XDG_CACHE_HOME": str(Path("cache").resolve())}
    assert program(*RUN, env=cache).returncode == 0
    first, second, *others = sorted(Path("cache").rglob("*.so"))
    first.unlink()
    second.write_bytes(second.read_bytes()[:5000])
    for library in others:
        next(library.parent.glob("*.c")).unlink()
    done = program(*RUN, env=cache)
    assert done.returncode == 0, done.stderr
    assert first.exists()
    assert second.stat().st_size > 5000


@pytest.mark.parametrize("harm", ["*.c", "*.cached", "*.so", "checksum", None])
def test_the_cache_keeps_a_folder_only_while_it_is_whole(harm, monkeypatch):
    from fem_swimmer.runtime.backend import MPI
    from fem_swimmer.runtime.compiler import compiling

    monkeypatch.setenv("XDG_CACHE_HOME", str(Path.cwd()))
    with compiling(MPI.COMM_SELF, "a form") as options:
        folder = next(iter(options.values()))["cache_dir"]
        for name in ("f.c", "f.c.cached", "f.so"):
            (folder / name).write_text(name)
    if harm:
        next(folder.glob(harm)).unlink()
    with compiling(MPI.COMM_SELF, "a form"):
        assert len(list(folder.glob("f.*"))) == (0 if harm else 3)


@pytest.mark.parametrize("unit", ["AU", "au", "a.u.", "A.U.", "mAU", "au/s"])
@pytest.mark.parametrize("key", ["tail.length", "stroke.amplitude"])
def test_arbitrary_units_are_refused_in_a_value(key, unit):
    with pytest.raises(fs.InputError, match="arbitrary"):
        fs.Case({key: f"0.3 {unit}"})


@pytest.mark.parametrize("header", ["length (AU)", "length [au]", "length_AU", "length in a.u."])
def test_arbitrary_units_are_refused_in_a_header(header):
    times = np.arange(24) / 24
    rows = np.column_stack([times, 3e-5 + 1e-5 * np.cos(2 * np.pi * times)])
    np.savetxt("arm.csv", rows, delimiter=",", header=f"time (s),{header}", comments="")
    with pytest.raises(fs.InputError, match="arbitrary"):
        fs.Case({"stroke.file": "arm.csv"})


@pytest.mark.parametrize("case", [SHORT, {"tail.kind": "bending", "solver.periods": 1}])
def test_the_start_up_steps_take_their_options(case):
    done = program("run", *sets(case), "--no-plots", "-start_ts_monitor")
    assert "TS dt" in done.stdout and "Option left" not in done.stdout + done.stderr
