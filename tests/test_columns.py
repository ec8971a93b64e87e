"""No column is guessed, and no unit is dropped."""

from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, close

import fem_swimmer as fs
from fem_swimmer.cases.case import warnings_of

LAB = DATA / "lab"
TIME = np.arange(12) * np.pi / 6
LENGTH = 3e-5 + 6e-6 * np.cos(TIME)


@pytest.mark.parametrize(
    "file",
    [
        LAB / "two-word-names.txt",
        LAB / "units-in-a-comment.txt",
        LAB / "unit-after-two-words.txt",
        LAB / "comsol.txt",
        LAB / "spaced-header.txt",
        LAB / "comma-header.txt",
        LAB / "origin.txt",
        LAB / "pandas-unnamed.csv",
        LAB / "lost-frame.csv",
        LAB / "unsorted.csv",
        {"path": LAB / "pixels.csv", "units": ["s", "0.33333333 µm"]},
    ],
    ids=lambda file: getattr(file, "name", "pixels.csv"),
)
def test_strokes_as_labs_write_them(file):
    result = fs.simulate({"stroke.file": file, "solver.method": "periodic"})
    assert result.displacement == close(-0.0689856e-6, 1e-6)


@pytest.mark.parametrize("name", ["two-word-names-profile.txt", "digitised-profile.csv"])
def test_profiles_as_labs_write_them(name):
    case = {"stroke.amplitude": 0.3, "tail.k_omega": 0.28, "solver.method": "periodic"}
    result = fs.simulate(case | {"tail.stiffness_profile": LAB / name})
    assert result.displacement == close(-0.273721e-6, 2e-6)


def test_a_profile_from_arrays_and_a_traced_one():
    def rows(profile):
        return fs.Case({"tail.drag_profile": profile}).tail.drag_profile.rows

    assert rows((np.array([0, 0.5, 1]), np.array([3, 2, 4]))) == ((0, 3), (0.5, 2), (1, 4))
    assert rows([[-0.005, 1], [0.005, 3], [0.996, 4]]) == ((0, 2), (0.005, 3), (1, 4))


def read_profile(header, **advice):
    Path("g.csv").write_text(f"{header}\n0,100\n0.5,60\n1,20\n")
    return fs.Case({"tail.stiffness_profile": {"path": "g.csv", **advice}})


@pytest.mark.parametrize(
    "header",
    ["# stiffness in %\ns,g", "s,stiffness_kPa", "s,stiffness in N/m", "s,stiffness\n,kPa"],
)
def test_no_unit_of_a_profile_is_dropped(header):
    with pytest.raises(fs.InputError, match="Give the units"):
        read_profile(header)
    assert read_profile(header, units=["", "%"]).tail.stiffness_profile.rows[1] == (0.5, 0.6)
    assert read_profile("s,stiffness_pct").tail.stiffness_profile.rows[1] == (0.5, 0.6)


def test_a_profile_of_something_else_is_pointed_out():
    assert "'drag' is taken for the stiffness" in str(warnings_of(read_profile("s,drag")))
    assert not warnings_of(read_profile("s,stiffness factor")).keys() - {"overlap"}


def test_grad_and_numpys_own_times_are_refused():
    with pytest.raises(fs.InputError, match="degrees or gradians"):
        fs.Case({"activation.phase": "90 grad"})
    with pytest.raises(fs.InputError, match="unit of its own"):
        fs.Case({"stroke.file": ((1e9 * TIME).astype("m8[ns]"), LENGTH)})


def read(header, row, **advice):
    """`row` is a template: t and x are in SI, and ms, mm and um in those units."""
    lines = [
        row.format(i=i + 1, t=t, ms=1e3 * t, x=x, mm=1e3 * x, um=1e6 * x, w=20 + i % 3)
        for i, (t, x) in enumerate(zip(TIME.tolist(), LENGTH.tolist(), strict=True))
    ]
    Path("arm.txt").write_text("\n".join([header, *lines]), encoding="utf-8")
    return fs.Case({"stroke.file": {"path": "arm.txt", **advice}, "stroke.omega": 1})


