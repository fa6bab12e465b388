"""The two angle sensors, as every part of a run sees them."""

from dataclasses import dataclass

from gearbench.errors import InputError
from gearbench.fixture.model import Fixture, Sensor, Side
from gearbench.log.model import Flag

OTHER_SIDE: dict[Side, Side] = {"input": "output", "output": "input"}


@dataclass(frozen=True)
class ShaftFlags:
    count_error: Flag
    too_fast: Flag
    read_error: Flag
    magnet: Flag


SHAFT_FLAGS = {
    "input": ShaftFlags(
        Flag.INPUT_COUNT_ERROR, Flag.INPUT_TOO_FAST, Flag.INPUT_READ_ERROR, Flag.INPUT_MAGNET
    ),
    "output": ShaftFlags(
        Flag.OUTPUT_COUNT_ERROR, Flag.OUTPUT_TOO_FAST, Flag.OUTPUT_READ_ERROR, Flag.OUTPUT_MAGNET
    ),
}


def sensors_of(fixture: Fixture) -> dict[Side, Sensor]:
    if fixture.input is None or fixture.output is None:
        missing = "input" if fixture.input is None else "output"
        raise InputError(
            "bad_fixture",
            f"{fixture.source}: a bench needs to know its sensors. Add a table [{missing}] with, "
            'for example, sensor = "quadrature" and counts_per_rev = 2400.',
        )
    return {"input": fixture.input, "output": fixture.output}


def count_deg(sensor: Sensor) -> float:
    return 360 / sensor.counts_per_rev
