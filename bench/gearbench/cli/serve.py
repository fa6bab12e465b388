"""`gearbench serve`: the operator's page."""

import contextlib
import gc
import sys
import threading
import time
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import click

from gearbench.cli.link_options import (
    baud_option,
    operator_option,
    out_option,
    port_option,
    protocol_option,
    quick_option,
)
from gearbench.cli.output import ExitCode
from gearbench.cli.source_option import loaded_driver, source_option


@click.command()
@click.argument("fixture_path", metavar="FIXTURE", type=click.Path(path_type=Path, readable=False))
@port_option
@source_option
@click.option(
    "--http-port",
    type=click.IntRange(0, 65535),
    default=8642,
    show_default=True,
    metavar="N",
    help="The page's port, on this computer only; 0 picks a free one.",
)
@operator_option
@out_option
@quick_option
@protocol_option
@baud_option
def serve(
    fixture_path: Path,
    port: str | None,
    source: str | None,
    http_port: int,
    operator: str | None,
    out: Path,
    quick: bool | None,
    protocol: str,
    baud: int | None,
) -> ExitCode:
    """Open the operator's page: scan, turn, read the verdict.

    It serves until Ctrl-C, which stops the motor and keeps the log of a run under way.
    """
    from gearbench.fixture.loader import load_fixture
    from gearbench.log.run_folder import create_run_folder
    from gearbench.sim.url import at_natural_speed
    from gearbench.station.termination import termination_as_ctrl_c
    from gearbench.web.bench import Bench
    from gearbench.web.listener import address_of, listen

    # What would fail every run is told now, to whoever sets the bench up.
    fixture = load_fixture(fixture_path)
    with loaded_driver(source) as driver:
        bench = Bench(
            fixture if quick is None else replace(fixture, quick=quick),
            port and at_natural_speed(port),
            out,
            source=driver,
            operator=operator,
            protocol=protocol,
            baud=baud,
        )
    with (
        listen(http_port) as listener,
        contextlib.suppress(KeyboardInterrupt),
        termination_as_ctrl_c(),
    ):
        create_run_folder(out, datetime.now(), None).rmdir()
        address = address_of(listener)
        click.echo(f"The operator's page is at {address}\nPress Ctrl-C to end.")

        from gearbench.web.server import serving

        with serving(bench, listener):
            # Collecting among all that was imported would halt a run for about as long as a
            # port's buffer lasts at 10 kHz.
            gc.freeze()
            _open_browser(address)
            while True:
                time.sleep(1)
    return ExitCode.INTERRUPTED


def _open_browser(address: str) -> None:
    """Only for a person at a terminal. Some browsers do not return until they are closed."""
    import webbrowser

    if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
