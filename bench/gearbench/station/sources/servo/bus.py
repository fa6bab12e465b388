"""Reading and writing registers on a servo bus, through its vendor's SDK."""

import contextlib
import re
import sys
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any, Protocol

from gearbench.errors import BenchError, InputError
from gearbench.extras import import_extra
from gearbench.fixture.model import Servo
from gearbench.link.ports import Port, choose_port
from gearbench.protocol.servos import DYNAMIXEL, FAMILIES, Register

if sys.platform == "win32":
    _PORT_ERRORS = (OSError,)
else:
    import termios

    _PORT_ERRORS = (OSError, termios.error)

_SUCCESS, _TIMED_OUT = 0, {-6, -3001}  # the SDKs' COMM_SUCCESS and COMM_RX_TIMEOUT
_REPLY_S = 0.05  # an FTDI adapter holds bytes back for up to 16 ms
_POLL_S = 0.005
_PING_BYTES = 26  # a request and its reply, in the longer protocol
_PING_GAP_S = 0.002  # a USB frame, and the longest return delay that a servo can be set to
_ID_OF_REPLY = re.compile(rb"\xff\xff(?:\xfd\x00)?([^\xfe\xff])")  # after either protocol's header
_DYNAMIXEL_ALERT = 0x80  # the other bits of its error byte mean that the request was refused


class ServoBus(Protocol):
    """A missing or damaged reply is counted. A lost port raises BenchError."""

    @property
    def port_name(self) -> str: ...

    @property
    def counters(self) -> Counter[str]: ...

    @property
    def alarm(self) -> str | None:
        """The fault that the latest reply reported, such as overheating."""

    def set_baud(self, baud: int) -> None: ...

    def scan(self) -> list[int]:
        """The ids that seem to answer at this baud rate. Read from each to be sure."""

    def read(self, servo_id: int, register: Register) -> int | None: ...

    def write(self, servo_id: int, register: Register, value: int) -> None:
        """Read it back to be sure: a servo can be set not to acknowledge writes."""

    def monotonic(self) -> float:
        """The bus's clock, in seconds. A simulated one has its own."""

    def sleep(self, seconds: float) -> None: ...

    def close(self) -> None: ...


def open_bus(servo: Servo, port: str | None, baud: int) -> ServoBus:
    name = choose_port(port)
    if "://" in name:
        from gearbench.sim import url  # slow to import
        from gearbench.sim.servo.bus import SimulatedBus

        if url.is_simulated(name):
            return SimulatedBus(name, servo, url.parse_settings(name), baud)
    return SdkBus(servo.bus, name, baud)


def bauds_to_try(servo: Servo, baud: int | None) -> list[int]:
    """The one that was given as an option; otherwise all, the fixture's first."""
    if baud is not None:
        return [baud]
    return list(dict.fromkeys(filter(None, (servo.baud, *FAMILIES[servo.bus].bauds))))


def usable_bauds(bus: ServoBus, bauds: list[int]) -> Iterator[int]:
    """Sets each in turn, and passes over those that the adapter lacks."""
    for baud in bauds:
        try:
            bus.set_baud(baud)
        except InputError:
            continue
        yield baud


class SdkBus:
    monotonic = staticmethod(time.perf_counter)  # on Windows, time.monotonic ticks every 16 ms
    sleep = staticmethod(time.sleep)

    def __init__(self, bus: str, port: str, baud: int) -> None:
        self.port_name = port
        self.counters = Counter(missing_replies=0, damaged_replies=0)
        self.alarm: str | None = None
        self._family = FAMILIES[bus]
        self._packets = _packet_handler(bus)
        self._port = Port(port, baud)
        self._port.device.timeout = _POLL_S
        self._line = _SdkPort(self._port)

    def set_baud(self, baud: int) -> None:
        self._port.set_baud(baud)

    def scan(self) -> list[int]:
        """Waiting for the adapter after each ping would take over a minute for all baud rates.

        So the ids are pinged in quick succession, and the replies are read at the end.
        """
        gap_s = _PING_GAP_S + _PING_BYTES * 10 / self._port.baud
        device = self._port.device
        with self._talking():
            self._line.clearPort()
            self._line.is_listening = False
            for servo_id in range(self._family.highest_id + 1):
                self._packets.ping(self._line, servo_id)
                time.sleep(gap_s)
            time.sleep(_REPLY_S)
            heard = device.read(device.in_waiting)
        return sorted({found[0] for found in _ID_OF_REPLY.findall(heard)})

    def read(self, servo_id: int, register: Register) -> int | None:
        with self._talking():
            data, result, error = self._packets.readTxRx(
                self._line, servo_id, register.address, register.size
            )
        is_refused = self._family is DYNAMIXEL and error & ~_DYNAMIXEL_ALERT
        if result != _SUCCESS or is_refused or len(data) != register.size:
            self.counters["missing_replies" if result in _TIMED_OUT else "damaged_replies"] += 1
            return None
        words = self._packets.getRxPacketError(error).removeprefix("[RxPacketError] ")
        self.alarm = (words.rstrip("!") or f"error {error}") if error else None
        return register.decode(bytes(data))

    def write(self, servo_id: int, register: Register, value: int) -> None:
        data = list(register.encode(value))
        with self._talking():
            self._packets.writeTxRx(self._line, servo_id, register.address, len(data), data)

    def close(self) -> None:
        self._port.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        # Ctrl-C in mid-packet leaves the SDK's lock taken, which would keep the torque on.
        self._line.is_using, self._line.is_listening = False, True
        try:
            yield
        except _PORT_ERRORS as error:
            raise BenchError(
                "link_lost",
                f"The link to {self.port_name} was lost. Plug the servo's adapter in again, or "
                "close the other program that reads it.",
            ) from error


class _SdkPort:
    """What the SDKs' packet handlers need of a port, under their names for it.

    Their own port classes share the device with other programs, spin while they wait, and know
    fewer baud rates than the servos do. Feetech's also leaves a late reply for the next request.
    """

    def __init__(self, port: Port) -> None:
        self.is_using = False
        self.is_listening = True
        self._device = port.device
        self._deadline_s = 0.0

    def clearPort(self) -> None:  # noqa: N802
        if self.is_listening:
            self._device.reset_input_buffer()

    def writePort(self, packet: list[int]) -> int | None:  # noqa: N802
        return self._device.write(bytes(packet))

    def readPort(self, length: int) -> bytes:  # noqa: N802
        return self._device.read(length) if self.is_listening else b""

    def setPacketTimeout(self, length: int) -> None:  # noqa: N802
        wait_s = _REPLY_S + (length + _PING_BYTES) * 10 / self._device.baudrate
        self._deadline_s = time.monotonic() + wait_s

    def isPacketTimeout(self) -> bool:  # noqa: N802
        return not self.is_listening or time.monotonic() > self._deadline_s


def _packet_handler(bus: str) -> Any:
    if FAMILIES[bus] is DYNAMIXEL:
        sdk = import_extra("dynamixel_sdk", extra=bus, purpose="A Dynamixel servo")
        return sdk.PacketHandler(2.0)
    sdk = import_extra("scservo_sdk", extra=bus, purpose="A Feetech servo")
    if not hasattr(sdk, "PacketHandler"):
        raise InputError(
            "missing_extra",
            "The scservo_sdk that is installed comes from another package, with other functions. "
            'Remove that one, then run: pip install --force-reinstall "feetech-servo-sdk"',
        )
    return sdk.PacketHandler(0)  # little-endian
