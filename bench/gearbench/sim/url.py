"""`sim://?key=value&…`: the keys are the fields of `DeviceSettings`.

A URL is all that pyserial hands to a port, so the fixture's text travels in it too, after a `#`.
"""

from typing import Any
from urllib.parse import parse_qsl, quote, unquote

import serial

from gearbench.errors import InputError
from gearbench.fixture.loader import parse_fixture
from gearbench.fixture.model import Fixture
from gearbench.fixture.values import hint
from gearbench.sim.settings import KEYS, DeviceSettings, refusal

SCHEME = "sim://"

EXAMPLE_FIXTURE = """\
name = "18:1 compound reducer"

[[stage]]
driver = 12
driven = 36

[[stage]]
driver = 20
driven = 40

[[stage]]
driver = 15
driven = 45

[input]
sensor = "quadrature"
counts_per_rev = 2400

[output]
sensor = "quadrature"
counts_per_rev = 4000

[limits]
ratio_tolerance = "0.1 %"
backlash_max = "30 arcmin"
"""


def is_simulated(port: str) -> bool:
    return port.lower().startswith(SCHEME)


def url_for(fixture: Fixture | None, port: str) -> str:
    """What `serial.serial_for_url` needs to open that `sim://` port with this fixture on it.

    It is long: keep `port` for messages and records. With no fixture, the example is mounted.
    """
    if __package__ not in serial.protocol_handler_packages:
        serial.protocol_handler_packages.append(__package__)
    return f"{port.partition('#')[0]}#{quote(fixture.text)}" if fixture else port


def at_natural_speed(port: str) -> str:
    """For a person to watch. A stated speed stands, and so does any port but `sim://`."""
    if not is_simulated(port) or parse_settings(port).speed:
        return port
    return f"{SCHEME}?speed=1&{_query(port)}".removesuffix("&")


def parse_url(url: str) -> tuple[Fixture, DeviceSettings]:
    return parse_fixture(unquote(url.partition("#")[2]) or EXAMPLE_FIXTURE), parse_settings(url)


def parse_settings(url: str) -> DeviceSettings:
    given: dict[str, Any] = {}
    for key, value in parse_qsl(_query(url), keep_blank_values=True):
        if key not in KEYS:
            raise refusal(f"there is no key {key[:80]!r}. {hint(key, KEYS)}")
        if key in given:
            raise refusal(f"{key} is given twice. Leave one out.")
        try:
            given[key] = KEYS[key](value)
        except InputError as error:
            reason = error.message[0].upper() + error.message[1:]
            raise refusal(f"{key}={value[:80]!r} cannot be used. {reason}") from error
    return DeviceSettings(**given)


def _query(url: str) -> str:
    return url.partition("#")[0][len(SCHEME) :].lstrip("/?")
