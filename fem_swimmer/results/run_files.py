"""The files of one run."""

from __future__ import annotations

import json
from pathlib import Path

from .result import Beat, Result, Trajectory
from .folder import Output
from .paraview import label, write_series
from .publication import Figures, picture
from .staging import STATE
from .tables import write_columns


def write(result: Result, folder: Path) -> list[str]:
    """It returns a warning if h5py fails, which must not cost the other files."""
    wave = result.wave
    write_trajectory(result.trajectory, folder / "trajectory.csv")
    if isinstance(wave, Beat):
        x, y = wave.position[-1].T
        profile = {
            "y (m)": wave.y,
            "angle (rad)": wave.angle[-1],
            "curvature (1/m)": wave.curvature[-1],
        }
        profile |= {"tension (N)": wave.tension[-1], "position_x (m)": x, "position_y (m)": y}
    else:
        profile = {"y (m)": wave.y} | {
            f"{name} (m)": getattr(wave, name)[-1] for name in ("elongation", "tension", "position")
        }
    profile |= {label(name): values[-1] for name, values in wave.fields.items()}
    write_columns(folder / "profile.csv", profile)
    state = {name: profile.rows for name, profile in result.state.items()}
    (folder / STATE).write_text(json.dumps(state), encoding="utf-8")
    try:
        write_series(wave, folder / "tail.xdmf")
    except OSError:
        raise
    except Exception as error:  # as when it was built for another HDF5 or NumPy
        return [f"tail.xdmf could not be written ({error!r}). The other data is saved."]
    return []


def figures(result: Result, output: Output) -> Figures:
    def animate(path: Path) -> None:
        from ..swimmers.bending import pictures as beat
        from ..swimmers.stretching import pictures as swimmer

        (beat if isinstance(result.wave, Beat) else swimmer).animate(result, path)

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
        "sideways (m)": trajectory.sideways,
        "heading (rad)": trajectory.heading,
        "hinge_angle (rad)": trajectory.hinge_angle,
    }
    write_columns(path, {name: column for name, column in columns.items() if column is not None})
