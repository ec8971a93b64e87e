"""One adjoint solve for each measure of a cycle, which then gives its change with anything."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.adjoint import Transposed
from ..engine.cycle import Series
from ..engine.harmonic import nonlinear_cycle
from ..engine.linear_cycle import linear_cycle
from ..model.means import Means
from ..model.problem import Problem
from ..model.profile import Profile
from ..swimmers.interface import AnySwimmer, Signals
from .averages import carried, converged_means, lowest, sampled_means
from .outcome import Outcome
from .path import MOTION, move_slopes, periodic_move


class CycleAdjoint:
    """A measure is a value of `Means`, without dimensions."""

    def __init__(self, outcome: Outcome, measures: Sequence[str]) -> None:
        solved, cycle = outcome.swimmer, outcome.cycle
        assert isinstance(cycle, Series)
        self._measures = measures
        self._comm = solved.comm
        self._means = outcome.means
        self._swimmer = swimmer = type(solved)(solved.problem, solved.comm, complete=True)
        self._count = converged_means(solved, cycle)[2] | 1
        residual = swimmer.compiled.residual
        if residual.linear:
            cycle = linear_cycle(residual)
        elif swimmer.layout.fields != solved.layout.fields:  # the added field is linear in the rest
            fields = solved.layout.split(cycle.amplitudes)
            guess = replace(cycle, amplitudes=swimmer.layout.join(fields))
            cycle = nonlinear_cycle(residual, guess, harmonics=int(cycle.harmonics.max()))
        self._cycle = cycle
        # The measures may need far more instants than the cycle has. The adjoint needs only those
        # harmonics that a change of the equations can have, and a timed law may bring in any.
        own = 2 * max(int(cycle.harmonics.max()), swimmer.problem.harmonics) + 1
        self._adjoint_count = self._count if swimmer.problem.material.timed else own
        self._solve()

    def predicted(self, problems: Sequence[Problem[Any]]) -> list[Means] | None:
        """The means of nearby problems, to first order, unless they have other unknowns."""
        own = self._swimmer
        swimmers = [own.with_problem(problem) for problem in problems]
        if any((x.layout.fields, x.fixed()) != (own.layout.fields, own.fixed()) for x in swimmers):
            return None  # as when a cargo frees the tension at the tip
        highest = max(problem.harmonics for problem in problems)
        needed = 2 * (highest + int(self._cycle.harmonics.max())) + 1
        count = max(self._count, needed) if highest > own.problem.harmonics else self._count
        # A new harmonic, or a term of the law that was zero, may bring in any harmonic too.
        steps = own.problem.material.program.steps
        new_terms = any(problem.material.program.steps != steps for problem in problems)
        if (new_terms or highest > own.problem.harmonics) and self._adjoint_count < count:
            self._count = self._adjoint_count = count
            self._solve()
        return [self._predicted(other) for other in swimmers]

    def by_rows(self, name: str, profile: Profile) -> dict[str, Array]:
        """Each measure's derivative by the rows of a `profile` that is added to the one named."""
        swimmer, problem = self._swimmer, self._swimmer.problem
        compiled = swimmer.compiled
        found = {measure: np.zeros(len(profile.rows)) for measure in self._measures}
        one, two = (problem.with_profile(name, Profile.constant(value)) for value in (1.0, 2.0))
        for function, field, values in compiled.symbols.profiles:
            factor = values(two) - values(one)  # each is linear in the profile, point by point
            if not self._comm.any(factor.any()):
                continue
            places = swimmer.partition.points(field.rule)
            for measure, (weights, adjoint) in self._adjoints.items():
                slopes = compiled.lagrangian.by_data(
                    function, field, self._instants, weights, adjoint
                )
                found[measure] += self._comm.sum(profile.to_rows(places, factor * slopes))
        return found

    def _solve(self) -> None:
        compiled, cycle = self._swimmer.compiled, self._cycle
        phase, coarse = _instants(self._count), _instants(self._adjoint_count)
        states = cycle.at(phase)
        transposed = Transposed(compiled.residual, cycle.at(coarse))
        self._instants = phase, states, cycle.at(phase, derivative=1)
        to_fine = _interpolation(phase, len(coarse))
        signals = compiled.functionals(phase, states)
        by_signals = self._by_signals(signals)
        self._adjoints = {}
        for measure in self._measures:
            weights = by_signals.get(measure, np.zeros((self._count, len(signals))))
            right = compiled.lagrangian.by_state(phase, states, weights)
            if measure == "least_strain":
                right = self._by_least_strain()
            adjoint = to_fine @ transposed.solve(to_fine.T @ right)
            self._adjoints[measure] = weights, adjoint * (len(coarse) / len(phase))

    def _by_signals(self, signals: Signals) -> dict[str, Array]:
        """The derivative of each measure by each signal at each instant."""
        count, found = self._count, {}
        motion = dict.fromkeys(MOTION, np.zeros(count)) | signals
        for measure in periodic_move(motion, 2 * np.pi, 0):
            found[measure] = np.zeros((count, len(signals)))
        for column, name in enumerate(signals):
            if name in MOTION:
                for measure, slopes in move_slopes(motion, name, carried(self._swimmer)).items():
                    found[measure][:, column] = slopes
            else:
                found[name] = np.zeros((count, len(signals)))
                found[name][:, column] = 1 / count
        return found

    def _by_least_strain(self) -> Array:
        """The derivative of the strain at the point and the instant where it is least."""
        swimmer, count = self._swimmer, self._count
        least, angle, (point, cell) = lowest(swimmer, self._cycle)
        (shares,) = _interpolation(np.array([angle]), count)
        right = np.zeros_like(self._instants[1])
        if np.argmin(self._comm.gather(least)) == self._comm.rank:
            for entry in swimmer.layout.to_cells(np.arange(swimmer.layout.size))[:, cell]:
                unit = (np.arange(swimmer.layout.size) == entry) * 1.0
                right[:, entry] = shares * swimmer.strain(unit)[point, cell]
        return right

    def _predicted(self, other: AnySwimmer) -> Means:
        """The means of a nearby swimmer. Only differences between two of these mean anything."""
        phase, states, _ = self._instants
        residual = other.compiled.residual(*self._instants)
        signals = dict.fromkeys(MOTION, 0 * phase) | other.compiled.functionals(phase, states)
        means = sampled_means(other, signals, 2 * np.pi, self._means.least_strain)
        changes = {
            measure: -self._comm.sum(float(np.vdot(adjoint, residual)))
            for measure, (_, adjoint) in self._adjoints.items()
        }
        return means.changed(changes)


def _instants(count: int) -> Array:
    return 2 * np.pi * np.arange(count) / count


def _interpolation(phase: Array, count: int) -> Array:
    """The matrix from the values at an odd `count` of even instants to those at any phases."""
    harmonics = np.arange(-(count // 2), count // 2 + 1)
    to_phases = np.exp(1j * np.outer(phase, harmonics))
    from_instants = np.exp(1j * np.outer(_instants(count), harmonics))
    return np.asarray((to_phases @ from_instants.conj().T).real / count)
