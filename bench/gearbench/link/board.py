"""A board that runs gearbench's firmware.

One command is outstanding at a time, and is repeated until its reply comes: the protocol makes
every command safe to repeat. When none is outstanding a Ping goes out instead, which feeds the
motor's watchdog. Both go out from `read`, not from a thread of their own, so a host that has
stopped looking at the samples also stops the motor.
"""

import contextlib
import secrets
import time
from collections import deque
from dataclasses import replace
from threading import Event
from typing import Self

from gearbench.errors import BenchError
from gearbench.link.handshake import firmware_mismatch, identify, restore_baud
from gearbench.link.interface import NO_SAMPLES, Samples, SessionSetup, board_reset, stream_ended
from gearbench.link.ports import Address, Port, check_baud
from gearbench.link.sample_rate import rates_to_try_hz
from gearbench.link.stream import Stream
from gearbench.link.timeouts import ListeningClock, timeout_s
from gearbench.protocol import messages
from gearbench.protocol.framing import Decoder, encode
from gearbench.protocol.messages import Command, Reading, Sample, Status

_REPEAT_S = 0.15  # by the wall clock or the board's: an emulated board may be the faster
_REPLY_IN_TIMEOUTS = 3
_RESTORE_BAUD_IN_TIMEOUTS = 0.2
_STREAMED = (Sample, Reading)

# Every USB host takes a packet of two samples each millisecond. A faster rate gets a trial, long
# enough for a Pico's queue (55 ms of samples) to overflow if the host is an eighth too slow.
_SAFE_USB_RATE_HZ = 2000
_TRIAL_US = 500_000
_TOLERATED_LOSS = 0.01


