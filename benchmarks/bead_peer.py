"""A free swimmer as a chain of Rotne–Prager beads behind a sphere. Lengths are in Λ, and μ = 1.

Rigid links join the beads, so that no stiff spring is needed. The unknowns are the head's place,
its angle, which the first link shares, and the angles of the other links.
"""

import numpy as np
from scipy import integrate, linalg

BEAD_RADIUS = np.exp(1.5) / 4
"""In the tail's radii. Many such beads, which overlap, have the drag of the tube."""


def tensor(apart, isotropic, directed):
    """The matrices (…, 2, 2) with these parts, for separations that are complex numbers."""
    along = np.stack([apart.real, apart.imag], axis=-1) / np.abs(apart)[..., None]
    outer = along[..., None] * along[..., None, :]
    return isotropic[..., None, None] * np.eye(2) + directed[..., None, None] * outer


def separate(distance, squares):
    """Those parts for spheres that do not overlap, from the sum of their radii squared."""
    doublet = squares / distance**2
    return np.array([1 + doublet / 3, 1 - doublet]) / (8 * np.pi * distance)


def overlapping(distance, radius):
    share = 3 * distance / (32 * radius)
    return np.array([1 - 3 * share, share]) / (6 * np.pi * radius)


def mobility(beads, radius, head):
    """From the beads' forces, and the head's force and torque, with its centre at the origin."""
    count = len(beads)
    apart = beads[:, None] - beads + 1e-12 * np.eye(count)  # a bead overlaps itself
    distance = np.abs(apart)
    near = overlapping(distance, radius)
    far = separate(distance, 2 * radius**2)
    pairs = tensor(apart, *np.where(distance < 2 * radius, near, far))
    pushed = tensor(beads, *separate(np.abs(beads), radius**2 + head**2))
    rotlet = 1j * beads / (8 * np.pi * np.abs(beads) ** 3)
    by_head = np.column_stack([pushed.reshape(-1, 2), rotlet.view(float)])
    alone = np.diag([1 / (6 * np.pi * head)] * 2 + [1 / (8 * np.pi * head**3)])
    return np.block([[pairs.swapaxes(1, 2).reshape(2 * count, -1), by_head], [by_head.T, alone]])


def beads_by_lsoda(case, count, rtol, periods):
    """The displacement over the last period, in metres, for a wave of curvature."""
    length, h = case["tail.length"], 1 / count
    head = case["swimmer.head_radius"] / length
    radius = BEAD_RADIUS * case["tail.filament_radius"] / length
    unit = case["swimmer.viscosity"] * case["stroke.omega"] * length**4
    stiffness = case["tail.bending_stiffness"] / unit
    wave = case["activation.curvature"] * length
    lags = 2 * np.pi * case["activation.waves"] * h * np.arange(1, count)
    levers = h * (np.tri(count) - np.eye(count) / 2)  # from each link's turning to each bead
    levers[:, 0] += head
    bends = np.diff(np.eye(count + 2)[2:], axis=0)

    def drag(state):
        turns = np.exp(1j * state[2:])
        moves = np.hstack([np.outer(np.ones(count), [1, 1j]), 1j * levers * turns])
        moves = np.stack([moves.real, moves.imag], axis=1).reshape(2 * count, -1)
        factor = linalg.cholesky(mobility(levers @ turns, radius, head), lower=True)
        half = linalg.solve_triangular(factor, np.vstack([moves, np.eye(3, count + 2)]), lower=True)
        return half.T @ half

    def rates(phase, state):
        moments = stiffness * (bends @ state / h - wave * np.cos(lags - phase))
        return np.linalg.solve(drag(state), -bends.T @ moments)

    def stiff_part(_phase, state):
        return np.linalg.solve(drag(state), -stiffness / h * bends.T @ bends)

    return length * last_move(rates, stiff_part, count + 2, rtol, periods)


def last_move(rates, stiff_part, size, rtol, periods):
    """The distance that the first two unknowns cover in the last period, from a start at zero."""
    run = integrate.solve_ivp(
        rates,
        (0, 2 * np.pi * periods),
        np.zeros(size),
        "LSODA",
        t_eval=2 * np.pi * np.array([periods - 1, periods]),
        jac=stiff_part,
        rtol=rtol,
        atol=rtol / 10,
    )
    return np.hypot(*np.diff(run.y[:2])[:, 0])
