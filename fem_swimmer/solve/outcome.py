"""What a solve has found, and its results in SI."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..engine.cycle import Cycle
from ..errors import SolveError
from ..model.means import Errors, Means
from ..model.quantities import QUANTITIES
from ..swimmers.frames import Frame
from ..swimmers.interface import AnySwimmer
from .averages import cycle_means
from .recorder import Recorder, frame_of

ACCURACY = 0.01
"""A result that may be further off than this comes with a warning."""
NEUTRAL = 1e-3
"""A multiplier this near to 1 may be 1."""
END = "end"
"""Among the errors, that of the last place and shape of a run with a duration, in Λ and radians."""
SHAPE = "shape"
"""Likewise that of a steady shape, of which no mean may say anything."""
_NOISE = 1e-11  # of the velocity at which the strain would relax: what a solve leaves of it at rest
_STRAIGHT = 1e-7  # rad in a period: what the harmonics that are cut off leave of a symmetric stroke
_SAFETY = 3  # an error is seldom more than so many times its estimate
_SHAPES = 16  # through a cycle, for the warnings of a swimmer


@dataclass
class Outcome:
    swimmer: AnySwimmer
    means: Means
    cycle: Cycle | None = None
    recorder: Recorder | None = None
    """Of a transient run, which has no cycle."""
    multiplier: float | None = None
    errors: dict[str, Errors] = field(default_factory=dict)
    """The estimates by their source, such as "mesh", "step", "harmonics" and "transient"."""
    spread: float | None = None
    """The displacement's standard deviation over the periods, if the motion never repeats."""
    exact: Means | None = None
    """The closed form, if the errors are taken against that."""
    warnings: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.swimmer.forced:
            self.means = _without_noise(self.swimmer, self.means, self.states())

    @classmethod
    def of_cycle(cls, swimmer: AnySwimmer, cycle: Cycle, **more: Any) -> Self:
        means, errors = cycle_means(swimmer, cycle)
        return cls(swimmer, means, cycle, errors={"quadrature": errors} if errors else {}, **more)

    @classmethod
    def of_closed_form(cls, swimmer: AnySwimmer) -> Self:
        closed_form = swimmer.closed_form()
        assert closed_form
        return cls.of_cycle(*closed_form.cycle(), multiplier=closed_form.multiplier())

    def states(self) -> Array:
        """A few from the last period, beginning with its start."""
        if self.recorder:
            return np.concatenate([quarter.values for quarter in self.recorder.quarters])
        assert self.cycle
        return self.cycle.at(self.cycle.period * np.arange(3) / 3)

    def frames(self) -> list[Frame]:
        """The shapes through the last period, and any that were kept of those before."""
        if self.recorder:
            return self.recorder.track.history + self.recorder.frames
        assert self.cycle
        phase = self.cycle.period * np.arange(_SHAPES) / _SHAPES
        return [frame_of(self.swimmer, *at) for at in zip(phase, self.cycle.at(phase), strict=True)]

    def error(self, name: str) -> float:
        """The estimated error of one measure, from all sources."""
        if self.exact and name in self.means.values:
            return self.exact.relative(name, self.exact[name] - self.means[name])
        if name == "period" and (self.swimmer.forced or self.recorder):  # it is the stroke's
            return 0.0
        return float(sum(errors.get(name, 0.0) for errors in self.errors.values()))

    @property
    def judged(self) -> str:
        """The error that `uncertainty` and `solver.tolerance` are about."""
        return END if self.swimmer.problem.duration else self.swimmer.target

    @property
    def uncertainty(self) -> float:
        return self.error(self.judged)

    @property
    def neutral(self) -> bool:
        """Whether its multiplier may be 1, so that other cycles lie right beside it."""
        return (self.multiplier or 0) > 1 - NEUTRAL

    @property
    def turns(self) -> bool:
        """Whether it circles: nothing steers it, and its rotation is more than its error may be."""
        least = max(_SAFETY * self.error("rotation"), _STRAIGHT)
        return abs(self.means["rotation"]) > least and not self.swimmer.oriented

    def weighed(self, errors: Errors) -> Errors:
        """The errors of the results, as they count towards a warning.

        The mean of an output may cancel, and is then only as important as it is large.
        """
        means = self.means
        given = in_si(self.swimmer, self.means)
        weights = {
            name: abs(means[name]) / size if size else 0.0
            for name, size in means.sizes.items()
            if given.get(name) is not None
        }
        in_full = {self.judged, SHAPE} | (weights.keys() & {"rotation"})
        weights |= dict.fromkeys(in_full, 1.0)
        return {name: weight * errors.get(name, 0.0) for name, weight in weights.items()}

    def results(self) -> dict[str, Any]:
        """The numbers that sum it up, in SI. Each output is `outputs.NAME`."""
        found = in_si(self.swimmer, self.means)
        scales = self.swimmer.problem.scales
        if not self.turns:
            found["path_radius"] = None
        spread = None if self.spread is None else self.spread * scales.speed / math.tau
        found |= {"uncertainty": self.uncertainty, "multiplier": self.multiplier, "spread": spread}
        observed = [name for name in found if name in self.means.values and found[name] is not None]
        return found | {f"uncertainties.{name}": self.error(name) for name in observed}


def in_si(swimmer: AnySwimmer, means: Means) -> dict[str, Any]:
    """The results that follow from the means. Those without a meaning here are None."""
    problem, scales = swimmer.problem, swimmer.problem.scales
    period = means["period"]
    power = means["power"]
    rotation = abs(means["rotation"])
    speed = means["displacement"] / period
    lap = scales.length * means["path_speed"] * period
    found: dict[str, Any] = dict.fromkeys(QUANTITIES) | {
        "displacement": means["displacement"] * scales.length,
        "speed": speed * scales.speed,
        "path_speed": means["path_speed"] * scales.speed,
        "path_radius": lap / rotation if rotation > _STRAIGHT else None,
        "power": power * scales.power,
        "efficiency": swimmer.towing_drag * speed**2 / power if power else 0.0,
        "k_omega": problem.k_omega,
        "period": period / scales.omega,
        "least_strain": means.least_strain,
    }
    found |= swimmer.results(means)
    if found["rotation"] is None:  # it cannot turn, so its path needs no adjoint of its own
        found["path_speed"] = abs(found["speed"])
    if not all(math.isfinite(x or 0) for x in found.values()):
        raise SolveError("the result is not finite: the parameters are beyond double precision")
    for name in problem.material.outputs:
        found[f"outputs.{name}"] = means[f"outputs.{name}"]
        if not math.isfinite(means[f"outputs.{name}"]):
            raise SolveError(f"tail.law: its output {name!r} is not finite")
    # Adding zero leaves no negative zero.
    return {name: x if x is None else float(x) + 0.0 for name, x in found.items()}


def _without_noise(swimmer: AnySwimmer, means: Means, states: Array) -> Means:
    """A bent or stretched tail at rest has velocities of round-off, whose ratios mean nothing."""
    strain = swimmer.comm.max(np.abs(swimmer.strain(states)).max())
    if swimmer.oriented:  # even a straight tail has the round-off of its heading
        strain = max(strain, 1.0)
    noise = _NOISE * strain * max(swimmer.problem.k_omega, 1)
    limits = dict.fromkeys(("displacement", "path_speed", "rotation", swimmer.target), noise)
    limits["power"] = noise**2
    zeros = {name: 0.0 for name, limit in limits.items() if abs(means[name]) < limit}
    return replace(means, values=means.values | zeros, sizes=means.sizes | zeros)
