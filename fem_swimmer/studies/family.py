"""What the studies share: a case with some keys left open, and its value at a point."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..cases.case import Case, CaseLike, settings_of, swimmer_of, values_of, warnings_of
from ..cases.settings import Settings, alternatives, keys_of, kind_of, merge, replaced
from ..errors import InputError, OptionError, SolveError
from ..inputs.values import Kind
from ..model.quantities import QUANTITIES
from ..results.summary import Row, cell_text
from ..solve.checked import solve
from ..solve.outcome import Outcome

PROFILES = {
    "tail.stiffness_profile": "stiffness",
    "tail.drag_profile": "drag",
    "activation.profile": "activation",
}
"""The keys, and what the solver calls them."""
HARMONICS = "stroke.harmonics"
_FIRST_COLUMNS = 5  # so many results stand before `error` and `warnings`, as released


def study_settings(case: CaseLike) -> Settings:
    """The case's keys, with the periodic method unless the case names another."""
    return {"solver.method": "periodic"} | settings_of(case)


class Family:
    """The cases that differ only in the varied keys."""

    def __init__(self, case: CaseLike, keys: Iterable[str]) -> None:
        self.base = study_settings(case)
        names = [key.strip().lower() for key in keys]
        if "solver.duration" in (*self.base, *names):  # only a run has one
            self.base = {"solver.method": "transient"} | settings_of(case)
        if not names:
            raise InputError("there is nothing to vary: give --vary KEY=...")
        varied = set(names)
        pairs = alternatives(keys_of(self.base)).items()
        with_its_alternative = any(usual in varied and others & varied for usual, others in pairs)
        if len(varied) < len(names) or with_its_alternative:
            raise InputError(f"--vary: {', '.join(names)} set the same thing twice")
        for key, other in replaced(self.base).items():
            if key in names:
                raise InputError(f"{key} cannot be varied, since {other} takes its place")
        self.kinds: dict[str, Kind] = {key: kind_of(key, self.base) for key in names}
        self.units = {key: getattr(kind, "unit", "") for key, kind in self.kinds.items()}

    def case(self, point: Sequence[Any]) -> Case:
        return Case(merge(self.base, self.changes(point)))

    def changes(self, point: Sequence[Any]) -> Settings:
        return dict(zip(self.kinds, point, strict=True))

    def first_valid(self, points: Iterable[Sequence[Any]]) -> Case:
        """A case that stands for the family. If there is none, the input as a whole is bad."""
        errors = []
        for point in points:
            try:
                return self.case(point)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def evaluate(self, point: Sequence[Any]) -> tuple[Row, dict[str, str]]:
        """The point's row of the table, and its warnings by kind. A failure goes into the row."""
        row = dict(zip(self.kinds, point, strict=True))
        try:
            case = self.case(point)
            outcome = solve(swimmer_of(case))
            return as_row(row, outcome, warnings_of(case))
        except OptionError:
            raise
        except (InputError, SolveError) as error:
            return failed_row(row, error), {}


def failed_row(point: Row, cause: object) -> Row:
    return _row(point, dict.fromkeys(QUANTITIES), str(cause), [])


def as_row(point: Row, outcome: Outcome, warnings: dict[str, str]) -> tuple[Row, dict[str, str]]:
    """The point's keys and what was found there, and its warnings by kind."""
    warnings = warnings | outcome.warnings
    return _row(point, outcome.results(), None, warnings), warnings


def _row(point: Row, results: Row, error: str | None, warnings: Iterable[str]) -> Row:
    first = dict.fromkeys(list(QUANTITIES)[:_FIRST_COLUMNS])
    return point | first | {"error": error, "warnings": "; ".join(warnings)} | results


def about_failures(rows: Sequence[Row], keys: Iterable[str]) -> list[str]:
    """A warning if some of the points have failed. It raises if all of them have."""
    failed = [row for row in rows if row["error"]]
    if not failed:
        return []
    first = f"{describe(failed[0], keys)}: {failed[0]['error']}"
    if len(failed) == len(rows):
        raise SolveError(f"every point failed, the first at {first}")
    return [f"{len(failed)} of {len(rows)} points failed, the first at {first}"]


def describe(row: Mapping[str, Any], keys: Iterable[str]) -> str:
    """The keys with their values, as text. One that takes several columns is only named."""
    return ", ".join(
        f"{key} = {cell_text(row[key])}" if key in row else f"a trial {key}" for key in keys
    )


def require_effect(key: str, case: Case) -> None:
    condition = keys_of(settings_of(case))[key].only
    if condition and not condition.holds(values_of(case)):
        raise InputError(f"{key} has no effect without {condition.words}")
