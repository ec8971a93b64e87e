"""Each demo on two ranks, with a number from what it prints. test_parallel.py ties that to one."""

import re
import runpy

import pytest
from helpers import ROOT, close, on_ranks, summary

import fem_swimmer as fs

DEMOS = ROOT / "demos"
# The text before the number, the number, and the tolerance.
SCRIPTS = {
    "first_swim": ("displacement: ", -2.4693, 1e-4),
    "springs": ("20 springs: ", -0.2945632, 1e-6),
    "recoil": ("recoil: ", -3.8414, 1e-4),
    "convergence": ("P2 consistent: ", 3, 1e-2),
    "sweep": ("furthest: ", -0.2966, 1e-3),
    "best_tail": ("bending tail, best over uniform: ", 2.496, 1e-3),
    "head_first": ("at the same power: ", 0.4558, 1e-3),
    "optimum": ("for displacement: ", 0.280614, 1e-4),
    "paper_claims": ("the best K_omega: ", 0.2807, 1e-4),
    "active_tail": ("distance, active over passive: ", 1.410, 1e-3),
    "taper_and_cargo": ("cargo: ", -0.5629, 1e-3),
    "fene": ("displacement: ", -2.2878, 1e-4),
    "chemical": ("displacement: ", -0.1697, 1e-4),
    "loaded": ("K_omega = 0.28: ", 14.703, 1e-4),
    "functions": ("lost in the tail: ", 0.1186, 1e-3),
    "coupled_chain": ("formula over RPY: ", 1.40, 1e-2),
    "sperm_number": ("best sperm number: ", 2.158289, 1e-4),
    "circling_sperm": ("radius of the circle: ", 23.95, 1e-3),
    "links": ("128 links: ", 3.17, 5e-3),
    "real_fluid": ("head of 12 µm: ", 1.92, 1e-2),
    "magnetic": ("best frequency: ", 10.5, 1e-2),
    "tumbling_fibre": ("as near as: ", 14.6, 1e-2),
    "motors": ("frequency: ", 17.684, 1e-4),
}
CASES = {"springs": -2.37500043e-06, "rich_tail": -7.027288587e-07, "soft_tail": -1.47013e-07}


def test_no_demo_is_left_out():
    assert {path.stem for path in DEMOS.glob("*.py")} == set(SCRIPTS)
    assert {path.stem for path in DEMOS.glob("*.toml")} == set(CASES)


def assert_its_number(name, text):
    label, value, tolerance = SCRIPTS[name]
    (printed,) = re.findall(rf"{label}(-?[\d.]+)", text)
    assert float(printed) == close(value, tolerance), name


def run_all():
    for name in SCRIPTS:
        runpy.run_path(str(DEMOS / f"{name}.py"), run_name="__main__")
        fs.echo("\f")


def test_scripts_on_two_ranks():
    """In one job, since starting it takes longer than most of them do."""
    *texts, _ = on_ranks(2, run_all).split("\f")
    for name, text in zip(SCRIPTS, texts, strict=True):
        assert_its_number(name, text)


@pytest.mark.parametrize("name", ["first_swim", "functions", "taper_and_cargo"])
def test_script_on_one_rank(name, capsys):
    """The main job, and the demos that use MPI themselves."""
    runpy.run_path(str(DEMOS / f"{name}.py"), run_name="__main__")
    assert_its_number(name, capsys.readouterr().out)


@pytest.mark.parametrize("name", CASES)
def test_case_file(name, cli):
    words = "run", DEMOS / f"{name}.toml"
    for found in (cli(*words, "--no-plots").summary, summary(*words, ranks=2)):
        assert found["displacement"] == close(CASES[name], 1e-5)
