"""How a key is declared, and the keys that all swimmers share.

The file format, `--set`, validation and docs/case.md follow from the declarations.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..laws.definition import hooke
from ..model.problem import SCHEMES
from ..model.profile import UNIFORM
from . import values
from .values import Kind, Number, choice

MOST_CELLS = 10**7
MOST_STEPS = 10**8
LENGTH = Number("m", above=0)


class Values(dict[str, Any]):
    """The value of every key of a case, in SI. A swimmer adds those that follow from others."""

    def __init__(self, values: Mapping[str, Any], given: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.given = given
        """The keys that the user has set."""
        self.parameters: dict[str, float] = {}
        """The law's."""
        self.warnings: dict[str, str] = {}
        """By kind, of anything that is known before a solve."""


class Only(NamedTuple):
    """What a key needs to have any effect: in words, and as a test."""

    words: str
    holds: Callable[[Values], object]


class Key(NamedTuple):
    default: Any
    kind: Kind
    """Checks a value, and converts it to SI."""
    meaning: str
    only: Only | None = None
    replaced_by: str | None = None
    """A key that takes its place when both are given, such as that of a file."""
    instead_of: str | None = None
    """Another key that sets the same thing. It is an error to give both."""
    yields: bool = False
    """It is younger than users' laws, so a parameter of the same name keeps its meaning."""


Keys = Mapping[str, Key]


def _method(*names: str) -> Callable[[Values], bool]:
    return lambda case: case["solver.method"] in names


TRANSIENT = Only('solver.method = "transient"', _method("transient"))
_NUMERICAL = Only('a solver.method other than "exact"', _method("transient", "periodic"))
_FIXED_STEPS = Only(
    'solver.method = "transient" and no solver.tolerance',
    lambda case: TRANSIENT.holds(case) and not case["solver.tolerance"],
)

COMMON: Keys = {
    "swimmer.viscosity": Key(8.9e-4, Number("Pa s", above=0), "μ, of the fluid"),
    "tail.length": Key(4e-4, LENGTH, "Λ, at rest"),
    "tail.law": Key(hooke, values.law, "`hooke`, `kelvin-voigt`, `zener`, `cubic` or your own"),
    "tail.stiffness_profile": Key(
        UNIFORM, values.profile("stiffness", "g"), "g(s), the relative stiffness"
    ),
    "tail.drag_profile": Key(UNIFORM, values.profile("drag", "d"), "d(s), the relative drag"),
    "stroke.omega": Key(1.0, Number("rad/s", above=0), 'ω; "2 Hz" is 4π rad/s'),
    "space.cells": Key(
        2000,
        Number(at_least=1, at_most=MOST_CELLS, whole=True),
        "N, the cells, springs or links",
        replaced_by="space.mesh",
    ),
    "space.degree": Key(
        1, Number(at_least=1, at_most=2, whole=True), "1 for P1 elements, 2 for P2"
    ),
    "space.mass": Key("consistent", choice("consistent"), "how the mass matrix is integrated"),
    "space.grading": Key(
        1.0,
        Number(at_least=1e-8, at_most=1e12),
        "the last cell's length over the first's",
        Only("more than one cell", lambda case: case["space.cells"] > 1),
        replaced_by="space.mesh",
    ),
    "space.mesh": Key(
        None, values.mesh_file, "a Gmsh or XDMF line mesh; replaces the cells and the grading"
    ),
    "solver.method": Key(
        "transient",
        choice("transient", "periodic", "exact"),
        "`transient`, `periodic` (the settled cycle) or `exact` (its closed form)",
    ),
    "solver.periods": Key(
        10,
        Number(at_least=1, at_most=MOST_STEPS, whole=True),
        "the length of a transient run",
        TRANSIENT,
    ),
    "solver.steps_per_period": Key(
        200,
        Number(at_least=2, at_most=MOST_STEPS, whole=True),
        "time steps, or the samples of a settled cycle",
    ),
    "solver.scheme": Key(
        "cn", choice(*SCHEMES), "a PETSc TS type: `" + "`, `".join(SCHEMES) + "`", _FIXED_STEPS
    ),
    "solver.tolerance": Key(
        None,
        Number(at_least=1e-12, at_most=0.1),
        "the relative error to reach, with a mesh and steps of the program's own choice",
        _NUMERICAL,
    ),
}


def with_defaults(defaults: Mapping[str, Any]) -> dict[str, Key]:
    """Some of the common keys, with other defaults."""
    return {name: COMMON[name]._replace(default=value) for name, value in defaults.items()}


def wave_keys(strength: str) -> dict[str, Key]:
    """The keys that shape a wave of activation, whose amplitude is the key `strength`."""
    active = Only(f"an {strength}", lambda case: case[strength])
    waves = "n, wavelengths on the tail; negative runs to the head"
    return {
        "activation.waves": Key(1.0, Number(cycles=True), waves, active),
        "activation.phase": Key(
            0.0, Number("rad"), "φ, the wave's phase against the stroke", active
        ),
        "activation.profile": Key(
            UNIFORM,
            values.profile("activation", "a", positive=False),
            "the wave's relative strength along the tail",
            active,
        ),
    }
