"""Finds the wanted columns by the rows above the data, and never by a guess."""

from __future__ import annotations

import re
from itertools import combinations, islice, pairwise
from typing import NamedTuple

from ..errors import InputError
from .cells import Row, split
from .labels import DOUBTFUL, NO_UNIT, QUALIFIED, Column, is_unit, likeness, name_and_unit

Labels = list[str]
Columns = tuple[Column, ...]

_TITLE = re.compile(r"(?:columns?|fields?|units?|variables)\s*[:=]\s*", re.IGNORECASE)
# These bound the search for the ways to read a row as a header.
_LONGEST_HEADER = 10_000  # characters
_MOST_GROUPINGS = 2000


class MissingColumns(InputError):
    """The table does not show where the wanted columns are."""


class Layout(NamedTuple):
    """What the rows of data look like."""

    separator: str
    width: int
    widest: int
    """The width with the remarks that end only some of the rows."""
    filled: list[int]
    counted: bool
    """Whether the first column just numbers the rows."""

    def readings(self, row: Row, loose: bool) -> list[Labels]:
        """The ways to cut the row into a label for each column.

        A header is often separated otherwise than its data. If `loose`, any single space may be
        within a name or between two.
        """
        text = _TITLE.sub("", row.text, count=1) if _TITLE.match(row.text) else row.text
        like_data, words = split(text, self.separator), split(text, " ")
        if self.separator != " " and len(like_data) >= max(self.width, 2):
            return [like_data]
        ways = [split(text, mark) for mark in "\t;|,"]
        ways += [re.split(r"\s{2,}(?![(\[\s])", text.strip()), words]
        if all(word[-1:] in ")]" for word in words[-1:]):
            ways.insert(-1, re.split(r"(?<=[)\]])\s+(?![(\[\s])", text.strip()))
        for labels in ways:
            if len(labels) == self.width and not (labels is words and loose and self.counted):
                return [labels]
            if len(labels) == self.width - 1 > 1 and self.counted and labels is not words:
                return [["", *labels]]
        if self.separator != " " and len(like_data) >= 2:
            return [like_data]
        if self.width < len(words) == self.widest and self.separator == " ":
            return [words]
        if not loose:
            return []
        groupings = _groupings(words, self.width)
        if self.counted:  # R and pandas give the numbers of the rows no label
            groupings += [["", *labels] for labels in _groupings(words, self.width - 1)]
        return groupings

    def units_in(self, row: Row, indices: list[int], columns: Columns) -> list[str] | None:
        """The units of the columns, if this is a row of units."""
        for labels in self.readings(row, loose=False):
            cells = [label_at(labels, i).strip("()[]{}") for i in indices]
            sure = [is_unit(cell, c) for cell, c in zip(cells, columns, strict=True)]
            rest = [cell for cell, known in zip(cells, sure, strict=True) if not known]
            if any(sure) and all(cell in NO_UNIT for cell in rest):
                return cells
        return None


class Header(NamedTuple):
    row: Row | None
    labels: Labels
    indices: list[int]
    """Where the wanted columns are."""

    def label(self, which: int) -> str:
        """The label of one of the wanted columns."""
        return label_at(self.labels, self.indices[which])

    def units(self, columns: Columns) -> list[str]:
        """The unit in the label of each wanted column."""
        return [name_and_unit(self.label(i), column)[1] for i, column in enumerate(columns)]


def listed(columns: Columns, form: str = "{}") -> str:
    """Their names, as in "time, x and y"."""
    *others, last = (form.format(column.names[0]) for column in columns)
    return f"{', '.join(others)} and {last}" if others else last


def label_at(labels: Labels, index: int) -> str:
    return labels[index] if index < len(labels) else ""


def naming(row: Row, layout: Layout, columns: Columns) -> list[Labels]:
    """The readings of the row that name the columns, but for those that the case numbers."""
    sought = [column for column in columns if not isinstance(column.label, int)]
    if not sought or len(row.text) > _LONGEST_HEADER:
        return []
    if row.numbers and not any(column.label for column in sought):
        return []
    readings = layout.readings(row, loose=True)
    least = QUALIFIED if readings != layout.readings(row, loose=False) else DOUBTFUL
    return [
        labels
        for labels in readings
        if all(any(likeness(label, column) >= least for label in labels) for column in sought)
    ]


