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
    from fem_swimmer.engine.backend import MPI, dolfinx

    mesh = dolfinx.mesh.create_interval(MPI.COMM_SELF, 4, [0.0, 4.0])
    mesh.geometry.x[:, 0] = 2 ** mesh.geometry.x[:, 0]
    with dolfinx.io.XDMFFile(MPI.COMM_SELF, "tail.xdmf", "w") as file:
        file.write_mesh(mesh)
    assert nodes("tail.xdmf") == pytest.approx(NODES, abs=1e-14)
    Path("tail.h5").unlink()
    with pytest.raises(fs.InputError, match=r"tail\.h5: No such file"):
        nodes("tail.xdmf")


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
