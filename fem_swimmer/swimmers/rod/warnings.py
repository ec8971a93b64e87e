"""Where the result of a planar tail is only formal, or is not what it may be taken for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ..frames import Frame
from .body import RodBody

if TYPE_CHECKING:
    from ...fluids.slender import SlenderBody

_SHARP_TURN = 0.5  # rad in a period, where the chord and the arc part by 1%
_SLIGHT_TURN = 1e-3  # rad in a period. With less, a thousand periods are much alike
_MOST_POINTS = 300  # every pair of segments is tried
_GRAZING = 1e-3  # of the head's radius: the tail starts on the head's surface
_COLLINEAR = 1e-24  # the product of two areas that are both round-off


def about_the_shape(body: RodBody, rotation: float, frames: list[Frame]) -> dict[str, str]:
    found = {}
    if abs(rotation) > _SHARP_TURN:
        found["turning"] = (
            f"the swimmer turns by {rotation:.3g} rad in a period. Its displacement and speed are "
            "those of a chord, and path_speed is that along its circle."
        )
    if abs(rotation) > _SLIGHT_TURN and body.laboratory.velocity and not body.held:
        found["carried"] = (
            "the swimmer turns while the flow carries it, so its displacement, path_speed and "
            "path_radius change from one period to the next. Set flow.velocity = 0 for its own "
            "circle, or solver.duration for its path."
        )
    for frame in frames:
        points = (frame["x"] + 1j * frame["y"])[:: 1 + len(frame["x"]) // _MOST_POINTS]
        if _crosses_itself(points):
            found["crossing"] = "the tail crosses itself, so the result is only formal."
        if body.fluid.head_axes and _enters(points + body.head_length, *body.fluid.head_axes[:2]):
            found["head crossing"] = (
                "the tail passes through the head, so the result is only formal."
            )
    return found


def about_the_gaps(fluid: SlenderBody, frames: list[Frame]) -> dict[str, str]:
    lines = [
        [np.interp(fluid.places, frame["place"], frame[axis]) for axis in "xy"] for frame in frames
    ]
    gaps = fluid.gaps(np.swapaxes(lines, 1, 2))
    thickness = 2 * fluid.line.radius
    near = [name for name, gap in zip(("itself", "the head"), gaps, strict=True) if gap < thickness]
    if not near:
        return {}
    text = (
        f"the tail comes within its own thickness of {' and of '.join(near)}. Slender-body theory "
        "misses the drag in so thin a gap, so the result is less accurate."
    )
    return {"contact": text}


def _enters(points: Array, along: float, across: float) -> bool:
    """Whether any of the points is inside an ellipse with these semi-axes."""
    return bool(np.hypot(points.real / along, points.imag / across).min() < 1 - _GRAZING)


def _crosses_itself(points: Array) -> bool:
    """Two segments cross if each has its ends on opposite sides of the other."""
    sides = ((points - points[:-1, None]) * np.diff(points)[:, None].conj()).imag
    straddles = sides[:, :-1] * sides[:, 1:] < -_COLLINEAR
    return bool(np.triu(straddles & straddles.T, 2).any())
