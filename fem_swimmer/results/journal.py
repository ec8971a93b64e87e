"""The points of a sweep or a search that are done, saved as it goes.

`checkpoint.jsonl` has a line for each batch: {"format", "rows", "warnings"}. It is only appended
to, so a kill can tear its last line and nothing else, and that batch is simply done again.
A sweep's rows are those of its table, and a search's hold the fields of its `Trial`s.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from .folder import Folder
from .job import FORMAT
from .staging import JOURNAL


def append(folder: Folder, rows: list[dict[str, Any]], warnings: dict[str, str]) -> None:
    def write() -> None:
        with (folder.path / JOURNAL).open("a") as file:
            file.write(json.dumps({"format": FORMAT, "rows": rows, "warnings": warnings}) + "\n")

    folder.on_disk(write)


def recover(folder: Folder) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """The rows so far, and the first warning of each kind."""
    return folder.on_disk(lambda: _read(folder.path / JOURNAL))


def _read(path: Path) -> tuple[list[dict[str, Any]], dict[str, str]]:
    rows: list[dict[str, Any]] = []
    warnings: dict[str, str] = {}
    with path.open("a+b") as file:
        file.seek(0)
        intact_bytes = 0
        for line in file:
            try:
                batch = json.loads(line[: line.index(b"\n")])
                warnings |= batch["warnings"]
                rows += batch["rows"]
            except (ValueError, LookupError, TypeError):
                file.truncate(intact_bytes)
                break
            intact_bytes += len(line)
    return rows, warnings
