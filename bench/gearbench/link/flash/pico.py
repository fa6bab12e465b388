"""Flashing a Pico: restart it as a drive, copy the UF2 there, and wait for its port."""

import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from serial.tools import list_ports

from gearbench.errors import BenchError, InputError
from gearbench.link.flash import bootsel
from gearbench.link.ports import Port
from gearbench.link.timeouts import timeout_s
from gearbench.protocol.messages import DEFAULT_BAUD

_RASPBERRY_PI = 0x2E8A
_BOOTSEL_BAUD = 1200
_WAIT_IN_TIMEOUTS = 4  # a system can be slow over a device that is new to it
_POLL_S = 0.1
_BY_HAND = "Unplug the Pico, hold its BOOTSEL button while you plug it in, and flash again."
_COPY_BY_HAND = (
    "get the file with `gearbench flash --board pico --save gearbench.uf2`, "
    "and copy it there yourself."
)

_T = TypeVar("_T")


def flash_pico(image: bytes, port: str | None, say: Callable[[str], None]) -> str:
    """Returns the name of the port on which the board came back."""
    drive = _reach_drive(port, say)
    other_ports = set(_pico_ports()) - {port}
    say(f"Copying the firmware to {drive}")
    late_error = _copy(image, drive)
    returned = _wait_for(lambda: _new_port(other_ports))
    if returned is None and drive in bootsel.find_drives():
        raise _copy_failed(drive, late_error or "it is still waiting for the file")
    if returned is None:
        raise BenchError(
            "flash_failed",
            f"The firmware was copied to {drive}, but the Pico's serial port did not appear. Plug "
            "the Pico straight into the computer, with no hub, and run `gearbench check`.",
        )
    _wait_for(lambda: _can_open(returned))  # if it never does, the handshake says why
    return returned


def _reach_drive(port: str | None, say: Callable[[str], None]) -> Path:
    if disk := bootsel.unmounted_disk():
        bootsel.try_to_mount(disk)
    waiting = bootsel.find_drives()
    if port is None and waiting:
        return _only(waiting)
    port = port or _only_pico_port()
    try:
        _request_bootsel(port)
    except BenchError as error:
        if error.code == "port_missing" and waiting:  # it is in BOOTSEL from an earlier try
            return _only(waiting)
        raise
    say(f"Restarting the board on {port} as a drive")
    return _await_new_drive(waiting, port)


def _only(drives: list[Path]) -> Path:
    if len(drives) > 1:
        names = ", ".join(map(str, drives))
        raise BenchError(
            "several_boards",
            f"Several Picos are waiting for firmware: {names}. Unplug all but one.",
        )
    return drives[0]


def _pico_ports() -> list[str]:
    return sorted(port.device for port in list_ports.comports() if port.vid == _RASPBERRY_PI)


def _only_pico_port() -> str:
    """Other makers' boards are left alone: 1200 baud restarts many of them too."""
    _refuse_unusable_drive()
    ports = _pico_ports()
    if len(ports) > 1:
        raise BenchError(
            "several_boards",
            f"Several Picos are plugged in: {', '.join(ports)}. Name one with --port.",
        )
    if not ports:
        raise BenchError(
            "no_board", f"No Pico was found. {_BY_HAND} Use a cable that carries data."
        )
    return ports[0]


def _request_bootsel(name: str) -> None:
    # A board that obeys may vanish in mid-call, so that error is ignored. Opening at another rate
    # first still reports a busy or forbidden port.
    with contextlib.closing(Port(name, DEFAULT_BAUD)) as port, contextlib.suppress(BenchError):
        port.set_baud(_BOOTSEL_BAUD)


def _await_new_drive(known: list[Path], port: str) -> Path:
    def new_drive() -> Path | None:
        if disk := bootsel.unmounted_disk():
            bootsel.try_to_mount(disk)
        return next((drive for drive in bootsel.find_drives() if drive not in known), None)

    drive = _wait_for(new_drive)
    if drive is None:
        _refuse_unusable_drive()
        raise BenchError("flash_failed", f"The board on {port} did not become a drive. {_BY_HAND}")
    return drive


def _refuse_unusable_drive() -> None:
    pico_2 = next(iter(bootsel.find_drives(bootsel.RP2350)), bootsel.unmounted_disk(bootsel.RP2350))
    if pico_2:
        raise InputError(
            "wrong_board",
            f"{pico_2} is a Pico 2 (RP2350), for which there is no firmware. Upload the example "
            "sketch to it with the Arduino IDE, or use a Pico with an RP2040, an Uno or a Nano.",
        )
    if drive := bootsel.unreadable_drive():
        raise BenchError(
            "flash_failed",
            f"{drive} may be the Pico, but this program is not allowed to read it. Give the "
            f"terminal access to removable drives. Or {_COPY_BY_HAND}",
        )
    if disk := bootsel.unmounted_disk():
        raise BenchError(
            "flash_failed",
            f"The Pico is waiting for firmware, but its drive is not mounted. Run `sudo mount -o "
            f"uid=$(id -u) {disk} /mnt`, and flash again.",
        )


def _copy(image: bytes, drive: Path) -> str | None:
    """Returns what went wrong in mid-copy. That may be harmless: the last block restarts a Pico."""
    try:
        file = (drive / "gearbench.uf2").open("wb")
    except OSError as error:
        raise _copy_failed(drive, error.strerror) from error
    try:
        with file:
            file.write(image)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        return error.strerror
    return None


def _copy_failed(drive: Path, cause: str | None) -> BenchError:
    return BenchError(
        "flash_failed", f"The copy to {drive} failed: {cause}. Flash again, or {_COPY_BY_HAND}"
    )


def _new_port(others: set[str]) -> str | None:
    return next((name for name in _pico_ports() if name not in others), None)


def _can_open(name: str) -> bool:
    """A port is listed a moment before its permissions are set."""
    try:
        Port(name, DEFAULT_BAUD).close()
    except BenchError:
        return False
    return True


def _wait_for(find: Callable[[], _T | None]) -> _T | None:
    deadline = time.monotonic() + _WAIT_IN_TIMEOUTS * timeout_s()
    while not (found := find()) and time.monotonic() < deadline:
        time.sleep(_POLL_S)
    return found
