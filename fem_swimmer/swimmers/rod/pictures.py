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
from PIL import Image

from ...runtime.drawing import COLOURS, canvas, in_units
from ..panels import overview
from ..records import Run
from . import scenery

_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
_PERIODS_DRAWN, _MOST_PERIODS_DRAWN, _PERIODS_ANIMATED = 10, 150, 8
_SHAPES_ON_THE_PATH = 13  # more would hide each other
_MOST_JOINTS = 41  # those of 40 links. More would merge into a thick line
_STILL = 1e-3  # of the length: a move that no picture shows
_FEWEST_FRAMES = 8  # in a period. With fewer, a wave seems to jump, or to run backwards


def figure(result: Run) -> Any:
    return overview(result, [shapes, kymograph, path], width=15)


def shapes(axes: Any, result: Run) -> None:
    """The tail through the last period, as the head sees it, or as it is if it is held."""
    beat = result.wave
    scale, unit = _lengths(result)
    tails = scale * (_plane(beat.position) if _held(result) else _from_the_head(beat))
    seconds, label = in_units(beat.time - beat.time[0], "time in the period", "s")
    times = seconds * (beat.time - beat.time[0])
    colours = ScalarMappable(Normalize(0, times[-1] or 1), _SHADES)
    joints = {"marker": "o", "ms": 2.5} if _shows_joints(result) else {}
    shown = max(len(times) - 1, 1)  # the last shape of a period is the first again
    for time, tail in zip(times[:shown], tails[:shown], strict=True):
        axes.plot(tail.real, tail.imag, color=colours.to_rgba(time), linewidth=1.2, **joints)
    _add_base(axes, result, -scale * result.case.swimmer.head_radius)
    axes.figure.colorbar(colours, ax=axes, label=label, pad=0.02)
    _as_a_plane(axes, unit)
    if _held(result) and scenery.has_laboratory(result):
        scenery.add_laboratory(axes, result, 0, scale, shape=1.2)
    seen_from = "head" if result.case.swimmer.head_radius else "base"
    moves = np.abs(tails - tails[0]).max() > _STILL * scale * beat.y[-1]
    what = "The beat" if moves else "The shape"
    axes.set_title(what if _held(result) else f"{what}, seen from the {seen_from}")


def kymograph(axes: Any, result: Run, name: str = "curvature") -> None:
    """Stripes that rise to the right are waves that run to the tip."""
    beat = result.wave
    along, unit = _lengths(result)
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
    scale, unit = _lengths(result)
    centre = _centres(result)
    if result.case.solver.method == "periodic" and _repeats(result.wave):
        lap = 2 * np.pi / abs(result.rotation) if result.rotation else math.inf
        count = math.ceil(lap) if lap <= _MOST_PERIODS_DRAWN else _PERIODS_DRAWN
        later = scale * _continued(centre, result.trajectory.time, result, max(count, 2))
        label = f"over {max(count, 2)} periods"
        axes.plot(later.real, later.imag, color=COLOURS[5], linewidth=0.7, label=label)
    axes.plot(scale * centre.real, scale * centre.imag, color=COLOURS[0], linewidth=1)
    start = scale * centre[0]
    axes.plot(start.real, start.imag, "o", color=COLOURS[1], markersize=5, label="start")
    _as_a_plane(axes, unit)
    in_the_laboratory = scenery.has_laboratory(result)
    if in_the_laboratory or result.case.solver.duration:
        _add_shapes(axes, result)
        scenery.add_laboratory(axes, result, start, scale, shape=1.4)
    axes.legend(frameon=False, fontsize="small", loc="upper left" if in_the_laboratory else "best")
    title = f"The head's path:\n{_amount(result.displacement, 'm')} in a period"
    if result.case.solver.method == "transient" and result.case.solver.duration:
        whole, drawn = (np.ptp(x.time) for x in (result.trajectory, result.history or result.wave))
        title = f"The path over {_amount(whole, 's')},\nwith shapes "
        title += "along it" if result.history else f"from the last {_amount(drawn, 's')}"
    elif result.path_radius and not in_the_laboratory:
        speed = _amount(result.path_speed, "m/s")
        radius = _amount(result.path_radius, "m")
        title = f"The head's path: {speed}\non a circle of radius {radius}"
    axes.set_title(title)
    return None


