"""From a fixture to a board that is set up for it."""

from threading import Event

from gearbench.errors import InputError
from gearbench.fixture.model import Drive, Fixture
from gearbench.link.board import Board
from gearbench.link.interface import Link, SessionSetup, ShaftSetup
from gearbench.link.ports import Address, choose_port
from gearbench.link.sketch import Sketch
from gearbench.protocol import messages
from gearbench.station.procedures.drive_plan import plan_drive
from gearbench.station.signals.channels import slow_channels
from gearbench.station.signals.sensors import sensors_of
from gearbench.station.sources.interface import highest_rate_hz
from gearbench.station.sources.registry import FIRMWARE, SKETCH

_HEAT_RUN_RATE_HZ = 1000  # nobody knows beforehand how long a unit takes to warm up


def setup_for(
    fixture: Fixture,
    duration_s: float | None = None,
    protocol: str = FIRMWARE,
    rate_hz: int | None = None,
) -> SessionSetup:
    shafts = [
        ShaftSetup(messages.SensorType[s.kind.upper()], s.counts_per_rev if s.absolute else None)
        for s in sensors_of(fixture).values()
    ]
    channels = messages.Channel(sum(slow.channel for slow in slow_channels(fixture).values()))
    drive = None if protocol == SKETCH and _only_counts_steps(fixture) else fixture.drive
    plan = plan_drive(fixture, drive) if drive else None
    highest_hz = min(
        _HEAT_RUN_RATE_HZ if fixture.housing_temp else SessionSetup.highest_rate_hz,
        highest_rate_hz(duration_s or (plan.duration_s if plan else 0)),
    )
    setup = SessionSetup(
        shafts[0], shafts[1], channels, highest_rate_hz=highest_hz, rate_hz=rate_hz
    )
    return setup.with_motor(*plan.step_range) if plan else setup


def _only_counts_steps(fixture: Fixture) -> bool:
    """`steps` with nothing said of the drive: a sketch may turn the motor, and print its steps."""
    steps = fixture.input
    return bool(steps and steps.kind == "steps" and fixture.drive == Drive(steps.counts_per_rev))


def locate(port: str | None, fixture: Fixture | None, protocol: str) -> Address:
    """The board's port. A simulated bench gets this fixture mounted on it."""
    name = choose_port(port)
    if "://" in name:
        from gearbench.sim import url  # slow to import

        if url.is_simulated(name):
            if protocol == SKETCH:
                raise InputError("bad_option", "sim:// prints no text. Leave out --protocol text.")
            return Address(name, url.url_for(fixture, name))
    return Address(name, name)


def connect(address: Address, protocol: str, baud: int | None, stop: Event | None = None) -> Link:
    if protocol == SKETCH:
        return Sketch(address, baud, stop)
    return Board.connect(address, baud, stop)
