"""From an open port to a board that is known to speak our protocol, at the best baud rate.

Opening the port may reset the board, which is then deaf for seconds; or it may not, and the board
may be streaming already, at another rate. So the host waits for no banner: it keeps asking.

A board starts at DEFAULT_BAUD, which every USB bridge has, and the host then steps up. A bridge
that lacks the higher rate may refuse it, or accept it and garble every byte. In that case the board
hears no more commands, and returns to DEFAULT_BAUD by itself.
"""

import itertools
import time
from threading import Event
from typing import TypeVar

from gearbench.errors import BenchError, InputError
from gearbench.link.interface import stopped
from gearbench.link.ports import Port
from gearbench.link.timeouts import TIMEOUT_VARIABLE, timeout_s
from gearbench.protocol import messages
from gearbench.protocol.framing import Decoder, encode
from gearbench.protocol.messages import (
    DEFAULT_BAUD,
    STREAM_BAUD,
    Identify,
    Identity,
    SetBaud,
    Status,
)

_Reply = TypeVar("_Reply", Identity, Status)

_ASK_EVERY_S = 0.25
_SEARCH_IN_TIMEOUTS = 2
_STEP_UP_IN_TIMEOUTS = 0.4  # several tries, so that a noisy line is not taken for a missing rate
_BAUD_TOLERANCE = 0.03  # a board may state the rate that its divider really gives

_FLASH_COMMANDS: dict[int, str] = {
    messages.BoardType.ATMEGA328P: "`gearbench flash --board uno` (or `--board nano`)",
    messages.BoardType.RP2040: "`gearbench flash --board pico`",
}
_ANY_FLASH_COMMAND = "`gearbench flash --board uno` (or nano, or pico)"


def identify(port: Port, decoder: Decoder, stop: Event, baud: int | None = None) -> Identity:
    """Leaves both ends at `baud`, or else at STREAM_BAUD if the link carries it."""
    handshake, wanted = _Handshake(port, decoder, stop), baud or STREAM_BAUD
    search_s = _SEARCH_IN_TIMEOUTS * timeout_s()
    # The first release's firmware starts at STREAM_BAUD, and the last run may have left any rate.
    identity = handshake.search([DEFAULT_BAUD, STREAM_BAUD, wanted], search_s)
    if identity.baud == 0:
        return identity
    if _runs_at(identity, wanted) and handshake.set_port_baud(wanted):
        return identity
    if changed := handshake.change_baud(wanted):
        return changed
    if baud:
        raise InputError(
            "bad_option",
            f"The board on {port.name}, its USB bridge or its driver cannot run at {baud} baud. "
            "Leave out --baud, or give 115200, 250000, 500000 or 1000000.",
        )
    return handshake.search([DEFAULT_BAUD], messages.BAUD_TIMEOUT_MS / 1000 + search_s)


def restore_baud(port: Port, decoder: Decoder) -> None:
    """Step up a board that has returned to DEFAULT_BAUD: it restarted, or the host stalled."""
    baud = port.baud
    port.set_baud(DEFAULT_BAUD)
    _Handshake(port, decoder, Event()).ask(SetBaud(0, baud), Status)
    port.set_baud(baud)


def flash_command(identity: Identity) -> str:
    return _FLASH_COMMANDS.get(identity.board, _ANY_FLASH_COMMAND)


def firmware_mismatch(port: Port, identity: Identity, problem: str) -> BenchError:
    command = flash_command(identity)
    return BenchError("firmware_mismatch", f"The firmware on {port.name} {problem}. Run {command}.")


class _Handshake:
    def __init__(self, port: Port, decoder: Decoder, stop: Event) -> None:
        self._port, self._decoder, self._stop = port, decoder, stop

    def search(self, bauds: list[int], seconds: float) -> Identity:
        """Ask at each rate in turn, until the board answers."""
        deadline = time.monotonic() + seconds
        for baud in itertools.cycle(dict.fromkeys(bauds)):
            if self.set_port_baud(baud) and (identity := self.ask(Identify(0), Identity)):
                _check_version(self._port, identity)
                return identity
            if time.monotonic() > deadline:
                break
        raise _silent(self._port, seconds)

    def change_baud(self, baud: int) -> Identity | None:
        """None if the driver or the board refuses the rate, or nothing is heard at it."""
        old_baud, accepted = self._port.baud, False
        if not self.set_port_baud(baud):  # ask the driver first: the board need not leave then
            return None
        deadline = time.monotonic() + _STEP_UP_IN_TIMEOUTS * timeout_s()
        while time.monotonic() < deadline:
            if not accepted:
                self._port.set_baud(old_baud)
                status = self.ask(SetBaud(0, baud), Status)
                if status and status.outcome != messages.Outcome.OK:
                    return None
                accepted = status is not None
                self._port.set_baud(baud)  # the board may have obeyed, and its reply been lost
            identity = self.ask(Identify(0), Identity)
            if identity and _runs_at(identity, baud):
                return identity
        return None

    def set_port_baud(self, baud: int) -> bool:
        """Whether the driver has that rate."""
        try:
            self._port.set_baud(baud)
        except InputError:
            return False
        return True

    def ask(self, command: messages.Command, reply: type[_Reply]) -> _Reply | None:
        if self._stop.is_set():
            raise stopped()
        self._port.write(encode(command))
        deadline = time.monotonic() + _ASK_EVERY_S
        while time.monotonic() < deadline:
            for message in self._decoder.feed(self._port.read()):
                if isinstance(message, reply) and message.tag == command.tag:
                    return message
        return None


def _runs_at(identity: Identity, baud: int) -> bool:
    return abs(identity.baud / baud - 1) < _BAUD_TOLERANCE


def _check_version(port: Port, identity: Identity) -> None:
    if identity.protocol_version != messages.PROTOCOL_VERSION:
        raise firmware_mismatch(
            port,
            identity,
            f"speaks protocol {identity.protocol_version}, "
            f"and this gearbench speaks {messages.PROTOCOL_VERSION}",
        )


def _silent(port: Port, seconds: float) -> BenchError:
    heard = f"; it sent {port.bytes_read:,} bytes of something else" if port.bytes_read else ""
    return BenchError(
        "silent_board",
        f"No gearbench firmware answered on {port.name} within {seconds:g} s{heard}. "
        f"Put it on the board with {_ANY_FLASH_COMMAND}. Do so even if you have before: older "
        "firmware needs a baud rate that some USB bridges lack. For a sketch that prints "
        f"lines, give --protocol text. For a slow emulator, raise {TIMEOUT_VARIABLE}.",
    )
