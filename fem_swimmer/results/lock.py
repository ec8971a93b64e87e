"""Keeps a second job out of a folder, also one on another node of a network file system."""

from __future__ import annotations

import errno
import fcntl
import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

LOCK = ".fem_swimmer-lock"
_PATIENCE = 3  # seconds, since a killed job takes a moment to die


class Lock:
    """The system drops a lock when its holder dies. Where it has none, the file is the lock."""

    def __init__(self, folder: Path) -> None:
        # Absolute, since a signal may come while the compiler has changed the working directory.
        self.path = folder.absolute() / LOCK
        self._advice = ""
        deadline = time.monotonic() + _PATIENCE
        while not self._try():
            if time.monotonic() > deadline:
                raise InputError(f"--out: another job is writing to {folder}{self._advice}")
            time.sleep(0.1)

    def release(self) -> None:
        with suppress(OSError):
            self.path.unlink()
        os.close(self._handle)

    def _try(self) -> bool:
        # NFS locks only a regular file that is open for writing.
        try:
            self._handle = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            new = True
        except FileExistsError:
            try:
                self._handle = os.open(self.path, os.O_RDWR)
                new = False
            except FileNotFoundError:
                return False
        with suppress(FileNotFoundError):  # its holder has just removed it
            if self._claim(new) and os.path.samestat(os.fstat(self._handle), self.path.stat()):
                with suppress(OSError):  # a full disk is for the job to report
                    os.ftruncate(self._handle, 0)
                    os.pwrite(self._handle, f"{os.getpid()} {socket.gethostname()}".encode(), 0)
                    os.fsync(self._handle)
                return True
        os.close(self._handle)
        return False

    def _claim(self, new: bool) -> bool:
        try:
            fcntl.flock(self._handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                return False
            self._advice = f", or was killed there. If it has ended, remove {self.path}."
            return new or self._holder_is_dead()
        return True

    def _holder_is_dead(self) -> bool:
        """Whether the holder is known to have ended, which it can be only on its own node."""
        process, _, node = os.pread(self._handle, 300, 0).decode(errors="replace").partition(" ")
        if node == socket.gethostname() and process.isdecimal():
            try:
                os.kill(int(process), 0)
            except OSError as error:
                return isinstance(error, ProcessLookupError)
        return False
