"""An output folder: claiming it, recognising it again, and replacing its files atomically."""

from __future__ import annotations

import importlib.metadata
import itertools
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
from ..parallel import Team, world
from ..solve import load_dolfinx
from . import case_file
from .job import FORMAT, describe_job, require_same_job

JOB, SUMMARY, CHECKPOINT, JOURNAL = "job.json", "summary.json", "checkpoint.npz", "checkpoint.jsonl"
PARTIAL_TRAJECTORY = "trajectory-partial.csv"
_STAGING = ".fem_swimmer-staging"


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
    team: Team,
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
    job = describe_job(command, case, study)
    rerun = f"{command} case.toml {arguments}".strip()
    inputs = case_file.case_files(case, rerun, omit) if team.first else {}
    folder = Folder(output, team, job, inputs)
    try:
        yield folder
    except InputError:
        folder.abandon()
        raise


class Folder:
    """Every method is collective, and only the first rank touches the disk."""

    def __init__(
        self, output: Output, team: Team, job: dict[str, Any], inputs: dict[str, str]
    ) -> None:
        self.output, self.team, self._job, self._inputs = output, team, job, inputs
        self._started, self._created = time.perf_counter(), list[Path]()
        self.path: Path = team.once(self._claim)

    def on_disk(self, work: Callable[[], Any]) -> Any:
        """Do `work` on the first rank, and explain any failure to write."""

        def guarded() -> Any:
            try:
                return work()
            except OSError as error:
                shutil.rmtree(self.path / _STAGING, ignore_errors=True)
                raise SwimmerError(
                    f"cannot write to {self.path}: {error.strerror or error}. What was saved "
                    "before is intact. Once there is room, continue with --resume."
                ) from None

        return self.team.once(guarded)

    def staged(self, name: str) -> Path:
        """Where to write a file before `commit`. For the first rank only."""
        (self.path / _STAGING).mkdir(exist_ok=True)
        return self.path / _STAGING / name

    def commit(self, *names: str) -> None:
        """Move staged files into place, once all are safely on disk. For the first rank only."""
        for name in names:
            with self.staged(name).open("rb") as file:
                os.fsync(file.fileno())
        for name in names:
            self.staged(name).replace(self.path / name)
        shutil.rmtree(self.path / _STAGING, ignore_errors=True)

    def replace(self, name: str, write: Callable[[Path], object]) -> None:
        def work() -> None:
            write(self.staged(name))
            self.commit(name)

        self.on_disk(work)

    def publish(self, results: Mapping[str, Any], write: Callable[[Path], object]) -> None:
        """Have `write` fill a folder, add the case and the summary, and swap them all in."""
        solved = time.perf_counter()

        def work() -> None:
            self._stage_inputs()
            staging = self.staged(SUMMARY).parent
            write(staging)
            names = sorted(path.name for path in staging.iterdir())
            summary = {
                "format": FORMAT,
                "command": self._job["command"],
                **results,
                "ranks": world().size,
                "versions": versions(),
                "timings": {
                    "solve": solved - self._started,
                    "output": time.perf_counter() - solved,
                },
                "files": names,
            }
            with self.staged(SUMMARY).open("w") as file:
                json.dump(summary, file, indent=1, allow_nan=False)
                file.write("\n")
            stale = {*self._earlier_files(), PARTIAL_TRAJECTORY} - set(names)
            self.commit(*names, SUMMARY)
            for name in stale:
                (self.path / name).unlink(missing_ok=True)

        self.on_disk(work)

    def abandon(self) -> None:
        """Take back what was made for a job that turned out to be bad input."""
        for path in reversed(self._created):
            with suppress(OSError):
                path.rmdir() if path.is_dir() else path.unlink()

    def _claim(self) -> Path:
        output = self.output
        if output.resume and (output.overwrite or output.folder is None):
            raise InputError("--resume needs the folder to continue, as --out, and no --overwrite")
        self.path = Path("results" if output.folder is None else output.folder)
        try:
            self._make()
            shutil.rmtree(self.path / _STAGING, ignore_errors=True)
            self._check_contents()
            # An earlier result stays whole, with its own case, until the new one is complete.
            names = [JOB] if (self.path / SUMMARY).exists() else [JOB, *self._stage_inputs()]
            self.staged(JOB).write_text(json.dumps(self._job))
            self._created += [self.path / name for name in names if not (self.path / name).exists()]
            for name in () if output.resume else (CHECKPOINT, JOURNAL):
                (self.path / name).unlink(missing_ok=True)
            self.commit(*names)
        except OSError as error:
            shutil.rmtree(self.path / _STAGING, ignore_errors=True)
            self.abandon()
            raise InputError(f"--out: cannot write to {self.path}: {error.strerror}") from None
        return self.path

    def _make(self) -> None:
        lineage = [*reversed(self.path.parents), self.path]
        self._created = [path for path in lineage if not path.exists()]
        self.path.mkdir(parents=True, exist_ok=True)
        if self.output.folder is None:
            taken = [path.name.partition("-")[0] for path in self.path.iterdir()]
            start = 1 + max((int(number) for number in taken if number.isdecimal()), default=0)
            parent = self.path
            for number in itertools.count(start):
                self.path = parent / f"{number:03d}-{self._job['command']}"
                with suppress(FileExistsError):  # another job was quicker
                    self.path.mkdir()
                    self._created.append(self.path)
                    return

    def _check_contents(self) -> None:
        path, output = self.path, self.output
        if not (output.overwrite or output.resume) and any(path.iterdir()):
            raise InputError(
                f"--out: {path} already holds files. Choose another folder, or add --overwrite "
                "or --resume."
            )
        case = path / "case.toml"
        if case.exists() and not case.read_bytes().startswith(case_file.HEADER.encode()):
            raise InputError(
                f"--out: {case} is your own file, and the resolved case would replace it. "
                "Rename it, or choose another folder."
            )
        if output.resume and any(
            (path / name).exists() for name in (JOB, SUMMARY, CHECKPOINT, JOURNAL)
        ):
            require_same_job(path / JOB, self._job)

    def _stage_inputs(self) -> list[str]:
        for name, text in self._inputs.items():
            self.staged(name).write_text(text, encoding="utf-8")
        return list(self._inputs)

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
