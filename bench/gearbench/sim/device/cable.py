"""The simulated board as the host meets it: at the end of a cable, with all that can go wrong."""

import math

import numpy as np
from serial import SerialException

from gearbench.fixture.model import Fixture
from gearbench.protocol.framing import encode
from gearbench.protocol.messages import DEFAULT_BAUD, STREAM_BAUD, SensorType, Start
from gearbench.sim.device.board import SimulatedBoard
from gearbench.sim.device.workshop import Workshop
from gearbench.sim.settings import DeviceSettings

MODEM_PROBE = b"AT\r\n"
EARLIER_STREAM_S = 0.2


class Cable:
    def __init__(self, fixture: Fixture, settings: DeviceSettings) -> None:
        self._settings = settings
        self._random = np.random.default_rng([settings.seed, 6])
        self.workshop = Workshop(fixture, settings)
        self._board = SimulatedBoard(self.workshop, settings)
        self._stream_s = 0.0  # the clock of the faults: it runs while the board streams
        self._has_reset = False
        self.time_s = 0.0
        self.host_baud = DEFAULT_BAUD
        self.received = bytearray(self._junk(settings.junk_bytes))
        if settings.streaming:
            self._board.receive(
                encode(Start(0, 1, 1000, SensorType.QUADRATURE, SensorType.QUADRATURE))
            )
            self.run_until(EARLIER_STREAM_S)
            del self.received[: len(self.received) // 2 + 7]  # the host joins in mid-frame

    def run_until(self, time_s: float) -> None:
        self._check_plugged_in()
        self.time_s = time_s
        self._deliver(self._board.run_until(time_s), self._board.baud)
        if self._board.session:
            self._stream_s = time_s - self._board.started_s
            if self._is_past(self._settings.reset_at_s) and not self._has_reset:
                self._board, self._has_reset = SimulatedBoard(self.workshop, self._settings), True

    def send(self, data: bytes) -> None:
        self._check_plugged_in()
        if self.time_s >= self._settings.boot_s:
            # Programs written for the first release use this rate without a SetBaud.
            if self.host_baud == STREAM_BAUD:
                self._board.baud = STREAM_BAUD
            baud = self._board.baud  # SetBaud is answered at the old rate
            self._deliver(self._board.receive(self._carry(data, baud)), baud)

    def _deliver(self, data: bytes, baud: int) -> None:
        if not self._is_past(self._settings.silent_at_s):
            self.received += self._carry(data, baud)

    def _carry(self, data: bytes, baud: int) -> bytes:
        if baud != self.host_baud and not self._settings.usb:
            return self._random.bytes(len(data))
        if not self._settings.byte_errors:
            return data
        values = np.frombuffer(data, dtype=np.uint8)
        hit = self._random.random(len(values)) < self._settings.byte_errors
        copies = np.where(hit, self._random.integers(0, 3, len(values)), 1)  # drop, flip, insert
        carried = np.repeat(values, copies)
        damaged = (np.cumsum(copies) - 1)[hit & (copies > 0)]
        carried[damaged] ^= self._random.integers(1, 256, len(damaged), dtype=np.uint8)
        return carried.tobytes()

    def _junk(self, count: int) -> bytes:
        return (MODEM_PROBE + self._random.bytes(count))[:count]

    def _is_past(self, at_s: float | None) -> bool:
        return self._stream_s >= (math.inf if at_s is None else at_s)

    def _check_plugged_in(self) -> None:
        if self._is_past(self._settings.unplug_at_s) and not self.received:
            raise SerialException("the simulated cable was pulled")
