"""The engine on an equation that has nothing to do with swimming, with a manufactured solution.

∂θu + 1.3 u u′ = (0.7 (1 + u²) u′)′ + f,    u(0) = 0,    with a given flux at s = 1
"""

import numpy as np
import pytest
import ufl
from helpers import on_ranks, order

from fem_swimmer.engine.fields import HEAD, TIP, continuous
from fem_swimmer.engine.layout import States
from fem_swimmer.engine.partition import Partition
from fem_swimmer.engine.quadrature import gauss
from fem_swimmer.model.grid import Grid
from fem_swimmer.runtime.parallel import world


def exact(maths, s, phase):
    return maths.sin(2 * s) * (0.3 + 0.8 * maths.cos(phase - s))


def burgers(cells):
    """The residual, and what gives the exact state at a phase."""
    from fem_swimmer.engine.mesh import Interval
    from fem_swimmer.engine.residual import Residual
    from fem_swimmer.engine.space import Space
    from fem_swimmer.runtime.backend import dolfinx

    partition, field = Partition(Grid(cells, grading=2.0), world()), continuous(2)
    space = Space(Interval(partition), {"u": field})
    mesh, dx, ds = space.interval.mesh, space.interval.dx(gauss(4)), space.interval.ds
    clock = dolfinx.fem.Constant(mesh, np.zeros(1))
    u, v, phase = space.u["u"], space.test["u"], ufl.variable(clock[0])
    w = exact(ufl, ufl.SpatialCoordinate(mesh)[0], phase)

    def flux(u):
        return 0.7 * (1 + u**2) * u.dx(0)

    f = ufl.diff(w, phase) + 1.3 * w * w.dx(0) - flux(w).dx(0)
    form = ((space.rate["u"] + 1.3 * u * u.dx(0) - f) * v + flux(u) * v.dx(0)) * dx
    residual = Residual(space, form - flux(w) * v * ds(TIP), clock)
    residual.reset(lambda phase: [phase], fixed=[("u", HEAD)])
    return residual, lambda phase: space.join({"u": exact(np, partition.points(field.rule), phase)})


def test_harmonic_balance_converges_with_the_mesh():
    from fem_swimmer.engine.harmonic import nonlinear_cycle

    cells, errors = [4, 8, 16], []
    for count in cells:
        residual, truth = burgers(count)
        (state,) = nonlinear_cycle(residual).at(np.array([2.2]))
        errors.append(world().max(np.abs(state - truth(2.2)).max()))
    assert errors[-1] < 1e-5
    assert order(cells, errors) == pytest.approx(4, abs=0.3)  # P2 gains an order at its nodes


def test_stepping_converges_with_the_step():
    from fem_swimmer.engine.stepping import stepper

    (residual, truth), steps = burgers(48), [10, 20, 40]
    for scheme, expected in (("beuler", 1), ("cn", 2), ("bdf", 2)):
        errors = []
        for count in steps:
            with stepper(residual, scheme) as stepping:
                *_, last = stepping.advance(States(np.zeros(1), truth(0)[None]), 1.5 / count, count)
            errors.append(world().max(np.abs(last.values[-1] - truth(1.5)).max()))
        assert order(steps, errors) == pytest.approx(expected, abs=0.15), scheme


def test_on_two_ranks():
    on_ranks(
        2, test_harmonic_balance_converges_with_the_mesh, test_stepping_converges_with_the_step
    )
