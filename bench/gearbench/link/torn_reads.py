"""Correcting an MT6701's angle when its two bytes are of different instants. No I/O.

We found no source that says whether the chip latches both bytes. If it does not, an angle that
carries into the high byte between the two reads is off by 64 counts, or 1.4°. The low byte, which
is read second, is still right. So each angle is predicted from the last one and the speed, and a
reading is corrected if it misses the prediction by 64 counts and its low bits have just carried.
A chip that does latch gives no such readings.
"""

import statistics
from collections import deque

from gearbench.arrays import Bools, Ints

_COUNTS_PER_REV = 16_384
_CARRY = 64  # counts in one step of the high byte
_BETWEEN_BYTES_US = 150  # at most: an Uno that is busy with its interrupts
_NOISE_COUNTS = 3  # by which a shaft at rest can dither across a carry
_PREDICTION_TOLERANCE = 16  # a quarter of a carry
_MOST_IN_A_ROW = 8  # corrections at rest; after that many, the shaft has really jumped


class TornReads:
    def __init__(self) -> None:
        self._last: tuple[int, int] | None = None  # time and angle
        self._speeds: deque[float] = deque(maxlen=3)  # counts/µs; their median ignores a bad angle
        self._corrections: deque[int] = deque(maxlen=_MOST_IN_A_ROW)
        self._last_was_predicted = False  # if not, the motion is too rough to predict

    def correct(self, time_us: Ints, counts: Ints, valid: Bools) -> Ints:
        corrected = counts.copy()
        rows = zip(time_us[valid].tolist(), counts[valid].tolist(), strict=True)
        corrected[valid] = [self._follow(*row) for row in rows]
        return corrected

    def _follow(self, time_us: int, angle: int) -> int:
        if self._last:
            elapsed_us, moved = time_us - self._last[0], _shortest(angle - self._last[1])
            speed = statistics.median(self._speeds or [0])
            miss = speed * elapsed_us - moved
            correction = self._correction(angle % _CARRY, speed, miss)
            self._corrections.append(correction)
            self._last_was_predicted = abs(miss - correction) <= _PREDICTION_TOLERANCE
            self._speeds.append((moved + correction) / elapsed_us)
            angle = (angle + correction) % _COUNTS_PER_REV
        self._last = (time_us, angle)
        return angle

    def _correction(self, low_bits: int, speed: float, miss: float) -> int:
        correction = _CARRY if miss > 0 else -_CARRY
        if not self._last_was_predicted or abs(miss - correction) > _PREDICTION_TOLERANCE:
            return 0
        since_carry = low_bits if correction > 0 else _CARRY - 1 - low_bits
        between_bytes = max(speed * _BETWEEN_BYTES_US * correction / _CARRY, 0)
        is_stuck = between_bytes < 1 and self._corrections.count(correction) == _MOST_IN_A_ROW
        return correction if since_carry <= between_bytes + _NOISE_COUNTS and not is_stuck else 0


def _shortest(counts: int) -> int:
    return (counts + _COUNTS_PER_REV // 2) % _COUNTS_PER_REV - _COUNTS_PER_REV // 2
