"""Results as text. It is plain ASCII, so that it survives any terminal and any log file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..results import FINDINGS, QUANTITIES, UNITS, Result, Row, cell_text, series_name

if TYPE_CHECKING:
    from ..studies.optimum import Optimum
    from ..studies.orders import Convergence
    from ..studies.paper import Paper
    from ..studies.sweeps import Sweep

_MOST_ROWS = 50


def table(rows: Iterable[Sequence[Any]]) -> str:
    cells = [[cell_text(cell) for cell in row] for row in rows]
    widths = [
        max(len(row[i]) for row in cells if i < len(row)) for i in range(max(map(len, cells)))
    ]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def run(result: Result) -> str:
    rows = _figures(result)
    rows += [[f"outputs.{name}", f"{value:.6g}"] for name, value in result.outputs.items()]
    if result.chosen:
        rows.append(
            ["chosen", ", ".join(f"{name} {cell_text(x)}" for name, x in result.chosen.items())]
        )
    if errors := result.errors:
        against = ", ".join(f"{name} {errors[name]:.1e}" for name in ("displacement", "l2", "h1"))
        rows.append(["error", f"{against} (relative, against the closed form)"])
    return table(rows)


def optimum(result: Optimum) -> str:
    best = [
        [f"best {key}", f"{value:.6g}" + (" (on its bound)" if key in result.on_bound else "")]
        for key, value in result.best.items()
    ]
    return table([*best, *_figures(result)])


def sweep(result: Sweep, keys: list[str]) -> str:
    known = {name for point in result.points for name, x in point.items() if x is not None}
    names = [*keys, "thrust" if "thrust" in known else "displacement", "power", "efficiency"]
    names += ["period"] * any("beats" in point["warnings"] for point in result.points)
    names += [*sorted(name for name in known if name.startswith("outputs.")), "uncertainty"]
    header = [f"{name} ({UNITS[name]})" if UNITS.get(name) else name for name in names]
    shown = result.points[:_MOST_ROWS]
    rows = [[*(point.get(name) for name in names), point["error"] or ""] for point in shown]
    more = len(result.points) - len(shown)
    return table([header, *rows]) + (f"\n... and {more} more in sweep.csv" if more else "")


def convergence(result: Convergence) -> str:
    parts = []
    if result.series:
        parts.append(f"Relative errors against {result.reference}; nodal: against its interpolant.")
        parts += [_series(one, "cells") for one in result.series]
    if result.schemes:
        parts.append(
            "Relative errors of each time scheme, by steps per period, against the periodic solve."
        )
        parts += [_series(one, "steps_per_period") for one in result.schemes]
    if any("*" in part for part in parts):
        parts.append("* left out of the fit, for the reason given in the warnings")
    return "\n\n".join(parts)


def paper(result: Paper) -> str:
    rows = [
        [c["claim"], c["paper"], c["computed"], "holds" if c["holds"] else "differs"]
        for c in result.claims
    ]
    return table([["claim", "paper", "computed", ""], *rows])


def _series(series: Row, x: str) -> str:
    errors = series["errors"]
    steps = series.get("steps_per_period") if x == "cells" else None
    rows = [[series_name(series).ljust(13), *errors, "steps per period" if steps else ""]]
    for i, count in enumerate(series[x]):
        marks = {m: "*" if count in series["left_out"][m] else " " for m in errors}
        marked = (f"{errors[m][i]:.3e}{mark}" for m, mark in marks.items())
        rows.append([f"  {count}", *marked, steps[i] if steps else ""])
    rows.append(["  order", *("-" if r is None else f"{r:.2f}" for r in series["rates"].values())])
    rows.append(["  expected", *series["expected"].values()])
    return table(rows)


def _figures(result: Result | Optimum) -> list[list[str]]:
    rows = [[name, f"{getattr(result, name):.6g} {unit}"] for name, unit in QUANTITIES.items()]
    way = "tail-first" if result.displacement < 0 else "head-first"
    if result.displacement:
        rows[0][1] += f" per period ({abs(1e6 * result.displacement):.4g} um, {way})"
    for name, unit in FINDINGS.items():
        if (value := getattr(result, name, None)) is not None and name != "least_strain":
            rows.append(
                [
                    name,
                    f"{value:.1e} (relative)" if name == "uncertainty" else f"{value:.6g} {unit}",
                ]
            )
    return rows
