"""Results from their folders, through pickle, in a notebook and in pandas."""

import json
import pickle
import shutil
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, RICH, ROOT, SWIMMER, close, mismatch, read_csv

import fem_swimmer as fs
from fem_swimmer.laws.definition import LAWS

CASE = SWIMMER | {"space.cells": 12, "solver.periods": 2, "solver.steps_per_period": 24}
OUT = fs.Output("out", plots=False)
JOBS = {
    "run": (lambda: fs.simulate(CASE | RICH, OUT), 1, "displacement"),
    "sweep": (lambda: fs.sweep(CASE, {"stroke.amplitude": [0.2, 1.5]}, OUT), 2, "displacement"),
    "optimize": (lambda: fs.optimize(CASE, {"tail.length": (1e-4, 2e-4)}, out=OUT), 33, "speed"),
    "converge": (lambda: fs.converge(CASE | {"space.mass": "spring"}, [8, 16], OUT), 14, "l2"),
}


def plain(result):
    values = {f.name: getattr(result, f.name) for f in fields(result) if f.name != "case"}
    return {name: plain(value) if is_dataclass(value) else value for name, value in values.items()}


@pytest.mark.parametrize("command", JOBS)
def test_a_result_comes_back_whole_and_can_be_looked_at(command):
    job, least_rows, column = JOBS[command]
    result = job()
    for again in (fs.load("out"), pickle.loads(pickle.dumps(result))):
        assert type(again) is type(result)
        np.testing.assert_equal(plain(again), plain(result))
    table = pd.DataFrame(again.rows)
    assert len(table) >= least_rows
    assert table[column].dtype == float
    assert not any(isinstance(cell, list | dict) for cell in table.to_numpy().ravel())
    assert fs.load("out").plot().axes[0].lines
    assert again._repr_html_().count("<tr>") > 2


def test_the_table_shows_the_numbers_and_escapes_the_warnings():
    result = fs.simulate(CASE)
    result.warnings.append("a < b")
    html = result._repr_html_()
    assert f"<td>displacement</td><td>{result.displacement:.6g}</td><td>m</td>" in html
    assert "a &lt; b" in html


@pytest.mark.parametrize(
    "name", ["paper", "rich", "plugin", "p2", "internal", "rate", "bdf", "chain", "sweep"]
)
def test_format_1_loads(name, monkeypatch):
    folder = DATA / "format-1" / name
    monkeypatch.delitem(LAWS, "fene", raising=False)
    stored, result = json.loads((folder / "summary.json").read_text()), fs.load(folder)
    assert (result.folder, result.warnings) == (folder, stored["warnings"])
    assert result.plot().axes[0].lines
    if folder.name == "sweep":
        assert (result.points, result.units) == (stored["points"], {"stroke.amplitude": ""})
        return
    assert (result.displacement, result.errors) == (stored["displacement"], stored["errors"])
    assert np.array_equal(result.trajectory.position, read_csv(folder / "trajectory.csv")[:, 1])
    assert np.array_equal(result.wave.elongation[-1], read_csv(folder / "profile.csv")[:, 1])
    head = np.interp(result.wave.time, result.trajectory.time, result.trajectory.position)
    assert mismatch(result.wave.head, head) < 1e-12
    if folder.name == "plugin":  # never the same case with another law
        for use in (lambda case: case.tail, lambda case: case["tail.law"], fs.simulate):
            with pytest.raises(fs.InputError, match="law must be defined"):
                use(pickle.loads(pickle.dumps(result)).case)
    else:
        assert result.case.tail.k_omega == close(stored["k_omega"], 1e-14)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("summary.json", None, "has not finished"),
        ("summary.json", "{", "cannot be read"),
        ("summary.json", '{"format": 99}', "Upgrade"),
        ("trajectory.csv", None, "trajectory.csv"),
        ("tail.h5", "torn", "cannot be read"),
    ],
)
def test_a_folder_without_a_whole_result_is_refused(file, text, message):
    shutil.copytree(DATA / "format-1/paper", "out")
    Path("out", file).write_text(text) if text else Path("out", file).unlink()
    with pytest.raises(fs.InputError, match=message):
        fs.load("out")


def test_a_recorded_stroke_is_drawn_even_without_the_law():
    law = fs.tail_law("passing")(lambda point: 2 * point.strain)
    case = CASE | {"tail.law": law, "stroke.file": ROOT / "demos/stroke.csv", "stroke.omega": 1}
    result = fs.simulate(case, OUT)
    del LAWS["passing"]
    assert len(fs.load("out").plot().axes) == len(result.plot().axes)
