"""The output folder of one job, as all its ranks see it."""

from __future__ import annotations

import copy
import os
import shlex
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..cases import case_file
from ..cases.case import Case, require_unchanged
from ..errors import InputError, SwimmerError
from ..runtime import interrupts, startup
from ..runtime.parallel import SERIAL, Comm
from ..runtime.progress import warn
from .job import describe_job, require_one_job
from .publication import Pictures, Publication, Writer
from .reservation import Reservation
from .staging import Staging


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
    data: Sequence[Path] = (),
) -> Iterator[Folder | None]:
    """Begins a job on all its ranks. It gives the folder, or None if nothing is to be written.

    `study` is what identifies the job besides its case, and `arguments` say so on a command line,
    quoted for a shell. The keys to `omit` are those that the study chooses for itself. `data`
    are the files that it has read.
    """
    needs_dolfinx = case.solver.method != "exact" or command == "paper"
    with startup.started(comm, needs_dolfinx):  # first, so that its absence leaves no folder
        with comm.jointly():
            require_unchanged(case)
        petsc = _scheme_options(case)
        rerun = " ".join(filter(None, (command, "case.toml", arguments, petsc)))
        if comm.size > 1:
            job = comm.together(lambda: describe_job(command, case, study, petsc))
            more = {"solver.periods": case.solver.periods, "the choice of keys to study": omit}
            names = _option_names() if needs_dolfinx else []
            require_one_job(comm, job, more | {"the list of PETSc options": names})
        output = comm.once(lambda: _output(out))
        if output is None:
            yield None
            return
        reservation = Reservation(None if output.folder is None else Path(output.folder), command)
        inputs: dict[str, str] = {}

        def take() -> Path:
            inputs.update(case_file.case_files(case, rerun, omit))
            job = describe_job(command, case, study, petsc)
            sources = [*case_file.sources(case), *data]
            with interrupts.held():
                return reservation.take(job, inputs, sources, output.overwrite, output.resume)

        with ExitStack() as stack:
            stack.callback(reservation.release)
            try:
                folder = Folder(comm.once(take), output, comm, command, inputs)
                stack.enter_context(interrupts.last_words(folder.advice, reservation.abandon))
                yield folder
            except BaseException as error:
                with interrupts.held():
                    reservation.abandon(bad_input=isinstance(error, InputError))
                raise


def _output(out: OutputLike) -> Output | None:
    if out is None or isinstance(out, Output):
        return out
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be a folder or an Output, not {out!r}")
    return Output(out)


def _option_names() -> list[str]:
    """The names of PETSc's options, which ranks must share. Values, as of a log file, may vary."""
    return sorted(name.lower() for name in startup.petsc().Options().getAll())


def _scheme_options(case: Case) -> str:
    if case.solver.method != "transient":
        return ""
    from ..runtime import options

    return options.of_scheme(case.solver.scheme)


class Folder:
    """Where a job writes. Every method is collective, and only the first rank touches the disk."""

    def __init__(
        self, path: Path, output: Output, comm: Comm, command: str, inputs: dict[str, str]
    ) -> None:
        self.path = path
        self.output = output
        self.comm = comm
        self.staging = Staging(path)
        self._command = command
        self._inputs = inputs
        self._started = time.perf_counter()
        self._published = False

    def alone(self) -> Folder:
        """The same folder, for a first rank that works without the others."""
        folder = copy.copy(self)
        folder.comm = SERIAL
        return folder

    def advice(self) -> str:
        """What to tell a user who has stopped the job."""
        if self._published:
            return f"The results are saved in {self.path}, but not all their figures."
        words = f"--out {shlex.quote(str(self.path))} --resume"
        instead = ", and leave out --overwrite" if self.output.overwrite else ""
        return f"To go on from the last save, add {words}{instead}."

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

    def publish(self, results: Mapping[str, Any], write: Writer, figures: Pictures) -> list[str]:
        """Save the summary and what `write` puts into a folder, and only then draw the figures.

        It returns warnings about the files that are left out.
        """
        summary = {"command": self._command, **results, "ranks": self.comm.size}
        publication = Publication(self.path, summary, self._started)
        with interrupts.held():  # the solve is finished, and saving it takes a moment
            warnings = self.on_disk(lambda: publication.save(self._inputs, write))
            self._published = True
        warnings += self.comm.once(lambda: publication.draw(figures))
        warn(warnings, self.comm)
        return warnings
