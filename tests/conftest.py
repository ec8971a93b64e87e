import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
# The tests start more ranks than there are cores, so a rank that waits must not spin.
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # each of the many programs would compile anew

import json
import signal
from types import SimpleNamespace

import h5py  # noqa: F401  (the tests and meshio use it too, so before DOLFINx 0.5: see hdf5.py)
import pytest
from hypothesis import HealthCheck, settings

from fem_swimmer.cli.main import main

# Programs inherit an ignored Ctrl-C, as when the tests are started with `&`, and would honour it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# The modules that lean on the libraries' versions, for `-m stack`. The others test our own logic.
STACK = {"engine_alone", "matrices", "reference", "terms", "bending", "gradient", "states"}
STACK |= {"libraries", "parallel", "guest", "released", "meshes", "toy"}
STACK |= {"fluids", "flow", "laboratory", "films", "measured", "fit"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in STACK:
            item.add_marker("stack")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys, tmp_path):
    """The program in this process, which is quicker than starting it."""

    def call(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        folder = tmp_path / out.rpartition("Saved in ")[2].strip()
        summary = json.loads((folder / "summary.json").read_text()) if status == 0 else None
        return SimpleNamespace(status=status, out=out, err=err, folder=folder, summary=summary)

    return call
