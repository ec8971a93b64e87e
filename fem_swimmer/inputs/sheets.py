"""The rows of a text, with a quick way through the plain ones of a long recording."""

from __future__ import annotations

from array import array
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .cells import Row, rows_of

_TOP, _BOTTOM = 400, 100
"""The lines that are read with care in any case, since headers and remarks stand there."""
_SWAP_MARKS = str.maketrans(",.", ".,")


class Sheet:
    """A text whose `rows` are cut into cells, which costs time and memory for each.

    If `quick`, they are at first only its top and bottom. Once those have shown what the data look
    like, `read_bulk` takes the numbers from the plain lines between, and adds the others to `rows`.
    """

    def __init__(self, text: str, quick: bool) -> None:
        self._lines = text.rstrip("\n").split("\n")
        self._bulk = range(_TOP, len(self._lines) - _BOTTOM if quick else 0)
        self._values, self._line_numbers = array("d"), array("q")
        self._cut([])

    def _cut(self, odd: list[int]) -> None:
        """Cuts the lines outside the bulk into cells, and the `odd` ones within it."""
        indices = range(len(self._lines))
        kept = [*indices[:_TOP], *odd, *indices[max(self._bulk.stop, _TOP) :]]
        rows, self.separator = rows_of("\n".join(self._lines[i] for i in kept))
        self.rows = [row._replace(line=kept[row.line - 1] + 1) for row in rows]

    def read_bulk(self, data: list[Row], indices: Sequence[int]) -> bool:
        """Reads those columns where a line is like the `data`. Returns whether `rows` has grown."""
        separator = None if self.separator == " " else self.separator
        width = len(data[len(data) // 2].cells)
        commas = any("," in row.cells[i] for row in data for i in indices if i < len(row.cells))
        decimal_commas = commas and separator != ","
        odd = []
        for index in self._bulk:
            line = self._lines[index].replace('"', "")
            cells = (line.translate(_SWAP_MARKS) if decimal_commas else line).split(separator)
            try:
                if len(cells) != width or line.lstrip(f" {self.separator}")[:1] in "#%/":
                    raise ValueError  # a row of another shape, a comment, or an empty row
                self._values.extend([float(cells[i] or "nan") for i in indices])
                self._line_numbers.append(index + 1)
            except (ValueError, IndexError):
                if line:
                    odd.append(index)
        if odd:
            self._cut(odd)
        self._lines = []
        return bool(odd)

    def merged(self, values: Array, rows: list[Row]) -> tuple[Array, list[int], Array]:
        """The values of the rows with those of the bulk, their lines, and the order they took."""
        lines = np.append([row.line for row in rows], self._line_numbers).astype(int)
        values = np.vstack([values, np.reshape(self._values, (-1, values.shape[1]))])
        if np.any(bad := np.isinf(values).any(axis=1)):
            raise InputError(f"line {lines[bad.argmax()]}: a number is too large")
        order = np.argsort(lines)
        return values[order], lines[order].tolist(), order
