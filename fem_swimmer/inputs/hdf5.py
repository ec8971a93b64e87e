"""Imports h5py so that it works beside any DOLFINx."""

from __future__ import annotations

import os
import sys
from typing import Any


def import_h5py() -> Any:
    """DOLFINx 0.5 loads its HDF5 for all to see, and h5py would take that for its own."""
    flags = sys.getdlopenflags()
    if flags & os.RTLD_GLOBAL:
        sys.setdlopenflags(os.RTLD_NOW | getattr(os, "RTLD_DEEPBIND", 0))
    try:
        import h5py
    finally:
        sys.setdlopenflags(flags)
    return h5py
