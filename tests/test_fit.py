"""Fits to tables and films, against least squares that can be done by hand and a known truth."""

import json
import math
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SWIMMER, close, sets, summary

import fem_swimmer as fs
from fem_swimmer.studies.fit.model import Model

EXACT = SWIMMER | {"solver.method": "exact"}
HERTZ = np.array([0.3, 0.7, 1.1, 2.0, 3.5, 6.0])
NOISE = np.random.default_rng(3).normal(size=6)
VISCOSITY = {"swimmer.viscosity": (5e-4, 9e-3)}


def computed(case, result):
    points = fs.sweep(case, {"stroke.omega": 2 * np.pi * HERTZ}).points
    return np.array([point[result] for point in points])


@pytest.fixture(scope="module")
def powers():
    """At a given K_ω the power is a slope times the viscosity: the slopes, data and deviations."""
    power = computed(EXACT, "power")
    return power / 2e-3, power * (1 + 0.04 * NOISE), 0.04 * power


def table_of(power, deviation):
    return {"stroke.omega (Hz)": HERTZ, "power (fW)": 1e15 * power, "power error": 1e15 * deviation}


def write(name, columns):
    rows = np.column_stack(list(columns.values()))
    np.savetxt(name, rows, delimiter=",", header=",".join(columns), comments="")


def test_a_weighted_fit_is_the_linear_least_squares(powers):
    slope, power, deviation = powers
    fit = fs.fit(EXACT, table_of(power, deviation), VISCOSITY)
    weight = np.sum((slope / deviation) ** 2)
    best = np.sum(slope * power / deviation**2) / weight
    assert fit.best == {"swimmer.viscosity": close(best, 1e-6)}
    assert fit.standard_errors == {"swimmer.viscosity": close(weight**-0.5, 1e-5)}
    assert fit.residuals == pytest.approx((power - best * slope) / deviation, abs=1e-4)
    assert fit.chi_squared == close(np.sum(fit.residuals**2), 1e-12)
    assert [row["fit"] for row in fit.rows] == close(best * slope, 1e-6)
    assert fit.warnings == []


def test_without_deviations_the_errors_follow_the_residuals(powers):
    slope, power, _ = powers
    data = {"stroke.omega (Hz)": [*HERTZ, 9.0], "power": [*power, None], "thrust": [None] * 7}
    fit = fs.fit(EXACT, data, VISCOSITY)
    (best,), (squares,), *_ = np.linalg.lstsq(slope[:, None], power, None)
    assert fit.best["swimmer.viscosity"] == close(best, 1e-6)
    error = math.sqrt(squares / 5 / (slope @ slope))
    assert fit.standard_errors["swimmer.viscosity"] == close(error, 1e-4)


def test_a_bound_and_a_large_chi_squared_get_warnings(powers):
    slope, power, deviation = powers
    fit = fs.fit(EXACT, table_of(power, deviation), {"swimmer.viscosity": (5e-4, 1.5e-3)})
    assert fit.best["swimmer.viscosity"] == close(1.5e-3, 1e-5)
    assert fit.on_bound == ["swimmer.viscosity"]
    assert fit.standard_errors["swimmer.viscosity"] == close(
        1 / np.linalg.norm(slope / deviation), 1e-5
    )
    bound, scatter = fit.warnings
    assert "its bound, 0.0015" in bound and "far too large" in scatter


def test_speeds_cannot_tell_viscosity_from_stiffness():
    case = dict(EXACT, **{"tail.k_omega": None, "tail.stiffness": fs.Case(EXACT).tail.stiffness})
    speed, stiffness = computed(case, "speed"), case["tail.stiffness"]
    data = {"stroke.omega (Hz)": HERTZ, "speed": speed, "speed error (%)": [2] * 6}
    vary = {"tail.stiffness": (stiffness / 3, 2 * stiffness), "stroke.amplitude": (0.2, 0.7)}
    fit = fs.fit(case, data, vary | VISCOSITY, "out", starts=1)
    ratio = fit.best["tail.stiffness"] / fit.best["swimmer.viscosity"]
    assert ratio == close(stiffness / 2e-3, 1e-4)
    assert "cannot tell tail.stiffness and swimmer.viscosity apart" in fit.warnings[0]

    # The amplitude's error is what it would be with the viscosity known.
    known = fs.fit(case, data, vary, starts=1).standard_errors["stroke.amplitude"]
    errors = {"stroke.amplitude": close(known, 1e-3)}
    errors |= {"tail.stiffness": math.inf, "swimmer.viscosity": math.inf}
    assert fit.standard_errors == fs.load("out").standard_errors == errors


