from pathlib import Path

import meshio
import numpy as np
import pytest
from helpers import DATA, ROOT, SWIMMER, close

import fem_swimmer as fs

MESHES = DATA / "meshes"
NODES = np.array([0, 1, 3, 7, 15]) / 15


def nodes(path):
    return fs.Case({"space.mesh": path}).space.mesh.nodes


@pytest.mark.parametrize("path", sorted(MESHES.glob("good-*.msh")), ids=lambda path: path.stem)
def test_meshes_as_gmsh_writes_them(path):
    """The spring mass depends on the direction, so this would show a cell that is turned round."""
    case = SWIMMER | {"space.mass": "spring", "solver.method": "periodic"}
    generated = fs.simulate(case | {"space.cells": 4, "space.grading": 8})
    assert nodes(path) == pytest.approx(NODES, abs=1e-7)
    assert fs.simulate(case | {"space.mesh": path}).displacement == close(
        generated.displacement, 1e-6
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bad-branched.msh", "branched"),
        ("bad-broken.msh", "broken"),
        ("bad-loop.msh", "closed loop"),
        ("bad-surface.msh", "2D or 3D"),
        ("bad-only-a-point.msh", "Physical Curve"),
        ("bad-head-lost.msh", "'head' must be on exactly one point"),
        ("bad-parametric.msh", "parametric"),
        ("bad-msh22-parametric.msh", "parametric"),
        ("bad-msh3.msh", "format 3 is not read"),
        ("bad-split_1.msh", "one partition"),
        ("bad-msh22-split_1.msh", "one partition"),
        ("make.sh", "expected a .msh or .xdmf"),
    ],
)
def test_a_mesh_that_is_no_tail(name, message):
    with pytest.raises(fs.InputError, match=f"space.mesh: .*{name}: .*{message}"):
        nodes(MESHES / name)


@pytest.mark.parametrize("storage", ["HDF", "XML"])
@pytest.mark.parametrize("with_vertices", [False, True])
def test_xdmf_from_meshio_in_any_order(storage, with_vertices):
    points = np.outer([7, 0, 15, 1, 3], [0, -2.0, 1])
    cells = [("line", [[3, 4], [2, 0], [3, 1], [4, 0]])] + [("vertex", [[1], [2]])] * with_vertices
    tagged = meshio.Mesh(points, cells, point_data={"head": np.array([0, 1, 0, 0, 0])})
    tagged.write("tail.xdmf", data_format=storage)
    assert nodes("tail.xdmf") == pytest.approx(NODES, abs=1e-14)


def test_xdmf_from_dolfinx():
    from fem_swimmer.runtime.backend import MPI, dolfinx

    mesh = dolfinx.mesh.create_interval(MPI.COMM_SELF, 4, [0.0, 4.0])
    mesh.geometry.x[:, 0] = 2 ** mesh.geometry.x[:, 0]
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, "tail.xdmf", "w") as file:
        file.write_mesh(mesh)
    assert nodes("tail.xdmf") == pytest.approx(NODES, abs=1e-14)
    Path("tail.h5").unlink()
    with pytest.raises(fs.InputError, match=r"tail\.h5: No such file"):
        nodes("tail.xdmf")


@pytest.mark.parametrize(
    ("name", "places"),
    [
        ("head-without-center.xdmf", [0, 0.1, 0.2, 0.5, 1]),
        ("flat-dimensions.xdmf", [0, 0.5, 0.8, 0.9, 1]),
        ("one-polyline.xdmf", [0, 0.5, 0.8, 0.9, 1]),
        ("split-geometry.xdmf", np.cumsum([0, *np.hypot(0.25, [0, 0, 1, 2])])),
    ],
)
def test_xdmf_as_other_programs_write_it(name, places):
    assert nodes(DATA / "lab" / name) == pytest.approx(np.divide(places, places[-1]), abs=1e-14)


def item(numbers, more=""):
    return f'<DataItem Dimensions="{len(numbers.split())}" {more}>{numbers}</DataItem>'


def geometry(data, kind="XY"):
    return f'<Geometry GeometryType="{kind}">{data}</Geometry>'


def topology(data, more='TopologyType="Polyline" NodesPerElement="2"'):
    return f"<Topology {more}>{data}</Topology>"


