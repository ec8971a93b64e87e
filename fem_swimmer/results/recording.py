"""What a recorder has kept, as the arrays of a result, in SI."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..model.problem import Problem
from ..solve.motion import reciprocal
from ..solve.recorder import Recorder
from .result import Beat, Trajectory, Wave


def trajectory_of(recorder: Recorder) -> Trajectory:
    problem, (steps, *head) = recorder.swimmer.problem, recorder.track.table().T
    phase, scales = recorder.period * steps / recorder.steps, problem.scales
    (ahead, *others), rate = head[: len(head) // 2], head[len(head) // 2]
    drive = problem.stroke.length(phase)
    return Trajectory(
        phase / scales.omega,
        scales.length * _head(problem, phase, ahead),
        scales.length * scales.omega * (rate + reciprocal(problem, phase)[1]),
        *(
            (None, scales.length * others[0], others[1], drive)
            if others
            else (scales.length * drive,)
        ),
    )


def wave_of(recorder: Recorder) -> Wave | Beat:
    problem, length = recorder.swimmer.problem, recorder.swimmer.problem.scales.length
    phases, places, frames = zip(*recorder.frames, strict=True)
    phase, place = np.array(phases), np.array(places).T
    shown = {name: np.array([frame[name] for frame in frames]) for name in frames[0]}
    time, y = phase / problem.scales.omega, length * shown["place"][0]
    fields = {name.partition(":")[2]: values for name, values in shown.items() if ":" in name}
    if problem.rod:
        radius, turn = problem.head_radius, np.exp(1j * place[2])
        head = -radius - place[0] + 1j * place[1]
        nodes = head[:, None] + turn[:, None] * (radius + shown["x"] + 1j * shown["y"])
        position, centre = (length * np.stack([z.real, z.imag], axis=-1) for z in (nodes, head))
        angle, tension = shown["angle"] + place[2][:, None], problem.scales.force * shown["tension"]
        return Beat(time, y, angle, shown["strain"] / length, tension, position, centre, fields)
    head = _head(problem, phase, place[0])
    position = (head - problem.stroke.length(phase))[:, None] - shown["place"] - shown["shift"]
    elongation, tension = length * shown["strain"], length * shown["tension"]
    return Wave(time, y, elongation, tension, length * position, length * head, fields)


def _head(problem: Problem, phase: Array, travelled: Array) -> Array:
    return travelled + reciprocal(problem, phase)[0] - reciprocal(problem, np.zeros(1))[0]
