"""Strokes as a camera records them, and their frequency."""

from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, close

import fem_swimmer as fs
from fem_swimmer.cases.case import problem_of, warnings_of
from fem_swimmer.inputs import strokes, values

LAB, OMEGA = DATA / "lab", 7.3
SHAPES = {
    "two harmonics": lambda phase: np.cos(phase) + 0.4 * np.cos(2 * phase + 1),
    "a weak fundamental": lambda phase: 0.4 * np.cos(phase) + np.cos(2 * phase + 1),
    "a twitch and a pause": lambda phase: 2 * np.exp(4 * (np.cos(phase) - 1)),
}


def arm(time, shape="two harmonics"):
    return 3e-5 + 6e-6 * SHAPES[shape](OMEGA * time)


def recorded(periods, shape="two harmonics", start=12.77):
    """With 2% of noise, one frame in twenty lost, and the rows shuffled."""
    random = np.random.default_rng(3)
    time = start + np.arange(0, periods * 2 * np.pi / OMEGA, 0.01)
    length = arm(time, shape) + random.normal(0, 1.2e-7, len(time))
    length[5::20] = np.nan
    return random.permutation(np.column_stack([time, length]))


def fit(case, time):
    return case.tail.length * problem_of(case).stroke.value(case.stroke.omega * time)


@pytest.mark.parametrize(
    ("name", "omega", "microns", "warning"),
    [
        ("three-periods.csv", "2 Hz", -0.0176797, ""),
        ("gap.csv", "2 Hz", -0.0176797, ""),
        ("three-periods.csv", None, -0.0176797, "taken from the samples: 12.56637 rad/s (2 Hz)"),
        ("gap.csv", None, -0.0176797, "taken from the samples: 12.56637 rad/s (2 Hz)"),
        ("three-periods.csv", "40 rpm", -3 * 0.0176797, "repeats 3 times"),
    ],
)
def test_a_stroke_of_two_hertz(name, omega, microns, warning):
    case = {"stroke.file": LAB / name, "stroke.omega": omega, "solver.method": "periodic"}
    result = fs.simulate(case)
    assert result.displacement == close(microns * 1e-6, 3e-6)
    assert [warning in text for text in result.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("name", ["gap.csv", "three-periods.csv"])
@pytest.mark.parametrize("hertz", [0.1, 1.8, 2.2, 4, 38])
def test_another_frequency_is_refused_with_the_right_one(name, hertz):
    with pytest.raises(fs.InputError, match=rf"stroke.file: .*{name}: .*own frequency .*\(2 Hz\)"):
        fs.Case({"stroke.file": LAB / name, "stroke.omega": f"{hertz} Hz"})


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("periods", [1.4, 3, 30.5])
def test_a_raw_recording_gives_its_stroke_and_its_frequency(shape, periods):
    case = fs.Case({"stroke.file": recorded(periods, shape)})
    assert case.stroke.omega == close(OMEGA, 0.005 / periods)
    given, time = case.replace({"stroke.omega": OMEGA}), np.linspace(0, 1, 200)
    assert fit(given, time) == pytest.approx(arm(time, shape), abs=1.5e-7)
    assert warnings_of(given).keys() <= {"fit", "reading stroke.file"}
    with pytest.raises(fs.InputError, match="do not repeat"):
        case.replace({"stroke.omega": OMEGA * (1 + 0.1 / periods)})


def test_a_frequency_is_called_uncertain_if_only_a_pause_comes_twice():
    case = fs.Case({"stroke.file": recorded(1.4, "a twitch and a pause", start=0.3)})
    assert "uncertain" in warnings_of(case)["stroke.omega"]


def test_a_clocks_time_does_not_matter():
    case = fs.Case({"stroke.file": recorded(5, start=1.7e9), "stroke.omega": OMEGA})
    assert abs(problem_of(case).stroke.amplitudes[1]) * case.tail.length == close(6e-6, 0.005)


def test_cycles_that_differ_a_little_are_not_one_long_cycle():
    time = np.linspace(0, 8 * np.pi / OMEGA, 200)
    length = 3e-5 + 6e-6 * np.cos(OMEGA * time) * (1 + 0.08 * np.cos(OMEGA * time / 2))
    assert fs.Case({"stroke.file": (time, length)}).stroke.omega == close(OMEGA, 2e-3)


@pytest.mark.parametrize(
    "shape",
    [
        lambda phase: np.exp(-8 * np.cos(phase) - 8),
        lambda phase: np.abs(np.sin(phase / 2)),
        lambda phase: np.cos(11 * phase) + np.cos(12 * phase),
        lambda phase: phase / 6,
        np.zeros_like,
    ],
)
def test_one_period_of_any_shape_keeps_the_default_frequency(shape):
    time = np.arange(60) * np.pi / 30
    case = fs.Case({"stroke.file": (time, 3e-5 + 5e-6 * shape(time))})
    assert case.stroke.omega == 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (recorded(0.6), "no whole cycle"),
        ((np.arange(300.0), np.random.default_rng(0).uniform(2e-5, 4e-5, 300)), "no stroke at"),
        ([[0, 1e-5], [1, 2e-5], [1, 3e-5], [2, 1e-5]], "row 3: row 2 has the same time"),
        ([[0, 1e-5], [1, 2e-5], [2, np.nan], [3, 1e-5]], "at least 4 rows"),
        ((range(5), range(6)), "5 and 6 values"),
        (np.ones(9), r"row 1: expected \[time, arm length\]"),
    ],
)
def test_what_is_no_stroke(rows, message):
    with pytest.raises(fs.InputError, match=f"stroke.file: .*{message}"):
        fs.Case({"stroke.file": rows})


