"""The figure of a measured tail: the model over the film. A point of the plane is complex."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.colors import CenteredNorm

from ...arrays import Array
from ...inputs.films.beat import Beat, Track
from ...runtime.drawing import COLOURS, GREY, in_units, shades
from ..panels import overview
from ..records import Run, after_periods
from ..rod import pictures as rod

_FRAMES_DRAWN, _PERIODS_DRAWN = 8, 30  # more would merge into a band
_POINTS = 200  # of a smooth line
_WHOLE = 1 - 1e-9  # of a period, but for round-off. A shorter run cannot be repeated


def figure(result: Run, beat: Beat, with_tracked_path: bool) -> Any:
    """A film of angles has no points and no path, so it gets the panels of any rod."""
    shapes, path = rod.shapes, rod.path
    if beat.track:
        shapes = partial(_shapes, beat=beat, track=beat.track)
        if with_tracked_path and result.trajectory.time[-1] > _WHOLE * math.tau / beat.omega:
            path = partial(_paths, beat=beat, track=beat.track)
    return overview(result, [shapes, _moment, path], width=15)


def _shapes(axes: Any, result: Run, beat: Beat, track: Track) -> None:
    """Frames from all through the film, at even phases, each with the fitted shape at its phase."""
    scale, unit = _lengths(beat)
    phases = beat.omega * track.time
    s = (np.arange(_POINTS) + 0.5) / _POINTS
    for number, colour in enumerate(shades(_FRAMES_DRAWN)):
        frame = np.cos(phases - math.tau * number / _FRAMES_DRAWN).argmax()
        points = scale * track.points[frame]
        steps = scale * beat.length / _POINTS * np.exp(1j * beat.angle(s, phases[frame]))
        line = np.append(0, np.cumsum(steps))
        axes.plot(points.real, points.imag, ".", color=colour, markersize=3.5)
        axes.plot(line.real, line.imag, color=colour, linewidth=0.9)
    axes.plot([], [], ".", color=GREY, label="tracked")
    axes.plot([], [], color=GREY, linewidth=0.9, label="fitted")
    title = f"The beat at {beat.omega / math.tau:.4g} Hz, seen from the head:\n"
    _finish(axes, unit, f"{title}a misfit of {beat.misfit:.1%}")


def _moment(axes: Any, result: Run) -> None:
    wave = result.wave
    name, moment = "The moment", wave.moment
    if wave.motor_moment is not None:
        name, moment = "The motors' moment", wave.motor_moment
    along, place_label = in_units(wave.y, "distance along the tail", "m")
    seconds, time_label = in_units(wave.time - wave.time[0], "time in the period", "s")
    scale, label = in_units(moment, "moment", "N m")
    picture = axes.pcolormesh(
        along * wave.y,
        seconds * (wave.time - wave.time[0]),
        scale * moment,
        cmap="RdBu_r",
        norm=CenteredNorm(),
        shading="nearest" if len(moment) == 1 else "gouraud",
        rasterized=True,
    )
    axes.figure.colorbar(picture, ax=axes, label=label, pad=0.02)
    axes.set(xlabel=place_label, ylabel=time_label, title=name)
    axes.grid(False)


def _paths(axes: Any, result: Run, beat: Beat, track: Track) -> None:
    """In the film's axes. The prediction starts where the film does, with its mean heading."""
    scale, unit = _lengths(beat)
    time = track.time[track.time <= track.time[0] + _PERIODS_DRAWN * result.period]
    first = time[time <= time[0] + result.period]  # a whole beat, since one frame is noisy
    turn = np.exp(1j * np.mean(track.heading[: len(first)] - _predicted(result, first)[1]))
    path, _ = _predicted(result, np.linspace(time[0], time[-1], _POINTS * _PERIODS_DRAWN))
    predicted = scale * (track.path[0] + turn * (path - path[0]))
    tracked = scale * track.path[: len(time)]
    axes.plot(tracked.real, tracked.imag, ".", color=GREY, markersize=3, label="tracked")
    axes.plot(predicted.real, predicted.imag, color=COLOURS[0], linewidth=0.9, label="predicted")
    axes.plot(tracked[0].real, tracked[0].imag, "o", color=COLOURS[1], markersize=5, label="start")
    speeds = (f"{scale * x:.3g} {unit}/s" for x in (result.path_speed, result.tracked_speed))
    _finish(axes, unit, "The head's path:\n{} predicted, {} tracked".format(*speeds))


def _predicted(result: Run, time: Array) -> tuple[Array, Array]:
    """The head's place and heading at any times. Each period adds the same rigid motion."""
    run = result.trajectory
    path = -run.position + 1j * run.sideways
    turned = run.heading - run.heading[0]
    move, rotation = (np.interp(result.period, run.time, x) for x in (path, turned))
    periods, within = np.divmod(time, result.period)
    places = after_periods(np.interp(within, run.time, path), periods, move, rotation)
    return places, periods * rotation + np.interp(within, run.time, run.heading)


def _lengths(beat: Beat) -> tuple[float, str]:
    scale, label = in_units(beat.length, "", "m")
    return scale, label.strip(" ()")


def _finish(axes: Any, unit: str, title: str) -> None:
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel=f"$x$ ({unit})", ylabel=f"$y$ ({unit})", title=title)
    axes.legend(frameon=False, fontsize="small", loc="best")
