"""A distributed DOLFINx interval mesh, and the measures on it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.backend import MPI, dolfinx, ufl
from . import compat
from .fields import HEAD, TIP, Field
from .partition import Partition
from .quadrature import Rule

# A point without weight lies in the cell, close to its rule's own, so the law has a value there.
_IDLE_OFFSET, _IDLE_SCALE = 0.005, 0.98


class Interval:
    """Its vertices can be moved, so that one mesh serves every grid with as many cells."""

    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        self.comm = partition.comm
        self.cells = partition.cells
        self.mesh = mesh = compat.create_interval(
            self.comm.mpi or MPI.COMM_SELF, partition.total, partition.first, partition.cells
        )
        self._numbers = np.rint(mesh.geometry.x[:, 0] - partition.first).astype(np.int32)
        ends = self._numbers[compat.table(compat.geometry_dofmap(mesh), self.cells)]
        assert np.all(ends[:, 0] < ends[:, 1]), "the one-sided rules need cells that point tipwards"
        self._order = np.argsort(ends[:, 0]).astype(np.int32)
        self._spaces: dict[Field, Any] = {}
        self.ds = ufl.Measure("ds", domain=mesh, subdomain_data=self._tagged_ends())
        self.move(partition)

    def move(self, partition: Partition) -> None:
        self.mesh.geometry.x[:, 0] = partition.vertices[self._numbers]

    def dx(self, rule: Rule) -> Any:
        """The measure dx under a quadrature rule."""
        if len(rule.points) == 1:
            # FFCx takes all at a lone point for constant on the cell, and reuses it under the
            # form's other rules. A second point without weight keeps it from that.
            rule = Rule(
                np.append(rule.points, _IDLE_OFFSET + _IDLE_SCALE * rule.points),
                np.array([1.0, 0.0]),
            )
        # Lists, since in older versions arrays give the form a new signature in every run.
        metadata = {
            "quadrature_rule": "custom",
            "quadrature_points": rule.points[:, None].tolist(),
            "quadrature_weights": rule.weights.tolist(),
        }
        return ufl.Measure("dx", domain=self.mesh, metadata=metadata)

    def dofs(self, space: Any, fields: list[Field]) -> Array:
        """The space's dofs by cell: each field's in turn, from the cell's head end to its tip."""
        rows: list[int] = []
        for field in fields:  # Basix numbers the two ends first
            own = [0, *range(2, field.degree + 1), 1] if field.at_ends else range(field.degree + 1)
            rows += [len(rows) + i for i in own]
        return compat.table(space.dofmap.list, self.cells)[self._order].T[rows]

    def space(self, field: Field) -> Any:
        if field not in self._spaces:
            self._spaces[field] = compat.function_space(self.mesh, [field])
        return self._spaces[field]

    def function(self, field: Field, name: str = "f") -> Any:
        return dolfinx.fem.Function(self.space(field), name=name)

    def assign(self, function: Any, field: Field, values: Array | float) -> None:
        """Give a function of one field its values by cell, or one value everywhere."""
        everywhere = np.size(values) == 1
        where = slice(None) if everywhere else self.dofs(self.space(field), [field])
        function.x.array[where] = np.ravel(values)[0] if everywhere else values

    def _tagged_ends(self) -> Any:
        """A bare `ds` might count the cuts between ranks."""
        topology = self.mesh.topology
        topology.create_connectivity(0, 1)
        vertices = compat.table(topology.connectivity(1, 0), self.cells)
        ends = [(vertices[self._order[0], 0], HEAD)] * self.comm.first
        ends += [(vertices[self._order[-1], 1], TIP)] * self.comm.last
        entities, tags = np.array(sorted(ends), np.int32).reshape(-1, 2).T.copy()
        return dolfinx.mesh.meshtags(self.mesh, 0, entities, tags)
