"""Every case key, declared once. The file format, `--set` and docs/case.md follow from this."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple

from ..laws.definition import Law, hooke
from ..model.problem import SCHEMES
from ..model.profile import UNIFORM, Profile
from . import values
from .meshes import MeshFile
from .strokes import ANGLE, LENGTH, Recording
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
    tail: str | None
    """The one `tail.kind` that takes it."""
    bending: Mapping[str, Any]
    """Another `default` or `kind` for a bending tail."""


def key(
    default: Any,
    kind: Kind,
    meaning: str,
    only: Only | None = None,
    replaced_by: str | None = None,
    tail: str | None = None,
    bending: Mapping[str, Any] | None = None,
) -> Any:
    declared = Key(default, kind, meaning, only, replaced_by, tail, bending or {})
    return field(default=default, metadata={"key": declared})


stretching_key, bending_key = partial(key, tail="stretching"), partial(key, tail="bending")

_ACTIVE = Only(
    "an activation.strain or activation.curvature",
    lambda case: case.activation.strain or case.activation.curvature,
)
_FREE = Only('swimmer.base = "free"', lambda case: case.swimmer.base == "free")
_STEPPED = Only(
    'solver.method = "transient", or a law with more than one cycle',
    lambda case: (
        case.solver.method == "transient"
        or case.tail.law is not hooke
        or case.tail.kind == "bending"
    ),
)
_FIXED_STEPS = Only(
    'solver.method = "transient" and no solver.tolerance',
    lambda case: case.solver.method == "transient" and not case.solver.tolerance,
)
_NUMERICAL = Only('a solver.method other than "exact"', lambda case: case.solver.method != "exact")
_TRANSIENT = Only('solver.method = "transient"', lambda case: case.solver.method == "transient")
_CELLS = Only("more than one cell", lambda case: case.space.cells > 1)
_DISCRETE = Only(
    'a solver.method other than "exact"',
    lambda case: case.solver.method != "exact" or case.space.mass == "spring",
)


@dataclass(frozen=True)
class Swimmer:
    head_radius: float = key(
        1e-5,
        _LENGTH,
        "a₁, the radius of both head spheres, or a of the one",
        _FREE,
        bending={"default": 5e-6},
    )
    arm_length: float = stretching_key(
        3e-5, _LENGTH, "L, the mean length of the driven arm", replaced_by="stroke.file"
    )
    viscosity: float = key(8.9e-4, Number("Pa s", above=0), "μ, of the fluid")
    cargo_radius: float = stretching_key(
        0.0, Number("m", at_least=0), "a_c, of a sphere at the tip"
    )
    base: str = bending_key("free", choice("free", "held"), "`free` behind its head, or `held`")


@dataclass(frozen=True)
class Tail:
    kind: str = key("stretching", choice("stretching", "bending"), "`stretching` or `bending`")
    length: float = key(4e-4, _LENGTH, "Λ, at rest", bending={"default": 5e-5})
    radius: float = stretching_key(1e-5, _LENGTH, "ã, the sum of the radii of the tail's beads")
    stiffness: float = stretching_key(1e-8, Number("N/m", above=0), "k̃, of the whole tail")
    k_omega: float = stretching_key(
        None, Number(above=0), "K_ω = k̃/(6πμãω), in place of the stiffness"
    )
    bending_stiffness: float = bending_key(1e-20, Number("N m^2", above=0), "B")
    sperm_number: float = bending_key(None, Number(above=0), "Λ (ξ⊥ω/B)^¼, in place of B")
    filament_radius: float = bending_key(2.5e-7, _LENGTH, "r, which gives both drags")
    drag_normal: float = bending_key(None, Number("Pa s", above=0), "ξ⊥, in place of r")
    drag_tangent: float = bending_key(None, Number("Pa s", above=0), "ξ∥, in place of r")
    curvature: float = bending_key(0.0, Number("1/m"), "κ_s, at rest")
    follower_force: float = bending_key(
        0.0, Number("N"), "F, along the tail at its tip; positive compresses"
    )
    law: Law = key(hooke, values.law, "`hooke`, `kelvin-voigt`, `zener`, `cubic` or your own")
    stiffness_profile: Profile = key(
        UNIFORM, values.profile("stiffness", "g"), "g(s), the relative stiffness"
    )
    drag_profile: Profile = key(UNIFORM, values.profile("drag", "d"), "d(s), the relative drag")
    parameters: Mapping[str, float] = field(default_factory=dict)
    """The law's parameters, which are keys of this section too."""


