"""What a run gives back: plain data, in SI, and the same on every rank."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .inputs.case import Case
from .model import Array

QUANTITIES = {
    "displacement": "m",
    "speed": "m/s",
    "power": "W",
    "efficiency": "",
    "k_omega": "",
}
"""The numbers that sum up a run, with their units."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The head through the whole run. Positions and velocities are positive head-first."""

    time: Array
    position: Array
    """x₁, from zero at the start."""
    velocity: Array
    arm_length: Array


@dataclass(frozen=True, eq=False)
class Wave:
    """The swimmer through the last period. The tables have a row for each time."""

    time: Array
    y: Array
    """The material coordinate of each node, from the second sphere to the tip."""
    elongation: Array
    """ℓ, which is Λ times the strain."""
    tension: Array
    """τ, which is the tension over k̃."""
    position: Array
    """Where each node is, on the axis of x₁."""
    head: Array
    """x₁ at each time."""


@dataclass(frozen=True, eq=False)
class Result:
    displacement: float
    """Of the head over the last period. Negative means tail-first."""
    speed: float
    """The displacement over the period, with its sign."""
    power: float
    efficiency: float
    k_omega: float
    errors: dict[str, float] | None
    """Relative errors against the closed form of the same model, where there is one."""
    warnings: list[str]
    trajectory: Trajectory = field(repr=False)
    wave: Wave = field(repr=False)
    case: Case = field(repr=False)
    folder: Path | None = None


Row = dict[str, Any]
"""One point, series or claim of a study, as its summary holds it."""


def series_name(series: Row) -> str:
    return series.get("scheme") or f"P{series['degree']} {series['mass']}"
