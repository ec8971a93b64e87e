"""The files of one run."""

from __future__ import annotations

from pathlib import Path

from ..results import Result, Trajectory
from .folder import Output
from .paraview import write_series
from .publication import Figures, picture
from .tables import write_columns


def write(result: Result, folder: Path) -> list[str]:
    """It returns a warning if h5py fails, which must not cost the other files."""
    wave = result.wave
    write_trajectory(result.trajectory, folder / "trajectory.csv")
    profile = {
        "y (m)": wave.y,
        "elongation (m)": wave.elongation[-1],
        "tension (m)": wave.tension[-1],
        "position (m)": wave.position[-1],
    }
    write_columns(folder / "profile.csv", profile)
    try:
        write_series(wave, folder / "tail.xdmf")
    except OSError:
        raise
    except Exception as error:  # as when it was built for another HDF5 or NumPy
        return [f"tail.xdmf could not be written ({error!r}). The other data is saved."]
    return []


def figures(result: Result, output: Output) -> Figures:
    def animate(path: Path) -> None:
        from ..plots import swimmer

        swimmer.animate(result, path)

    return {
        **({"run.png": picture(result.plot)} if output.plots else {}),
        **({"stroke.gif": animate} if output.animate else {}),
    }


def write_trajectory(trajectory: Trajectory, path: Path) -> None:
    columns = {
        "time (s)": trajectory.time,
        "position (m)": trajectory.position,
        "velocity (m/s)": trajectory.velocity,
        "arm_length (m)": trajectory.arm_length,
    }
    write_columns(path, columns)
