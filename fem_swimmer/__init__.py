"""A low-Reynolds-number swimmer with one driven arm and an elastic tail, on FEniCSx.

The names below are the public interface. The modules that they come from are not.
"""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, Any

from .errors import InputError, SolveError, SwimmerError
from .laws.definition import Point, Terms, tail_law
from .runtime.launcher import launch
from .runtime.parallel import echo

if TYPE_CHECKING:
    from .cases.case import Case
    from .results.folder import Output
    from .results.result import Result
    from .studies.converge.study import converge
    from .studies.fit.study import fit
    from .studies.flow.study import flow
    from .studies.gradient.study import gradient
    from .studies.load import load
    from .studies.optimize.study import optimize
    from .studies.paper.study import paper
    from .studies.simulate import simulate
    from .studies.states import states
    from .studies.sweep.study import sweep

__version__ = "0.2.0"
__all__ = [
    "Case",
    "InputError",
    "Output",
    "Point",
    "Result",
    "SolveError",
    "SwimmerError",
    "Terms",
    "converge",
    "echo",
    "fit",
    "flow",
    "gradient",
    "load",
    "optimize",
    "paper",
    "simulate",
    "states",
    "sweep",
    "tail_law",
]

# Imported on first use, so that `fem-swimmer --help` does not wait for them.
_HOMES = {
    "Case": "cases.case",
    "Output": "results.folder",
    "Result": "results.result",
    "simulate": "studies.simulate",
    "load": "studies.load",
    "states": "studies.states",
    "converge": "studies.converge.study",
    "flow": "studies.flow.study",
    "fit": "studies.fit.study",
    "gradient": "studies.gradient.study",
    "optimize": "studies.optimize.study",
    "paper": "studies.paper.study",
    "sweep": "studies.sweep.study",
}

if launch().size > 1:  # the ranks already fill the cores
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
