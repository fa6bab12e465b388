"""Two columns of which one was computed from the other, so that the log holds only one sensor."""

import numpy as np

from gearbench.analysis.figures import Finding
from gearbench.analysis.prepare.track import Track
from gearbench.analysis.thresholds import FEW, LEAST_NOISE_RAD, RARE
from gearbench.arrays import Floats
from gearbench.log.model import Log
from gearbench.units import ARCMIN_PER_RAD

_SAMPLE_ROWS = 5000
_LEAST_VALUES = 20  # a few typed readings can lie on a line by chance
_COARSEST_DIGIT_RAD = 0.4 / ARCMIN_PER_RAD  # coarser digits could hide a good train's own error
_SINGLE_PRECISION = 2.0**-22


def copied_channel(log: Log) -> Finding | None:
    if log.input is None or log.output is None:
        return None
    stride = len(log.time_s) // _SAMPLE_ROWS + 1
    input_rad, output_rad = log.input.angle_rad[::stride], log.output.angle_rad[::stride]
    if min(len(np.unique(input_rad)), len(np.unique(output_rad))) < _LEAST_VALUES:
        return None
    slope, offset_rad = np.polyfit(input_rad - input_rad[0], output_rad, 1)
    left_rad = np.abs(output_rad - offset_rad - slope * (input_rad - input_rad[0]))
    start = slice(_SAMPLE_ROWS)
    count_rad = Track.of(log.output.angle_rad[start], log.output.count_rad).count_rad
    precision_rad = _SINGLE_PRECISION * float(np.abs(output_rad).max())
    rounding_rad = (_last_digit_rad(output_rad) + abs(slope) * _last_digit_rad(input_rad)) / 2
    precision_rad += (1 + FEW) * rounding_rad
    # Two real sensors differ by their rounding at least, which is half a count.
    if np.quantile(left_rad, 1 - RARE) > max(FEW * count_rad, LEAST_NOISE_RAD, precision_rad):
        return None
    message = (
        f"The input is exactly {1 / slope:.6g} times the output in every row, so one column was "
        "computed from the other, and the log says nothing about the gears. Log a sensor on each "
        "shaft, or choose other columns."
    )
    return Finding("copied_channel", message, "inconclusive")


def _last_digit_rad(angle_rad: Floats) -> float:
    """What the last decimal of a column is worth, in radians, degrees or turns; zero if unclear."""
    digits_rad = np.outer([1, np.pi / 180, 2 * np.pi], 10.0 ** -np.arange(2, 8)).ravel()
    for digit_rad in np.sort(digits_rad[digits_rad < _COARSEST_DIGIT_RAD])[::-1]:
        digits = angle_rad / digit_rad
        if np.abs(digits - digits.round()).max() < 0.01:
            return float(digit_rad)
    return 0.0
