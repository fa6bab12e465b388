"""A dial indicator on an arm, read by eye: asks on standard error, and reads standard input.

The input is held. Readings come in pairs, with the arm pushed one way and then the other.
"""

import statistics
import sys
import time
from dataclasses import replace

import numpy as np

from gearbench import units
from gearbench.errors import InputError
from gearbench.fixture.model import Fixture, Sensor
from gearbench.link.interface import NO_SAMPLES, Samples
from gearbench.log.writer import LogRows
from gearbench.report.console import make_console, safe_text
from gearbench.station.procedures.procedure import Advice, Coverage, Procedure
from gearbench.station.procedures.review import is_decided
from gearbench.station.record import Record
from gearbench.station.signals.tracker import SampleBatch
from gearbench.station.sources.interface import (
    LiveSource,
    SourceInfo,
    SourceOptions,
    require_angles_only,
)

_FEWEST_PAIRS = 3
_MOST_PAIRS = 10
# A pair this far from the median of the others may hold a typo.
_ODD_SHARE = 0.3
_ODD_DIVISIONS = 3.5
_UNDO = ("u", "undo")
_DONE = ("d", "done", "q", "quit")


class DialSource(LiveSource):
    angle_columns = (None, "output_mm")
    uses_terminal = True

    def __init__(self, fixture: Fixture, options: SourceOptions) -> None:
        dial = fixture.output
        assert dial  # and the fixture's loader requires its radius and resolution
        assert dial.radius_m
        assert dial.resolution_m
        if options.duration_s or options.rate_hz:
            raise InputError(
                "bad_option", "A dial's readings are typed. Leave out --duration and --rate."
            )
        require_angles_only(fixture, "a dial")
        super().__init__(replace(fixture, input=Sensor("locked", 1, 0.0), drive=None), options)
        self._unit = dial.dial_unit
        self._radius_m = dial.radius_m
        self._division_m = dial.resolution_m
        self._readings: list[float] = []  # in divisions
        self._time_us = -1
        self._console = make_console(stderr=True)

    @property
    def info(self) -> SourceInfo:
        return SourceInfo(counters={"samples": len(self._readings)})

    def start(self, record: Record) -> None:
        self._record = record
        for caution in record.cautions:
            self._say(f"Note: {caution}")
        self._started_s = time.monotonic()
        self._say(
            f"Hold the input still. Set the dial's tip square to the arm, "
            f"{self._radius_m * 1e3:g} mm from the output's axis. Push gently, and equally hard "
            f"each time. Type each reading in {self._unit}, with its sign. "
            '"undo" takes one back, and "done" ends early.'
        )

    def read(self) -> Samples:
        self._record.log.sync()
        if self._has_enough():
            self.has_ended = True
            return NO_SAMPLES
        while (typed := self._ask()) not in _DONE:
            if typed in _UNDO:
                self._undo()
            elif typed and (divisions := self._parse(typed)) is not None:
                return self._add(divisions)
        if len(self._readings) < 2:
            raise InputError(
                "bad_option",
                "The play takes at least two readings, one with the arm pushed each way. Type "
                "them, or pipe them in, one on a line.",
            )
        self.has_ended = True
        return NO_SAMPLES

    def logged(self, batch: SampleBatch) -> LogRows:
        length_mm = batch.rows.output_counts * self._division_m * 1e3
        return replace(batch.rows, output_counts=np.round(length_mm, 9))

    def procedure(self) -> Procedure:
        return self

    def advance(self, batch: SampleBatch) -> Advice:
        """There is nothing to steer: `read` does the asking, and ends the run."""
        return Advice(self._request())

    def _request(self) -> str:
        pair, is_second = divmod(len(self._readings), 2)
        return f"Pair {pair + 1}: push the arm {'the other way' if is_second else 'one way'}"

    def _ask(self) -> str:
        self._say(f"{self._request()}, and read the dial ({self._unit}): ", end="")
        try:
            line = sys.stdin.readline() if sys.stdin else ""
        except UnicodeDecodeError:
            raise InputError(
                "bad_option", "The readings are not plain text. Save them as UTF-8."
            ) from None
        typed = line.strip().lstrip("\ufeff")
        if not (line and sys.stdin.isatty()):  # nothing was echoed
            self._say(typed[:40])
        return typed.casefold() if line else _DONE[0]

    def _parse(self, typed: str) -> float | None:
        try:
            length_m = units.parse_quantity(typed, units.LENGTH, bare=self._unit)
        except InputError as error:
            self._say(f"Not taken: {error.message}")
            return None
        if abs(length_m) > self._radius_m:
            self._say(f"Not taken: that is longer than the arm. Type it in {self._unit}.")
            return None
        return length_m / self._division_m

    def _add(self, divisions: float) -> Samples:
        self._readings.append(divisions)
        if not len(self._readings) % 2:
            self._tell_play()
        self._time_us = max(round((time.monotonic() - self._started_s) * 1e6), self._time_us + 1)
        zero = np.zeros(1, np.int64)
        return Samples(zero + self._time_us, zero, np.array([divisions]), zero, zero)

    def _undo(self) -> None:
        if not self._readings:
            self._say("There is nothing to take back.")
            return
        self._record.log.take_back()
        self._say(f"Took back {self._length(self._readings.pop())}.")

    def _tell_play(self) -> None:
        plays = self._plays()
        arcmin = plays[-1] * self._division_m / self._radius_m * units.ARCMIN_PER_RAD
        text = f"Play: {self._length(plays[-1])}, or {arcmin:.2f} arcmin."
        if not plays[-1]:
            text += " The dial did not move: check that its tip bears on the arm."
        elif _is_odd(plays, len(plays) - 1):
            text += ' That is far from the earlier pairs. If it is a typo, type "undo".'
        self._say(text)

    def _has_enough(self) -> bool:
        """Never straight after a pair that looks like a typo, which could not be taken back."""
        plays = self._plays()
        if len(self._readings) % 2 or len(plays) < _FEWEST_PAIRS:
            return False
        odd = [_is_odd(plays, index) for index in range(len(plays))]
        if len(plays) >= _MOST_PAIRS + odd[-1]:
            return True
        if any(odd):
            return False
        result = self._record.preview()
        return bool(result and result.checks and is_decided(result, Coverage.ENOUGH))

    def _plays(self) -> list[float]:
        pairs = zip(self._readings[::2], self._readings[1::2], strict=False)
        return [abs(second - first) for first, second in pairs]

    def _length(self, divisions: float) -> str:
        size_m = units.LENGTH.factor(self._unit) or 1.0
        return f"{round(divisions * self._division_m / size_m, 9):g} {self._unit}"

    def _say(self, text: str, end: str = "\n") -> None:
        self._console.print(safe_text(text), end=end, soft_wrap=not end)


def _is_odd(plays: list[float], index: int) -> bool:
    others = plays[:index] + plays[index + 1 :]
    usual = statistics.median(others or plays)
    return abs(plays[index] - usual) > max(_ODD_SHARE * usual, _ODD_DIVISIONS)
