"""Puts a finished result into its folder: first the data, and then whatever can be drawn."""

from __future__ import annotations

import json
import platform
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import __version__
from ..runtime import interrupts
from .job import FORMAT
from .staging import PARTIAL_TRAJECTORY, PENDING, SUMMARY, Staging

Writer = Callable[[Path], list[str] | None]
"""Fills a folder with data, and may return warnings."""
Pictures = dict[str, Callable[[Path], object]]
"""The name of each file, and what draws it there."""


def picture(draw: Callable[[], Any]) -> Callable[[Path], object]:
    """What saves the figure of `draw` to a path. It imports Matplotlib once the data is safe."""

    def save(path: Path) -> None:
        from ..runtime import drawing

        drawing.save(draw(), path)

    return save


class Publication:
    """Writes the files of one result and the summary that lists them, on the first rank only."""

    def __init__(self, folder: Path, summary: Mapping[str, Any], started: float) -> None:
        self._folder = folder
        self._staging = Staging(folder)
        self._summary = {"format": FORMAT, **summary}
        self._started = started
        self._solved = time.perf_counter()
        self._files: list[str] = []

    def save(self, inputs: Mapping[str, str], write: Writer) -> list[str]:
        """Have `write` fill a folder, add the case and the summary, and swap them all in."""
        for name, text in inputs.items():
            self._staging.file(name).write_text(text, encoding="utf-8")
        warnings = write(self._staging.path) or []
        earlier = self._earlier_files()
        self._commit(warnings)
        shutil.rmtree(self._folder / PENDING, ignore_errors=True)
        for name in {*earlier, PARTIAL_TRAJECTORY} - set(self._files):
            (self._folder / name).unlink(missing_ok=True)
        return warnings

    def draw(self, figures: Pictures) -> list[str]:
        """Add the figures. It returns a warning for each cause that kept some from being drawn."""
        failed: dict[str, list[str]] = {}
        for name, draw in figures.items():
            try:
                from ..runtime import drawing

                with drawing.defaults():
                    draw(self._staging.file(name))
            except Exception as error:  # Matplotlib, its fonts or the disk
                (self._staging.path / name).unlink(missing_ok=True)
                failed.setdefault(_cause(error), []).append(name)
        warnings = [_undrawn(names, cause) for cause, names in failed.items()]
        try:
            if figures:
                with interrupts.held():
                    self._commit(warnings)
        except OSError as error:
            return [_undrawn(list(figures), _cause(error))]
        return warnings

    def _commit(self, warnings: list[str]) -> None:
        """Move what is staged into place, and last of all a summary that lists it."""
        path = self._staging.file(SUMMARY)
        names = [staged.name for staged in path.parent.iterdir()]
        self._files = sorted([*self._files, *names])
        timings = {
            "solve": self._solved - self._started,
            "output": time.perf_counter() - self._solved,
        }
        self._summary["warnings"] = self._summary["warnings"] + warnings
        summary = self._summary | {"versions": versions(), "timings": timings, "files": self._files}
        with path.open("w") as file:
            json.dump(summary, file, indent=1, allow_nan=False)
            file.write("\n")
        self._staging.commit(*names, SUMMARY)

    def _earlier_files(self) -> list[str]:
        with suppress(OSError, ValueError, LookupError, TypeError):
            summary = json.loads((self._folder / SUMMARY).read_text())
            if "fem_swimmer" in summary["versions"]:
                return [name for name in summary["files"] if name == Path(name).name]
        return []


def _cause(error: Exception) -> str:
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"


def _undrawn(names: list[str], cause: str) -> str:
    return f"{', '.join(names)} could not be drawn ({cause}). The data is saved."


def versions() -> dict[str, str]:
    """The versions of this package, and of the libraries that this process has used."""
    found = {"fem_swimmer": __version__, "python": platform.python_version()}
    for name in ("numpy", "dolfinx", "ufl", "petsc4py", "mpi4py"):
        if sys.modules.get(name):
            found[name] = sys.modules[name].__version__
    return found
