"""Tells a table of results from a film, and reads either."""

from __future__ import annotations

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ...cases.settings import Settings, keys_of, swimmer_kind
from ...errors import InputError, blame
from ...inputs.films.film import X
from ...inputs.films.reading import read_film
from ...inputs.labels import likeness
from ...inputs.named_columns import NamedColumn, columns_of
from ...inputs.sources import path_of
from ...inputs.text import existing_file
from .columns import is_key, is_result, name_of, with_its_unit
from .data import Data
from .path import TrackedPath
from .shapes import Shapes
from .table import Table

_LARGEST_TABLE = 1_000_000  # bytes. Each row takes a cycle at each trial, so a larger one is a film
_COMPARISONS = {"shapes": Shapes, "path": TrackedPath}


def read_data(value: Any, settings: Settings, varied: Collection[str]) -> Data:
    """A table if a column is named for a key or result and none holds coordinates, else a film."""
    paths = []
    if isinstance(value, str | os.PathLike):
        paths.append(existing_file(path_of(value, Path())))
    try:
        columns = _table_columns(value, paths, settings)
    except InputError as error:
        no_table = str(error).rstrip(".")
    else:
        with blame(paths[0] if paths else "the table"):
            return Table(columns, settings, paths)

    kind = swimmer_kind(settings)
    try:
        film = read_film(value, Path())
    except InputError as error:
        no_film = f" As a film: {error}" if kind.FILMED else ""
        raise InputError(
            f"it cannot be read. As a table of results: {no_table}.{no_film}"
        ) from None
    if not kind.FILMED:
        raise InputError(f'a film cannot be compared with tail.kind = "{kind.KIND}"')
    return _COMPARISONS[kind.FILMED](film, settings, varied)


def _table_columns(value: Any, paths: list[Path], settings: Settings) -> list[NamedColumn]:
    if paths and paths[0].stat().st_size > _LARGEST_TABLE:
        raise InputError(f"it has more than {_LARGEST_TABLE:,} bytes")
    if hasattr(value, "keys"):  # before a large film is turned into text
        _refuse_coordinates(list(map(str, value.keys())))
    columns = [with_its_unit(column, keys_of(settings)) for column in columns_of(value, Path())]
    _refuse_coordinates([column.name for column in columns])
    if not any(is_key(name) or is_result(name) for name in map(name_of, columns)):
        raise InputError("no column is named for a key or a result, as stroke.omega and speed are")
    return columns


def _refuse_coordinates(names: list[str]) -> None:
    if any(likeness(name, X) for name in names):
        raise InputError("it holds coordinates")
