"""A swimmer with a wave of curvature in PyElastica, in units of Λ, 1/ω and the normal drag.

PyElastica's rod has inertia, and can stretch and shear. All three are made small, which sets the
length of its explicit steps.
"""

import elastica as ea
import numpy as np
from numba import njit

MASS, RADIUS, STEPS = 0.01, 0.015, 60_000  # for each length, of the rod, and in each period


class Simulator(ea.BaseSystemCollection, ea.Forcing):
    pass


class Fluid(ea.NoForces):
    """Resistive drag, the head's drag, and the wave."""

    def __init__(self, *, drags, wave, lags):
        self.drags, self.wave, self.lags = drags, wave, lags

    def apply_forces(self, system, time=0.0):
        system.rest_kappa[0] = self.wave * np.cos(self.lags - time)
        _drag(
            system.velocity_collection, system.omega_collection[0], system.director_collection[2],
            system.external_forces, system.external_torques[0], *self.drags,
        )  # fmt: skip


@njit
def _drag(velocities, turning, tangents, forces, torques, gamma, head, a):
    h = 1 / len(turning)
    u = velocities[0] + 1j * velocities[1]
    t = tangents[0] + 1j * tangents[1]
    middle = (u[1:] + u[:-1]) / 2
    drag = h * (middle + (gamma - 1) * (middle / t).real * t)
    on_nodes = np.zeros_like(u)
    on_nodes[1:] -= drag / 2
    on_nodes[:-1] -= drag / 2
    torques -= h**3 / 12 * turning
    on_head = -head * (u[0] - 1j * a * t[0] * turning[0])
    on_nodes[0] += on_head
    torques[0] -= a * (on_head / t[0]).imag + 4 / 3 * head * a**2 * turning[0]
    forces[0] += on_nodes.real
    forces[1] += on_nodes.imag


def swim(case, elements, periods):
    """The displacement in the last period, in SI."""
    length, normal = case["tail.length"], case["tail.drag_normal"]
    a = case["swimmer.head_radius"] / length
    head = 6 * np.pi * case["swimmer.viscosity"] * a / normal
    stiffness = case["tail.bending_stiffness"] / (normal * case["stroke.omega"] * length**4)
    modulus = 4 * stiffness / (np.pi * RADIUS**4)
    x, _, z = np.eye(3)
    rod = ea.CosseratRod.straight_rod(
        elements, np.zeros(3), x, z, 1.0, RADIUS, MASS / (np.pi * RADIUS**2),
        youngs_modulus=modulus, shear_modulus=modulus / 3,
    )  # fmt: skip
    rod.mass_second_moment_of_inertia[..., 0] *= 200  # or the head's drag would set the step
    rod.inv_mass_second_moment_of_inertia[..., 0] /= 200
    simulator = Simulator()
    stepper = ea.PositionVerlet()
    simulator.append(rod)
    simulator.add_forcing_to(rod).using(
        Fluid,
        drags=(case["tail.drag_tangent"] / normal, head, a),
        wave=case["activation.curvature"] * length,
        lags=2 * np.pi * case["activation.waves"] * np.arange(1, elements) / elements,
    )
    simulator.finalize()

    time, centres = 0.0, [-a * x]
    for _ in range(periods):
        for _ in range(STEPS):
            time = stepper.step(simulator, time, 2 * np.pi / STEPS)
        centres.append(rod.position_collection[:, 0] - a * rod.director_collection[2, :, 0])
    moved = centres[-1] - centres[-2]
    return -length * np.copysign(np.linalg.norm(moved), moved @ rod.director_collection[2, :, 0])
