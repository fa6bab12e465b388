"""Lines of `micros,input,output` from a user's own sketch, made into samples. No I/O.

Text has no checksum, so a line is judged by its neighbours:

- A line that continues the motion, at about the usual interval, is taken at once.
- Any other waits for the next. If that one carries on from before it, the line was damaged (or
  its counter was read in two halves) and is skipped. If not, the jump was real.
- A real jump back in time is a wrap of `micros()` only if it is about one interval long, modulo
  2³². Otherwise the board has restarted.
- Nothing is taken until the stream has run steadily for a moment: the first line may be cut short,
  and a USB bridge may still hold lines from before the reset that opening the port caused.
"""

import re
import statistics
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gearbench.link.interface import NO_SAMPLES, Samples, SessionSetup

_NUMBER, _SEPARATOR = rb"(-?\d{1,18})", rb"(?:\s*[,;]\s*|\s+)"
_LINE = re.compile(rb"\s*" + _SEPARATOR.join([_NUMBER] * 3) + rb"\s*")
_LONGEST_LINE = 200
_STEADY_US = 100_000
_STEADY_LINES = 4
_MAX_GROWTH = 4  # an interval or a step may be this many times the one before
_MARGIN_COUNTS = 16
_WRAP_16, _WRAP_32 = 1 << 16, 1 << 32


class _Line(NamedTuple):
    """A line, or the change from one line to another."""

    time_us: int
    input: int
    output: int


class Lines:
    def __init__(self, setup: SessionSetup) -> None:
        self.received = 0
        self.skipped = 0
        self.last_skipped = b""  # since the last sample
        self.restarted = False  # nothing after a restart is returned
        self.interval_us = 0  # the usual one; 0 until the stream is steady
        self._wraps = (setup.input.wrap_counts, setup.output.wrap_counts)
        self._unfinished = b""
        self._waiting: list[_Line] = []
        self._rows: list[_Line] = []
        self._line = self._row = _Line(0, 0, 0)  # the last line taken: as printed, and unwrapped
        self._last_change = _Line(0, 0, 0)

    @property
    def unsettled_span(self) -> int | None:
        """How far the first number has risen, if sound lines come and the stream is not steady."""
        lines = self._waiting
        return self._change(lines[0], lines[-1]).time_us if len(lines) >= _STEADY_LINES else None

    def feed(self, data: bytes) -> Samples:
        *texts, rest = (self._unfinished + data).replace(b"\r", b"\n").split(b"\n")
        self._unfinished = rest[:_LONGEST_LINE]
        for text in filter(None, texts):
            if self.restarted:
                break
            if len(text) < _LONGEST_LINE and (match := _LINE.fullmatch(text)):
                consider = self._consider if self.interval_us else self._settle
                consider(_Line(*map(int, match.groups())))
            else:
                self.skipped += 1
                self.last_skipped = text[:_LONGEST_LINE]
        if not self._rows:
            return NO_SAMPLES
        columns = np.array(self._rows, np.int64).T
        self.received += len(self._rows)
        self._rows = []
        nothing = np.zeros_like(columns[0])
        return Samples(columns[0], columns[1], columns[2], nothing, nothing)

    def _settle(self, line: _Line) -> None:
        lines = self._waiting
        interval_us = self._change(lines[-1], line).time_us if lines else 1
        if interval_us == 0:
            self.skipped += 1
            return
        if interval_us < 0:
            self.skipped += len(lines)
            lines.clear()
        lines.append(line)
        if len(lines) < _STEADY_LINES or self._change(lines[1], line).time_us < _STEADY_US:
            return
        changes = [self._change(before, after) for before, after in pairwise(lines)]
        self.interval_us = statistics.median_low(change.time_us for change in changes)
        if changes[0].time_us > _MAX_GROWTH * self.interval_us:
            self.skipped += 1
            del lines[0], changes[0]
        self._line, self._last_change, self._waiting = lines[0], changes[0], []
        self._row = lines[0]._replace(time_us=0)
        self._rows.append(self._row)
        for later in lines[1:]:
            self._consider(later)

    def _consider(self, line: _Line) -> None:
        if self._waiting:
            suspect = self._waiting.pop()
            if self._lies_between(suspect, line):
                self._take(suspect)
            elif self._is_restart(suspect, line):
                self.restarted = True
                return
            else:
                self.skipped += 1
        if self._continues(self._change(self._line, line)):
            self._take(line)
        else:
            self._waiting.append(line)

    def _continues(self, change: _Line) -> bool:
        return 0 < change.time_us < 2 * self.interval_us and all(
            abs(step) <= _MAX_GROWTH * abs(usual) + _MARGIN_COUNTS
            for step, usual in zip(change[1:], self._last_change[1:], strict=True)
        )

    def _lies_between(self, suspect: _Line, after: _Line) -> bool:
        jump, across = self._change(self._line, suspect), self._change(self._line, after)
        if suspect.time_us < self._line.time_us and jump.time_us > _MAX_GROWTH * self.interval_us:
            return False
        return 0 < jump.time_us < across.time_us and all(
            abs(step) <= 2 * abs(whole) + _MAX_GROWTH * abs(usual) + _MARGIN_COUNTS
            for step, whole, usual in zip(jump[1:], across[1:], self._last_change[1:], strict=True)
        )

    def _is_restart(self, suspect: _Line, after: _Line) -> bool:
        near_us = _MAX_GROWTH * self.interval_us
        return (
            suspect.time_us < self._line.time_us
            and abs(self._change(self._line, suspect).time_us) > near_us
            and 0 < after.time_us - suspect.time_us <= near_us
        )

    def _take(self, line: _Line) -> None:
        self._last_change = change = self._change(self._line, line)
        self._line, self.last_skipped = line, b""
        self._row = _Line(
            self._row.time_us + change.time_us,
            line.input if self._wraps[0] else self._row.input + change.input,
            line.output if self._wraps[1] else self._row.output + change.output,
        )
        self._rows.append(self._row)

    def _change(self, before: _Line, after: _Line) -> _Line:
        return _Line(
            _shortest(after.time_us - before.time_us, _WRAP_32),
            _counts_moved(after.input - before.input, self._wraps[0]),
            _counts_moved(after.output - before.output, self._wraps[1]),
        )


def _counts_moved(difference: int, wrap_counts: int | None) -> int:
    if wrap_counts:
        return _shortest(difference, wrap_counts)
    if abs(abs(difference) - _WRAP_16) < _WRAP_16 // 32:  # an AVR's `int` has overflowed
        return _shortest(difference, _WRAP_16)
    return _shortest(difference, _WRAP_32)


def _shortest(difference: int, modulus: int) -> int:
    return (difference + modulus // 2) % modulus - modulus // 2
