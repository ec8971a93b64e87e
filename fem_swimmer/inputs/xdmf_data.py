"""The arrays of an XDMF file, wherever its DataItems keep them."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .hdf5 import import_h5py
from .text import MOST_BYTES, existing_file

_TYPES = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}
_MOST_REFERENCES = 20  # a longer chain is taken for a circle


def setting(element: Element, *names: str) -> str:
    """An XML attribute in lower case. Some have one name in XDMF 2 and another in 3."""
    return next((element.attrib[n].strip().lower() for n in names if n in element.attrib), "")


class Document(NamedTuple):
    root: Element
    folder: Path

    def child(self, parent: Element, tag: str) -> Element | None:
        found = parent.find(tag)
        return None if found is None else self._target(found)

    def arrays(self, parent: Element) -> list[Array]:
        items = [self._array(self._target(item)) for item in parent.findall("DataItem")]
        if not items:
            raise InputError(f"its {parent.tag} has no DataItem, and an xi:include is not followed")
        return items

    def _target(self, element: Element) -> Element:
        """What the element refers to, or else itself."""
        for _ in range(_MOST_REFERENCES):
            if "Reference" not in element.attrib:
                return element
            path = element.attrib["Reference"]
            if path.upper() == "XML":
                path = element.text or ""
            path = path.strip()
            found = self.root.find("." + path.removeprefix("/Xdmf"))
            if found is None:
                raise InputError(f"the Reference {path} leads nowhere")
            element = found
        raise InputError("its References go round in a circle")

    def _array(self, item: Element) -> Array:
        kind = setting(item, "ItemType", "Type")
        storage = setting(item, "Format") or "xml"
        shape = [int(size) for size in item.get("Dimensions", "").split()]
        text = (item.text or "").strip()
        if kind == "hyperslab":
            choice, whole = self.arrays(item)
            axes = choice.astype(int).reshape(3, -1).T
            slices = [slice(start, start + stride * count, stride) for start, stride, count in axes]
            values = whole[tuple(slices)]
        elif kind not in ("", "uniform"):
            raise InputError(f"a DataItem of type {kind.capitalize()} is not read")
        elif storage == "xml":
            values = np.array(text.split(), float)
        elif storage in ("hdf", "hdf5", "h5"):
            values = self._from_hdf5(text)
        elif storage == "binary":
            values = self._from_binary(item, text, math.prod(shape) if shape else -1)
        else:
            raise InputError(f"a DataItem of Format {storage.upper()} is not read")
        if shape and values.size != math.prod(shape):
            raise InputError(
                f'a DataItem has {values.size} numbers, but Dimensions="{item.get("Dimensions")}"'
            )
        return values.reshape(shape) if shape else values

    def _from_hdf5(self, text: str) -> Array:
        name, _, dataset = text.rpartition(":")
        with import_h5py().File(existing_file(self.folder / name), "r") as file:
            if dataset not in file:
                raise InputError(f"{name} has no dataset {dataset}")
            if file[dataset].nbytes > 10 * MOST_BYTES:
                raise InputError(f"{dataset} is too large once uncompressed")
            return np.asarray(file[dataset])

    def _from_binary(self, item: Element, name: str, count: int) -> Array:
        if (packing := setting(item, "Compression")) not in ("", "raw"):
            raise InputError(f"a binary DataItem with {packing} Compression is not read")
        number = setting(item, "NumberType", "DataType") or "float"
        size = 1 if number.endswith("char") else int(setting(item, "Precision") or 4)
        order = {"big": ">", "little": "<"}.get(setting(item, "Endian"), "=")
        start = int(setting(item, "Seek") or 0)
        content = existing_file(self.folder / name).read_bytes()
        return np.frombuffer(content, f"{order}{_TYPES[number]}{size}", count, start)
