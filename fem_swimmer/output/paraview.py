"""The tail through the last period as an XDMF time series. P2 cells are cut at their middle."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..inputs.hdf5 import import_h5py
from ..results import Wave

_FIELDS = ("elongation", "tension", "position")


def write_series(wave: Wave, path: Path) -> None:
    data, nodes = path.with_suffix(".h5"), len(wave.y)

    def item(name: str, shape: str, kind: str = "Float") -> str:
        attributes = f'Dimensions="{shape}" DataType="{kind}" Precision="8" Format="HDF"'
        return f"<DataItem {attributes}>{data.name}:/{name}</DataItem>"

    mesh = (
        f'<Topology TopologyType="Polyline" NodesPerElement="2" NumberOfElements="{nodes - 1}">'
        f"{item('cells', f'{nodes - 1} 2', 'Int')}</Topology>\n"
        f'<Geometry GeometryType="XYZ">{item("points", f"{nodes} 3")}</Geometry>\n'
    )
    # In memory first: HDF5 does not survive a full disk.
    memory, grids = io.BytesIO(), []
    with import_h5py().File(memory, "w") as file:
        file["points"] = np.outer(wave.y, [1, 0, 0])
        file["head"] = wave.head
        file["cells"] = np.add.outer(np.arange(nodes - 1, dtype=np.int64), [0, 1])
        for i, time in enumerate(wave.time.tolist()):
            grid = f'<Grid Name="tail" GridType="Uniform">\n<Time Value="{time!r}"/>\n{mesh}'
            for name in _FIELDS:
                file[f"{name}/{i}"] = getattr(wave, name)[i]
                grid += f'<Attribute Name="{name}" AttributeType="Scalar" Center="Node">'
                grid += f"{item(f'{name}/{i}', str(nodes))}</Attribute>\n"
            grids.append(f"{grid}</Grid>\n")
    data.write_bytes(memory.getvalue())
    path.write_text(
        '<?xml version="1.0"?>\n<Xdmf Version="3.0">\n<Domain>\n'
        '<Grid Name="stroke" GridType="Collection" CollectionType="Temporal">\n'
        f"{''.join(grids)}</Grid>\n</Domain>\n</Xdmf>\n"
    )


def read_series(path: Path) -> dict[str, Any]:
    """The fields of the `Wave` that the series holds."""
    times = [float(time) for time in re.findall(r'<Time Value="(.*?)"', path.read_text())]
    with import_h5py().File(io.BytesIO(path.with_suffix(".h5").read_bytes())) as file:
        found = {"time": np.array(times), "y": file["points"][:, 0]}
        for name in file.keys() - {"points", "cells"}:
            item = file[name]
            by_time = hasattr(item, "keys")
            found[name] = np.array([item[str(i)] for i in range(len(times))] if by_time else item)
    return found
