"""A law's own fields, forces and outputs."""

import pickle
import runpy

import beads
import numpy as np
import pytest
import ufl
from helpers import (
    PERIODIC,
    ROOT,
    SWIMMER,
    ZENER,
    close,
    mismatch,
    on_ranks,
    read_csv,
    reference,
    sets,
)

import fem_swimmer as fs

for demo in ("chemical", "loaded"):
    runpy.run_path(str(ROOT / "demos" / f"{demo}.py"))

LENGTH, OMEGA = SWIMMER["tail.length"], SWIMMER["stroke.omega"]
CHEMICAL = {
    "tail.law": "chemical",
    "tail.diffusivity": 3e-8,
    "tail.decay_time": 0.15,
    "tail.gain": -0.4,
}
LOADED = {"tail.law": "loaded", "tail.pull": 3e-12, "tail.weight": -7e-13}
STEPPED = {"solver.method": "transient", "solver.periods": 4, "solver.steps_per_period": 100}
NODES = np.array([0, 1, 3, 7, 15]) / 15
CHAIN = SWIMMER | {"space.mass": "spring", "space.cells": 4, "space.grading": 8}
CHAIN |= {"tail.k_omega": 2.5, "tail.drag_profile": [[0, 1.5], [1, 0.6]]}


def loads(cos, phase, place, strain):
    """Along the tail, on the head and at the tip."""
    return (
        3e-8 * (place + 0.4 * cos(phase - 3 * place)) - 3e-7 * strain,
        2e-12 * (0.3 + cos(phase + 0.7)) - 2e-10 * strain,
        -5e-12 * (place + 0.6 * cos(2 * phase)) + 2e-10 * strain * (1 + 300 * strain**2),
    )


@fs.tail_law("pushed")
def pushed(point):
    along, head, tip = loads(ufl.cos, point.phase, point.position, point.strain)
    return fs.Terms(point.strain, force=along, head_force=head, tip_force=tip)


def pushes(time, strain):
    along, head, tip = loads(np.cos, OMEGA * time, NODES[1:], strain)
    forces = np.array([head[0], 0, *(along * LENGTH * np.diff(NODES))])
    forces[-1] += tip[-1]
    return forces


@fs.tail_law("bath", fields=["c"])
def bath(point, diffusivity=4e-8, influx=3e-5, leak=2e-4):
    """A field that enters at the head, and leaks out at the tip."""
    c = point.fields["c"]
    return fs.Terms(
        point.strain + 0.3 * c.value,
        equation=(c.rate + 2.5 * c.value) * c.test + diffusivity * c.slope * c.test_slope,
        head_equation=-influx * ufl.cos(point.phase) * c.test,
        tip_equation=leak * c.value * c.test,
        outputs={"square": c.value**2, "slope": c.slope**2, "rate": c.rate * ufl.sin(point.phase)},
    )


def bath_exactly(y, slope=False):
    """The complex amplitude."""
    k, diffusivity = np.sqrt((2.5 + 1j * OMEGA) / 4e-8), 4e-8

    def shape(x, slope):
        even, odd = (np.sinh, np.cosh) if slope else (np.cosh, np.sinh)
        return (-k) ** slope * (diffusivity * k * even(k * x) + 2e-4 * odd(k * x))

    return -3e-5 / diffusivity * shape(LENGTH - y, slope) / shape(LENGTH, True)


def test_the_reference_rows():
    rows = [row.values[0] for row in reference("terms")]
    assert len(rows) == 3
    for row in rows:
        space = {"cells": 200, "degree": 2}
        space = {"cells": row["springs"], "mass": "spring"} if "springs" in row else space
        result = fs.simulate(row["set"] | {"space": space, "solver.method": "periodic"})
        assert (result.displacement, result.power) == close(
            (row["displacement"], row["power"]), 1e-6
        )


