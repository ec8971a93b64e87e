"""Derivatives against a separate calculation, and against the solves themselves."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CUBIC, DATA, ROOT, SWIMMER, ZENER, close, mismatch, sets, summary
from PIL import Image

import fem_swimmer as fs

CASE = SWIMMER | {"solver.method": "periodic", "space.degree": 2, "space.cells": 8}
SHAPED = {
    "tail.stiffness_profile": [[0, 1.3], [0.5, 0.6], [1, 0.9]],
    "tail.drag_profile": [[0, 1.5], [0.5, 0.8], [0.5, 1.1], [1, 0.6]],
    "stroke.harmonics": [[2, 0.1, 1.0]],
}
WAVE = {"activation.profile": [[0, 0.4], [0.5, -0.2], [1, 1]], "activation.phase": 0.5}
BENDING = {"tail.kind": "bending", "solver.method": "periodic", "space.cells": 4}


def test_the_reference_gradient(cli):
    (row,) = [x for x in json.loads((DATA / "design.json").read_text()) if "gradient" in x]
    case = row["set"] | {"space.mass": "spring", "space.cells": row["springs"]}
    done = cli("gradient", *sets(case), "--by", "tail.stiffness_profile", "--by", "Tail.K_omega")
    found = done.summary["gradient"]
    assert found["tail.stiffness_profile"]["displacement"] == close(row["gradient"], 1e-4)
    assert done.summary["results"]["displacement"] == close(row["displacement"], 1e-8)
    assert done.summary["by_differences"] == ""
    # Stiffening every row by 1% is raising K_ω by 1%.
    values = np.array(row["set"]["tail.stiffness_profile"])[:, 1]
    assert 0.28 * found["tail.k_omega"]["displacement"] == close(values @ row["gradient"], 1e-4)
    assert "by tail.stiffness_profile, s = 0.125" in done.out
    assert np.asarray(Image.open(done.folder / "gradient.png")).std() > 10

    loaded = pickle.loads(pickle.dumps(fs.load(done.folder)))
    assert loaded.gradient == found
    table = pd.read_csv(done.folder / "gradient.csv")
    assert list(table["power"]) == close([one["power"] for one in loaded.rows], 1e-14)
    assert list(table["s"][:9]) == list(np.linspace(0, 1, 9))
    assert loaded._repr_html_().count("<tr>") == 11
    # The curve is finer than the rows, and weighing it with a row's share gives that row.
    places, curve = loaded.plot().axes[0].lines[0].get_data()
    lengths, share = np.convolve(np.diff(places), [0.5, 0.5]), np.interp(places, [0, 1], [1, 2])
    assert len(places) > 20
    assert 1e-9 * curve @ (lengths * share) == close(values @ row["gradient"], 1e-4)


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        (CASE | SHAPED | CUBIC, ["tail.stiffening", "stroke.amplitude", "tail.length"]),
        (
            CASE | SHAPED | ZENER | WAVE | {"activation.strain": 0.03},
            ["tail.relaxation_time", "stroke.omega", *WAVE],
        ),
        (BENDING | SHAPED | {"stroke.angle": 0.5}, ["tail.bending_stiffness", "stroke.angle"]),
        (
            BENDING
            | SHAPED
            | {"stroke.angle": 0.5, "swimmer.base": "held", "tail.sperm_number": 3},
            ["tail.sperm_number", "tail.filament_radius"],
        ),
    ],
    ids=["nonlinear", "viscoelastic and active", "bending", "held"],
)
def test_taylor_remainders_are_of_second_order(case, keys):
    found, random = fs.gradient(case, [*SHAPED, *keys]), np.random.default_rng(1)
    assert found.by_differences == ""
    direction = {}
    for key in (*SHAPED, *keys):
        direction[key] = np.array(found.at[key]) * random.uniform(0.3, 1, np.shape(found.at[key]))
        if direction[key].ndim:
            direction[key][:, 0] = 0

    def slope(name):
        slopes = {key: found.gradient[key][name] for key in direction}
        moves = {key: x[:, 1] if x.ndim else x for key, x in direction.items()}
        phases = (
            found.gradient["stroke.harmonics.phase"][name] @ direction["stroke.harmonics"][:, 2]
        )
        return phases + sum(np.dot(slopes[key], moves[key]) for key in direction)

    def run(step):
        moved = {key: (found.at[key] + step * x).tolist() for key, x in direction.items()}
        return fs.simulate(case | moved)

    runs = {step: run(step) for step in (4e-3, 2e-3, 1e-3)}
    names = ["displacement", "speed", "efficiency"] if "thrust" not in found.results else ["thrust"]
    for name in (*names, "power", "least_strain"):
        left = [
            abs(getattr(x, name) - found.results[name] - h * slope(name)) for h, x in runs.items()
        ]
        assert -np.diff(np.log2(left)) == pytest.approx([2, 2], abs=0.05), name


@pytest.mark.parametrize(
    ("key", "step"),
    [("swimmer.cargo_radius", 1e-12), ("activation.strain", 1e-8), ("stroke.harmonics", 1e-7)],
)
def test_a_key_that_is_zero_has_its_derivative(key, step):
    case = CASE | {"stroke.harmonics": [[2, 0, 0.7]]}
    found = fs.gradient(case, key)
    moved = fs.simulate(case | {key: [[2, step, 0.7]] if "harmonics" in key else step})
    for name in ("displacement", "least_strain"):
        rise = getattr(moved, name) - found.results[name]
        assert found.rows[0][name] == close(rise / step, 1e-4)


def test_the_coupled_chain_is_differenced_and_says_so():
    case = {"solver.hydrodynamics": "rpy", "space.mass": "spring", "space.cells": 3}
    case |= {"stroke.amplitude": 0.2, "tail.k_omega": 0.4, "solver.method": "periodic"}
    found = fs.gradient(case, ["tail.k_omega", "tail.stiffness_profile"])
    assert "coupled chain" in found.by_differences
    assert any("differences" in warning for warning in found.warnings)
    below, above = (fs.simulate(case | {"tail.k_omega": k}).displacement for k in (0.3999, 0.4001))
    expected = (above - below) / 2e-4
    assert found.gradient["tail.k_omega"]["displacement"] == close(expected, 1e-4)
    assert sum(found.gradient["tail.stiffness_profile"]["displacement"]) == close(
        0.4 * expected, 1e-4
    )


def test_two_ranks_give_the_serial_gradient():
    case, keys = CASE | SHAPED | CUBIC, ["tail.stiffening", *SHAPED]
    words = [word for key in keys for word in ("--by", key)]
    shared = summary("gradient", *sets(case), *words, ranks=2)["gradient"]
    for key, slopes in fs.gradient(case, keys).gradient.items():
        for name in ("displacement", "power", "least_strain"):
            assert mismatch(np.array(shared[key][name]), slopes[name]) < 1e-6


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "--by"),
        (["--by", "tail.komega"], "Did you mean tail.k_omega"),
        (["--by", "space.grading"], "space.grading: it says how to solve"),
        (["--by", "tail.law"], "tail.law: only a real number"),
        (["--by", "tail.stiffening"], "not used by tail.law"),
        (["--by", "stroke.angle"], 'key of tail.kind = "bending"'),
        (["--by", "tail.sperm_number"], 'key of tail.kind = "bending"'),
        (["--by", "stroke.harmonics"], "has no rows"),
        (["--by", "activation.profile"], "no effect without an activation.strain"),
        (
            ["--by", "stroke.amplitude", "--set", f"stroke.file={ROOT}/demos/stroke.csv"],
            "its place",
        ),
    ],
)
def test_bad_arguments_write_nothing(cli, words, message):
    done = cli("gradient", *words)
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert message in done.err


def test_a_function_has_no_rows():
    with pytest.raises(fs.InputError, match=r"tail\.drag_profile: a function has no rows"):
        fs.gradient(CASE | {"tail.drag_profile": lambda s: 1 + s}, "tail.drag_profile")


def test_a_tiny_stroke_on_a_curved_tail_swims_in_proportion_to_its_square():
    case = BENDING | {"tail.curvature": 5e4, "space.mass": "link"}
    small, tiny = (fs.gradient(case | {"stroke.angle": x}, "tail.curvature") for x in (1e-2, 1e-4))
    assert tiny.results["displacement"] == close(1e-4 * small.results["displacement"], 1e-3)
    slopes = [one.gradient["tail.curvature"]["displacement"] for one in (small, tiny)]
    assert slopes[1] == close(1e-4 * slopes[0], 1e-3)
    assert "tiny beside" in str(fs.simulate(case | {"stroke.angle": 1e-6}).warnings)


def test_derivatives_where_there_is_no_motion_yet():
    still = BENDING | {"stroke.angle": 0}
    by_force = fs.gradient(still, "tail.follower_force").gradient["tail.follower_force"]
    pushed = still | {"tail.follower_force": 2e-11}
    assert 2e-11 * by_force["displacement"] == close(fs.simulate(pushed).displacement, 1e-6)
    assert abs(fs.gradient(pushed, "stroke.angle").gradient["stroke.angle"]["rotation"]) < 1e-9


def test_a_swimmer_that_circles_within_a_period_is_warned_of():
    case = BENDING | {"stroke.angle": 0, "tail.follower_force": 1e-10, "tail.curvature": 3e4}
    assert "chord" in str(fs.simulate(case).warnings)


def test_a_term_that_is_zero_brings_in_its_own_harmonics():
    """At no stiffening the cycle has one harmonic, and the cubic term drives the third."""
    case = CASE | {"tail.law": "cubic"}
    slope = fs.gradient(case | {"tail.stiffening": 0}, "tail.stiffening").gradient
    low, high = (fs.simulate(case | {"tail.stiffening": x}).displacement for x in (-0.1, 0.1))
    assert slope["tail.stiffening"]["displacement"] == close((high - low) / 0.2, 1e-5)
