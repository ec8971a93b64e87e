"""One adjoint solve for each measure of a cycle, which then gives its change with anything."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..engine.adjoint import Transposed
from ..engine.cycle import Series
from ..engine.harmonic import nonlinear_cycle
from ..engine.linear_cycle import linear_cycle
from ..model.problem import Problem
from ..model.profile import Profile
from ..swimmers.interface import Swimmer
from .means import MOTION, Means, converged_means, lowest, sampled_means, turning_move
from .motion import Observer, Signals
from .outcome import Outcome

_MEASURES = {"speed": ["displacement"], "efficiency": ["displacement", "power"], "period": []}
"""What each result is made of, if not of itself."""


class CycleAdjoint:
    """A measure is a value of `Means`, without dimensions."""

    def __init__(self, outcome: Outcome, results: Sequence[str]) -> None:
        made_of = (_MEASURES.get(name, [name.replace("outputs.", "output:")]) for name in results)
        self._measures = list(dict.fromkeys(measure for some in made_of for measure in some))
        self._comm, self._means, solved = outcome.swimmer.comm, outcome.means, outcome.swimmer
        self._swimmer = swimmer = self._in_full(solved.problem)
        cycle, residual = outcome.cycle, swimmer.compiled.residual
        assert isinstance(cycle, Series)
        self._count = converged_means(Observer(solved), cycle)[1] | 1
        if residual.linear:
            cycle = linear_cycle(swimmer.compiled.residual)
        elif swimmer.layout.fields != solved.layout.fields:  # the added field is linear in the rest
            fields = solved.layout.split(cycle.amplitudes)
            guess = replace(cycle, amplitudes=swimmer.layout.join(fields))
            cycle = nonlinear_cycle(residual, guess, 1e-3, int(cycle.harmonics.max()))
        self._cycle = cycle
        self._solve()

    def predicted(self, problems: Sequence[Problem]) -> list[Means] | None:
        """The means of nearby problems, to first order, unless they have other unknowns."""
        swimmers = [self._in_full(problem) for problem in problems]
        if any(other.layout.fields != self._swimmer.layout.fields for other in swimmers):
            return None
        fixed = self._swimmer.physics.fixed  # as when a cargo frees the tension at the tip
        if any(fixed(problem) != fixed(self._swimmer.problem) for problem in problems):
            return None
        needed = 2 * (max(p.harmonics for p in problems) + int(self._cycle.harmonics.max())) + 1
        if needed > self._count and any(
            p.harmonics > self._swimmer.problem.harmonics for p in problems
        ):
            self._count = needed
            self._solve()
        return [self._predicted(other) for other in swimmers]

    def by_rows(self, name: str, profile: Profile) -> dict[str, Array]:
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

    def _in_full(self, problem: Problem) -> Swimmer:
        """With its measures in UFL, and its strain as an unknown."""
        material = problem.material.unrecognised() if problem.elastic else problem.material
        return Swimmer(replace(problem, material=material), self._comm, observed=True)

    def _solve(self) -> None:
        swimmer, compiled = self._swimmer, self._swimmer.compiled
        states = self._cycle.at(2 * np.pi * np.arange(self._count) / self._count)
        transposed = Transposed(compiled.residual, states)
        self._instants = transposed.phase, states, transposed.rates
        signals = compiled.functionals(transposed.phase, states) if swimmer.problem.rod else {}
        by_signals = self._by_signals(signals)
        self._adjoints = {}
        for measure in self._measures:
            weights = by_signals.get(
                measure, np.zeros((self._count, len(compiled.functionals.names)))
            )
            right = compiled.lagrangian.by_state(transposed.phase, states, weights)
            if measure == "least_strain":
                right = self._by_least_strain()
            self._adjoints[measure] = weights, transposed.solve(right)

    def _by_signals(self, signals: Signals) -> dict[str, Array]:
        """The derivative of each measure by each signal at each instant."""
        names, count = self._swimmer.compiled.functionals.names, self._count
        found = {}
        for column, name in enumerate(names):
            measure = {"drift": "displacement", "turning": "rotation"}.get(name, name)
            found[measure] = np.zeros((count, len(names)))
            found[measure][:, column] = (2 * np.pi if name in MOTION else 1) / count
        if signals and "displacement" in self._measures:  # the path of a head that turns
            weights = np.full(count, 2 * np.pi / count)
            move = turning_move(signals, weights)[:2]
            along = move / np.copysign(np.hypot(*move), move[0]) if move.any() else np.eye(2)[0]
            for name in MOTION:
                step = 1e-5 if name == "turning" else self._means.gross or 1.0  # the move is linear
                for instant, change in enumerate(step * np.eye(count)):
                    low, high = (
                        turning_move(signals | {name: signals[name] + x}, weights)[:2] @ along
                        for x in (-change, change)
                    )
                    found["displacement"][instant, names.index(name)] = (high - low) / (2 * step)
        return found

    def _by_least_strain(self) -> Array:
        """That of the point and the instant where it is least."""
        swimmer, count = self._swimmer, self._count
        least, angle, (point, cell) = lowest(swimmer, self._cycle)
        lag = angle - self._instants[0]
        shares = (1 + 2 * np.cos(np.outer(lag, np.arange(1, count // 2 + 1))).sum(axis=1)) / count
        right = np.zeros_like(self._instants[1])
        if np.argmin(self._comm.gather(least)) == self._comm.rank:
            for entry in swimmer.layout.to_cells(np.arange(swimmer.layout.size))[:, cell]:
                unit = (np.arange(swimmer.layout.size) == entry) * 1.0
                right[:, entry] = shares * swimmer.strain(unit)[point, cell]
        return right

    def _predicted(self, other: Swimmer) -> Means:
        """Only differences between two of these mean anything."""
        phase, states, _ = self._instants
        residual = other.compiled.residual(*self._instants)
        signals = other.compiled.functionals(phase, states)
        means = sampled_means(Observer(other), signals, 2 * np.pi, self._means.least_strain)
        return means.changed(
            {
                measure: -self._comm.sum(float(np.vdot(adjoint, residual)))
                for measure, (_, adjoint) in self._adjoints.items()
            }
        )
