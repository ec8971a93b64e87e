"""The fluid's velocity in the settled cycle: at given points, or on a grid for a picture."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.case import Case, CaseLike, settings_of, swimmer_of, warnings_of
from ...errors import InputError, blame
from ...inputs.values import Number
from ...results.folder import OutputLike, opened
from ...results.publication import picture
from ...runtime.parallel import Comm, communicator
from ...runtime.progress import warn
from ...solve.checked import solve
from ...solve.outcome import Outcome
from .result import FlowField, write

COLUMNS = 160
"""Of the grid. On a picture of the usual size, its cells are then too small to see."""
_COLUMNS = Number(at_least=8, at_most=2000, whole=True)  # the most take minutes
_MARGIN = 0.35  # around all that the swimmer sweeps, in tail lengths
_SHAPES = 12  # through the period, which set the grid and stand for the beat in a mean flow
_FARTHEST = 1e100  # in tail lengths, so that the square of a distance cannot overflow


def flow(case: CaseLike, points: Any, phase: float | None = 0.0, *, comm: Any = None) -> Array:
    """The fluid's velocity in m/s at the `points` (…, 3), at the `phase` ωt of the settled cycle.

    The points are in metres and in the head's axes, from its centre or from a held base. Any
    ambient flow is left out. A `phase` of None gives the mean over a period. A point that is
    inside the swimmer at any of those times, or behind a wall, gives NaN.
    """
    comm = communicator(comm)
    with comm.jointly():
        case, phase = _with_a_flow(case), _phase(phase)
        points = _points(points, swimmer_of(case).problem.scales.length)
    with opened(None, comm, "flow", case):
        return _velocity(_settled(case, comm), phase, points)


def flow_field(
    case: CaseLike,
    phase: Any = 0.0,
    height: Any = 0.0,
    columns: Any = COLUMNS,
    out: OutputLike = None,
    *,
    comm: Any = None,
) -> FlowField:
    """The flow on a grid around the swimmer, at a `height` above the plane of its beat."""
    comm = communicator(comm)
    with comm.jointly():
        case, phase = _with_a_flow(case), _phase(phase)
        with blame("--height"):
            height = Number("m")(height)
        with blame("--columns"):
            columns = int(_COLUMNS(columns))
    study = {"phase": phase, "height": height, "columns": columns}
    when = "--mean" if phase is None else f"--phase={phase!r}"
    arguments = f"{when} --height={height!r} --columns {columns}"
    with opened(out, comm, "flow", case, study, arguments) as folder:
        outcome = _settled(case, comm)
        beat = _outlines(outcome, None)
        points = _grid(beat, _MARGIN * outcome.swimmer.problem.scales.length, columns, height)
        velocity = _velocity(outcome, phase, points)
        if np.isnan(velocity).all():
            raise InputError(f"--height: there is no fluid at {height:g} m, behind the wall")
        warnings = [*(warnings_of(case) | outcome.warnings).values()]
        summary = {
            "phase": phase,
            "height": height,
            "fastest": float(np.nanmax(np.linalg.norm(velocity, axis=-1))),
            "model": outcome.swimmer.model_note(),
            "warnings": warnings,
        }
        result = FlowField(
            **summary,
            points=points,
            velocity=velocity,
            outlines=beat if phase is None else _outlines(outcome, phase),
            folder=folder.path if folder else None,
        )
        if folder:
            figures = {"flow.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, partial(write, result), figures)
    return result


def _with_a_flow(case: CaseLike) -> Case:
    case = Case(settings_of(case) | {"solver.method": "periodic"})
    swimmer = swimmer_of(case)
    if not swimmer.has_flow:
        raise InputError(f"there is no flow to give: {swimmer.WITHOUT_A_FLOW}.")
    return case


def _phase(phase: Any) -> float | None:
    with blame("phase"):
        return None if phase is None else Number("rad")(phase)


def _points(given: Any, length: float) -> Array:
    expected = "points: expected (x, y, z) in metres, or an array whose last axis holds those three"
    try:
        points = np.asarray(given)
    except ValueError:
        raise InputError(f"{expected}, but the rows differ in length") from None
    if points.dtype.kind not in "iuf":
        raise InputError(f"{expected}, but they are not all real numbers")
    if points.shape[-1:] != (3,):
        raise InputError(f"{expected}, not the shape {points.shape}")
    points = points.astype(float)
    if not (np.abs(points) < _FARTHEST * length).all():
        raise InputError(f"{expected}, but they are not all finite")
    return points


def _settled(case: Case, comm: Comm) -> Outcome:
    """The settled cycle. Ranks that cannot share the tail each solve the whole of it."""
    warn(warnings_of(case).values(), comm)
    outcome = solve(swimmer_of(case, comm).changed())
    warn(outcome.warnings.values(), comm)
    return outcome


def _velocity(outcome: Outcome, phase: float | None, points: Array) -> Array:
    assert outcome.cycle is not None
    scales = outcome.swimmer.problem.scales
    velocity = outcome.swimmer.flow(outcome.cycle, phase, points.reshape(-1, 3) / scales.length)
    return scales.length * scales.omega * velocity.reshape(points.shape)


def _outlines(outcome: Outcome, phase: float | None) -> Array:
    """The swimmer's parts as polygons, in metres. Without a phase, those through a period."""
    assert outcome.cycle is not None
    swimmer, cycle = outcome.swimmer, outcome.cycle
    phases = cycle.period * np.arange(_SHAPES) / _SHAPES if phase is None else [phase]
    polygons = np.concatenate([swimmer.outline(cycle, one) for one in phases])
    return swimmer.problem.scales.length * polygons


def _grid(outlines: Array, margin: float, columns: int, height: float) -> Array:
    """Points (rows, columns, 3) in square cells, over the outlines and a margin around them."""
    low = outlines.min(axis=(0, 1)) - margin
    high = outlines.max(axis=(0, 1)) + margin
    x, spacing = np.linspace(low[0], high[0], columns, retstep=True)
    rows = np.arange(math.floor(low[1] / spacing), math.ceil(high[1] / spacing) + 1)
    return np.stack(np.broadcast_arrays(x, spacing * rows[:, None], height), axis=-1)
