"""What is narrow, late, slow or tiny in a law is not overlooked."""

import math

import numpy as np
import pytest
import ufl
from helpers import PERIOD, PERIODIC, SWIMMER, close

import fem_swimmer as fs

SPRINGS = SWIMMER | {"space.mass": "spring", "space.cells": 3}
SETTLED = {"solver.method": "periodic"}


def law(function, **options):
    return {"tail.law": fs.tail_law("hidden", **options)(function)}


def test_an_exponential_keeps_its_value_until_it_overflows():
    def loaded(p):
        share = 500 * ufl.cosh(500 * p.position) / math.sinh(500) / p.length
        softplus = ufl.ln(1 + ufl.exp(400 + p.strain)) / p.length
        sigmoid = 1 / (1 + ufl.exp(900 * ufl.cos(p.phase) + p.strain)) / p.length
        return fs.Terms(p.strain, outputs={"one": share, "softplus": softplus, "half": sigmoid})

    outputs = fs.simulate(PERIODIC | law(loaded) | {"space.cells": 1000}).outputs
    assert outputs == close({"one": 1, "softplus": 400, "half": 0.5}, 1e-3)


@pytest.mark.parametrize(("depth", "width"), [(0.97, 0.04), (1.1, 0.04), (1.5, 0.012)])
def test_a_narrow_soft_zone_sets_the_multiplier(depth, width):
    def stiffness(s, exp):
        return 1 - depth * exp(-(((s - 0.276) / width) ** 2))

    count = 100
    steps = np.eye(count) - np.eye(count, k=1)
    drag = 0.45 * 6 * count**2 * steps.T @ steps
    drag[0, 0] += 0.45 * 6 * count * 1.5e-5 / (2 * 6e-6)
    springs = drag * stiffness(np.arange(count) / count, np.exp)
    rate = np.linalg.eigvals(-np.linalg.solve(np.eye(count) + 0.2 * drag, springs)).real.max()
    case = SPRINGS | SETTLED | {"space.cells": count}
    case |= law(lambda p: stiffness(p.position, ufl.exp) * p.strain + 0.2 * p.strain_rate)
    if rate < 0:
        assert fs.simulate(case).multiplier == close(np.exp(rate * PERIOD), 0.1)
    else:
        with pytest.raises(fs.SolveError, match=f"grows {np.exp(rate * PERIOD):.3g}-fold"):
            fs.simulate(case)


@pytest.mark.parametrize(
    "on",
    [
        lambda p: ufl.gt(ufl.cos(p.phase / 3 - 4.1), 0.9999),
        lambda p: ufl.And(ufl.gt(p.time, 30.1), ufl.lt(p.time, 30.11)),
    ],
    ids=["every third period", "once"],
)
def test_a_short_pulse_in_a_later_period_leaves_no_periodic_state(on):
    with pytest.raises(fs.InputError, match="no periodic state"):
        fs.Case(SETTLED | law(lambda p: p.strain + ufl.conditional(on(p), 0.1, 0)))
    assert fs.Case(SETTLED | law(lambda p: p.strain * (1 + ufl.cos(p.phase / 2) ** 2)))


def test_adaptive_steps_meet_a_late_pulse():
    def tug(p):
        pulse = ufl.exp(-(((p.time - 3.1 * PERIOD) / 2e-3) ** 2)) / (2e-3 * np.sqrt(np.pi))
        return fs.Terms(p.strain, head_force=1e-16 * pulse, outputs={"impulse": pulse / p.length})

    case = SPRINGS | law(tug) | {"solver.periods": 4, "solver.tolerance": 1e-3}
    assert fs.simulate(case).outputs["impulse"] == close(1 / PERIOD, 1e-3)
    fixed = fs.simulate(case | {"solver.tolerance": None, "solver.steps_per_period": 40})
    assert any("steps are too few" in text for text in fixed.warnings)


def test_a_variable_that_still_creeps_is_warned_of():
    def fatigue(p):
        return p.strain * (1 - p.internal["z"]), {"z": (0.8 - p.internal["z"]) / 1e7}

    result = fs.simulate(SPRINGS | law(fatigue, internal=["z"]))
    assert any("z has not settled" in text for text in result.warnings)


def test_a_variable_that_is_tiny_in_si_counts_like_any_other():
    def hardening(p, unit):
        z = p.internal["z"] / unit
        return p.strain * (1 + 3 * z), {"z": unit * (1e3 * p.strain**2 * (1 - z) - z) / 3}

    case = SPRINGS | SETTLED | law(hardening, internal=["z"])
    plain, tiny = (fs.simulate(case | {"tail.unit": unit}) for unit in (1.5, 1e-9))
    assert tiny.displacement == close(plain.displacement, 1e-7)
    assert tiny.warnings == plain.warnings


def test_a_tail_that_lengthens_for_ever_has_no_cycle(monkeypatch):
    def creep(p):
        stress = p.strain - p.internal["z"]
        return fs.Terms(stress, rates={"z": stress / 5}, tip_force=-2e-13)

    monkeypatch.setattr("fem_swimmer.solve.settling._MOST_PERIODS", 30)
    result = fs.simulate(SPRINGS | SETTLED | law(creep, internal=["z"]))
    assert any("has not settled" in text for text in result.warnings)
    assert np.abs(result.wave.elongation).max() < 0.1 * 2.5e-4


def test_an_output_that_the_mesh_does_not_resolve_is_warned_of():
    def layer(p):
        c = p.fields["c"]
        equation = (c.rate + c.value) * c.test + 1e-12 * c.slope * c.test_slope
        return fs.Terms(p.strain, {}, equation, -1e-6 * c.test, outputs={"c2": c.value**2})

    case = PERIODIC | law(layer, fields=["c"])
    assert any("outputs.c2" in text for text in fs.simulate(case).warnings)
    fine = fs.simulate(case | {"space.cells": 600})
    assert fine.outputs["c2"] == close(0.5e-6, 1e-3)
    assert not any("outputs.c2" in text for text in fine.warnings)
