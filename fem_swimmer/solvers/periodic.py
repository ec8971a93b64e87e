"""The settled cycle, solved for directly."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..engine import options
from ..engine.backend import PETSc
from ..errors import InputError, SolveError
from ..fem.states import States
from ..model import Array
from .cycle import Cycle
from .newton import Newton
from .system import Elimination, System

# Instants in a cycle. They are odd, so that every harmonic has both its cosine and its sine.
_SAMPLES = (15, 27, 45, 81, 135, 243, 405)
_MOST_VALUES = 20_000_000  # unknowns times instants, on one rank
_NEGLIGIBLE = 1e-5  # the highest harmonics against the largest; means are far more accurate


def periodic_cycle(system: System, harmonics: int | None = None) -> Cycle:
    """The periodic state. A nonlinear one gets as many `harmonics` as it needs, unless told."""
    if system.problem.linear:
        return _linear_cycle(system)
    return _nonlinear_cycle(system, harmonics)


def _linear_cycle(system: System) -> Cycle:
    problem = system.problem
    driven = {*problem.stroke.amplitudes, *([1] if problem.activation.strain else [])} or {1}
    elimination, harmonics = Elimination(system), sorted(driven)
    tensions, unknowns = zip(*(_harmonic(system, elimination, m) for m in harmonics), strict=True)
    points = None if problem.elastic else np.concatenate(unknowns)
    amplitudes = States(np.array(harmonics), np.concatenate(tensions), points)
    return Cycle(system.fluid.observer, amplitudes)


def _harmonic(
    system: System, elimination: Elimination, harmonic: int
) -> tuple[Array, Array | None]:
    """One factorisation, and as much iterative refinement as round-off calls for.

    The factors carry errors of about 1e-16 N². The form takes differences of the tension before
    anything else, so its residual is far more accurate, and refinement recovers the lost digits.
    """
    problem, stretch, shift = system.problem, system.stretch, 1j * harmonic
    elimination.factor(system.law_jacobian(np.zeros(1)), np.array([shift]))
    arm_rate = np.array([shift * problem.stroke.amplitudes.get(harmonic, 0)])

    def unknowns(tension: Array) -> Array:
        stress = stretch.at_points(tension)
        stress /= system.stiffness
        if harmonic == 1 and problem.activation.strain:
            stress += problem.activation.amplitude(stretch.points)
        return elimination.per_stress * stress[:, None]

    tension = np.zeros((1, stretch.size), complex)
    for _ in range(10):
        residual = system.fluid.balance(tension, shift * unknowns(tension)[:, 0], arm_rate)
        correction = elimination.tension_solver.solve(residual)
        tension -= correction
        sizes = np.array([np.abs(correction).max(), np.abs(tension).max()])
        change, size = stretch.comm.stack(sizes).max(axis=0)
        if change <= 1e-7 * size:  # each pass squares the relative error
            return tension, None if problem.elastic else unknowns(tension)
    raise SolveError(
        "the linear system is singular, or too ill-conditioned for double precision. Check that "
        "the law has some stiffness, and use fewer space.cells or a milder space.grading."
    )


def _nonlinear_cycle(system: System, harmonics: int | None) -> Cycle:
    """Harmonic balance on ever more instants, each solve starting from the one before."""
    comm = system.stretch.comm
    counts = [2 * harmonics + 1] if harmonics else _affordable_samples(system)
    cycle = None
    for count in counts:
        phase = 2 * np.pi * np.arange(count) / count
        guess = system.pack(cycle.at(phase)) if cycle else np.zeros((count, system.size))
        for _ in range(40):  # the series may overshoot into states where the law is undefined
            if not comm.any(system.undefined(phase, guess).any()):
                break
            guess *= 0.95
        # Newton stops after a step of this relative size, which leaves 1e-4 of it as error.
        state = _balance_harmonics(system, phase, guess, last_step=1e-9 if harmonics else 1e-5)
        spectrum = np.fft.rfft(state, axis=0) * (2 / count)
        spectrum[0] /= 2
        tension, unknowns = system.split(spectrum)
        sizes = [
            np.abs(part).reshape(len(part), -1).max(axis=1) for part in (tension, unknowns[:, 0])
        ]
        spectra = comm.stack(np.array(sizes)).max(axis=0)
        last = spectra[:, -max(2, count // 16) :].max(axis=1)
        truncation = float(np.max(last / np.maximum(spectra.max(axis=1), 1e-300)))
        amplitudes = States(np.arange(len(spectrum)), tension, unknowns)
        cycle = Cycle(system.fluid.observer, amplitudes, truncation)
        if truncation < _NEGLIGIBLE:
            break
    assert cycle is not None
    return cycle


def _affordable_samples(system: System) -> list[int]:
    problem = system.problem
    values = system.stretch.comm.max(system.size)
    if problem.coupled:  # two matrices for each instant, against some 60 vectors in GMRES
        values += problem.grid.cells**2 / 20
    least = 2 * max(problem.stroke.amplitudes, default=1) + 5
    counts = [count for count in _SAMPLES if least <= count <= _MOST_VALUES / values]
    if not counts:
        raise InputError(
            "space.cells: a nonlinear periodic state holds the whole cycle at once, and that is "
            'too large here. Use fewer cells, more ranks, or solver.method = "transient".'
        )
    return counts


def _balance_harmonics(system: System, phase: Array, guess: Array, last_step: float) -> Array:
    """Solve F(θ, u, u̇) = 0 at evenly spaced instants, where u̇ comes from the Fourier series.

    With the law's Jacobian averaged over the cycle, the harmonics no longer interact and each is
    one banded solve. That preconditions GMRES.
    """
    count = len(phase)
    shifts = 1j * np.arange(count // 2 + 1)
    differentiate = np.fft.irfft(
        shifts[:, None] * np.fft.rfft(np.eye(count), axis=0), count, axis=0
    )
    newton, elimination = Newton(system, count), Elimination(system)

    def residual(_snes: Any, vector: Any, result: Any) -> None:
        state = newton.read(vector)
        newton.evaluate(phase, state, differentiate @ state, result)

    def linearise(snes: Any, vector: Any, *_matrices: Any) -> None:
        state = newton.read(vector)
        law = system.law_jacobian(phase, state)
        newton.product = lambda change: change  # frees the last tangent, which may be large
        tangent = system.tangent(phase, state, law)
        newton.product = lambda change: tangent(change, differentiate @ change)
        if snes.getIterationNumber() == 0 or not system.material.linear:
            elimination.factor(law.mean(axis=2, keepdims=True), shifts)

    newton.inverse = lambda right: np.fft.irfft(
        elimination.solve(np.fft.rfft(right, axis=0)), count, axis=0
    )
    snes = PETSc.SNES().create(newton.comm)
    try:
        snes.setFunction(residual, newton.residual)
        snes.setJacobian(linearise, newton.matrix)
        newton.configure(snes, snes, exact=False, last_step=last_step)
        newton.state.array[:] = guess.ravel()
        with np.errstate(all="ignore"), options.blamed():
            snes.solve(None, newton.state)
            return newton.solution(phase, count, snes.getConvergedReason() > 0)
    finally:
        newton.close(snes)
