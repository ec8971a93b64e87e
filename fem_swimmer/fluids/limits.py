"""The bodies that slender-body theory can describe."""

from __future__ import annotations

from math import inf

from ..errors import InputError
from .ellipsoid import Axes
from .line import BLOB_RADIUS

THICKEST = 0.05
"""The largest radius, in tail lengths. A straight tail's drag is then still good to 1%."""
FLATTEST = 200
"""A head's largest semi-axis over its least. Its own drag is then still good to 0.3%."""
NARROWEST = 0.04
"""The gap under a head, over its largest semi-axis. Its drag is then still good to 3%."""


def check_geometry(radius: float, head_axes: Axes | None, wall_distance: float | None) -> None:
    """Raise an `InputError` for a tail that is not slender, or a body that cuts the wall."""
    if not 0 < radius <= THICKEST:
        raise InputError(
            f"the tail's radius is {radius:.3g} of its length, "
            f"and a slender tail's is above 0 and at most {THICKEST}"
        )
    if head_axes is not None and not all(0 < axis < inf for axis in head_axes):
        raise InputError("the head's semi-axes must be positive")
    if head_axes is not None and max(head_axes) > FLATTEST * min(head_axes):
        raise InputError(f"the head's semi-axes may differ by a factor of at most {FLATTEST}")
    if wall_distance is None:
        return
    if not BLOB_RADIUS * radius <= wall_distance < inf:
        raise InputError(
            f"the wall is {wall_distance / radius:.3g} of the tail's radii from its centreline, "
            f"and must be a finite number of at least {BLOB_RADIUS:.3g}"
        )
    if head_axes is not None and wall_distance <= head_axes[2]:
        raise InputError("the head cuts the wall: its third semi-axis must be below the distance")
    if head_axes is not None and wall_distance - head_axes[2] < NARROWEST * max(head_axes):
        raise InputError(
            f"the head all but touches the wall: the gap must be at least {NARROWEST:.0%} of its "
            "largest semi-axis"
        )
