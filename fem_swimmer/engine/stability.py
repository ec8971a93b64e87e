"""How small disturbances of a state grow. The matrices are dense, so this is for small meshes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .cycle import Cycle, Orbit
from .residual import Residual

_SHIFT = 0.7718  # any rate that is no eigenvalue
_MOST_STEPS = 600


class Mode(NamedTuple):
    """The disturbance that grows fastest, as exp(rate × θ)."""

    rate: complex
    shape: Array


def steady_mode(residual: Residual, state: Array) -> Mode:
    (by_state,), (by_rate,) = residual.jacobian(np.zeros(1), state[None], 0 * state[None]).dense()
    rates, shapes = _modes(by_state, by_rate)
    fastest = rates.real.argmax()
    return Mode(complex(rates[fastest]), shapes[:, fastest])


def floquet_mode(residual: Residual, cycle: Cycle, harmonics: int, free: bool, calm: bool) -> Mode:
    """Takes every disturbance through a period by BDF2, which unlike Crank–Nicolson damps the
    stiff ones. A `free` cycle can also shift in time, which does not count. A `calm` one is known
    to have no oscillations of its own, which would need more steps.
    """
    steps = max(48, 3 * harmonics)
    units = _units(residual, cycle)
    if not calm:
        (by_state,), (by_rate,) = _linearised(residual, cycle, np.zeros(1), units)
        rates = _modes(by_state, by_rate)[0]
        fastest = np.abs(rates.imag[-rates.real < 0.5 * np.abs(rates.imag)]).max(initial=0)
        steps = max(steps, 96, int(3 * fastest * cycle.period))
    phase = np.linspace(0, cycle.period, min(steps, _MOST_STEPS) + 1)
    if isinstance(cycle, Orbit):  # whose steps crowd where much happens
        phase = np.interp(phase, np.linspace(0, cycle.period, len(cycle.phase)), cycle.phase)
    by_state, by_rate = _linearised(residual, cycle, phase[1:], units)
    evolves = np.flatnonzero(np.abs(by_rate).sum(axis=(0, 1)))
    before = now = np.eye(residual.space.size)[:, evolves]
    growth, last = 0.0, 0.0
    for a, b, step in zip(
        by_state, np.broadcast_to(by_rate, by_state.shape), np.diff(phase), strict=True
    ):
        r = step / last if step < 2.4 * last else 0.0  # with 0 this is backward Euler
        history = ((1 + r) * now - r**2 / (1 + r) * before) / step
        before, now, last = (
            now,
            np.linalg.solve(a + (1 + 2 * r) / (1 + r) / step * b, b @ history),
            step,
        )
        size = np.abs(now[evolves]).max()
        if size < 1e-100:  # nothing is free to be disturbed, as in one link
            return Mode(complex(-np.inf), now[:, 0])
        before, now, growth = before / size, now / size, growth + np.log(size)
    multipliers, shapes = np.linalg.eig(now[evolves])
    rates = (np.log(multipliers + 1e-300 + 0j) + growth) / cycle.period
    if free:
        rates[np.abs(rates).argmin()] = -np.inf
    fastest = rates.real.argmax()
    return Mode(complex(rates[fastest]), units * (now @ shapes[:, fastest]))


def _units(residual: Residual, cycle: Cycle) -> Array:
    """For each entry of a state. A field in SI may be of the size 1e20, which misleads pivoting."""
    space, units = residual.space, np.ones(residual.space.size)
    sizes = space.sizes(cycle.at(np.linspace(0, cycle.period, 4))).max(axis=0)
    for entries, size, unit in zip(space.entries.values(), sizes, space.units, strict=True):
        units[entries] = max(size, 1) * unit
    return units


def _linearised(
    residual: Residual, cycle: Cycle, phase: Array, units: Array
) -> tuple[Array, Array]:
    by_state, by_rate = residual.jacobian(phase, cycle.at(phase), cycle.at(phase, 1)).dense()
    if np.abs(np.log10(units)).max() < 3:
        return by_state, by_rate
    rows = ((np.abs(by_state[0]) + np.abs(by_rate[0])) * units).max(axis=1, keepdims=True)
    return by_state * units / rows, by_rate * units / rows


def _modes(by_state: Array, by_rate: Array) -> tuple[Array, Array]:
    """The finite λ for which (A + λB) v = 0, from the eigenvalues 1/(σ − λ) of (A + σB)⁻¹B."""
    evolves = np.flatnonzero(np.abs(by_rate).sum(axis=0))
    response = np.linalg.solve(by_state + _SHIFT * by_rate, by_rate[:, evolves])
    values, shapes = np.linalg.eig(response[evolves])
    finite = np.abs(values) > 1e-6 * np.abs(values).max()
    if not finite.any():  # as for one held link
        return np.array([-np.inf + 0j]), response[:, :1]
    return _SHIFT - 1 / values[finite].astype(complex), response @ shapes[:, finite]
