"""The UFL that a swimmer's equations are written in: its unknowns, and a problem's numbers.

Every number is a `Constant` or a `Function`, which `bind` fills in. So one compiled form serves
all the problems of one structure.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..engine.fields import Field, at_points, continuous
from ..engine.quadrature import Rule, lobatto
from ..model.problem import Problem

if TYPE_CHECKING:
    from ..engine.space import Space


class Equations(NamedTuple):
    form: Any
    """The residual F(θ, u, u̇; v)."""
    signals: dict[str, Any]
    """The integrals that are measured on a state."""
    residual: Any = None
    """What makes a `NonlocalResidual` that adds to the form, if it is not the whole."""


def law_fields(problem: Problem, rule: Rule) -> dict[str, Field]:
    """The unknowns that the law adds.

    With the strain's rate among them, ∂F/∂u̇ does not depend on the law, which Crank–Nicolson relies
    on, and forces and outputs can be measured on a state alone.
    """
    material = problem.material
    fields = {f"internal:{name}": at_points(rule) for name in material.internal}
    if "rate" in material.symbols:
        fields["rate"] = at_points(rule)
    for name in material.fields:
        fields[f"field:{name}"] = continuous(problem.degree)
    for name in material.observed_rates:
        fields[f"rate of {name}"] = at_points(lobatto(problem.degree + 1))
    for name, unit in material.units.items():
        fields[name] = fields[name]._replace(unit=unit)
    return fields


class Symbols:
    def __init__(self, problem: Problem, space: Space) -> None:
        from ..runtime.backend import dolfinx

        self.space, self.interval, self.problem = space, space.interval, problem
        """The problem is the first of its structure. Its numbers must not go into the form."""
        self._constant = lambda value: dolfinx.fem.Constant(space.interval.mesh, value)
        self.constants: list[tuple[Any, Callable[[Problem], Any]]] = []
        self.profiles: list[tuple[Any, Field, Callable[[Problem], Array]]] = []
        """Each with what gives its values in a problem."""
        self.clock = self._constant(np.zeros(5))
        self.phase, self.stroke, self.stroke_rate, self.cos, self.sin = self.clock

    def constant(self, of: Callable[[Any], Any]) -> Any:
        """A number of the problem, as in `x.constant(lambda p: p.k_omega)`."""
        self.constants.append((self._constant(np.array(of(self.problem), float)), of))
        return self.constants[-1][0]

    def profile(self, rule: Rule, of: Callable[[Any], Callable[[Array], Array]]) -> Any:
        """A function of the place, which is exact at the points of the rule."""
        field = at_points(rule)
        function = self.interval.function(field)
        self.profiles.append((function, field, lambda p: self.space.partition.sample(of(p), rule)))
        return function

    @cached_property
    def place(self) -> Any:
        """s, nudged into each cell so that a law sees that cell's side of a jump."""
        return self.profile(lobatto(2), lambda p: lambda s: s)

    def activation(self, rule: Rule) -> Any:
        """The wave of preferred strain."""
        if not self.problem.activation.strength:
            return 0
        real = self.profile(rule, lambda p: lambda s: p.activation.amplitude(s).real)
        imaginary = self.profile(rule, lambda p: lambda s: p.activation.amplitude(s).imag)
        return real * self.cos - imaginary * self.sin

    def bind(self, problem: Problem) -> Callable[[float], list[float]]:
        """Returns what gives the clock's values at a phase."""
        for constant, of in self.constants:
            constant.value[...] = of(problem)
        for function, field, values in self.profiles:
            self.interval.assign(function, field, values(problem))
        mean = problem.stroke.mean
        amplitudes = list(problem.stroke.amplitudes.items())

        def clock(phase: float) -> list[float]:
            value, rate = mean, 0.0
            for m, amplitude in amplitudes:
                turned = amplitude * cmath.exp(1j * m * phase)
                value, rate = value + turned.real, rate - m * turned.imag
            return [phase, value, rate, math.cos(phase), math.sin(phase)]

        return clock
