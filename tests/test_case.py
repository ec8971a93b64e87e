import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, ZENER, close

import fem_swimmer as fs
from fem_swimmer.cases.case import problem_of, warnings_of


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("tail.length", "250 µm", 2.5e-4),
        ("tail.length", "250μm", 2.5e-4),
        ("tail.length", "0.25 mm", 2.5e-4),
        ("tail.length", "2.5e-4", 2.5e-4),
        ("swimmer.viscosity", "0.89 mPa s", 8.9e-4),
        ("swimmer.viscosity", "0.89 mPa·s", 8.9e-4),
        ("swimmer.viscosity", "2 cP", 2e-3),
        ("tail.stiffness", "3 pN/µm", 3e-6),
        ("tail.stiffness", "3 N m^-1", 3),
        ("stroke.omega", "2 Hz", 4 * math.pi),
        ("stroke.omega", "2 kHz", 4000 * math.pi),
        ("stroke.omega", "2 rad/s", 2),
        ("stroke.omega", "2 1/s", 2),
        ("stroke.omega", "60 rpm", 2 * math.pi),
        ("stroke.omega", "120 bpm", 4 * math.pi),
        ("stroke.omega", "2 cps", 4 * math.pi),
        ("stroke.omega", "120 beats/min", 4 * math.pi),
        ("stroke.omega", "2 rev s-1", 4 * math.pi),
        ("stroke.omega", "180 °/s", math.pi),
        ("activation.waves", "2 cycles", 2),
        ("activation.waves", "180°", 0.5),
        ("activation.phase", "0.25 cycle", math.pi / 2),
        ("stroke.amplitude", "30 %", 0.3),
        ("activation.phase", "90°", math.pi / 2),
        ("space.cells", 1e3, 1000),
    ],
)
def test_units(key, text, value):
    assert fs.Case({key: text})[key] == close(value, 1e-12)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("tail.lenght=1", "tail.lenght. Did you mean tail.length?"),
        ("viscosity=1", "Did you mean swimmer.viscosity?"),
        ("tail=1", "tail is a section"),
        ("tail.length", "KEY=VALUE"),
        ("tail.length=3 kg", "tail.length: the unit 'kg'"),
        ("tail.length=3 furlongz", "tail.length: 'furlongz'"),
        ("tail.length=2*3 m", "tail.length: '*3 m' is not a unit"),
        ("tail.length=1 m**9**9**9", "is not a unit"),
        ("tail.length=0,4 mm", "decimal point"),
        ("tail.length=300 px", "a pixel has no size"),
        ("stroke.omega=120 /min", "cycles or radians"),
        ("activation.phase=25 %", "cycles or radians"),
        ("activation.strain=0.1 cycles", "cycles or radians"),
        ("stroke.units=mm", "go with the file's name"),
        ("tail.length=nan", "tail.length: must be a finite"),
        ("tail.length=inf", "tail.length: must be a finite"),
        ("tail.length=true", "tail.length: expected a number"),
        ("tail.length=-1", "tail.length: must be greater than 0"),
        ("tail.length=1e300", "tail.length"),
        ("tail.k_omega=1e-40", "tail.k_omega"),
        ("stroke.amplitude=1", "stroke.amplitude: must be less than 1"),
        ("stroke.harmonics=[[2, 0.5, 3.14]]", "stroke.harmonics: the stroke takes the arm"),
        ("stroke.harmonics=[[1.5, 0.1, 0]]", "stroke.harmonics: row 1: must be a whole"),
        ("stroke.file=absent.csv", "stroke.file: absent.csv: No such file"),
        ("space.mesh=absent.msh", "space.mesh: absent.msh: No such file"),
        ("space.cells=2.5", "space.cells: must be a whole"),
        ("space.cells=10000001", "space.cells: must be at most 10,000,000"),
        ("space.mass=lump", "space.mass: 'lump' is not one of"),
        ("space.mass=spring space.degree=2", "space.degree = 1"),
        ("solver.periods=500001", "limit of 100,000,000 steps"),
        ("solver.scheme=rk", "solver.scheme"),
        ("tail.law=hook", "Did you mean hooke?"),
        ("tail.law=cubic", "needs tail.stiffening"),
        ("tail.stiffening=2", "tail.stiffening is not used"),
        ("tail.law=zener tail.retardation_time=1 tail.relaxation_time=2", "tail.relaxation_time <"),
        ("tail.law=cubic tail.stiffening=2 solver.method=exact", "no closed form with tail.law"),
        (
            "tail.stiffness_profile=[[0,1],[1,0]]",
            "stiffness_profile: row 2: the stiffness must be pos",
        ),
        ("tail.drag_profile=[[0,1],[0.5,1]]", "tail.drag_profile: row 2: s must run from 0"),
    ],
)
def test_bad_input_exits_with_2_names_the_key_and_writes_nothing(cli, setting, message):
    settings = setting.split() if setting.count("=") > 1 else [setting]
    done = cli("run", *(word for one in settings for word in ("--set", one)))
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert list(Path().iterdir()) == []


