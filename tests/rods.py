"""Bending cases, and the N-link swimmer balanced link by link, which shares no code with ours."""

import json

import numpy as np
from helpers import DATA
from scipy.integrate import solve_ivp

ROWS = {row["name"]: row for row in json.loads((DATA / "bending.json").read_text())}
LENGTH, B, NORMAL, TANGENT, OMEGA, VISCOSITY = 4.2e-5, 4.3e-21, 2.9e-3, 1.6e-3, 69.0, 1.2e-3


def case_of(name):
    row = ROWS[name]
    profiles = {key: np.polynomial.Polynomial(x) for key, x in row["polynomials"].items()}
    links = {"space.mass": "link", "space.cells": row["links"]} if "links" in row else {}
    return row["set"] | profiles | links | {"solver.method": "periodic"}


def plane(points):
    return points[..., 0] + 1j * points[..., 1]


def dot(a, b):
    return (a * np.conj(b)).real


def hooke(strain, rate, memory):
    return strain, 0 * memory


def settled_links(case, periods, law=hooke, loads=lambda phase: (0, 0, 0)):
    """The results of the last period of a run from a straight tail. Vectors are complex numbers.

    `law` gives a joint's stress, and the rate of its one internal variable. `loads` gives the
    force on each unit of length, on the head and on the tip, in the head's axes.
    """
    count, held = case["space.cells"], case["swimmer.base"] == "held"
    h, a = LENGTH / count, case.get("swimmer.head_radius", 0)
    joints, middles = np.arange(1, count) / count, (np.arange(count) + 0.5) / count
    g = case.get("tail.stiffness_profile", np.ones_like)(joints)[:, None]
    d = case.get("tail.drag_profile", np.ones_like)(middles)[:, None]
    slide, spin = 6 * np.pi * VISCOSITY * a, 8 * np.pi * VISCOSITY * a**3
    units = np.array([LENGTH, LENGTH, *np.ones(count)]) * OMEGA

    def balance(phase, heading, bends, memory, rates):
        """What is out of balance, for each column of rates: of X, of φ, and of each joint."""
        velocity, turning, bending = rates[0] + 1j * rates[1], rates[2], rates[3:]
        hinge = case["stroke.angle"] * np.array([np.cos(phase), -OMEGA * np.sin(phase)])
        axis = np.exp(1j * heading)
        t = axis * np.exp(1j * np.cumsum([hinge[0], *bends]))[:, None]
        swing = np.cumsum([turning + hinge[1], *bending], axis=0)
        across = 1j * t * h * swing
        v = velocity + 1j * axis * a * turning + np.cumsum(across, axis=0) - across / 2
        drag = h * d * (NORMAL * v + (TANGENT - NORMAL) * dot(t, v) * t)
        twist = NORMAL * d * h**3 * swing / 12
        along, on_head, on_tip = (axis * load for load in loads(phase))
        n, m = [on_tip - case["tail.follower_force"] * t[-1] + 0 * velocity], [0 * turning]
        for i in reversed(range(count)):
            n.insert(0, n[0] - drag[i] + h * along)
            m.insert(0, m[0] + h / 2 * dot(1j * t[i], n[0] + n[1]) - twist[i])
        wave = np.cos(2 * np.pi * case["activation.waves"] * joints - phase + wave_phase)
        preferred = case["tail.curvature"] + case["activation.curvature"] * wave[:, None]
        stress, change = law(count * bends[:, None], count * bending, memory[:, None])
        elastic = case["tail.bending_stiffness"] * g * (stress / LENGTH - preferred)
        force = n[0] + on_head - slide * velocity
        torque = m[0] + a * dot(1j * axis, n[0]) - spin * turning
        head = rates[:3] if held else [force.real, force.imag, torque / LENGTH]
        power = np.sum(dot(drag, v) + twist * swing, axis=0)
        power += slide * abs(velocity) ** 2 + spin * turning**2
        return np.array([*head, *(m[1:-1] - elastic) / LENGTH]), change[:, 0], power, -n[0].real

    def slope(phase, state):
        shape = phase, state[2], state[3 : count + 2], state[count + 2 : -2]
        trials = balance(*shape, np.column_stack([0 * units, np.diag(units)]))[0]
        matrix = trials[:, 1:] - trials[:, :1]
        size = abs(matrix).max(axis=1)
        rates = np.linalg.solve(matrix / size[:, None], -trials[:, 0] / size)
        _, change, power, thrust = balance(*shape, (rates * units)[:, None])
        return [*rates, *change / OMEGA, power[0] / watts, thrust[0] / newtons]

    wave_phase, newtons = case["activation.phase"], NORMAL * OMEGA * LENGTH**2
    watts, ends = newtons * OMEGA * LENGTH, 2 * np.pi * np.array([periods - 1, periods])
    run = solve_ivp(
        slope, (0, ends[1]), np.zeros(2 * count + 3), "LSODA", ends, rtol=1e-10, atol=1e-12
    )
    first, change = run.y[:, 0], run.y[:, 1] - run.y[:, 0]
    moved = LENGTH * (change[0] + 1j * change[1]) * np.exp(-1j * first[2])
    found = {"displacement": np.copysign(abs(moved), -moved.real), "rotation": change[2]}
    found = {"thrust": newtons * change[-1] / (2 * np.pi)} if held else found
    return found | {"power": watts * change[-2] / (2 * np.pi)}
