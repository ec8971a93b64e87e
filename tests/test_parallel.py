import json
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    CUBIC,
    RICH,
    ROOT,
    SWIMMER,
    ZENER,
    close,
    execute,
    mismatch,
    program,
    read_csv,
    sets,
    summary,
)

import fem_swimmer as fs

BRIEF = {"solver.periods": 1, "solver.steps_per_period": 12}
CASES = [
    SWIMMER | tail | space | BRIEF | {"solver.method": method}
    for tail, space, methods in [
        ({}, {"space.mass": "spring", "space.cells": 7}, ("transient", "periodic", "exact")),
        ({}, {"space.mesh": str(ROOT / "meshes/graded.msh")}, ("transient", "periodic")),
        ({}, {"space.cells": 2}, ("periodic",)),
        (
            RICH | {"activation.strain": 0},
            {"space.cells": 50, "space.mass": "lumped"},
            ("transient",),
        ),
        (RICH | ZENER, {"space.degree": 2, "space.cells": 23}, ("transient", "periodic")),
        (
            {"solver.hydrodynamics": "rpy"},
            {"space.mass": "spring", "space.cells": 9},
            ("periodic",),
        ),
    ]
    for method in methods
]
NONLINEAR = [
    SWIMMER | RICH | CUBIC | BRIEF | {"space.cells": 9, "solver.method": m}
    for m in ("transient", "periodic")
]
SCRIPT = """if True:
    import json, sys, fem_swimmer as fs
    for case in json.loads(sys.argv[1]):
        r = fs.simulate(case)
        fs.echo(json.dumps([r.displacement, r.power, r.wave.position[-2].tolist(), r.errors]))
"""


@pytest.mark.parametrize("ranks", [2, 3, 4, 7])
def test_any_number_of_ranks_gives_the_serial_result(ranks):
    cases = CASES + NONLINEAR * (ranks <= 3)
    done = execute([sys.executable, "-c", SCRIPT, json.dumps(cases)], ranks)
    assert done.returncode == 0, done.stderr
    for case, line in zip(cases, done.stdout.splitlines(), strict=True):
        displacement, power, positions, errors = json.loads(line)
        serial = fs.simulate(case)
        assert (displacement, power) == close((serial.displacement, serial.power), 1e-9), case
        assert mismatch(np.array(positions), serial.wave.position[-2]) < 1e-9
        assert errors == (serial.errors and pytest.approx(serial.errors, abs=1e-9))


def test_the_main_job_speaks_and_writes_once():
    done = program("run", "--no-plots", ranks=2)
    assert (done.stdout.count("tail-first"), done.stderr.count("overlap")) == (1, 1)
    assert "\nwarning: the head spheres" in f"\n{done.stderr}"
    (folder,) = Path("results").iterdir()
    serial = fs.simulate()
    saved = json.loads((folder / "summary.json").read_text())
    assert (saved["ranks"], saved["displacement"]) == (2, close(serial.displacement, 1e-9))
    assert mismatch(read_csv(folder / "profile.csv")[:, 1], serial.wave.elongation[-1]) < 1e-9


def test_each_rank_holds_its_own_part_of_one_mesh():
    script = """if True:
        import fem_swimmer as fs
        mesh = next(fs.states({"space.cells": 8})).mesh
        assert mesh.topology.index_map(1).size_global == 8
        fs.echo(mesh.comm.allgather(sorted((8 * mesh.geometry.x[:, 0]).tolist())))"""
    held = json.loads(execute([sys.executable, "-c", script], ranks=3).stdout)
    assert held == [[0, 1, 2], [2, 3, 4, 5], [5, 6, 7, 8]]


@pytest.mark.parametrize(
    ("words", "part"),
    [
        (["sweep", "--vary", "stroke.amplitude=0.2:1.2:6", "--vary", "space.cells=5,9"], "points"),
        (["optimize", "--vary", "tail.k_omega=0.1:10", "--set", "space.cells=9"], "best"),
        (["converge", "--cells", "8,16", "--set", "space.degree=2"], "series"),
    ],
)
def test_studies_equal_the_serial_ones(cli, words, part):
    assert summary(*words, ranks=3)[part] == cli(*words, "--no-plots").summary[part]


@pytest.mark.parametrize(
    "words",
    [
        ["run", "--set", "space.cells=1"],
        ["run", "--set", "solver.hydrodynamics=rpy"],
        ["sweep", "--vary", "solver.method=exact,periodic"],
    ],
    ids=["one cell", "coupled", "one point needs DOLFINx"],
)
def test_a_rank_that_solves_alone_does_not_wait_for_the_others(cli, words):
    case = sets(SWIMMER | {"space.mass": "spring", "space.cells": 5, "solver.method": "periodic"})
    words = [words[0], *case, *words[1:]]
    ours, serial = summary(*words, ranks=2), cli(*words, "--no-plots").summary
    part = "points" if words[0] == "sweep" else "displacement"
    assert ours[part] == serial[part]


def test_bad_input_is_said_once():
    done = program("run", "--set", "tail.lenght=1", ranks=3)
    assert (done.returncode, done.stderr.count("unknown key")) == (2, 1)
    assert list(Path().iterdir()) == []


def test_a_law_that_fails_on_one_rank_ends_all_with_one_message():
    words = sets(SWIMMER | CUBIC | {"tail.stiffening": -2000, "space.cells": 20})
    done = program("run", *words, ranks=2)
    assert (done.returncode, done.stderr.count("fem-swimmer: error")) == (1, 1)
    assert "Traceback" not in done.stderr


def test_a_linear_solver_that_fails_on_one_rank_ends_all_with_one_message():
    words = sets({"space.cells": 400, "space.grading": 1000, "solver.periods": 1})
    done = program(
        "run", *words, "-ksp_type", "cg", "-pc_type", "jacobi", "-ksp_max_it", 300, ranks=2
    )
    assert (done.returncode, done.stderr.count("linear solver did not converge")) == (1, 1)


@pytest.mark.parametrize("error", ["RuntimeError", "fs.SolveError"])
def test_an_exception_on_one_rank_ends_the_others(error):
    Path("trap.py").write_text(f"""if True:
        import fem_swimmer as fs
        from fem_swimmer.runtime import parallel
        from fem_swimmer.solve import recorder

        def add(*arguments, **keywords):
            raise {error}("only on rank one")

        if parallel.world().rank == 1:
            recorder.Recorder.add = add""")
    done = program("run", "--plugin", "trap.py", ranks=2)
    assert done.returncode != 0
    assert "only on rank one" in done.stderr


def test_a_launcher_from_another_mpi_is_detected():
    """What such a launcher leaves: it counts two copies, and MPI counts one."""
    from mpi4py import MPI

    name = "PMI_SIZE" if MPI.get_vendor()[0] == "Open MPI" else "OMPI_COMM_WORLD_SIZE"
    done = program("run", env={name: "2"})
    assert (done.returncode, list(Path().iterdir())) == (2, [])
    assert "launcher does not belong" in done.stderr
