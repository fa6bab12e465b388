"""Builds what the AVR tests run. Results are kept under build/, by the hash of their sources."""

import hashlib
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from tests.support import ROOT, missing_tool, require_tool

HERE = Path(__file__).parent
CACHE = ROOT / "build" / "emulators"
SIMAVR_HEADERS = Path("/usr/include/simavr")
ARDUINO_HARDWARE = Path("/usr/share/arduino/hardware")
WARNINGS = ["-Wall", "-Wextra", "-Werror"]


def build_harness() -> Path:
    if sys.platform != "linux" or not SIMAVR_HEADERS.exists():
        missing_tool("libsimavr-dev")

    def build(folder: Path) -> None:
        options = ["-O2", "-shared", "-fPIC", "-isystem", SIMAVR_HEADERS, *WARNINGS]
        _run("gcc", *options, *HERE.glob("*.c"), "-lsimavr", "-o", folder / "harness.so")

    return _cached("harness.so", HERE.glob("*.[ch]"), build)


def build_program(source: Path, *options: str) -> Path:
    """The image of a bare C program for the ATmega328P."""

    def build(folder: Path) -> None:
        elf = folder / "program.elf"
        usual = ["-mmcu=atmega328p", "-std=gnu11", "-Os", *WARNINGS]
        _run("avr-gcc", *usual, *options, source, "-o", elf)
        _run("avr-objcopy", "-O", "ihex", elf, folder / f"{source.stem}.hex")

    return _cached(f"{source.stem}.hex", [source], build, *options)


def build_sketch(sketch: Path, board: str = "uno", options: str = "") -> Path:
    """The image of a sketch, as the Arduino IDE would build it."""

    def build(folder: Path) -> None:
        output = _run(
            "arduino-builder",
            *("-compile", "-fqbn", f"arduino:avr:{board}", "-warnings", "all"),
            *("-build-path", folder),
            *("-hardware", ARDUINO_HARDWARE, "-hardware", "/usr/share/arduino-builder"),
            *("-tools", "/usr/bin"),
            # Debian's core expects a newer <float.h> than its compiler has.
            *("-prefs", f"compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__ {options}"),
            sketch,
        )
        # -Werror cannot be used, since the Arduino core has warnings of its own.
        assert not any(f"{source.name}:" in output for source in sources), output

    sources = list(sketch.parent.iterdir())
    return _cached(f"{sketch.name}.hex", sources, build, board, options)


def _cached(
    name: str, sources: Iterable[Path], build: Callable[[Path], None], *options: str
) -> Path:
    content = b"".join(path.read_bytes() for path in [Path(__file__), *sorted(sources)])
    content += " ".join(options).encode()
    product = CACHE / f"{hashlib.sha256(content).hexdigest()[:16]}-{name}"
    if not product.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            build(Path(folder))
            Path(folder, name).replace(product)  # at once, since other tests may be building too
    return product


def _run(tool: str, *arguments: object) -> str:
    command = [require_tool(tool), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
