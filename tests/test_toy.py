"""A new kind of swimmer, written wholly here, works with every command.

A stroke ε cos θ pours heat in at the head, and the head moves at the stroke times the heat there:

    ∂θu = K u″,     −K u′(0) = ε cos θ,     u(1) = 0,     V = c ε cos θ u(0)
"""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import close

import fem_swimmer as fs
from fem_swimmer.engine.fields import HEAD, TIP, continuous
from fem_swimmer.engine.quadrature import gauss, lagrange
from fem_swimmer.inputs.convert import to_problem
from fem_swimmer.inputs.keys import COMMON, Key, with_defaults
from fem_swimmer.inputs.values import Number
from fem_swimmer.model.quantities import Quantity
from fem_swimmer.model.stroke import Stroke
from fem_swimmer.swimmers.elements import Elements
from fem_swimmer.swimmers.frames import common_parts
from fem_swimmer.swimmers.interface import Swimmer
from fem_swimmer.swimmers.records import Wave, column
from fem_swimmer.swimmers.registry import KINDS
from fem_swimmer.swimmers.symbols import Equations


@dataclass(frozen=True)
class Body:
    grip: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Warmth(Wave):
    heat: np.ndarray = column("m")


class Toy(Swimmer):
    KIND, DRIVE_KEY, FIELDS, WAVE = "toy", "toy.size", ("heat",), Warmth
    ELEMENTS = Elements({("consistent", 1): (2, 1, 2, 2, 2), ("consistent", 2): (3, 2, 4, 3, 4)})
    QUANTITIES = {"glow": Quantity("m^2", leads=True)}  # noqa: RUF012
    KEYS = COMMON | with_defaults({"space.cells": 30, "space.degree": 2})
    KEYS |= {
        "toy.size": Key(0.4, Number(), "ε"),
        "toy.grip": Key(0.7, Number(), "c"),
        "toy.diffusivity": Key(5e-8, Number("m^2/s", above=0), "K ω Λ²"),
    }
    rule, towing_drag = gauss(3), 1.0

    @staticmethod
    def resolve(case):
        k_omega = case["toy.diffusivity"] / (case["stroke.omega"] * case["tail.length"] ** 2)
        stroke = Stroke(0.0, {1: complex(case["toy.size"])})
        return to_problem(case, Body(case["toy.grip"]), case["swimmer.viscosity"], k_omega, stroke)

    def fields(self):
        return {"heat": continuous(self.problem.degree)}

    def fixed(self):
        return [("heat", TIP)]

    def equations(self, x):
        u, rate, v = x.space.u["heat"], x.space.rate["heat"], x.space.test["heat"]
        K, c = x.constant(lambda p: p.k_omega), x.constant(lambda p: p.body.grip)
        dx, ds = x.interval.dx(self.rule), x.interval.ds
        form = (rate * v + K * u.dx(0) * v.dx(0)) * dx - x.stroke * v * ds(HEAD)
        signals = {"drift": c * x.stroke * u * ds(HEAD), "power": K * u.dx(0) ** 2 * dx}
        return Equations(form, signals | {"glow": u**2 * ds(HEAD)})

    def strain(self, states):
        to_points = lagrange(self.layout.fields["heat"].nodes, self.rule.points)
        return to_points @ self.layout.field("heat", states)

    def results(self, means):
        return {"glow": means["glow"] * self.problem.scales.length**2}

    def wave(self, trajectory, frames):
        length = self.problem.scales.length
        parts = common_parts(frames, trajectory.time, length)
        return Warmth(**parts, heat=length * frames["strain"])

    def figure(self, run):
        from fem_swimmer.runtime.drawing import canvas

        figure, (axes,) = canvas()
        axes.plot(run.wave.y, run.wave.heat.T)
        return figure


CASE = {"tail.kind": "toy", "tail.length": 2e-4, "stroke.omega": 3, "solver.method": "periodic"}


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(KINDS, "toy", Toy)


def exact(diffusivity=5e-8, grip=0.7):
    """The displacement and the glow."""
    K = diffusivity / (3 * 2e-4**2)
    decay = np.sqrt(1j / K)
    at_head = 0.4 * np.tanh(decay) / (K * decay)
    return 2e-4 * np.pi * grip * 0.4 * at_head.real, 2e-4**2 * abs(at_head) ** 2 / 2


@pytest.mark.parametrize("solver", [{}, {"solver.method": "transient"}, {"solver.tolerance": 1e-8}])
def test_simulate_load_and_plot(solver):
    result, (displacement, glow) = fs.simulate(CASE | solver, "out"), exact()
    assert result.warnings == []
    for name, value in ("displacement", displacement), ("glow", glow):
        assert abs(getattr(result, name) / value - 1) < result.uncertainties[name] < 1e-3
    loaded = fs.load("out")
    assert (loaded.glow, loaded.case.toy.grip) == (result.glow, 0.7)
    assert np.array_equal(loaded.wave.heat, result.wave.heat)
    assert loaded.plot().axes[0].lines


def test_converge():
    study = fs.converge(CASE, [8, 16, 32])
    for series in (*study.series, *study.schemes):
        assert series["rates"] == pytest.approx(series["expected"], abs=0.15)


def test_sweep(cli):
    done = cli(
        "sweep", *(f"--set={k}={x}" for k, x in CASE.items()), "--vary=toy.diffusivity=2e-8,9e-8"
    )
    assert "glow (m^2)" in done.out
    for point in fs.load(done.folder).points:
        assert (point["displacement"], point["glow"]) == close(
            exact(point["toy.diffusivity"]), 1e-6
        )


def test_gradient():
    slopes = fs.gradient(CASE, ["toy.grip", "toy.diffusivity"]).gradient
    assert slopes["toy.grip"]["displacement"] == close(exact()[0] / 0.7, 1e-6)
    expected = (np.array(exact(5.0001e-8)) - exact(4.9999e-8)) / 2e-12
    assert [slopes["toy.diffusivity"][name] for name in ("displacement", "glow")] == close(
        expected, 1e-6
    )
