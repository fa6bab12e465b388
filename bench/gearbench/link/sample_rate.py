"""Choosing how many samples a second a board takes. No I/O."""

from gearbench.errors import InputError
from gearbench.link.interface import SessionSetup
from gearbench.protocol.framing import max_sample_rate_hz
from gearbench.protocol.messages import BoardType, Channel, Identity, SensorType

USUAL_RATES_HZ = (10_000, 5000, 2000, 1000, 500, 250, 200, 100)
LOWEST_RATE_HZ = USUAL_RATES_HZ[-1]

_ON_I2C = {SensorType.AS5600, SensorType.MT6701}
_ON_SPI = {SensorType.AS5047P, SensorType.AS5048A}


def board_limit_hz(identity: Identity, setup: SessionSetup) -> int:
    """The highest rate at which the board drops no samples with these sensors."""
    sensors = {setup.input.sensor, setup.output.sensor}
    absolute = setup.input.wrap_counts or setup.output.wrap_counts
    limit_hz = identity.max_absolute_rate_hz if absolute else identity.max_sample_rate_hz
    is_busiest = sensors & _ON_I2C and sensors & _ON_SPI and setup.channels & Channel.DRIVE
    return limit_hz // 2 if identity.board == BoardType.ATMEGA328P and is_busiest else limit_hz


def rates_to_try_hz(identity: Identity, setup: SessionSetup) -> list[int]:
    """Best first. A rate that the user has asked for is the only one."""
    limits = [
        (board_limit_hz(identity, setup), "With these sensors the board takes"),
        (setup.highest_rate_hz, "So that its log stays readable, a run this long takes"),
    ]
    if identity.baud:
        link_hz = max_sample_rate_hz(identity.baud)
        if link_hz < LOWEST_RATE_HZ:
            raise InputError(
                "bad_option",
                f"At {identity.baud} baud the link carries {link_hz} samples a second, and a "
                f"run needs {LOWEST_RATE_HZ}. Give --baud 115200 or more.",
            )
        limits.append((link_hz, f"At {identity.baud} baud the link carries"))
    limit_hz, cause = min(limits, key=lambda limit: limit[0])
    if setup.rate_hz is None:
        return [rate for rate in USUAL_RATES_HZ if rate <= limit_hz]
    if not LOWEST_RATE_HZ <= setup.rate_hz <= limit_hz:
        raise InputError(
            "bad_option",
            f"{cause} at most {limit_hz} samples a second. "
            f"Give a --rate from {LOWEST_RATE_HZ} to {limit_hz}, or leave it out.",
        )
    return [setup.rate_hz]
