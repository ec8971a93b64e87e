"""Seeded random cases, and damaged files."""

import math
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import DATA, PERIODIC, RICH, ROOT, ZENER, close
from hypothesis import given, settings
from hypothesis import strategies as st

import fem_swimmer as fs


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


swimmers = st.fixed_dictionaries(
    {
        "swimmer.head_radius": decades(-9, -3),
        "swimmer.arm_length": decades(-8, -2),
        "swimmer.viscosity": decades(-6, 3),
        "tail.length": decades(-7, -1),
        "tail.radius": decades(-9, -3),
        "tail.k_omega": decades(-8, 8),
        "stroke.amplitude": st.floats(1e-4, 0.999),
        "stroke.omega": decades(-4, 6),
        "space.cells": st.sampled_from([1, 2, 17, 300]),
        "space.grading": st.sampled_from([1, 1, 0.01, 1e4]),
        "solver.method": st.sampled_from(["periodic", "transient"]),
        "solver.periods": st.just(3),
    }
)
spaces = st.sampled_from([{"degree": 2}, {"mass": "lumped"}, {}, {"mass": "spring", "grading": 1}])


@settings(max_examples=150)
@given(swimmers, spaces)
def test_the_answer_is_near_the_closed_form_or_says_why_not(swimmer, space):
    case = fs.Case(swimmer).replace({"space": space})
    try:
        result, exact = fs.simulate(case), fs.simulate(case.replace({"solver.method": "exact"}))
    except fs.SolveError as error:
        assert "passes through the head" in str(error)
        return
    assert all(map(math.isfinite, (result.displacement, result.power, result.efficiency)))
    if case.solver.method == "periodic" and case.space.mass == "spring":
        assert result.displacement == close(exact.displacement, 1e-6)
    elif not any("away from the closed form" in warning for warning in result.warnings):
        assert result.displacement == close(exact.displacement, 1e-2)


@settings(max_examples=20)
@given(decades(-6, 6), decades(-6, 6), decades(-6, 6), st.sampled_from(["periodic", "transient"]))
def test_rescaling_the_units_changes_nothing(metre, second, viscosity, method):
    case = PERIODIC | RICH | ZENER | {"space.cells": 10, "solver.method": method}
    case |= {"solver.periods": 1, "solver.steps_per_period": 24}
    scaled = {
        key: value * metre for key, value in case.items() if key.endswith(("radius", "length"))
    }
    scaled |= {key: value * second for key, value in case.items() if key.endswith("time")}
    scaled |= {"stroke.omega": 6 / second, "swimmer.viscosity": 2e-3 * viscosity}
    before, after = fs.simulate(case), fs.simulate(case | scaled)
    assert after.displacement == close(before.displacement * metre, 1e-9)
    assert after.power == close(before.power * viscosity * metre**3 / second**2, 1e-9)
    assert after.efficiency == close(before.efficiency, 1e-9)


SAMPLES = {
    "stroke.file": ROOT / "demos/stroke.csv",
    "tail.drag_profile": ROOT / "demos/stiffness.csv",
    "space.mesh": DATA / "meshes/good-msh22.msh",
    "space.mesh ": DATA / "lab/head-without-center.xdmf",
    "case": ROOT / "demos/springs.toml",
}
scraps = st.sampled_from(
    [*',;\t\n\r"#.-e[]()={} \0µ%/*^', "nan", "1e999", "9" * 400, "true", "[[", "0"]
)
edits = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), scraps.map(str.encode) | st.binary(max_size=4)),
    min_size=1,
    max_size=5,
)


@pytest.mark.parametrize("key", SAMPLES)
@settings(max_examples=250)
@given(edits=edits)
def test_a_damaged_file_is_read_or_refused_by_name(key, edits):
    content, path = SAMPLES[key].read_bytes(), Path("file" + SAMPLES[key].suffix)
    for where, removed, inserted in edits:
        at = int(where * len(content))
        content = content[:at] + inserted + content[at + removed :]
    path.write_bytes(content)
    try:
        case = fs.Case.load(path) if key == "case" else fs.Case({key: path})
    except fs.InputError as error:
        assert key == "case" or key.strip() in str(error)
    else:
        assert 0 < case.tail.k_omega < math.inf


@settings(max_examples=400)
@given(
    st.lists(
        scraps
        | st.sampled_from(["m", "s", "Hz", "2", "°", "²", "degC", "dB"])
        | st.text(max_size=2)
    )
)
def test_any_text_is_a_quantity_or_is_refused(parts):
    for key in ("tail.length", "stroke.omega", "activation.strain"):
        with suppress(fs.InputError):
            assert math.isfinite(fs.Case({key: "1" + "".join(parts)})[key])
