"""The head's path, from its velocity as it sees it.

A place is (ahead, sideways, heading). As a complex number, ahead + i sideways turns clockwise with
the heading, since ahead is −x.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Array
from ..swimmers.interface import Signals
from ..swimmers.records import HeadPath

MOTION = ("drift", "sideways", "turning")
"""The signals that move the head."""
_BROADSIDE = 1e-7  # rad from a right angle, which is what the noise of a solve may tilt a move by
_TURN = 1e-5  # a step of the rate of turning, in which alone the move is not linear


def travel(
    signals: Signals,
    integrate: Callable[[Array, int], Array],
    carried: complex,
    heading: Array | None = None,
) -> tuple[Array, Array]:
    """Rows of the head's place and of its rate. `integrate` takes one rate, and its column.

    Where the states hold the `heading`, the path must agree with that.
    """
    heading = integrate(signals["turning"], 2) if heading is None else heading
    velocity = _velocity(signals, heading) + carried
    places = [integrate(velocity.real, 0), integrate(velocity.imag, 1), heading]
    return np.array(places).T, np.array([velocity.real, velocity.imag, signals["turning"]]).T


def turned(moves: Array, heading: float) -> Array:
    """Moves of the head, as they look once it has turned to the heading."""
    cos, sin = np.cos(heading), np.sin(heading)
    return np.asarray(moves @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))


def move_along(path: HeadPath, weights: Array) -> dict[str, float]:
    """The `displacement`, `rotation` and `path_speed` over the steps of a period."""
    phase, places, rates = path
    ahead, sideways, rotation = turned(places[-1] - places[0], -places[0, 2])
    chord = complex(ahead, sideways)
    period = phase[-1] - phase[0]
    steady_turn = rotation * (phase - phase[0]) / period
    # Taken as a change of the chord, it is just that if the head does not turn.
    velocity = (rates[:, 0] + 1j * rates[:, 1]) * np.exp(1j * places[0, 2])
    change = velocity * np.expm1(1j * steady_turn)
    return _measures(chord, rotation, (chord + weights @ change) / period)


def periodic_move(signals: Signals, period: float, carried: complex) -> dict[str, float]:
    """Likewise from even samples of a cycle. `carried` is as the head sees it at the start."""
    return _measures(*_periodic_move(signals, period, carried))


def move_slopes(signals: Signals, name: str, carried: complex) -> dict[str, Array]:
    """The derivatives of a cycle's `periodic_move`, by each sample of one signal."""
    largest_drift = np.abs(signals["drift"]).max() or 1.0
    step = _TURN if name == "turning" else largest_drift
    changes = step * np.eye(len(signals[name]))
    high = _periodic_move(signals | {name: signals[name] + changes}, 2 * np.pi, carried)
    low = _periodic_move(signals | {name: signals[name] - changes}, 2 * np.pi, carried)
    chord, rotation, along = ((a - b) / (2 * step) for a, b in zip(high, low, strict=True))
    whole_chord, _, whole_along = _periodic_move(signals, 2 * np.pi, carried)
    ahead = _sign(whole_chord) * np.exp(-1j * np.angle(whole_chord))
    return {
        "displacement": (chord * ahead).real,
        "rotation": rotation,
        "path_speed": (along * np.exp(-1j * np.angle(whole_along))).real,
    }


def _periodic_move(signals: Signals, period: float, carried: complex) -> tuple[Any, Any, Any]:
    """The chord, the rotation and the velocity along the path, for each row of the signals.

    The heading is a steady turn and a periodic swing, so each harmonic integrates exactly.
    """
    turning = signals["turning"]
    count = turning.shape[-1]
    rotation = period * turning.mean(axis=-1)
    harmonics = np.fft.fftfreq(count, 1 / count)
    swing = np.fft.fft(turning) / np.where(harmonics, 2j * np.pi * harmonics, np.inf)
    swing = period * np.fft.ifft(swing).real
    velocity = np.fft.fft(_velocity(signals, swing - swing[..., :1])) / count
    turns = harmonics - rotation[..., None] / (2 * np.pi)
    chord = period * np.sum(velocity * np.sinc(turns) * np.exp(1j * np.pi * turns), axis=-1)
    drift = carried * np.sinc(rotation / (2 * np.pi)) * np.exp(0.5j * rotation)
    return chord + carried * period, rotation, velocity[..., 0] + drift


def _velocity(signals: Signals, heading: Array) -> Array:
    return (signals["drift"] + 1j * signals["sideways"]) * np.exp(-1j * heading)


def _sign(chord: complex) -> float:
    """1 if the move is head-first or broadside, and −1 if it is tail-first."""
    return -1.0 if chord.real < -_BROADSIDE * abs(chord) else 1.0


def _measures(chord: complex, rotation: float, along_the_path: complex) -> dict[str, float]:
    return {
        "displacement": _sign(chord) * float(abs(chord)),
        "rotation": float(rotation),
        "path_speed": float(abs(along_the_path)),
    }
