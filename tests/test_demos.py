"""Each demo, serially and on two ranks, with a number from what it prints."""

import re
import sys

import pytest
from helpers import ROOT, close, execute, summary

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
    "circling_sperm": ("radius of the circle: ", 25.90, 1e-3),
    "links": ("128 links: ", 3.17, 5e-3),
    "motors": ("frequency: ", 17.684, 1e-4),
}
CASES = {"springs": -2.37500043e-06, "rich_tail": -7.027288587e-07, "soft_tail": -1.47013e-07}


def test_no_demo_is_left_out():
    assert {path.stem for path in DEMOS.glob("*.py")} == set(SCRIPTS)
    assert {path.stem for path in DEMOS.glob("*.toml")} == set(CASES)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", SCRIPTS)
def test_script(name, ranks):
    label, value, tolerance = SCRIPTS[name]
    done = execute([sys.executable, DEMOS / f"{name}.py"], ranks)
    assert done.returncode == 0, done.stderr
    (printed,) = re.findall(rf"{label}(-?[\d.]+)", done.stdout)
    assert float(printed) == close(value, tolerance)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("name", CASES)
def test_case_file(name, ranks):
    assert summary("run", DEMOS / f"{name}.toml", ranks=ranks)["displacement"] == close(
        CASES[name], 1e-5
    )
