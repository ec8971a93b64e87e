"""The figures of a run over a grid of keys."""

from __future__ import annotations

import json
import math
import re
import shlex
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...cases.case import CaseLike
from ...cases.case_file import describe as describe_case
from ...cases.case_file import digest, plain
from ...errors import InputError, blame
from ...inputs.values import Number
from ...results import journal
from ...results.folder import Folder, OutputLike, opened
from ...results.publication import picture
from ...results.summary import Row, Shown, as_table
from ...results.tables import write_records
from ...runtime.parallel import Comm, communicator
from ...runtime.progress import progress, warn
from ..family import Family, about_failures, describe
from .choices import LAW, Choices

MOST_POINTS = 10**6
_BATCH_SECONDS, _LARGEST_BATCH = 0.5, 256  # the time between two saves, and points on each rank
_PROBES = 499  # the most points, besides the last, among which a valid case is sought
_MOST_LISTED, _LONGEST_LISTING = 1000, 5000  # values and characters of a `--vary` that is saved


@dataclass(frozen=True)
class Sweep(Shown):
    points: list[Row] = field(repr=False)
    """The varied keys and the figures, with the last key changing fastest. Where `error` gives a
    cause, the figures are None. `warnings` names the kinds that apply."""
    warnings: list[str]
    folder: Path | None = None
    units: dict[str, str] = field(default_factory=dict, repr=False)
    """The SI unit of each varied key."""
    labels: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    """For a key that took lists or laws with parameters, what each of its labels stands for."""

    @property
    def rows(self) -> list[Row]:
        return self.points

    def _figure(self) -> Any:
        """Curves over the varied keys, or a heat map, as a Matplotlib figure."""
        from .figure import sweep

        return sweep(self.points, self.units)

    def _table(self) -> list[Sequence[Any]]:
        return as_table(self.points)


