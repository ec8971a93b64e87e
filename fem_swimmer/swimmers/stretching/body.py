"""The numbers that only the paper's swimmer has, with lengths in Λ. Its unit of drag is 6πμ."""

from __future__ import annotations

from dataclasses import dataclass

from ...model import problem

_KNOWN_TO_SHORTCUTS = ("head_radius", "tail_radius", "cargo_radius", "hydrodynamics")


@dataclass(frozen=True)
class Body:
    head_radius: float
    tail_radius: float
    cargo_radius: float
    hydrodynamics: str

    @property
    def head_ratio(self) -> float:
        """ã/(2a₁), the coefficient of the Robin condition."""
        return self.tail_radius / (2 * self.head_radius)

    @property
    def cargo_ratio(self) -> float:
        """ã/a_c, or zero without cargo, when the tension at the tip is zero instead."""
        return self.tail_radius / self.cargo_radius if self.cargo_radius else 0.0

    @property
    def coupled(self) -> bool:
        """Whether every bead feels the flow of every other."""
        return self.hydrodynamics != "local"

    @property
    def additions(self) -> list[str]:
        """Any further fields that are not zero. With one, equations.py alone describes the swimmer.

        The closed forms, the sums of point forces and the coupled chain would leave it out.
        """
        return [name for name, x in vars(self).items() if x and name not in _KNOWN_TO_SHORTCUTS]


Problem = problem.Problem[Body]
"""Its stroke is the length of the arm."""