def test_arrays_in_every_form():
    import pandas
    import pint

    time = np.linspace(0, 2, 50)
    forms = [
        (time, arm(time)),
        np.array([time, arm(time)]),
        np.column_stack([time, arm(time)]),
        [[f"{t * 1e3} ms", f"{arm(t) * 1e6} µm"] for t in time.tolist()],
        pandas.DataFrame({"width": 1, "Length (µm)": arm(time) * 1e6, "time_ms": time * 1e3}),
    ]
    for form in forms:
        case = fs.Case({"stroke.file": form, "stroke.omega": OMEGA})
        assert fit(case, time) == close(arm(time), 1e-12)
    with pytest.raises(fs.InputError, match="unit of its own"):
        fs.Case({"stroke.file": (time, pint.Quantity(arm(time), "mm"))})


def test_a_run_from_arrays_is_stored_and_draws_its_fit():
    rows = recorded(2.5)
    case = {"stroke.file": rows, "solver.method": "periodic", "space.cells": 20}
    result = fs.simulate(case, fs.Output("out", plots=False))
    assert fs.simulate(fs.Case.load("out/case.toml")).displacement == result.displacement
    samples, line = result.plot().axes[2].lines
    assert np.sort(samples.get_ydata()) == close(np.sort(1e6 * rows[:, 1])[:-11], 1e-12)
    assert line.get_ydata() == pytest.approx(1e6 * arm(line.get_xdata()), abs=0.15)


def test_an_angle_may_be_negative_or_wrapped_but_needs_its_unit():
    time = np.linspace(0, 3, 70)
    rows = np.column_stack([time, 30 * np.cos(OMEGA * time) % 360])
    np.savetxt("hinge.csv", rows, delimiter=",", header="t (s),angle (°)")
    read = values.recording(strokes.ANGLE)
    stroke, warnings = strokes.fitted(read("hinge.csv", Path()), OMEGA)
    assert (stroke.mean, warnings) == (pytest.approx(0, abs=1e-14), ())
    assert stroke.amplitudes == {1: close(np.pi / 6, 1e-12)}
    np.savetxt("hinge.csv", rows)
    with pytest.raises(fs.InputError, match="no unit"):
        read("hinge.csv", Path())
