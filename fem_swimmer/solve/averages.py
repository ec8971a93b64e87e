"""From the signals of a swimmer to its means over a period."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.layout import States
from ..model.means import Errors, Means
from ..swimmers.interface import AnySwimmer, Signals
from ..swimmers.records import HeadPath
from . import path

MOST_SAMPLES = 2**16
_MOST_NONLINEAR_SAMPLES = 4000  # ten for each instant of the finest harmonic balance
# When a mean has converged: well below the error of the solve itself, or at its round-off.
_LINEAR_ERROR, _NONLINEAR_ERROR, _ROUND_OFF = 1e-10, 1e-7, 1e-14
_CANDIDATES = 16  # points of the tail at which the least strain is sought closely
_ZOOM, _ZOOMS = 16, 5  # which find its instant to 1e-6, and so its value to round-off


def observed(swimmer: AnySwimmer, states: States, detailed: bool = True) -> tuple[Signals, float]:
    """The signals, with all three of the head's motion, and the least strain."""
    least = float(swimmer.comm.stack(np.array(swimmer.least_strain(states.values))).min())
    still = dict.fromkeys(path.MOTION, np.zeros(len(states.phase)))
    return still | swimmer.signals(states, least, detailed), least


def joined(parts: Sequence[Signals]) -> Signals:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def blocks(swimmer: AnySwimmer, cycle: Cycle, phase: Array) -> Iterator[States]:
    """The states at these phases, in as many parts as memory calls for."""
    size = swimmer.layout.rows_at_once
    for first in range(0, len(phase), size):
        yield States(phase[first : first + size], cycle.at(phase[first : first + size]))


def summed(signals: Signals, weights: Array, move: dict[str, float], least: float) -> Means:
    """The means, from quadrature weights over the period and the measures of the head's move."""
    period = float(weights.sum())
    others = {name: x for name, x in signals.items() if name not in path.MOTION}
    values = {name: float(weights @ x) / period for name, x in others.items()}
    sizes = {name: float(weights @ abs(x)) / period for name, x in others.items()}
    speed = np.hypot(signals["drift"], signals["sideways"])
    turning = np.abs(signals["turning"])
    distance = max(float(weights @ speed), abs(move["displacement"]))
    turns = float(weights @ turning)
    sizes |= {"displacement": distance, "path_speed": distance / period, "rotation": turns}
    return Means(move | values | {"period": period}, sizes | {"period": period}, least)


def carried(swimmer: AnySwimmer, heading: float | None = None) -> complex:
    """The swimmer's `carried`, as a head with this heading sees it. By default it is the first."""
    if not swimmer.carried:
        return 0
    first = swimmer.heading(np.zeros(swimmer.layout.size))
    return complex(swimmer.carried * np.exp(1j * (first if heading is None else heading)))


def sampled_means(swimmer: AnySwimmer, signals: Signals, period: float, least: float) -> Means:
    """The means, from even samples of a period."""
    weights = np.full(len(signals["drift"]), period / len(signals["drift"]))
    return summed(signals, weights, path.periodic_move(signals, period, carried(swimmer)), least)


def orbit_means(
    swimmer: AnySwimmer, orbit: Orbit, heading: float | None = None
) -> tuple[Means, HeadPath]:
    """The means, and the path through the orbit's steps as the head sees it from their start."""
    signals, least = _observed_at(swimmer, orbit, orbit.phase)
    headings = swimmer.heading(orbit.values)
    turned = headings - headings[0] if swimmer.oriented else None
    stream = carried(swimmer, heading)
    moves = path.travel(signals, lambda rate, _: orbit.integral(rate), stream, turned)
    head = HeadPath(orbit.phase, *moves)
    return summed(signals, orbit.weights, path.move_along(head, orbit.weights), least), head


def cycle_means(swimmer: AnySwimmer, cycle: Cycle) -> tuple[Means, Errors]:
    """The means, and their errors if the quadrature in time has not converged."""
    if isinstance(cycle, Orbit):
        return orbit_means(swimmer, cycle)[0], {}
    if exact := swimmer.exact_means(cycle):
        return exact, {}
    means, errors, _ = converged_means(swimmer, cycle)
    least = min(swimmer.comm.gather(lowest(swimmer, cycle)[0]))
    return replace(means, least_strain=least), errors


def converged_means(swimmer: AnySwimmer, cycle: Series) -> tuple[Means, Errors, int]:
    """The means, their errors if they have not converged, and how many samples were enough.

    The trapezoidal rule converges geometrically on a period, so midpoints are added until it has.
    """
    count = int(min(max(swimmer.samples, 2 * cycle.harmonics.max() + 1), MOST_SAMPLES // 2))
    tolerance, most = _LINEAR_ERROR, MOST_SAMPLES
    if not swimmer.linear:
        tolerance = min(_NONLINEAR_ERROR, (swimmer.problem.tolerance or 1) / 10)
        most = _MOST_NONLINEAR_SAMPLES
    signals, least = _observed_at(swimmer, cycle, cycle.period * np.arange(count) / count)
    before = sampled_means(swimmer, signals, cycle.period, least)
    target = swimmer.target
    while True:
        more, less = _observed_at(swimmer, cycle, cycle.period * (np.arange(count) + 0.5) / count)
        signals = {name: np.column_stack([x, more[name]]).ravel() for name, x in signals.items()}
        means = sampled_means(swimmer, signals, cycle.period, min(before.least_strain, less))
        allowed = {
            name: tolerance * size + _ROUND_OFF * means.sizes[target]
            for name, size in means.sizes.items()
        }
        allowed[target] = tolerance * abs(means[target]) + _ROUND_OFF * means.sizes[target]
        if not swimmer.forced and len(cycle.harmonics) == 1:  # all its samples are the same
            return means, {}, count
        if all(abs(means[name] - before[name]) <= allowed[name] for name in means.values):
            return means, {}, count
        if 2 * count >= most:
            return means, means.errors_against(before), 2 * count
        before, count = means, 2 * count


def lowest(swimmer: AnySwimmer, cycle: Series) -> tuple[float, float, tuple[Any, ...]]:
    """This rank's least strain, the angle of the cycle that has it, and its point and cell."""
    strain = swimmer.strain(cycle.amplitudes)
    count = 4 * cycle.harmonics.max() + 8
    series = Series(cycle.harmonics, strain.reshape(len(strain), -1))
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    rough = np.min([x.values.min(axis=0) for x in blocks(swimmer, series, angles)], axis=0)
    # Zoom in on the lowest few, since a constraint on this needs it smooth in the parameters.
    few = np.argsort(rough)[:_CANDIDATES]
    series = Series(cycle.harmonics, series.amplitudes[:, few])
    angles, spacing = np.linspace(0, 2 * np.pi, 8 * count, endpoint=False, retstep=True)
    for _ in range(_ZOOMS):
        values = series.at(angles)
        when, which = np.unravel_index(values.argmin(), values.shape)
        angle, spacing = angles[when], spacing / _ZOOM
        angles = angle + spacing * np.arange(-_ZOOM, _ZOOM + 1)
    return float(values.min()), angle, np.unravel_index(few[which], strain.shape[1:])


def _observed_at(swimmer: AnySwimmer, cycle: Cycle, phase: Array) -> tuple[Signals, float]:
    parts = [observed(swimmer, states) for states in blocks(swimmer, cycle, phase)]
    return joined([signals for signals, _ in parts]), min(least for _, least in parts)
