"""The figure of one run."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..cases.case import recordings_of
from ..inputs.strokes import Recording, fitted
from .result import Beat, Result
from ..swimmers.bending import pictures as beat
from ..runtime.drawing import COLOURS, GREY, canvas, in_units, shades


def overview(result: Result) -> Any:
    recordings = recordings_of(result.case)
    rows = 1 + len(recordings)
    bends = isinstance(result.wave, Beat)
    parts: Any = (beat.shapes, beat.kymograph, beat.path) if bends else (_trajectory, _wave)
    size = 15 if bends else 10.5, 3.9 + 3.2 * len(recordings)
    figure, panels = canvas(rows, len(parts), size=size)
    for draw, axes in zip(parts, panels, strict=False):
        draw(axes, result)
    for row, (key, recording) in enumerate(recordings.items(), 1):
        whole, folded, *unused = panels[row * len(parts) : (row + 1) * len(parts)]
        _fit(whole, folded, key, recording, result.case.stroke.omega)
        for axes in unused:
            axes.remove()
    return figure


def _fit(whole: Any, folded: Any, key: str, recording: Recording, omega: float) -> None:
    """The series that the run used, over the samples as recorded and folded onto one period."""
    stroke, (time, values) = fitted(recording, omega)[0], recording.table.values.T
    name, unit = recording.measures.names[0], recording.measures.unit
    scale, label = (180 / np.pi, f"{name} (°)") if unit == "rad" else in_units(values, name, unit)
    start = time[0] if abs(time[0]) > 100 * np.ptp(time) else 0.0  # a clock's time is unreadable
    shown = time <= time[0] + 30 * 2 * np.pi / omega  # more strokes than that merge into a band
    seconds, time_label = in_units(time[shown] - start, "time in the recording", "s")
    dots = {"color": GREY, "markersize": 5 if len(time) < 200 else 2, "label": "samples"}
    line = {"color": COLOURS[1], "linewidth": 1.3, "label": "fit"}

    fine = np.linspace(time[0], time[shown][-1], 4000)
    whole.plot(seconds * (time[shown] - start), scale * values[shown], ".", **dots)
    whole.plot(seconds * (fine - start), scale * stroke.length(omega * fine), **line)
    title = (
        f"{key} at {omega / (2 * np.pi):.5g} Hz{'' if shown.all() else ', the first 30 periods'}"
    )
    whole.set(xlabel=time_label, ylabel=label, title=title)

    phase = np.linspace(0, 2 * np.pi, 721)
    folded.plot(np.degrees(omega * time) % 360, scale * values, ".", **dots)
    folded.plot(np.degrees(phase), scale * stroke.length(phase), **line)
    folded.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    title = f"Folded onto one period: up to harmonic {max(stroke.amplitudes, default=0)}"
    folded.set(xlabel=r"phase $\omega t$ (°)", ylabel=label, title=title, xticks=range(0, 361, 90))


def _trajectory(axes: Any, result: Result) -> None:
    path, period = result.trajectory, 2 * np.pi / result.case.stroke.omega
    seconds, time_label = in_units(path.time, "time $t$", "s")
    metres, label = in_units(path.position, "head position $x_1$", "m")
    periods = round(path.time[-1] / period)
    few = periods <= 50  # more strokes than that merge into a band
    line = {"color": COLOURS[0], "linewidth": 1.2, "alpha": 1 if few else 0.25}
    axes.plot(seconds * path.time, metres * path.position, **line)
    ends = np.linspace(0, periods, min(periods, 2000) + 1).round() * period
    positions = metres * np.interp(ends, path.time, path.position)
    if len(path.time) > 20 * periods or few:  # or else thinning has left too few rows to read off
        marks = {"color": COLOURS[1], "markersize": 4, "label": "after each period"}
        axes.plot(seconds * ends, positions, "o--" if few else "-", linewidth=1, **marks)
        axes.legend(frameon=False, fontsize="small", loc="best")
    scale, title = in_units(result.displacement, "", "m")
    title = (
        f"The head moves {scale * result.displacement:.4g} {title.strip(' ()')} in the last period"
    )
    axes.set(xlabel=time_label, ylabel=label, title=title)


def _wave(axes: Any, result: Result) -> None:
    wave = result.wave
    along, y_label = in_units(wave.y, "distance along the tail $y$", "m")
    metres, label = in_units(wave.elongation, r"elongation $\ell$", "m")
    y, elongation = along * wave.y, metres * wave.elongation
    axes.fill_between(
        y, elongation.min(axis=0), elongation.max(axis=0), color=GREY, alpha=0.12, lw=0, label="all"
    )
    rows = range(0, len(wave.time) - 1, max(1, len(wave.time) // 8))
    for row, colour in zip(rows, shades(len(rows)), strict=True):
        degrees = np.degrees(result.case.stroke.omega * (wave.time[row] - wave.time[0]))
        marker = "." if len(y) <= 41 else None
        axes.plot(y, elongation[row], color=colour, marker=marker, label=f"{degrees:.0f}°")
    beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5)}
    axes.legend(title=r"phase $\omega t$", frameon=False, fontsize="small", **beside)
    axes.set(xlabel=y_label, ylabel=label, title="The wave along the tail")
