"""What a swimmer does over one period."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle, Orbit, Series
from ..engine.layout import States
from ..swimmers.interface import Swimmer
from .motion import Observer, Signals

MOST_SAMPLES = 2**16
MOTION = ("drift", "sideways", "turning")


@dataclass(frozen=True)
class Means:
    values: dict[str, float]
    """`displacement`, for a bending tail `rotation`, and the mean of every other signal."""
    least_strain: float
    period: float = 2 * np.pi
    gross: float = 0.0
    """The size that the `target` would have if nothing in it cancelled."""
    held: bool = False
    warnings: dict[str, str] = field(default_factory=dict)
    sizes: dict[str, float] = field(default_factory=dict)
    """Like `gross`, for the power and the law's outputs."""

    @property
    def displacement(self) -> float:
        return self.values["displacement"]

    @property
    def power(self) -> float:
        return self.values["power"]

    @property
    def target(self) -> float:
        """What errors are measured on. A held tail goes nowhere."""
        return self.values["thrust" if self.held else "displacement"]

    def __getitem__(self, name: str) -> float:
        return self.least_strain if name == "least_strain" else self.values[name]

    def changed(self, changes: dict[str, float]) -> Means:
        values = {name: value + changes.get(name, 0) for name, value in self.values.items()}
        return replace(
            self, values=values, least_strain=self.least_strain + changes.get("least_strain", 0)
        )

    def relative(self, error: float) -> float:
        """Against the target, unless that is zero but for round-off."""
        return abs(error) / max(abs(self.target), 1e-9 * self.gross, 1e-30)

    def distance(self, other: Means) -> float:
        return max(self.relative(self.target - other.target), abs(other.period / self.period - 1))


def summed(
    observer: Observer, signals: Signals, weights: Array, moved: Array, least: float
) -> Means:
    """From quadrature weights over the period, and the head's move as seen from its start."""
    period, rod = float(weights.sum()), observer.problem.rod
    values = {
        name: float(weights @ x) / period for name, x in signals.items() if name not in MOTION
    }
    values["displacement"] = float(np.copysign(np.linalg.norm(moved[:2]), moved[0]))
    if rod:
        values["rotation"] = float(moved[2])
    held = rod is not None and rod.held
    gross = weights @ abs(signals["thrust"] / period if held else signals["drift"])
    others = [name for name in signals if name.startswith(("power", "output:"))]
    sizes = {name: float(weights @ abs(signals[name])) / period for name in others}
    return Means(values, least, period, float(gross), held, sizes=sizes)


def travel(signals: Signals, integrate: Callable[[Array, int], Array]) -> tuple[Array, Array]:
    """Rows of the head's place and of its rate: ahead, and if it can turn, aside and its heading.

    `integrate` takes the rate of one of these, and its number.
    """
    if "turning" not in signals:
        return integrate(signals["drift"], 0)[:, None], signals["drift"][:, None]
    heading = integrate(signals["turning"], 2)
    velocity = (signals["drift"] + 1j * signals["sideways"]) * np.exp(-1j * heading)
    places = [integrate(velocity.real, 0), integrate(velocity.imag, 1), heading]
    return np.array(places).T, np.array([velocity.real, velocity.imag, signals["turning"]]).T


def blocks(observer: Observer, cycle: Cycle, phase: Array) -> Iterator[States]:
    size = observer.swimmer.layout.rows_at_once
    for first in range(0, len(phase), size):
        yield States(phase[first : first + size], cycle.at(phase[first : first + size]))


def observed(observer: Observer, cycle: Cycle, phase: Array) -> tuple[Signals, float]:
    signals, least = zip(*map(observer, blocks(observer, cycle, phase)), strict=True)
    return joined(signals), min(least)


def joined(parts: Sequence[Signals]) -> Signals:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def orbit_means(observer: Observer, orbit: Orbit) -> tuple[Means, Array, Array]:
    """Also the rows of `travel` at the orbit's own steps, from a start at zero."""
    signals, least = observed(observer, orbit, orbit.phase)
    places, rates = travel(signals, lambda rate, _: orbit.integral(rate))
    return summed(observer, signals, orbit.weights, places[-1], least), places, rates


