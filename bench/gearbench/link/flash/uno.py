"""Flashing an Uno or Nano through its bootloader, with avrdude 6, 7 or 8.

The bootloader listens at one of two baud rates, and nothing on the board says which. At the wrong
one avrdude would try for a minute, so it is stopped early and given the other.
"""

import re
import subprocess
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

from gearbench.errors import BenchError
from gearbench.link.flash.avrdude import find_avrdude
from gearbench.link.ports import Port, choose_port
from gearbench.link.timeouts import timeout_s

_BOOTLOADER_BAUDS = (115_200, 57_600)  # Optiboot; the "old bootloader" of most Nano clones
_FAILED_ATTEMPT = "not in sync"  # the same words in every version
# An ATmega328PB or ATmega328 runs the same image, and many Nanos have one. Not every avrdude knows
# the first by name, so once it has shown such a signature it is told to skip its check.
_COMPATIBLE_SIGNATURE = re.compile(r"device signature = (0x)?1e ?95 ?1[46]", re.IGNORECASE)
_ATTEMPTS = 2  # of 5 s each
_DEADLINE_IN_TIMEOUTS = 24
_QUOTED_LINES = 6
_IMAGE_FILE = "firmware.hex"  # with no folder, since -U takes a colon for a separator


def flash_uno(image: bytes, port: str | None, say: Callable[[str], None]) -> str:
    """Write the image, and return the name of the port."""
    avrdude = find_avrdude()
    port = choose_port(port)
    Port(port, _BOOTLOADER_BAUDS[0]).close()  # names the cause and the cure, as avrdude does not
    for baud in _BOOTLOADER_BAUDS:
        say(f"Writing to {port} at {baud} baud")
        if _write(avrdude, image, port, baud):
            return port
    raise BenchError(
        "flash_failed",
        f"No bootloader answered on {port}. Check that this is the port of an Uno or Nano with an "
        "ATmega328P or PB, and that nothing is wired to D0, D1 or RESET.",
    )


def _write(avrdude: list[str], image: bytes, port: str, baud: int) -> bool:
    """False if no bootloader answers at this rate."""
    device = str(Path(port).absolute()) if "/" in port else port
    options = ["-q", "-p", "atmega328p", "-c", "arduino", "-P", device, "-b", str(baud), "-D"]
    command = [*avrdude, *options, "-U", f"flash:w:{_IMAGE_FILE}:i"]
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            Path(folder, _IMAGE_FILE).write_bytes(image)
            succeeded, lines = _run(command, folder)
            if not succeeded and any(map(_COMPATIBLE_SIGNATURE.search, lines)):
                succeeded, lines = _run([*command, "-F"], folder)
    except OSError as error:
        raise BenchError(
            "flash_failed", f"Cannot run {avrdude[0]}: {error}. Install avrdude again."
        ) from error
    if succeeded or _found_no_bootloader(lines):
        return succeeded
    said = "".join(f"\n  {line}" for line in lines[-_QUOTED_LINES:])
    wrong_chip = "expected signature" in said.lower() and not _COMPATIBLE_SIGNATURE.search(said)
    suspect = "that the board has an ATmega328P" if wrong_chip else "the cable"
    raise BenchError(
        "flash_failed",
        f"avrdude did not finish writing to {port}. Check {suspect}, then flash again."
        f"{said and ' avrdude said:'}{said}",
    )


def _run(command: list[str], folder: str) -> tuple[bool, list[str]]:
    """Whether it succeeded, and what it said."""
    deadline_s = _DEADLINE_IN_TIMEOUTS * timeout_s()
    lines: list[str] = []
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        deadline = threading.Timer(deadline_s, process.kill)
        deadline.start()
        try:
            for line in filter(None, map(str.strip, process.stdout or ())):
                lines.append(line)
                if _found_no_bootloader(lines):
                    return False, lines
            return process.wait() == 0, lines
        finally:
            deadline.cancel()
            process.kill()


def _found_no_bootloader(lines: list[str]) -> bool:
    return sum(_FAILED_ATTEMPT in line and "attempt" in line for line in lines) >= _ATTEMPTS
