"""A run that starts from an earlier result."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, SWIMMER, ZENER, close, mismatch, read_csv, sets
from test_terms import CHEMICAL

import fem_swimmer as fs

# Slow tails, which still remember their start after four periods.
SLOW = ZENER | {"tail.retardation_time": 4.0, "tail.relaxation_time": 1.5}
RUN = {"solver.periods": 2, "solver.steps_per_period": 40}
STRETCHING = SWIMMER | RUN | {"tail.k_omega": 0.03, "space.degree": 2, "space.cells": 24}
BENDING = RUN | {"tail.kind": "bending", "tail.sperm_number": 4.0, "stroke.omega": 6.0}
BENDING |= {"stroke.angle": 0.4, "space.cells": 8}
SHORT = STRETCHING | SLOW | {"space.cells": 6, "solver.steps_per_period": 20}
OUT = fs.Output("first", plots=False)


@pytest.mark.parametrize(
    "case",
    [
        STRETCHING,
        STRETCHING | SLOW,
        STRETCHING | CHEMICAL | {"tail.decay_time": 2.0},
        BENDING | SLOW,
    ],
    ids=["paper", "internal", "field", "bending"],
)
def test_two_periods_and_two_more_are_four(case):
    def distance(result):
        pairs = [(result.state[name](places), whole.state[name](places)) for name in whole.state]
        return max(
            abs(result.displacement / whole.displacement - 1), *(mismatch(*x) for x in pairs)
        )

    places = np.linspace(0.05, 0.95, 19)
    first, whole = fs.simulate(case), fs.simulate(case | {"solver.periods": 4})
    finer = fs.simulate(case | {"solver.periods": 4, "solver.steps_per_period": 80})
    steps_error = distance(finer)
    assert distance(first) > 10 * steps_error
    assert distance(fs.simulate(case | {"solver.start": first})) < steps_error / 2

    other = case | {"space.cells": case["space.cells"] + 3, "space.grading": 1.5}
    assert distance(fs.simulate(other | {"solver.start": first})) < steps_error


def test_a_folder_is_copied_into_the_case_that_starts_from_it(cli):
    first = fs.simulate(SHORT, OUT)
    expected = fs.simulate(SHORT | {"solver.start": first}).displacement
    assert expected != close(first.displacement, 1e-2)
    for start in (Path("first"), fs.load("first")):
        case = pickle.loads(pickle.dumps(fs.Case(SHORT | {"solver.start": start})))
        assert fs.simulate(case).displacement == close(expected, 1e-12)

    words = ("run", *sets(SHORT), "--set", "solver.start=first", "--no-plots", "--out", "next")
    assert cli(*words).summary["displacement"] == close(expected, 1e-12)
    assert cli(*words, "--resume").summary["displacement"] == close(expected, 1e-10)
    fs.simulate(SHORT | {"solver.periods": 1}, fs.Output("first", overwrite=True, plots=False))
    assert "solver.start differs" in cli(*words, "--resume").err

    shutil.rmtree("first")
    for more in (("--out", "again"), ("--out", "next", "--resume")):
        done = cli("run", "next/case.toml", "--no-plots", *more)
        assert done.summary["displacement"] == close(expected, 1e-10)
    assert fs.simulate(fs.load("next").case).displacement == close(expected, 1e-12)


def test_a_case_file_names_the_folder_from_where_it_lies():
    Path("cases").mkdir()
    first = fs.simulate(SHORT, OUT)
    Path("cases/next.toml").write_text('solver.start = "../first"')
    assert dict(fs.Case.load("cases/next.toml", SHORT).solver.start) == first.state


def test_a_folder_of_the_first_release_gives_its_elongation():
    folder = DATA / "format-1/paper"
    elongation = read_csv(folder / "profile.csv")[:, 1]
    case = fs.Case.load(folder / "case.toml", {"solver.periods": 1})
    for start in (folder, fs.load(folder)):
        result = fs.simulate(case.replace({"solver.start": start}))
        assert mismatch(result.wave.elongation[0], elongation) < 1e-7


@pytest.mark.parametrize(
    ("keys", "start", "message"),
    [
        (ZENER, DATA / "format-1/internal", "internal variable 'dashpot', which the earlier"),
        (BENDING, DATA / "format-1/paper", 'a stretching tail, but tail.kind is "bending"'),
        (CHEMICAL, DATA / "format-1/paper", "the field 'c', which the earlier"),
        ({}, DATA / "format-1/sweep", "holds a `sweep`"),
        ({}, DATA / "lab", "no finished result"),
        ({}, "nowhere", "not one of rest, periodic, nor a folder"),
        ({}, DATA / "reference.json", "cannot be read"),
    ],
)
def test_a_start_that_does_not_fit(keys, start, message):
    with pytest.raises(fs.InputError, match=f"solver.start: .*{message}"):
        fs.Case(keys | {"solver.start": start})


def test_what_does_not_carry_over_is_said():
    first = fs.simulate(SHORT, OUT)
    ageing = fs.tail_law("ages")(lambda point: point.strain * (1 + point.time))
    result = fs.simulate(STRETCHING | {"tail.law": ageing, "solver.start": first})
    assert "'dashpot', which is left out" in result.warnings[0]
    assert "time starts again" in result.warnings[0]

    Path("first/state.json").write_text(json.dumps({"strain": [[0, 0.1], [0.5, np.nan]]}))
    for start, message in (
        ("first", "cannot be read"),
        (first.state, "the result itself"),
        (fs.load(DATA / "format-1/sweep"), "Sweep holds no state"),
    ):
        with pytest.raises(fs.InputError, match=f"solver.start: .*{message}"):
            fs.Case(SHORT | {"solver.start": start})
