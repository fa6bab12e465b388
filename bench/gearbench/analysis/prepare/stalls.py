"""An output that stalls at the end of its travel while the input goes on."""

import math
from dataclasses import dataclass

import numpy as np

from gearbench.analysis.prepare.rows import Rows
from gearbench.analysis.prepare.strokes import Strokes
from gearbench.analysis.thresholds import FEW, NEIGHBOURS

# Less than these may be the output crossing its gap, or a late sensor, as a stroke ends.
_LEAST_STALL_RAD = math.radians(3)
_LEAST_STALL_SHARE = 0.03  # of the stroke
_LEAST_STALL_S = 0.2


@dataclass(frozen=True)
class Stall:
    start: int  # rows
    stop: int
    lost_rad: float  # at the output


def find_stalls(rows: Rows, strokes: Strokes) -> list[Stall]:
    time_s, output_rad = rows.time_s, rows.output.angle_rad
    commanded_rad = rows.input.angle_rad * strokes.slope
    lengths_rad = np.abs(commanded_rad[strokes.end] - commanded_rad[strokes.first])
    least_rad = max(_LEAST_STALL_RAD, 4 * rows.output.jitter_rad)
    stalls = []
    for index in np.flatnonzero(lengths_rad > 2 * least_rad):
        first, end, way = strokes.first[index], strokes.end[index], strokes.direction[index]
        due_rad = way * (commanded_rad[end] - commanded_rad[first : end + 1])
        gone_rad = way * (output_rad[end] - output_rad[first : end + 1])
        start = int(np.argmax(FEW * due_rad - gone_rad))
        lost_rad = float(due_rad[start] - gone_rad[start])
        # An output that slows down smoothly is at a linkage's dead centre.
        before = max(int(np.argmax(due_rad < 2 * due_rad[start])) - 1, 0)
        called_rad = due_rad[before] - due_rad[start]
        sudden = gone_rad[before] - gone_rad[start] > 0.7 * called_rad > 0
        stop = int(np.argmax(due_rad < FEW * lost_rad))
        lasts = stop - start >= NEIGHBOURS
        lasts &= time_s[first + stop] - time_s[first + start] > _LEAST_STALL_S
        if sudden and lasts and lost_rad > max(least_rad, _LEAST_STALL_SHARE * lengths_rad[index]):
            stalls.append(Stall(int(first + start), int(end), lost_rad))
    return stalls


def longest_free_part(rows: Rows, stalls: list[Stall]) -> slice:
    """The rows with the most travel between two stalls, or before the first or after the last."""
    starts = [0, *(stall.stop for stall in stalls)]
    stops = [*(stall.start for stall in stalls), len(rows.time_s)]
    parts = [slice(start, stop) for start, stop in zip(starts, stops, strict=True)]

    def travel(part: slice) -> float:
        """Of both shafts: an output that has stalled for good leaves none."""
        input_rad, output_rad = rows.input.angle_rad[part], rows.output.angle_rad[part]
        return float(np.abs(np.diff(input_rad)).sum() * np.ptp(output_rad)) if len(input_rad) else 0

    return max(parts, key=travel)
