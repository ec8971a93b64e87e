"""The kinds of value that a key can take. Each is a function of the value and of the folder that
paths start from. It returns the checked value, and accepts what it returned.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, suggestion
from ..laws.definition import LAWS, Law
from ..model.profile import Profile
from ..model.stroke import MOST_HARMONICS
from . import units
from .labels import Column
from .meshes import MeshFile, read_mesh
from .profiles import ArrayFunction, from_table
from .sources import path_of, table_of, to_float
from .strokes import TIME, Recording, recording_of

Kind = Callable[[Any, Path], Any]

PLACE = Column(("s", "position"), "")


@dataclass(frozen=True)
class Number:
    unit: str = ""
    above: float = -math.inf
    at_least: float = -math.inf
    below: float = math.inf
    at_most: float = math.inf
    whole: bool = False
    cycles: bool = False
    """A pure number that counts cycles, so that "720°" is 2."""

    def convert(self, value: Any) -> float:
        """The value in SI, whether or not it is within the bounds."""
        if isinstance(value, str):
            value = units.to_si(value, "cycle" if self.cycles else self.unit)
        number = to_float(value)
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


def harmonics(unit: str = "") -> Kind:
    """Rows of [m, amplitude, phase], with the amplitude in `unit`."""
    order = Number(at_least=1, at_most=MOST_HARMONICS, whole=True)
    kinds = order, Number(unit), Number("rad")

    def parse(value: Any, folder: Path) -> Any:
        return _rows(value, "[m, amplitude, phase]", kinds)

    parse.amplitude_unit = unit  # type: ignore[attr-defined]
    return parse


def numbers(count: int, kind: Number) -> Kind:
    """A list of so many numbers."""

    def parse(value: Any, folder: Path) -> tuple[float, ...]:
        if not isinstance(value, list | tuple | np.ndarray) or len(value) != count:
            raise InputError(f"expected a list of {count} numbers, not {value!r}")
        return tuple(map(kind, value))

    parse.unit = kind.unit  # type: ignore[attr-defined]
    return parse


def mesh_file(value: Any, folder: Path) -> MeshFile:
    return value if isinstance(value, MeshFile) else read_mesh(path_of(value, folder))


def recording(measures: Column) -> Kind:
    """A file or arrays of time, and of what it `measures`: `strokes.LENGTH` or `strokes.ANGLE`."""

    def parse(value: Any, folder: Path) -> Recording:
        if not isinstance(value, Recording):
            return recording_of(table_of(value, folder, (TIME, measures), gaps=True), measures)
        if value.measures != measures:
            raise InputError(f"this is a recording of the {value.measures.names[0]}")
        return value

    return parse


def profile(name: str, symbol: str, positive: bool = True) -> Kind:
    """A number, a file or arrays of s and the value, or a function of s."""
    names = name, f"relative {name}", f"{name} profile", symbol, "value"
    unlike = tuple({"stiffness", "compliance", "drag", "activation", "radius"} - {name})
    columns = PLACE, Column(names, "", unlike=unlike)

    def parse(value: Any, folder: Path) -> Profile:
        if isinstance(value, Profile):
            return value
        if callable(value):
            return Profile.from_function(ArrayFunction(value, positive))
        if isinstance(value, Real):
            return Profile.constant(Number(above=0 if positive else -math.inf)(value))
        return from_table(table_of(value, folder, columns), name if positive else None)

    return parse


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
