"""The values of some keys that explain the data best, by least squares within bounds."""

from __future__ import annotations

import json
import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...cases.case import CaseLike, swimmer_of
from ...cases.case_file import case_files
from ...errors import SolveError, blame
from ...results.folder import OutputLike, opened
from ...results.publication import picture
from ...results.summary import Row, Shown
from ...results.tables import read_columns, write_columns, write_records
from ...runtime.parallel import Comm, communicator
from ...runtime.progress import progress, warn
from ..family import about_failures
from ..optimize.search import number_of_starts
from ..optimize.trials import Trials
from .doubts import about_the_search, about_the_solves, bounds_reached
from .model import Model, Residuals
from .search import Descent, descents, scan_points
from .uncertainty import Uncertainty, rate, uncertainty

_STARTS = 2
_DETAILS = "fit.json"  # what is too long for a summary


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Shown):
    best: dict[str, float]
    """The varied keys, in SI."""
    standard_errors: dict[str, float]
    """Infinite for a key that the data does not determine."""
    correlations: dict[str, dict[str, float]] = field(repr=False)
    """By two keys. NaN where an error is not finite."""
    chi_squared: float | None
    """If the data has standard deviations."""
    on_bound: list[str]
    warnings: list[str]
    cycles: int
    """How many were solved for."""
    model: str = field(repr=False)
    """The model whose own error the standard errors leave out, if there is a choice of it."""
    units: dict[str, str] = field(repr=False)
    """The SI unit of each varied key."""
    residuals: Array = field(repr=False)
    """The data less the model: the numbers whose sum of squares is least."""
    points: list[Row] = field(repr=False)
    """Each measurement or frame, beside the fit."""
    panels: list[Row] = field(repr=False)
    """What the figure shows."""
    folder: Path | None = None

    @property
    def rows(self) -> list[Row]:
        return self.points

    def _figure(self) -> Any:
        from .figure import fit

        return fit(self)

    def _table(self) -> list[Sequence[Any]]:
        body = [
            (key, x, self.standard_errors[key], self.units[key]) for key, x in self.best.items()
        ]
        return [("key", "best", "standard error", "unit"), *body]


def fit(
    case: CaseLike,
    data: Any,
    vary: Mapping[str, Sequence[Any]],
    out: OutputLike = None,
    *,
    starts: int | None = None,
    comm: Any = None,
) -> Fit:
    """Fit keys to a table of results or a film, within bounds such as {"stroke.angle": (0.1, 1)}.

    `starts` is the number of valleys to descend.
    """
    comm = communicator(comm)
    with comm.jointly():
        model = Model(case, data, vary)
        count = number_of_starts(starts, _STARTS)
        scan = scan_points(model)
        example = model.case(*scan[::-1])
        with blame("data"):
            model.data.prepare(example)
    study, arguments = _identity(model, count, data)
    set_by_the_fit = (*model.family.kinds, *model.data.settings)
    omit = tuple(key for key in set_by_the_fit if key not in model.given)
    with opened(out, comm, "fit", example, study, arguments, omit, model.data.paths) as folder:
        with progress(comm, None, "cycle") as tick:
            residuals = Residuals(model, Trials(model.judge, comm, folder, tick))
            minima = descents(residuals, scan, count)
            result = _result(residuals, minima, comm, folder.path if folder else None)
        warn(result.warnings, comm)

        def write(path: Path) -> None:
            write_records("fit.csv", result.points, path)
            write_columns(path / "residuals.csv", {"residual": result.residuals})
            details = {"points": result.points, "panels": result.panels}
            (path / _DETAILS).write_text(json.dumps(details), encoding="utf-8")
            text = case_files(model.case(minima[0].unit), "run best.toml")["case.toml"]
            (path / "best.toml").write_text(text, encoding="utf-8")

        if folder:
            figures = {"fit.png": picture(result.plot)} if folder.output.plots else {}
            result.warnings.extend(folder.publish(_summary(result), write, figures))
    return result


def _result(residuals: Residuals, minima: list[Descent], comm: Comm, folder: Path | None) -> Fit:
    model = residuals.model
    data = model.data
    unit = minima[0].unit
    (predictions,) = residuals.predictions([unit])
    warnings = list[str]()
    assert predictions
    values, best = data.residuals(predictions), model.box.columns(unit)
    try:
        spread = uncertainty(residuals, unit)
        warnings += about_the_search(model, minima, spread, len(values))
    except SolveError as error:
        spread = Uncertainty(np.zeros((len(unit),) * 2), np.ones(len(unit), bool), 0)
        warnings.append(f"{error}, so the errors are not finite.")
    on_bound = bounds_reached(model, unit)
    solved = residuals.trials.known.values()
    warnings += [*on_bound.values(), *data.warnings(predictions, spread.rank)]
    warnings += about_the_solves(model, unit, comm)
    warnings += about_failures([trial.row for trial in solved], model.family.kinds)

    def by_key(items: Any) -> dict[str, Any]:
        return dict(zip(model.keys, items, strict=True))

    rates = np.array([rate(one, best[one.key]) for one in model.box.parts])
    return Fit(
        best=best,
        standard_errors=by_key((rates * spread.errors).tolist()),
        correlations=by_key(map(by_key, spread.correlations.tolist())),
        chi_squared=float(values @ values) if data.has_deviations else None,
        on_bound=list(on_bound),
        warnings=warnings,
        cycles=len(solved) + len(data.conditions),
        model=swimmer_of(model.case(unit)).model_note(),
        units=model.units,
        residuals=values,
        points=data.rows(predictions),
        panels=data.panels(predictions),
        folder=folder,
    )


def _identity(model: Model, starts: int, data: Any) -> tuple[Row, str]:
    """What tells this fit from others, as data and as a command's arguments."""
    bounds = {one.key: one.bounds for one in model.box.parts}
    files = [str(path.resolve()) for path in model.data.paths] or ["FILE"]
    if model.data.paths and isinstance(data, Mapping):  # a table that says how to read the files
        table = {**data, "path": files if len(files) > 1 else files[0]}
        pairs = (f"{name}={json.dumps(x, ensure_ascii=False)}" for name, x in table.items())
        files = [f"{{{', '.join(pairs)}}}"]
    words = [word for file in files for word in ("--data", file)]
    for key, (low, high) in bounds.items():
        words += ["--vary", f"{key}={low}:{high}"]
    words += ["--starts", str(starts)]
    return {"vary": bounds, "data": model.data.digest, "starts": starts}, shlex.join(words)


def _summary(result: Fit) -> Row:
    """The fields of the summary. A number that is not finite becomes None, as JSON needs."""

    def finite(numbers: dict[str, float]) -> Row:
        return {key: x if math.isfinite(x) else None for key, x in numbers.items()}

    summary = {
        "best": result.best,
        "standard_errors": finite(result.standard_errors),
        "correlations": {key: finite(row) for key, row in result.correlations.items()},
    }
    plain = "units", "chi_squared", "on_bound", "cycles", "model", "warnings"
    return summary | {name: getattr(result, name) for name in plain}


def read_fit(folder: Path, summary: Row) -> Row:
    """The fields of a `Fit` that its summary does not hold as they are."""

    def filled(numbers: Row, missing: float) -> dict[str, float]:
        return {key: missing if x is None else x for key, x in numbers.items()}

    return {
        **json.loads((folder / _DETAILS).read_text(encoding="utf-8")),
        "residuals": read_columns(folder / "residuals.csv")["residual"],
        "standard_errors": filled(summary["standard_errors"], math.inf),
        "correlations": {key: filled(x, math.nan) for key, x in summary["correlations"].items()},
    }
