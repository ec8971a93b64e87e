"""The derivatives of a settled cycle's results, by its adjoint or else by differences."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.cycle import Series
from ..model.means import Means
from ..model.problem import Problem
from ..model.profile import Profile
from ..model.quantities import QUANTITIES
from ..swimmers.interface import AnySwimmer
from .checked import solve
from .outcome import Outcome, in_si

# The span of a difference against the parameter's scale. The noisier the solve, the wider it is.
_SPAN_OF_ADJOINT, _SPAN_OF_SOLVES, _SPAN_OF_STEPPING = 1e-5, 1e-3, 2e-2
_SPAN_OF_MEASURES = 1e-4  # likewise for a result as a function of its measures
_STEP_ERROR = 1e-8  # which keeps the noise of stepping below such a difference


def differentiable(swimmer: AnySwimmer, results: dict[str, Any]) -> dict[str, float]:
    """Those of the results that have derivatives."""
    declared = QUANTITIES | dict(swimmer.QUANTITIES)
    names = [name for name, quantity in declared.items() if quantity.varies]
    names += [name for name in results if name.startswith("outputs.")]
    return {name: results[name] for name in names if results.get(name) is not None}


def result_names(swimmer: AnySwimmer) -> list[str]:
    """Before any solve, the names of the results that may have derivatives."""
    ones = defaultdict[str, float](lambda: 1.0)
    results = in_si(swimmer, Means(ones, ones, 1.0))
    if results["rotation"] is None:
        results["path_radius"] = None
    return list(differentiable(swimmer, results))


class Sensitivity:
    """Results are in SI, under the names of `values`. `results` limits which are differentiated."""

    def __init__(self, swimmer: AnySwimmer, results: Iterable[str] | None = None) -> None:
        exact = swimmer.problem.method == "exact"
        swimmer = swimmer.changed(method="exact" if exact else "periodic")
        self.outcome = outcome = solve(swimmer)
        self._swimmer = swimmer if exact else outcome.swimmer
        self.values = differentiable(swimmer, outcome.results())
        self._names = [name for name in self.values if results is None or name in results]
        self.by_differences = _why_no_adjoint(outcome)
        """Why there is no adjoint, if there is none."""
        self.step = _SPAN_OF_SOLVES
        """The span to give `slope`, against the parameter's scale."""
        if not isinstance(outcome.cycle, Series) or swimmer.problem.material.jumps:
            self.step = _SPAN_OF_STEPPING
        if not self.by_differences:
            from .adjoint import CycleAdjoint

            self.step = _SPAN_OF_ADJOINT
            self._by_measures = self._slopes_by_measures()
            self._adjoint = CycleAdjoint(outcome, list(self._by_measures))

    def slope(self, below: Problem[Any], above: Problem[Any], span: float) -> dict[str, float]:
        """The derivatives by a parameter that differs by `span` between the two problems."""
        pair = [self._on_the_mesh(problem) for problem in (below, above)]
        means = None if self.by_differences else self._adjoint.predicted([x.problem for x in pair])
        low, high = map(self._results, pair, means or map(self._solved, pair))
        return dict(zip(self._names, ((high - low) / span).tolist(), strict=True))

    def by_rows(self, name: str, onto: Profile | None = None) -> dict[str, Array]:
        """The derivatives by each row of the "stiffness", "drag" or "activation" profile.

        An adjoint can also give it for the rows of another profile, `onto`, that is added to it.
        """
        swimmer, problem = self._swimmer, self._swimmer.problem
        profile = problem.profile(name)
        if self.by_differences:
            slopes = [self._by_row(name, row) for row in range(len(profile.rows))]
            return {result: np.array([one[result] for one in slopes]) for result in self._names}
        onto = onto or profile
        means = self.outcome.means
        # A result may hold the profile's mean itself, as the efficiency holds the drag's.
        raised = problem.with_profile(name, Profile.constant(profile.mean + 1))
        by_mean = self._results(swimmer.with_problem(raised), means) - self._results(swimmer, means)
        found = np.outer(by_mean, onto.shares_of_the_mean)
        for measure, slopes_of_it in self._adjoint.by_rows(name, onto).items():
            found += np.outer(self._by_measures[measure], slopes_of_it)
        return dict(zip(self._names, found, strict=True))

    def _by_row(self, name: str, row: int) -> dict[str, float]:
        problem = self._swimmer.problem
        rows = problem.profile(name).rows
        place, value = rows[row]
        largest = max(abs(value) for _, value in rows) or 1.0
        span = self.step * (largest if name == "activation" else value)
        below, above = (
            problem.with_profile(name, Profile((*rows[:row], (place, x), *rows[row + 1 :])))
            for x in (value - span / 2, value + span / 2)
        )
        return self.slope(below, above, span)

    def _slopes_by_measures(self) -> dict[str, Array]:
        """The derivatives of the results by each measure that they are made of."""
        means, found = self.outcome.means, {}
        for measure in [*means.values, "least_strain"]:
            span = _SPAN_OF_MEASURES * (abs(means[measure]) or _SPAN_OF_MEASURES)
            low, high = (means.changed({measure: x}) for x in (-span / 2, span / 2))
            slopes = (self._results(self._swimmer, high) - self._results(self._swimmer, low)) / span
            if slopes.any() and measure != "period":  # which is the stroke's
                found[measure] = slopes
        return found

    def _results(self, swimmer: AnySwimmer, means: Means) -> Array:
        results = in_si(swimmer, means)
        return np.array([results[name] for name in self._names], float)

    def _on_the_mesh(self, problem: Problem[Any]) -> AnySwimmer:
        ours = ("grid", "degree", "mass", "method", "step_error")
        problem = replace(problem, **{name: getattr(self._swimmer.problem, name) for name in ours})
        swimmer = self._swimmer.with_problem(problem)
        closed = problem.method == "exact" and swimmer.closed_form()
        return swimmer if closed else swimmer.changed(method="periodic")

    def _solved(self, swimmer: AnySwimmer) -> Means:
        own = self._swimmer
        if own.problem.method == "exact":
            return solve(swimmer).means
        from . import periodic

        swimmer = swimmer.changed(step_error=min(swimmer.problem.step_error or 1, _STEP_ERROR))
        other_unknowns = swimmer.layout.fields != own.layout.fields
        if other_unknowns or swimmer.problem.harmonics > own.problem.harmonics:
            return periodic.settled(swimmer).means
        return periodic.again(swimmer, self.outcome, same_harmonics=True).means


def _why_no_adjoint(outcome: Outcome) -> str:
    swimmer = outcome.swimmer
    if swimmer.problem.method == "exact":
        return "the closed form needs none"
    neutral = "start" in outcome.warnings and outcome.neutral  # its adjoint is singular
    reasons = {
        "the cycle is neutral": neutral,
        "the coupled chain and like fluids have none": not swimmer.compiled.residual.exact,
        "the cycle was found by stepping": not isinstance(outcome.cycle, Series),
        "the tail has no drive to set its period": not swimmer.forced and swimmer.driven,
        "the law has conditions, which may jump": swimmer.problem.material.jumps,
    }
    return next((reason for reason, holds in reasons.items() if holds), "")
