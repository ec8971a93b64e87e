"""The tail at one instant, at few enough nodes that every rank can hold them all."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..engine.quadrature import Rule, lagrange, lobatto
from ..model.profile import Profile
from ..swimmers.interface import Swimmer

_MOST_CELLS, _LEAST_NODES = 5_000, 120

Frame = dict[str, Array]
"""`place`, `strain`, `tension`, and the law's variables under their fields' names. A stretching
tail has `shift`, which is ∫₀ˢ e. A bending one has `angle`, and `x` and `y` from its base."""


def frame(swimmer: Swimmer, phase: float, state: Array) -> Frame:
    """All the nodes, or on a fine mesh every so many vertices.

    A field may jump between cells. A node then shows the cell on its tip side.
    """
    partition, problem, comm = swimmer.partition, swimmer.problem, swimmer.comm
    stride = -(-partition.total // _MOST_CELLS)
    kept = np.arange(-partition.first % stride, partition.cells, stride)
    inside = lobatto(problem.degree + 1).points[:-1] if stride == 1 else np.zeros(1)
    if problem.rod and not problem.discrete and stride == 1:  # a curve needs more to look smooth
        inside = np.linspace(0, 1, -(-_LEAST_NODES // partition.total), endpoint=False)
    columns = _columns(swimmer, phase, state)

    def at(cells: Array, reference: Array) -> Array:
        widths = partition.widths[cells]
        found = [partition.vertices[cells] + np.outer(reference, widths)]
        for rule, values, before in columns.values():
            within = (
                lagrange(rule.points, reference, 0 if before is None else -1) @ values[:, cells]
            )
            found.append(within if before is None else before[cells] + within * widths)
        return np.array([column.T.ravel() for column in found])

    mine = [at(kept, inside), *([at(np.array([partition.cells - 1]), np.ones(1))] * comm.last)]
    shown = dict(zip(["place", *columns], np.hstack(comm.gather(np.hstack(mine))), strict=True))
    shown["place"][-1] = 1.0
    if problem.mass == "spring":
        shown["strain"][-1] = 0.0  # no spring follows the last bead: the paper's ℓ_{N+1} = 0
    if problem.mass == "link":  # a cell's curvature is that of the joint at its tip end
        shown["strain"] = np.concatenate([[0], shown["strain"][:-2], [0]])
    return shown


def _columns(
    swimmer: Swimmer, phase: float, state: Array
) -> dict[str, tuple[Rule, Array, Array | None]]:
    """Polynomials by cell. For an integral along the tail, also its value at each cell's start."""
    layout, partition, rule = swimmer.layout, swimmer.partition, swimmer.rule
    fields, strain = layout.split(state), swimmer.strain(state)

    def integral(rule: Rule, values: Array) -> tuple[Rule, Array, Array]:
        parts = (rule.weights @ values) * partition.widths
        return rule, values, partition.before(parts.sum()) + np.cumsum(parts) - parts

    own = [name for name in fields if name == "tension" or ":" in name]
    columns: dict[str, tuple[Rule, Array, Array | None]] = {"strain": (rule, strain, None)}
    columns |= {name: (layout.fields[name].rule, fields[name], None) for name in own}
    if not swimmer.problem.rod:
        return columns | {"shift": integral(rule, strain)}
    rule = swimmer.rules.angle
    angle, nx, ny = (
        lagrange(layout.fields[name].nodes, rule.points) @ fields[name]
        for name in ("angle", "nx", "ny")
    )
    angle += swimmer.problem.stroke.length(np.array(phase))
    return columns | {
        "angle": (rule, angle, None),
        "tension": (rule, nx * np.cos(angle) + ny * np.sin(angle), None),
        "x": integral(rule, np.cos(angle)),
        "y": integral(rule, np.sin(angle)),
    }


def profiles(swimmer: Swimmer, state: Array) -> dict[str, Profile]:
    """What another run needs to start from this state, exactly so on the same mesh."""
    layout, partition, found = swimmer.layout, swimmer.partition, {}
    stride = -(-partition.total // _MOST_CELLS)
    kept = slice(-partition.first % stride, None, stride)
    own = {
        name: (f.rule, layout.field(name, state))
        for name, f in layout.fields.items()
        if ":" in name
    }
    for name, (rule, values) in ({"strain": (swimmer.rule, swimmer.strain(state))} | own).items():
        mine = np.array([partition.points(rule)[:, kept].T.ravel(), values[:, kept].T.ravel()])
        rows = np.hstack(swimmer.comm.gather(mine)).T.tolist()
        found[name] = Profile(((0.0, rows[0][1]), *map(tuple, rows), (1.0, rows[-1][1])))
    return found
