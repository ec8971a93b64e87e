"""The rod's form with the forces of a slender fluid in place of its resistive drag."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...engine.jacobian import Jacobian
from ...engine.layout import States
from ...engine.space import Space
from ...model.problem import Problem
from ..compiled import NonlocalResidual
from .immersed import Immersed


class ImmersedResidual(NonlocalResidual):
    """The cells' matrices keep the resistive drag, so that they are good to precondition with."""

    def __init__(self, resistive: Any, space: Space, form: Any, clock: Any) -> None:
        """`resistive` is the `Constant` that switches the form's own drag on."""
        super().__init__(space, form, clock)
        self._resistive = resistive

    def take(self, problem: Problem[Any]) -> None:
        self._immersed = Immersed(problem, self.space)
        self._free_rows = ~np.isin(self._immersed.rows, self.fixed)
        self._free_columns = ~np.isin(self._immersed.columns, self.fixed)

    @property
    def footprint(self) -> float:
        """A dense matrix for each instant, against some 60 vectors in GMRES."""
        return self.space.size + len(self._immersed.rows) * len(self._immersed.columns) / 3

    def __call__(self, phase: Array, states: Array, rates: Array) -> Array:
        result = super().__call__(phase, states, rates)
        if np.isfinite(result).all():
            forces = self._immersed.forces(States(phase, states))
            result[:, self._immersed.rows] += forces * self._free_rows
        return result

    def jacobian(self, phase: Array, states: Array, rates: Array) -> Jacobian:
        dry = super().jacobian(phase, states, rates)
        self._resistive.value = 1.0
        try:
            wet = self._cell_matrices(phase, states, rates, by_rate=False)
        finally:
            self._resistive.value = 0.0
        slopes = self._immersed.slopes(States(phase, states))
        slopes *= np.outer(self._free_rows, self._free_columns)
        return _Jacobian(self.space, wet, dry.by_rate, dry, slopes, self._immersed)


@dataclass(frozen=True)
class _Jacobian(Jacobian):
    dry: Jacobian
    """Of the form without any drag."""
    slopes: Array
    immersed: Immersed

    def __call__(self, change: Array, rate: Array) -> Array:
        result = self.dry(change, rate)
        of_the_fluid = self.slopes @ change[:, self.immersed.columns, None]
        result[:, self.immersed.rows] += of_the_fluid[..., 0]
        return result

    def dense(self) -> tuple[Array, Array]:
        by_state, by_rate = self.dry.dense()
        by_state[:, self.immersed.rows[:, None], self.immersed.columns] += self.slopes
        return by_state, by_rate
