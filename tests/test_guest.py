"""Inside someone else's program, and under their launcher."""

import io
import json
import os
import pty
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import CUBIC, MPIRUN, PERIODIC, PROGRAM, SWIMMER, close, execute, program, sets

import fem_swimmer as fs
from fem_swimmer.runtime import progress

CASE = SWIMMER | {"space.cells": 12, "solver.periods": 1, "solver.steps_per_period": 12}
RUN = ["run", *sets(CASE), "--no-plots", "--json"]
SLURM = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}


def script(text, *python, **options):
    """What the script has printed, as JSON on each line."""
    head = f"import json, fem_swimmer as fs\nCASE, CUBIC = {CASE}, {CUBIC}\n"
    Path("script.py").write_text(head + textwrap.dedent(text))
    done = execute([sys.executable, *python, "script.py"], **options)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def serial(*k_omegas, **changes):
    results = [fs.simulate(CASE | changes | {"tail.k_omega": k}) for k in k_omegas]
    return close([result.displacement for result in results], 1e-9)


def test_each_rank_or_group_has_its_own_case():
    (ranks,) = script(
        """
        from mpi4py import MPI
        from fem_swimmer.runtime.parallel import communicator
        world, found = MPI.COMM_WORLD, {}
        if world.rank == 2:  # PETSc must start without the others
            fs.simulate(CASE, comm=MPI.COMM_SELF)
        colour = world.rank // 2
        group, case = world.Split(colour), CASE | {"tail.k_omega": 1 + colour}
        assert communicator(group) is communicator(group)
        out = fs.Output(f"group-{colour}", plots=False)
        found["group"] = fs.simulate(case | CUBIC, out, comm=group).displacement
        found["sweep"] = fs.sweep(case, {"stroke.amplitude": [0.3, 0.5]}, comm=group).points
        case |= {"solver.method": "exact", "space.mass": "spring"}
        found["best"] = fs.optimize(case, {"stroke.omega": (1, 2)}, comm=group).k_omega
        found["errors"] = fs.converge(case, [8, 16], comm=group).rows
        group.Free()
        found["world"] = fs.simulate(CASE).displacement
        fs.echo(json.dumps(world.gather(found)))
        """,
        ranks=3,
    )
    assert [rank["group"] for rank in ranks] == serial(1, 1, 2, **CUBIC)
    assert [rank["world"] for rank in ranks] == serial(0.45, 0.45, 0.45)
    for rank, k_omega in zip(ranks, (1, 1, 2), strict=True):
        case = CASE | {"tail.k_omega": k_omega}
        assert rank["sweep"] == fs.sweep(case, {"stroke.amplitude": [0.3, 0.5]}).points
        case |= {"solver.method": "exact", "space.mass": "spring"}
        assert (rank["best"], rank["errors"]) == (k_omega, fs.converge(case, [8, 16]).rows)
    saved = [json.loads(Path(f"group-{n}/summary.json").read_text())["ranks"] for n in (0, 1)]
    assert saved == [2, 1]


def test_ranks_that_differ_all_get_an_input_error():
    *errors, last = script(
        """
        import os
        from mpi4py import MPI
        rank = MPI.COMM_WORLD.rank
        law = fs.tail_law("mine")(lambda point: (1 + rank) * point.strain)

        def with_options():
            os.environ["PETSC_OPTIONS"] = "-snes_max_it 9" * rank
            try:
                fs.simulate(CASE)
            finally:
                del os.environ["PETSC_OPTIONS"]

        for call in (
            lambda: fs.simulate(CASE | {"tail.k_omega": 1 + rank}, "out"),
            lambda: fs.simulate(CASE | {"solver.periods": 1 + rank}),
            lambda: fs.simulate(CASE | {"solver.method": ["exact", "periodic"][rank]}),
            lambda: fs.simulate(CASE | {"tail.law": law}),
            lambda: fs.simulate(CASE | {"tail.drag_profile": lambda s: 1 + rank * s}),
            lambda: fs.simulate(CASE | {"tail.length": 1e-4 - rank}),
            lambda: fs.sweep(CASE, {"tail.k_omega": [1, 2 + rank]}),
            lambda: fs.optimize(CASE, {"tail.k_omega": (1, 2 - rank)}),
            lambda: [fs.converge, fs.simulate][rank](CASE),
            lambda: fs.paper({"stroke.amplitude": 0.5 / (1 + rank)}),
            with_options,
        ):
            try:
                call()
            except fs.InputError as error:
                fs.echo(json.dumps(MPI.COMM_WORLD.gather(str(error))))
        fs.echo(json.dumps([fs.simulate(CASE).displacement]))
        """,
        ranks=2,
    )
    causes = (
        *("tail.k_omega is 1.0 on rank 0 and 2.0", "solver.periods", "solver.method", "tail.law"),
        *("tail.drag_profile", "tail.length", "study's own arguments", "lower bound", "`converge`"),
        *("stroke.amplitude", "PETSc options"),
    )
    for (first, second), cause in zip(errors, causes, strict=True):
        assert cause in first == second
    assert last == serial(0.45)
    assert not Path("out").exists()