class Board:
    def __init__(self, port: Port, stop: Event | None = None, baud: int | None = None) -> None:
        self.port = port
        self._decoder = Decoder()
        self._timeout_s = timeout_s()
        self.identity = identify(port, self._decoder, stop or Event(), baud)
        self.status = Status(0, messages.Outcome.OK, 0)
        self.sample_rate_hz: int | None = None
        self._session = 0
        self._stream: Stream | None = None
        self._from_trial: deque[Samples] = deque()
        self._fault: BenchError | None = None
        self._outstanding: Command | None = None
        self._tag = 0
        self._moves = 0
        self._repeats = 0
        self._clock = ListeningClock()
        self._first_sent_at = self._last_sample_at = self._silent_since = self._clock.now_s
        self._sent_at = time.monotonic()  # the motor's watchdog does not pause for the host
        self._sent_at_board_us = 0

    @classmethod
    def connect(
        cls, address: Address | str, baud: int | None = None, stop: Event | None = None
    ) -> Self:
        if baud is not None:
            check_baud(baud)
        port = Port(address, messages.DEFAULT_BAUD)
        try:
            return cls(port, stop, baud)
        except BaseException:
            port.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def board_name(self) -> str:
        names = {board.value: board.name.lower() for board in messages.BoardType}
        return names.get(self.identity.board, f"board {self.identity.board}")

    @property
    def firmware(self) -> str:
        return f"{self.identity.firmware_hash:08x}"

    @property
    def magnets(self) -> dict[str, int]:
        return {"input": self.status.input_magnet, "output": self.status.output_magnet}

    @property
    def counters(self) -> dict[str, int]:
        return {
            "samples": self._stream.received if self._stream else 0,
            "missing_samples": self._stream.missing if self._stream else 0,
            "dropped_samples": self.status.dropped_samples,
            "bad_frames": self._decoder.bad_frames,
            "skipped_bytes": self._decoder.skipped_bytes,
            "repeated_commands": self._repeats,
            "input_errors": self.status.input_errors,
            "output_errors": self.status.output_errors,
        }

    def start(self, setup: SessionSetup) -> None:
        """Begin a session, at the highest rate that the board, the link and the computer carry."""
        self._check_abilities(setup)
        rates_hz = rates_to_try_hz(self.identity, setup)
        if not rates_hz:
            raise firmware_mismatch(self.port, self.identity, "samples too slowly")
        for rate_hz in rates_hz:
            stream = self._begin_session(setup, rate_hz)
            needs_trial = self.identity.baud == 0 and rate_hz > _SAFE_USB_RATE_HZ
            if not needs_trial or setup.rate_hz or self._computer_keeps_up(stream, rate_hz):
                return
            self._end_session()  # its reply follows the backlog, which would cost the next samples

    def _begin_session(self, setup: SessionSetup, rate_hz: int) -> Stream:
        """Samples that come before the reply belong to an earlier session, and are ignored."""
        self.sample_rate_hz = rate_hz
        period_us = round(1e6 / rate_hz)
        self._from_trial.clear()
        self._session = 1 + secrets.randbelow(0xFFFF_FFFF)
        self._stream = None
        sensors = (setup.input.sensor, setup.output.sensor)
        limits = (setup.min_steps, setup.max_steps)
        self._send(messages.Start(0, self._session, period_us, *sensors, setup.channels, *limits))
        stream = Stream(setup, period_us)
        while self._outstanding:
            for message in self._exchange():
                if self._outstanding:
                    self._note(message)
                elif isinstance(message, _STREAMED):
                    stream.add(message)
        self._stream = stream
        self._moves = 0
        self._last_sample_at = self._clock.now_s
        return stream

    def _computer_keeps_up(self, stream: Stream, rate_hz: int) -> bool:
        """The samples of this trial are kept for `read`."""
        bad_frames = self._decoder.bad_frames
        tolerated = _TOLERATED_LOSS * rate_hz * _TRIAL_US / 1e6
        while stream.time_us < _TRIAL_US and not self._fault:
            self._from_trial.append(self._read_stream(stream))
            # Noise is no sign of a slow host. A bad frame can be two samples that ran together.
            damaged = 2 * (self._decoder.bad_frames - bad_frames)
            if stream.missing - damaged > tolerated and not self._fault:
                return False
        return True

    def move(self, target_steps: int, speed: int, acceleration: int) -> None:
        """Speed and acceleration are in steps/s and steps/s². `read` sees the command through."""
        self._moves += 1
        self._send(messages.Move(0, self._session, self._moves, target_steps, speed, acceleration))

    def read(self) -> Samples:
        if self._from_trial:
            return self._from_trial.popleft()
        if self._fault:
            raise self._fault
        return self._read_stream(self._stream) if self._stream else NO_SAMPLES

    def _read_stream(self, stream: Stream) -> Samples:
        """A fault is kept for the next `read`, so that the samples before it are not lost."""
        try:
            self._receive(stream)
        except BenchError as fault:
            self._fault = fault
        stream.magnets = (self.status.input_magnet, self.status.output_magnet)
        samples = stream.take()
        if stream.restarted:
            self._fault = board_reset(self.port.name)
        elif len(samples):
            self._last_sample_at = self._clock.now_s
        elif self._clock.now_s - self._last_sample_at > self._timeout_s:
            self._fault = self._fault or stream_ended(self.port.name, self._timeout_s)
        return samples

    def close(self) -> None:
        try:
            if self._session:
                self._session = 0
                with contextlib.suppress(BenchError):
                    self._end_session()
        finally:
            self.port.close()

    def _end_session(self) -> None:
        self._send(messages.Stop(0))
        deadline = time.monotonic() + self._timeout_s
        while self._outstanding and not self._fault and time.monotonic() < deadline:
            for message in self._exchange():
                self._note(message)

    def _receive(self, stream: Stream) -> None:
        for message in self._exchange():
            if isinstance(message, _STREAMED):
                stream.add(message)
            elif isinstance(message, Status):
                if message.session != self._session:
                    raise board_reset(self.port.name)
                self._note(message)

    def _send(self, command: Command) -> None:
        self._tag = self._tag % 255 + 1  # 0 is left for the handshake and for pings
        self._outstanding = replace(command, tag=self._tag)
        self._first_sent_at = self._clock.now_s
        self._write(self._outstanding)

    def _write(self, command: Command) -> None:
        self.port.write(encode(command))
        self._sent_at = time.monotonic()
        self._sent_at_board_us = self._stream.time_us if self._stream else 0

    def _exchange(self) -> list[messages.Message]:
        """Repeat or ping if that is due, then read."""
        now = time.monotonic()
        board_us = self._stream.time_us if self._stream else 0
        unanswered_s = self._clock.now_s - self._first_sent_at
        if self._outstanding and unanswered_s > _REPLY_IN_TIMEOUTS * self._timeout_s:
            raise BenchError(
                "link_lost",
                f"The board on {self.port.name} does not answer commands. Check its cable"
                + (f", and try --baud {messages.DEFAULT_BAUD}." if self.identity.baud else "."),
            )
        if max(now - self._sent_at, (board_us - self._sent_at_board_us) / 1e6) >= _REPEAT_S:
            self._repeats += self._outstanding is not None
            self._write(self._outstanding or messages.Ping(0))
        received = self._decoder.feed(self.port.read())
        self._clock.tick()
        if received:
            self._silent_since = self._clock.now_s
        elif self._may_have_left_baud():
            restore_baud(self.port, self._decoder)
            self._silent_since = self._clock.now_s
        return received

    def _may_have_left_baud(self) -> bool:
        is_stepped_up = self.identity.baud != 0 and self.port.baud != messages.DEFAULT_BAUD
        silent_s = self._clock.now_s - self._silent_since
        return is_stepped_up and silent_s > _RESTORE_BAUD_IN_TIMEOUTS * self._timeout_s

    def _note(self, message: messages.Message) -> None:
        if not isinstance(message, Status):
            return
        if message.session == self._session != 0:
            self.status = message
        if self._outstanding and message.tag == self._outstanding.tag:
            command, self._outstanding = self._outstanding, None
            if message.outcome != messages.Outcome.OK:
                names = {outcome.value: outcome.name for outcome in messages.Outcome}
                reason = names.get(message.outcome, message.outcome)
                problem = f"refused {type(command).__name__} ({reason})"
                raise firmware_mismatch(self.port, self.identity, problem)

    def _check_abilities(self, setup: SessionSetup) -> None:
        sensors = dict.fromkeys((setup.input.sensor, setup.output.sensor))
        lacking = [sensor.name for sensor in sensors if not self.identity.sensors >> sensor & 1]
        lacking += [str(part.name) for part in setup.channels if not self.identity.channels & part]
        if lacking:
            names = " or ".join(lacking).lower().replace("_", " ")
            raise firmware_mismatch(self.port, self.identity, f"does not support {names}")
