"""Reads line meshes from XDMF.

meshio's reader takes one grid in the few forms that it writes itself, and so refuses DOLFINx's.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .text import read_text
from .xdmf_data import Document, setting

NOT_A_LINE = "it has 2D or 3D cells, and the tail is a line. Mesh a curve, with `gmsh -1`."
_MIXED_CODES = {1: "polyvertex", 2: "polyline", 34: "edge_3"}


class RawMesh(NamedTuple):
    points: Array
    lines: list[Array]
    """Blocks of cells, as pairs of vertices."""
    heads: list[Array]
    """Blocks of the points that are tagged as the head."""


def read_xdmf(path: Path) -> RawMesh:
    """The mesh in an XDMF file. A grid of points, a set or an attribute may mark its `head`."""
    document = Document(ElementTree.fromstring(read_text(path).lstrip()), path.parent)
    grids = list(_grids(document.root))
    geometries = [document.child(grid, "Geometry") for grid in grids]
    by_grid = [None if geometry is None else _points(geometry, document) for geometry in geometries]
    distinct = {points.tobytes(): points for points in by_grid if points is not None}
    if not distinct:
        raise InputError("it has no Geometry of its own, and an xi:include is not followed")
    if len(distinct) > 1 and any(points is None for points in by_grid):
        raise InputError("a Grid has no Geometry, and an xi:include is not followed")
    starts = dict(zip(distinct, np.cumsum([0, *map(len, distinct.values())]), strict=False))
    points = np.concatenate([*distinct.values()])
    merged = np.arange(len(points))
    if len(distinct) > 1:  # the grids of a collection meet where their nodes coincide
        points, merged = np.unique(points, axis=0, return_inverse=True)

    lines, heads = [], []
    for grid, grid_points in zip(grids, by_grid, strict=True):
        numbers = merged.ravel()
        if grid_points is not None:
            start = starts[grid_points.tobytes()]
            numbers = numbers[start : start + len(grid_points)]
        topology = document.child(grid, "Topology")
        cells = [] if topology is None else _cells(topology, document, len(numbers))
        for kind, block in cells:
            nodes = _among(numbers, block)
            if kind == "edge_3":  # its middle node comes last
                lines.append(nodes[:, :2])
            elif kind == "polyline":
                lines.append(np.column_stack([nodes[:, :-1].ravel(), nodes[:, 1:].ravel()]))
        heads += [_among(numbers, block) for block in _heads(grid, cells, document)]
    return RawMesh(points, lines, heads)


def _grids(parent: Element) -> Iterator[Element]:
    """The grids that hold cells or values. A series in time is taken at its start."""
    children = [child for child in parent if child.tag in ("Domain", "Grid")]
    if setting(parent, "GridType") == "subset":
        raise InputError('a Grid with GridType="Subset" is not read')
    if parent.tag == "Grid" and not children:
        yield parent
    for child in children[:1] if setting(parent, "CollectionType") == "temporal" else children:
        yield from _grids(child)


def _points(geometry: Element, document: Document) -> Array:
    kind = setting(geometry, "GeometryType", "Type")
    items = document.arrays(geometry)
    if kind in ("x_y", "x_y_z"):
        if len(items) != len(kind.split("_")) or len({item.size for item in items}) > 1:
            raise InputError(f"a Geometry of type {kind.upper()} needs one equal array per axis")
        points = np.column_stack([item.ravel() for item in items])
    elif kind in ("", "x", "xy", "xyz"):
        points, width = items[0], len(kind) or 3
        in_rows = points.ndim == 2 and (points.shape[1] in (2, 3) or points.size % width != 0)
        if not in_rows:
            points = points.reshape(-1, width)
    else:
        raise InputError(f"a Geometry of type {kind.upper()} is not read. Use XYZ, XY or X_Y_Z.")
    return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))


def _cells(topology: Element, document: Document, nodes: int) -> list[tuple[str, Array]]:
    """Blocks of cells in their order, each with its type."""
    kind = setting(topology, "TopologyType", "Type")
    if kind.endswith("mesh"):
        raise InputError(f"the structured Topology {kind.upper()} is not read. Use a Polyline.")
    if kind not in ("mixed", *_MIXED_CODES.values()):
        raise InputError(f"its Topology is {kind.capitalize() or 'of no type'}: {NOT_A_LINE}")
    offset = int(setting(topology, "BaseOffset", "Offset") or 0)
    # Without any data, the cells take the nodes in their order.
    cells = document.arrays(topology)[0] if len(topology) else np.arange(nodes) + offset
    if kind == "mixed":
        blocks = _mixed(cells.astype(int).ravel().tolist())
        return [(kind, block - offset) for kind, block in blocks]
    count = setting(topology, "NumberOfElements", "Dimensions").split()
    size = int(setting(topology, "NodesPerElement") or 0)
    if kind != "polyline":
        size = 3 if kind == "edge_3" else 1
    elif not size and count:
        size = cells.size // int(count[0])
    elif not size:
        size = cells.shape[1] if cells.ndim > 1 else 2
    cells = cells.reshape(-1, size) - offset
    order = [int(i) for i in setting(topology, "Order").split()]
    return [(kind, cells[:, order] if order else cells)]


def _mixed(numbers: list[int]) -> Iterator[tuple[str, Array]]:
    at = 0
    while at < len(numbers):
        if numbers[at] not in _MIXED_CODES:
            raise InputError(NOT_A_LINE)
        kind = _MIXED_CODES[numbers[at]]
        # The code of a poly-cell is followed by its size.
        size, at = (3, at + 1) if kind == "edge_3" else (numbers[at + 1], at + 2)
        if not 0 < size <= len(numbers) - at:
            raise InputError(f"a cell of its Mixed Topology cannot have {size} nodes")
        yield kind, np.array([numbers[at : at + size]])
        at += size


def _heads(grid: Element, cells: list[tuple[str, Array]], document: Document) -> Iterator[Array]:
    """Blocks of the grid's nodes that are marked as the head."""

    def nodes_of(marked: Array) -> Array:
        kinds = [kind for kind, block in cells for _ in block]
        nodes = [cell for _, block in cells for cell in block]
        if not kinds or any(kinds[i] != "polyvertex" for i in marked):
            raise InputError("the tag 'head' is on line cells, and must be on a point")
        return np.array([node for i in marked for node in nodes[i]], int)

    tags = [child for child in grid if child.tag in ("Attribute", "Set")]
    tags = [tag for tag in tags if setting(tag, "Name") == "head"]
    for tag in tags:
        values = document.arrays(tag)[0].ravel()
        if tag.tag == "Set":
            place = setting(tag, "SetType", "Type")
            marked = values.astype(int)
        else:
            place = setting(tag, "Center") or "node"
            # DOLFINx lists only the points that it has tagged, and the tag may well be zero.
            marked = np.array([0]) if values.size == 1 else np.flatnonzero(values)
        if place not in ("node", "cell"):
            raise InputError(f"a {tag.tag} 'head' is read on nodes and cells, not on {place!r}")
        yield marked if place == "node" else nodes_of(marked)
    if not tags and setting(grid, "Name") == "head":
        yield from (block.ravel() for kind, block in cells if kind == "polyvertex")


def _among(numbers: Array, nodes: Array) -> Array:
    """The mesh's numbers for nodes of one grid."""
    if np.any(bad := (nodes < 0) | (nodes >= len(numbers)) | (nodes % 1 != 0)):
        raise InputError(f"it names node {nodes[bad][0]:g}, but has nodes 0 to {len(numbers) - 1}")
    return numbers[nodes.astype(int)]
