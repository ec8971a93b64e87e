"""Where the nodes lie along the tail."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from .profile import Profile

_ROUNDING = 1e-8  # of a cell. Nodes that are off by less count as evenly spaced


@dataclass(frozen=True)
class Grid:
    """A rule that gives any node's place from its number, so that no rank needs them all.

    Nodes are spaced geometrically, or like the nodes of `template` (packed, to be hashable).
    The spacing is then stretched a little, to bring one node onto each of the `pins`.
    """

    cells: int
    grading: float = 1.0
    template: bytes = field(default=b"", repr=False)
    pins: tuple[float, ...] = ()

    @classmethod
    def like(cls, nodes: Array, cells: int, pins: tuple[float, ...] = ()) -> Grid:
        return cls(cells, template=np.asarray(nodes, float).tobytes(), pins=pins)

    def pinned(self, profiles: Sequence[Profile], discrete: bool) -> Grid:
        """A copy with a node on each jump of the profiles, and on each kink if there is room."""
        # A kink inside a cell costs P2 an order, but a chain should keep its equal springs.
        corners = {place for profile in profiles for place in profile.corners}
        if discrete or len(corners) > self.cells // 4:
            corners = {place for profile in profiles for place in profile.jumps}
        return replace(self, pins=tuple(sorted(corners)))

    def with_cells(self, cells: int) -> Grid:
        """The same spacing, finer or coarser."""
        return replace(self, cells=cells)

    def nodes(self, first: int = 0, last: int | None = None) -> Array:
        """The places of the nodes from `first` to `last`, both included."""
        last = self.cells if last is None else last
        numbers, coordinates, places = self._anchors
        nodes = self._place(np.interp(np.arange(first, last + 1), numbers, coordinates))
        inside = (numbers >= first) & (numbers <= last)
        nodes[numbers[inside] - first] = places[inside]
        return nodes

    @property
    def uniform(self) -> bool:
        numbers, coordinates, _ = self._anchors
        spacing = np.diff(np.frombuffer(self.template) if self.template else [0, 1])
        even = np.ptp(spacing) <= _ROUNDING * spacing[0] and self._growth == 0
        return bool(even and np.abs(numbers - coordinates).max() < _ROUNDING)

    def misses(self, places: tuple[float, ...]) -> list[float]:
        """Those of the places that no node is pinned to."""
        _, _, pinned = self._anchors
        return sorted(set(places) - set(pinned.tolist()))

    def _node_near(self, place: float) -> float:
        """The node's number at `place` before pinning, which is fractional between nodes."""
        if self.template:
            template = np.frombuffer(self.template)
            return float(np.interp(place, template, np.linspace(0, self.cells, len(template))))
        if self._growth:
            return math.log1p(place * math.expm1(self._growth * self.cells)) / self._growth
        return place * self.cells

    def _place(self, number: Array) -> Array:
        if self.template:
            template = np.frombuffer(self.template)
            return np.interp(number, np.linspace(0, self.cells, len(template)), template)
        if self._growth:
            return np.expm1(self._growth * number) / math.expm1(self._growth * self.cells)
        return number / self.cells

    @property
    def _growth(self) -> float:
        return math.log(self.grading) / (self.cells - 1) if self.cells > 1 else 0.0

    @cached_property
    def _anchors(self) -> tuple[Array, Array, Array]:
        """For both ends and each pin: its node, that node's number before pinning, its place."""
        anchors = [(0, 0.0, 0.0)]
        for i, pin in enumerate(self.pins):
            near = self._node_near(pin)
            first_free = anchors[-1][0] + 1
            last_free = self.cells - (len(self.pins) - i)  # which leaves a node for each later pin
            number = max(first_free, min(round(near), last_free))
            if number < self.cells:
                anchors.append((number, near, pin))
        anchors.append((self.cells, float(self.cells), 1.0))
        numbers, coordinates, places = map(np.array, zip(*anchors, strict=True))
        return numbers, coordinates, places
