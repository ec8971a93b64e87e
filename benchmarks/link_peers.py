"""A free swimmer of N links, as a link code has it: one dense solve for the rates. All is in SI."""

import numpy as np
from scipy import integrate

CELL = {
    "tail.kind": "bending",
    "tail.length": 4.2e-5,
    "tail.bending_stiffness": 4.3e-21,
    "tail.drag_normal": 2.9e-3,
    "tail.drag_tangent": 1.6e-3,
    "stroke.omega": 69.0,
    "swimmer.viscosity": 1.2e-3,
}
SWIMMERS = {
    "wave": CELL
    | {"swimmer.head_radius": 2.6e-6, "stroke.angle": 0.0}
    | {"activation.curvature": 1.6e5, "activation.waves": 1.5},
    "hinge": CELL | {"swimmer.head_radius": 7.5e-6, "stroke.angle": 1.1},
}


def links_by_lsoda(case, links, settled, rtol):
    """The unknowns are the base's place and each link's angle less the hinge's, in Λ and 1/ω."""
    length, normal = case["tail.length"], case["tail.drag_normal"]
    h = 1 / links
    a = case["swimmer.head_radius"] / length
    hinge = case["stroke.angle"]
    stiffness = case["tail.bending_stiffness"] / (normal * case["stroke.omega"] * length**4)
    gamma = case["tail.drag_tangent"] / normal
    head = 6 * np.pi * case["swimmer.viscosity"] * a / normal
    wave = case.get("activation.curvature", 0) * length
    lags = 2 * np.pi * case.get("activation.waves", 1) * h * np.arange(1, links)
    levers = h * (np.tri(links) - np.eye(links) / 2)  # from each link's turning to each centre

    def rates(phase, state):
        angles = state[2:] + hinge * np.cos(phase)
        hinge_rate = -hinge * np.sin(phase)
        turns = np.exp(1j * angles)
        # The centres' velocities, along and across their links, for each unit rate.
        moves = np.hstack([np.outer(np.ones(links), [1, 1j]), 1j * levers * turns]) / turns[:, None]
        drag = h * (gamma * moves.real.T @ moves.real + moves.imag.T @ moves.imag)
        drag[2:, 2:] += h**3 / 12 * np.eye(links)
        loads = -drag[:, 2:].sum(axis=1) * hinge_rate
        centre = np.array([1, 1j, -1j * a * np.exp(1j * state[2])])
        drag[:3, :3] += head * np.outer(centre, centre.conj()).real
        drag[2, 2] += 4 / 3 * head * a**2
        moments = stiffness * (np.diff(angles) / h - wave * np.cos(lags - phase))
        loads[2:] += np.diff(moments, prepend=0, append=0)
        return np.linalg.solve(drag, loads)

    def centre(state):
        return state[0] + 1j * state[1] - a * np.exp(1j * state[2])

    state, before = np.zeros(links + 2), np.inf
    for _ in range(100):
        run = integrate.solve_ivp(rates, (0, 2 * np.pi), state, "LSODA", rtol=rtol, atol=rtol / 10)
        moved = (centre(run.y[:, -1]) - centre(state)) * np.exp(-1j * state[2])
        displacement = -np.copysign(abs(moved), moved.real)
        if abs(displacement - before) < settled * abs(displacement):
            break
        state, before = run.y[:, -1], displacement
    return length * displacement
