"""Approximate inverses of A(θ) u + B(θ) u̇ on periodic u, which is known at even instants."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from .jacobian import Factors, Jacobian

Inverse = Callable[[Array], Array]

_SLOW_CHANGE = 1e-9  # a law without elasticity leaves the mean open, so take this limit
_BDF2 = np.array([1.5, -2.0, 0.5])
_MOST_RESPONSES = 30_000_000  # numbers that `by_time_steps` may hold on a rank: 240 MB


def by_harmonics(jacobian: Jacobian, factors: Factors, count: int, frequency: float) -> Inverse:
    """With A and B averaged over the cycle, each harmonic is one banded solve.

    That is quick on any mesh, and good as long as they do not change much.
    """
    factors.factor(jacobian.shifted(1j * frequency * np.arange(count // 2 + 1) + _SLOW_CHANGE))
    return lambda right: np.fft.irfft(factors(np.fft.rfft(right, axis=0)), count, axis=0)


def steps_fit(jacobian: Jacobian, count: int, frequency: float) -> bool:
    """Whether `by_time_steps` fits in memory."""
    space = jacobian.space
    evolving = space.comm.sum(len(_evolving(jacobian, transposed=frequency < 0)))
    return bool(count * space.comm.max(space.size) * evolving <= _MOST_RESPONSES)


def by_time_steps(jacobian: Jacobian, factors: Factors, count: int, frequency: float) -> Inverse:
    """Solves the periodic problem with BDF2 in place of the Fourier derivative.

    It follows any change of A and B, but holds each instant's response to every entry that
    evolves. A negative `frequency` is for the transpose, Aᵀu − (Bᵀu)˙, which is stepped backwards.
    """
    space = jacobian.space
    comm = jacobian.space.comm
    transposed = frequency < 0
    now, *earlier = _BDF2 * abs(frequency) * count / (2 * np.pi)
    factors.factor(jacobian.by_state + now * jacobian.by_rate)
    evolving = _evolving(jacobian, transposed)
    instants = range(count)[:: -1 if transposed else 1]

    def remembered(states: Array) -> Array:
        """What a step passes on to the next, from all ranks."""
        mine = (_times_mass(jacobian, states) if transposed else states)[:, evolving]
        return np.hstack(comm.gather(mine))

    def response(rank: int, entry: int) -> Array:
        unit = np.zeros((count, space.size))
        if rank == comm.rank:
            unit[:, entry] = 1
        return factors(unit if transposed else _times_mass(jacobian, unit))

    entries = [(rank, entry) for rank, some in enumerate(comm.gather(evolving)) for entry in some]
    responses = np.array([response(*entry) for entry in entries])
    propagators = np.stack([remembered(one) for one in responses], axis=-1)

    def sweep(forced: Array, past: Array) -> tuple[Array, Array]:
        """The history term of each step, and the last two steps, from the two before the first."""
        histories = np.empty((count, *past.shape[1:]))
        last, before = past
        for i in instants:
            histories[i] = -earlier[0] * last - earlier[1] * before
            last, before = forced[i] + propagators[i] @ histories[i], last
        return histories, np.concatenate([last, before])

    identity = np.eye(2 * len(entries))
    monodromy = sweep(np.zeros(count), identity.reshape(2, len(entries), -1))[1]
    try:
        closure = np.linalg.inv((1 + _SLOW_CHANGE) * identity - monodromy)
    except np.linalg.LinAlgError:  # of an iterate that is far astray, so Newton's method gives up
        closure = np.full_like(identity, np.nan)

    def inverse(right: Array) -> Array:
        states = factors(right)
        forced = remembered(states)
        end = sweep(forced, np.zeros((2, len(entries))))[1]
        histories = sweep(forced, (closure @ end).reshape(2, -1))[0]
        return np.asarray(states + (histories[:, None] @ responses.swapaxes(0, 1))[:, 0])

    return inverse


def _evolving(jacobian: Jacobian, transposed: bool) -> Array:
    """This rank's entries whose rates appear in the equations."""
    sizes = np.abs(jacobian.by_rate).sum(axis=(0, 2 if transposed else 1))
    return np.flatnonzero(jacobian.space.from_cells(sizes, add=True))


def _times_mass(jacobian: Jacobian, states: Array) -> Array:
    """This rank's part of B u."""
    space = jacobian.space
    cells = np.einsum("...ijc,...jc->...ic", jacobian.by_rate, space.to_cells(states))
    return space.from_cells(cells, add=True)
