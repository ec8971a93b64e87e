"""The paper's fluid: each piece of the tail feels its own drag and nothing else."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from ..model import Array
from ..model.grid import Grid
from ..model.problem import Problem
from ..parallel import Team
from .forms import Forms
from .motion import Motion, Observer, States
from .stretch import Stretch

Tangent = Callable[[Array, Array, Array], Array]
"""Takes changes of the tension, the strain and the strain rate to the change of the balance."""


class LocalDrag:
    """The force balance of one problem. Arrays have one row for each instant."""

    def __init__(self, problem: Problem, stretch: Stretch) -> None:
        self.problem, self.stretch = problem, stretch
        self.drag = stretch.sample(problem.drag, stretch.element.drag)
        self.cargo_ratio = problem.cargo_ratio
        # Studies solve thousands of problems on one mesh. A large mesh is not worth its memory.
        self._shared = (
            _recent_forms(stretch.grid, stretch.degree, stretch.mass, stretch.team)
            if stretch.grid.cells <= 100_000
            else Forms(stretch)
        )

    @property
    def free_tip(self) -> bool:
        """Whether this stretch ends in a tip without cargo, where the tension is zero."""
        return self.stretch.team.last and not self.cargo_ratio

    @property
    def _forms(self) -> Forms:
        problem = self.problem
        self._shared.configure(problem.k_omega, problem.head_ratio, self.cargo_ratio, self.drag)
        return self._shared

    def balance(self, tension: Array, strain_rate: Array, arm_rate: Array) -> Array:
        """The variational form, which is linear and so takes complex amplitudes too."""
        if np.iscomplexobj(tension):
            real = self.balance(tension.real, strain_rate.real, arm_rate.real)
            return real + 1j * self.balance(tension.imag, strain_rate.imag, arm_rate.imag)
        return np.array(list(map(self._forms.balance, tension, strain_rate, arm_rate)))

    def residual(self, phase: Array, tension: Array, strain: Array, strain_rate: Array) -> Array:
        return self.balance(tension, strain_rate, self.problem.stroke.rate(phase))

    def tangent(self, phase: Array, tension: Array, strain: Array) -> Tangent:
        return lambda tension, _, strain_rate: self.balance(tension, strain_rate, 0 * phase)

    @cached_property
    def stiffness(self) -> Array:
        return self._forms.stiffness()

    def mass(self, compliance: Array) -> Array:
        return self._shared.mass(compliance)

    @cached_property
    def observer(self) -> Observer:
        return Observer(self.problem, self.stretch)

    def observe(self, states: States, power: bool = True) -> Motion:
        return self.observer.observe(states, power)

    def check(self, states: States) -> None:
        """Raise if the fluid model cannot describe these states. Local drag always can."""


@lru_cache(maxsize=4)
def _recent_forms(grid: Grid, degree: int, mass: str, team: Team) -> Forms:
    return Forms(Stretch(grid, degree, mass, team))
