"""Tail laws: the one extension point, and the built-in laws, which are written with it."""

from __future__ import annotations

import importlib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from ..errors import InputError


@dataclass(frozen=True)
class FieldAtPoint:
    """One of a law's continuous fields, and its test function. Slopes are along y, in 1/m."""

    value: Any
    slope: Any
    rate: Any
    """The time derivative, in 1/s."""
    test: Any
    test_slope: Any


@dataclass(frozen=True)
class Point:
    """What a law may depend on, at one point of the tail. Each is a scalar UFL expression."""

    strain: Any
    """ℓ/Λ, or for a bending tail Λ times the curvature."""
    strain_rate: Any
    """The strain's time derivative, in 1/s."""
    position: Any
    """s = y/Λ, from 0 at the head to 1 at the tip."""
    time: Any
    """t, in seconds."""
    phase: Any
    """ωt."""
    internal: Mapping[str, Any]
    """The law's internal variables by name. They start from zero."""
    fields: Mapping[str, FieldAtPoint] = field(default_factory=dict)
    """The law's continuous fields by name. They start from zero."""
    length: Any = None
    """Λ, in metres."""
    angle: Any = None
    """Of a bending tail against the head's axis."""
    heading: Any = None
    """The angle of the head's axis in the laboratory."""
    lab_angle: Any = None
    """The sum of those two: the tail's angle in the laboratory."""


@dataclass(frozen=True)
class Terms:
    """What a law returns if it has more to say than its stress and its rates. All is in SI."""

    stress: Any
    rates: Mapping[str, Any] = field(default_factory=dict)
    """The time derivative of each internal variable."""
    equation: Any = 0
    """The weak form of the fields: ∫ equation dy + head_equation + tip_equation = 0."""
    head_equation: Any = 0
    tip_equation: Any = 0
    force: Any = 0
    """In N/m, positive head-first. A bending tail also takes a pair (head-first, sideways)."""
    head_force: Any = 0
    """In N, as is `tip_force`."""
    tip_force: Any = 0
    outputs: Mapping[str, Any] = field(default_factory=dict)
    """Each is integrated over y and averaged over the period."""
    lab_force: Any = 0
    """A pair (x, y) along the laboratory's axes, in N/m. The next two are such pairs in N."""
    lab_head_force: Any = 0
    lab_tip_force: Any = 0
    torque: Any = 0
    """Anticlockwise, in N m for each metre. The next two are in N m."""
    head_torque: Any = 0
    tip_torque: Any = 0


@dataclass(frozen=True)
class Law:
    """A registered tail law. Make one with `tail_law`."""

    name: str
    function: Callable[..., Any]
    internal: tuple[str, ...]
    units: tuple[tuple[str, str], ...]
    defaults: tuple[tuple[str, float], ...]
    fields: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the law by its name, since the decorator has taken that of its function."""
        return _registered, (self.name, getattr(self.function, "__module__", None))

    @property
    def source(self) -> str:
        """The file that defines it."""
        code = getattr(self.function, "__code__", None)
        return code.co_filename if code else "FILE.py"


LAWS: dict[str, Law] = {}
_BUILT_IN: set[str] = set()
TAKEN = (
    *("time", "y", "strain", "elongation", "tension", "position"),
    *("angle", "curvature", "position_x", "position_y"),
)
"""The tail's own columns in the files, where the fields stand beside them."""
PLAIN_NAMES = "a name is made of letters, digits and underscores, as in Python"


def _registered(name: str, module: str | None) -> Law:
    if name not in LAWS and module:
        with suppress(ImportError):
            importlib.import_module(module)
    if name not in LAWS:
        raise InputError(f"tail.law: {name!r} is not defined in this process. Import its file.")
    return LAWS[name]


def tail_law(
    name: str,
    *,
    units: Mapping[str, str] | None = None,
    internal: Sequence[str] = (),
    fields: Sequence[str] = (),
) -> Callable[[Callable[..., Any]], Law]:
    """Register the decorated function as `tail.law = name`.

    The function takes a `Point`, then its parameters, which become the keys `tail.<parameter>`.
    It returns the stress σ/Λ, which is a pure number like the strain. With `internal` variables
    it returns the stress and a dictionary of their time derivatives, in 1/s. With continuous
    `fields`, forces or outputs it returns `Terms`. It may raise `ValueError` to refuse a parameter.
    `units` gives the SI unit of each parameter that has one.
    """
    if not isinstance(name, str) or not name:
        raise InputError('tail_law needs the name of the law, as in @tail_law("fene")')
    if name.lower() in _BUILT_IN:
        raise InputError(f"the law {name!r} is built in: give yours another name")
    for word, names in (("internal", internal), ("fields", fields)):
        if not isinstance(names, Iterable):
            raise InputError(f"the law {name!r}: {word} must be a list of names, not {names!r}")
    internal = (internal,) if isinstance(internal, str) else tuple(internal)
    fields = (fields,) if isinstance(fields, str) else tuple(fields)
    for field_name in fields:
        refusal = f"the law {name!r} cannot call a field {field_name!r}"
        if not (isinstance(field_name, str) and field_name.isidentifier()):
            raise InputError(f"{refusal}: {PLAIN_NAMES}")
        if field_name in (*TAKEN, *internal) or fields.count(field_name) > 1:
            raise InputError(f"{refusal}: that name is taken")

    def register(function: Callable[..., Any]) -> Law:
        _, *parameters = inspect.signature(function).parameters.values()
        stray = set(units or ()) - {parameter.name for parameter in parameters}
        if stray:
            raise InputError(f"the law {name!r} gives a unit for {stray.pop()}, but never takes it")
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        for key, value in defaults.items():
            if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"the law {name!r}: the default of {key} must be a finite number")
        law = Law(
            name.lower(),
            function,
            tuple(internal),
            tuple((p.name, (units or {}).get(p.name, "")) for p in parameters),
            tuple((key, float(value)) for key, value in defaults.items()),
            tuple(fields),
        )
        LAWS[law.name] = law
        return law

    return register


@tail_law("hooke")
def hooke(point: Point) -> Any:
    return point.strain


@tail_law("kelvin-voigt", units={"retardation_time": "s"})
def kelvin_voigt(point: Point, retardation_time: float) -> Any:
    if retardation_time < 0:
        raise ValueError("tail.retardation_time must not be negative")
    return point.strain + retardation_time * point.strain_rate


@tail_law("zener", units={"retardation_time": "s", "relaxation_time": "s"}, internal=["dashpot"])
def zener(point: Point, retardation_time: float, relaxation_time: float) -> Any:
    """σ + t_σ σ̇ = ℓ + t_r ℓ̇: a spring beside a second spring that pulls a dashpot."""
    if not 0 < relaxation_time < retardation_time:
        raise ValueError("it needs 0 < tail.relaxation_time < tail.retardation_time")
    stretch = point.strain - point.internal["dashpot"]
    stress = point.strain + (retardation_time / relaxation_time - 1) * stretch
    return stress, {"dashpot": stretch / relaxation_time}


@tail_law("cubic")
def cubic(point: Point, stiffening: float) -> Any:
    return point.strain * (1 + stiffening * point.strain**2)


_BUILT_IN.update(LAWS)


def is_built_in(law: Law) -> bool:
    return law.name in _BUILT_IN
