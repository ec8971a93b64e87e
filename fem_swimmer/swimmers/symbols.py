"""The UFL that a swimmer's equations are written in: a problem's numbers, and its law.

Every number is a `Constant` or a `Function`, which `bind` fills in. So one compiled form serves
all the problems of one structure.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Array
from ..engine.fields import Field, at_points, continuous
from ..engine.quadrature import Rule, lobatto
from ..model.problem import Problem
from .bound_law import BoundLaw

if TYPE_CHECKING:
    from ..engine.space import Space

Equations = tuple[Any, dict[str, Any]]
"""The residual, and the integrals that are measured on a state."""


def law_fields(problem: Problem, rule: Rule) -> dict[str, Field]:
    """The unknowns that the law adds.

    With the strain's rate among them, ∂F/∂u̇ does not depend on the law, which Crank–Nicolson relies
    on, and forces and outputs can be measured on a state alone.
    """
    material = problem.material
    local = [f"internal:{name}" for name in material.internal]
    local += ["rate"] * ("rate" in material.symbols)
    own = {f"field:{name}": continuous(problem.degree) for name in material.fields}
    own |= {f"rate of {x}": at_points(lobatto(problem.degree + 1)) for x in material.measured_rates}
    found = dict.fromkeys(local, at_points(rule)) | own
    return found | {name: found[name]._replace(unit=x) for name, x in material.units.items()}


class Symbols:
    def __init__(self, problem: Problem, space: Space) -> None:
        from ..runtime.backend import dolfinx

        self.space, self.interval, self._first = space, space.interval, problem
        self._constant = lambda value: dolfinx.fem.Constant(space.interval.mesh, value)
        self.constants: list[tuple[Any, Callable[[Problem], Any]]] = []
        self.profiles: list[tuple[Any, Field, Callable[[Problem], Array]]] = []
        """Each with what gives its values in a problem."""
        self.clock = self._constant(np.zeros(5))
        self.phase, self.drive, self.drive_rate, self._cos, self._sin = self.clock

    def constant(self, of: Callable[[Any], Any]) -> Any:
        self.constants.append((self._constant(np.array(of(self._first), float)), of))
        return self.constants[-1][0]

    def profile(self, rule: Rule, of: Callable[[Problem], Callable[[Array], Array]]) -> Any:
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
        if not self._first.activation.strain:
            return 0
        real = self.profile(rule, lambda p: lambda s: p.activation.amplitude(s).real)
        imaginary = self.profile(rule, lambda p: lambda s: p.activation.amplitude(s).imag)
        return real * self._cos - imaginary * self._sin

    def law(self, rule: Rule, strain: Any, rate: Any, angle: Any = 0.0) -> BoundLaw:
        """The law at this strain, with its own variables at the points of the rule."""
        return BoundLaw(self._first, self, rule, {"strain": strain, "rate": rate, "angle": angle})

    def bind(self, problem: Problem) -> Callable[[float], list[float]]:
        """Returns what gives the clock's values at a phase."""
        for constant, of in self.constants:
            constant.value[...] = of(problem)
        for function, field, values in self.profiles:
            self.interval.assign(function, field, values(problem))
        mean, amplitudes = problem.stroke.mean, list(problem.stroke.amplitudes.items())

        def clock(phase: float) -> list[float]:
            drive, rate = mean, 0.0
            for m, amplitude in amplitudes:
                turned = amplitude * cmath.exp(1j * m * phase)
                drive, rate = drive + turned.real, rate - m * turned.imag
            return [phase, drive, rate, math.cos(phase), math.sin(phase)]

        return clock