@dataclass(frozen=True)
class Activation:
    strain: float = stretching_key(
        0.0, Number(), "A, the amplitude of the wave of preferred strain"
    )
    curvature: float = bending_key(
        0.0, Number("1/m"), "κ_a, the amplitude of the wave of preferred curvature"
    )
    waves: float = key(
        1.0, Number(cycles=True), "n, wavelengths on the tail; negative runs to the head", _ACTIVE
    )
    phase: float = key(0.0, Number("rad"), "φ, the wave's phase against the stroke", _ACTIVE)
    profile: Profile = key(
        UNIFORM,
        values.profile("activation", "a", positive=False),
        "the wave's relative strength along the tail",
        _ACTIVE,
    )


@dataclass(frozen=True)
class Stroke:
    amplitude: float = stretching_key(
        0.7, Number(at_least=0, below=1), "ε̃, relative to L", replaced_by="stroke.file"
    )
    angle: float = bending_key(
        1.0, Number("rad"), "θ₀, the amplitude of the hinge", replaced_by="stroke.file"
    )
    omega: float = key(
        1.0, Number("rad/s", above=0), 'ω; "2 Hz" is 4π rad/s', bending={"default": 125.0}
    )
    harmonics: tuple[tuple[int, float, float], ...] = key(
        (),
        values.harmonics(),
        "rows `[m, A_m, φ_m]`, each adding A_m cos(mωt + φ_m) to the arm over L, or to the hinge",
        replaced_by="stroke.file",
        bending={"kind": values.harmonics("rad")},
    )
    file: Recording | None = key(
        None,
        values.recording(LENGTH),
        "a recording of the arm's length or the hinge's angle; replaces L, ε̃, θ₀ and the harmonics",
        bending={"kind": values.recording(ANGLE)},
    )


@dataclass(frozen=True)
class Space:
    cells: int = key(
        2000,
        Number(at_least=1, at_most=MOST_CELLS, whole=True),
        "N, the cells, springs or links",
        replaced_by="space.mesh",
        bending={"default": 16},
    )
    degree: int = key(
        1,
        Number(at_least=1, at_most=2, whole=True),
        "1 for P1 elements, 2 for P2, and for a bending tail 3 for P3",
        bending={"default": 3, "kind": Number(at_least=1, at_most=3, whole=True)},
    )
    mass: str = key(
        "consistent",
        choice("consistent", "lumped", "spring"),
        "`consistent`, `lumped`, or `spring` for the N-spring model (P1 only). "
        "A bending tail takes `consistent`, or `link` for N links",
        _DISCRETE,
        bending={"kind": choice("consistent", "link")},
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
        "cn",
        choice(*SCHEMES),
        "a PETSc TS type: `" + "`, `".join(SCHEMES) + "`",
        _FIXED_STEPS,
        bending={"default": "bdf"},
    )
    start: str | Profile | Mapping[str, Profile] = key(
        "rest",
        values.start,
        "`rest`, `periodic`, a result's folder, rows `[s, strain]`, or from Python a `Result` or "
        "any ℓ(y)",
        _STEPPED,
    )
    tolerance: float = key(
        None,
        Number(at_least=1e-12, at_most=0.1),
        "the relative error to reach, with a mesh and steps of the program's own choice",
        _NUMERICAL,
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

BENDING_KEYS = {name: one._replace(**one.bending) for name, one in KEYS.items()}

ALTERNATIVES = (
    ({"tail.stiffness"}, {"tail.k_omega"}),
    ({"tail.bending_stiffness"}, {"tail.sperm_number"}),
    ({"tail.filament_radius"}, {"tail.drag_normal", "tail.drag_tangent"}),
)
"""Two ways to set the same thing, of which the first has the default."""

YIELDING = {"tail.kind", *(name for name, one in KEYS.items() if one.tail == "bending")}
"""A stretching tail's law may have parameters with these names, which then mean the parameters."""
