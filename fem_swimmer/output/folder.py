"""The output folder of one job, as all its ranks see it."""

from __future__ import annotations

import importlib.metadata
import json
import os
import platform
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError, SwimmerError
from ..inputs.case import Case
from ..parallel import Comm, world
from ..solve import load_dolfinx, scheme_options
from . import case_file
from .job import FORMAT, describe_job
from .reservation import Reservation
from .staging import PARTIAL_TRAJECTORY, PENDING, SUMMARY, Staging


@dataclass(frozen=True)
class Output:
    """Where and how to write. A plain path will do for `out=` when the defaults suit."""

    folder: str | os.PathLike[str] | None = None
    """None makes a new numbered folder under `results/`."""
    overwrite: bool = False
    resume: bool = False
    plots: bool = True
    animate: bool = False
    """For a run: also draw the stroke as a GIF."""


OutputLike = Output | str | os.PathLike[str] | None


@contextmanager
def opened(
    out: OutputLike,
    comm: Comm,
    command: str,
    case: Case,
    study: Mapping[str, Any] | None = None,
    arguments: str = "",
    omit: tuple[str, ...] = (),
) -> Iterator[Folder | None]:
    """The folder for one job, or None if nothing is to be written.

    `study` is what identifies the job besides its case, and `arguments` say so on a command line.
    The keys to `omit` are those that the study chooses for itself.
    """
    load_dolfinx(case.solver.method != "exact")  # first, so that its absence leaves no folder
    if out is None:
        yield None
        return
    output = out if isinstance(out, Output) else Output(out)
    petsc = scheme_options(case.solver.scheme) if case.solver.method == "transient" else ""
    rerun = " ".join(filter(None, (command, "case.toml", arguments, petsc)))
    inputs = case_file.case_files(case, rerun, omit) if comm.first else {}
    reservation = Reservation(None if output.folder is None else Path(output.folder), command)

    def take() -> Path:
        job = describe_job(command, case, study, petsc)
        return reservation.take(
            job, inputs, case_file.sources(case), output.overwrite, output.resume
        )

    try:
        yield Folder(comm.once(take), output, comm, command, inputs)
    except InputError:
        reservation.undo()
        raise
    except KeyboardInterrupt as stop:
        if comm.first:
            stop.add_note(f"To go on from the last save, add --out {reservation.path} --resume.")
        raise
    finally:
        reservation.release()


class Folder:
    """Every method is collective, and only the first rank touches the disk."""

    def __init__(
        self, path: Path, output: Output, comm: Comm, command: str, inputs: dict[str, str]
    ) -> None:
        self.path, self.output, self.comm, self.staging = path, output, comm, Staging(path)
        self._command, self._inputs, self._started = command, inputs, time.perf_counter()

    def on_disk(self, work: Callable[[], Any]) -> Any:
        """Do `work` on the first rank, and explain any failure to write."""

        def guarded() -> Any:
            try:
                return work()
            except OSError as error:
                self.staging.clear()
                raise SwimmerError(
                    f"cannot write to {self.path}: {error.strerror or error}. What was saved "
                    "before is intact. Once there is room, continue with --resume."
                ) from None

        return self.comm.once(guarded)

    def replace(self, name: str, write: Callable[[Path], object]) -> None:
        def work() -> None:
            write(self.staging.file(name))
            self.staging.commit(name)

        self.on_disk(work)

    def publish(self, results: Mapping[str, Any], write: Callable[[Path], object]) -> None:
        """Have `write` fill a folder, add the case and the summary, and swap them all in."""
        solved = time.perf_counter()

        def work() -> None:
            for name, text in self._inputs.items():
                self.staging.file(name).write_text(text, encoding="utf-8")
            write(self.staging.path)
            names = sorted(path.name for path in self.staging.path.iterdir())
            timings = {"solve": solved - self._started, "output": time.perf_counter() - solved}
            summary = {"format": FORMAT, "command": self._command, **results, "ranks": world().size}
            summary |= {"versions": versions(), "timings": timings, "files": names}
            with self.staging.file(SUMMARY).open("w") as file:
                json.dump(summary, file, indent=1, allow_nan=False)
                file.write("\n")
            stale = {*self._earlier_files(), PARTIAL_TRAJECTORY} - set(names)
            self.staging.commit(*names, SUMMARY)
            shutil.rmtree(self.path / PENDING, ignore_errors=True)
            for name in stale:
                (self.path / name).unlink(missing_ok=True)

        self.on_disk(work)

    def _earlier_files(self) -> list[str]:
        with suppress(OSError, ValueError, LookupError, TypeError):
            summary = json.loads((self.path / SUMMARY).read_text())
            if "fem_swimmer" in summary["versions"]:
                return [name for name in summary["files"] if name == Path(name).name]
        return []


def versions() -> dict[str, str]:
    """Of this package, and of the libraries that this process has used."""
    found = {"fem_swimmer": importlib.metadata.version("fem_swimmer")}
    found["python"] = platform.python_version()
    for name in ("numpy", "dolfinx", "ufl", "petsc4py", "mpi4py"):
        if sys.modules.get(name):
            found[name] = sys.modules[name].__version__
    return found
