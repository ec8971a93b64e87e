"""The flow on a grid, and its files."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...results.summary import Row, Shown

_ARRAYS = ("points", "velocity", "outlines")


@dataclass(frozen=True, eq=False)
class FlowField(Shown):
    """The fluid's velocity on a grid. All is in SI, and in the head's axes."""

    phase: float | None
    """ωt, or None for the mean over a period."""
    height: float
    fastest: float
    """The largest speed on the grid."""
    model: str
    warnings: list[str]
    points: Array = field(repr=False)
    """With the axes (rows, columns, 3)."""
    velocity: Array = field(repr=False)
    """At the points. It is NaN where there is no fluid."""
    outlines: Array = field(repr=False)
    """The swimmer's parts as polygons (parts, corners, 2)."""
    folder: Path | None = None

    def _figure(self) -> Any:
        from .figure import streamlines

        return streamlines(self)


def write(result: FlowField, folder: Path) -> None:
    np.savez_compressed(folder / "flow.npz", **{name: getattr(result, name) for name in _ARRAYS})
    _write_for_paraview(result, folder / "flow.vtu")


def read(folder: Path, _summary: Row) -> Row:
    with np.load(folder / "flow.npz") as file:
        return {name: file[name] for name in _ARRAYS}


def _write_for_paraview(result: FlowField, path: Path) -> None:
    """The cells that lie wholly in the fluid, so that a streamline stops at the swimmer."""
    import meshio

    points = result.points.reshape(-1, 3)
    velocity = result.velocity.reshape(-1, 3)
    wet = ~np.isnan(velocity[:, 0])
    numbers = np.where(wet, np.cumsum(wet) - 1, -1).reshape(result.points.shape[:2])
    corners = numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]
    cells = np.stack(corners, axis=-1).reshape(-1, 4)
    cells = cells[(cells >= 0).all(axis=1)]
    fields = {"velocity": velocity[wet], "speed": np.linalg.norm(velocity[wet], axis=1)}
    meshio.Mesh(points[wet], [("quad", cells)], point_data=fields).write(path)
