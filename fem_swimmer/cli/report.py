"""Results as text. It is plain ASCII, so that it survives any terminal and any log file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import zip_longest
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
    widths = [max(map(len, column)) for column in zip_longest(*cells, fillvalue="")]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def run(result: Result) -> str:
    rows = _figures(result, bool(problem_of(result.case).duration))
    if note := swimmer_of(result.case).model_note():
        rows.append(["model", f"{note}. The uncertainty leaves that out"])
    if result.chosen:
        chosen = ", ".join(f"{name} {cell_text(value)}" for name, value in result.chosen.items())
        rows.append(["chosen", chosen])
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
    objective = f"{result.objective}: {result.value:.6g}"
    if result.finer:
        objective += f", {result.finer['value']:.6g} with {result.finer['mesh']}"
    if result.uniform:
        objective += f", {result.uniform['value']:.6g} if uniform"
    rows.append(["objective", objective])
    if len(result.climbs) > 1:
        rows.append(["from each start", ", ".join(map(cell_text, result.climbs))])
    return table(rows)


def _value(value: Any) -> str:
    """The text of a number, of a stroke's harmonics or of a profile's values."""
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
    return table(rows) + _rest(len(result.rows), "gradient.csv")


def sweep(result: Sweep, keys: list[str]) -> str:
    beats = any("beats" in point["warnings"] for point in result.points)
    names = [*keys, *leading(result.points), *(["period"] if beats else []), "uncertainty"]
    rows: list[list[Any]] = [list(map(with_unit, names))]
    for point in result.points[:_MOST_ROWS]:
        if "beats" not in point["warnings"]:  # then its period is just the stroke's
            point = point | {"period": None}
        rows.append([*map(point.get, names), point["error"] or ""])
    return table(rows) + _rest(len(result.points), "sweep.csv")


def _rest(rows: int, file: str) -> str:
    """A line that says where the rows are that a table has no room for, if there are any."""
    return f"\n... and {rows - _MOST_ROWS} more in {file}" if rows > _MOST_ROWS else ""


def convergence(result: Convergence) -> str:
    parts = []
    if result.series:
        parts.append(f"Relative errors against {result.reference}; nodal: against its interpolant.")
        parts += [_series(series, "cells") for series in result.series]
    if result.schemes:
        parts.append(
            "Relative errors of each time scheme, by steps per period, against the periodic solve."
        )
        parts += [_series(series, "steps_per_period") for series in result.schemes]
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


def _series(series: Row, refined: str) -> str:
    """The table of errors as the "cells" or the "steps_per_period" are refined."""
    errors = series["errors"]
    steps = series.get("steps_per_period") if refined == "cells" else None
    rows = [[series_name(series).ljust(13), *errors, "steps per period" if steps else ""]]
    for i, count in enumerate(series[refined]):
        row = [f"  {count}"]
        for measure, values in errors.items():
            mark = "*" if count in series["left_out"][measure] else " "
            row.append(f"{values[i]:.3e}{mark}")
        rows.append([*row, steps[i] if steps else ""])
    orders = ["-" if rate is None else f"{rate:.2f}" for rate in series["rates"].values()]
    rows.append(["  order", *orders])
    rows.append(["  expected", *series["expected"].values()])
    return table(rows)


def _figures(result: Figures, has_duration: bool = False) -> list[list[str]]:
    """A row for each result that says something, with those that lead first."""
    numbers = vars(result) | result.own
    declared = quantities()
    first = [name for name in leading([numbers]) if name not in ("power", "efficiency")]
    names = [name for name in dict.fromkeys([*first, *declared]) if name in declared]
    judged = "of the last place and shape, in tail lengths" if has_duration else "relative"
    left_out = {"least_strain"} if result.path_radius else {"least_strain", "path_speed"}
    rows = []
    for name in names:
        value = numbers.get(name)
        if name in left_out or value is None or (value == 0 and name not in _ALWAYS):
            continue
        text = f"{value:.6g} {declared[name].unit}"
        if name == "displacement":
            way = "tail-first" if value < 0 else "head-first"
            text += f" per period ({abs(1e6 * value):.4g} um, {way})"
        elif name == "uncertainty":
            text = f"{value:.1e} ({judged})"
        rows.append([name, text])
    return rows + [[f"outputs.{name}", f"{value:.6g}"] for name, value in result.outputs.items()]
