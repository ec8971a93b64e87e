"""The files of one run."""

from __future__ import annotations

from pathlib import Path

from ..results import Result, Trajectory
from .folder import Output
from .paraview import write_series
from .tables import write_columns


def write(result: Result, folder: Path, output: Output) -> None:
    wave = result.wave
    write_trajectory(result.trajectory, folder / "trajectory.csv")
    profile = {
        "y (m)": wave.y,
        "elongation (m)": wave.elongation[-1],
        "tension (m)": wave.tension[-1],
        "position (m)": wave.position[-1],
    }
    write_columns(folder / "profile.csv", profile)
    write_series(wave, folder / "tail.xdmf")
    if output.plots:
        from ..plots import run, style

        style.save(run.overview(result), folder / "run.png")
    if output.animate:
        from ..plots import swimmer

        swimmer.animate(result, folder / "stroke.gif")


def write_trajectory(trajectory: Trajectory, path: Path) -> None:
    columns = {
        "time (s)": trajectory.time,
        "position (m)": trajectory.position,
        "velocity (m/s)": trajectory.velocity,
        "arm_length (m)": trajectory.arm_length,
    }
    write_columns(path, columns)
