"""Every case key, declared once. The file format, `--set` and docs/case.md follow from this."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from ..model.laws import Law, hooke
from ..model.problem import SCHEMES
from ..model.profile import UNIFORM, Profile
from . import values
from .meshes import MeshFile
from .strokes import LENGTH, Recording
from .values import Kind, Number, choice

MOST_CELLS = 10**7
MOST_STEPS = 10**8
MOST_COUPLED_SPRINGS = 2_000

_LENGTH = Number("m", above=0)


class Only(NamedTuple):
    """What a key needs to have any effect: in words, and as a test of the `Case`."""

    words: str
    holds: Callable[[Any], object]


class Key(NamedTuple):
    default: Any
    kind: Kind
    meaning: str
    only: Only | None
    replaced_by: str | None
    """The key of a file that takes its place."""


def key(
    default: Any, kind: Kind, meaning: str, only: Only | None = None, replaced_by: str | None = None
) -> Any:
    return field(default=default, metadata={"key": Key(default, kind, meaning, only, replaced_by)})


_ACTIVE = Only("an activation.strain", lambda case: case.activation.strain)
_TRANSIENT = Only('solver.method = "transient"', lambda case: case.solver.method == "transient")
_CELLS = Only("more than one cell", lambda case: case.space.cells > 1)
_DISCRETE = Only(
    'a solver.method other than "exact"',
    lambda case: case.solver.method != "exact" or case.space.mass == "spring",
)


@dataclass(frozen=True)
class Swimmer:
    head_radius: float = key(1e-5, _LENGTH, "a₁, the radius of both head spheres")
    arm_length: float = key(
        3e-5, _LENGTH, "L, the mean length of the driven arm", replaced_by="stroke.file"
    )
    viscosity: float = key(8.9e-4, Number("Pa s", above=0), "μ, of the fluid")
    cargo_radius: float = key(0.0, Number("m", at_least=0), "a_c, of a sphere at the tip")


@dataclass(frozen=True)
class Tail:
    length: float = key(4e-4, _LENGTH, "Λ, at rest")
    radius: float = key(1e-5, _LENGTH, "ã, the sum of the radii of the tail's beads")
    stiffness: float = key(1e-8, Number("N/m", above=0), "k̃, of the whole tail")
    k_omega: float = key(None, Number(above=0), "K_ω = k̃/(6πμãω), in place of the stiffness")
    law: Law = key(hooke, values.law, "`hooke`, `kelvin-voigt`, `zener`, `cubic` or your own")
    stiffness_profile: Profile = key(
        UNIFORM, values.profile("stiffness", "g"), "g(s), the relative stiffness"
    )
    drag_profile: Profile = key(UNIFORM, values.profile("drag", "d"), "d(s), the relative drag")
    parameters: Mapping[str, float] = field(default_factory=dict)
    """The law's parameters, which are keys of this section too."""


@dataclass(frozen=True)
class Activation:
    strain: float = key(0.0, Number(), "A, the amplitude of the wave of preferred strain")
    waves: float = key(
        1.0, Number(cycles=True), "n, wavelengths on the tail; negative runs to the head", _ACTIVE
    )
    phase: float = key(0.0, Number("rad"), "φ, the wave's phase against the arm", _ACTIVE)


@dataclass(frozen=True)
class Stroke:
    amplitude: float = key(
        0.7, Number(at_least=0, below=1), "ε̃, relative to L", replaced_by="stroke.file"
    )
    omega: float = key(1.0, Number("rad/s", above=0), 'ω; "2 Hz" is 4π rad/s')
    harmonics: tuple[tuple[int, float, float], ...] = key(
        (),
        values.harmonics(),
        "rows `[m, A_m, φ_m]`, each adding L A_m cos(mωt + φ_m)",
        replaced_by="stroke.file",
    )
    file: Recording | None = key(
        None,
        values.recording(LENGTH),
        "a recording of the arm's length; replaces L, ε̃ and the harmonics",
    )


@dataclass(frozen=True)
class Space:
    cells: int = key(
        2000,
        Number(at_least=1, at_most=MOST_CELLS, whole=True),
        "N, the cells or the springs",
        replaced_by="space.mesh",
    )
    degree: int = key(1, Number(at_least=1, at_most=2, whole=True), "1 for P1 elements, 2 for P2")
    mass: str = key(
        "consistent",
        choice("consistent", "lumped", "spring"),
        "`consistent`, `lumped`, or `spring` for the N-spring model (P1 only)",
        _DISCRETE,
    )
    grading: float = key(
        1.0,
        Number(at_least=1e-8, at_most=1e12),
        "the last cell's length over the first's",
        _CELLS,
        replaced_by="space.mesh",
    )
    mesh: MeshFile | None = key(
        None, values.mesh_file, "a Gmsh or XDMF line mesh; replaces the cells and the grading"
    )


@dataclass(frozen=True)
class Solver:
    method: str = key(
        "transient",
        choice("transient", "periodic", "exact"),
        "`transient`, `periodic` (the settled cycle) or `exact` (its closed form)",
    )
    periods: int = key(
        10,
        Number(at_least=1, at_most=MOST_STEPS, whole=True),
        "the length of a transient run",
        _TRANSIENT,
    )
    steps_per_period: int = key(
        200,
        Number(at_least=2, at_most=MOST_STEPS, whole=True),
        "time steps, or the samples of a settled cycle",
    )
    scheme: str = key(
        "cn", choice(*SCHEMES), "a PETSc TS type: `" + "`, `".join(SCHEMES) + "`", _TRANSIENT
    )
    start: str | Profile = key(
        "rest",
        values.start,
        "`rest`, `periodic`, rows `[s, strain]`, or from Python any ℓ(y)",
        _TRANSIENT,
    )
    hydrodynamics: str = key(
        "local",
        choice("local", "oseen", "rpy"),
        "`local`, as in the paper, or every bead on every other: `oseen`, `rpy`",
    )


SECTIONS = {cls.__name__.lower(): cls for cls in (Swimmer, Tail, Activation, Stroke, Space, Solver)}
KEYS: dict[str, Key] = {
    f"{section}.{item.name}": item.metadata["key"]
    for section, cls in SECTIONS.items()
    for item in fields(cls)
    if item.metadata
}

REPLACES = {
    file: replaced
    for file in KEYS
    if (replaced := tuple(name for name, one in KEYS.items() if one.replaced_by == file))
}
"""The keys that have no effect once a file is given."""

STIFFNESS = {"tail.stiffness", "tail.k_omega"}
"""Two keys that set the same thing."""
