"""Opens users' files, however they were saved."""

from __future__ import annotations

import codecs
from pathlib import Path

from ..errors import InputError

MOST_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing_file(path: Path, most_bytes: int = MOST_BYTES) -> Path:
    """The path itself, once it is known to be a regular file of a sensible size."""
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if not path.is_file():
        raise InputError(f"{path}: this is not a file")
    if size > most_bytes:
        raise InputError(
            f"{path}: {size / 1e6:.0f} MB is over the limit of {most_bytes // 10**6} MB"
        )
    return path


def read_text(path: Path, most_bytes: int = MOST_BYTES) -> str:
    """The text with Unix line ends, from UTF-8, UTF-16, UTF-32 or Windows' Western code page."""
    try:
        data = existing_file(path, most_bytes).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{path}: this is not a text file. Save it as plain text or CSV, in UTF-8.")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:200]:  # UTF-16 without a mark
        little_endian = data[1::2].count(0) > data[::2].count(0)
        return ["utf-16-le" if little_endian else "utf-16-be"]
    # A wrong guess of the code page cannot change a number, and a garbled unit is refused.
    return ["utf-8", "cp1252"]
