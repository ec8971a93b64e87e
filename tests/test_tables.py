"""CSV files as people save them."""

from pathlib import Path

import numpy as np
import pytest
from helpers import PERIOD, PERIODIC, close, read_csv

import fem_swimmer as fs

ROWS = ((0, 1.5), (0.25, 1.25), (1, 0.5))


def profile(content):
    Path("g.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return fs.Case({"tail.stiffness_profile": "g.csv"}).tail.stiffness_profile.rows


@pytest.mark.parametrize(
    "content",
    [
        "0,1.5\n0.25,1.25\n1,0.5",
        "s,stiffness\r\n0,1.5\r\n0.25,1.25\r\n1,0.5\r\n".encode("utf-8-sig"),
        "S\tSTIFFNESS\r\n0\t1,5\r\n0,25\t1,25\r\n1\t0,5\r\n".encode("utf-16"),
        "sep=;\nSteifigkeit über s;;\n;;\ns;g;\n0;1,5;\n\n0,25;1,25;\n1;0,5;\n;;\n".encode(
            "cp1252"
        ),
        'Tail 3, run 12\n"s","value"\n"0","1,5"\n"0,25","1,25"\n"1","0,5"\n',
        "# s  stiffness\n  0   1.5\n.25  1.25\n# a remark\n1.  5E-1\n",
        "note,Stiffness,drag,s (%)\nhead,1.5,9,0\n,1.25,9,25\ntip,0.5,9,100\n",
        "Ort,Steifigkeit\r0,1.5\r0.25,1.25\r1,0.5\r",
    ],
)
def test_every_form_gives_the_clean_files_rows(content):
    assert profile(content) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("s,g\n0,1\n0.5,-2\n1,1", "line 3: the stiffness must be positive"),
        ("s;g\n0;1,250\n1;2,500", "line 2: the comma in '1,250' is ambiguous"),
        ("s;g\n0;1,5\n0.5;1\n1;1", "line 2: the comma"),
        ("s,g\n0,1\n0,5,1,2\n1,1", "line 3: there are more numbers than columns"),
        ("0,1,2\n1,1,2", "line 1: it is not clear which"),
        ("s,g\n0,oops\n0.5,1\n1,1", "line 2: 'oops' is no number"),
        ("s,g\n0,1\n0.5,\n1,1", "line 3: an empty cell"),
        ("s,g\n0,\n0,1\n1,1", "line 2: an empty cell"),
        ("s,g\n,1\n0,oops\n0,1\n1,1", "line 2: an empty cell"),
        ("s,g\n0,1\n#DIV/0!,2\n1,1", "line 3: '#DIV/0!' is no number"),
        ("s;g\n0;1\n#NV;2\n1;1", "line 3: '#NV' is no number"),
        ("s,g\n0,1\n0.5,NaN\n1,1", "line 3: 'NaN'"),
        ("s,g\n0,1\n0.6,1\n0.5,1\n1,1", "line 4: s must not decrease"),
        ("s (mm),g\n0,1\n1,1", "line 1, column 's'"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00\x00\x00", "not a text file"),
    ],
)
def test_a_faulty_profile_names_the_file_and_the_line(content, message):
    with pytest.raises(fs.InputError, match=f"g.csv: .*{message}"):
        profile(content)


def stroke(header, times, scales=(1e3, 1e6), separator=","):
    lengths = 4e-5 * (1 + 0.5 * np.cos(6 * times) + 0.1 * np.cos(18 * times + 0.4))
    rows = np.column_stack([times, lengths]) * scales
    np.savetxt("arm.csv", rows, delimiter=separator, header=header, comments="", encoding="utf-8")
    return {
        k: v for k, v in PERIODIC.items() if k not in ("stroke.amplitude", "swimmer.arm_length")
    } | {"stroke.file": "arm.csv"}


UNEVEN = PERIOD * (np.arange(41) + 0.4 * np.sin(np.arange(41) * 0.7 * np.pi)) / 40


@pytest.mark.parametrize(
    ("header", "times", "options"),
    [
        ("time (ms),arm length (µm)", UNEVEN, {}),
        ("TIME [MS],LENGTH [UM]", UNEVEN[:-1], {}),
        ("t_ms,arm_length_um", UNEVEN + 3 * PERIOD, {}),
        ("Zeit in ms;Länge / µm", UNEVEN, {"separator": ";"}),
        ("time,length\nms,µm", UNEVEN, {}),
        ("time (ms) length (µm)", UNEVEN, {"separator": " "}),
        ("", UNEVEN, {"scales": (1, 1)}),
    ],
)
def test_a_measured_stroke_equals_its_harmonics(header, times, options):
    measured = fs.simulate(stroke(header, times, **options))
    expected = fs.simulate(PERIODIC | {"stroke.harmonics": [[3, 0.1, 0.4]]})
    assert (measured.displacement, measured.power) == close(
        (expected.displacement, expected.power), 1e-9
    )
    assert measured.warnings == []


@pytest.mark.parametrize(
    ("header", "times", "options", "message"),
    [
        ("t (ms),L (um)", UNEVEN[:30], {}, "the times span .* less than one period"),
        ("t (ms),L (um)", UNEVEN, {"scales": (1e3, -1)}, "line 2: .* positive"),
        ("t (ms),L", UNEVEN, {}, "line 2: without a unit"),
        ("t (ms),L (kg)", UNEVEN, {}, "line 1, column 'arm length'"),
    ],
)
def test_a_faulty_stroke_names_the_file_and_the_line(header, times, options, message):
    with pytest.raises(fs.InputError, match=f"stroke.file: arm.csv: {message}"):
        fs.Case(stroke(header, times, **options))


@pytest.mark.parametrize("seed", range(5))
def test_noise_in_a_measured_stroke_is_not_taken_for_motion(seed):
    case = stroke("t (ms),L (um)", PERIOD * np.arange(100) / 100)
    clean, rows = fs.simulate(case), read_csv("arm.csv")
    rows[:, 1] += np.random.default_rng(seed).normal(0, 0.4, 100)
    np.savetxt("arm.csv", rows, delimiter=",", header="t (ms),L (um)")
    noisy = fs.simulate(case)
    assert noisy.power == close(clean.power, 0.03)
    assert "noisy" in noisy.warnings[0]


@pytest.mark.parametrize("rows", [20, 21])
def test_one_period_has_its_frequency_whether_or_not_the_last_row_repeats_the_first(rows):
    case = stroke("t (ms),L (um)", PERIOD * np.arange(rows) / 20)
    with pytest.raises(fs.InputError, match=r"own frequency is 6 rad/s"):
        fs.Case(case | {"stroke.omega": 1})


def test_keys_that_a_file_replaces_are_pointed_out():
    case = stroke("t (ms),L (um)", UNEVEN)
    assert "stroke.amplitude" in fs.simulate(case | {"stroke.amplitude": 0.2}).warnings[0]
    with pytest.raises(fs.InputError, match="cannot be varied"):
        fs.sweep(case, {"stroke.amplitude": [0.1, 0.2]})
