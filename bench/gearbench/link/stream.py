"""One session's Sample and Reading messages, made into arrays that never overflow. No I/O.

Sequence numbers, the clock and incremental counts all wrap at 32 bits, so each is rebuilt from its
differences. A clock that wraps still advances by as many periods as the sequence number does; one
that has restarted does not. That tells the two apart however near the wrap a brown-out comes.
"""

from operator import attrgetter

import numpy as np

from gearbench.arrays import Ints
from gearbench.link.interface import NO_SAMPLES, Samples, SessionSetup
from gearbench.link.torn_reads import TornReads
from gearbench.protocol.messages import Magnet, Reading, Sample, SampleFlag, SensorType

_FIELDS = attrgetter(*Sample.__match_args__)
_SEQUENCE, _TIME, _INPUT, _OUTPUT, _STEPS, _INPUT_ERRORS, _OUTPUT_ERRORS, _FLAGS = range(8)

_LONGEST_LATCH_DELAY_US = 250_000


class _Shaft:
    """The counts and flags of one shaft, as far as the host has to complete them."""

    def __init__(self, sensor: SensorType, side: int) -> None:
        self._sensor = sensor
        self._side = side  # 0 or 1: the output's columns and flags follow the input's
        self._torn_reads = TornReads() if sensor == SensorType.MT6701 else None

    def flags(self, sent: Ints, changes: Ints, magnet: int) -> Ints:
        if self._sensor == SensorType.QUADRATURE:
            # The sample that carried the flag may have been lost; the counter still tells.
            has_new_errors = changes[:, _INPUT_ERRORS + self._side] != 0
            return np.where(has_new_errors, sent | self._own(SampleFlag.INPUT_COUNT_ERROR), sent)
        if magnet == Magnet.MISSING:
            # With a weak or strong magnet the angle may be good. With none it is noise.
            has_no_magnet = sent & self._own(SampleFlag.INPUT_MAGNET) != 0
            return np.where(has_no_magnet, sent | self._own(SampleFlag.INPUT_READ_ERROR), sent)
        return sent

    def counts(self, unwrapped: Ints, flags: Ints) -> Ints:
        counts = unwrapped[:, _INPUT + self._side]
        if self._torn_reads is None:
            return counts
        valid = flags & self._own(SampleFlag.INPUT_READ_ERROR) == 0
        return self._torn_reads.correct(unwrapped[:, _TIME], counts, valid)

    def _own(self, input_flag: SampleFlag) -> int:
        return int(input_flag) << self._side


class Stream:
    def __init__(self, setup: SessionSetup, period_us: int) -> None:
        self.received = 0
        self.missing = 0  # between the first and the latest sample, wherever they were lost
        self.time_us = 0
        self.restarted = False  # nothing after a restart is returned
        self.magnets: tuple[int, int] = (Magnet.OK, Magnet.OK)  # as the latest Status has them
        self._period_us = period_us
        self._shafts = (_Shaft(setup.input.sensor, 0), _Shaft(setup.output.sensor, 1))
        self._rows: list[tuple[int, ...]] = []
        self._readings: list[tuple[int, Reading]] = []
        self._sequence: int | None = None
        self._previous: Ints | None = None  # the last row taken, unwrapped
        self._origin_us = 0

    def add(self, message: Sample | Reading) -> None:
        if isinstance(message, Reading):
            self._readings.append((len(self._rows), message))
        elif message.sequence != self._sequence:  # a bridge may repeat a packet
            self._sequence = message.sequence
            self._rows.append(_FIELDS(message))

    def take(self) -> Samples:
        """All that was added since the last call."""
        if not self._rows or self.restarted:
            return NO_SAMPLES
        rows = np.array(self._rows, np.int64)
        self._rows = []
        if self._previous is None:
            self._origin_us = int(rows[0, _TIME])
            self._previous = rows[0].copy()
            self._previous[[_SEQUENCE, _TIME]] -= (1, self._period_us)
        changes = np.diff(rows, axis=0, prepend=[self._previous]).astype(np.int32).astype(np.int64)
        changes = changes[: self._rows_before_restart(changes)]
        if not len(changes):
            return NO_SAMPLES
        unwrapped = self._previous + np.cumsum(changes, axis=0)
        self._previous = unwrapped[-1]
        self.received += len(changes)
        self.missing += int(changes[:, _SEQUENCE].sum()) - len(changes)
        self.time_us = int(unwrapped[-1, _TIME]) - self._origin_us
        return self._samples(rows[: len(changes)], changes, unwrapped)

    def _rows_before_restart(self, changes: Ints) -> int:
        periods, elapsed_us = changes[:, _SEQUENCE], changes[:, _TIME]
        late_us = np.abs(elapsed_us - periods * self._period_us)
        broken = (periods <= 0) | (elapsed_us <= 0) | (late_us > _LONGEST_LATCH_DELAY_US)
        self.restarted = bool(broken.any())
        return int(broken.argmax()) if self.restarted else len(changes)

    def _samples(self, rows: Ints, changes: Ints, unwrapped: Ints) -> Samples:
        flags = rows[:, _FLAGS]
        for shaft, magnet in zip(self._shafts, self.magnets, strict=True):
            flags = shaft.flags(flags, changes, magnet)
        readings = tuple(entry for entry in self._readings if entry[0] < len(rows))
        self._readings = [(0, reading) for _, reading in self._readings[len(readings) :]]
        time_us = unwrapped[:, _TIME] - self._origin_us
        inputs, outputs = (shaft.counts(unwrapped, flags) for shaft in self._shafts)
        return Samples(time_us, inputs, outputs, unwrapped[:, _STEPS], flags, readings)
