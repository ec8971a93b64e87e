"""The frame of a run's figure: a swimmer's own panels, and below them any recorded stroke."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..inputs.strokes import Recording, fitted
from ..runtime.drawing import COLOURS, GREY, canvas, in_units
from .records import Run

_CLOCK_TIME = 100  # a recording that starts so many of its lengths from 0 has unreadable times
_MOST_STROKES = 30  # more would merge into a band


def overview(result: Run, parts: Sequence[Callable[[Any, Run], object]], width: float) -> Any:
    """A figure with a panel for each of the parts, which draw on the axes that they are given."""
    recording = result.case.stroke.file
    rows, height = (2, 7.1) if recording else (1, 3.9)
    figure, panels = canvas(rows, len(parts), size=(width, height))
    for draw, axes in zip(parts, panels, strict=False):
        draw(axes, result)
    if recording:
        whole, folded, *unused = panels[len(parts) :]
        _fit(whole, folded, recording, result.case.stroke.omega)
        for axes in unused:
            axes.remove()
    return figure


def _fit(whole: Any, folded: Any, recording: Recording, omega: float) -> None:
    """The series that the run used, over the samples as recorded and folded onto one period."""
    stroke = fitted(recording, omega)[0]
    time, values = recording.table.values.T
    name, unit = recording.measures.names[0], recording.measures.unit
    scale, label = (180 / np.pi, f"{name} (°)") if unit == "rad" else in_units(values, name, unit)
    start = time[0] if abs(time[0]) > _CLOCK_TIME * np.ptp(time) else 0.0
    shown = time <= time[0] + _MOST_STROKES * 2 * np.pi / omega
    seconds, time_label = in_units(time[shown] - start, "time in the recording", "s")
    dots = {"color": GREY, "markersize": 5 if len(time) < 200 else 2, "label": "samples"}
    line = {"color": COLOURS[1], "linewidth": 1.3, "label": "fit"}

    fine = np.linspace(time[0], time[shown][-1], 4000)
    whole.plot(seconds * (time[shown] - start), scale * values[shown], ".", **dots)
    whole.plot(seconds * (fine - start), scale * stroke.value(omega * fine), **line)
    title = f"stroke.file at {omega / (2 * np.pi):.5g} Hz"
    if not shown.all():
        title += f", the first {_MOST_STROKES} periods"
    whole.set(xlabel=time_label, ylabel=label, title=title)

    phase = np.linspace(0, 2 * np.pi, 721)
    folded.plot(np.degrees(omega * time) % 360, scale * values, ".", **dots)
    folded.plot(np.degrees(phase), scale * stroke.value(phase), **line)
    folded.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))
    title = f"Folded onto one period: up to harmonic {max(stroke.amplitudes, default=0)}"
    folded.set(xlabel=r"phase $\omega t$ (°)", ylabel=label, title=title, xticks=range(0, 361, 90))