@pytest.mark.parametrize(("method", "tolerance"), [({}, 1e-6), (STEPPED, 1e-3)])
def test_a_field_with_end_terms_and_its_outputs(method, tolerance):
    points, weights = np.polynomial.legendre.leggauss(30)
    y, weights = LENGTH * (points + 1) / 2, LENGTH * weights / 2
    outputs = {
        "square": weights @ abs(bath_exactly(y)) ** 2 / 2,
        "slope": weights @ abs(bath_exactly(y, slope=True)) ** 2 / 2,
        "rate": -OMEGA * weights @ bath_exactly(y).real / 2,
    }
    result = fs.simulate(PERIODIC | {"tail.law": "bath"} | method)
    wave = result.wave
    expected = np.outer(np.exp(1j * OMEGA * wave.time), bath_exactly(wave.y)).real
    assert mismatch(wave.fields["c"], expected) < tolerance
    assert result.outputs == close(outputs, tolerance)


def ends_and_forces():
    test_a_field_with_end_terms_and_its_outputs({}, 1e-6)
    test_steady_towing(4e-6, "transient")


def test_on_three_ranks():
    on_ranks(3, test_the_reference_rows, ends_and_forces)


@pytest.mark.parametrize(("cargo", "stroke"), [(0, 0.5), (4e-6, 0.5), (0, 0)])
def test_forces_in_the_settled_cycle(cargo, stroke):
    case = CHAIN | {"tail.law": "pushed", "swimmer.cargo_radius": cargo, "stroke.amplitude": stroke}
    displacement, power, elongation = beads.swim(case, NODES, 4, pushes)
    result = fs.simulate(case | {"solver.method": "periodic"})
    assert (result.displacement, result.power) == close((displacement, power), 1e-6)
    assert mismatch(result.wave.elongation[-1, :-1], elongation) < 1e-5


@pytest.mark.parametrize("cargo", [0, 4e-6])
def test_forces_from_rest(cargo):
    case = CHAIN | {"tail.law": "pushed", "swimmer.cargo_radius": cargo, "tail.k_omega": 0.1}
    displacement, power, elongation = beads.swim(case, NODES, 1, pushes)
    rough, result = (
        fs.simulate(case | {"solver.periods": 1, "solver.steps_per_period": n}) for n in (400, 800)
    )
    # Richardson's rule, since the jolt of the forces costs the displacement 1e-3 even so.
    assert (4 * result.displacement - rough.displacement) / 3 == close(displacement, 1e-4)
    assert result.power == close(power, 1e-6)
    assert mismatch(result.wave.elongation[-1, :-1], elongation) < 1e-4


@pytest.mark.parametrize("method", ["periodic", "transient"])
@pytest.mark.parametrize("cargo", [0, 4e-6])
def test_steady_towing(cargo, method):
    case = CHAIN | LOADED | {"swimmer.cargo_radius": cargo, "stroke.amplitude": 0}
    forces = np.array([3e-12, 0, *(-7e-13 * np.diff(NODES))])
    displacement, power, elongation = beads.swim(case, NODES, 4, lambda *_: forces)
    steps = {"solver.periods": 4, "solver.steps_per_period": 50} if method == "transient" else {}
    result = fs.simulate(case | steps | {"solver.method": method})
    assert (result.displacement, result.power) == close((displacement, power), 1e-6)
    assert result.outputs["extension"] == close(elongation @ np.diff(NODES), 1e-6)


@pytest.mark.parametrize("fluid", ["local", "rpy"])
def test_a_field_on_the_chain(fluid):
    case = CHAIN | CHEMICAL | {"solver.hydrodynamics": fluid}
    displacement, power, _ = beads.swim(case, NODES, 5)
    result = fs.simulate(case | {"solver.method": "periodic"})
    assert (result.displacement, result.power) == close((displacement, power), 1e-6)


def test_a_field_may_have_any_size_in_si():
    @fs.tail_law("counted", fields=["c"])
    def counted(point, unit):
        c = point.fields["c"]
        source = 6 * unit * point.strain - c.value * (3 + 9e3 * (c.value / unit) ** 2)
        equation = (c.rate - source) * c.test + 3e-8 * c.slope * c.test_slope
        return fs.Terms(point.strain - 0.4 * c.value / unit, equation=equation)

    case = PERIODIC | {"tail.law": "counted", "space.cells": 20}
    plain, *others = (fs.simulate(case | {"tail.unit": unit}) for unit in (1.1, 1e-15, 1e20))
    for other in others:
        assert other.displacement == close(plain.displacement, 1e-8)
        assert other.multiplier == close(plain.multiplier, 1e-5)


