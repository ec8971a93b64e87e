"""A film of a tail as its file gives it, and the same film in SI."""

from __future__ import annotations

import hashlib
import io
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..labels import Column

MOST_POINTS = 3_000_000
"""The frames times the points of the longest line. So many are fitted in under 1 GB."""
MOST_BYTES = 250_000_000
"""Enough for a copy of the largest film with all its digits."""
LEAST_FRAMES, LEAST_POINTS = 8, 5
"""Fewer show no wave, in time or along the tail."""
_WHOLE = 1e-6  # the round-off of a count that was saved as a float

TIME = Column(("time", "t", "position t", "timestamp"), "s", raw=True)
_NUMBERED = ("", "s", " number", " no", " no.", " nr", " index", " id", " #")
FRAME = Column(tuple(f"frame{ending}" for ending in _NUMBERED), "s", raw=True)
SLICE = Column(tuple(f"slice{ending}" for ending in _NUMBERED), "s", raw=True)
_SPELLINGS = ("{}", "position {}", "{} position", "pos {}", "{} pos", "{} coordinate", "coord{}")
X = Column(tuple(name.format("x") for name in _SPELLINGS), "m", raw=True)
Y = Column(tuple(name.format("y") for name in _SPELLINGS), "m", raw=True)


@dataclass(frozen=True, eq=False)
class Film:
    """Frames in the order of time. Two films with the same numbers and units are equal."""

    time: Array
    lines: Array
    """A row for each frame, of the points x + iy or else of tangent angles. NaN is a lost one."""
    arc_length: Array | None
    """The arc length of each column of angles. None for a film of points."""
    in_seconds: bool
    """If not, the times count frames."""
    in_metres: bool
    """If not, the lengths are in pixels."""
    paths: tuple[Path, ...] = ()
    remarks: tuple[str, ...] = ()
    """What the user should know of how it was read."""
    from_head: bool = False
    """Whether the lines are known to start at the head's centre."""

    @property
    def path(self) -> Path | None:
        return self.paths[0] if self.paths else None

    @cached_property
    def digest(self) -> str:
        facts = self.lines.shape, self.in_seconds, self.in_metres, self.from_head
        digest = hashlib.sha256(repr(facts).encode())
        for values in (self.time, self.lines, self.arc_length):
            digest.update(b"" if values is None else values.tobytes())
        return digest.hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Film) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def as_csv(self) -> str:
        """One text that reads back as an equal film."""
        clock = "time (s)" if self.in_seconds else "frame"
        unit = "m" if self.in_metres else "px"
        text = io.StringIO()
        if self.arc_length is None:
            text.write(f"{clock},x ({unit}),y ({unit})\n")
            for time, line in zip(self.time.tolist(), self.lines, strict=True):
                text.write("".join(f"{time!r},{z.real!r},{z.imag!r}\n" for z in line.tolist()))
        else:
            text.write(f"{clock},arc length ({unit}),angle (rad)\n")
            text.write(f",{','.join(map(repr, self.arc_length.tolist()))}\n")
            for row in np.column_stack([self.time, self.lines]):
                text.write(f"{','.join(map(repr, row.tolist()))}\n")
        return text.getvalue()


def scaled(values: Array, size: float | None) -> Array:
    """The values in SI if the size of their unit is known, and else as they are."""
    return values * (size or 1)


def require_size(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"{points:,} points in all frames are over the limit of {MOST_POINTS:,}")


def checked(film: Film) -> Film:
    """The film in the order of time, without the frames that show too little."""
    require_size(film.lines.size)
    if np.isinf(film.lines).any() or np.isinf(film.time).any():
        raise InputError("it holds an infinite number. Write NaN for a lost point.")
    film = _without_padding(film)
    seen = ~np.isnan(film.lines)
    shown = np.flatnonzero(seen.sum(axis=1) >= LEAST_POINTS)
    if len(shown) < LEAST_FRAMES:
        raise InputError(
            f"a film needs {LEAST_FRAMES} frames of at least {LEAST_POINTS} points, and this has "
            f"{len(shown)}. The points of a frame must have the same time."
        )
    shown = shown[np.argsort(film.time[shown])]
    time = film.time[shown]
    if np.isnan(time).any():
        raise InputError("a frame has no time")
    if np.any(twice := np.diff(time) == 0):
        raise InputError(f"two frames have the time {time[twice.argmax()]:g}")
    return replace(film, time=time, lines=np.where(seen, film.lines, np.nan)[shown])


