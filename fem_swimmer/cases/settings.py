"""Keys with their values, each checked on its own, from files, dictionaries and `--set`."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import InputError, blame, suggestion
from ..inputs.keys import Key, Keys
from ..inputs.text import read_text
from ..inputs.values import Kind, Number, choice
from ..laws.definition import LAWS, Law
from ..swimmers.interface import AnySwimmer
from ..swimmers.registry import DEFAULT, KINDS
from . import earlier

FORMAT = 1
"""The version of the case format, which a file may state as `format = 1`."""

Settings = dict[str, Any]

EMPTY_FILE = "empty case file"
"""No key, but a note among the settings, so that the result can warn of it. It holds the path."""


_CASES_OWN: Keys = {
    "tail.kind": Key(
        DEFAULT.KIND, lambda value, folder: choice(*KINDS)(value, folder), "the kind of swimmer"
    ),
    "solver.start": Key(
        "rest",
        earlier.start,
        "`rest`, `periodic`, a result's folder, rows `[s, strain]`, or from Python a `Result` or "
        "any ℓ(y)",
    ),
}
_SECTIONS = ("swimmer", "tail", "activation", "stroke")
"""These come first, and `space` and `solver` last."""


def law_keys(law: Law) -> dict[str, str]:
    """The key of each of the law's parameters, and the parameter's name."""
    return {f"tail.{name.lower()}": name for name, _ in law.units}


def swimmer_kind(settings: Mapping[str, Any]) -> type[AnySwimmer]:
    name = settings.get("tail.kind")
    return KINDS.get(name, DEFAULT) if isinstance(name, str) else DEFAULT


@cache
def own_keys(kind: type[AnySwimmer]) -> Keys:
    """The keys that a kind of swimmer takes, section by section."""
    keys = {"tail.kind": _CASES_OWN["tail.kind"], **kind.KEYS}
    keys.setdefault("solver.start", _CASES_OWN["solver.start"])
    section_of = {name: name.partition(".")[0] for name in keys}
    order = list(dict.fromkeys([*_SECTIONS, *section_of.values()]))
    order.sort(key=lambda section: section in ("space", "solver"))
    names = sorted(keys, key=lambda name: order.index(section_of[name]))
    return {name: keys[name] for name in names}


@cache
def every_key(kind: type[AnySwimmer], *others: type[AnySwimmer]) -> Keys:
    """The keys of all these kinds. Of several that share a name, the earliest kind's counts."""
    keys: dict[str, Key] = {}
    for swimmer in reversed([kind, *others]):
        keys.update(own_keys(swimmer))
    return keys


def keys_of(settings: Settings) -> Keys:
    """All keys as the case's swimmer reads them, less any that are parameters of its law.

    A law may be older than a key, so its parameter keeps the name, unless the swimmer needs that.
    """
    kind = swimmer_kind(settings)
    keys = every_key(kind, *KINDS.values())
    if "tail.law" not in settings:
        return keys
    taken = law_keys(settings["tail.law"]).keys() & (keys.keys() - reserved(kind))
    return {name: key for name, key in keys.items() if name not in taken} if taken else keys


def reserved(kind: type[AnySwimmer]) -> set[str]:
    """The keys that no law of this kind of swimmer can have for a parameter."""
    return {name for name, key in kind.KEYS.items() if not key.yields}


def alternatives(keys: Keys) -> dict[str, set[str]]:
    """For each key that others may be given in place of, those others."""
    others: dict[str, set[str]] = {}
    for name, key in keys.items():
        if key.instead_of:
            others.setdefault(key.instead_of, set()).add(name)
    return others


def replaced(settings: Settings) -> dict[str, str]:
    """The keys that have no effect since another is given, each with that other."""
    keys = own_keys(swimmer_kind(settings))
    return {name: key.replaced_by for name, key in keys.items() if key.replaced_by in settings}  # type: ignore[misc]


def _is_section(name: str) -> bool:
    return any(key.startswith(f"{name}.") for key in keys_of({}))


def kind_of(key: str, settings: Settings) -> Kind:
    """How to read a key in a case. A law's parameter has the unit that its law gives it."""
    if key in keys_of(settings):
        return keys_of(settings)[key].kind
    law = settings.get("tail.law")
    laws = [law, *LAWS.values()] if law else list(LAWS.values())
    for candidate in laws:
        if name := law_keys(candidate).get(key):
            return Number(dict(candidate.units)[name])
    if _is_section(key):
        raise InputError(f"{key} is a section, and takes keys rather than a value")
    if key.endswith((".path", ".columns", ".units")):
        raise InputError(
            f"unknown key {key}. Columns and units go with the file's name, as in stroke.file = "
            '{path = "arm.csv", columns = ["time", "length"], units = ["ms", "0.33 µm"]}'
        )
    known = [*keys_of(settings), *(key for candidate in laws for key in law_keys(candidate))]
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
    merged = dict(base)
    given = {key for key, value in flat.items() if value is not None}
    for usual, others in alternatives(keys_of({})).items():
        if usual in given and others & given:
            raise InputError(f"{usual} and {min(others & given)} set the same thing: give only one")
        if usual in given:
            for key in others:
                merged.pop(key, None)
        elif others & given:
            merged.pop(usual, None)
    # The law and the kind come first, since they say how the other keys are read.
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
        if isinstance(value, Mapping) and "." not in key and (value or _is_section(key)):
            yield from _flatten(value, key + ".")
        else:
            yield key, value


def _toml_hint(text: str, complaint: str) -> str:
    """The offending line, and what is usually wrong with such a line."""
    if number := re.search(r"line (\d+)", complaint):
        line = text.split("\n")[int(number[1]) - 1]
    else:  # no line is named, as at the end of the file
        line = text.rstrip().split("\n")[-1]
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
