"""Keys with their values, each checked on its own, from files, dictionaries and `--set`."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..inputs.keys import ALTERNATIVES, BENDING_KEYS, KEYS, SECTIONS, YIELDING, Key
from ..inputs.text import read_text
from ..inputs.values import Kind, Number
from ..laws.definition import LAWS, Law

FORMAT = 1
"""The version of the case format, which a file may state as `format = 1`."""

Settings = dict[str, Any]

EMPTY_FILE = "empty case file"
"""No key, but a note among the settings, so that the result can warn of it. It holds the path."""


@contextmanager
def blame(culprit: object) -> Iterator[None]:
    """Put the name of a key or a file in front of any complaint."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{culprit}: {error}") from error.__cause__


def law_keys(law: Law) -> dict[str, str]:
    """The key of each of the law's parameters, and the parameter's name."""
    return {f"tail.{name.lower()}": name for name, _ in law.units}


def keys_of(settings: Settings) -> dict[str, Key]:
    """The keys as the tail's kind reads them, less any that are parameters of its law."""
    if settings.get("tail.kind") == "bending":
        return BENDING_KEYS
    taken = YIELDING.intersection(law_keys(settings["tail.law"])) if "tail.law" in settings else ()
    return {name: key for name, key in KEYS.items() if name not in taken} if taken else KEYS


def kind_of(key: str, settings: Settings) -> Kind:
    """How to read a key in a case. A law's parameter has the unit that its law gives it."""
    if key in keys_of(settings):
        return keys_of(settings)[key].kind
    law = settings.get("tail.law")
    laws = [law, *LAWS.values()] if law else list(LAWS.values())
    for candidate in laws:
        if name := law_keys(candidate).get(key):
            return Number(dict(candidate.units)[name])
    if key in SECTIONS:
        raise InputError(f"{key} is a section, and takes keys rather than a value")
    if key.endswith((".path", ".columns", ".units")):
        raise InputError(
            f"unknown key {key}. Columns and units go with the file's name, as in stroke.file = "
            '{path = "arm.csv", columns = ["time", "length"], units = ["ms", "0.33 µm"]}'
        )
    known = [*KEYS, *(key for candidate in laws for key in law_keys(candidate))]
    raise InputError(f"unknown key {key}. {suggestion(key, known)}")


def merge(base: Settings, changes: Mapping[str, Any], folder: Path = Path()) -> Settings:
    """`base` with the changes, given by dotted or nested keys. None restores a key's default."""
    if not isinstance(changes, Mapping):
        raise InputError(f"expected a dictionary of keys, not {changes!r}. Case.load reads a file.")
    flat: Settings = {}
    for key, value in _flatten(changes):
        if key in flat:
            raise InputError(f"{key} is given twice")
        flat[key] = value
    merged, given = dict(base), {key for key, value in flat.items() if value is not None}
    for one, other in ALTERNATIVES:
        if one & given and other & given:
            first, second = min(one), min(other & given)
            raise InputError(f"{first} and {second} set the same thing: give only one")
        for key in other if one & given else one if other & given else ():
            merged.pop(key, None)

    for key in sorted(flat, key=lambda key: (key != "tail.law", key != "tail.kind")):
        if key == EMPTY_FILE and isinstance(flat[key], Path):
            merged[key] = flat[key]
            continue
        kind = kind_of(key, merged)
        if flat[key] is None:
            merged.pop(key, None)
            continue
        with blame(key):  # a law's parameter waits until the law, and so its unit, is certain
            merged[key] = kind(flat[key], folder) if key in keys_of(merged) else flat[key]
    return merged


def read_settings(path: Path) -> Settings:
    text = read_text(path).replace("\u00a0", " ")
    with blame(path):
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{error}{_toml_hint(text, str(error))}") from None
        if any(content.pop(name) != FORMAT for name in list(content) if name.lower() == "format"):
            raise InputError(f"format: this release reads format {FORMAT}. Upgrade fem_swimmer.")
        return merge({}, content, path.parent) or {EMPTY_FILE: path}


def parse_text(text: str) -> Any:
    """A value from the command line: TOML, or else the text itself."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        return text.strip()
    return value


def _flatten(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        # Python has normalised the names of a law's parameters likewise, such as µ to μ.
        key = prefix + unicodedata.normalize("NFKC", str(name)).strip().lower()
        if isinstance(value, Mapping) and "." not in key and (value or key in SECTIONS):
            yield from _flatten(value, key + ".")
        else:
            yield key, value


def _toml_hint(text: str, complaint: str) -> str:
    """The offending line, and what is usually wrong with such a line."""
    match, lines = re.search(r"line (\d+)", complaint), text.split("\n")
    line = lines[int(match[1]) - 1] if match else text.rstrip().rpartition("\n")[2]
    hints = {
        "[“”‘’„]": "Use straight quotes.",
        r"\\": "Write a path with forward slashes.",
        r"=\s*[+-]?\d+,\d": "Use a decimal point.",
        r"=\s*[+-]?\.\d|=\s*[+-]?\d+\.(?!\d)": "TOML needs a digit on both sides of the point.",
        r"=\s*[^\s\"'\[]": 'Put quotes around a word or a quantity, as in "10 µm".',
        r"^[^=\[]*$": "A title or a remark must start with #.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    return f" in `{line.strip()[:80]}`. {hint}".rstrip()