def _without_padding(film: Film) -> Film:
    """The film with NaN for the zeros that end a line, unless just one ends each, as a base may."""
    zero = film.lines == 0
    lost = np.isnan(film.lines)
    blank_to_the_end = np.logical_and.accumulate((zero | lost)[:, ::-1], axis=1)[:, ::-1]
    padding = zero & blank_to_the_end
    shown = ~np.all(zero | lost, axis=1)
    if np.all(padding[shown].sum(axis=1) == 1):
        padding[shown] = False
    if not padding.any():
        return film
    remark = f"{padding.any(axis=1).sum()} frames end in zeros, which are taken for lost points."
    lines = np.where(padding, np.nan, film.lines)
    return replace(film, lines=lines, remarks=(*film.remarks, remark))


def lines_by_time(time: Array, points: Array) -> tuple[Array, Array]:
    """The times of the frames and their lines, from a row for each point."""
    times, counts = np.unique(time, return_counts=True)
    require_size(len(times) * int(counts.max(initial=0)))
    lines = np.full((len(times), counts.max(initial=0)), np.nan, complex)
    lines[np.arange(lines.shape[1]) < counts[:, None]] = points[np.argsort(time, kind="stable")]
    return times, lines


def in_si(
    film: Film, frame_rate: float | None = None, pixel: float | None = None, starts_at: str = "base"
) -> Film:
    """The film in seconds and metres, with lines that run towards the tip."""
    remarks = list(film.remarks)
    for key, given, stated, meaning in (
        ("beat.frame_rate", frame_rate, film.in_seconds, "times"),
        ("beat.pixel", pixel, film.in_metres, "lengths"),
    ):
        if given is None and not stated:
            raise InputError(f"{key} is needed, since the film's {meaning} have no unit")
        if given is not None and stated:
            remarks.append(f"{key} is not used, since the film's {meaning} have a unit.")
    if not film.in_seconds:
        remarks += _about_the_count(np.diff(film.time))
    if film.in_seconds or not frame_rate:
        frame_rate = 1.0
    if film.in_metres or not pixel:
        pixel = 1.0
    converted = _converted(film, frame_rate, pixel, starts_at)
    if lost := len(film.time) - len(converted.time):
        remarks.append(f"{lost} of {len(film.time)} frames lack the base, and are left out.")
    return replace(converted, paths=film.paths, remarks=tuple(remarks))


def _about_the_count(steps: Array) -> list[str]:
    """Remarks on times with no unit, which must count frames. Refuses those that cannot."""
    advice = 'give their unit, as in beat.file = {path = "…", units = ["ms", "", ""]}.'
    if np.any(np.abs(steps - np.maximum(steps.round(), 1)) > _WHOLE):
        raise InputError(
            "beat.frame_rate is for times that count frames, and the film's do not go up by whole "
            f"numbers. So {advice}"
        )
    if steps.min() < 1 + _WHOLE:
        return []
    return [f"the times go up by {steps.min():g} frames or more. If they are no frames, {advice}"]


@lru_cache(maxsize=2)
def _converted(film: Film, frame_rate: float, pixel: float, starts_at: str) -> Film:
    time = film.time / frame_rate
    lines = film.lines
    from_head = starts_at == "head"
    if film.arc_length is not None:
        arc_length = pixel * film.arc_length
        if starts_at == "tip":
            arc_length = arc_length[-1] - arc_length[::-1]
            lines = lines[:, ::-1] + np.pi
        return Film(time, lines, arc_length, True, True, from_head=from_head)
    seen = ~np.isnan(lines)
    if starts_at == "tip":
        lines, seen = lines[:, ::-1], seen[:, ::-1]
    else:  # without its first point, nothing says where along the tail a line begins
        based = seen[:, seen.any(axis=0).argmax()]
        time, lines, seen = time[based], lines[based], seen[based]
    lines = np.take_along_axis(lines, np.argsort(~seen, axis=1, kind="stable"), axis=1)
    return checked(Film(time, pixel * lines, None, True, True, from_head=from_head))