def test_a_key_without_effect_has_no_finite_error():
    data = {"stroke.omega (Hz)": HERTZ, "speed": computed(EXACT, "speed") * (1 + 0.02 * NOISE)}
    fit = fs.fit(EXACT, data, VISCOSITY, starts=1)
    assert fit.standard_errors == {"swimmer.viscosity": math.inf}
    assert "does not depend on swimmer.viscosity" in fit.warnings[0]


def test_two_values_that_fit_alike_get_a_warning():
    displacement = fs.simulate(EXACT | {"tail.k_omega": 0.03}).displacement
    data = {"displacement": [displacement] * 2, "displacement error": [-0.01 * displacement] * 2}
    fit = fs.fit(EXACT, data, {"tail.k_omega": (0.003, 100)})
    assert "fits about as well at tail.k_omega" in " ".join(fit.warnings)


@pytest.mark.parametrize("bounds", [(1e-16, 1e-2), (1e-18, 1e-4), (1e-9, 1e-6)])
def test_wide_bounds_hide_no_valley(bounds):
    case, omega = {"solver.method": "exact", "stroke.amplitude": 0.3}, [0.2, 0.5, 1, 2, 5, 10, 20]
    points = fs.sweep(case | {"tail.stiffness": 5e-8}, {"stroke.omega": omega}).points
    speeds = [point["speed"] for point in points]
    data = {"stroke.omega": omega, "speed": speeds, "speed error (%)": [2] * 7}
    fit = fs.fit(case, data, {"tail.stiffness": bounds})
    assert fit.best == {"tail.stiffness": close(5e-8, 1e-4)}


def test_wide_bounds_from_zero_change_neither_the_value_nor_its_error():
    """The case is transient, as a saved run's is, and its cycle is what counts."""
    case = SWIMMER | {"space.cells": 20, "solver.method": "transient"}
    speed = computed(case | {"swimmer.cargo_radius": 5e-6, "solver.method": "periodic"}, "speed")
    data = {"stroke.omega (Hz)": HERTZ[:2], "speed": speed[:2], "speed error (%)": [1, 1]}
    narrow, wide = (fs.fit(case, data, {"swimmer.cargo_radius": (0, x)}) for x in (2e-5, 1))
    assert wide.on_bound == []
    for fit in (narrow, wide):
        assert fit.best["swimmer.cargo_radius"] == close(5e-6, 1e-3)
    assert wide.standard_errors == close(narrow.standard_errors, 1e-2)


@pytest.mark.parametrize(
    "header",
    [
        "stroke.omega_Hz,power_fW,power_error_fW",
        "# stroke.omega,power,power error\n# Hz,fW,fW",
        "powers in fW\nstroke.omega (Hz),power (fW),power error",
    ],
)
def test_units_are_read_wherever_a_header_has_them(powers, header):
    columns = table_of(*powers[1:])
    plain = fs.fit(EXACT, columns, VISCOSITY)
    np.savetxt("a.csv", np.transpose([*columns.values()]), "%.17g", ",", header=header, comments="")
    assert fs.fit(EXACT, "a.csv", VISCOSITY).best == close(plain.best, 1e-9)


@pytest.mark.parametrize("remark", ["# omega in Hz", "Speeds [um/s]", "# Hz,um/s", "# unit: hz"])
def test_a_unit_in_a_remark_is_not_taken_for_si(remark):
    Path("a.csv").write_text(f"{remark}\nstroke.omega,speed\n1.5,-2\n2.5,-3\n")
    with pytest.raises(fs.InputError, match=r"line 1: .* could be in"):
        fs.fit(EXACT, "a.csv", VISCOSITY)


def test_an_output_takes_a_unit_and_any_name():
    @fs.tail_law("with_an_error")
    def with_an_error(point):
        return fs.Terms(point.strain, outputs={"rms_error": point.strain**2})

    case = SWIMMER | {"tail.law": with_an_error, "solver.method": "periodic", "space.cells": 20}
    microns = 1e6 * fs.simulate(case).outputs["rms_error"]
    data = {"tail.length": [case["tail.length"]], "outputs.rms_error (um)": [microns]}
    fit = fs.fit(case, data, {"stroke.amplitude": (0.1, 0.8)}, starts=1)
    assert fit.best["stroke.amplitude"] == close(case["stroke.amplitude"], 1e-5)


