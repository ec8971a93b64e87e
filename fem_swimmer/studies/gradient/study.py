"""How the results of the settled cycle change with each of some keys."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...cases.case import Case, CaseLike, settings_of, swimmer_of, warnings_of
from ...cases.case_file import plain
from ...errors import InputError, blame
from ...model.profile import Profile
from ...results.folder import OutputLike, opened
from ...results.publication import picture
from ...results.summary import Row, Shown, as_table
from ...results.tables import write_records
from ...runtime.parallel import communicator
from ...runtime.progress import progress, warn
from ..family import HARMONICS, PROFILES, Family
from .perturbations import Perturbation, perturbations

if TYPE_CHECKING:
    from ...solve.sensitivity import Sensitivity

PHASES = f"{HARMONICS}.phase"
_MOST_SPANS = 64  # between the places of `along`
_LINKS_PER_SPAN = 8  # of a chain


@dataclass(frozen=True)
class Gradient(Shown):
    gradient: dict[str, dict[str, Any]] = field(repr=False)
    """By key and then by result, in SI: a number, or a list with one for each of the key's rows."""
    results: dict[str, float]
    """What has been differentiated."""
    at: dict[str, Any] = field(repr=False)
    """The value of each key."""
    along: dict[str, dict[str, list[float]]] = field(repr=False)
    """For each profile, places `s` and each result's derivative there per unit of s."""
    units: dict[str, str] = field(repr=False)
    uncertainty: float
    multiplier: float | None
    by_differences: str
    """Why there is no adjoint, if there is none."""
    warnings: list[str]
    folder: Path | None = None

    @property
    def rows(self) -> list[Row]:
        """One for each number that was varied, with the derivative of each result."""
        rows = []
        for key, slopes in self.gradient.items():
            if not isinstance(self.at[key], list):
                rows.append({"key": key, "s": None, "m": None, "at": self.at[key]} | slopes)
                continue
            for i, row in enumerate(self.at[key]):
                where = {"s": row[0], "m": None} if key in PROFILES else {"s": None, "m": row[0]}
                start = {"key": key, **where, "at": row[2 if key == PHASES else 1]}
                rows.append(start | {name: values[i] for name, values in slopes.items()})
        return rows

    def _figure(self) -> Any:
        """Each profile's sensitivity along the tail, and bars for the other keys."""
        from .figure import sensitivity

        return sensitivity(self)

    def _table(self) -> list[Sequence[Any]]:
        return [list(self.rows[0]), *as_table(self.rows)[1:]]  # the results' units are not theirs


def gradient(
    case: CaseLike, by: str | Iterable[str], out: OutputLike = None, *, comm: Any = None
) -> Gradient:
    """The derivatives of the settled cycle's results by each key, such as ["tail.k_omega"]."""
    comm = communicator(comm)
    with comm.jointly():
        case = Case(settings_of(case) | {"solver.method": "periodic"})
        if case["solver.duration"]:
            raise InputError(
                "solver.duration: a gradient is of the settled cycle, not of where a run ends. "
                "Leave the duration out, or use sweep."
            )
        keys = _keys(by)
        parts = {}
        units = dict[str, str]()
        for key in keys:
            units |= Family(case, [key]).units
            with blame(key):
                parts[key] = perturbations(case, key)
    arguments = " ".join(f"--by {shlex.quote(key)}" for key in keys)
    with opened(out, comm, "gradient", case, {"by": keys}, arguments) as folder:
        from ...solve.sensitivity import Sensitivity

        warn(warnings_of(case).values(), comm)
        sensitivity = Sensitivity(swimmer_of(case, comm))
        warnings = list(sensitivity.outcome.warnings.values())
        if sensitivity.by_differences:
            warnings.append(
                f"there is no adjoint, so these are differences: {sensitivity.by_differences}."
            )
        slopes, at, along = Row(), Row(), Row()
        with progress(comm, len(keys), "key") as tick:
            for key in keys:
                with blame(key):
                    new = _slopes(sensitivity, key, parts[key], warnings)
                value = case[key].rows if key in PROFILES else case[key]
                slopes |= new
                at |= dict.fromkeys(new, plain(value))
                if key in PROFILES:
                    along[key] = _along_the_tail(sensitivity, key, case[key], new[key])
                tick(1)
        warn(warnings, comm)
        warnings[:0] = warnings_of(case).values()
        if HARMONICS in keys:
            kind: Any = Family(case, [HARMONICS]).kinds[HARMONICS]
            units |= {HARMONICS: kind.amplitude_unit, PHASES: "rad"}
        summary: Row = {"gradient": slopes, "results": sensitivity.values, "at": at, "units": units}
        summary |= {
            "along": along,
            "uncertainty": sensitivity.outcome.uncertainty,
            "multiplier": sensitivity.outcome.multiplier,
            "by_differences": sensitivity.by_differences,
            "warnings": warnings,
        }
        result = Gradient(**summary, folder=folder.path if folder else None)
        if folder:
            write = partial(write_records, "gradient.csv", result.rows)
            figures = {"gradient.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, write, figures)
    return result


def _keys(by: Any) -> list[str]:
    keys = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    if not keys or not all(isinstance(key, str) for key in keys):
        raise InputError(f'by: expected one key or more, such as ["tail.k_omega"], not {by!r}')
    return list(dict.fromkeys(key.strip().lower() for key in keys))


def _slopes(
    sensitivity: Sensitivity, key: str, parts: list[Perturbation], warnings: list[str]
) -> dict[str, dict[str, Any]]:
    """The key's entry of `Gradient.gradient`. The harmonics have a second, for their phases."""
    if key in PROFILES:
        by_rows = sensitivity.by_rows(PROFILES[key])
        return {key: {name: (x + 0.0).tolist() for name, x in by_rows.items()}}  # + 0.0: no -0.0
    each = [part.slopes(sensitivity, warnings) for part in parts]
    if key != HARMONICS:
        return {key: each[0]}
    return {
        label: {name: [one[name] for one in each[first::2]] for name in sensitivity.values}
        for first, label in enumerate((HARMONICS, PHASES))
    }


def _along_the_tail(sensitivity: Sensitivity, key: str, profile: Profile, slopes: Row) -> Row:
    """The derivatives per unit of s. An adjoint gives them at more places than the rows, free."""
    problem = sensitivity.outcome.swimmer.problem
    grid = problem.grid
    spans = grid.cells // _LINKS_PER_SPAN if problem.discrete else grid.cells
    count = 1 + min(spans, _MOST_SPANS)
    if count > len(profile.rows) and not sensitivity.by_differences:
        nodes = np.linspace(0, grid.cells, count).round().astype(int)
        profile = Profile(tuple((float(grid.nodes(i, i)[0]), 1.0) for i in nodes))
        slopes = sensitivity.by_rows(PROFILES[key], profile)
    lengths = np.maximum(profile.shares_of_the_mean, 1e-300)  # a jump at an end has none
    densities = {name: (np.divide(x, lengths) + 0.0).tolist() for name, x in slopes.items()}
    return {"s": [place for place, _ in profile.rows]} | densities
