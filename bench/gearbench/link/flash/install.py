"""Putting the shipped firmware on a board."""

from collections.abc import Callable

from gearbench.errors import BenchError, InputError
from gearbench.images.catalog import firmware_hash, image_bytes
from gearbench.link.board import Board
from gearbench.link.flash.pico import flash_pico
from gearbench.link.flash.uno import flash_uno
from gearbench.protocol import messages

_CHIPS = {
    "uno": messages.BoardType.ATMEGA328P,
    "nano": messages.BoardType.ATMEGA328P,
    "pico": messages.BoardType.RP2040,
}
_WRITERS = {messages.BoardType.ATMEGA328P: flash_uno, messages.BoardType.RP2040: flash_pico}


def shipped_firmware(board: str) -> str:
    """As a board reports it, and as a run's record names it."""
    return f"{firmware_hash(_CHIPS[board]):08x}"


def shipped_image(board: str) -> bytes:
    return image_bytes(_CHIPS[board])


def install(board: str, port: str | None, say: Callable[[str], None]) -> str:
    """Flash the board, see that the new firmware answers, and return the name of its port."""
    if port and "://" in port:
        raise InputError(
            "bad_option",
            f"{port} cannot be flashed. Give --port a serial port, such as COM3 or /dev/ttyACM0.",
        )
    port = _WRITERS[_CHIPS[board]](shipped_image(board), port, say)
    say("Waiting for the firmware to answer")
    try:
        with Board.connect(port, messages.DEFAULT_BAUD) as connected:
            running = connected.firmware
    except BenchError as error:
        if error.code != "silent_board":
            raise
        raise BenchError(
            "flash_failed",
            f"The firmware was written, but does not answer on {port}. Unplug the board, plug it "
            "in again and run `gearbench check`. An Uno or Nano must run at 16 MHz.",
        ) from error
    if running != shipped_firmware(board):
        raise BenchError(
            "flash_failed",
            f"The board on {port} runs firmware {running}, not the {shipped_firmware(board)} that "
            "was written. Unplug any other board, and flash again.",
        )
    return port
