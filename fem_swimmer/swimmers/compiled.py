"""The equations of one structure, compiled on a mesh, and ready to take any problem's numbers."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from ..engine.adjoint import Lagrangian
from ..engine.functionals import Distance, Functionals
from ..engine.layout import Layout
from ..engine.mesh import Interval
from ..engine.partition import Partition
from ..engine.residual import Residual
from ..engine.space import Space
from ..model.problem import Problem
from ..model.stroke import MOST_HARMONICS
from ..runtime.parallel import Comm
from .symbols import Equations, Symbols

_MOST_KEPT = 24  # each holds some of MPI's 2,000 communicators
_MOST_CELLS_KEPT = 200_000  # which bounds their memory
_NO_HARMONIC = 1e-13  # what is left of one after rounding


class NonlocalResidual(Residual):
    """A residual with terms that UFL cannot express, since distant parts of the tail act on each
    other. The cells' matrices then only precondition GMRES.
    """

    exact = False

    def take(self, problem: Problem[Any]) -> None:
        """Use the numbers of this problem."""
        raise NotImplementedError


class Compiled:
    def __init__(
        self, problem: Problem[Any], layout: Layout, equations: Callable[[Symbols], Equations]
    ) -> None:
        self.problem: Problem[Any] | None = None
        self.key: Hashable = None
        """What problems must have in common to share it, if they may."""
        self.space = Space(Interval(layout.partition), layout.fields)
        self.symbols = Symbols(problem, self.space)
        form, signals, kind = equations(self.symbols)
        self.residual: Residual = (kind or Residual)(self.space, form, self.symbols.clock)
        self.functionals = Functionals(self.residual, signals)
        self._distances: dict[str, Distance] = {}

    def distance(self, field: str) -> Distance:
        if field not in self._distances:
            self._distances[field] = Distance(self.space.interval, self.space.fields[field])
        return self._distances[field]

    @cached_property
    def lagrangian(self) -> Lagrangian:
        return Lagrangian(self.residual, self.functionals)

    def bind(
        self, problem: Problem[Any], partition: Partition, fixed: list[tuple[str, int]]
    ) -> None:
        self.problem = None  # in case this is interrupted
        self.space.move(partition)
        of_the_law = problem.material.harmonics(_NO_HARMONIC)
        finite = of_the_law <= MOST_HARMONICS and problem.material.periodic
        highest = max(of_the_law, problem.harmonics) if finite else None
        self.residual.reset(self.symbols.bind(problem), fixed, highest)
        if isinstance(self.residual, NonlocalResidual):
            self.residual.take(problem)
        self.problem = problem


_KEPT: WeakKeyDictionary[Comm, OrderedDict[Hashable, Compiled]] = WeakKeyDictionary()


def shared_form(
    structure: Hashable,
    problem: Problem[Any],
    layout: Layout,
    equations: Callable[[Symbols], Equations],
    at_hand: Compiled | None,
) -> Compiled:
    """The compiled equations that all recent problems of one structure share.

    Those that are `at_hand` serve if they fit, even on a mesh that is too large to be kept.
    """
    law = problem.material.program
    fields = tuple(layout.fields.items())
    active = problem.activation.strength != 0
    key = structure, problem.grid.cells, problem.mass, fields, law.steps, law.results, active
    if at_hand and at_hand.key == key and at_hand.space.comm is layout.comm:
        return at_hand
    # Every rank of a communicator asks in the same order, so they all keep the same ones.
    kept = _KEPT.setdefault(layout.comm, OrderedDict())
    kept[key] = found = kept.pop(key, None) or Compiled(problem, layout, equations)
    found.key = key
    while len(kept) > _MOST_KEPT or _cells(kept) > _MOST_CELLS_KEPT:
        kept.popitem(last=False)
    return found


def _cells(kept: OrderedDict[Hashable, Compiled]) -> int:
    return sum(one.space.partition.total for one in kept.values())