def xdmf(*grids, collection="Spatial"):
    inner = "".join(f"<Grid>{grid}</Grid>" for grid in grids)
    named = item(XY, 'Name="xy"')
    Path("tail.xdmf").write_text(
        f'<Xdmf Version="3.0"><Domain>{named}'
        f'<Grid GridType="Collection" CollectionType="{collection}">{inner}</Grid></Domain></Xdmf>'
    )
    return nodes("tail.xdmf")


XY = "0 0 1 0 3 0 7 0 15 0"
POINTS, BACKWARDS = geometry(item(XY)), geometry(item("0 0 8 0 12 0 14 0 15 0"))
CELLS = topology(item("0 1 1 2 2 3 3 4"))
REFERENCE = '<DataItem Reference="XML">/Xdmf/Domain/DataItem[@Name="xy"]</DataItem>'
BINARY = '<DataItem Format="Binary" Dimensions="5 2" Precision="8" Endian="Big" Seek="8">xy.bin'
SLAB = f'<DataItem ItemType="HyperSlab">{item("2 1 10")}{item("9 9 " + XY)}</DataItem>'
ONE_POINT = topology(item("0 4"), 'TopologyType="Polyvertex"')


@pytest.mark.parametrize(
    "grids",
    [
        [POINTS + topology(item("1 2 2 3 3 4 4 5"), 'Type="Polyline" BaseOffset="1"')],
        [POINTS + topology(item("2 3 0 1 2 2 3 2 3 4 1 1 4"), 'Type="Mixed"')],
        [POINTS + topology(item("0 1 2 2 3 4"), 'Type="Polyline" NumberOfElements="2"')],
        [POINTS + topology("", 'Type="Polyline" NodesPerElement="5"')],
        [geometry(REFERENCE) + CELLS],
        [geometry(BINARY + "</DataItem>") + CELLS],
        [geometry(SLAB) + CELLS],
        [geometry(item("2 2 2 2 2") + item("0 1 3 7 15"), "X_Y") + CELLS],
        [BACKWARDS + CELLS + f'<Set Name="Head" SetType="Node">{item("4")}</Set>'],
        [
            BACKWARDS + CELLS,
            ONE_POINT + f'<Attribute Name="head" Center="Cell">{item("0 1")}</Attribute>',
        ],
        [
            geometry(item("3 0 7 0 15 0")) + topology(item("0 1 1 2")),
            geometry(item("0 0 1 0 3 0")) + topology(item("0 1 1 2")),
        ],
    ],
)
def test_the_forms_that_xdmf_specifies(grids):
    np.array([9, *XY.split()], ">f8").tofile("xy.bin")
    assert xdmf(*grids) == pytest.approx(NODES, abs=1e-14)


def test_a_series_in_time_is_taken_at_its_start():
    found = xdmf(POINTS + CELLS, BACKWARDS + CELLS, collection="Temporal")
    assert found == pytest.approx(NODES, abs=1e-14)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (geometry(item(XY), "VXVYVZ") + CELLS, "VXVYVZ is not read"),
        (geometry(item(XY, 'ItemType="Function"')) + CELLS, "Function is not read"),
        (POINTS + topology("", 'Type="2DSMesh"'), "2DSMESH is not read"),
        (POINTS + topology(item("0 1 2"), 'Type="Triangle"'), "Triangle.*2D or 3D"),
        (POINTS + topology(item("0 1 1 -1")), "node -1"),
        (
            POINTS + CELLS + f'<Attribute Name="head" Center="Cell">{item("0 0 0 1")}</Attribute>',
            "must be on a point",
        ),
    ],
)
def test_xdmf_that_is_not_read_is_refused_by_name(grid, message):
    with pytest.raises(fs.InputError, match=message):
        xdmf(grid)


def test_the_shipped_meshes_are_what_their_sources_say():
    assert nodes(ROOT / "meshes/uniform.msh") == pytest.approx(np.linspace(0, 1, 201), abs=1e-9)
    widths = np.diff(nodes(ROOT / "meshes/graded.msh"))
    assert widths[1:] / widths[:-1] == pytest.approx(np.full(199, 1.03), abs=1e-4)


def test_a_jump_between_the_nodes_of_an_imported_mesh_is_pointed_out():
    def warnings(place):
        case = SWIMMER | {"space.mesh": ROOT / "meshes/uniform.msh", "solver.method": "periodic"}
        jump = [[0, 1], [place, 1], [place, 2], [1, 2]]
        return fs.simulate(case | {"tail.drag_profile": jump}).warnings

    assert warnings(0.25) == []
    assert "no node on the profile's jump" in warnings(0.2512)[0]
