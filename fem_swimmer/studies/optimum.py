"""The best values of some keys within bounds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.case import CaseLike
from ..inputs.settings import blame
from ..inputs.values import Kind, Number, choice
from ..model import Array
from ..output.folder import OutputLike, opened
from ..output.publication import picture
from ..output.tables import write_records
from ..parallel import Comm, communicator
from ..progress import Tick, progress, warn
from ..results import QUANTITIES, Row, Shown
from .points import Family, about_failures

OBJECTIVES = ("displacement", "speed", "efficiency")
_STEP = 1e-4  # of the finite differences, as a fraction of the range


@dataclass(frozen=True)
class Optimum(Shown):
    best: dict[str, float]
    displacement: float
    speed: float
    power: float
    efficiency: float
    k_omega: float
    on_bound: list[str]
    """The keys whose best value is one of their bounds."""
    warnings: list[str]
    trials: list[Row] = field(repr=False)
    """Every point that was tried, like the points of a sweep."""
    folder: Path | None = None
    objective: str = "displacement"
    units: dict[str, str] = field(default_factory=dict, repr=False)
    """The SI unit of each varied key."""

    @property
    def rows(self) -> list[Row]:
        return self.trials

    def plot(self) -> Any:
        """Every trial against each varied key, as a Matplotlib figure."""
        from ..plots import studies, style

        best = self._numbers() | self.best
        return style.drawn(studies.optimum, self.trials, best, self.units, self.objective)


def optimize(
    case: CaseLike,
    vary: Mapping[str, tuple[Any, Any]],
    objective: str = "displacement",
    out: OutputLike = None,
    *,
    comm: Any = None,
) -> Optimum:
    """Maximise the size of the objective, with bounds such as {"tail.k_omega": (0.01, 100)}.

    A scan of the whole box finds the highest hill, and L-BFGS-B climbs it.
    """
    comm = communicator(comm)
    with comm.jointly():
        with blame("objective"):
            objective = choice(*OBJECTIVES)(objective, Path())
        search = Search(case, vary, objective)
        example = search.family.first_valid(map(search.point, search.scan))
    study = {"vary": search.bounds, "objective": objective}
    arguments = " ".join(f"--vary {key}={low}:{high}" for key, (low, high) in search.bounds.items())
    arguments += f" --objective {objective}"
    with opened(out, comm, "optimize", example, study, arguments, tuple(search.bounds)) as folder:
        with progress(comm, None, "point") as tick:
            row, warnings = search.run(comm, tick)
        best = {key: row[key] for key in search.bounds}
        on_bound = [key for key, value in best.items() if value in search.bounds[key]]
        warnings += [
            f"the best {key} lies on its bound, {best[key]:.6g}: a better point may lie beyond."
            for key in on_bound
        ]
        warn(warnings, comm)
        summary = {"best": best, **{name: row[name] for name in QUANTITIES}}
        summary |= {"on_bound": on_bound, "warnings": warnings}
        summary |= {"objective": objective, "units": search.family.units}
        result = Optimum(**summary, trials=search.trials, folder=folder.path if folder else None)
        if folder:
            write = partial(write_records, "optimize.csv", result.trials)
            figures = {"optimize.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, write, figures)
    return result


class Search:
    """Works in the unit box, which is logarithmic for a key whose bounds are decades apart."""

    def __init__(self, case: CaseLike, vary: Mapping[str, Any], objective: str) -> None:
        from scipy.stats import qmc

        self.family, self.objective = Family(case, vary), objective
        self.bounds: dict[str, list[float]] = {}
        for (key, kind), pair in zip(self.family.kinds.items(), vary.values(), strict=True):
            with blame(key):
                self.bounds[key] = _bounds(kind, pair)
        count = len(self.bounds)
        inside = qmc.Sobol(count, scramble=False).random_base2(min(4 + count, 9))
        self.scan = np.vstack([inside, np.ones(count)])
        self._known: dict[tuple[float, ...], tuple[Row, dict[str, str]]] = {}

    @property
    def trials(self) -> list[Row]:
        return [row for row, _ in self._known.values()]

    def point(self, unit: Array) -> tuple[float, ...]:
        values = []
        for u, (low, high) in zip(unit.tolist(), self.bounds.values(), strict=True):
            value = low * (high / low) ** u if 0 < 10 * low <= high else low + u * (high - low)
            values.append(high if u >= 1 - 1e-12 else low if u <= 1e-12 else value)
        return tuple(values)

    def run(self, comm: Comm, tick: Tick = lambda points: None) -> tuple[Row, list[str]]:
        """The best row, and warnings."""
        from scipy.optimize import minimize

        def scores(units: Sequence[Array]) -> Array:
            points = list(map(self.point, units))
            new = [point for point in dict.fromkeys(points) if point not in self._known]
            self._known.update(zip(new, comm.map(self.family.evaluate, new), strict=True))
            tick(len(new))
            return np.array([self._score(self._known[point][0]) for point in points])

        batches = np.array_split(self.scan, -(-len(self.scan) // (4 * comm.size)))
        scanned = np.concatenate([scores(list(batch)) for batch in batches])
        about_failures(self.trials, self.bounds)
        scale = scanned.max() or 1.0

        def cost_and_slope(unit: Array) -> tuple[float, Array]:
            steps = _STEP * np.eye(len(unit))
            above, below = np.minimum(unit + steps, 1), np.maximum(unit - steps, 0)
            costs = -scores([unit, *above, *below]) / scale
            rise = costs[1 : 1 + len(unit)] - costs[1 + len(unit) :]
            return costs[0], rise / np.diag(above - below)

        start, limits = self.scan[scanned.argmax()], {"ftol": 1e-13, "gtol": 1e-7, "maxfun": 150}
        climb = minimize(
            cost_and_slope,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, 1)] * len(start),
            options=limits,
        )
        row, doubts = max(self._known.values(), key=lambda known: self._score(known[0]))
        warnings = [*doubts.values(), *about_failures(self.trials, self.bounds)]
        free = (climb.x > 0) & (climb.x < 1)
        if np.abs(climb.jac[free]).max(initial=0) > 1e-2:
            warnings.append(
                "the search stopped on a slope, so this is the best point found but no smooth "
                "maximum. Points beside it may have failed."
            )
        if np.ptp(scanned) <= 1e-9 * scale:
            warnings.append(f"the {self.objective} does not depend on {' or '.join(self.bounds)}.")
        return row, warnings

    def _score(self, row: Row) -> float:
        return -1e-300 if row["error"] else abs(row[self.objective])


def _bounds(kind: Kind, pair: Any) -> list[float]:
    if not isinstance(kind, Number) or kind.whole:
        raise InputError("only a key that takes any real number can be optimised. Sweep this one.")
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"expected the bounds LOW:HIGH, not {pair!r}")
    low, high = map(kind, pair)
    if not low < high:
        raise InputError(f"the lower bound, {low:g}, must be less than the upper, {high:g}")
    if not np.isfinite([high - low, high / low if low > 0 else 1]).all():
        raise InputError(f"the bounds {low:g} and {high:g} are too far apart")
    return [low, high]
