"""The bootloaders that Unos and Nanos are sold with, from Debian's arduino-core-avr."""

import re
from pathlib import Path

from tests.emulators.avr.build import ARDUINO_HARDWARE, build_program
from tests.emulators.avr.intel_hex import read_hex
from tests.support import missing_tool

FOLDER = ARDUINO_HARDWARE / "arduino" / "avr" / "bootloaders"
OPTIBOOT_OPTIONS = (
    *("-w", "-DF_CPU=16000000L", "-DBAUD_RATE=115200", "-DLED_START_FLASHES=3", "-nostartfiles"),
    "-Wl,--section-start=.text=0x7c00,--section-start=.version=0x7ffe",
)


def optiboot() -> dict[int, int]:
    """Compiled here: Debian 12's image overruns the flash, and Debian 13's is an ATmega8's."""
    return read_hex(build_program(_installed("optiboot/optiboot.c"), *OPTIBOOT_OPTIONS))


def optiboot_of_a_328pb() -> dict[int, int]:
    """The same, but for the last byte of the signature that it reports."""
    code = optiboot()
    first, image = min(code), bytes(code.get(address, 0xFF) for address in range(min(code), 0x8000))
    [load] = re.finditer(rb"(?s)\x85\xe9.{2,4}\x8f\xe0", image)  # ldi 0x95, a call, ldi 0x0F
    return code | {first + load.end() - 2: 0x86, first + load.end() - 1: 0xE1}  # ldi 0x16


def old_nano_bootloader() -> dict[int, int]:
    return read_hex(_installed("atmega/ATmegaBOOT_168_atmega328.hex"))


def _installed(name: str) -> Path:
    if not FOLDER.exists():
        missing_tool("arduino-core-avr")
    return FOLDER / name
