"""Finds the servos on a bus. It only reads."""

import contextlib
from dataclasses import dataclass

from gearbench.fixture.model import Fixture
from gearbench.protocol.servos import FAMILIES
from gearbench.station.sources.servo.bus import bauds_to_try, open_bus, usable_bauds
from gearbench.station.sources.servo.unit import ask_model


@dataclass(frozen=True)
class FoundServo:
    id: int
    baud: int
    model: str
    supported: bool


def find_servos(fixture: Fixture, port: str | None, baud: int | None = None) -> list[FoundServo]:
    """Tries every id at each baud rate, up to the rate at which the fixture's servo answers."""
    servo = fixture.servo
    assert servo
    family, bauds = FAMILIES[servo.bus], bauds_to_try(servo, baud)
    found: list[FoundServo] = []
    with contextlib.closing(open_bus(servo, port, bauds[0])) as bus:
        for rate in usable_bauds(bus, bauds):
            for servo_id in sorted({*bus.scan(), servo.id}):
                if (number := ask_model(bus, family, servo_id)) is not None:
                    name = family.model_name(number)
                    found.append(FoundServo(servo_id, rate, name, number in family.models))
            if any(each.id == servo.id for each in found):
                break
    return found
