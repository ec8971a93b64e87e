"""The keys that say how to read a film, and the film that they give."""

from __future__ import annotations

from ..keys import LENGTH, Key, Keys, Values
from ..values import Number, choice
from .film import Film, in_si
from .fitting import MOST_HARMONICS
from .reading import read_film

BEAT_KEYS: Keys = {
    "beat.file": Key(
        None, read_film, "a film's centrelines: a file, the x and the y file, or arrays"
    ),
    "beat.frame_rate": Key(
        None, Number("1/s", above=0), "frames a second, if the film's times have no unit"
    ),
    "beat.pixel": Key(None, LENGTH, "the length of the film's unit, if it does not say"),
    "beat.starts_at": Key(
        "base",
        choice("base", "head", "tip"),
        "where each line starts: the tail's `base`, the centre of the `head`, or the `tip`",
    ),
    "beat.harmonics": Key(
        None,
        Number(at_least=1, at_most=MOST_HARMONICS, whole=True),
        "how many to keep; by default those that stand above the noise",
    ),
}


def film_in_si(film: Film, case: Values) -> Film:
    """The film in seconds and metres, read as the case's `beat` keys say."""
    return in_si(film, case["beat.frame_rate"], case["beat.pixel"], case["beat.starts_at"])


def semi_axis(case: Values) -> float:
    """The distance from the head's centre to the tail's base."""
    axes = case["swimmer.head_axes"]
    return float(axes[0] if axes else case["swimmer.head_radius"])