def animate(result: Run, file: Path, beats: bool) -> None:
    """A whole run with a duration, unless the tail `beats` too often in it for the shapes to show.

    Or else the last period, and more of the same if it repeats, so that the swimmer gets somewhere.
    """
    beat = result.wave
    scale, unit = _lengths(result)
    if result.history:
        in_a_period = np.sum(result.history.time >= beat.time[0])
        beat = beat if beats and in_a_period < _FEWEST_FRAMES else result.history
    # In the laboratory, a shape that repeats may yet go another way in each period.
    drifts = scenery.has_laboratory(result) or result.case.solver.duration
    goes_on = result.case.solver.method == "periodic" or not drifts
    count = _PERIODS_ANIMATED if goes_on and _repeats(beat) and not _held(result) else 1
    tails = scale * _continued(_plane(beat.position), beat.time, result, count)
    heads = scale * _continued(_plane(beat.head), beat.time, result, count)
    times = beat.time[0] + np.cumsum([0, *np.tile(np.diff(beat.time), count)])
    seconds, label = in_units(times, "", "s")

    picture, (axes,) = canvas(size=(7, 4))
    swimmer = result.case.swimmer
    radius = scale * max(swimmer.head_axes or [swimmer.head_radius]) * (not _held(result))
    around = np.add.outer(heads, radius * np.array([1, 1j, -1, -1j])) if radius else tails
    for points in (tails.ravel(), around.ravel()):
        axes.update_datalim(np.column_stack([points.real, points.imag]))
    head = _add_base(axes, result, heads[0])
    (trail,) = axes.plot([], [], color=COLOURS[1], linewidth=0.8, zorder=4)
    marker = "o" if _shows_joints(result) else None
    (tail,) = axes.plot([], [], color="black", linewidth=2, marker=marker, markersize=4)
    clock = axes.text(0, 1.02, "t", transform=axes.transAxes, va="bottom")
    moving = [tail, clock, trail, *([head] if head else [])]
    _as_a_plane(axes, unit)
    if scenery.has_laboratory(result):
        origin = 0 if _held(result) else scale * _centres(result)[0]
        scenery.add_laboratory(axes, result, origin, scale, shape=1.8)
    for artist in moving:
        artist.set_animated(True)
    screen, images = FigureCanvasAgg(picture), []
    screen.draw()
    backdrop = screen.copy_from_bbox(picture.bbox)
    for row in range(len(times) - _repeats(beat)):  # whose last shape is the first again
        screen.restore_region(backdrop)
        tail.set_data(tails[row].real, tails[row].imag)
        if not _held(result):
            trail.set_data(heads[: row + 1].real, heads[: row + 1].imag)
        clock.set_text(f"t = {seconds * times[row]:.1f} {label.strip(' ()')}")
        if head:
            head.set_center((heads[row].real, heads[row].imag))
            head.set_angle(np.angle(tails[row, 0] - heads[row], deg=True))
        for artist in moving:
            axes.draw_artist(artist)
        image = Image.fromarray(np.array(screen.buffer_rgba())).convert("RGB")
        images.append(image.quantize(64, method=Image.Quantize.FASTOCTREE))
    images[0].save(file, save_all=True, append_images=images[1:], duration=50, loop=0)


def _add_shapes(axes: Any, result: Run) -> None:
    """The swimmer at some times, where it then is."""
    beat = result.history or result.wave
    scale = _lengths(result)[0]
    tails = scale * _plane(beat.position)
    heads = scale * _plane(beat.head)
    for share in np.linspace(0, 1, _SHAPES_ON_THE_PATH):
        row = round(share * (len(tails) - 1))
        axes.plot(tails[row].real, tails[row].imag, color=_SHADES(share), linewidth=1.2, zorder=1.5)
        if head := scenery.add_head(axes, result, heads[row], scale, np.angle(_axis(beat)[row])):
            head.set(color=_SHADES(share), alpha=0.25, zorder=1.5)


def _centres(result: Run) -> Any:
    """The head's centre, through the whole run."""
    moves = -result.trajectory.position + 1j * result.trajectory.sideways
    return _plane(result.wave.head[-1]) + moves - moves[-1]


def _plane(points: Any) -> Any:
    return points[..., 0] + 1j * points[..., 1]


def _axis(beat: Any) -> Any:
    """The unit vector from the head's centre to the tail's base, at each time.

    With no head, it is the tangent there.
    """
    axis = _plane(beat.position[:, 0] - beat.head)
    return axis / np.abs(axis) if axis.all() else np.exp(1j * beat.angle[:, 0])


def _from_the_head(beat: Any) -> Any:
    return _plane(beat.position - beat.position[:, :1]) / _axis(beat)[:, None]


def _repeats(beat: Any) -> bool:
    tails = _from_the_head(beat)
    gap = np.abs(tails[-1] - tails[0]).max()
    return len(tails) > 1 and bool(gap < _STILL * beat.y[-1])


def _continued(points: Any, time: Any, result: Run, count: int) -> Any:
    """A period's points at these times, through so many periods.

    A uniform stream carries them straight on, however the swimmer turns.
    """
    beat, stream = result.wave, result.case.flow.velocity
    later = time[0] + np.cumsum([0, *np.tile(np.diff(time), count)])
    in_still_water = _repeated((points.T - stream * time).T, beat, count, stream)
    return (in_still_water.T + stream * later).T


def _repeated(points: Any, beat: Any, count: int, stream: float = 0.0) -> Any:
    """A period's points, through so many periods. Each adds the same rigid motion."""
    head = _plane(beat.head) - stream * beat.time
    axis = _axis(beat)
    parts = [points]
    for _ in range(count - 1):
        parts.append(head[-1] + (parts[-1] - head[0]) * axis[-1] / axis[0])
    return np.concatenate([points, *(part[1:] for part in parts[1:])])


def _add_base(axes: Any, result: Run, centre: complex) -> Any:
    """The head, which it returns if there is one, or the clamp."""
    if _held(result):
        scenery.add_clamp(axes)
        return None
    return scenery.add_head(axes, result, centre, _lengths(result)[0])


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


def _shows_joints(result: Run) -> bool:
    return _links(result) and len(result.wave.y) <= _MOST_JOINTS
