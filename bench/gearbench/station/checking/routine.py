"""The two checks of a bench: how it is wired, and how much play it has of its own."""

import contextlib
import math
import tempfile

from gearbench.errors import InputError
from gearbench.fixture.loader import parse_fixture
from gearbench.fixture.model import Fixture, Sensor
from gearbench.images.catalog import IMAGE_NAMES, firmware_hash
from gearbench.link.board import Board
from gearbench.link.handshake import flash_command
from gearbench.protocol import messages
from gearbench.station.checking.checkup import Checkup
from gearbench.station.checking.loads import check_loads
from gearbench.station.checking.motor import check_motor
from gearbench.station.checking.person import Person, Task
from gearbench.station.checking.shafts import check_shafts
from gearbench.station.checking.watch import Watch
from gearbench.station.measure import measure
from gearbench.station.procedures.standstill import Standstill
from gearbench.station.signals.sensors import sensors_of
from gearbench.station.sources.wiring import connect, locate
from gearbench.station.updates import Observer

_STANDSTILL_S = 1.0
_COUPLED_TOLERANCE = 0.005

# Other sensors are never probed for: a clock would fight an encoder's outputs on the same pins.
_ASSUMED = Sensor("quadrature", 2400, math.radians(1))


def refuse_unsuited(fixture: Fixture | None, *, coupled: bool, weight_n: float | None) -> None:
    if weight_n and not (fixture and (fixture.input_torque or fixture.output_torque)):
        raise InputError(
            "bad_option",
            "--weight calibrates a load cell. Give a fixture that has one, as [output_torque].",
        )
    if not (coupled and fixture):
        return
    kinds = {sensor.kind for sensor in (fixture.input, fixture.output) if sensor}
    # With steps, a rotor's lag would be taken for play.
    if unsuited := ["servo"] if fixture.servo else sorted(kinds & {"locked", "steps", "dial"}):
        raise InputError(
            "bad_option",
            f'--coupled compares two sensors, and this fixture has "{unsuited[0]}". Fit a sensor '
            "on each shaft for this check, and name them in a copy of the fixture.",
        )


def check_bench(
    fixture: Fixture | None,
    port: str,
    person: Person,
    *,
    protocol: str,
    baud: int | None,
    weight_n: float | None,
) -> Checkup:
    """Without a fixture, two quadrature encoders are assumed."""
    described = fixture is not None and (fixture.input, fixture.output) != (None, None)
    mounted = fixture if fixture and described else None
    fixture = mounted or _straight_through(_ASSUMED, _ASSUMED)
    sensors_of(fixture)
    with contextlib.closing(connect(locate(port, mounted, protocol), protocol, baud)) as link:
        checkup = Checkup(port, link.board_name, link.firmware)
        if isinstance(link, Board):
            _check_firmware(link, checkup)
        watch = Watch(fixture, link, person, scaled=described)
        _check_standstill(watch, checkup)
        if checkup.ok:
            check_shafts(watch, checkup)
        check_loads(watch, weight_n, checkup)
        if fixture.drive and isinstance(link, Board):
            check_motor(watch, link, fixture.drive, checkup)
    return checkup


def check_coupled(
    fixture: Fixture, port: str, observer: Observer, *, protocol: str, baud: int | None
) -> Checkup:
    """An ordinary run, of a train that is only a shaft: its backlash is the bench's."""
    coupled = _straight_through(*sensors_of(fixture).values())
    with tempfile.TemporaryDirectory() as out:
        run = measure(coupled, port, out=out, protocol=protocol, baud=baud, observer=observer)
    checkup = Checkup(port, run.info.board, run.info.firmware)
    ratio, backlash = run.result.ratio.measured, run.result.backlash
    # Encoders that face each other may well count opposite ways.
    doubts = [f for f in run.result.findings if f.verdict and f.code != "wrong_direction"]
    if ratio is not None and abs(abs(ratio) - 1) > _COUPLED_TOLERANCE:
        checkup.fault(
            "wrong_counts",
            f"The input turned {abs(ratio):.4g} times as far as the output. Couple the two "
            "directly, and check their counts per turn with `gearbench check`.",
        )
    elif doubts or backlash is None:
        for finding in doubts:
            checkup.fault(finding.code, finding.message)
        checkup.fault("not_tested", "The bench's play could not be measured.")
    else:
        play_arcmin, u95_arcmin = round(backlash.mean_arcmin, 2), round(backlash.u95_arcmin, 2)
        checkup.read("bench", play_arcmin=play_arcmin, u95_arcmin=u95_arcmin)
        if play_arcmin > u95_arcmin:
            checkup.advise("bench", play=f"{play_arcmin:g} arcmin")
        elif fixture.bench_play_arcmin:  # or a play that has gone would still be taken off
            checkup.advise("bench", play="0 arcmin")
    return checkup


def _straight_through(input_sensor: Sensor, output_sensor: Sensor) -> Fixture:
    text = 'name = "two sensors, coupled"\n[[stage]]\nkind = "gearbox"\nratio = 1\n'
    for table, sensor in (("input", input_sensor), ("output", output_sensor)):
        text += (
            f'[{table}]\nsensor = "{sensor.kind}"\ncounts_per_rev = {sensor.counts_per_rev}\n'
            f"invert = {str(sensor.invert).lower()}\n"
            f'accuracy = "{math.degrees(sensor.accuracy_rad):.6f} deg"\n'
        )
    return parse_fixture(text)


def _check_firmware(board: Board, checkup: Checkup) -> None:
    kind = board.identity.board
    if kind in IMAGE_NAMES and board.identity.firmware_hash != firmware_hash(
        messages.BoardType(kind)
    ):
        checkup.note(
            "other_firmware",
            "The board's firmware works, but is not the one that came with this gearbench. "
            f"To change that, run {flash_command(board.identity)}.",
        )


def _check_standstill(watch: Watch, checkup: Checkup) -> None:
    watch.ask(Task("Keep the shafts still."))
    standstill = Standstill(watch.fixture)
    for batch in watch.batches(_STANDSTILL_S):
        standstill.add(batch.rows)
    for shaft, health in standstill.health(watch.link.magnets).items():
        sensor = watch.sensors[shaft]
        checkup.read(shaft, sensor=sensor.kind)
        if health.noise_deg is not None:
            noise_counts = health.noise_deg / 360 * sensor.counts_per_rev
            checkup.read(shaft, noise_counts=round(noise_counts, 2))
        if health.problem:
            checkup.fault("sensor_fault", health.problem)
        elif health.warning:
            checkup.note("magnet", health.warning)
    if not watch.scaled:
        checkup.note(
            "assumed",
            "Two quadrature encoders were assumed. For other sensors, check a fixture that names "
            "them in [input] and [output].",
        )
