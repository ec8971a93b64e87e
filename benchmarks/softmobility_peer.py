"""A swimmer with a wave of curvature in SoftMobility. Lengths are in Λ, and μ = 1.

Its tail is a row of touching spheres behind the head, as in that library's own fibre. SoftMobility
gives the rates, and LSODA steps them with their stiff Jacobian, which needs far fewer of them than
the library's own schemes do.
"""

import io
import warnings
from contextlib import redirect_stdout

import jax
import jax.numpy as jnp
import numpy as np
import softmobility as sm
from bead_peer import last_move

jax.config.update("jax_enable_x64", True)


def swimmer(case, count):
    """The unknowns are the angles of all beads but the first, and the inputs cos θ and sin θ."""
    length, h = case["tail.length"], 1 / count
    head = case["swimmer.head_radius"] / length
    unit = case["swimmer.viscosity"] * case["stroke.omega"] * length**4
    stiffness = case["tail.bending_stiffness"] / unit
    wave = case["activation.curvature"] * length
    lags = 2 * np.pi * case["activation.waves"] * h * np.arange(1, count)
    bends = np.diff(np.eye(count), axis=0)
    by_angles = -stiffness / h * bends.T @ bends[:, 1:]
    by_inputs = stiffness * wave * bends.T @ np.column_stack([np.cos(lags), np.sin(lags)])
    levers = h * (np.tri(count) - np.eye(count) / 2)
    levers[:, 0] += head

    def bead(i):
        def position(dofs, _design, _time):
            angles = jnp.append(0.0, dofs)
            return jnp.array([levers[i] @ jnp.cos(angles), levers[i] @ jnp.sin(angles), 0.0])

        def orientation(dofs, _design, _time):
            return jnp.array([0.0, 0.0, jnp.append(0.0, dofs)[i]])

        about_z = np.eye(6)[:, 5:]
        couplings = {"C_K": about_z * by_angles[i], "C_H": about_z * by_inputs[i]}
        return sm.Sphere(h / 2, position, orientation, **couplings)

    with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):  # it chatters
        body = sm.SoftBody()
        for i in range(1, count):
            body.add_dof(f"angle_{i}")
        for name in ("cos", "sin"):
            body.add_input(name)
    body.add_sphere(sm.Sphere(head, C_K=np.zeros((6, count - 1)), C_H=np.zeros((6, 2))))
    for i in range(count):
        body.add_sphere(bead(i))
    return body


def mobilities(body):
    """The compiled matrices from the angles and the inputs to U_x, U_y, Ω and the rates."""
    in_the_plane = np.r_[0, 1, 5 : 6 + body.Ndof]

    @jax.jit
    def both(angles):
        tensors = body.compute_tensors(angles)
        return tensors.M_K[in_the_plane], tensors.M_H[in_the_plane]

    both(np.zeros(body.Ndof))
    return both


def swim(case, matrices, count, rtol, periods):
    """The displacement over the last period, in metres."""

    def rates(phase, state):
        by_angles, by_inputs = map(np.asarray, matrices(state[3:]))
        found = by_angles @ state[3:] + by_inputs @ [np.cos(phase), np.sin(phase)]
        velocity = complex(*found[:2]) * np.exp(1j * state[2])
        return [velocity.real, velocity.imag, *found[2:]]

    def stiff_part(_phase, state):
        return np.pad(matrices(state[3:])[0], ((0, 0), (3, 0)))

    return case["tail.length"] * last_move(rates, stiff_part, count + 2, rtol, periods)