@pytest.mark.parametrize("comm", ["world", 2])
def test_what_is_no_communicator_is_refused(comm):
    with pytest.raises(fs.InputError, match="comm must be an mpi4py intracommunicator"):
        fs.simulate(CASE, comm=comm)


@pytest.mark.parametrize("pool", ["MPICommExecutor()", "MPIPoolExecutor()"])
def test_mpi4py_futures(pool):
    (found,) = script(
        f"""
        from mpi4py import MPI, futures

        def explicit(case):
            return fs.simulate(case, comm=MPI.COMM_SELF)

        if __name__ == "__main__":
            with futures.{pool} as pool:
                if pool is not None:
                    results = [
                        pool.submit(explicit, CASE | {{"tail.k_omega": 1}}).result(),
                        pool.submit(fs.simulate, fs.Case(CASE | {{"tail.k_omega": 2}})).result(),
                        fs.simulate(CASE | {{"tail.k_omega": 3}}),
                    ]
                    fs.echo(json.dumps([result.displacement for result in results]))
        """,
        *["-m", "mpi4py.futures"] * ("Pool" in pool),
        ranks=2,
    )
    assert found == serial(1, 2, 3)


@pytest.mark.parametrize("ranks", [1, 2])
def test_multiprocessing_after_the_parent_has_solved(ranks):
    found = script(
        """
        import multiprocessing
        if __name__ == "__main__":
            fs.simulate(CASE)
            for method in ("fork", "spawn"):
                with multiprocessing.get_context(method).Pool(1) as pool:
                    results = pool.map(fs.simulate, [CASE | {"tail.k_omega": k} for k in (1, 2)])
                    assert [result.case.tail.k_omega for result in results] == [1, 2]
                    fs.echo(json.dumps([result.displacement for result in results]))
        """,
        ranks=ranks,
    )
    assert found == [serial(1, 2)] * 2


def test_the_hosts_settings_neither_break_us_nor_are_changed():
    before, after, (displacement, warnings) = script(
        """
        import logging, os, signal, subprocess, sys, warnings, numpy
        logging.captureWarnings(True)
        numpy.seterr(all="raise")
        signal.signal(signal.SIGTERM, lambda *_: None)

        def settings():
            exported = subprocess.run(["env"], capture_output=True, text=True).stdout.split()
            return json.dumps([str(one) for one in (
                logging.root.handlers, logging.root.level, logging.root.manager.disable,
                warnings.showwarning, numpy.geterr(), signal.getsignal(signal.SIGINT),
                sys.excepthook, os.environ, [v for v in exported if v.startswith(("PMI", "OMPI"))],
            )])

        print(settings())
        fs.simulate(CASE, "first")  # it imports Matplotlib, with a backend that is not installed
        signal.raise_signal(signal.SIGTERM)  # PETSc would take it for a crash
        import matplotlib
        matplotlib.rcParams.update({"text.usetex": True, "savefig.format": "svg", "figure.dpi": 1})
        rc = list(dict.items(matplotlib.rcParams))
        result = fs.simulate(CASE, "second")
        assert result.plot()._repr_png_().startswith(b"\\x89PNG")
        assert list(dict.items(matplotlib.rcParams)) == rc
        assert "matplotlib.pyplot" not in sys.modules
        print(settings())
        print(json.dumps([result.displacement, result.warnings]))
        """,
        env={"MPLBACKEND": "module://matplotlib_inline.backend_inline"},
    )
    assert after == before
    assert [displacement] == serial(0.45)
    assert "could not be drawn" not in str(warnings)
    assert Path("first/run.png").read_bytes() == Path("second/run.png").read_bytes()