def is_the_stroke(case):
    return case.stroke.file.table.values == close(np.column_stack([TIME, LENGTH]), 1e-12)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("# time (ms) mean width (um) arm length (mm)", "{ms} {w} {mm}"),
        ("# time  cell width  arm length\n# ms  um  mm", "{ms} {w} {mm}"),
        ("# time ms length mm", "{ms} {mm}"),
        ("# time length\n# units: ms, mm", "{ms} {mm}"),
        ("# ms mm\n# time length", "{ms} {mm}"),
        ("# time (ms) length (mm)", "{ms},{mm}"),
        ("// time [ms]; length [mm]", "{ms}\t{mm}"),
        ("ms,mm", "{ms},{mm}"),
        ("Zeit\tLänge\nms\tmm\nKamera\tZelle", "{ms}\t{mm}"),
        ("Zeit (ms)\tLänge (mm)\nKamera\tZelle", "{ms}\t{mm}"),
        ("timeMs,lengthMm", "{ms},{mm}"),
        ("timems,length-mm", "{ms},{mm}"),
        ("t,Length (tail) [um],Arm length measured [um]", "{t},{w},{um}"),
        ("t,Length (SD) (um),Mean length (um)", "{t},{w},{um}"),
        ('"","time.ms.","length.mm."', '"{i}",{ms},{mm}'),
        ('"time_ms" "length_mm"', '"{i}" {ms} {mm}'),
        (" \tArea\tTime (ms)\tLength (mm)", "{i}\t{w}\t{ms}\t{mm}"),
        (",0,1", "{i},{t},{x}"),
        ("time (ms),length (mm) smoothed,length std", "{ms},{mm},{w}"),
        ("time (ms),length (mean) [mm]", "{ms},{mm}"),
        ("t,L", "{ms} ms,{um}µm"),
        ("", "{ms} ms {mm} mm"),
        ("time,length (mm)", "00:00:{t:016.13f},{mm}"),
        ("Exposure (ms),10\nA bead of 10 µm,\nGain,2,Offset,3\ntime,length", "{t},{x}"),
        ("# Made by tracker (v2)", "{t} {x}"),
        ("Sample: A (wild type)", "{t};{x}"),
    ],
)
def test_every_header_gives_the_same_stroke(header, row):
    assert is_the_stroke(read(header, row))


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("t,length (um),L (um)", "{t},{um},{w}", r"'length \(um\)', or column 3, 'L \(um\)'"),
        ("# time arm length l", "{t} {x} {w}", "could be the arm length|reads as"),
        ("# time mean length raw", "{t} {x} {w} {w} {w}", "not clear which"),
        ("t,tail length (um),width (um)", "{t},{um},{w}", "not clear which"),
        ("# lengths in mm\ntime,length", "{t},{mm}", "line 1: .* in 'mm'.* or in 'm'"),
        ("# t head distance (mm)", "{t} {mm}", "in 'mm'.* or in 'm'"),
        ("t/ms L/mm note", "{ms} {mm}", "in 'ms'.* or in 's'"),
        ("time,length (mm)\ns,um", "{t},{mm}", "in 'mm' or in 'um'"),
        ("time,length\nSek,Mikro", "{t},{um}", "'sek' is not a known unit"),
        ("t,distance_px", "{t},{um}", "a pixel has no size"),
        ("t,L", "{t},{um} px", "a pixel has no size"),
        ("Frame,Length (um)", "{i},{um}", "a frame has no duration"),
        (",length (um)", "{i},{um}", "not clear which"),
        ("t,L\n7,36", "{t},{um} um", "line 2: this row lacks the others' unit"),
        ("Elapsed time (s),T,length", "{t},{w},{x}", "or column 2, 'T'"),
        ("t,length (um) (x10)", "{t},{um}", "not a unit"),
        ("t,length x1000 (um)", "{t},{mm}", "not a unit"),
        ("# time in min\ntime,length", "{t},{x}", "in 'min'.* or in 's'"),
        ("# time in hours\ntime,length", "{t},{x}", "in 'hours'.* or in 's'"),
        ("frame_idx,length", "{i},{x}", "a frame has no duration"),
        ("t L w\n7 22", "{t} {x} {w}", "line 2: a value is missing"),
    ],
)
def test_what_allows_two_readings_is_refused(header, row, message):
    with pytest.raises(fs.InputError, match=f"stroke.file: arm.txt: .*({message})"):
        read(header, row)


@pytest.mark.parametrize(
    ("header", "row", "advice"),
    [
        ("t,length (um),L (um)", "{t},{w},{um}", {"columns": ["t", "L"]}),
        ("a,b (um),b (mm)", "{t},{w},{mm}", {"columns": [1, "B (mm)"]}),
        ("# a  b c (mm)  d (ms)", "{w} {mm} {ms}", {"columns": ["d", "b c"]}),
        ("", "{w} {mm} {ms}", {"columns": [3, 2], "units": ["ms", "mm"]}),
        ("frame,L (px)", "{ms},{um}", {"units": [0.001, "1 µm/px"]}),
        ("# lengths in mm\ntime,length", "{t},{mm}", {"units": ["", "mm"]}),
    ],
)
def test_the_case_can_name_columns_and_units(header, row, advice):
    assert is_the_stroke(read(header, row, **advice))


def test_a_unit_that_the_case_overrules_is_pointed_out():
    case = read("t,L (mm)", "{t},{um}", units=["s", "µm"])
    assert is_the_stroke(case)
    assert "the file's 'mm'" in warnings_of(case)["reading stroke.file"]


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        ({"columns": ["t", "x"]}, "no column is called 'x'. It has 't', 'L'"),
        ({"columns": [1, 3]}, "no column 3"),
        ({"columns": [1, 1]}, "not clear which"),
        ({"columns": "L"}, "columns: expected a list of two"),
        ({"units": ["s", "kg"]}, "units: the unit 'kg'"),
        ({"unit": ["s", "m"]}, "Did you mean units"),
    ],
)
def test_faulty_advice(advice, message):
    with pytest.raises(fs.InputError, match=f"stroke.file: .*{message}"):
        read("t,L", "{t},{x}", **advice)


def test_columns_and_units_in_a_case_file():
    read("", "{t},{x}")
    Path("case.toml").write_text('[stroke.file]\npath = "arm.txt"\nunits = ["s", "m"]\n')
    assert is_the_stroke(fs.Case.load("case.toml"))
