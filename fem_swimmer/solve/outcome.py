"""What a solve has found."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..engine.cycle import Cycle
from ..errors import SolveError
from ..model.problem import Problem
from ..swimmers.interface import Swimmer
from .means import Means
from .recorder import Recorder

Stepping = Callable[[Swimmer], Recorder]


@dataclass
class Outcome:
    swimmer: Swimmer
    means: Means
    cycle: Cycle | None = None
    recorder: Recorder | None = None
    """Of a transient run, which has no cycle."""
    multiplier: float | None = None
    errors: dict[str, float] = field(default_factory=dict)
    """The estimated relative error from the "mesh", "step", "harmonics" and "transient"."""
    spread: float | None = None
    """The displacement's standard deviation over the periods, if the motion never repeats."""
    exact: Means | None = None
    """The closed form, if there is one and it was needed."""
    warnings: dict[str, str] = field(default_factory=dict)

    @property
    def uncertainty(self) -> float:
        return float(sum(self.errors.values()))

    def quantities(self) -> dict[str, Any]:
        """The numbers that sum it up, in SI."""
        numbers = in_si(self.swimmer.problem, self.means)
        scales = self.swimmer.problem.scales
        spread = (
            None if self.spread is None else self.spread * scales.length * scales.omega / math.tau
        )
        return numbers | {
            "uncertainty": self.uncertainty,
            "multiplier": self.multiplier,
            "spread": spread,
        }


def in_si(problem: Problem, means: Means) -> dict[str, Any]:
    scales, values, speed = problem.scales, means.values, means.displacement / means.period
    drag = 2 * problem.head_radius + problem.tail_radius * problem.drag.mean + problem.cargo_radius
    if problem.rod:
        drag = problem.rod.head_drag + problem.rod.drag_ratio * problem.drag.mean
    numbers = {
        "displacement": means.displacement * scales.length,
        "speed": speed * scales.length * scales.omega,
        "power": means.power * scales.power,
        "efficiency": drag * speed**2 / means.power if means.power else 0.0,
        "k_omega": problem.k_omega,
        "period": means.period / scales.omega,
        "rotation": values.get("rotation"),
        "thrust": values["thrust"] * scales.force if means.held else None,
        "least_strain": means.least_strain,
    }
    outputs = {name: values[f"output:{name}"] for name in problem.material.outputs}
    if not all(math.isfinite(x or 0) for x in numbers.values()):
        raise SolveError("the result is not finite: the parameters are beyond double precision")
    for name in (name for name, value in outputs.items() if not math.isfinite(value)):
        raise SolveError(f"tail.law: its output {name!r} is not finite")
    # Adding zero leaves no negative zero.
    return {name: x if x is None else float(x) + 0.0 for name, x in numbers.items()} | {
        "outputs": outputs
    }
