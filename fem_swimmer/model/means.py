"""What a swimmer does over one period, without dimensions."""

from __future__ import annotations

from dataclasses import dataclass, replace

Errors = dict[str, float]
"""The error of each measure. It is relative, except that the rotation's is in radians."""

_CANCELLED = 1e-9
"""A mean that is less than this part of its signal's size is zero but for the solver's noise."""


@dataclass(frozen=True)
class Means:
    values: dict[str, float]
    """The measures: `displacement`, `path_speed`, `rotation`, `period` and each signal's mean."""
    sizes: dict[str, float]
    """What each measure would be if nothing in it cancelled."""
    least_strain: float

    def __getitem__(self, name: str) -> float:
        return self.least_strain if name == "least_strain" else self.values[name]

    def changed(self, changes: dict[str, float]) -> Means:
        """A copy with these amounts added."""
        values = {name: value + changes.get(name, 0) for name, value in self.values.items()}
        least = self.least_strain + changes.get("least_strain", 0)
        return replace(self, values=values, least_strain=least)

    def is_zero(self, name: str) -> bool:
        """Whether the measure is zero, or cancels to within the solver's noise."""
        return abs(self[name]) <= _CANCELLED * self.sizes[name]

    def relative(self, name: str, error: float) -> float:
        """An absolute error of the measure, as `Errors` holds it."""
        scale = _CANCELLED * self.sizes[name] if self.is_zero(name) else abs(self[name])
        return abs(error) if name == "rotation" or not scale else abs(error) / scale

    def errors_against(self, other: Means) -> Errors:
        return {name: self.relative(name, x - other[name]) for name, x in self.values.items()}

    def errors_of_signals(self, share: float) -> Errors:
        """The errors if each signal is off by this share of its size."""
        return {name: self.relative(name, share * size) for name, size in self.sizes.items()}
