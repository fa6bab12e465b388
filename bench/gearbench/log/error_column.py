"""A position and its error, made into the two angles that they stand for.

The error is at the output: the output less the input over the ratio. Controllers log the opposite
sign, as a following error. Only one sign has the output trail the input, so the log itself decides
wherever it runs both ways.
"""

from dataclasses import replace

import numpy as np

from gearbench.arrays import Floats
from gearbench.log.raw import RawLog
from gearbench.log.table.headings import Heading

_FOLLOWING_WORDS = frozenset(["following", "tracking", "ferror"])
_CLEAR_T = 4.0  # Student's t of the difference between the directions
_POSITION_BINS = 32


def expand_error(rows: RawLog, shaft: str, heading: Heading, ratio: float | None) -> None:
    """`shaft` is the one whose values are still the error."""
    other = "output" if shaft == "input" else "input"
    error, position = rows.values[shaft], rows.values[other]
    at_output = position / (ratio or 1) if other == "input" else position
    is_following = not heading.words.isdisjoint(_FOLLOWING_WORDS)
    sign = _trailing_sign(at_output, error) or (-1 if is_following else 1)
    if shaft == "output":
        rows.values[shaft] = at_output + sign * error
    else:
        rows.values[shaft] = (at_output - sign * error) * (ratio or 1)
    rows.shafts[shaft] = replace(
        rows.shafts[shaft], count_rad=None, commanded=is_following and shaft == "input"
    )
    meaning = "actual less ideal" if sign > 0 else "ideal less actual"
    assumed = f"a ratio of {ratio:.6g}" if ratio else "a ratio of 1, which --ratio changes"
    rows.notes.append(
        f'"{heading.name}" was read as the output\'s error ({meaning}), and the {shaft} angle was '
        f"worked out from it with {assumed}. So the measured ratio does not check the teeth."
    )


def _trailing_sign(position: Floats, error: Floats) -> int | None:
    """Compares the two directions at the same positions."""
    direction = np.sign(np.diff(position))
    if not np.ptp(position):
        return None
    place = (position[1:] - position.min()) / np.ptp(position) * (_POSITION_BINS - 1)
    bins = place.round().astype(np.intp)
    counts = np.maximum(np.bincount(bins), 1)
    x, y = (each - (np.bincount(bins, each) / counts)[bins] for each in (direction, error[1:]))
    if not x.any() or not y.any():
        return None
    correlation = x @ y / np.sqrt((x @ x) * (y @ y))
    if abs(correlation) * np.sqrt(len(x)) < _CLEAR_T and abs(correlation) < 0.9:
        return None
    return -1 if correlation > 0 else 1
