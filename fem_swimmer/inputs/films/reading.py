"""The kind of value that a film is: files, a table that says how to read them, or arrays."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..sources import fields_of, is_pandas, path_of
from .arrays import of_variables, read_arrays
from .film import Film, checked
from .texts import read_one, read_pair

_FIELDS = ("path", "columns", "units", "variables", "cell")
_OF_ARRAYS = (".mat", ".npz")


def read_film(value: Any, folder: Path) -> Film:
    """The film that a value of `beat.file` stands for."""
    if isinstance(value, Film):
        return value
    if is_pandas(value):
        table = value.reset_index() if any(value.index.names) else value
        value = dict(table.items())
    if _is_path(value) or (isinstance(value, list | tuple) and any(map(_is_path, value))):
        value = {"path": value}
    if isinstance(value, list | tuple) and len(value) == 2:
        value = {"x": value[0], "y": value[1]}
    if not isinstance(value, Mapping):
        raise InputError(f"expected one or two files, or arrays X and Y, not {value!r:.100}")
    if any(_is_path(item) or str(name).lower() == "path" for name, item in value.items()):
        return _from_files(fields_of(value, _FIELDS), folder)
    fields = {name: value[name] for name in ("columns", "units", "variables") if name in value}
    arrays = {str(name): partial(value.get, name) for name in value if name not in fields}
    return checked(of_variables(arrays, fields))


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _from_files(fields: dict[str, Any], folder: Path) -> Film:
    names = fields.get("path")
    names = names if isinstance(names, list | tuple) else [names]
    if len(names) not in (1, 2):
        raise InputError(f"expected one file, or the x and the y file, not {len(names)}")
    paths = [path_of(name or None, folder) for name in names]
    has_arrays = len(paths) == 1 and paths[0].suffix.lower() in _OF_ARRAYS
    if has_arrays:
        meaningful = set(_FIELDS)
    else:
        meaningful = {"path", "units", "columns"} if len(paths) == 1 else {"path", "units"}
    for field in fields.keys() - meaningful:
        raise InputError(f"the field {field} has no meaning for this kind of file")
    try:
        if has_arrays:
            film = read_arrays(paths[0], fields)
        elif len(paths) == 2:
            film = read_pair(paths, fields)
        else:
            film = read_one(paths[0], fields)
        return replace(checked(film), paths=tuple(paths))
    except InputError as error:
        if str(error).startswith(tuple(map(str, paths))):
            raise
        raise InputError(f"{' and '.join(map(str, paths))}: {error}") from None
