"""`gearbench run`: measure one unit."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import click

from gearbench.cli import typed
from gearbench.cli.link_options import (
    baud_option,
    operator_option,
    out_option,
    port_option,
    protocol_option,
    quick_option,
    sound_option,
)
from gearbench.cli.output import ExitCode, exit_code_for, json_option, print_json
from gearbench.cli.source_option import loaded_driver, source_option
from gearbench.errors import GearbenchError
from gearbench.report.destinations import JUNIT, check_outputs, write_output

_PATH = click.Path(path_type=Path, readable=False)


@click.command()
@click.argument("fixture_path", metavar="FIXTURE", type=_PATH)
@port_option
@source_option
@click.option("--unit", metavar="ID", help="The unit's serial number, or any other name for it.")
@operator_option
@click.option(
    "--field",
    "field_pairs",
    metavar="KEY=VALUE",
    multiple=True,
    help="A field for the record and the report, as in lot=2026-11. Give any number.",
)
@out_option
@quick_option
@sound_option
@click.option(
    "--duration",
    "duration_s",
    type=typed.SECONDS,
    help="Record for this long, by the bench's clock.",
)
@click.option(
    "--rate",
    "rate_hz",
    type=int,
    metavar="HZ",
    help="Samples a second.  [default: as many as the board and the link allow]",
)
@protocol_option
@baud_option
@click.option("--junit", "junit_path", type=_PATH, metavar="FILE", help="Write JUnit XML.")
@json_option
def run(
    fixture_path: Path,
    port: str | None,
    source: str | None,
    unit: str | None,
    operator: str | None,
    field_pairs: tuple[str, ...],
    out: Path,
    quick: bool | None,
    sound: bool,
    duration_s: float | None,
    rate_hz: int | None,
    protocol: str,
    baud: int | None,
    junit_path: Path | None,
    as_json: bool,
) -> ExitCode:
    """Measure one unit, and write its run folder.

    Follow the prompts. The run ends by itself when it has enough; with a [drive] in the fixture,
    the stepper does it all. A dial's readings are typed, or piped in. Ctrl-C stops it and keeps
    the log.
    """
    from gearbench.cli.live import coaching
    from gearbench.fixture.loader import load_fixture
    from gearbench.log.record.fields import parse_fields
    from gearbench.report.console import make_console, safe_text
    from gearbench.report.junit import render_junit
    from gearbench.report.terminal import print_result
    from gearbench.station.measure import measure
    from gearbench.station.sources.registry import uses_terminal

    check_outputs((junit_path, JUNIT), inputs=[fixture_path])
    with _errors_to_junit(junit_path, fixture_path.stem, unit):
        fixture, fields = load_fixture(fixture_path), parse_fields(field_pairs)
    display = nullcontext() if uses_terminal(fixture) else coaching(sound=sound)
    with (
        _errors_to_junit(junit_path, fixture.name, unit),
        loaded_driver(source) as driver,
        display as observer,
    ):
        measured = measure(
            fixture,
            port,
            source=driver,
            unit=unit,
            operator=operator,
            fields=fields,
            out=out,
            quick=quick,
            duration_s=duration_s,
            rate_hz=rate_hz,
            protocol=protocol,
            baud=baud,
            observer=observer,
        )
    result, unit = measured.result, measured.info.unit
    if junit_path:
        write_output(junit_path, render_junit(result, name=fixture.name, unit=unit))
    if as_json:
        print_json(result.to_dict())
    else:
        title = f"{fixture.name}, unit {unit}" if unit else fixture.name
        print_result(result, title=title, show_log=False)
    console = make_console(stderr=as_json)
    console.print()
    console.print(safe_text(f"Log, result and report: {measured.folder}"), soft_wrap=True)
    return exit_code_for(result.verdict)


@contextmanager
def _errors_to_junit(path: Path | None, name: str, unit: str | None) -> Iterator[None]:
    """However a run ends without a result, the file must not go on showing the last unit's."""
    from gearbench.report.junit import render_junit_error

    def write(code: str, message: str) -> None:
        if path:
            write_output(path, render_junit_error(code, message, name=name, unit=unit))

    write("unfinished", "The run did not finish.")
    try:
        yield
    except GearbenchError as error:
        with suppress(GearbenchError):  # the first error is the one to tell
            write(error.code, error.message)
        raise
