"""The extension point, used as a user would."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import ufl
from helpers import CUBIC, KELVIN_VOIGT, PERIODIC, ROOT, SWIMMER, ZENER, close, read_csv, sets

import fem_swimmer as fs

SHORT = SWIMMER | {"space.cells": 20, "solver.periods": 1}


@fs.tail_law("implicit-zener", units={"creep": "s", "relax": "s"}, internal=["stress"])
def implicit_zener(point, creep, relax=0.03):
    stress = point.internal["stress"]
    return stress, {"stress": (point.strain + creep * point.strain_rate - stress) / relax}


@fs.tail_law("own-wave")
def own_wave(point):
    wave = 0.03 * ufl.cos(2 * np.pi * point.position - 6 * point.time)
    return (1.5 - point.position) * (point.strain - wave)


@fs.tail_law("from-energy")
def from_energy(point):
    return ufl.diff(point.strain**2 / 2 + 50 * point.strain**4, point.strain)


@fs.tail_law("from-dissipation")
def from_dissipation(point):
    return point.strain + ufl.diff(0.09 * point.strain_rate**2 / 2, point.strain_rate)


@fs.tail_law("limited")
def limited(point, limit):
    return point.strain / (1 - (point.strain / limit) ** 2)


@fs.tail_law("brittle")
def brittle(point):
    return point.strain + 1e-9 * ufl.sqrt(0.02 + point.strain)


@fs.tail_law("ageing")
def ageing(point):
    return point.strain * (1 + point.time)


@fs.tail_law("slack")
def slack(point):
    return ufl.conditional(ufl.gt(point.strain, 0), point.strain, 0.5 * point.strain)


@pytest.mark.parametrize(
    ("base", "tolerance"), [(PERIODIC, 1e-8), (SHORT, 1e-7)], ids=["periodic", "stepped"]
)
@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        ({"tail.law": implicit_zener, "tail.creep": "110 ms"}, ZENER),
        ({"tail.law": "from-energy"}, CUBIC),
        ({"tail.law": "from-dissipation"}, KELVIN_VOIGT),
        (
            {"tail.law": "own-wave"},
            {"activation.strain": 0.03, "tail.stiffness_profile": [[0, 1.5], [1, 0.5]]},
        ),
    ],
    ids=["rate and internal variable", "energy", "dissipation", "place and time"],
)
def test_a_users_law_equals_its_built_in_twin(own, built_in, base, tolerance):
    ours, theirs = fs.simulate(base | own), fs.simulate(base | built_in)
    assert (ours.displacement, ours.power) == close((theirs.displacement, theirs.power), tolerance)


@pytest.mark.parametrize(
    "law", [{"tail.law": "limited", "tail.limit": 0.015}, {"tail.law": "slack"}]
)
def test_hard_laws_settle_where_stepping_does(law):
    case = SWIMMER | law | {"space.cells": 8}
    settled = fs.simulate(case | {"solver.method": "periodic"})
    stepped = fs.simulate(case | {"solver.periods": 4})
    assert settled.displacement == close(stepped.displacement, 2e-3)


def test_the_strain_never_jumps_over_a_pole():
    case = SHORT | {"space.mass": "lumped", "solver.steps_per_period": 8}
    assert np.abs(fs.simulate(case).wave.elongation).max() > 0.02 * 2.5e-4
    result = fs.simulate(case | {"tail.law": "limited", "tail.limit": 0.005})
    assert np.abs(result.wave.elongation).max() < 0.005 * 2.5e-4


@pytest.mark.parametrize("method", ["transient", "periodic"])
@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ({"tail.law": "brittle"}, "undefined"),
        (CUBIC | {"tail.stiffening": -2000}, "stiffness|converge"),
    ],
)
def test_a_failure_gives_the_time_the_place_and_a_hint(law, cause, method):
    with pytest.raises(fs.SolveError, match=cause) as failure:
        fs.simulate(SHORT | law | {"solver.method": method})
    time, place = map(float, re.search(r"t = (\S+) s.*\(s = (\S+)\)", str(failure.value)).groups())
    assert 0 < time < 1.05
    assert place < 0.2
    assert "stroke.amplitude" in str(failure.value)


def test_a_failure_keeps_what_was_computed(cli):
    done = cli("run", *sets(SHORT), "--set", "tail.law=brittle", "--out", "out")
    assert done.status == 1
    kept = read_csv("out/trajectory-partial.csv")
    sound = fs.simulate(SHORT).trajectory.position
    assert 10 < len(kept) < 200
    assert kept[:, 1] == pytest.approx(sound[: len(kept)], abs=1e-12)
    assert not Path("out/summary.json").exists()


def test_a_law_that_ages_has_no_periodic_state():
    with pytest.raises(fs.InputError, match="no periodic state"):
        fs.Case(PERIODIC | {"tail.law": "ageing"})
    assert fs.simulate(SHORT | {"tail.law": "ageing"}).power > fs.simulate(SHORT).power


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda point: np.tanh(point.strain), "TypeError"),
        (lambda point: point.strain if point.strain > 0 else 0, "UFL conditions"),
        (lambda point: point.strain - math.cos(point.phase), "not math.cos"),
        (lambda point: point.strain * math.exp(-2 * point.position), "not math.cos"),
        (lambda point, limit=math.inf: point.strain, "limit must be a finite number"),
        (lambda point, terms=[1, 2]: point.strain, "terms must be a finite number"),
        (lambda point: point.stain, "stain"),
        (lambda point: None, "None"),
        (lambda point: (point.strain, {"memory": 1}), "rates"),
        (lambda point: ufl.bessel_J(1, point.strain), "BesselJ"),
        (lambda point, length=1: point.strain, "named like the key tail.length"),
    ],
)
def test_a_faulty_law_is_refused_by_name(function, message):
    with pytest.raises(fs.InputError, match=f"faulty.*{message}"):
        fs.Case({"tail.law": fs.tail_law("faulty")(function)})


def test_a_law_that_changes_late_has_no_periodic_state():
    law = fs.tail_law("late")(lambda p: p.strain * ufl.conditional(p.time > 3000, 5, 1))
    with pytest.raises(fs.InputError, match="no periodic state"):
        fs.Case(PERIODIC | {"tail.law": law})


def test_a_law_reads_the_scripts_variables_afresh():
    modulus = [1]
    law = fs.tail_law("scaled")(lambda point: modulus[0] * point.strain)
    for modulus[0] in (2, 10):
        twin = fs.simulate(PERIODIC | {"tail.stiffness_profile": modulus[0]}).displacement
        assert fs.simulate(PERIODIC | {"tail.law": law}).displacement == close(twin, 1e-9)


def test_a_built_in_law_cannot_be_replaced():
    with pytest.raises(fs.InputError, match="built in"):
        fs.tail_law("Hooke")


def test_a_plugins_parameter_can_be_swept(cli):
    plugin = ("--plugin", ROOT / "demos/fene.py", "--set", "tail.law=fene")
    done = cli(
        "sweep", *plugin, *sets(PERIODIC), "--vary", "tail.max_strain=-1,0.08,1e4", "--no-plots"
    )
    refused, tight, loose = done.summary["points"]
    assert "must be positive" in refused["error"]
    twin = fs.simulate(PERIODIC | {"tail.law": "limited", "tail.limit": 0.08})
    assert tight["displacement"] == close(twin.displacement, 1e-12)
    assert loose["displacement"] == close(fs.simulate(PERIODIC).displacement, 1e-8)


def test_a_broken_plugin_names_its_line(cli):
    Path("broken.py").write_text("import fem_swimmer\nundefined_name\n")
    done = cli("run", "--plugin", "broken.py")
    assert done.status == 2
    assert "broken.py, line 2" in done.err


def test_a_plugin_may_import_the_file_beside_it(cli):
    Path("laws").mkdir()
    Path("laws/moduli.py").write_text("MODULUS = 2")
    Path("laws/mine.py").write_text(
        "import fem_swimmer, moduli\n"
        "fem_swimmer.tail_law('mine')(lambda point: moduli.MODULUS * point.strain)"
    )
    done = cli("run", *sets(PERIODIC), "--plugin", "laws/mine.py", "--set", "tail.law=mine")
    twin = fs.simulate(PERIODIC | {"tail.stiffness_profile": 2})
    assert done.summary["displacement"] == close(twin.displacement, 1e-9)
    assert "--plugin mine.py" in (done.folder / "case.toml").read_text()
