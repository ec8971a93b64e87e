"""Reads line meshes from XDMF. meshio's reader refuses the files that DOLFINx writes."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from ..errors import InputError
from ..model import Array
from .hdf5 import import_h5py
from .text import MOST_BYTES, existing_file

NOT_A_LINE = "it has 2D or 3D cells, and the tail is a line. Mesh a curve, with `gmsh -1`."
_NODES_PER_CELL = {"polyvertex": 1, "polyline": 2, "edge_3": 3}
_MIXED_CODES = {1: 1, 2: 2, 34: 3}


class RawMesh(NamedTuple):
    points: Array
    lines: list[Array]
    """Blocks of cells, as pairs of vertices."""
    heads: list[Array]
    """Blocks of the points that are tagged as the head."""


def read_xdmf(path: Path) -> RawMesh:
    """The head is a grid of points named `head`, or where a point attribute `head` is not zero."""

    def data(parent: ElementTree.Element) -> Array:
        return _data_item(parent, path.parent)

    points, lines, heads = None, [], []
    for grid in ElementTree.parse(path).iter("Grid"):
        geometry, topology = grid.find("Geometry"), grid.find("Topology")
        if points is None and geometry is not None:
            points = data(geometry)
        for block in _blocks(topology, data(topology).astype(int)) if topology is not None else []:
            if block.shape[1] > 1:
                lines.append(block[:, :2])
            elif grid.get("Name", "").lower() == "head":
                heads.append(block.ravel())
        for attribute in grid.findall("Attribute"):
            if (attribute.get("Name", "").lower(), attribute.get("Center")) == ("head", "Node"):
                heads.append(np.flatnonzero(data(attribute)))
    if points is None:
        raise InputError("it has no geometry")
    return RawMesh(points.reshape(len(points), -1), lines, heads)


def _blocks(topology: ElementTree.Element, cells: Array) -> list[Array]:
    kind = topology.get("TopologyType", topology.get("Type", "")).lower()
    if kind in _NODES_PER_CELL:
        return [cells.reshape(-1, _NODES_PER_CELL[kind])]
    if kind != "mixed":
        raise InputError(NOT_A_LINE)
    numbers, at = cells.ravel().tolist(), 0
    blocks: dict[int, list[list[int]]] = {}
    while at < len(numbers):
        if numbers[at] not in _MIXED_CODES:
            raise InputError(NOT_A_LINE)
        count = _MIXED_CODES[numbers[at]]
        at += 1 if count == 3 else 2  # the code of a poly-cell is followed by its size
        blocks.setdefault(count, []).append(numbers[at : at + count])
        at += count
    return [np.array(block) for block in blocks.values()]


def _data_item(parent: ElementTree.Element, folder: Path) -> Array:
    item = parent.find("DataItem")
    if item is None or not item.text:
        raise InputError(f"its {parent.tag} holds no data")
    if item.get("Format", "XML") == "XML":
        shape = [int(size) for size in item.get("Dimensions", "-1").split()]
        return np.array(item.text.split(), float).reshape(shape)

    name, _, dataset = item.text.strip().rpartition(":")
    with import_h5py().File(existing_file(folder / name), "r") as file:
        if file[dataset].nbytes > 10 * MOST_BYTES:
            raise InputError(f"{dataset} is too large once uncompressed")
        return np.asarray(file[dataset])
