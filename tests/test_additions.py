"""A term and a result that are added to the paper's swimmer reach every way of solving it.

The term pushes the tail's end as hard again as `boost` times the arm does. The tail is linear, so
its tension is 1 + boost times the paper's, whose closed form gives the mean of its square.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import PERIODIC, close

import fem_swimmer as fs
from fem_swimmer.engine.fields import HEAD
from fem_swimmer.inputs.keys import Key
from fem_swimmer.inputs.values import Number
from fem_swimmer.model.quantities import Quantity
from fem_swimmer.swimmers.registry import KINDS
from fem_swimmer.swimmers.stretching import keys
from fem_swimmer.swimmers.stretching.body import Body
from fem_swimmer.swimmers.stretching.swimmer import Stretching


@dataclass(frozen=True)
class BoostedBody(Body):
    boost: float = 0.0


class Boosted(Stretching):
    KEYS = Stretching.KEYS | {"stroke.boost": Key(0.0, Number(), "")}
    QUANTITIES = {"load": Quantity()}  # noqa: RUF012

    @staticmethod
    def resolve(case):
        problem = keys.resolve(case)
        problem = replace(
            problem, body=BoostedBody(**vars(problem.body), boost=case["stroke.boost"])
        )
        if problem.body.coupled:
            keys._check_chain(problem)
        return problem

    def equations(self, x):
        form, integrals, residual = super().equations(x)
        tension, test, ds = x.space.u["tension"], x.space.test["tension"], x.interval.ds(HEAD)
        form += x.constant(lambda p: p.body.boost) * x.stroke_rate / 2 * test * ds
        return form, integrals | {"load": tension**2 * ds}, residual

    def results(self, means):
        return {"load": means["load"]}


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(KINDS, "stretching", Boosted)


def papers_load():
    """From the continuum's closed form in docs/model.md."""
    k_omega, ratio, arm = 0.45, 1.5e-5 / (2 * 6e-6), 0.5 * 4e-5 / 2.5e-4
    decay = np.sqrt(1j / k_omega)
    return abs(arm / 2 / (k_omega * (ratio + decay / np.tanh(decay)))) ** 2 / 2


CASE = PERIODIC | {"tail.kind": "stretching"}


@pytest.mark.parametrize("boost", [0, 0.3])
@pytest.mark.parametrize("solver", [{}, {"solver.method": "transient", "solver.periods": 8}])
def test_the_term_and_the_result_count(boost, solver):
    result = fs.simulate(CASE | solver | {"stroke.boost": boost})
    error = abs(result.load / ((1 + boost) ** 2 * papers_load()) - 1)
    assert error < 3 * result.uncertainties["load"] + 1e-12 < 3e-3
    assert (result.errors is None) == bool(boost)
    assert result.warnings == []


def test_the_gradient_by_the_new_key():
    slopes = fs.gradient(CASE | {"stroke.boost": 0.3}, ["stroke.boost"]).gradient["stroke.boost"]
    assert slopes["load"] == close(2 * 1.3 * papers_load(), 1e-6)


@pytest.mark.parametrize(
    "shortcut",
    [{"solver.method": "exact"}, {"solver.hydrodynamics": "rpy", "space.mass": "spring"}],
)
def test_a_shortcut_that_would_leave_it_out_is_refused(shortcut):
    with pytest.raises(fs.InputError, match=r"no closed form|cannot take a boost"):
        fs.Case({"tail.kind": "stretching", "stroke.boost": 0.3} | shortcut)
