"""The stability of a state, judged on a copy of the tail that is small enough for dense algebra."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..engine.cycle import Cycle, Orbit, Series
from ..engine.stability import Mode, floquet_mode, steady_mode
from ..model import Array
from ..model.grid import Grid
from ..physics.swimmer import Swimmer

_MOST_SPRINGS, _MOST_LINKS = 40, 20
_MOST_STEADY_LINKS = 200  # one matrix, where a cycle has one for each step


def moved(cycle: Cycle, source: Swimmer, target: Swimmer) -> Cycle:
    """The cycle on another mesh."""
    if isinstance(cycle, Orbit):
        return Orbit(cycle.phase, source.layout.resampled(cycle.values, target.layout))
    return replace(cycle, amplitudes=source.layout.resampled(cycle.amplitudes, target.layout))


def multiplier(mode: Mode, period: float = 2 * math.pi) -> float:
    return math.exp(min(mode.rate.real * period, 700))


def steady(swimmer: Swimmer, state: Array | None = None) -> Mode:
    """The fastest disturbance of a steady state. A linear problem needs none."""
    pilot = _pilot(swimmer, state is not None, _MOST_STEADY_LINKS)
    if state is None:
        mode = steady_mode(pilot.compiled.residual, np.zeros(pilot.layout.size))
        return Mode(swimmer.comm.gather(mode.rate)[0], np.zeros(0))
    state = swimmer.layout.resampled(state, pilot.layout)
    return _brought_back(steady_mode(pilot.compiled.residual, state), pilot, swimmer)


def floquet(swimmer: Swimmer, cycle: Cycle, calm: bool = False) -> Mode:
    pilot, problem = _pilot(swimmer, fine=not calm), swimmer.problem
    harmonics = int(cycle.harmonics.max()) if isinstance(cycle, Series) else 0
    cycle = moved(cycle, swimmer, pilot)
    mode = floquet_mode(pilot.compiled.residual, cycle, harmonics, not problem.forced, calm)
    return mode if calm else _brought_back(mode, pilot, swimmer)


def _brought_back(mode: Mode, pilot: Swimmer, swimmer: Swimmer) -> Mode:
    """Every rank has worked it out, and all take the first one's."""
    rate, shape = swimmer.comm.gather(mode)[0]
    shape = shape / (pilot.strain(shape).flat[np.abs(pilot.strain(shape)).argmax()] or 1)
    return Mode(rate, pilot.layout.resampled(shape, swimmer.layout))


def _pilot(swimmer: Swimmer, fine: bool, links: int = _MOST_LINKS) -> Swimmer:
    problem = swimmer.problem
    if problem.discrete and problem.grid.cells <= (links if problem.rod else _MOST_SPRINGS):
        return Swimmer(problem, observed=swimmer.observed)
    cells = (4 if problem.rod else 6) * (2 if fine else 1)
    corners = sorted({*problem.stiffness.corners, *problem.drag.corners})
    pins = corners if len(corners) <= 4 else sorted({*problem.stiffness.jumps})[:4]
    if problem.coupled:
        return Swimmer(replace(problem, grid=Grid(_MOST_SPRINGS)))
    grid = Grid(cells + len(pins), pins=tuple(pins))
    degree = 3 if problem.rod else 2
    return Swimmer(
        replace(problem, grid=grid, degree=degree, mass="consistent"), observed=swimmer.observed
    )
