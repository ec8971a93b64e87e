"""A problem on a mesh: its unknowns, and its compiled equations."""

from __future__ import annotations

from collections import OrderedDict
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from ..arrays import Array
from ..engine.layout import Layout
from ..engine.partition import Partition
from ..engine.quadrature import lagrange
from ..model.problem import Problem
from ..runtime.parallel import SERIAL, Comm
from .bending import equations as bending
from .stretching import equations as stretching

if TYPE_CHECKING:
    from .compiled import Compiled

_MOST_KEPT, _MOST_CELLS_KEPT = 24, 200_000
_KEPT: WeakKeyDictionary[Comm, OrderedDict[Any, Compiled]] = WeakKeyDictionary()


class Swimmer:
    """It needs DOLFINx only once `compiled` is asked for.

    An `observed` one has the head's velocity and the power in UFL. A `private` one shares its mesh
    with no other.
    """

    def __init__(
        self, problem: Problem, comm: Comm = SERIAL, observed: bool = False, private: bool = False
    ) -> None:
        self.problem, self.comm = problem, comm
        self.physics: Any = bending if problem.rod else stretching
        self.observed = observed or problem.material.loaded or problem.rod is not None
        self.rules = self.physics.rules(problem)
        self.rule = self.rules[0]
        """Of the points at which the law acts."""
        self.partition = Partition(problem.grid, comm)
        self.layout = Layout(self.partition, self.physics.fields(problem, self.observed))
        self._private = private
        self._compiled: Compiled | None = None

    @property
    def compiled(self) -> Compiled:
        """With this problem's numbers, until another swimmer of the same structure asks for it."""
        if self._compiled is None:
            self._compiled = self._find()
        if self._compiled.problem is not self.problem:
            self._compiled.bind(self.problem, self.partition)
        return self._compiled

    def strain(self, states: Array) -> Array:
        """What the law takes for the strain, by cell at the points of `rule`."""
        layout, main = self.layout, self.physics.MAIN
        if "strain" in layout.fields:
            return layout.field("strain", states)
        to_points = lagrange(layout.fields[main].nodes, self.rule.points, bool(self.problem.rod))
        scale = self.partition.widths if self.problem.rod else self.stiffness
        return to_points @ layout.field(main, states) / scale

    @cached_property
    def stiffness(self) -> Array:
        return self.partition.sample(self.problem.stiffness, self.rule)

    def _find(self) -> Compiled:
        from .compiled import Compiled

        problem = self.problem
        if self._private:
            return Compiled(problem, self.physics, self.layout)
        structure = (
            *(problem.grid.cells, problem.mass, problem.coupled, bool(problem.activation.strain)),
            *(tuple(self.layout.fields.items()), problem.material.program[:2]),
        )
        # Every rank of a communicator asks in the same order, so they all keep the same ones.
        kept = _KEPT.setdefault(self.comm, OrderedDict())
        found = kept.pop(structure, None) or Compiled(problem, self.physics, self.layout)
        kept[structure] = found
        while len(kept) > _MOST_KEPT or sum(key[0] for key in kept) > _MOST_CELLS_KEPT:
            kept.popitem(last=False)
        return found