def sweep(
    case: CaseLike, vary: Mapping[str, Iterable[Any]], out: OutputLike = None, *, comm: Any = None
) -> Sweep:
    """Solve at every combination of the values in `vary`, such as {"tail.k_omega": [0.1, 1]}."""
    comm = communicator(comm)
    with comm.jointly():
        family = Choices(case, vary)
        grid = {}
        for key, values in zip(family.kinds, vary.values(), strict=True):
            with blame(key):
                grid[key] = _values(family, key, values)
        total = math.prod(map(len, grid.values()))
        require_few_enough(total)
        probes = [*range(0, total, 1 + total // _PROBES), total - 1]
        example = family.first_valid(_point(grid, index) for index in probes)
        study = grid | _contents(family, grid)

    labels = {
        key: {label: choice.data for label, choice in choices.items()}
        for key, choices in family.labelled.items()
    }
    words = []
    for key, values in grid.items():
        words += ["--vary", f"{key}={_listing(values, labels.get(key, {}))}"]
    # The example's law is one of several, so case.toml cannot hold the parameters of them all.
    parameters = family.law_parameters
    for key in sorted(parameters & (family.base.keys() - grid.keys())):
        words += ["--set", f"{key}={family.base[key]}"]
    arguments = shlex.join(words)
    omit = (*grid, *sorted(parameters))
    with opened(out, comm, "sweep", example, study, arguments, omit) as folder:
        rows, examples = _solve_all(family, grid, total, folder, comm)
        counts = Counter(kind for row in rows for kind in row["warnings"].split("; "))
        warnings = about_failures(rows, grid) + [
            f"[{kind}] {counts[kind]} of {total} points, such as {text}"
            for kind, text in examples.items()
        ]
        warn(warnings, comm)
        result = Sweep(rows, warnings, folder.path if folder else None, family.units, labels)
        if folder:
            summary = {
                "points": rows,
                "units": family.units,
                "labels": labels,
                "warnings": warnings,
            }
            figures = {"sweep.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, partial(write_records, "sweep.csv", rows), figures)
    return result


def require_few_enough(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"--vary: {points:,} points are over the limit of {MOST_POINTS:,}")


def _values(family: Choices, key: str, values: Iterable[Any]) -> list[Any]:
    """A key's values in SI, or their labels. One that is out of range stays, to fail as a point."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"expected a list of values, not {values!r}")
    listed = list(islice(values, MOST_POINTS + 1))
    require_few_enough(len(listed))
    if not listed:
        raise InputError("there are no values to try")
    if isinstance(kind := family.kinds[key], Number):
        return [kind.convert(value) for value in listed]
    return family.listed(key, listed)


def _contents(family: Choices, grid: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """Digests of the files and laws that values name: once they change, it is another sweep."""

    def content(key: str, value: Any) -> Any:
        choice = family.labelled.get(key, {}).get(value)
        return choice.data if choice else plain(family.kinds[key](value, Path()))

    digests: dict[str, list[Any]] = {
        f"the contents of {key}": [digest(content(key, value)) for value in grid[key]]
        for key, kind in family.kinds.items()
        if not isinstance(kind, Number)
    }
    first_point = {key: values[0] for key, values in grid.items()}
    for label in family.labelled.get(LAW, ()):
        with suppress(InputError):
            case = family.case(list((first_point | {LAW: label}).values()))
            digests[f"the code of {label}"] = describe_case(case).get("the code of tail.law", [])
    return digests


def _point(grid: Mapping[str, list[Any]], index: int) -> list[Any]:
    point = []
    for values in reversed(list(grid.values())):
        index, position = divmod(index, len(values))
        point.append(values[position])
    return point[::-1]


def _listing(values: list[Any], labelled: Mapping[str, Any]) -> str:
    """The values as `--vary` takes them. Long lists are in job.json."""
    # A comma, a colon or a bracket in a bare word would be read as the list's own.
    if labelled or any(isinstance(x, str) and re.search(r"[^\w./+ -]", x) for x in values):
        data = [labelled.get(value, value) for value in values]
        text = json.dumps(data, ensure_ascii=False, separators=(", ", " = "))  # which makes it TOML
        return text if len(text) <= _LONGEST_LISTING else "(see the labels in summary.json)"
    if len(values) > 3 and not any(isinstance(value, str) for value in values):
        first, last, count = values[0], values[-1], len(values)
        matches = partial(np.allclose, b=values, rtol=1e-12, atol=0)  # but for round-off
        if matches(np.linspace(first, last, count)):
            return f"{first}:{last}:{count}"
        if first * last > 0 and matches(np.geomspace(first, last, count)):
            return f"{first}:{last}:{count}:log"
    return ",".join(map(str, values)) if len(values) <= _MOST_LISTED else "(see job.json)"


def _solve_all(
    family: Family, grid: Mapping[str, list[Any]], total: int, folder: Folder | None, comm: Comm
) -> tuple[list[Row], dict[str, str]]:
    """The rows, and the first warning of each kind. Batches grow until saving them is cheap."""
    per_rank = 1
    rows, examples = journal.recover(folder) if folder else ([], {})
    with progress(comm, total, "point", done=len(rows)) as tick:
        while len(rows) < total:
            began = time.monotonic()
            batch = range(len(rows), min(len(rows) + per_rank * comm.size, total))
            results = comm.map(lambda index: family.evaluate(_point(grid, index)), batch)
            new: dict[str, str] = {}
            for row, warnings in results:
                for kind, text in warnings.items():
                    if kind not in examples:
                        examples[kind] = new[kind] = f"{describe(row, grid)}: {text}"
            rows += [row for row, _ in results]
            if folder:
                journal.append(folder, rows[batch.start :], new)
            tick(len(batch))
            seconds = comm.max(time.monotonic() - began)
            in_time = int(per_rank * _BATCH_SECONDS / seconds)
            per_rank = max(1, min(2 * per_rank, in_time, _LARGEST_BATCH))
    return rows, examples