@pytest.mark.parametrize(
    ("data", "vary", "cause"),
    [
        ({"stroke.omgea": [1, 2], "speed": [1, 2]}, VISCOSITY, "Did you mean stroke.omega"),
        ({"stroke.omega": [1, 2], "sped": [1, 2]}, VISCOSITY, "no column holds a result"),
        ({"stroke.omega": [1, -2], "speed": [1, 2]}, VISCOSITY, "line 3, stroke.omega"),
        ({"stroke.omega": [1, 2], "speed (kg)": [1, 2]}, VISCOSITY, "cannot be converted"),
        ({"stroke.omega": [1, 2], "thrust": [1, 2]}, VISCOSITY, "has no thrust"),
        ({"speed": [1, 2], "speed error": [1, 0]}, VISCOSITY, "must be positive"),
        ({"speed": [1], "speed error": [1], "power": [1]}, VISCOSITY, "for all results"),
        ({"stroke.omega": [1, 2], "speed": [1, 2]}, {"stroke.omega": (1, 2)}, "is a column"),
        ({"stroke.omega": [1, 2], "speed": [1, 2]}, {"space.cells": (4, 9)}, "a real number"),
        ({"stroke.omega": {0: 3, 1: 4}, "speed": {0: 1, 1: 2}}, VISCOSITY, "must be a list"),
        ("absent.csv", VISCOSITY, "absent.csv"),
    ],
)
def test_bad_input_is_named(data, vary, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.fit(EXACT, data, vary)


def test_the_command_saves_resumes_and_shares_ranks(powers, cli, monkeypatch):
    write("power.csv", table_of(*powers[1:]))
    words = "fit", "--data", "power.csv", "--vary", "swimmer.viscosity=0.5 cP:9 cP"
    done = cli(*words, *sets(EXACT), "--out", "out")
    best, loaded = done.summary["best"], fs.load("out")
    assert "standard error" in done.out and "fit.png" in done.summary["files"]
    assert fs.Case.load("out/best.toml").swimmer.viscosity == best["swimmer.viscosity"]
    assert [row["residual"] for row in loaded.rows] == loaded.residuals.tolist()
    assert loaded.plot().axes[0].get_ylabel().startswith("power")
    on_two = summary(*words, *sets(EXACT), ranks=2)
    assert on_two["best"]["swimmer.viscosity"] == close(best["swimmer.viscosity"], 1e-9)

    journal, solved, judge = Path("out/checkpoint.jsonl"), [], Model.judge
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-2]))
    monkeypatch.setattr(Model, "judge", lambda *given: solved.append(1) or judge(*given))
    assert cli(*words, "--out", "out", "--resume", "--no-plots").summary["best"] == best
    assert 0 < len(solved) < loaded.cycles / 2
    write("power.csv", table_of(1.1 * powers[1], powers[2]))
    assert "a different job" in cli(*words, "--out", "out", "--resume").err


FLUID = {
    "swimmer.viscosity": 1.2e-3,
    "swimmer.head_radius": 3e-6,
    "swimmer.heading": 0.4,
    "tail.drag_normal": 2.6e-3,
    "tail.drag_tangent": 1.5e-3,
    "space.cells": 4,
}
DRIVEN = FLUID | {"tail.kind": "bending", "stroke.angle": 0.0, "activation.curvature": 3e4}
DRIVEN |= {"tail.curvature": 8e3, "activation.waves": 0.9}
TRUE = {"tail.bending_stiffness": 5e-21, "tail.length": 4.2e-5, "stroke.omega": 170.0}
READING = {"beat.pixel": 2e-7, "beat.frame_rate": 12 * 170 / (2 * np.pi), "beat.starts_at": "tip"}
STIFFNESS = {"tail.bending_stiffness": (2e-21, 3e-20)}


@pytest.fixture(scope="module")
def film():
    """Nearly three beats in pixels and frames, from the tip on and from the middle of a beat."""
    solver = {"solver.method": "periodic", "solver.steps_per_period": 240}
    result = fs.simulate(DRIVEN | TRUE | solver)
    lines = result.wave.position[::2, ::-5] @ [1, 1j]
    beats = [lines[:-1]]
    for _ in range(2):
        beats.append(lines[-1, 0] + np.exp(1j * result.rotation) * (beats[-1] - lines[0, 0]))
    points = np.vstack(beats)[5:] / READING["beat.pixel"]
    x, y = np.random.default_rng(1).normal([points.real, points.imag], 0.1)
    return {"frame": np.arange(len(x)).repeat(x.shape[1]), "x": x.ravel(), "y": y.ravel()}


