"""Cuts a log into strokes, and finds the rough ratio and play from them.

Inside the gap only the leading shaft moves. So the shafts turn together from where both have left
their turning points until the first of them stops. That holds whichever shaft is driven, and needs
no knowledge of the ratio or of the play.
"""

from dataclasses import dataclass

import numpy as np

from gearbench.analysis.prepare.rows import Rows
from gearbench.analysis.prepare.track import Track, turning_rows
from gearbench.analysis.robust import weighted_median
from gearbench.analysis.thresholds import FEW
from gearbench.arrays import Floats, Ints


@dataclass(frozen=True)
class Strokes:
    """Each array has a value for each stretch in which the shafts turned together one way."""

    slope: float  # roughly, output angle over input angle
    guide: Track  # the shaft that marks the position, referred to the output
    first: Ints  # the row at which both shafts are under way
    end: Ints  # the row at which the guide turns back, or the log stops
    direction: Floats  # +1 where the output angle rises, else -1


def find_strokes(rows: Rows) -> Strokes | None:
    """None where the shafts never turned together."""
    if not (rows.input.span_rad and rows.output.span_rad):
        return None
    jitter_shares = [track.jitter_rad / track.span_rad for track in (rows.input, rows.output)]
    # Unless it is coarse, the input is the better guide: an output may ring or stick.
    by_input = jitter_shares[0] <= max(jitter_shares[1], FEW)
    guide = rows.input if by_input else rows.output
    turns = turning_rows(guide.angle_rad, guide.jitter_rad)
    starts = np.unique(np.concatenate([[0], turns, rows.resumed]))
    ends = np.append(starts[1:], len(rows.time_s)) - 1
    first, last = _under_way(rows, starts, ends)
    usable = last > first
    first, last, ends = first[usable], last[usable], ends[usable]
    input_rad, output_rad = (
        track.angle_rad[last] - track.angle_rad[first] for track in (rows.input, rows.output)
    )
    # A stretch on which both move by much says more than one on which either does.
    weights = np.sqrt(np.abs(input_rad * output_rad))
    if not weights.any():
        return None
    slope = weighted_median(output_rad / np.where(weights > 0, input_rad, 1.0), weights)
    agree = input_rad * output_rad * slope > 0
    guide = guide.scaled(slope) if by_input else guide
    direction = np.sign(output_rad[agree])
    return Strokes(slope, guide, first[agree], ends[agree], direction)


def _under_way(rows: Rows, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """In each stretch, the first and the last row at which both shafts are clear of its ends."""
    count = len(rows.time_s)
    clear = np.ones(count, dtype=bool)
    for track in (rows.input, rows.output):
        for edge in (starts, ends):
            edge_rad = np.repeat(track.angle_rad[edge], ends - starts + 1)
            clear &= np.abs(track.angle_rad - edge_rad) > track.jitter_rad / 2
    index = np.arange(count)
    return (
        np.minimum.reduceat(np.where(clear, index, count), starts),
        np.maximum.reduceat(np.where(clear, index, -1), starts),
    )
