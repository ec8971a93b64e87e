"""A mixed DOLFINx space of named fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.backend import dolfinx, ufl
from . import compat
from .fields import Field
from .layout import Layout
from .mesh import Interval
from .partition import Partition


class Space(Layout):
    """`u`, `rate` and `test` hold each field's UFL: the unknown, its rate and its test function."""

    def __init__(self, interval: Interval, fields: Mapping[str, Field]) -> None:
        super().__init__(interval.partition, fields)
        self.interval = interval
        self.mixed = compat.function_space(interval.mesh, list(fields.values()))
        self.function = dolfinx.fem.Function(self.mixed)
        self.rate_function = dolfinx.fem.Function(self.mixed)
        self.u = self._by_name(self.function)
        self.rate = self._by_name(self.rate_function)
        self.test = self._by_name(ufl.TestFunction(self.mixed))
        self.order = self.from_cells(self.cell_dofs()).astype(np.intp)
        """DOLFINx's number for each entry of a state."""

    def move(self, partition: Partition) -> None:
        """To another grid with as many cells."""
        self.partition = partition
        self.interval.move(partition)

    def cell_dofs(self) -> Array:
        return self.interval.dofs(self.mixed, list(self.fields.values()))[self._sorted]

    def _by_name(self, whole: Any) -> dict[str, Any]:
        parts = ufl.split(whole) if len(self.fields) > 1 else [whole]
        return dict(zip(self.fields, parts, strict=True))
