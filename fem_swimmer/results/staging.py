"""The names of a folder's own files, and how files get into it atomically."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

JOB, SUMMARY, CHECKPOINT, JOURNAL = "job.json", "summary.json", "checkpoint.npz", "checkpoint.jsonl"
PARTIAL_TRAJECTORY, STATE = "trajectory-partial.csv", "state.json"
PENDING = ".fem_swimmer-pending"
"""Holds the case of an unfinished job, while `case.toml` still belongs to an earlier result."""


def stored_case(folder: Path) -> Path | None:
    """The case of the job that was last started in the folder."""
    cases = (folder / PENDING / "case.toml", folder / "case.toml")
    return next(filter(Path.exists, cases), None)


class Staging:
    """A place inside a folder where files are written before they are moved into it."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.path = folder, folder / ".fem_swimmer-staging"

    def file(self, name: str) -> Path:
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        return self.path / name

    def commit(self, *names: str) -> None:
        """Move the files into place, once all are safely on disk."""
        for path in filter(Path.is_file, self.path.rglob("*")):
            with path.open("rb") as file:
                os.fsync(file.fileno())
        for name in names:
            (self.path / name).replace(self._folder / name)
        self.clear()

    def clear(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
