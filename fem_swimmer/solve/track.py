"""What a run has left behind so far."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from ..swimmers.frames import Frame

MOST_ROWS = 100_000


@dataclass
class Track:
    """The head's path so far. With the tail's state, it is all that resuming needs."""

    place: Array = field(default_factory=lambda: np.zeros(3))
    rate: Array = field(default_factory=lambda: np.zeros(3))
    step: int = -1
    least_strain: float = 0.0
    stride: int = 1
    rows: list[Array] = field(default_factory=list)
    """Blocks of (step, place, rate), for every `stride` steps."""
    history: list[Frame] = field(default_factory=list)
    """Shapes along the way, each with its `row`, if the run has a duration."""

    def table(self) -> Array:
        """The rows in one array, ending with the latest step."""
        self.rows = [np.concatenate([np.empty((0, 7)), *self.rows])]
        if self.step % self.stride == 0:
            return self.rows[0]
        return np.vstack([self.rows[0], [self.step, *self.place, *self.rate]])

    def make_room(self, steps: int) -> None:
        """Thin out by powers of two, so that an extended run has the rows of an unbroken one."""
        while steps > MOST_ROWS * self.stride:
            self.stride *= 2
        self.rows = [rows[rows[:, 0] % self.stride == 0] for rows in self.rows]

    def extend(self, rows: Array, least_strain: float) -> None:
        steps = rows[:, 0]
        keep = (steps % self.stride == 0) & (steps > self.step)
        if keep.any():
            self.rows.append(rows[keep])
        self.step = int(steps[-1])
        self.place = rows[-1, 1:4]
        self.rate = rows[-1, 4:]
        self.least_strain = min(self.least_strain, least_strain)
