"""The state that `solver.start` stands for, unless that is the periodic one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..engine.layout import States
from ..engine.quadrature import lagrange
from ..engine.stepping import Stepper
from ..model.profile import Profile
from ..swimmers.interface import Swimmer
from .failures import explained


def initial_state(swimmer: Swimmer) -> Array:
    problem, layout, partition = swimmer.problem, swimmer.layout, swimmer.partition
    start = {"strain": problem.start} if isinstance(problem.start, Profile) else problem.start
    given = {} if isinstance(start, str) else start
    if problem.elastic and not given and not swimmer.observed:
        return np.zeros(layout.size)
    if problem.elastic:  # a strain that is no tension on this mesh needs a field of its own
        whole = Swimmer(
            replace(problem, material=problem.material.unrecognised()),
            swimmer.comm,
            swimmer.observed,
        )
        fields = whole.layout.split(initial_state(whole))
        return layout.join(fields)

    fields = {name: np.zeros((len(field.nodes), 1)) for name, field in layout.fields.items()}
    for name in given.keys() & fields.keys():
        fields[name] = partition.sample(given[name], layout.fields[name].rule)
    if problem.rod:  # its velocities and forces follow from its shape in the first step
        if "strain" in given:
            parts = (
                partition.sample(given["strain"], swimmer.rule)
                * np.ones((len(swimmer.rule.points), 1))
                * partition.widths
            )
            within = lagrange(swimmer.rule.points, layout.fields["angle"].nodes, -1) @ parts
            fields["angle"] = (
                partition.before(within[-1].sum()) + np.cumsum(within[-1]) - within[-1] + within
            )
        return layout.join(fields)

    # A very short step leaves the strain as it is, and finds the tension that goes with it.
    instant = 1e-9 / float(np.clip(problem.k_omega, 1, 1e9))
    with (
        explained(swimmer, at_start=True),
        Stepper(swimmer.compiled.residual, "beuler", "start_", 1e-7) as stepper,
    ):
        (state,) = stepper.advance(
            States(np.array([-instant]), layout.join(fields)[None]), instant, 1
        )
    return state.values[0]
