"""The figures of a run over a grid of keys."""

from __future__ import annotations

import math
import numbers
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs.case import CaseLike
from ..inputs.settings import blame
from ..inputs.values import Kind, Number
from ..output import journal
from ..output.case_file import digest, plain
from ..output.folder import Folder, OutputLike, opened
from ..output.publication import picture
from ..output.tables import write_records
from ..parallel import Comm, communicator
from ..progress import progress, warn
from ..results import Row, Shown, as_table
from .points import Family, about_failures, describe

MOST_POINTS = 10**6
_BATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Sweep(Shown):
    points: list[Row] = field(repr=False)
    """The varied keys and the figures, with the last key changing fastest. Where `error` gives a
    cause, the figures are None. `warnings` names the kinds that apply."""
    warnings: list[str]
    folder: Path | None = None
    units: dict[str, str] = field(default_factory=dict, repr=False)
    """The SI unit of each varied key."""

    @property
    def rows(self) -> list[Row]:
        return self.points

    def plot(self) -> Any:
        """Curves over the varied keys, or a heat map, as a Matplotlib figure."""
        from ..plots import studies, style

        return style.drawn(studies.sweep, self.points, self.units)

    def _table(self) -> list[Sequence[Any]]:
        return as_table(self.points)


def sweep(
    case: CaseLike, vary: Mapping[str, Iterable[Any]], out: OutputLike = None, *, comm: Any = None
) -> Sweep:
    """Solve at every combination of the values in `vary`, such as {"tail.k_omega": [0.1, 1]}."""
    comm = communicator(comm)
    with comm.jointly():
        family = Family(case, vary)
        grid = {}
        for (key, kind), values in zip(family.kinds.items(), vary.values(), strict=True):
            with blame(key):
                grid[key] = _values(kind, values)
        total = math.prod(map(len, grid.values()))
        require_few_enough(total)
        probes = [*range(0, total, 1 + total // 499), total - 1]
        example = family.first_valid(_point(grid, index) for index in probes)
        study = grid | _contents(family, grid)

    arguments = " ".join(f"--vary {key}={_listing(values)}" for key, values in grid.items())
    with opened(out, comm, "sweep", example, study, arguments, omit=tuple(grid)) as folder:
        rows, examples = _solve_all(family, grid, total, folder, comm)
        counts = Counter(kind for row in rows for kind in row["warnings"].split("; "))
        warnings = about_failures(rows, grid) + [
            f"[{kind}] {counts[kind]} of {total} points, such as {text}"
            for kind, text in examples.items()
        ]
        warn(warnings, comm)
        result = Sweep(rows, warnings, folder.path if folder else None, family.units)
        if folder:
            summary = {"points": rows, "units": family.units, "warnings": warnings}
            figures = {"sweep.png": picture(result.plot)} if folder.output.plots else {}
            warnings += folder.publish(summary, partial(write_records, "sweep.csv", rows), figures)
    return result


def require_few_enough(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"--vary: {points:,} points are over the limit of {MOST_POINTS:,}")


def _values(kind: Kind, values: Iterable[Any]) -> list[Any]:
    """In SI. One that is out of the key's range stays, to fail as a point."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"expected a list of values, not {values!r}")
    listed = list(islice(values, MOST_POINTS + 1))
    require_few_enough(len(listed))
    if not listed:
        raise InputError("there are no values to try")
    if isinstance(kind, Number):
        return [kind.convert(value) for value in listed]
    for value in listed:
        if not isinstance(value, str | numbers.Real):
            raise InputError(f"a sweep takes numbers and words, not {value!r}")
        kind(value, Path())
    return [value if isinstance(value, str) else float(value) for value in listed]


def _contents(family: Family, grid: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """A value may name a file, and the sweep is another one once that file has changed."""
    return {
        f"the contents of {key}": [digest(plain(kind(value, Path()))) for value in grid[key]]
        for key, kind in family.kinds.items()
        if not isinstance(kind, Number)
    }


def _point(grid: Mapping[str, list[Any]], index: int) -> list[Any]:
    point = []
    for values in reversed(list(grid.values())):
        index, position = divmod(index, len(values))
        point.append(values[position])
    return point[::-1]


def _listing(values: list[Any]) -> str:
    """The values as `--vary` takes them. Long lists are in job.json."""
    if len(values) > 3 and not any(isinstance(value, str) for value in values):
        span = f"{values[0]}:{values[-1]}:{len(values)}"
        for suffix, spaced in (("", np.linspace), (":log", np.geomspace)):
            if suffix and values[0] * values[-1] <= 0:
                break
            if np.allclose(spaced(values[0], values[-1], len(values)), values, rtol=1e-12, atol=0):
                return span + suffix
    return ",".join(map(str, values)) if len(values) <= 1000 else "(see job.json)"


def _solve_all(
    family: Family, grid: Mapping[str, list[Any]], total: int, folder: Folder | None, comm: Comm
) -> tuple[list[Row], dict[str, str]]:
    """The rows, and the first warning of each kind. Batches grow until saving them is cheap."""
    each = 1
    rows, examples = journal.recover(folder) if folder else ([], {})
    with progress(comm, total, "point", done=len(rows)) as tick:
        while len(rows) < total:
            began = time.monotonic()
            batch = range(len(rows), min(len(rows) + each * comm.size, total))
            results = comm.map(lambda index: family.evaluate(_point(grid, index)), batch)
            new: dict[str, str] = {}
            for row, doubts in results:
                for kind in [kind for kind in doubts if kind not in examples]:
                    examples[kind] = new[kind] = f"{describe(row, grid)}: {doubts[kind]}"
            rows += [row for row, _ in results]
            if folder:
                journal.append(folder, rows[batch.start :], new)
            tick(len(batch))
            seconds = comm.max(time.monotonic() - began)
            each = max(1, min(2 * each, int(each * _BATCH_SECONDS / seconds), 256))
    return rows, examples
