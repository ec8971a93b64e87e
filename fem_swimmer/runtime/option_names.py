"""Which words are PETSc's options. It needs no PETSc, so that the command line can ask."""

from __future__ import annotations

import re

SOLVER_PREFIXES = ("ts_", "snes_", "ksp_", "pc_", "mat_", "newton_", "start_", "adaptive_")
"""Of the options that reach a solver. The last three are our names for inner solvers."""
_OTHER_PREFIXES = ("vec_", "log_", "options_", "malloc_", "memory_")
_OPTION = re.compile(
    rf"-(?:(?:{'|'.join(SOLVER_PREFIXES + _OTHER_PREFIXES)})\w+|info)", re.IGNORECASE
)


def is_option(word: str) -> bool:
    """Whether the word names one of PETSc's options, whose letter case means nothing."""
    return bool(_OPTION.fullmatch(word))
