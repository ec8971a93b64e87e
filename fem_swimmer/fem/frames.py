"""The tail at one instant, at few enough nodes that every rank can hold them all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model import Array
from .states import States
from .stretch import Stretch, lagrange

_SHOWN_CELLS = 5_000


class Frame(NamedTuple):
    phase: float
    travelled: float
    place: Array
    tension: Array
    strain: Array
    shift: Array
    """∫₀ˢ e: how far the strain has moved the node from its place."""


def frame(stretch: Stretch, state: States, strain: Array, travelled: float) -> Frame:
    """All the nodes, or on a fine mesh every so many vertices.

    The strain may jump between cells. A node shows the cell on its tip side.
    """
    element, comm, tension = stretch.element, stretch.comm, state.tension[0]
    stride = -(-stretch.grid.cells // _SHOWN_CELLS)
    kept = np.arange(-stretch.first_cell % stride, stretch.cells, stride)
    count = stretch.degree if stride == 1 else 1
    extension = (element.mass.weights @ strain) * stretch.widths
    before = sum(comm.gather(extension.sum())[: comm.rank]) + np.cumsum(extension) - extension

    def at(cells: Array, nodes: Array) -> Array:
        reference, values = element.nodes[nodes], strain[:, cells]
        within = lagrange(element.mass.points, reference, derivative=-1) @ values
        columns = (
            stretch.vertices[cells] + np.outer(reference, stretch.widths[cells]),
            tension[stretch.degree * cells + nodes[:, None]],
            lagrange(element.mass.points, reference) @ values,
            before[cells] + within * stretch.widths[cells],
        )
        return np.array([column.T.ravel() for column in columns])

    mine = at(kept, np.arange(count))
    if comm.last:
        tip = at(np.array([stretch.cells - 1]), np.array([stretch.degree]))
        tip[0] = 1.0
        if stretch.mass == "spring":
            tip[2] = 0.0  # no spring follows the last bead: the paper's ℓ_{N+1} = 0
        mine = np.hstack([mine, tip])
    return Frame(state.phase[0], travelled, *np.hstack(comm.gather(mine)))
