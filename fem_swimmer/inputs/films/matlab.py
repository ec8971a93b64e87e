"""The arrays in MATLAB's files. Version 7.3 is HDF5, and SciPy reads the earlier ones."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..labels import likeness
from .film import X, require_size

Loaders = dict[str, Callable[[], Any]]


def of_version_5(path: Path) -> Loaders:
    """What loads each variable."""
    from scipy.io import loadmat, whosmat

    def load(name: str, shape: tuple[int, ...]) -> Any:
        require_size(math.prod(shape))
        return loadmat(str(path), variable_names=[name])[name]

    def fields(name: str) -> Loaders:
        struct = variables[name]()
        struct = struct.flat[0] if struct.size == 1 else struct  # or else its fields are as cells
        return {field: partial(struct.__getitem__, field) for field in struct.dtype.names or ()}

    listing = whosmat(str(path))
    variables: Loaders = {name: partial(load, name, shape) for name, shape, _ in listing}
    return _with_fields(variables, [name for name, _, kind in listing if kind == "struct"], fields)


def of_version_73(file: Any) -> Loaders:
    """What loads each variable of an open HDF5 file."""

    def members(name: str) -> Loaders:
        return {n: partial(_hdf5, file, file[name][n]) for n in file[name] if not n.startswith("#")}

    variables = members("/")
    structs = [name for name in variables if hasattr(file[name], "keys")]
    return _with_fields(variables, structs, members)


def _with_fields(
    variables: Loaders, structs: list[str], fields: Callable[[str], Loaders]
) -> Loaders:
    """The arrays, and if none is X the structs' fields: as STRUCT.FIELD beside other variables."""
    arrays = {name: load for name, load in variables.items() if name not in structs}
    if any(likeness(name, X) for name in arrays):
        return arrays
    if len(structs) == 1 and not arrays:
        return fields(structs[0])
    for struct in structs:
        arrays |= {f"{struct}.{field}": load for field, load in fields(struct).items()}
    return arrays


def _hdf5(file: Any, node: Any) -> Any:
    """An array of version 7.3, which is stored transposed, or a list for its cells."""
    if not hasattr(node, "shape") or node.attrs.get("MATLAB_class") in (b"char", "char"):
        raise InputError(f"{node.name[1:]} does not hold plain real numbers")
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    require_size(node.size)
    if node.dtype == object:
        return [_hdf5(file, file[reference]) for reference in node[()].ravel()]
    return node[()].T
