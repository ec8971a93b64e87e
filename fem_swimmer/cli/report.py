"""Results as text. It is plain ASCII, so that it survives any terminal and any log file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..cases.case import problem_of, swimmer_of
from ..results.result import Result
from ..results.summary import Figures, Row, cell_text, leading, with_unit
from ..studies.converge.rates import series_name
from ..swimmers.registry import quantities

if TYPE_CHECKING:
    from ..studies.converge.result import Convergence
    from ..studies.fit.study import Fit
    from ..studies.flow.result import FlowField
    from ..studies.gradient.study import Gradient
    from ..studies.optimize.study import Optimum
    from ..studies.paper.study import Paper
    from ..studies.sweep.study import Sweep

_MOST_ROWS = 50
_ALWAYS = ("power", "uncertainty", "multiplier")  # their zero says something


def table(rows: Iterable[Sequence[Any]]) -> str:
    cells = [[cell_text(cell) for cell in row] for row in rows]
    widths = [
        max(len(row[i]) for row in cells if i < len(row)) for i in range(max(map(len, cells)))
    ]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def run(result: Result) -> str:
    rows = _figures(result, bool(problem_of(result.case).duration))
    if note := swimmer_of(result.case).model_note():
        rows.append(["model", f"{note}. The uncertainty leaves that out"])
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
        [f"best {key}", _value(value) + (" (on its bound)" if key in result.on_bound else "")]
        for key, value in result.best.items()
    ]
    rows = [*best, *_figures(result)]
    for name, limits in result.constraints.items():
        low, high = ("" if x is None else f"{x:.6g}" for x in (limits["low"], limits["high"]))
        rows.append([f"constraint {name}", f"{limits['value']:.6g}, within {low}:{high}"])
    others = [f"{result.finer['value']:.6g} with {result.finer['mesh']}"] if result.finer else []
    others += [f"{result.uniform['value']:.6g} if uniform"] if result.uniform else []
    rows.append(["objective", ", ".join([f"{result.objective}: {result.value:.6g}", *others])])
    if len(result.climbs) > 1:
        rows.append(["from each start", ", ".join(map(cell_text, result.climbs))])
    return table(rows)


def _value(value: Any) -> str:
    """A profile's values, or each harmonic."""
    if not isinstance(value, list):
        return f"{value:.6g}"
    if len(value[0]) == 3:
        return " + ".join(f"{a:.4g} cos({m} wt {phase:+.4f})" for m, a, phase in value)
    return ", ".join(f"{x:.4g}" for _, x in value)


def fit(result: Fit) -> str:
    rows: list[list[Any]] = [["key", "best", "standard error", "unit", "correlations"]]
    for key, value in result.best.items():
        correlations = " ".join(f"{x:+.2f}" for x in result.correlations[key].values())
        error = result.standard_errors[key]
        note = "(on its bound)" if key in result.on_bound else ""
        rows.append([key, value, f"{error:.3g}", result.units[key], correlations, note])
    closing = f"{len(result.residuals)} residuals, {result.cycles} cycles"
    if result.chi_squared is not None:
        closing = f"chi-squared {result.chi_squared:.4g}, {closing}"
    if result.model:
        closing += f"\nThe errors leave out that of {result.model}."
    return f"{table(rows)}\n\n{closing}"


def gradient(result: Gradient) -> str:
    names = leading([result.results])
    header = map(with_unit, names)
    rows: list[list[Any]] = [
        ["", "at", *header],
        ["value", "", *(result.results[name] for name in names)],
    ]
    for row in result.rows[:_MOST_ROWS]:
        place = "".join(f", {x} = {row[x]:.4g}" for x in ("s", "m") if row[x] is not None)
        at = f"{row['at']:.6g} {result.units[row['key']]}"
        rows.append([f"by {row['key']}{place}", at, *(row[name] for name in names)])
    more = len(result.rows) - _MOST_ROWS
    return table(rows) + (f"\n... and {more} more in gradient.csv" if more > 0 else "")


def sweep(result: Sweep, keys: list[str]) -> str:
    beats = any("beats" in point["warnings"] for point in result.points)
    names = [*keys, *leading(result.points), *(["period"] if beats else []), "uncertainty"]
    points = [p if "beats" in p["warnings"] else p | {"period": None} for p in result.points]
    header = list(map(with_unit, names))
    shown = points[:_MOST_ROWS]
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
    return "\n\n".join(parts).replace("displacement", result.target.ljust(12))


def flow(result: FlowField) -> str:
    rows, columns, _ = result.points.shape
    return table(
        [
            ["phase", "the mean of a period" if result.phase is None else f"{result.phase:g} rad"],
            ["grid", f"{columns} by {rows} points, at z = {result.height:g} m"],
            ["fastest", f"{result.fastest:.3g} m/s"],
            ["model", result.model],
        ]
    )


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


def _figures(result: Figures, has_duration: bool = False) -> list[list[str]]:
    """The results that lead come first. Those that say nothing are left out."""
    numbers = vars(result) | result.own
    declared = quantities()
    first = [name for name in leading([numbers]) if name not in ("power", "efficiency")]
    names = [name for name in dict.fromkeys([*first, *declared]) if name in declared]
    judged = "of the last place and shape, in tail lengths" if has_duration else "relative"
    left_out = {"least_strain"} | (set() if result.path_radius else {"path_speed"})
    rows = []
    for name in names:
        value = numbers.get(name)
        if name in left_out or value is None or not (value or name in _ALWAYS):
            continue
        text = f"{value:.6g} {declared[name].unit}"
        if name == "displacement":
            way = "tail-first" if value < 0 else "head-first"
            text += f" per period ({abs(1e6 * value):.4g} um, {way})"
        rows.append([name, f"{value:.1e} ({judged})" if name == "uncertainty" else text])
    return rows + [[f"outputs.{name}", f"{value:.6g}"] for name, value in result.outputs.items()]
