"""Finding and opening serial ports, and saying what is wrong when that fails."""

import contextlib
import errno
import re
import sys
from dataclasses import dataclass

import serial
from serial.tools import list_ports

from gearbench.errors import BenchError, InputError
from gearbench.link.timeouts import timeout_s

if sys.platform == "win32":
    _PORT_ERRORS = (OSError,)
else:
    import fcntl
    import termios

    _PORT_ERRORS = (OSError, termios.error)  # pyserial does not wrap the second

_BAUD_ERRORS = (*_PORT_ERRORS, ValueError, NotImplementedError)

_BOOTLOADER_BAUD = 1200
_HIGHEST_BAUD = 12_000_000

# A read returns after this long or this much: soon enough for a motor, seldom enough to be cheap.
_READ_WAIT_S = 0.025
_READ_BYTES = 8192
_WINDOWS_BUFFER_BYTES = 1 << 18  # pyserial's own 4 kB is 20 ms of a fast stream

_MAKERS = {
    0x2341: "Arduino",
    0x2A03: "Arduino",
    0x1A86: "CH340 bridge",
    0x0403: "FTDI bridge",
    0x10C4: "CP210x bridge",
    0x2E8A: "Raspberry Pi",
    0x1209: "open hardware",
}


@dataclass(frozen=True)
class ListedPort:
    name: str
    description: str


@dataclass(frozen=True)
class Address:
    name: str  # as the user knows it
    url: str  # as pyserial opens it


def list_boards() -> list[ListedPort]:
    """USB serial ports. None is opened: that would reset whatever is behind it."""
    return [
        ListedPort(port.device, port.product or _MAKERS.get(port.vid) or port.description)
        for port in sorted(list_ports.comports())
        if port.vid is not None
    ]


def choose_port(name: str | None) -> str:
    """The port that was named, or else the only one that could be a board."""
    if name:
        return name
    boards = list_boards()
    if not boards:
        raise BenchError(
            "no_board",
            "No board was found. Plug it in with a cable that carries data (some only charge), "
            "or name its port with --port. To try gearbench without one, run `gearbench demo`.",
        )
    if len(boards) > 1:
        raise BenchError(
            "several_boards",
            f"Several ports could be the board: {_listing(boards)}. Name one with --port.",
        )
    return boards[0].name


class Port:
    """An open port, held exclusively, with DTR up where it has one."""

    def __init__(self, address: Address | str, baud: int) -> None:
        check_baud(baud)
        if isinstance(address, str):
            address = Address(address, address)
        self.name = address.name
        self.baud = baud
        self.bytes_read = 0
        try:
            self.device = serial.serial_for_url(
                _device_name(address.url),
                baudrate=baud,
                timeout=_READ_WAIT_S,
                write_timeout=timeout_s(),
                exclusive=True,
            )
        except _PORT_ERRORS as error:
            raise _driver_fault(self.name, error) or _cannot_open(self.name, error) from error
        except (ValueError, NotImplementedError) as error:
            raise self._unsupported(baud, error) from error
        self._set_exclusive(True)
        if hasattr(self.device, "set_buffer_size"):
            self.device.set_buffer_size(rx_size=_WINDOWS_BUFFER_BYTES)

    def read(self) -> bytes:
        """What has arrived, after a short wait for more."""
        try:
            data = self.device.read(max(_READ_BYTES, self.device.in_waiting))
        except OSError as error:
            raise self._lost() from error
        self.bytes_read += len(data)
        return data

    def write(self, data: bytes) -> None:
        try:
            self.device.write(data)
        except OSError as error:
            raise self._lost() from error

    def set_baud(self, baud: int) -> None:
        """Raises InputError, and keeps the old rate, if the driver lacks the new one."""
        if baud == self.baud:
            return
        try:
            self.device.baudrate = baud
        except _BAUD_ERRORS as refusal:
            try:
                self.device.baudrate = self.baud  # a port that has gone refuses this too
            except _BAUD_ERRORS as error:
                raise _driver_fault(self.name, error) or self._lost() from error
            raise self._unsupported(baud, refusal) from refusal
        self.baud = baud

    def close(self) -> None:
        self._set_exclusive(False)
        with contextlib.suppress(OSError):
            self.device.close()

    def _set_exclusive(self, exclusive: bool) -> None:
        """pyserial's lock binds only programs that ask for it. Windows never shares a port."""
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                request = termios.TIOCEXCL if exclusive else termios.TIOCNXCL
                fcntl.ioctl(self.device.fileno(), request)

    def _unsupported(self, baud: int, error: Exception) -> InputError:
        return InputError(
            "bad_option",
            f"Cannot use {self.name} at {baud} baud: {error}. Check --port and --baud.",
        )

    def _lost(self) -> BenchError:
        return BenchError(
            "link_lost",
            f"The link to {self.name} was lost: the cable was pulled, or another program is "
            "reading the port. Plug the board in again, or close that program. The board may come "
            "back under another name; `gearbench check` lists it.",
        )


def check_baud(baud: int) -> None:
    if baud == _BOOTLOADER_BAUD:
        raise InputError(
            "bad_option", "1200 baud sends a Pico to its bootloader. Give another --baud."
        )
    if not 0 < baud <= _HIGHEST_BAUD:
        raise InputError("bad_option", f"{baud} is not a baud rate. Give one such as 115200.")


def _device_name(name: str) -> str:
    """pyserial adds Windows's prefix only from COM9 on, but COM0 and CNCA0 need it too."""
    if sys.platform == "win32" and "://" not in name and not name.startswith("\\\\"):
        return "\\\\.\\" + name
    return name


def _driver_fault(name: str, error: Exception) -> BenchError | None:
    """Windows's error 31, in any language. Python calls it a PermissionError, like a busy port."""
    if not re.search(r"Error\(.*, None, 31\)", str(error)):
        return None
    return BenchError(
        "driver_fault",
        f"The driver of {name} has failed, with Windows's error 31. That is a known fault of the "
        "CH340 driver 3.8, which many Uno and Nano clones use. In Device Manager, under Ports, "
        "roll that driver back to 3.5.2019.1, then plug the board in again.",
    )


def _cannot_open(name: str, error: Exception) -> BenchError:
    # On Windows pyserial keeps only the repr of the system's error, and "denied" means "in use".
    text, number = str(error), getattr(error, "errno", None)
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return BenchError(
            "port_busy",
            f"Another program has {name}. Close it: it may be the Arduino IDE's serial monitor, "
            "another gearbench, or a modem manager, which lets go after a few seconds.",
        )
    if number in (errno.EACCES, errno.EPERM):
        return BenchError(
            "port_denied",
            f"You may not open {name}. Join the group that owns it, with `sudo usermod -aG "
            "dialout $USER` (uucp on Arch), then log out and in again.",
        )
    boards = list_boards()
    cure = f"These are plugged in: {_listing(boards)}." if boards else "No board is plugged in."
    if number == errno.ENOENT or "FileNotFoundError(" in text:
        return BenchError("port_missing", f"There is no port {name}. {cure}")
    if number == errno.EISDIR or getattr(error.__context__, "args", ())[:1] == (errno.ENOTTY,):
        return BenchError("port_missing", f"{name} is not a serial port. Check --port. {cure}")
    return BenchError("port_missing", f"{name} does not open as a serial port ({text}). {cure}")


def _listing(boards: list[ListedPort]) -> str:
    return ", ".join(f"{board.name} ({board.description})" for board in boards)
