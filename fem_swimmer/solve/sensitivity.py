"""The derivatives of a settled cycle's results, by its adjoint or else by differences."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..engine.cycle import Series
from ..model.problem import Problem
from ..model.profile import Profile
from ..runtime.parallel import SERIAL, Comm
from ..swimmers.interface import Swimmer
from . import solve
from .means import Means
from .outcome import in_si


class Sensitivity:
    """Results are in SI, under the names of `values`. `results` limits which are differentiated."""

    def __init__(
        self, problem: Problem, comm: Comm = SERIAL, results: Iterable[str] | None = None
    ) -> None:
        problem = problem if problem.method == "exact" else replace(problem, method="periodic")
        self._comm = comm if problem.grid.cells >= comm.size and not problem.coupled else SERIAL
        self.outcome = solve(problem, self._comm)
        self._problem = problem if problem.method == "exact" else self.outcome.swimmer.problem
        self.values = _flat(problem, self.outcome.means)
        wanted = {*(self.values if results is None else results)}
        self._names = [name for name in self.values if name in wanted]

        stepped = not isinstance(self.outcome.cycle, Series)
        reasons = {
            "the closed form needs none": problem.method == "exact",
            "the cycle is neutral": "start" in self.outcome.warnings
            and (self.outcome.multiplier or 0) > 0.999,
            "the coupled chain has none": problem.coupled,
            "the cycle was found by stepping": stepped,
            "the tail has no drive to set its period": not problem.forced and problem.driven,
            "the law has conditions, which may jump": problem.material.jumps,
        }
        self.by_differences = next((reason for reason, holds in reasons.items() if holds), "")
        """Why there is no adjoint, if there is none."""
        self.step = (
            2e-2 if stepped or problem.material.jumps else 1e-3 if self.by_differences else 1e-5
        )
        """The span to give `slope`, against the parameter's scale. Stepping's noise needs more."""
        if not self.by_differences:
            from .adjoint import CycleAdjoint

            self._adjoint = CycleAdjoint(self.outcome, self._names)

    def slope(self, below: Problem, above: Problem, span: float) -> dict[str, float]:
        """By a parameter that differs by `span` between the two, on the solve's own mesh."""
        pair = [self._on_the_mesh(problem) for problem in (below, above)]
        found = None if self.by_differences else self._adjoint.predicted(pair)
        low, high = map(_flat, pair, found or map(self._solved, pair))
        return {name: (high[name] - low[name]) / span for name in self._names}

    def by_rows(self, profile: str, onto: Profile | None = None) -> dict[str, Array]:
        """By the value of each row of the "stiffness", "drag" or "activation" profile.

        An adjoint can also give it for the rows of another profile, `onto`, that is added to it.
        """
        problem = self._problem
        if self.by_differences:
            rows = problem.profile(profile).rows
            scale = max(abs(value) for _, value in rows) or 1.0

            def slope(row: int) -> dict[str, float]:
                place, value = rows[row]
                span = self.step * (scale if profile == "activation" else value)
                below, above = (
                    problem.with_profile(
                        profile, Profile((*rows[:row], (place, x), *rows[row + 1 :]))
                    )
                    for x in (value - span / 2, value + span / 2)
                )
                return self.slope(below, above, span)

            slopes = [slope(row) for row in range(len(rows))]
            return {name: np.array([one[name] for one in slopes]) for name in self._names}

        onto = onto or problem.profile(profile)
        zeros = np.zeros(len(onto.rows))
        means, found = self.outcome.means, dict.fromkeys(self._names, zeros)
        for measure, by_rows in self._adjoint.by_rows(profile, onto).items():
            span = 1e-4 * abs(means[measure]) or 1e-30
            low, high = (_flat(problem, means.changed({measure: x})) for x in (-span / 2, span / 2))
            found = {
                name: found[name] + (high[name] - low[name]) / span * by_rows for name in found
            }
        if profile == "drag" and "efficiency" in found:  # which holds the mean drag itself
            thicker = replace(problem, drag=Profile.constant(problem.drag.mean + 1))
            gain = _flat(thicker, means)["efficiency"] - self.values["efficiency"]
            found["efficiency"] = found["efficiency"] + gain * onto.shares_of_the_mean
        return found

    def _on_the_mesh(self, problem: Problem) -> Problem:
        ours = ("grid", "degree", "mass", "method", "step_error")
        problem = replace(problem, **{name: getattr(self._problem, name) for name in ours})
        closed = problem.method == "exact" and not problem.beyond_closed_form
        return problem if closed else replace(problem, method="periodic")

    def _solved(self, problem: Problem) -> Means:
        if self._problem.method == "exact":
            return solve(problem, self._comm).means
        from . import periodic

        swimmer = Swimmer(
            replace(problem, step_error=min(problem.step_error or 1, 1e-8)), self._comm
        )
        if (
            swimmer.layout.fields != self.outcome.swimmer.layout.fields
            or problem.harmonics > self._problem.harmonics
        ):
            return periodic.settled(swimmer).means
        return periodic.again(swimmer, self.outcome, same_harmonics=True).means


def _flat(problem: Problem, means: Means) -> dict[str, float]:
    numbers = in_si(problem, means)
    outputs = {f"outputs.{name}": value for name, value in numbers.pop("outputs").items()}
    return {name: x for name, x in numbers.items() if x is not None and name != "k_omega"} | outputs
