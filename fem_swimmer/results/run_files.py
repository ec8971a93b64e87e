"""The files of one run."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..cases.case import swimmer_of
from ..swimmers.interface import AnySwimmer
from ..swimmers.records import Trajectory, Wave, columns_of, units_of
from .folder import Output
from .paraview import label, read_series, unlabelled, write_series
from .publication import Pictures, picture
from .result import Result
from .staging import STATE
from .tables import read_columns, read_rows, write_columns


def write(result: Result, folder: Path) -> list[str]:
    """Write the run's data. If h5py fails it returns a warning, and keeps the other files."""
    write_trajectory(result.trajectory, folder / "trajectory.csv")
    _write_profile(result.wave, folder / "profile.csv")
    state = {name: profile.rows for name, profile in result.state.items()}
    (folder / STATE).write_text(json.dumps(state), encoding="utf-8")
    try:
        write_series(result.wave, folder / "tail.xdmf")
        if result.history:
            write_series(result.history, folder / "history.xdmf")
    except OSError:
        raise
    except Exception as error:  # as when it was built for another HDF5 or NumPy
        return [f"tail.xdmf could not be written ({error!r}). The other data is saved."]
    return []


def pictures(result: Result, output: Output) -> Pictures:
    figures: Pictures = {"run.png": picture(result.plot)} if output.plots else {}
    if output.animate:
        figures["stroke.gif"] = partial(swimmer_of(result.case).animate, result)
    return figures


def write_trajectory(trajectory: Trajectory, path: Path) -> None:
    columns, units = columns_of(trajectory), units_of(trajectory)
    write_columns(path, {f"{name} ({units[name]})": values for name, values in columns.items()})


def read(folder: Path, swimmer: AnySwimmer) -> tuple[Trajectory, Wave]:
    """The trajectory and the wave that a run has saved."""
    trajectory = Trajectory(**read_columns(folder / "trajectory.csv"))
    if (folder / "tail.xdmf").exists() and (folder / "tail.h5").exists():
        wave = read_series(folder / "tail.xdmf")
    else:  # then the last instant is all that is left
        wave = _read_profile(folder / "profile.csv", units_of(swimmer.WAVE))
        wave |= {"time": trajectory.time[-1:], "head": swimmer.head(trajectory)[-1:]}
    if "head" not in wave:  # in such a file, the stroke is the length of an arm
        stroke, scales = swimmer.problem.stroke, swimmer.problem.scales
        arm = scales.length * stroke.value(scales.omega * wave["time"])
        wave["head"] = wave["position"][:, 0] + arm
    return trajectory, _as_wave(wave, swimmer)


def read_history(folder: Path, swimmer: AnySwimmer) -> Wave | None:
    """The history of a run with a duration, unless its files have been deleted."""
    if not ((folder / "history.xdmf").exists() and (folder / "history.h5").exists()):
        return None
    return _as_wave(read_series(folder / "history.xdmf"), swimmer)


def _as_wave(tables: dict[str, Any], swimmer: AnySwimmer) -> Wave:
    """The swimmer's kind of wave, with None for each table that was not saved."""
    missing: dict[str, Any] = dict.fromkeys(units_of(swimmer.WAVE))
    return swimmer.WAVE(**missing | tables)


def _write_profile(wave: Wave, path: Path) -> None:
    columns = {"y (m)": wave.y}
    for name, table in columns_of(wave).items():
        last, unit = table[-1], units_of(wave)[name]
        if last.ndim == 1:
            columns[f"{name} ({unit})"] = last
        else:
            columns[f"{name}_x ({unit})"] = last[:, 0]
            columns[f"{name}_y ({unit})"] = last[:, 1]
    for name, table in wave.fields.items():
        columns[label(name, wave)] = table[-1]
    write_columns(path, columns)


def _read_profile(path: Path, units: dict[str, str]) -> dict[str, Any]:
    rows = read_rows(path)
    columns = {name: np.array([[row[name] for row in rows]], float) for name in rows[0]}
    wave = {"y": columns.pop("y (m)")[0]}
    for name, unit in units.items():
        if f"{name} ({unit})" in columns:
            wave[name] = columns.pop(f"{name} ({unit})")
        elif f"{name}_x ({unit})" in columns:
            components = [columns.pop(f"{name}_{axis} ({unit})") for axis in "xy"]
            wave[name] = np.stack(components, axis=-1)
    return wave | {"fields": {unlabelled(name): values for name, values in columns.items()}}
