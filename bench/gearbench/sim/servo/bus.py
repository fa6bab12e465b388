"""A bus with the fixture's servo on it. It passes registers, not packets, and so needs no SDK."""

import random
import time
from collections import Counter

from gearbench.errors import BenchError
from gearbench.fixture.model import Servo
from gearbench.protocol.servos import FAMILIES, Register
from gearbench.sim.servo.model import SimulatedServo
from gearbench.sim.settings import DeviceSettings

_EXCHANGE_S = 0.001
_EXCHANGE_BYTES = 16
_NO_REPLY_S = 0.05


class SimulatedBus:
    """Its clock runs only while the host talks or sleeps."""

    alarm = None

    def __init__(self, port_name: str, servo: Servo, settings: DeviceSettings, baud: int) -> None:
        family = FAMILIES[servo.bus]
        self.port_name = port_name
        self.counters = Counter(missing_replies=0, damaged_replies=0)
        self.servo = SimulatedServo(family, settings)
        self._address = (servo.id, servo.baud or family.bauds[0])
        self._settings = settings
        self._baud = baud
        self._random = random.Random(settings.seed)
        self._time_s = 0.0

    def set_baud(self, baud: int) -> None:
        self._baud = baud

    def scan(self) -> list[int]:
        servo_id, _ = self._address
        return [servo_id] if self._exchange(servo_id) else []

    def read(self, servo_id: int, register: Register) -> int | None:
        return self.servo[register] if self._exchange(servo_id) else None

    def write(self, servo_id: int, register: Register, value: int) -> None:
        if self._exchange(servo_id):
            self.servo[register] = value

    def monotonic(self) -> float:
        return self._time_s

    def sleep(self, seconds: float) -> None:
        if self._settings.speed:
            time.sleep(seconds / self._settings.speed)
        self._time_s += seconds

    def close(self) -> None:
        """There is nothing to let go of."""

    def _exchange(self, servo_id: int) -> bool:
        settings = self._settings
        self.sleep(_EXCHANGE_S)
        self.servo.run_until(self._time_s)
        if self._is_past(settings.unplug_at_s):
            raise BenchError("link_lost", "The simulated adapter was unplugged.")
        if (servo_id, self._baud) != self._address or self._is_past(settings.silent_at_s):
            self.counters["missing_replies"] += 1
            self.sleep(_NO_REPLY_S)
            return False
        is_whole = self._random.random() < (1 - settings.byte_errors) ** _EXCHANGE_BYTES
        self.counters["damaged_replies"] += not is_whole
        return is_whole

    def _is_past(self, time_s: float | None) -> bool:
        return time_s is not None and self._time_s >= time_s
