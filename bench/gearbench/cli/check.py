"""`gearbench check`: find the board, and test the bench's wiring."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gearbench import units
from gearbench.cli.link_options import baud_option, port_option, protocol_option
from gearbench.cli.output import ExitCode, json_option, print_json
from gearbench.cli.typed import Typed
from gearbench.errors import InputError
from gearbench.fixture import values

if TYPE_CHECKING:
    from gearbench.fixture.model import Fixture
    from gearbench.station.checking.checkup import Checkup

_WEIGHT = Typed("weight", values.quantity(units.FORCE, "N", 1e-3, 1e6))


@click.command()
@click.argument(
    "fixture_path",
    metavar="[FIXTURE]",
    required=False,
    type=click.Path(path_type=Path, readable=False),
)
@port_option
@protocol_option
@baud_option
@click.option(
    "--weight", "weight_n", type=_WEIGHT, help='Calibrate load cells with this, as in "500 g".'
)
@click.option(
    "--coupled", is_flag=True, help="The two sensors are coupled directly: measure their play."
)
@click.option("--write", is_flag=True, help="Put what was found into FIXTURE.")
@json_option
def check(
    fixture_path: Path | None,
    port: str | None,
    protocol: str,
    baud: int | None,
    weight_n: float | None,
    coupled: bool,
    write: bool,
    as_json: bool,
) -> ExitCode:
    """Find boards; test wiring, polarity and counts per turn.

    It ends by saying what to put in the fixture, and --write puts it there. Without FIXTURE, two
    quadrature encoders are assumed. It exits with 4 if a sensor is faulty, or if the fixture is
    left not matching the bench.
    """
    from gearbench.cli.guide import print_boards, print_checkup
    from gearbench.fixture.loader import load_fixture
    from gearbench.link.ports import choose_port, list_boards
    from gearbench.log.record.last_check import store_check
    from gearbench.station.checking.routine import refuse_unsuited

    if coupled and (fixture_path is None or weight_n is not None):
        raise click.UsageError("--coupled takes a FIXTURE, for its sensors, and no --weight.")
    if write and fixture_path is None:
        raise click.UsageError("--write needs a FIXTURE. `gearbench init` makes one.")
    fixture = load_fixture(fixture_path) if fixture_path else None
    refuse_unsuited(fixture, coupled=coupled, weight_n=weight_n)
    if fixture and fixture.output and fixture.output.kind == "dial":
        boards, checkup = [], _dial_checkup()
    else:
        boards = list_boards()
        if not as_json:
            print_boards(boards)
        checkup = _check(fixture, choose_port(port), protocol, baud, weight_n, coupled=coupled)
    if write and fixture_path and checkup.fixture:
        fixture = _write(fixture_path, checkup) or fixture
    if not coupled:
        faults = [finding.code for finding in checkup.findings if finding.fault]
        store_check(fixture, checkup.port, checkup.outcome, faults)
    if as_json:
        listed = [{"port": board.name, "description": board.description} for board in boards]
        print_json({"ok": checkup.ok, "boards": listed, **asdict(checkup)})
    else:
        print_checkup(checkup)
    return ExitCode.OK if checkup.ok else ExitCode.BENCH_FAULT


def _check(
    fixture: "Fixture | None",
    port: str,
    protocol: str,
    baud: int | None,
    weight_n: float | None,
    *,
    coupled: bool,
) -> "Checkup":
    from gearbench.cli.guide import guiding
    from gearbench.cli.live import coaching
    from gearbench.station.checking.routine import check_bench, check_coupled

    if fixture and fixture.servo:
        from gearbench.station.checking.servos import check_servo

        return check_servo(fixture, fixture.servo, port, baud)
    if fixture and coupled:
        with coaching() as observer:
            return check_coupled(fixture, port, observer, protocol=protocol, baud=baud)
    simulated = _simulated(port)
    with guiding(hands_free=simulated is not None) as person:
        checkup = check_bench(
            fixture, simulated or port, person, protocol=protocol, baud=baud, weight_n=weight_n
        )
    checkup.port = port
    return checkup


def _dial_checkup() -> "Checkup":
    from gearbench.station.checking.checkup import Checkup

    checkup = Checkup("no port", "a dial")
    checkup.note("assumed", "A dial has no wiring to test. Measure the arm's radius once more.")
    return checkup


def _write(path: Path, checkup: "Checkup") -> "Fixture | None":
    """If the file cannot take the lines, they are still shown, so that the check is not lost."""
    from gearbench.fixture.loader import load_fixture, parse_fixture
    from gearbench.fixture.writer import amended, encoded_like
    from gearbench.report.destinations import write_output

    try:
        text = amended(load_fixture(path).text, checkup.fixture)  # it may have been edited since
        fixture = parse_fixture(text, str(path))
        write_output(path, encoded_like(path.read_bytes(), text))
    except InputError as error:
        checkup.fault("not_written", f"The fixture is unchanged. {error.message}")
        return None
    checkup.mark_written()
    return fixture


def _simulated(port: str) -> str | None:
    """A simulated bench that waits for each task, and does it at a pace that can be watched."""
    from gearbench.report.console import make_console
    from gearbench.sim import url

    if not url.is_simulated(port):
        return None
    if "hand=" not in port:
        port += "&hand=false" if "?" in port else "?hand=false"
    return url.at_natural_speed(port) if make_console(stderr=True).is_interactive else port