def test_the_coupled_chain_refuses_forces():
    with pytest.raises(fs.InputError, match=r"solver\.hydrodynamics.*external forces of tail\.law"):
        fs.Case(CHAIN | LOADED | {"solver.hydrodynamics": "rpy"})


@pytest.mark.parametrize("law", [CHEMICAL, LOADED], ids=["chemical", "loaded"])
def test_orders(law):
    study = fs.converge(SWIMMER | law, [8, 16, 32])
    rates = [[one["rates"][norm] for one in study.series] for norm in ("l2", "h1")]
    assert rates == [pytest.approx(x, abs=0.05) for x in ([1, 2, 2, 3, 3], [1, 1, 1, 2, 2])]
    displacement = [one["rates"]["displacement"] for one in study.series[1:]]
    assert displacement == pytest.approx([2, 2, 4, 4], abs=0.2)
    assert [one["rates"]["l2"] for one in study.schemes] == pytest.approx([2, 1, 2], abs=0.05)


def test_outputs_in_a_sweep_and_after_resuming(cli):
    """A tail's mean tension carries the drag and the weight of all that is behind it."""
    case = PERIODIC | LOADED
    words = ("sweep", *sets(case), "--vary", "tail.pull=2e-12,5e-12", "--no-plots", "--out", "out")
    first, again = cli(*words), cli(*words, "--resume")
    assert again.summary["points"] == first.summary["points"]
    share = 1.5e-5 / (1.5e-5 + 2 * 6e-6)
    for point in first.summary["points"]:
        tension = (share * (point["tail.pull"] - 7e-13) + 7e-13) / 2
        assert point["outputs.extension"] == close(tension / fs.Case(case).tail.stiffness, 1e-8)
    assert "outputs.extension" in (first.folder / "sweep.csv").read_text().partition("\n")[0]


def test_fields_and_outputs_are_saved_and_resumed(cli):
    case = PERIODIC | {"tail.law": "bath", "solver.method": "transient", "space.cells": 10}
    words = ("run", *sets(case), "--set", "solver.steps_per_period=40", "--no-plots", "--out")
    whole = cli(*words, "whole", "--set", "solver.periods=4")
    cli(*words, "parts", "--set", "solver.periods=3")
    parts = cli(*words, "parts", "--set", "solver.periods=4", "--resume")
    assert len(whole.summary["outputs"]) == 3
    assert parts.summary["outputs"] == close(whole.summary["outputs"], 1e-10)
    y, *_, c = read_csv("parts/profile.csv").T
    assert mismatch(c, bath_exactly(y).real) < 5e-3


@pytest.mark.parametrize(("law", "name"), [(CHEMICAL, "c"), (ZENER, "dashpot")])
def test_a_result_with_a_law_can_be_pickled(law, name):
    result = fs.simulate(PERIODIC | law)
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copy.wave.fields[name], result.wave.fields[name])
    assert fs.simulate(copy.case).displacement == close(result.displacement, 1e-12)


def other_values():
    for diffusivity, decay_time, gain in ((7e-9, 0.35, 0.35), (5e-7, 3.0, -0.05)):
        values = {"diffusivity": diffusivity, "decay_time": decay_time, "gain": gain}
        fs.simulate(PERIODIC | {"tail": {"law": "chemical", **values}, "space.cells": 17})
    never_compiled = fs.tail_law("new")(lambda point: ufl.erf(ufl.sinh(point.strain)))
    with pytest.raises(fs.SwimmerError, match="could not be compiled"):
        fs.simulate(PERIODIC | {"tail.law": never_compiled})


def test_other_values_need_no_compiler():
    fs.simulate(PERIODIC | CHEMICAL)
    on_ranks(1, other_values, env={"CC": "false"})
