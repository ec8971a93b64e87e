import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import PERIODIC, SWIMMER, close, read_csv, sets
from PIL import Image

import fem_swimmer as fs

SMALL = sets(SWIMMER | {"space.cells": 40})


def test_a_sweep_is_the_product_grid_of_single_runs(cli):
    vary = ["--vary", "tail.k_omega=0.1:10:3:log", "--vary", "swimmer.head_radius=2um,5 µm"]
    done = cli("sweep", *SMALL, *vary)
    points = done.summary["points"]
    assert [(p["tail.k_omega"], p["swimmer.head_radius"]) for p in points] == [
        close((k, a), 1e-14) for k in (0.1, 1, 10) for a in (2e-6, 5e-6)
    ]
    last = {"tail.k_omega": 10, "swimmer.head_radius": 5e-6, "solver.method": "periodic"}
    single = fs.simulate(SWIMMER | {"space.cells": 40} | last)
    assert points[-1]["displacement"] == close(single.displacement, 1e-12)
    with (done.folder / "sweep.csv").open() as file:
        assert [float(row["power"]) for row in csv.DictReader(file)] == [p["power"] for p in points]


def test_a_point_that_fails_is_recorded_and_the_rest_go_on():
    study = fs.sweep(PERIODIC, {"stroke.amplitude": [1.2, 0.3]}, out="out")
    failed, sound = study.points
    assert "must be less than 1" in failed["error"]
    assert (failed["displacement"], sound["error"]) == (None, None)
    assert sound["displacement"] < 0
    assert "1 of 2 points failed" in study.warnings[0]


def test_a_sweep_compiles_nothing_after_its_first_point(monkeypatch):
    fs.simulate(PERIODIC | {"swimmer.cargo_radius": 2e-6})
    monkeypatch.setattr("fem_swimmer.engine.residual.compile_form", None)
    grid = {"tail.k_omega": [1, 2], "space.grading": [1, 5], "swimmer.cargo_radius": [0, 1e-6]}
    assert len({point["displacement"] for point in fs.sweep(PERIODIC, grid).points}) == 8


@pytest.mark.parametrize(
    "grid",
    [
        {"tail.k_omega": [0.5]},
        {"tail.k_omega": [0.5, 1, 0.5]},
        {"space.mass": ["lumped", "consistent"]},
        {
            "tail.k_omega": [1, 0.1, 3],
            "space.mass": ["lumped", "consistent"],
            "space.degree": [1, 2],
        },
        {"space.cells": range(2, 11), "tail.k_omega": np.geomspace(0.1, 10, 8)},
    ],
    ids=["one point", "a repeat", "words", "three keys", "heat map"],
)
def test_any_grid_can_be_drawn(grid):
    fs.sweep(PERIODIC, grid, out="out")
    assert np.asarray(Image.open("out/sweep.png")).std() > 10


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sweep", "--vary", "tail.komega=1,2"], "Did you mean tail.k_omega"),
        (["sweep", "--vary", "tail.k_omega=1:2"], "START:STOP:COUNT"),
        (["sweep", "--vary", "tail.k_omega=0:2:5:log"], "cannot reach or cross zero"),
        (["sweep", "--vary", "tail.k_omega=1:2:1e12"], "over the limit"),
        (["sweep", "--vary", "tail.k_omega=1:2:1001", "--vary", "tail.length=1:2:1000"], "limit"),
        (["sweep", "--vary", "tail.length=1kg,2kg"], "tail.length: the unit"),
        (["sweep", "--vary", "tail.length=-1,-2"], "greater than 0"),
        (["sweep", "--vary", "tail.k_omega=1", "--vary", "tail.stiffness=1"], "same thing"),
        (["optimize", "--vary", "tail.k_omega=2:1"], "must be less than the upper"),
        (["optimize", "--vary", "space.cells=2:10"], "Sweep this one"),
        (["optimize", "--vary", "tail.k_omega=1:2", "--objective", "fun"], "objective"),
        (["converge", "--cells", "8"], "at least two"),
        (["converge", "--cells", "8,x"], "--cells"),
    ],
)
def test_bad_arguments_write_nothing(cli, words, message):
    done = cli(*words)
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert message in done.err


@pytest.mark.parametrize("objective", ["displacement", "speed", "efficiency"])
def test_no_point_of_a_fine_grid_beats_the_optimum(objective):
    case = SWIMMER | {"tail.k_omega": None, "tail.stiffness": 7e-7, "solver.method": "exact"}
    optimum = fs.optimize(case, {"stroke.omega": (0.1, 30), "tail.radius": (2e-6, 2e-5)}, objective)
    grid = {"stroke.omega": np.geomspace(0.1, 30, 25), "tail.radius": np.geomspace(2e-6, 2e-5, 9)}
    best = max(abs(point[objective]) for point in fs.sweep(case, grid).points)
    assert best * (1 - 1e-12) <= abs(getattr(optimum, objective)) < 1.02 * best


def test_an_optimum_on_a_bound_says_so(cli):
    done = cli(
        "optimize", *SMALL, "--vary", "tail.k_omega=0.01:100", "--vary", "stroke.amplitude=0.1:0.6"
    )
    assert done.summary["best"]["stroke.amplitude"] == 0.6
    assert done.summary["on_bound"] == ["stroke.amplitude"]
    assert "on its bound" in done.out
    assert (done.folder / "optimize.png").exists()


def test_converge_leaves_a_table_its_data_and_a_plot(cli):
    done = cli("converge", *SMALL, "--cells", "16,32", "--set", "space.mass=lumped")
    assert [one["degree"] for one in done.summary["series"]] == [1, 2]
    errors = np.loadtxt(done.folder / "convergence.csv", delimiter=",", skiprows=1, usecols=3)
    assert list(errors[:2]) == done.summary["series"][0]["errors"]["l2"]
    assert "expected" in done.out
    assert (done.folder / "convergence.png").exists()


def test_the_paper_is_redrawn_and_checked(cli):
    done = cli("paper")
    figures = sorted(done.folder.glob("fig*.png"))
    assert len(figures) == 9
    assert "Table 1" not in done.err
    assert all(figure.with_suffix(".pdf").exists() for figure in figures)
    assert all(figure.with_suffix(".csv").exists() for figure in figures[2:])
    assert Image.open(done.folder / "stroke.gif").n_frames == 24

    claims = {claim["claim"]: claim for claim in done.summary["claims"]}
    assert (claims["the best K_omega"]["computed"], claims["the best K_omega"]["holds"]) == (
        "0.2807",
        False,
    )
    assert claims["the best K_omega for a1/a~ = 0.1, 1, 10"]["computed"] == "0.085, 0.281, 0.379"
    assert all(claim["holds"] for name, claim in claims.items() if "order" in name)
    assert read_csv(done.folder / "fig9-k-omega.csv")[:, 4].min() == close(-2.4696e-6, 1e-4)

    loaded = fs.load(done.folder)
    assert loaded.rows == done.summary["claims"]
    assert loaded.plot().axes[0].lines[3].get_ydata().min() == close(-2.4696, 1e-4)
    assert "the best K_omega" in loaded._repr_html_()
