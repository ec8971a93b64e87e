"""Your own UFL on the tail's state: where does the work of the arm go in a viscoelastic tail?

Under mpirun each rank holds a part of the mesh, and assembles its part of each integral.
"""

from mpi4py import MPI  # first, since it loads the MPI library that DOLFINx needs

# isort: split
import numpy as np
import ufl
from dolfinx import fem

import fem_swimmer as fs

tail = {"law": "zener", "retardation_time": 0.8, "relaxation_time": 0.3, "k_omega": 0.28}
case = fs.Case({"tail": tail, "stroke.amplitude": 0.3, "space.degree": 2, "space.cells": 40})
case = case.replace({"solver.method": "periodic"})
stiffness, length = case.tail.stiffness, case.tail.length


def integral(form, state):
    return state.mesh.comm.allreduce(fem.assemble_scalar(fem.form(form)), MPI.SUM)


heat, moment = [], []
for state in fs.states(case, phases=np.linspace(0, 2 * np.pi, 8, endpoint=False)):
    # The dashpot's force is that of its spring, and its rate is the spring's stretch over t_σ.
    stretch = state["strain"] - state["dashpot"]
    force = (tail["retardation_time"] / tail["relaxation_time"] - 1) * stretch
    loss = stiffness * length**2 * force * stretch / tail["relaxation_time"]
    (s,) = ufl.SpatialCoordinate(state.mesh)
    heat.append(integral(loss * state.dx, state))
    moment.append(integral(s * loss * state.dx, state))

fs.echo(f"lost in the fluid: {1e18 * fs.simulate(case).power:.4f} aW")
fs.echo(f"lost in the tail: {1e18 * np.mean(heat):.4f} aW")
fs.echo(f"centred at s = {np.sum(moment) / np.sum(heat):.4f}")
