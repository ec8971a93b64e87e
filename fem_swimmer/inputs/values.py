"""The kinds of value that a key can take. Each is a function of the value and of the folder that
paths start from. It returns the checked value, and accepts what it returned.
"""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggestion
from ..model import Array
from ..model.laws import LAWS, Law
from ..model.profile import Profile
from ..model.stroke import MOST_HARMONICS
from . import units
from .meshes import MeshFile, read_mesh
from .strokes import StrokeFile, read_stroke
from .tables import Column, read_table

Kind = Callable[[Any, Path], Any]


@dataclass(frozen=True)
class Number:
    unit: str = ""
    above: float = -math.inf
    at_least: float = -math.inf
    below: float = math.inf
    at_most: float = math.inf
    whole: bool = False

    def convert(self, value: Any) -> float:
        """The value in SI, whether or not it is within the bounds."""
        if isinstance(value, str):
            value = units.to_si(value, self.unit)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise InputError(f"expected a number, not {value!r}")
        number = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
        if not math.isfinite(number):
            raise InputError(f"must be a finite number, not {number}")
        if self.whole and not number.is_integer():
            raise InputError(f"must be a whole number, not {number}")
        return int(number) if self.whole else number

    def __call__(self, value: Any, folder: Path | None = None) -> float:
        number = self.convert(value)
        for words, bound, holds in (
            ("greater than", self.above, number > self.above),
            ("at least", self.at_least, number >= self.at_least),
            ("less than", self.below, number < self.below),
            ("at most", self.at_most, number <= self.at_most),
        ):
            if not holds:
                raise InputError(f"must be {words} {bound:,.10g}, not {number:,.10g}")
        return number


def choice(*words: str) -> Kind:
    def parse(value: Any, folder: Path) -> str:
        word = str(value).strip().lower()
        if word not in words:
            raise InputError(f"{value!r} is not one of {', '.join(words)}")
        return word

    return parse


def law(value: Any, folder: Path) -> Law:
    if isinstance(value, Law):
        return value
    name = str(value).strip().lower()
    if name not in LAWS:
        raise InputError(
            f"there is no law {value!r}. {suggestion(name, LAWS)} A law of your own needs "
            "@tail_law, and --plugin FILE.py on the command line."
        )
    return LAWS[name]


def harmonics(value: Any, folder: Path) -> tuple[tuple[float, ...], ...]:
    order = Number(at_least=1, at_most=MOST_HARMONICS, whole=True)
    return _rows(value, "[m, amplitude, phase]", (order, Number(), Number("rad")))


def mesh_file(value: Any, folder: Path) -> MeshFile:
    return value if isinstance(value, MeshFile) else read_mesh(_path(value, folder))


def stroke_file(value: Any, folder: Path) -> StrokeFile:
    return value if isinstance(value, StrokeFile) else read_stroke(_path(value, folder))


def profile(name: str, symbol: str) -> Kind:
    """A positive number, rows of [s, value], a CSV file, or a function of s."""
    columns = (
        Column(("s", "position"), ""),
        Column((name, f"relative {name}", f"{name} profile", symbol, "value"), ""),
    )

    def parse(value: Any, folder: Path) -> Profile:
        if isinstance(value, Profile):
            return value
        if callable(value):
            return Profile.from_function(array_function(value, positive=True))
        if isinstance(value, str | os.PathLike):
            path = _path(value, folder)
            table = read_table(path, columns)
            labels = [f"{path}: line {line}" for line in table.lines]
            return replace(_table_profile(table.values.tolist(), labels, name), path=path)
        if isinstance(value, numbers.Real):
            return Profile.constant(Number(above=0)(value))
        return _table_profile(_rows(value, "[s, value]", (Number(), Number())), None, name)

    return parse


def start(value: Any, folder: Path) -> Any:
    """A word, a function ℓ(y) in metres, or rows of [s, strain]."""
    if isinstance(value, str):
        return choice("rest", "periodic")(value, folder)
    if callable(value):
        return value
    return _table_profile(_rows(value, "[s, strain]", (Number(), Number())), None, None)


def array_function(function: Callable[[Any], Any], positive: bool) -> Callable[[Array], Array]:
    """A user's function, made to take arrays even if it was written for one number."""
    name = getattr(function, "__name__", "given")

    def on_arrays(place: Array) -> Array:
        try:
            try:
                values = np.broadcast_to(function(place.ravel()), place.size).astype(float)
            except (TypeError, ValueError):
                values = np.array([function(x) for x in place.ravel().tolist()], float)
        except Exception as error:  # the user's own code may raise anything
            raise InputError(f"the function {name} failed: {error!r}") from error
        bad = ~np.isfinite(values) | (positive & (values <= 0))
        if bad.any():
            raise InputError(
                f"the function {name} gives {values[bad][0]:g} at {place.ravel()[bad][0]:g}, but "
                f"must be {'positive' if positive else 'finite'}"
            )
        return values.reshape(place.shape)

    return on_arrays


def _table_profile(
    rows: Sequence[Sequence[float]], labels: list[str] | None, positive: str | None
) -> Profile:
    if not rows:
        raise InputError("the table is empty")
    labels = labels or [f"row {i + 1}" for i in range(len(rows))]
    for i, (place, value) in enumerate(rows):
        if positive and value <= 0:
            raise InputError(f"{labels[i]}: the {positive} must be positive, not {value:g}")
        if i and place < rows[i - 1][0]:
            raise InputError(f"{labels[i]}: s must not decrease from one row to the next")
        if i > 1 and place == rows[i - 2][0]:
            raise InputError(f"{labels[i]}: a jump is two rows with the same s, not three")
    for i, end in ((0, 0), (-1, 1)):
        if abs(rows[i][0] - end) > 1e-9:
            raise InputError(f"{labels[i]}: s must run from 0 at the head to 1 at the tip")
    return Profile(tuple((place, value) for place, value in rows))


def _rows(value: Any, form: str, kinds: tuple[Number, ...]) -> tuple[tuple[float, ...], ...]:
    sequence = list | tuple | np.ndarray
    if not isinstance(value, sequence):
        raise InputError(f"expected a list of rows {form}, not {value!r}")
    rows = []
    for number, row in enumerate(value, start=1):
        try:
            if not isinstance(row, sequence) or len(row) != len(kinds):
                raise InputError(f"expected {form}, not {row!r}")
            rows.append(tuple(kind(item) for kind, item in zip(kinds, row, strict=True)))
        except InputError as error:
            raise InputError(f"row {number}: {error}") from None
    return tuple(rows)


def _path(value: Any, folder: Path) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"expected the name of a file, not {value!r}")
    path = folder / os.path.expanduser(value)
    return path if os.path.exists(path) else Path(str(path).replace("\\", "/"))
