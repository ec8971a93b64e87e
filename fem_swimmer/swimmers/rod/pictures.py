"""Pictures of a bending tail. A point of the plane is a complex number here."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize
from matplotlib.patches import Circle
from PIL import Image

from ...runtime.drawing import COLOURS, GREY, canvas, in_units
from ..panels import overview
from ..records import Run

_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
_PERIODS_DRAWN, _MOST_PERIODS_DRAWN, _PERIODS_ANIMATED = 10, 150, 8


def figure(result: Run) -> Any:
    return overview(result, [shapes, kymograph, path], width=15)


def shapes(axes: Any, result: Run) -> None:
    """The tail through the last period, as the head sees it."""
    beat, (scale, unit) = result.wave, _lengths(result)
    tails = scale * _from_the_head(beat)
    seconds, label = in_units(beat.time - beat.time[0], "time in the period", "s")
    times = seconds * (beat.time - beat.time[0])
    colours = ScalarMappable(Normalize(0, times[-1] or 1), _SHADES)
    joints = {"marker": "o", "ms": 2.5} if _links(result) and len(beat.y) <= 41 else {}
    for time, tail in list(zip(times, tails, strict=True))[: -1 if len(times) > 1 else None]:
        axes.plot(tail.real, tail.imag, color=colours.to_rgba(time), linewidth=1.2, **joints)
    _add_base(axes, result, -scale * result.case.swimmer.head_radius)
    axes.figure.colorbar(colours, ax=axes, label=label, pad=0.02)
    _as_a_plane(axes, unit)
    axes.set_title("The beat" if _held(result) else "The beat, seen from the head")


def kymograph(axes: Any, result: Run, name: str = "curvature") -> None:
    """Stripes that rise to the right are waves that run to the tip."""
    beat, (along, unit) = result.wave, _lengths(result)
    seconds, time_label = in_units(beat.time - beat.time[0], "time in the period", "s")
    scale, label = 1 / along, f"curvature (1/{unit})"
    if name == "tension":
        scale, label = in_units(beat.tension, name, "N")
    values = scale * getattr(beat, name)
    picture = axes.pcolormesh(
        along * beat.y,
        seconds * (beat.time - beat.time[0]),
        values,
        cmap="PuOr_r" if name == "tension" else "RdBu_r",
        norm=CenteredNorm(0, np.abs(values).max() or 1),
        shading="nearest" if _links(result) or len(values) == 1 else "gouraud",
        rasterized=True,
    )
    axes.figure.colorbar(picture, ax=axes, label=label, pad=0.02)
    title = f"Curvature, over {_amount(np.ptp(beat.time), 's')}"
    if name == "tension":
        title = f"Tension. The mean thrust is {_amount(result.thrust, 'N')}"
    axes.set(xlabel=f"distance along the tail ({unit})", ylabel=time_label, title=title)
    axes.grid(False)


def path(axes: Any, result: Run) -> None:
    """Where the head has been, and where a settled cycle takes it next."""
    if _held(result):
        return kymograph(axes, result, "tension")
    run, (scale, unit) = result.trajectory, _lengths(result)
    assert run.sideways is not None
    centre = -result.case.swimmer.head_radius - run.position + 1j * run.sideways
    if result.case.solver.method == "periodic" and _repeats(result.wave):
        lap = 2 * np.pi / max(abs(result.rotation or 0), 1e-9)
        count = math.ceil(lap) if lap <= _MOST_PERIODS_DRAWN else _PERIODS_DRAWN
        later = scale * _repeated(centre, result.wave, max(count, 2))
        label = f"over {max(count, 2)} periods"
        axes.plot(later.real, later.imag, color=COLOURS[5], linewidth=0.7, label=label)
    axes.plot(scale * centre.real, scale * centre.imag, color=COLOURS[0], linewidth=1)
    start = scale * centre[0]
    axes.plot(start.real, start.imag, "o", color=COLOURS[1], markersize=5, label="start")
    axes.legend(frameon=False, fontsize="small", loc="best")
    _as_a_plane(axes, unit)
    title = f"The head's path:\n{_amount(result.displacement, 'm')} in a period"
    if result.path_radius:
        speed, radius = _amount(result.path_speed, "m/s"), _amount(result.path_radius, "m")
        title = f"The head's path: {speed}\non a circle of radius {radius}"
    axes.set_title(title)
    return None


def animate(result: Run, file: Path) -> None:
    """The last period, and more of the same if it repeats, so that the swimmer gets somewhere."""
    beat, (scale, unit) = result.wave, _lengths(result)
    count = _PERIODS_ANIMATED if _repeats(beat) and not _held(result) else 1
    tails, heads = (scale * _repeated(_plane(x), beat, count) for x in (beat.position, beat.head))
    times = beat.time[0] + np.cumsum([0, *np.tile(np.diff(beat.time), count)])
    seconds, label = in_units(times, "", "s")

    picture, (axes,) = canvas(size=(7, 4))
    radius = scale * result.case.swimmer.head_radius * (not _held(result))
    around = np.add.outer(heads, radius * np.array([1, 1j, -1, -1j])) if radius else tails
    for points in (tails.ravel(), around.ravel()):
        axes.update_datalim(np.column_stack([points.real, points.imag]))
    head = _add_base(axes, result, heads[0])
    (trail,) = axes.plot([], [], color=COLOURS[1], linewidth=0.8, zorder=4)
    marker = "o" if _links(result) and len(beat.y) <= 41 else None
    (tail,) = axes.plot([], [], color="black", linewidth=2, marker=marker, markersize=4)
    clock = axes.text(0, 1.02, "t", transform=axes.transAxes, va="bottom")
    moving = [tail, clock, *([head, trail] if head else [])]
    _as_a_plane(axes, unit)
    for artist in moving:
        artist.set_animated(True)
    screen, images = FigureCanvasAgg(picture), []
    screen.draw()
    backdrop = screen.copy_from_bbox(picture.bbox)
    for row in range(len(times) - 1):
        screen.restore_region(backdrop)
        tail.set_data(tails[row].real, tails[row].imag)
        trail.set_data(heads[: row + 1].real, heads[: row + 1].imag)
        clock.set_text(f"t = {seconds * times[row]:.1f} {label.strip(' ()')}")
        if head:
            head.set_center((heads[row].real, heads[row].imag))
        for artist in moving:
            axes.draw_artist(artist)
        image = Image.fromarray(np.array(screen.buffer_rgba())).convert("RGB")
        images.append(image.quantize(64, method=Image.Quantize.FASTOCTREE))
    images[0].save(file, save_all=True, append_images=images[1:], duration=50, loop=0)


def _plane(points: Any) -> Any:
    return points[..., 0] + 1j * points[..., 1]


def _axis(beat: Any) -> Any:
    """The unit vector from the head's centre to the tail's base, at each time."""
    axis = _plane(beat.position[:, 0] - beat.head)
    return axis / np.abs(axis)


def _from_the_head(beat: Any) -> Any:
    return _plane(beat.position - beat.position[:, :1]) / _axis(beat)[:, None]


def _repeats(beat: Any) -> bool:
    tails = _from_the_head(beat)
    return len(tails) > 1 and np.abs(tails[-1] - tails[0]).max() < 1e-3 * beat.y[-1]


def _repeated(points: Any, beat: Any, count: int) -> Any:
    """A period's points, through so many periods. Each adds the same rigid motion."""
    head, axis, parts = _plane(beat.head), _axis(beat), [points]
    for _ in range(count - 1):
        parts.append(head[-1] + (parts[-1] - head[0]) * axis[-1] / axis[0])
    return np.concatenate([points, *(part[1:] for part in parts[1:])])


def _add_base(axes: Any, result: Run, centre: complex) -> Any:
    """The head, which it returns, or the clamp."""
    if _held(result):
        axes.plot(0, 0, "s", color=GREY, markersize=8, zorder=3)
        return None
    radius = _lengths(result)[0] * result.case.swimmer.head_radius
    head = Circle((centre.real, centre.imag), radius, color=COLOURS[0], alpha=0.85, lw=0, zorder=3)
    return axes.add_patch(head)


def _as_a_plane(axes: Any, unit: str) -> None:
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=f"$x$ ({unit})", ylabel=f"$y$ ({unit})")


def _lengths(result: Run) -> tuple[float, str]:
    scale, label = in_units(result.wave.y, "", "m")
    return scale, label.strip(" ()")


def _amount(value: Any, unit: str) -> str:
    scale, label = in_units(value, "", unit)
    return f"{scale * value:.4g} {label.strip(' ()')}"


def _held(result: Run) -> bool:
    return result.thrust is not None


def _links(result: Run) -> bool:
    return result.case.space.mass == "link"
