"""The periodic state of a linear residual, in which each harmonic stands alone."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from .cycle import Series
from .jacobian import Factors
from .residual import Residual

_ROUND_OFF = 1e-14  # of the largest harmonic: what the FFT leaves in one that is absent
_REFINED = 1e-7  # each pass squares the relative error, so such a correction leaves round-off
_MOST_REFINEMENTS = 10  # refinement that needs more does not converge
_LONG_STEP = 1e6  # radians: far beyond any time of relaxation, yet the matrix stays regular
_LONG_STEPS = 4  # each leaves of a decaying mode its time of relaxation over the step


def linear_cycle(residual: Residual) -> Series:
    """One complex solve for each harmonic, and as much refinement as round-off calls for.

    The factors carry errors of about 1e-16 N². The form takes differences of the state before
    anything else, so its residual is far more accurate, and refinement recovers the lost digits.
    """
    space = residual.space
    support, forcing = residual.forcing
    sizes = space.comm.stack(np.abs(forcing).max(axis=1, initial=0)).max(axis=0)
    harmonics = np.flatnonzero(sizes > _ROUND_OFF * sizes.max())
    if not len(harmonics):  # with no drive, the cycle is a first harmonic of zero
        harmonics = np.array([1])
    states = np.zeros((len(harmonics), space.size), complex)
    factors = Factors(space)
    for harmonic, state in zip(harmonics, states, strict=True):
        factors.factor(residual.at_rest().shifted(np.array([1j * harmonic])))
        error = np.zeros_like(state)
        for _ in range(_MOST_REFINEMENTS):
            error[support] += forcing[harmonic]
            correction = factors(error[None])[0]
            state -= correction
            change, size = (space.sizes(x[None]).max() for x in (correction, state))
            if change <= _REFINED * size:
                break
            for part, unit in ((error.real, 1), (error.imag, -1j)):
                turned = (unit * state)[None]
                part[:] = residual(np.zeros(1), turned.real, -harmonic * turned.imag)[0]
                part[support] -= forcing.real.sum(axis=0)
        else:
            raise SolveError(
                "the linear system is singular, or too ill-conditioned for double precision. Check "
                "that the law has some stiffness, and use fewer space.cells or a milder "
                "space.grading."
            )
    return Series(harmonics, states)


def lasting_part(residual: Residual, state: Array) -> Array:
    """What is left of a state once a linear residual without its drive has relaxed.

    Very long backward Euler steps keep what is conserved, and remove the rest.
    """
    jacobian = residual.at_rest()
    shift = 1 / _LONG_STEP
    factors = Factors(residual.space).factor(jacobian.shifted(np.array([shift])))
    states = state[None]
    for _ in range(_LONG_STEPS):
        states = factors(jacobian(0 * states, shift * states))
    return states[0]
