"""The kinds of swimmer. This is the one place that names them all."""

from __future__ import annotations

from ..model.quantities import QUANTITIES, Quantity
from .bending.swimmer import Bending
from .interface import AnySwimmer
from .measured.swimmer import Measured
from .stretching.swimmer import Stretching

KINDS: dict[str, type[AnySwimmer]] = {kind.KIND: kind for kind in (Stretching, Bending, Measured)}
DEFAULT = Stretching


def quantities() -> dict[str, Quantity]:
    """The results that any swimmer may give."""
    own = {name: one for kind in KINDS.values() for name, one in kind.QUANTITIES.items()}
    return QUANTITIES | own


def unit_of(name: str) -> str:
    """The SI unit of a result. It is empty for any other name."""
    return quantities().get(name, Quantity()).unit