def test_a_films_shapes_give_the_stiffness(film):
    write("film.csv", film)
    fit = fs.fit(DRIVEN | READING, "film.csv", STIFFNESS, "out", starts=1)
    (best,), (error,) = fit.best.values(), fit.standard_errors.values()
    assert abs(best - 5e-21) < 2 * error < 0.03 * best
    case = fs.Case.load("out/best.toml")
    assert [case.tail.length, case.stroke.omega] == close([4.2e-5, 170], 2e-3)
    assert fit.rows[0]["phase"] == pytest.approx(2 * np.pi * 5 / 12, abs=0.01)
    assert np.mean([row["residual"] for row in fit.rows]) == close(2e-8, 0.2)
    assert len(fs.load("out").plot().axes) == 2
    assert not [text for text in fit.warnings if "misses" in text]


def test_a_model_that_cannot_give_the_shapes_gets_a_warning(film):
    case = DRIVEN | READING | TRUE | {"activation.waves": 1.4, "tail.curvature": 0}
    fit = fs.fit(case, film, {"activation.curvature": (1e3, 5e3)}, starts=1)
    assert "of the film's bending" in " ".join(fit.warnings)


def test_a_films_path_gives_the_ratio_of_the_drags(film):
    case = FLUID | READING | {"tail.kind": "measured", "swimmer.heading": -1.0}
    fit = fs.fit(case, film, {"tail.drag_tangent": (8e-4, 2.4e-3)}, "out", starts=1)
    (best,), (error,) = fit.best.values(), fit.standard_errors.values()
    assert abs(best - 1.5e-3) < 2 * error
    assert error / best < 2e-8 / 5e-7  # the noise of one point, over the distance that it swims
    assert np.std([row["heading"] - row["fit.heading"] for row in fit.rows]) < 2e-3
    assert fs.Case.load("out/best.toml").tail.drag_tangent == best


def test_a_film_needs_a_swimmer_that_bends_and_its_units(film):
    with pytest.raises(fs.InputError, match="a film cannot be compared"):
        fs.fit(EXACT, film, VISCOSITY)
    with pytest.raises(fs.InputError, match=r"beat\.frame_rate is needed"):
        fs.fit(DRIVEN, film, STIFFNESS)


def test_other_cases_do_not_list_the_beat_keys():
    fs.simulate(DRIVEN | {"solver.method": "periodic"}, fs.Output("out", plots=False))
    assert "beat" not in tomllib.loads(Path("out/case.toml").read_text(encoding="utf-8"))


def test_the_notebook_prints_what_it_has_stored_and_says(capsys):
    cells = json.loads((ROOT / "docs" / "film.ipynb").read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    exec("\n".join("".join(cell["source"]) for cell in code), {})
    printed = capsys.readouterr().out
    outputs = [output for cell in code for output in cell["outputs"]]
    assert printed == "".join("".join(output.get("text", "")) for output in outputs)
    prose = "".join("".join(cell["source"]) for cell in cells if cell not in code)
    assert re.findall(r"\*\*(\d[\d.]*)", prose) == re.findall(r"\d+\.\d+", printed)[:4]


SMALL_STROKE = {"solver.method": "exact", "stroke.amplitude": 0.2}
ANY_STIFFNESS = {"tail.stiffness": (1e-9, 1e-6)}


def test_a_speed_that_no_value_reaches_is_warned_of():
    data = {"stroke.omega": [1, 1, 1], "speed": [-3.6e-8, -3.62e-8, -3.58e-8]}
    warnings = " ".join(fs.fit(SMALL_STROKE, data, ANY_STIFFNESS).warnings)
    assert "misses the speed by 44%" in warnings


def test_an_exact_result_does_not_shrink_the_error_from_a_noisy_one():
    omega = np.array([0.3, 1, 3])
    points = fs.sweep(SMALL_STROKE | {"tail.stiffness": 2e-8}, {"stroke.omega": omega}).points
    speeds = np.array([point["speed"] for point in points]) * [1.02, 0.99, 1.015]
    data = {"stroke.omega": omega, "speed": speeds}
    alone = fs.fit(SMALL_STROKE, data, ANY_STIFFNESS)
    both = fs.fit(SMALL_STROKE, data | {"period": 2 * np.pi / omega}, ANY_STIFFNESS)
    assert both.standard_errors == close(alone.standard_errors, 1e-3)
