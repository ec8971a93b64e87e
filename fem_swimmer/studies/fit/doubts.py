"""The warnings about a fit's best point."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...runtime.parallel import Comm
from ..family import describe
from .model import Model
from .search import Descent
from .uncertainty import Uncertainty

_ON_A_BOUND = 3e-4  # of `Model.lengths`. SciPy's steps come near a bound, and never reach it
_AS_GOOD, _ELSEWHERE = 4.0, 3.0
"""Another valley is a rival within so much of χ², and so many standard errors away."""
_SAME_POINT = 1e-3  # of the box, to which two descents of one valley agree on exact data


def bounds_reached(model: Model, unit: Array) -> dict[str, str]:
    """The keys that end on a bound, with a warning for each."""
    near = np.minimum(unit, 1 - unit) < _ON_A_BOUND * model.lengths(unit)
    warnings = {}
    for variable, u, reached in zip(model.box.parts, unit, near, strict=True):
        if reached:
            bound = variable.high if u > 0.5 else variable.low
            warnings[variable.key] = (
                f"the best {variable.key} lies on its bound, {bound:.6g}: a better fit may lie "
                "beyond, and the standard errors do not allow for that."
            )
    return warnings


def about_the_search(
    model: Model, descents: list[Descent], spread: Uncertainty, count: int
) -> Iterator[str]:
    """The warnings that the best point is no clear minimum. `count` is the number of residuals."""
    best, *others = descents
    if not best.converged:
        yield "the search ran out of steps, so this is the best point found but no minimum."
    lost = [key for key, x in zip(model.keys, spread.undetermined, strict=True) if x]
    if len(lost) == 1:
        yield f"the data does not depend on {lost[0]}, so its error is not finite."
    elif lost:
        yield (
            f"the data cannot tell {' and '.join(lost)} apart: other values fit as well, so their "
            "errors are not finite. Vary fewer of them, or add data of another kind."
        )
    for key, error in zip(model.keys, spread.errors, strict=True):
        if 1 < error < np.inf:
            yield f"the data hardly determines {key}: its error is wider than its bounds."
    variance = 1 if model.data.has_deviations else best.squares / max(count - spread.rank, 1)
    for other in others:
        apart = np.abs(other.unit - best.unit) > np.maximum(_ELSEWHERE * spread.errors, _SAME_POINT)
        if apart.any() and other.squares - best.squares <= _AS_GOOD * variance:
            rival = describe(model.box.columns(other.unit), model.keys)
            yield f"the data fits about as well at {rival}, which the standard errors leave out."
            break


def about_the_solves(model: Model, unit: Array, comm: Comm) -> list[str]:
    """The first warning of each kind from the best point's cycles, solved with all checks."""
    first: dict[str, str] = {}
    for row, warnings in comm.map(model.family.evaluate, model.points(unit)):
        if row["error"]:
            warnings = {"error": f"the best point could not be checked: {row['error']}"}
        where = f"at {describe(row, model.data.keys)}: " if model.data.keys else ""
        for kind, text in warnings.items():
            first.setdefault(kind, where + text)
    return list(first.values())
