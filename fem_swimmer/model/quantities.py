"""The results that sum up a run of any swimmer."""

from __future__ import annotations

from typing import NamedTuple


class Quantity(NamedTuple):
    unit: str = ""
    """In SI."""
    leads: bool = False
    """The tables and figures of studies show it, where it is not zero."""
    varies: bool = True
    """It follows from the motion, so it has a gradient and can be constrained."""


QUANTITIES = {
    "displacement": Quantity("m", leads=True),
    "speed": Quantity("m/s"),
    "power": Quantity("W", leads=True),
    "efficiency": Quantity(leads=True),
    "k_omega": Quantity(varies=False),
    "period": Quantity("s"),
    "rotation": Quantity("rad"),
    "thrust": Quantity("N", leads=True),
    "least_strain": Quantity(),
    "uncertainty": Quantity(varies=False),
    "multiplier": Quantity(varies=False),
    "spread": Quantity("m/s", varies=False),
    "path_speed": Quantity("m/s"),
    "path_radius": Quantity("m"),
}
"""In the order of a sweep's columns. Each is None where it has no meaning."""
