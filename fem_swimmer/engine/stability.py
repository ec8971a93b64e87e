"""How small disturbances of a state grow. The matrices are dense, so this is for small meshes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .cycle import Cycle, Orbit
from .residual import Residual

_SHIFT = 0.7718  # any rate that is no eigenvalue
_STEPS, _MOST_STEPS = 48, 600  # in a period. The fewest give a multiplier to about 1%
_STEPS_PER_RADIAN = 3  # of the fastest oscillation, or for each harmonic of the cycle
_RINGS = 0.5  # a mode that decays by less than this for each radian that it turns
_MOST_STEP_RATIO = 1 + 2**0.5  # beyond which BDF2 is unstable, and backward Euler takes the step
_STIFFEST = 1e6  # a mode that is this much faster than the slowest stands for a constraint
_UNSCALED = 1e3  # fields that are this far from the size 1 would mislead pivoting


class Mode(NamedTuple):
    """The disturbance that grows fastest, as exp(rate × θ)."""

    rate: complex
    shape: Array


def steady_mode(residual: Residual, state: Array) -> Mode:
    """The disturbance of a steady state that grows fastest."""
    (by_state,), (by_rate,) = residual.jacobian(np.zeros(1), state[None], 0 * state[None]).dense()
    rates, shapes = _modes(by_state, by_rate)
    fastest = rates.real.argmax()
    return Mode(complex(rates[fastest]), shapes[:, fastest])


def floquet_mode(
    residual: Residual, cycle: Cycle, harmonics: int, free: bool, monotone: bool
) -> Mode:
    """The disturbance of a cycle that grows fastest.

    Each is taken through a period by BDF2, which damps the stiff ones.
    A `free` cycle can also shift in time, which does not count. A `monotone` law gives it
    no oscillations of its own, which would need more steps.
    """
    steps = max(_STEPS, _STEPS_PER_RADIAN * harmonics)
    units = _units(residual, cycle)
    if not monotone:
        (by_state,), (by_rate,) = _linearised(residual, cycle, np.zeros(1), units)
        rates = _modes(by_state, by_rate)[0]
        fastest = np.abs(rates.imag[-rates.real < _RINGS * np.abs(rates.imag)]).max(initial=0)
        steps = max(steps, 2 * _STEPS, int(_STEPS_PER_RADIAN * fastest * cycle.period))
    phase = np.linspace(0, cycle.period, min(steps, _MOST_STEPS) + 1)
    if isinstance(cycle, Orbit):  # whose steps crowd where much happens
        phase = np.interp(phase, np.linspace(0, cycle.period, len(cycle.phase)), cycle.phase)
    by_state, by_rate = _linearised(residual, cycle, phase[1:], units)
    evolves = np.flatnonzero(np.abs(by_rate).sum(axis=(0, 1)))
    before = now = np.eye(residual.space.size)[:, evolves]
    growth, last = 0.0, 0.0
    by_rate = np.broadcast_to(by_rate, by_state.shape)
    for a, b, step in zip(by_state, by_rate, np.diff(phase), strict=True):
        r = step / last if step < _MOST_STEP_RATIO * last else 0.0
        history = ((1 + r) * now - r**2 / (1 + r) * before) / step
        matrix = a + (1 + 2 * r) / (1 + r) / step * b
        before = now
        now = np.linalg.solve(matrix, b @ history)
        last = step
        size = np.abs(now[evolves]).max(initial=0)
        if size < np.finfo(float).tiny:  # nothing is free to be disturbed, as in one link
            return Mode(complex(-np.inf), np.zeros(len(now)))
        before, now, growth = before / size, now / size, growth + np.log(size)
    multipliers, shapes = np.linalg.eig(now[evolves])
    rates = (np.log(multipliers + np.finfo(float).tiny + 0j) + growth) / cycle.period
    if free:
        rates[np.abs(rates).argmin()] = -np.inf
    fastest = rates.real.argmax()
    return Mode(complex(rates[fastest]), units * (now @ shapes[:, fastest]))


def _units(residual: Residual, cycle: Cycle) -> Array:
    """The scale of each entry of a state. A field in SI may be of the size 1e20."""
    space = residual.space
    units = np.ones(residual.space.size)
    sizes = space.sizes(cycle.at(np.linspace(0, cycle.period, 4))).max(axis=0)
    for entries, size, unit in zip(space.entries.values(), sizes, space.units, strict=True):
        units[entries] = max(size, 1) * unit
    return units


def _linearised(
    residual: Residual, cycle: Cycle, phase: Array, units: Array
) -> tuple[Array, Array]:
    by_state, by_rate = residual.jacobian(phase, cycle.at(phase), cycle.at(phase, 1)).dense()
    if units.min() > 1 / _UNSCALED and units.max() < _UNSCALED:
        return by_state, by_rate
    rows = ((np.abs(by_state[0]) + np.abs(by_rate[0])) * units).max(axis=1, keepdims=True)
    return by_state * units / rows, by_rate * units / rows


def _modes(by_state: Array, by_rate: Array) -> tuple[Array, Array]:
    """The finite λ for which (A + λB) v = 0, from the eigenvalues 1/(σ − λ) of (A + σB)⁻¹B."""
    evolves = np.flatnonzero(np.abs(by_rate).sum(axis=0))
    response = np.linalg.solve(by_state + _SHIFT * by_rate, by_rate[:, evolves])
    values, shapes = np.linalg.eig(response[evolves])
    finite = np.abs(values) > np.abs(values).max(initial=0) / _STIFFEST
    if not finite.any():  # as for one held link
        return np.array([-np.inf + 0j]), np.zeros((len(by_state), 1))
    return _SHIFT - 1 / values[finite].astype(complex), response @ shapes[:, finite]