def test_stiffness_and_k_omega_replace_each_other_but_cannot_share_a_file():
    Path("case.toml").write_text("[tail]\nk_omega = 0.3\n")
    case = fs.Case.load("case.toml")
    assert case.tail.stiffness == close(0.3 * 6 * math.pi * 8.9e-4 * 1e-5, 1e-14)
    assert case.replace({"stroke.omega": 2}).tail.k_omega == 0.3
    assert (
        fs.Case.load("case.toml", {"tail.stiffness": 1e-8}).tail.k_omega == fs.Case().tail.k_omega
    )
    Path("case.toml").write_text("[tail]\nk_omega = 0.3\nstiffness = 1e-8\n")
    with pytest.raises(fs.InputError, match=r"case.toml: tail.stiffness and tail.k_omega"):
        fs.Case.load("case.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_case_file_as_windows_saves_it(encoding):
    text = '# für\r\n\r\n[Tail]\r\nLength = "250 µm"\r\n[space]\r\nmass = "Spring"\r\n'
    Path("case.toml").write_bytes(text.encode(encoding))
    case = fs.Case.load("case.toml")
    assert (case.tail.length, case.space.mass) == (close(2.5e-4, 1e-14), "spring")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[tail]\nlength = 400 µm", "line 2.*quotes"),
        ("[tail]\nk_omega = 0,3\n", "line 2.*decimal point"),
        ('[stroke]\nfile = "C:\\data\\x.csv"\n', "line 2.*forward slashes"),
        ("[tail]\nlength = 1\n[TAIL]\nlength = 2\n", "given twice"),
        ("format = 2", "Upgrade"),
        ('plugin = "law.py"', "unknown key plugin"),
    ],
)
def test_a_faulty_case_file(text, message):
    Path("case.toml").write_text(text)
    with pytest.raises(fs.InputError, match=f"case.toml.*{message}"):
        fs.Case.load("case.toml")


def test_paths_start_from_the_case_file():
    Path("cases/data").mkdir(parents=True)
    Path("cases/data/g.csv").write_text("0,2\n1,3\n")
    Path("cases/case.toml").write_text("tail.stiffness_profile = 'data\\g.csv'")
    assert fs.Case.load("cases/case.toml").tail.stiffness_profile.rows == ((0, 2), (1, 3))


