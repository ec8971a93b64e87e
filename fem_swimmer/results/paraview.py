"""The tail through the last period as an XDMF time series. P2 cells are cut at their middle.

A tail on a line is drawn at rest, and one in a plane where it is at each time.
"""

from __future__ import annotations

import io
import json
import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np

from ..inputs.hdf5 import import_h5py
from ..laws.definition import TAKEN
from ..swimmers.records import Wave, columns_of, units_of

_LAW = "law:"


def label(name: str, wave: Wave) -> str:
    """What a file calls a variable of the law, which may be named like one of the tail's own."""
    taken = name.partition(" (")[0] in (*TAKEN, *units_of(wave)) or name.startswith(_LAW)
    return _LAW + name if taken else name


def unlabelled(label: str) -> str:
    return label.removeprefix(_LAW)


def write_series(wave: Wave, path: Path) -> None:
    data = path.with_suffix(".h5")
    nodes = len(wave.y)
    columns = columns_of(wave)
    moves = "position" in columns and columns["position"].ndim == 3
    position = columns.pop("position") if moves else np.zeros(0)

    def item(name: str, shape: str, kind: str = "Float") -> str:
        attributes = f'Dimensions="{shape}" DataType="{kind}" Precision="8" Format="HDF"'
        return f"<DataItem {attributes}>{data.name}:/{name}</DataItem>"

    def attribute(name: str, where: str) -> str:
        attributes = f'Name={quoteattr(name)} AttributeType="Scalar" Center="Node"'
        return f"<Attribute {attributes}>{item(where, str(nodes))}</Attribute>\n"

    topology = (
        f'<Topology TopologyType="Polyline" NodesPerElement="2" NumberOfElements="{nodes - 1}">'
        f"{item('cells', f'{nodes - 1} 2', 'Int')}</Topology>\n"
    )
    # The law's variables go by number, since HDF5 and XDMF do not take every name as a path.
    tables = [(name, name, values) for name, values in columns.items()]
    for k, (name, values) in enumerate(wave.fields.items()):
        tables.append((label(name, wave), f"law/{k}", values))
    # In memory first: HDF5 does not survive a full disk.
    memory, grids = io.BytesIO(), []
    with import_h5py().File(memory, "w") as file:
        if moves:
            file["y"] = wave.y
        else:
            file["points"] = np.outer(wave.y, [1, 0, 0])
        file["head"] = wave.head
        file["cells"] = np.add.outer(np.arange(nodes - 1, dtype=np.int64), [0, 1])
        file.attrs["law"] = json.dumps(list(wave.fields))
        for i, time in enumerate(wave.time.tolist()):
            points = f"points/{i}" if moves else "points"
            grid = f'<Grid Name="tail" GridType="Uniform">\n<Time Value="{time!r}"/>\n{topology}'
            grid += f'<Geometry GeometryType="XYZ">{item(points, f"{nodes} 3")}</Geometry>\n'
            if moves:
                file[points] = np.pad(position[i], ((0, 0), (0, 1)))
                grid += attribute("y", "y")
            for name, where, values in tables:
                file[f"{where}/{i}"] = values[i]
                grid += attribute(name, f"{where}/{i}")
            grids.append(f"{grid}</Grid>\n")
    data.write_bytes(memory.getvalue())
    path.write_text(
        '<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n'
        '<Grid Name="stroke" GridType="Collection" CollectionType="Temporal">\n'
        f"{''.join(grids)}</Grid>\n</Domain>\n</Xdmf>\n",
        encoding="utf-8",
    )


def read_series(path: Path) -> dict[str, Any]:
    """The fields of the `Wave` that the series holds."""
    times = re.findall(r'<Time Value="(.*?)"', path.read_text(encoding="utf-8"))

    def table(item: Any) -> Any:
        if hasattr(item, "keys"):  # a group, with a row for each time
            return np.array([item[str(i)] for i in range(len(times))])
        return np.array(item)

    with import_h5py().File(io.BytesIO(path.with_suffix(".h5").read_bytes())) as file:
        wave = {name: table(file[name]) for name in file.keys() - {"cells", "law"}}
        names = json.loads(file.attrs.get("law", "[]"))
        wave["fields"] = {name: table(file[f"law/{k}"]) for k, name in enumerate(names)}
    points = wave.pop("points")
    if "y" in wave:  # the points move in a plane
        wave["position"] = points[..., :2]
    else:
        wave["y"] = points[:, 0]
    return wave | {"time": np.array(times, float)}
