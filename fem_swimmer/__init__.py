"""A low-Reynolds-number swimmer with one driven arm and an elastic tail, on FEniCSx.

The names below are the public interface. The modules that they come from are not.
"""

from __future__ import annotations

import importlib
import os
from typing import TYPE_CHECKING, Any

from .errors import InputError, SolveError, SwimmerError
from .launcher import launch
from .model.laws import Point, Terms, tail_law
from .parallel import echo

if TYPE_CHECKING:
    from .functions import states
    from .inputs.case import Case
    from .output.folder import Output
    from .results import Result
    from .run import simulate
    from .stored import load
    from .studies.convergence import converge
    from .studies.gradients import gradient
    from .studies.optimum import optimize
    from .studies.paper import paper
    from .studies.sweeps import sweep

__version__ = "0.1.0"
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
    "Case": "inputs.case",
    "Output": "output.folder",
    "Result": "results",
    "simulate": "run",
    "load": "stored",
    "states": "functions",
    "converge": "studies.convergence",
    "gradient": "studies.gradients",
    "optimize": "studies.optimum",
    "paper": "studies.paper",
    "sweep": "studies.sweeps",
}

if launch().size > 1:  # the ranks already fill the cores
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