def test_a_huge_file_is_refused_unread():
    with open("case.toml", "wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(fs.InputError, match="limit of 100 MB"):
        fs.Case.load("case.toml")


def test_a_case_does_not_change():
    case = fs.Case({"tail": {"length": 1e-3}})
    assert case.replace({"tail.length": None}).tail.length == 4e-4
    assert case.tail.length == 1e-3
    with pytest.raises(AttributeError):
        case.tail = None


@pytest.mark.parametrize("function", [lambda s: 0.5 - s, lambda s: math.nan, lambda s: 1 / 0])
def test_a_faulty_profile_function(function):
    with pytest.raises(fs.InputError, match=r"tail\.drag_profile: the function"):
        fs.Case({"tail.drag_profile": function})


def with_parameter(unit, text):
    law = fs.tail_law("with-a-unit", units={"rate": unit})(lambda point, rate: point.strain)
    return fs.Case({"tail.law": law, "tail.rate": text})["tail.rate"]


@pytest.mark.parametrize(
    ("unit", "text", "value"),
    [
        ("Hz", "120 rpm", 2),
        ("Hz", "1 rad/s", 0.5 / math.pi),
        ("kHz", "120 bpm", 0.002),
        ("rad/s", "2 Hz", 4 * math.pi),
        ("radian / second", "2 Hz", 4 * math.pi),
        ("rpm", "2 Hz", 120),
        ("1/s", "2 Hz", 2),
        ("1/s", "120 /min", 2),
        ("rad/m", "1 cycle/mm", 2000 * math.pi),
        ("", "90°", math.pi / 2),
    ],
)
def test_a_laws_parameter_tells_cycles_from_radians(unit, text, value):
    assert with_parameter(unit, text) == close(value, 1e-12)


@pytest.mark.parametrize(("unit", "text"), [("1/s", "60 rpm"), ("rpm", "1 /s"), ("s", "1 s/cycle")])
def test_a_parameter_that_could_count_either_is_refused(unit, text):
    with pytest.raises(fs.InputError, match=r"tail\.rate: .*cycles or radians"):
        with_parameter(unit, text)


def test_a_parameter_with_a_greek_name_is_stored_and_resumed(cli):
    law = fs.tail_law("greek")(lambda point, β, μ: β * μ * point.strain)
    case = {"tail.law": law, "tail.β": 2, "tail.\u00b5": 0.7, "space.cells": 4, "solver.periods": 2}
    fs.simulate(case, fs.Output("out", plots=False))
    assert fs.Case.load("out/case.toml").tail.parameters == {"β": 2, "μ": 0.7}
    resumed = cli("run", "--out", "out", "--resume", "--no-plots", "--set", "solver.periods=3")
    whole = fs.simulate(case | {"solver.periods": 3})
    assert resumed.summary["displacement"] == close(whole.displacement, 1e-12)


@pytest.mark.parametrize("text", ["", "# to do\n", "format = 1\n[tail]\n"])
def test_an_empty_case_file_is_pointed_out(cli, text):
    Path("case.toml").write_text(text)
    done = cli("run", "case.toml", "--set", "solver.method=exact", "--no-plots")
    assert "case.toml sets no keys" in done.summary["warnings"][0]


@pytest.mark.parametrize(
    ("key", "value", "idle", "active"),
    [
        ("activation.waves", 2, {}, {"activation.strain": 0.1}),
        ("activation.phase", 1, {}, {"activation.strain": 0.1}),
        ("solver.periods", 3, {"solver.method": "periodic"}, {}),
        ("solver.scheme", "bdf", {"solver.method": "exact"}, {}),
        ("space.mass", "lumped", {"solver.method": "exact"}, {}),
        ("space.grading", 2, {"space.cells": 1}, {}),
    ],
)
def test_a_key_without_effect_is_pointed_out(key, value, idle, active):
    assert f"{key} has no effect" in warnings_of(fs.Case(idle | {key: value}))[key]
    assert warnings_of(fs.Case(active | {key: value})) == {}


def test_a_stored_case_lists_every_key_and_is_not_warned_of():
    fs.simulate({"solver.method": "exact"}, fs.Output("out", plots=False))
    assert warnings_of(fs.Case.load("out/case.toml")) == {}


def taper(s):
    return 1 - s**2 / 2


def test_a_case_can_be_pickled():
    case = fs.Case(
        ZENER
        | {
            "stroke.file": DATA / "lab/three-periods.csv",
            "space.mesh": DATA / "meshes/good-msh41.msh",
            "tail.stiffness_profile": taper,
            "tail.drag_profile": lambda s: 1 + s**2,
            "solver.start": lambda y: y / 100,
        }
    )
    copy, place = pickle.loads(pickle.dumps(case)), np.array([0.123])
    assert problem_of(copy).stroke == problem_of(case).stroke
    assert problem_of(copy).grid == problem_of(case).grid
    assert (copy.tail.law, copy.tail.parameters) == (case.tail.law, case.tail.parameters)
    assert warnings_of(copy) == warnings_of(case)
    assert copy.tail.stiffness_profile(place) == taper(place)
    assert copy.tail.drag_profile(place) == close(1 + place**2, 1e-7)
    assert copy.solver.start(place) == close(place / 100, 1e-12)
