"""Reduces a Gmsh or XDMF line mesh to the places of its nodes, from head to tip."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .gmsh import read_gmsh
from .text import existing_file
from .xdmf import RawMesh, read_xdmf

_LARGEST = 1e100  # of a coordinate, so that its square cannot overflow
_SHORTEST_CELL = 1e-15  # over the arc length up to it: less is round-off


@dataclass(frozen=True, eq=False)
class MeshFile:
    path: Path
    nodes: Array

    def as_gmsh(self) -> str:
        """The nodes as a Gmsh 2.2 file, which reads back to the same bits."""
        count = len(self.nodes)
        nodes = "".join(f"{i} {x!r} 0 0\n" for i, x in enumerate(self.nodes.tolist(), start=1))
        cells = "".join(f"{i} 1 2 1 1 {i} {i + 1}\n" for i in range(1, count))
        return (
            f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{count}\n{nodes}$EndNodes\n"
            f"$Elements\n{count - 1}\n{cells}$EndElements\n"
        )


def read_mesh(path: Path) -> MeshFile:
    readers = {".msh": read_gmsh} | dict.fromkeys((".xdmf", ".xmf", ".xdmf2", ".xdmf3"), read_xdmf)
    existing_file(path)
    try:
        if path.suffix.lower() not in readers:
            raise InputError("expected a .msh or .xdmf file. Mesh a .geo file with `gmsh -1`.")
        return MeshFile(path, _along_the_line(readers[path.suffix.lower()](path)))
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    except Exception as error:  # on a damaged file, the readers raise all sorts
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: this mesh cannot be read ({cause})") from None


def _along_the_line(mesh: RawMesh) -> Array:
    """The arc length of each vertex from the head, over the total."""
    from scipy.sparse import coo_matrix, csgraph

    if not sum(map(len, mesh.lines)):
        raise InputError(
            "it has no line cells. Gmsh saves only physical groups if there are any, so add a "
            "Physical Curve."
        )
    if not np.abs(mesh.points).max() < _LARGEST:
        raise InputError("a coordinate is not a finite number")
    # Gmsh 2.2 repeats a cell for each group that it is in.
    cells = np.unique(np.sort(np.concatenate(mesh.lines), axis=1), axis=0)
    points = np.asarray(mesh.points, float)
    if cells.min() < 0 or cells.max() >= len(points):
        raise InputError(f"a cell has a node that is not among the {len(points)} nodes")
    degree = np.bincount(cells.ravel(), minlength=len(points))
    if degree.max() > 2:
        raise InputError(f"the line is branched at {points[degree.argmax()].tolist()}")
    ends = np.flatnonzero(degree == 1)
    if len(ends) == 0:
        raise InputError("the line is a closed loop, with no head and no tip")

    longest_axis = np.ptp(points[ends], axis=0).argmax()
    head = ends[points[ends, longest_axis].argmin()]
    if mesh.heads:
        tagged = np.unique(np.concatenate(mesh.heads))
        if len(tagged) != 1 or tagged[0] not in ends:
            raise InputError("the tag 'head' must be on exactly one point, at an end of the line")
        head = tagged[0]
    graph = coo_matrix((np.ones(len(cells)), tuple(cells.T)), shape=(len(points),) * 2).tocsr()
    order = csgraph.breadth_first_order(graph, head, directed=False, return_predecessors=False)
    if len(order) != len(cells) + 1:
        raise InputError(
            f"the line is broken at {points[order[-1]].tolist()}. Curves must share their end "
            "points (in Gmsh: Coherence)."
        )

    path = points[order] - points[head]
    arc = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    if not np.all(np.diff(arc) > _SHORTEST_CELL * arc[1:]):
        raise InputError("a cell has no length")
    straight = np.linalg.norm(path, axis=1)
    if np.allclose(straight, arc, rtol=1e-10, atol=0):
        arc = straight  # the same, without the rounding errors of a long sum
    return arc / arc[-1]
