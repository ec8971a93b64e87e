"""Imports Matplotlib, whatever backend the environment names."""

import os
import sys
from contextlib import suppress

# Matplotlib refuses to be imported if this names a backend that is not installed, as it does in
# any program that a notebook starts. Our figures use no backend.
_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
    from matplotlib import colormaps, style
    from matplotlib.figure import Figure
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend
if _backend is not None:
    with suppress(ValueError):  # as Matplotlib would have done, for the host's own figures
        matplotlib.rcParams["backend"] = _backend

__all__ = ["Figure", "colormaps", "style"]
