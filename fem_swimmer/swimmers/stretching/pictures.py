"""Pictures of the swimmer itself. It faces right, the way x₁ increases."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm
from matplotlib.patches import Circle
from PIL import Image

from ...runtime.drawing import COLOURS, GREY, canvas, in_units
from ..records import Run

_STRAIN_COLOURS = "PuOr_r"
_MOST_BEADS = 61  # those of 60 springs. More would hide the tail


def stroke(result: Run, rows: range) -> Any:
    """The swimmer at several instants of the last period, one above the other."""
    figure, panels = canvas(len(rows), 1, size=(8, 0.62 * len(rows) + 0.7), sharex=True)
    for axes, row in zip(panels, rows, strict=True):
        _draw(axes, result, row)
        axes.label_outer()
    _colour_bar(figure, panels, result)
    return figure


def animate(result: Run, path: Path) -> None:
    figure, (axes,) = canvas(size=(8, 1.9))
    screen, images = FigureCanvasAgg(figure), []
    _colour_bar(figure, [axes], result)
    for row in range(len(result.wave.time) - 1):
        axes.clear()
        _draw(axes, result, row)
        screen.draw()
        figure.set_layout_engine("none")  # or the axes would jitter from frame to frame
        images.append(Image.fromarray(np.array(screen.buffer_rgba())).convert("RGB"))
    images[0].save(path, save_all=True, append_images=images[1:], duration=80, loop=0)


def schematic(springs: int | None) -> Any:
    """The model's parts with their names: a chain of so many springs, or the continuum."""
    figure, (axes,) = canvas(size=(8, 2.1))
    axes.set(aspect="equal", xlim=(-12.8, 1.2), ylim=(-1.7, 1.7))
    axes.set_axis_off()

    def span(left: float, right: float, height: float, text: str) -> None:
        arrow = {"arrowstyle": "<->", "color": GREY, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (left, height), (right, height), arrowprops=arrow)
        axes.text((left + right) / 2, height + 0.1, text, ha="center", va="bottom")

    axes.plot([-2.4, 0], [0, 0], color="black", linewidth=2)
    for centre in (0, -2.4):
        axes.add_patch(Circle((centre, 0), 0.65, color=COLOURS[0], zorder=3))
        axes.text(centre, 0, "$a_1$", color="white", ha="center", va="center")
    span(-2.4, 0, 0.95, "$L_0(t)$")
    if springs:
        beads = np.linspace(-2.4, -12.2, springs + 1)
        for j in range(springs):
            x = np.linspace(beads[j] - (0.25 if j else 0.65), beads[j + 1] + 0.25, 14)
            zigzag = np.pad(0.14 * (-1.0) ** np.arange(10), 2)
            axes.plot(x, zigzag, color="black", linewidth=1)
            axes.add_patch(Circle((beads[j + 1], 0), 0.25, color=COLOURS[1], zorder=3))
        span(beads[3], beads[2], 0.6, r"$L_j = h + \ell_j/N$")
        axes.text(beads[-1], 0.45, r"$a = \tilde a/N$", ha="center")
        axes.text(beads[-3:-1].mean(), 0.45, r"$k = \tilde k N$", ha="center")
        span(-12.2, -2.4, -1.4, r"$N$ springs, of total rest length $\Lambda = Nh$")
    else:
        y = np.linspace(0, 1, 300)
        wave = (1 - y[1:]) * np.exp(-1.2 * y[1:]) * np.cos(12 * y[1:])
        axes.pcolormesh(
            -2.4 - 9.8 * y,
            [-0.25, 0.25],
            [wave],
            cmap=_STRAIN_COLOURS,
            norm=CenteredNorm(0, 0.8),
            rasterized=True,
        )
        axes.plot([-2.4, -12.2, -12.2, -2.4], [0.25, 0.25, -0.25, -0.25], color=GREY, linewidth=0.8)
        axes.text(
            -7.6,
            0.5,
            r"elongation $\ell(y, t)$: stretched (orange), compressed (purple)",
            ha="center",
        )
        axes.text(-12.2, -0.75, r"$y = \Lambda$", ha="center")
        axes.text(-2.4, -1.05, "$y = 0$", ha="center")
        span(-12.2, -2.4, -1.4, r"elastic tail, of rest length $\Lambda$")
    return figure


def _strain_scale(result: Run) -> ScalarMappable:
    largest = np.abs(result.wave.elongation).max() / result.case.tail.length
    return ScalarMappable(CenteredNorm(0, largest or 1), _STRAIN_COLOURS)


def _colour_bar(figure: Any, panels: list[Any], result: Run) -> None:
    figure.colorbar(_strain_scale(result), ax=panels, label=r"strain $\ell/\Lambda$", pad=0.02)


def _draw(axes: Any, result: Run, row: int) -> None:
    wave, swimmer = result.wave, result.case.swimmer
    scale, label = in_units(wave.position, "position", "m")
    nodes, head = scale * wave.position[row], scale * wave.head[row]
    radius = scale * swimmer.head_radius
    cargo = scale * swimmer.cargo_radius
    half = 0.012 * scale * result.case.tail.length
    colours = _strain_scale(result)
    strain = wave.elongation[row, :-1] / result.case.tail.length
    axes.pcolormesh(
        nodes, [-half, half], [strain], cmap=colours.cmap, norm=colours.norm, rasterized=True
    )
    outline = nodes[[0, -1, -1, 0]], [half, half, -half, -half]
    axes.plot(*outline, color=GREY, linewidth=0.6)
    if result.case.space.mass == "spring" and len(nodes) <= _MOST_BEADS:
        axes.plot(nodes[1:], 0 * nodes[1:], "o", color="black", markersize=3)
    axes.plot([nodes[0], head], [0, 0], color="black", linewidth=1.5)
    for centre, size in ((head, radius), (nodes[0], radius), (nodes[-1], cargo)):
        sphere = Circle((centre, 0), size, color=COLOURS[0], alpha=0.85, linewidth=0, zorder=3)
        axes.add_patch(sphere)
    axes.axvline(scale * wave.head[0], color=GREY, linewidth=0.6, linestyle=":")

    margin = 1.3 * max(radius, cargo, 2.5 * half)
    limits = scale * wave.position.min() - margin, scale * wave.head.max() + margin
    axes.set(xlim=limits, ylim=(-margin, margin), yticks=[], xlabel=label, aspect="equal")
    axes.set_ylabel(
        f"$t$ = {wave.time[row]:.3g} s".ljust(12), rotation=0, ha="left", va="center", labelpad=56
    )
    axes.spines["left"].set_visible(False)
    axes.grid(False)
