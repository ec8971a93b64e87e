"""Takes hold of an output folder for one job, in a way that bad input can take back."""

from __future__ import annotations

import itertools
import json
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..cases import case_file
from ..errors import InputError
from ..runtime.progress import warn
from .job import require_same_job
from .lock import LOCK, Lock
from .staging import CHECKPOINT, JOB, JOURNAL, PENDING, SUMMARY, Staging

_REPLACED = ".fem_swimmer-replaced"
# The names of results that a user's own table or mesh might have too.
_COMMON_NAMES = (
    *("trajectory.csv", "state.json", "profile.csv", "tail.xdmf", "tail.h5"),
    *("history.xdmf", "history.h5", "sweep.csv", "optimize.csv", "convergence.csv", "time.csv"),
    *("claims.csv", "gradient.csv", "flow.npz", "flow.vtu", "fit.csv", "residuals.csv"),
)


class Reservation:
    """For the first rank only. A `folder` of None makes a new numbered one under `results/`."""

    def __init__(self, folder: Path | None, command: str) -> None:
        self.path = folder or Path("results")
        self._numbered = folder is None
        self._command = command
        self._created: list[Path] = []
        self._added: list[Path] = []
        self._lock: Lock | None = None
        self._progress_before: dict[str, object] | None = None

    def take(
        self,
        job: dict[str, Any],
        inputs: Mapping[str, str],
        sources: Collection[Path],
        overwrite: bool,
        resume: bool,
    ) -> Path:
        """`inputs` are the texts that rerun the job, and `sources` the files that it has read."""
        if resume and (overwrite or self._numbered):
            raise InputError("--resume needs the folder to continue, as --out, and no --overwrite")
        try:
            self._make()
            self._exclude_others()
            self._check_contents(sources, overwrite or resume)
            names = (JOB, SUMMARY, CHECKPOINT, JOURNAL, *_COMMON_NAMES)
            if resume and any((self.path / name).exists() for name in names):
                require_same_job(self.path / JOB, job)
            elif resume:
                warn([f"{self.path} holds nothing to resume, so this job starts afresh."])
            self._announce(job, inputs, resume)
            self._progress_before = self._progress()
        except OSError as error:
            raise InputError(f"--out: cannot write to {self.path}: {error.strerror}") from None
        return self.path

    def abandon(self, bad_input: bool = False) -> None:
        """Leave the folder as it was found, if that loses nothing and there is a reason to."""
        with suppress(OSError):  # the disk may be the trouble, and the error says so
            saved = self._progress_before is not None and self._progress_before != self._progress()
            displaced = any((self.path / _REPLACED).glob("checkpoint.*"))
            if not saved and (bad_input or displaced):
                self._undo()
        self.release()

    def release(self) -> None:
        if self._lock is not None:
            folder = self._lock.path.parent
            Staging(folder).clear()
            shutil.rmtree(folder / _REPLACED, ignore_errors=True)
            self._lock.release()
            self._lock = None

    def _progress(self) -> dict[str, object]:
        """A stamp of the saved files, which changes whenever the job saves anything."""
        paths = [self.path / name for name in (CHECKPOINT, JOURNAL, SUMMARY)]
        files = {path.name: path.stat() for path in paths if path.exists()}
        return {
            name: (f.st_ino, f.st_size, f.st_mtime_ns) for name, f in files.items() if f.st_size
        }

    def _undo(self) -> None:
        if self._lock is not None:
            for path in (self.path / _REPLACED).glob("*"):
                shutil.rmtree(self.path / path.name, ignore_errors=True)
                path.replace(self.path / path.name)
        for path in self._added:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)
        self.release()
        for path in reversed(self._created):
            with suppress(OSError):
                path.rmdir()

    def _make(self) -> None:
        lineage = [*reversed(self.path.parents), self.path]
        self._created = [path for path in lineage if not path.exists()]
        self.path.mkdir(parents=True, exist_ok=True)
        if self._numbered:
            taken = [path.name.partition("-")[0] for path in self.path.iterdir()]
            start = 1 + max((int(number) for number in taken if number.isdecimal()), default=0)
            parent = self.path
            for number in itertools.count(start):
                self.path = parent / f"{number:03d}-{self._command}"
                with suppress(FileExistsError):  # another job was quicker
                    self.path.mkdir()
                    self._created.append(self.path)
                    return

    def _exclude_others(self) -> None:
        self._lock = Lock(self.path)
        Staging(self.path).clear()
        shutil.rmtree(self.path / _REPLACED, ignore_errors=True)

    def _check_contents(self, sources: Collection[Path], may_hold_files: bool) -> None:
        if not may_hold_files and any(path.name != LOCK for path in self.path.iterdir()):
            raise InputError(
                f"--out: {self.path} already holds files. Choose another folder, or add "
                "--overwrite or --resume."
            )
        case = self.path / "case.toml"
        read = {source.resolve() for source in sources}
        outputs = [self.path / name for name in _COMMON_NAMES]
        users_files = [path for path in outputs if path.resolve() in read]
        if case.exists() and not case.read_bytes().startswith(case_file.HEADER.encode()):
            users_files.append(case)
        if users_files:
            raise InputError(
                f"--out: {users_files[0]} is your own file, and the results would replace it. "
                "Rename it, or choose another folder."
            )

    def _announce(self, job: dict[str, Any], inputs: Mapping[str, str], resume: bool) -> None:
        """Say what is being computed. An earlier result keeps its own case until it is replaced."""
        texts = {JOB: json.dumps(job), **inputs}
        beside_a_result = (self.path / SUMMARY).exists()
        names = [JOB, PENDING] if beside_a_result else [*texts]
        touched = [self.path / name for name in {*names, PENDING, CHECKPOINT, JOURNAL}]
        self._added = [path for path in touched if not path.exists()]

        staging = Staging(self.path)
        for name, text in texts.items():
            pending = beside_a_result and name != JOB
            staging.file(f"{PENDING}/{name}" if pending else name).write_text(text, "utf-8")
        replaced = self.path / _REPLACED
        replaced.mkdir()
        for path in filter(Path.exists, touched):
            if path.name in texts:  # a copy, since a kill must always find one in place
                shutil.copyfile(path, staging.file("copy")).replace(replaced / path.name)
            elif path.name == PENDING or not resume:
                path.replace(replaced / path.name)
        staging.commit(*names)