def cycle_means(observer: Observer, cycle: Cycle) -> Means:
    problem = observer.problem
    if isinstance(cycle, Orbit):
        return orbit_means(observer, cycle)[0]
    plain = problem.linear and not (observer.swimmer.observed or problem.material.outputs)
    if plain and len(cycle.harmonics) == 1 and cycle.harmonics[0]:
        drift, power, least = observer.sinusoid(cycle.harmonics[0], cycle.amplitudes)
        return Means({"displacement": 2 * np.pi * drift, "power": power}, least)
    least = min(observer.swimmer.comm.gather(lowest(observer.swimmer, cycle)[0]))
    return replace(converged_means(observer, cycle)[0], least_strain=least)


def lowest(swimmer: Swimmer, cycle: Series) -> tuple[float, float, tuple[Any, ...]]:
    """This rank's least strain, the angle of the cycle that has it, and its point and cell."""
    strain = swimmer.strain(cycle.amplitudes)
    series, count = (
        Series(cycle.harmonics, strain.reshape(len(strain), -1)),
        4 * cycle.harmonics.max() + 8,
    )
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    parts = np.array_split(angles, 1 + count * strain[0].size // 10**6)
    rough = np.min([series.at(part).min(axis=0) for part in parts if len(part)], axis=0)
    # Zoom in on the lowest few, since a constraint on this needs it smooth in the parameters.
    few, spacing = np.argsort(rough)[:16], np.pi / count / 4
    series, angles = (
        Series(cycle.harmonics, series.amplitudes[:, few]),
        spacing * np.arange(8 * count),
    )
    for _ in range(5):
        values = series.at(angles)
        when, which = np.unravel_index(values.argmin(), values.shape)
        angle, spacing = angles[when], spacing / 16
        angles = angle + spacing * np.arange(-16, 17)
    return float(values.min()), angle, np.unravel_index(few[which], strain.shape[1:])


def converged_means(observer: Observer, cycle: Series) -> tuple[Means, int]:
    """The trapezoidal rule converges geometrically on a period. Add midpoints until it has.

    Also returns a number of samples that was enough.
    """
    problem = observer.problem
    count = int(min(max(problem.samples, 2 * cycle.harmonics.max() + 1), MOST_SAMPLES // 2))
    tolerance = 1e-10 if problem.linear else min(1e-7, (problem.tolerance or 1) / 10)
    signals, least = observed(observer, cycle, cycle.period * np.arange(count) / count)
    before = sampled_means(observer, signals, cycle.period, least)
    while True:
        more, less = observed(observer, cycle, cycle.period * (np.arange(count) + 0.5) / count)
        signals = {name: np.column_stack([x, more[name]]).ravel() for name, x in signals.items()}
        means = sampled_means(observer, signals, cycle.period, min(before.least_strain, less))
        change = abs(means.target - before.target)
        if change <= tolerance * abs(means.target) + 1e-14 * means.gross and all(
            abs(means[name] - before[name]) <= tolerance * size
            for name, size in means.sizes.items()
        ):
            return means, count
        before, count = means, 2 * count
        if count >= MOST_SAMPLES or (count > 4000 and not problem.linear):
            if means.relative(change) > 1e-6 or problem.linear:
                means.warnings["quadrature"] = (
                    "the arm gets so short that the mean over a period has not converged: it is "
                    f"uncertain by about {means.relative(change):.0e} of itself."
                )
            return means, count


def sampled_means(observer: Observer, signals: Signals, period: float, least: float) -> Means:
    """From even samples of a period."""
    count = len(signals["drift"])
    weights = np.full(count, period / count)
    if "turning" not in signals:
        return summed(observer, signals, weights, np.array([weights @ signals["drift"]]), least)
    return summed(observer, signals, weights, turning_move(signals, weights), least)


def turning_move(signals: Signals, weights: Array) -> Array:
    """How far a head goes ahead, goes aside and turns, from even samples of a period."""
    count, period = len(weights), weights.sum()
    # The heading is a steady turn and a periodic swing, so each harmonic integrates exactly.
    harmonics, rotation = np.fft.fftfreq(count, 1 / count), weights @ signals["turning"]
    swing = np.fft.fft(signals["turning"]) / np.where(harmonics, 2j * np.pi * harmonics, np.inf)
    swing = period * np.fft.ifft(swing).real
    velocity = (signals["drift"] + 1j * signals["sideways"]) * np.exp(-1j * (swing - swing[0]))
    turns = harmonics - rotation / (2 * np.pi)
    moved = np.fft.fft(velocity) @ (weights * np.sinc(turns) * np.exp(1j * np.pi * turns))
    return np.array([moved.real, moved.imag, rotation])
