"""What a rod's pictures show besides its tail: its head or clamp, and the laboratory."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.patches import Ellipse
from matplotlib.transforms import offset_copy

from ...errors import InputError
from ...runtime.drawing import COLOURS, GREY
from ..records import Run

_MARGIN = 1.2  # the view, over what it has to show
_STREAMLINES = "#b9cfdd"


def add_head(axes: Any, result: Run, centre: complex, scale: float, heading: float = 0.0) -> Any:
    """The head's section in the plane of the beat, as a patch. It is None if there is no head."""
    swimmer = result.case.swimmer
    if not swimmer.head_radius:
        return None
    along, across, _ = 2 * scale * np.array(swimmer.head_axes or 3 * [swimmer.head_radius])
    style = {"color": COLOURS[0], "alpha": 0.85, "linewidth": 0, "zorder": 3}
    head = Ellipse((centre.real, centre.imag), along, across, angle=np.degrees(heading), **style)
    return axes.add_patch(head)


def add_clamp(axes: Any) -> None:
    axes.plot(0, 0, "s", color=GREY, markersize=8, zorder=3)


def has_laboratory(result: Run) -> bool:
    """Whether the case has a flow, a weight or a magnetic field to draw."""
    return bool(any(_flow(result)) or _arrows(result))


def add_laboratory(axes: Any, result: Run, origin: complex, scale: float, shape: float) -> None:
    """Frames what the axes hold so far, and puts the streamlines and arrows behind it.

    The flow is measured from the `origin`, and `shape` is the frame's width over its height.
    """
    (left, bottom), (right, top) = axes.dataLim.get_points()
    reach = _MARGIN * max((right - left) / shape, top - bottom) * np.linspace(-0.5, 0.5, 30)
    x, y = (left + right) / 2 + shape * reach, (bottom + top) / 2 + reach
    velocity, shear, extension = _flow(result)
    if velocity or shear or extension:
        r = (x + 1j * y[:, None] - origin) / scale
        flow = velocity + shear * r.imag + extension * r.conj()
        lines = {"color": _STREAMLINES, "linewidth": 0.8, "density": 0.5, "zorder": 0}
        axes.streamplot(x, y, flow.real, flow.imag, **lines)
        axes.grid(False)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.set_aspect("equal", adjustable="box")
    for place, (label, direction, style) in enumerate(_arrows(result)):
        _add_arrow(axes, (0.93 - 0.13 * place, 0.87), label, direction, style)


def _flow(result: Run) -> tuple[float, float, float]:
    flow = result.case.flow
    return flow.velocity, flow.shear_rate, flow.extension_rate


def _arrows(result: Run) -> list[tuple[str, complex, str]]:
    """The label, the direction and the style of each."""
    case, found = result.case, []
    weight = case.swimmer.head_weight
    with suppress(InputError):  # a folder that is loaded without its law hides the tail's keys
        weight = weight or case.tail.weight
    if weight:
        found.append(("$g$", -1j, "-|>"))
    if case.magnetic.oscillating:
        found.append(("$B_1$", 1j, "<|-|>"))
    if case.magnetic.steady:
        found.append(("$B_0$", complex(np.sign(case.magnetic.steady)), "-|>"))
    return found


def _add_arrow(axes: Any, at: tuple[float, float], label: str, along: complex, style: str) -> None:
    """It is 28 points long, with its middle `at` these fractions of the axes."""
    tip, start = (
        offset_copy(axes.transAxes, axes.figure, end.real, end.imag, "points")
        for end in (14 * along, -14 * along)
    )
    arrow = {"arrowstyle": style, "color": COLOURS[2], "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", at, at, xycoords=tip, textcoords=start, arrowprops=arrow)
    beside = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(label, at, (5, -3) if along.imag else (-6, 6), color=COLOURS[2], **beside)