def find_header(above: list[Row], first: Row, layout: Layout, columns: Columns) -> Header:
    """The header among the rows `above` the `first` row of data, and the columns' places."""
    for row in reversed(above):
        if readings := naming(row, layout, columns):
            headers = [_located(row, labels, first, layout, columns) for labels in readings]
            meanings = {(*header.indices, *header.units(columns)): header for header in headers}
            if len(meanings) > 1:
                one, other = (" | ".join(h.labels) for h in islice(meanings.values(), 2))
                raise InputError(
                    f"line {row.line}: the header reads as `{one}` and as `{other}`. "
                    f"{_name_them(columns)}."
                )
            return headers[0]
    candidates = [
        (row, labels)
        for row in reversed(above)
        for labels in layout.readings(row, loose=False)
        if sum(map(bool, labels)) >= 2 or (layout.counted and labels[0] == "")
        # A title can be cut up too, so what is separated unlike the data must show that it is none.
        if labels[-len(row.cells) :] == row.cells or _relevance(labels, columns)
    ]
    # The nearest one, unless another says more: remarks and units may stand under a header.
    candidates.sort(key=lambda candidate: -_relevance(candidate[1], columns))
    chosen, labels = candidates[0] if candidates else (None, [])
    return _located(chosen, labels, first, layout, columns)


def _relevance(labels: Labels, columns: Columns) -> int:
    """How many of the columns have their name, or a unit of theirs, among the labels."""

    def suggests(label: str, column: Column) -> bool:
        name, unit = name_and_unit(label, column)
        has_its_unit = name[:1].isalpha() and unit and is_unit(unit, column)
        return bool(likeness(label, column) or has_its_unit)

    return sum(any(suggests(label, column) for label in labels) for column in columns)


def _groupings(words: list[str], count: int) -> list[Labels]:
    """Every way to join the words into so many labels. A unit in brackets ends its label."""
    ends = {i for i, word in enumerate(words[:-1], 1) if word[-1:] in ")]"}
    free = [i for i in range(1, len(words)) if i not in ends]
    if count - 1 < len(ends):
        return []
    cuts = list(islice(combinations(free, count - 1 - len(ends)), _MOST_GROUPINGS + 1))
    if len(cuts) > _MOST_GROUPINGS:
        return []
    borders = (sorted({0, *ends, *cut, len(words)}) for cut in cuts)
    return [[" ".join(words[a:b]) for a, b in pairwise(border)] for border in borders]


def _index_of(column: Column, labels: Labels, line: int, width: int, advice: str) -> int | None:
    """The place of the column by its number or its label. None if no label names it."""
    if isinstance(column.label, int):
        if column.label > max(width, len(labels)):
            raise InputError(f"columns: there is no column {column.label}, of {width}")
        return column.label - 1
    scores = [likeness(label, column) for label in labels]
    best = max(scores, default=0)
    if best and not column.label and len(labels[scores.index(best)]) == 1:
        best = min(best, QUALIFIED)  # a bare T beside "elapsed time" may be a temperature
    matches = [i for i, score in enumerate(scores) if score and score >= best]
    if len(matches) > 1:
        both = " or ".join(f"column {i + 1}, {labels[i]!r}," for i in matches)
        raise InputError(f"line {line}: {both} could be the {column.names[0]}. {advice}.")
    if column.label and not matches:
        known = ", ".join(map(repr, labels)) or "no header"
        raise InputError(f"columns: no column is called {column.label!r}. It has {known}.")
    return matches[0] if matches else None


def _located(
    row: Row | None, labels: Labels, first: Row, layout: Layout, columns: Columns
) -> Header:
    """The header with the place of each column: by its label, or else by what is left."""
    line, advice = (row or first).line, _name_them(columns)
    indices = [_index_of(column, labels, line, layout.width, advice) for column in columns]
    named = [i for i in indices if i is not None]
    if len(set(named)) == len(columns):
        return Header(row, labels, named)

    filled = layout.filled
    if layout.counted and labels[:1] == [""] and not any(c.label == 1 for c in columns):
        filled = filled[1:]  # the numbers of the rows are neither
    others = [i for i in filled if i not in named]
    # Of two columns, one is what the other is not. Among more, a strange name is a warning sign.
    strange_name = any(label_at(labels, i).strip("0123456789") for i in others)
    safe = len(columns) == 2 or not strange_name
    if safe and len(filled) == len(columns) and len(others) == indices.count(None):
        return Header(row, labels, [others.pop(0) if i is None else i for i in indices])
    wanted = listed(columns, "{!r}")
    known = f" ({' | '.join(labels)[:200]})" if labels else ""
    raise MissingColumns(
        f"line {line}: it is not clear which of the {len(filled)} columns{known} are {wanted}. "
        f"{advice}. With decimal commas, separate with semicolons."
    )


def _name_them(columns: Columns) -> str:
    numbers = [1, *range(3, len(columns) + 2)]
    return f'Name them in the case, by header or number, as in {{path = "…", columns = {numbers}}}'
