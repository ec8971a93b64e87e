"""Figures. They are built without pyplot, so they need no screen and leave no global state."""

import os
import sys
from contextlib import suppress

# Matplotlib refuses to be imported if this names a backend that is not installed, as it does in
# any program that a notebook starts. These figures use no backend.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)) is not None:
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):  # as Matplotlib would have done, for the host's own figures
        matplotlib.rcParams["backend"] = _backend
