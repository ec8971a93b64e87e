"""The state as DOLFINx Functions, in a script's own forms."""

from mpi4py import MPI

# isort: split
import numpy as np
import pytest
import ufl
from helpers import PERIOD, PERIODIC, ZENER, close, on_ranks

import fem_swimmer as fs

STEPPED = {"solver.method": "transient", "solver.periods": 1, "solver.steps_per_period": 24}
BENDING = ZENER | {"tail.kind": "bending", "tail.sperm_number": 2.3, "stroke.omega": 6.0}
BENDING |= {"stroke.angle": 0.3, "space.cells": 6, "solver.method": "periodic"}
CASES = {"stretching": PERIODIC | ZENER | {"space.cells": 12}, "bending": BENDING}


def moments(state, functions):
    """∫ s f ds of each. One form serves them all, since each new one must be compiled."""
    from dolfinx import fem

    (s,) = ufl.SpatialCoordinate(state.mesh)
    mine = [fem.assemble_scalar(fem.form(s * f * state.dx)) for f in functions]
    return state.mesh.comm.allreduce(np.array(mine))


def expected(result, row):
    """The same from the wave of a run: of the strain, and of the dashpot."""
    from scipy.integrate import simpson

    wave, length = result.wave, result.case.tail.length
    strain = wave.curvature * length if hasattr(wave, "curvature") else wave.elongation / length
    s = wave.y / length
    return [simpson(s * values[row], x=s) for values in (strain, wave.fields["dashpot"])]


def check(kind):
    for keys, phases in ((CASES[kind] | STEPPED, None), (CASES[kind], np.pi / 12 * np.arange(25))):
        result, states = fs.simulate(keys), list(fs.states(keys, phases))
        assert [state.time for state in states] == pytest.approx(np.linspace(0, PERIOD, 25))
        assert (
            states[0].mesh.topology.index_map(1).size_local * MPI.COMM_WORLD.size
            == keys["space.cells"]
        )
        for row in (6, 24):
            state = states[row]
            assert state.time == close(result.wave.time[row], 1e-12)
            found = moments(state, [state["strain"], state["dashpot"]])
            assert found == close(expected(result, row), 1e-3)


def check_both_kinds():
    for kind in CASES:
        check(kind)


def test_states_match_the_run():
    check_both_kinds()


def test_a_run_can_be_left_and_others_solved_between_its_steps():
    case = CASES["stretching"] | STEPPED
    whole = [state["tension"].x.array.copy() for state in fs.states(case)]
    for step, state in enumerate(fs.states(case)):
        assert np.array_equal(state["tension"].x.array, whole[step])
        state.mesh.geometry.x[:] *= 1.5
        if step in (1, 5):
            other = fs.simulate(case | {"tail.k_omega": 3.0})
        if step == 8:
            break
    assert np.abs(whole[8]).max() > 0
    assert fs.simulate(case | {"tail.k_omega": 3.0}).power == other.power


def test_on_three_ranks():
    on_ranks(3, check_both_kinds, test_a_run_can_be_left_and_others_solved_between_its_steps)


def test_the_tension_is_the_laws_and_meets_the_free_tip():
    from dolfinx import fem

    (state,) = fs.states(CASES["stretching"], [8.0])
    assert list(state) == ["strain", "tension", "dashpot"]
    stress = state["strain"] + (0.11 / 0.03 - 1) * (state["strain"] - state["dashpot"])
    tension = state["tension"]
    forms = (tension - stress) ** 2 * state.dx + tension**2 * state.ds(2), tension**2 * state.ds(1)
    error, head = (fem.assemble_scalar(fem.form(form)) for form in forms)
    assert error < 1e-20 * head


def test_more_states_than_mpi_has_communicators():
    states = list(fs.states(CASES["stretching"], np.linspace(0, 2 * np.pi, 2101)))
    tensions = [state["tension"].x.array[0] for state in states]
    assert tensions[-1] == close(tensions[0], 1e-12)


@pytest.mark.parametrize(
    ("keys", "phases", "message"),
    [
        ({"solver.method": "exact"}, None, "solver.method"),
        ({"solver.method": "transient"}, [0.5], "solver.method"),
        ({}, 0.5, "phases"),
        ({}, [np.nan], "phases"),
        ({}, ["90°"], "phases"),
    ],
)
def test_bad_input_is_refused_at_the_call(keys, phases, message):
    with pytest.raises(fs.InputError, match=message):
        fs.states(keys, phases)
