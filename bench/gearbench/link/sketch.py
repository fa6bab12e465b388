"""A board that runs the user's own sketch, which prints lines and takes no commands."""

import time
from threading import Event

from gearbench.errors import BenchError, InputError
from gearbench.link.interface import (
    NO_SAMPLES,
    Samples,
    SessionSetup,
    board_reset,
    stopped,
    stream_ended,
)
from gearbench.link.lines import Lines
from gearbench.link.ports import Address, Port
from gearbench.link.timeouts import ListeningClock, timeout_s
from gearbench.protocol.messages import Magnet

DEFAULT_BAUD = 115_200
_START_IN_TIMEOUTS = 2


class Sketch:
    board_name = None
    firmware = None

    def __init__(
        self, address: Address | str, baud: int | None = None, stop: Event | None = None
    ) -> None:
        self._timeout_s = timeout_s()
        self._stop = stop or Event()
        self.port = Port(address, DEFAULT_BAUD if baud is None else baud)
        self._lines: Lines | None = None
        self._first = NO_SAMPLES
        self._clock = ListeningClock()
        self._last_sample_at = self._clock.now_s
        self.magnets: dict[str, int] = {"input": Magnet.OK, "output": Magnet.OK}  # unknown

    @property
    def sample_rate_hz(self) -> int | None:
        interval_us = self._lines.interval_us if self._lines else 0
        return round(1e6 / interval_us) if interval_us else None

    @property
    def counters(self) -> dict[str, int]:
        lines = self._lines
        return {"samples": lines.received, "skipped_lines": lines.skipped} if lines else {}

    def start(self, setup: SessionSetup) -> None:
        """Wait for a steady stream."""
        if setup.rate_hz:
            raise InputError(
                "bad_option", "A sketch sets its own pace. Leave out --rate, or change the sketch."
            )
        if setup.channels:
            raise InputError(
                "bad_option",
                "--protocol text carries two angles and nothing else. Take the drive, load cells "
                "and thermistors out of the fixture, or use gearbench's own firmware.",
            )
        self._lines = lines = Lines(setup)
        wait_s = _START_IN_TIMEOUTS * self._timeout_s
        deadline = time.monotonic() + wait_s
        while not len(self._first):
            if self._stop.is_set():
                raise stopped()
            if time.monotonic() > deadline:
                raise self._no_lines(lines, wait_s)
            self._first = lines.feed(self.port.read())
        self._last_sample_at = self._clock.now_s

    def read(self) -> Samples:
        if len(self._first) or self._lines is None:
            first, self._first = self._first, NO_SAMPLES
            return first
        if self._lines.restarted:
            raise board_reset(self.port.name)
        samples = self._lines.feed(self.port.read())
        self._clock.tick()
        if len(samples):
            self._last_sample_at = self._clock.now_s
        elif self._clock.now_s - self._last_sample_at > self._timeout_s:
            raise stream_ended(self.port.name, self._timeout_s, _quote_last_line(self._lines))
        return samples

    def close(self) -> None:
        self.port.close()

    def _no_lines(self, lines: Lines, wait_s: float) -> BenchError:
        if (span := lines.unsettled_span) is not None:
            return BenchError(
                "silent_board",
                f"The first number in the lines from {self.port.name} rose by only {span:,} in "
                f"{wait_s:g} s. It has to be the time in microseconds: print micros().",
            )
        return BenchError(
            "silent_board",
            f"No steady lines of `micros,input,output` (three whole numbers) came from "
            f"{self.port.name} within {wait_s:g} s.{_quote_last_line(lines)} Check the sketch, "
            f"and that its Serial.begin() matches --baud, which is {self.port.baud}.",
        )


def _quote_last_line(lines: Lines) -> str:
    text = repr(lines.last_skipped[:60]).removeprefix("b")
    return f" Its last line was {text}." if lines.last_skipped else ""
