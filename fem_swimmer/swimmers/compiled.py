"""The equations of one structure, compiled on a mesh, and ready to take any problem's numbers."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from ..engine.adjoint import Lagrangian
from ..engine.functionals import Distance, Functionals
from ..engine.layout import Layout
from ..engine.mesh import Interval
from ..engine.partition import Partition
from ..engine.residual import Residual
from ..engine.space import Space
from ..model.problem import Problem
from ..model.stroke import MOST_HARMONICS
from .stretching.chain import CoupledChain
from .symbols import Symbols


class Compiled:
    def __init__(self, problem: Problem, physics: Any, layout: Layout) -> None:
        self._physics, self.problem = physics, None  # type: tuple[Any, Problem | None]
        self.space = Space(Interval(layout.partition), layout.fields)
        self.symbols = Symbols(problem, self.space)
        form, measured = physics.equations(problem, self.symbols)
        kind = CoupledChain if problem.coupled else Residual
        self.residual = kind(self.space, form, self.symbols.clock)
        self.functionals = Functionals(self.residual, measured)

    @cached_property
    def distance(self) -> Distance:
        return Distance(self.space.interval, self.space.fields[self._physics.MAIN])

    @cached_property
    def lagrangian(self) -> Lagrangian:
        return Lagrangian(self.residual, self.functionals)

    def bind(self, problem: Problem, partition: Partition) -> None:
        self.problem = None  # in case this is interrupted
        self.space.move(partition)
        own = problem.material.harmonics(1e-13)
        finite = own <= MOST_HARMONICS and problem.material.periodic
        self.residual.reset(
            self.symbols.bind(problem),
            self._physics.fixed(problem),
            max(own, problem.harmonics) if finite else None,
        )
        if isinstance(self.residual, CoupledChain):
            self.residual.take(problem)
        self.problem = problem