def test_the_hosts_petsc_options_are_its_own(monkeypatch):
    case = CASE | {"solver.scheme": "bdf"}
    plain = fs.simulate(case).displacement
    first_order = fs.simulate(CASE | {"solver.scheme": "beuler"}).displacement
    from fem_swimmer.runtime.backend import PETSc

    host = PETSc.Options()
    theirs = {"ts_dt": "0.1", "ts_type": "rk", "ksp_type": "magic", "mat_type": "none at all"}
    try:
        for name, value in theirs.items():
            host[name] = value
        assert fs.simulate(case).displacement == plain
        assert fs.sweep(CASE | CUBIC, {"solver.method": ["exact", "periodic"]}).points[1]["power"]
        host["fem_swimmer_ts_type"] = "beuler"
        marked = fs.simulate(case).displacement
        del host["fem_swimmer_ts_type"]
        monkeypatch.setenv("PETSC_OPTIONS", "-ts_type beuler")
        assert fs.simulate(case).displacement == marked
        assert abs(marked - first_order) < abs(marked - plain)
        assert {name: host.getString(name) for name in theirs} == theirs
    finally:
        for name in (*theirs, "fem_swimmer_ts_type"):
            del host[name]


def test_a_file_of_options_may_have_spaces_in_its_path(cli):
    Path("my dir").mkdir()
    Path("my dir/it's opts").write_text("-ksp_type magic\n")
    words = [*RUN, "-options_file", "my dir/it's opts"]
    assert "-ksp_type magic" in program(*words).stderr
    assert "-ksp_type magic" in cli(*words[:-3], *words[-2:]).err  # where PETSc has started before


def test_slurms_first_task_runs_alone_and_the_others_are_refused():
    assert program("--version", env=SLURM).stdout == f"fem-swimmer {fs.__version__}\n"
    assert [json.loads(program(*RUN, env=SLURM).stdout)["displacement"]] == serial(0.45)
    other = program(*RUN, env=SLURM | {"SLURM_PROCID": "2"})
    assert (other.returncode, "launcher does not belong" in other.stderr) == (2, True)


def test_an_interactive_shell_whose_step_has_pmi():
    """MPI would wait for the step's other tasks, or refuse to start."""
    step = SLURM | {"SLURM_PTY_PORT": "1", "SLURM_JOBID": "7", "SLURM_STEP_ID": "0"}
    step |= {"SLURM_NODELIST": "node", "PMI_SIZE": "4", "PMI_RANK": "0", "PMI_FD": "99"}
    master, terminal = pty.openpty()
    shell = ["sh", "-c", f'exec "$@" <>{os.ttyname(terminal)}', "sh", *PROGRAM, *RUN]
    done = subprocess.run(
        shell, env=os.environ | step, capture_output=True, start_new_session=True, timeout=300
    )
    os.close(master), os.close(terminal)
    assert done.returncode == 0, done.stderr
    assert [json.loads(done.stdout)["displacement"]] == serial(0.45)


def test_a_launcher_that_connects_by_a_port_starts_one_job():
    if "HYDRA" not in execute([MPIRUN, "--version"]).stdout:
        pytest.skip("only MPICH's launcher has -pmi-port")
    done = execute([MPIRUN, "-pmi-port", "-n", "2", *PROGRAM, *RUN])
    assert (json.loads(done.stdout)["ranks"], len(list(Path("results").iterdir()))) == (2, 1)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_bar_goes_to_a_terminal_and_plain_lines_to_a_log(terminal, monkeypatch):
    clock = iter(range(0, 10**6, 30))
    screen = type("Screen", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr("tqdm.std.time", clock.__next__)
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": clock.__next__}))
    with progress.progress(progress.SERIAL, 10, "step") as tick:
        for _ in range(10):
            tick(1)
    lines = [f"{2 * minutes} of 10 steps after {minutes} min\n" for minutes in (1, 2, 4)]
    assert "10/10" in screen.getvalue() if terminal else screen.getvalue() == "".join(lines)


def test_threads_take_turns():
    case = PERIODIC | CUBIC | {"space.cells": 20}
    cases = [case | {"tail.k_omega": k} for k in (0.2, 0.5, 1.5, 4)]
    with ThreadPoolExecutor(4) as pool:
        together = [result.displacement for result in pool.map(fs.simulate, cases)]
    assert together == close([fs.simulate(case).displacement for case in cases], 1e-10)


@pytest.mark.parametrize("key", ["tail.drag_profile", "solver.start"])
def test_a_function_that_has_changed_since_its_case_was_made_is_refused(key):
    slope = 0.01
    case = fs.Case({key: lambda x: 1e-6 + slope * x * (x > 1e-4), "space.cells": 20})
    assert fs.simulate(case).displacement < 0
    slope = 0.02
    with pytest.raises(fs.InputError, match=f"{key}: its function gives other values"):
        fs.simulate(case)
