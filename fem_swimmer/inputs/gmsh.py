"""Reads line meshes from Gmsh with meshio, which needs help with the entities of format 4.1."""

from __future__ import annotations

import io
import re
import tempfile
from collections.abc import Callable
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .text import read_text
from .xdmf import NOT_A_LINE, RawMesh

_FORMAT = re.compile(rb"\$MeshFormat\s+(\S+)\s+([01])\s+([0-9])")
_ENTITIES = re.compile(rb"\$((?:Partitioned)?Entities)\r?\n(.*?)\$End\1\s*", re.DOTALL)
_PARTITIONED_LINE = re.compile(rb"^\d+ (?:1|8) (?:[4-9]|\d\d) \d+ \d+ \d+ (\d+) ", re.MULTILINE)
_PARAMETRIC = "nodes with parametric coordinates are not read. Save it without -save_parametric."
_ONE_PART = "it is one partition of a mesh. Save the whole as one file, without -part_split."


class _Entity(NamedTuple):
    groups: list[int]
    partitions: list[int]


def read_gmsh(path: Path) -> RawMesh:
    """The mesh in a Gmsh file. Its head is the physical point named `head`."""
    content, version, binary, size = _content(path)
    points: dict[int, _Entity] = {}
    curves: dict[int, _Entity] = {}
    if version == "4.1":
        # meshio knows no partitions, and rejects cells that are outside every physical group.
        for name, body in _ENTITIES.findall(content):
            points, curves = _entities(_numbers(body, binary, size), name != b"Entities")
        content = _ENTITIES.sub(b"", content)
    mesh = _by_meshio(content)
    if any(block.dim > 1 for block in mesh.cells):
        raise InputError(NOT_A_LINE)

    def members(dimension: int, kind: str, tags: list[int]) -> list[Any]:
        """Blocks of the cells whose geometrical or physical tag is among the `tags`."""
        blocks = zip(mesh.cells, mesh.cell_data.get(f"gmsh:{kind}", []), strict=False)
        return [block.data[np.isin(tag, tags)] for block, tag in blocks if block.dim == dimension]

    for part in {part for curve in curves.values() for part in curve.partitions}:
        tags = [tag for tag, curve in curves.items() if part in curve.partitions]
        if not sum(map(len, members(1, "geometrical", tags))):
            raise InputError(_ONE_PART)
    if version.startswith("2") and not binary:
        elements = content.partition(b"$Elements")[2].partition(b"$EndElements")[0]
        if len(set(_PARTITIONED_LINE.findall(elements))) == 1:
            raise InputError(_ONE_PART)

    heads = []
    for name, (group, dimension) in mesh.field_data.items():
        if (name.strip().lower(), dimension) == ("head", 0):
            tags = [tag for tag, point in points.items() if group in point.groups]
            found = members(0, "geometrical", tags) if points else members(0, "physical", [group])
            heads += [np.empty(0, int), *(block.ravel() for block in found)]
    return RawMesh(mesh.points, [b.data[:, :2] for b in mesh.cells if b.dim == 1], heads)


def _content(path: Path) -> tuple[bytes, str, bool, int]:
    """The file as meshio takes it, its version, whether it is binary, and its size of a size_t."""
    content = path.read_bytes()
    match = _FORMAT.search(content)
    if not match or match[2] == b"0":
        lines = (line.strip() for line in read_text(path).split("\n"))
        content = "".join(f"{line}\n" for line in lines if line).encode()
        match = _FORMAT.search(content)
    if not match and not content.startswith(b"$NOD"):
        raise InputError("this is not a Gmsh mesh, since it has no $MeshFormat")
    version = match[1].decode(errors="replace") if match else "1"
    if not match or not re.fullmatch(r"2(\.[0-2])?|4(\.[01])?", version):
        raise InputError(f"Gmsh's format {version} is not read. Save it with -format msh41.")
    if b"$ParametricNodes" in content:
        raise InputError(_PARAMETRIC)
    if version == "4":  # which is how Gmsh writes 4.0, but meshio takes it for 4.1
        content = content[: match.end(1)] + b".0" + content[match.end(1) :]
    if version in ("4", "4.0") and b"$PartitionedEntities" in content:
        raise InputError("partitions in format 4.0 are not read. Save it with -format msh41.")
    if b"$EndElements" not in content:
        raise InputError("the file ends before $EndElements")
    return content[match.start() :], version, match[2] == b"1", int(match[3])


def _by_meshio(content: bytes) -> Any:
    import meshio

    # It reads real files only, and warns of things that do not matter to a line.
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        Path(folder, "tail.msh").write_bytes(content)
        try:
            return meshio.gmsh.read(Path(folder, "tail.msh"))
        except meshio.ReadError as error:
            if "parametric" in str(error):
                raise InputError(_PARAMETRIC) from None
            raise


def _numbers(body: bytes, binary: bool, size: int) -> Callable[[str, int], list[Any]]:
    """A function that takes the next so many numbers of a C type from a section."""
    stream = io.BytesIO(body)
    words = iter(body.split())
    types = {"int": np.dtype("i4"), "size_t": np.dtype(f"u{size}"), "double": np.dtype("f8")}

    def take(kind: str, count: int) -> list[Any]:
        if binary:
            return np.frombuffer(stream.read(count * types[kind].itemsize), types[kind]).tolist()
        parse = float if kind == "double" else int
        return [parse(next(words)) for _ in range(count)]

    return take


def _entities(
    take: Callable[[str, int], list[Any]], partitioned: bool
) -> tuple[dict[int, _Entity], dict[int, _Entity]]:
    """The points and the curves of $Entities or $PartitionedEntities, by their tags."""

    def tags() -> list[int]:
        return take("int", take("size_t", 1)[0])

    if partitioned:
        _, ghosts = take("size_t", 2)
        take("int", 2 * ghosts)
    by_dimension: tuple[dict[int, _Entity], dict[int, _Entity]] = {}, {}
    for dimension, count in enumerate(take("size_t", 4)[:2]):
        for _ in range(count):
            tag = take("int", 3 if partitioned else 1)[0]  # with its parent's dimension and tag
            partitions = tags() if partitioned else []
            take("double", 6 if dimension else 3)  # a curve's bounding box, or a point's place
            by_dimension[dimension][tag] = _Entity(tags(), partitions)
            if dimension:
                tags()  # its end points
    return by_dimension
