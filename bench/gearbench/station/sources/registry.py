"""Every kind of live source, by the name that run.json gives it as `protocol`.

A new kind is one subclass of `LiveSource` and one entry here. The command line imports this module
for its help, so each source is imported only when it is used.
"""

from __future__ import annotations

import pkgutil
from typing import TYPE_CHECKING

from gearbench.errors import InputError

if TYPE_CHECKING:
    from gearbench.fixture.model import Fixture
    from gearbench.station.sources.interface import LiveSource, SourceOptions

FIRMWARE = "binary"
SKETCH = "text"
BOARD_PROTOCOLS = (FIRMWARE, SKETCH)  # the choices of --protocol

# Each is "module:class", in this package.
SOURCES = {
    FIRMWARE: "boards:FirmwareSource",
    SKETCH: "boards:SketchSource",
    "driver": "driver:DriverSource",
    "servo": "servo.source:ServoSource",
    "dial": "dial:DialSource",
}


def source_name(fixture: Fixture, protocol: str = FIRMWARE, driver: object = None) -> str:
    """Only between the two kinds of board does the user have to choose."""
    if protocol not in BOARD_PROTOCOLS:
        choices = " or ".join(f'"{name}"' for name in BOARD_PROTOCOLS)
        raise InputError("bad_option", f"There is no protocol {protocol!r}. Give {choices}.")
    if driver is not None:
        return "driver"
    if fixture.servo:
        return "servo"
    return "dial" if fixture.output and fixture.output.kind == "dial" else protocol


def _source_class(name: str) -> type[LiveSource]:
    found: type[LiveSource] = pkgutil.resolve_name(f"{__package__}.{SOURCES[name]}")
    return found


def make_source(name: str, fixture: Fixture, options: SourceOptions) -> LiveSource:
    """Raises InputError for what would fail every run. Nothing is opened yet."""
    return _source_class(name)(fixture, options)


def uses_terminal(fixture: Fixture) -> bool:
    """Whether a run of this fixture asks for typed readings."""
    return _source_class(source_name(fixture)).uses_terminal
