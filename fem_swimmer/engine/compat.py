"""Absorbs the differences between DOLFINx 0.5 to 0.11."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..runtime.backend import dolfinx, ufl
from ..runtime.compiler import compiling
from .fields import Field

_FEW_CELLS = 50_000  # up to which the quadratic cost of `create_mesh` is slight
_GHOST_TAG = 1202  # of the messages that find the ghosts' owners: any that is not in use


def function_space(mesh: Any, fields: Sequence[Field]) -> Any:
    """The space of one field, or the mixed space of several."""
    import basix

    if not hasattr(dolfinx.fem, "functionspace"):
        from basix.ufl_wrapper import create_element as element

        mixed, make = ufl.MixedElement, dolfinx.fem.FunctionSpace
    else:
        from basix.ufl import element, mixed_element

        mixed, make = mixed_element, dolfinx.fem.functionspace
    variants = basix.LagrangeVariant
    elements = [
        element(
            "P",
            "interval",
            field.degree,
            lagrange_variant=variants.gll_warped if field.at_ends else variants.gl_warped,
            discontinuous=not field.continuous,
        )
        for field in fields
    ]
    whole = mixed(elements) if len(elements) > 1 else elements[0]
    if not {"jit_params", "jit_options"} & set(inspect.signature(make).parameters):
        return make(mesh, whole)
    with compiling(mesh.comm, repr(whole)) as options:  # versions before 0.9 compile elements
        return make(mesh, whole, **options)


def create_interval(comm: Any, cells: int, first: int, count: int) -> Any:
    """A mesh of which this rank owns `count` cells from `first`. Vertex i lies at x = i."""
    if not hasattr(dolfinx.fem, "functionspace"):
        element = ufl.VectorElement("Lagrange", ufl.interval, 1)
    else:
        from basix.ufl import element as make

        element = make("Lagrange", "interval", 1, shape=(1,))
    if cells > _FEW_CELLS and hasattr(getattr(dolfinx.mesh, "Geometry", None), "dofmaps"):
        return _in_linear_time(comm, element, first, count)

    def stay(*_: Any) -> Any:
        return dolfinx.cpp.graph.AdjacencyList_int32(np.full((count, 1), comm.rank, np.int32))

    create = dolfinx.mesh.create_mesh
    vertices = np.arange(first, first + count + (first + count == cells), dtype=float)
    arguments = {
        "comm": comm,
        "cells": np.add.outer(np.arange(first, first + count, dtype=np.int64), [0, 1]),
        "x": vertices[:, None],
        "e": ufl.Mesh(element),
        "domain": ufl.Mesh(element),
        "ghost_mode": dolfinx.mesh.GhostMode.none,
        "partitioner": stay,
    }
    wanted = inspect.signature(create).parameters
    return create(**{name: value for name, value in arguments.items() if name in wanted})


def _in_linear_time(comm: Any, element: Any, first: int, count: int) -> Any:
    """`create_mesh` reorders the cells, which on a line takes a time quadratic in their number."""
    cpp = dolfinx.cpp
    index_map = dolfinx.common.IndexMap
    end = first + count
    cuts = int(comm.rank < comm.size - 1)  # the next rank owns the vertex at the cut
    ghosts = np.full(cuts, end, np.int64)
    owners = np.full(cuts, comm.rank + 1, np.int32)
    vertex_map = index_map(comm, count + 1 - cuts, ghosts, owners, _GHOST_TAG)
    cells = np.add.outer(np.arange(count), [0, 1]).astype(np.int32)
    numbers = np.arange(first, end + 1)
    topology = cpp.mesh.Topology(
        cpp.mesh.CellType.interval,
        vertex_map,
        index_map(comm, count),
        cpp.graph.AdjacencyList_int32(cells),
        numbers[:-1],
    )
    coordinates = dolfinx.fem.coordinate_element(element.basix_element)
    geometry = dolfinx.mesh.create_geometry(
        vertex_map, cells, coordinates, numbers[:, None].astype(float), numbers
    )
    mesh = cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object)
    return dolfinx.mesh.Mesh(mesh, ufl.Mesh(element))


def geometry_dofmap(mesh: Any) -> Any:
    several = getattr(mesh.geometry, "dofmaps", None)
    return several[0] if isinstance(several, list) else mesh.geometry.dofmap


def table(links: Any, rows: int) -> Array:
    """A dofmap or a connectivity as an array with one row per cell."""
    return np.asarray(getattr(links, "array", links)).reshape(rows, -1)
