"""`gearbench analyze`: judge a log or a run folder."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gearbench.cli.log_options import PATH, LogCommand, log_options, read_by_options
from gearbench.cli.output import ExitCode, exit_code_for, json_option, print_json
from gearbench.report.destinations import HTML, JUNIT, check_outputs, write_output
from gearbench.report.text import printable

if TYPE_CHECKING:
    from gearbench.log.origin import Origin
    from gearbench.verdict.result import Result


@click.command(cls=LogCommand)
@click.argument("log_path", metavar="LOG", type=PATH)
@click.argument("output_log_path", metavar="[OUTPUT_LOG]", type=PATH, required=False)
@log_options
@click.option("--report", "report_path", type=PATH, metavar="FILE", help="Write an HTML report.")
@click.option("--junit", "junit_path", type=PATH, metavar="FILE", help="Write JUnit XML.")
@click.option("--out", type=PATH, metavar="DIR", help="Keep it as a run folder, inside this one.")
@click.option("--unit", metavar="ID", help="With --out: the unit's serial number.")
@click.option("--operator", metavar="NAME", help="With --out: who measured it.")
@json_option
def analyze(
    log_path: Path,
    output_log_path: Path | None,
    report_path: Path | None,
    junit_path: Path | None,
    out: Path | None,
    unit: str | None,
    operator: str | None,
    as_json: bool,
    **reading: Any,
) -> ExitCode:
    """Judge a log or a run folder.

    LOG holds the angles of both shafts: as CSV or other text, .xlsx, JSON, MATLAB, NumPy, Parquet,
    a ROS bag or MCAP. With two files, the first holds the input shaft and the second the output.

    With neither --fixture nor --ratio it is only measured. A run folder brings its own fixture.
    """
    if out is None and (unit is not None or operator is not None):
        raise click.UsageError("--unit and --operator go into a run folder. Give --out DIR too.")
    paths = [log_path, output_log_path] if output_log_path else [log_path]
    inputs = [*paths, log_path / "log.csv", reading["fixture"]]
    check_outputs((report_path, HTML), (junit_path, JUNIT), inputs=inputs)
    log, fixture = read_by_options(paths, reading)
    origin = log.origin
    assert origin, "a log that was read from a path has one"
    if out is None:
        from gearbench.verdict.judge import analyze as judge  # a refusal need not wait for it

        result = judge(log, fixture)
    else:
        from gearbench.log.origin import find_origin
        from gearbench.station.filing import file_log

        logs = [origin.log_path, *paths[1:]]
        sources = [
            file for path in logs for file in (sorted(path.iterdir()) if path.is_dir() else [path])
        ]
        log = replace(log, origin=None)
        run = file_log(
            out, log, fixture, sources=sources, earlier=origin.info, unit=unit, operator=operator
        )
        result, origin = run.result, find_origin(run.folder, None)

    name, unit = fixture.name if fixture else "", origin.info.unit if origin.info else None
    if report_path:
        from gearbench.report.html import report_of

        write_output(report_path, report_of(result, log, origin))
    if junit_path:
        from gearbench.report.junit import render_junit

        write_output(junit_path, render_junit(result, name=name or log_path.name, unit=unit))
    if as_json:
        print_json(result.to_dict())
    else:
        from gearbench.report.terminal import print_result

        print_result(result, title=", ".join(filter(None, [name, unit and f"unit {unit}"])))
    for line in _remarks(result, origin, is_new=out is not None):
        click.echo(printable(line), err=as_json)
    return exit_code_for(result.verdict)


def _remarks(result: "Result", origin: "Origin", *, is_new: bool) -> list[str]:
    if origin.info is None:
        return []
    from gearbench.report.cautions import cautions

    folder = [f"Log, result and report: {origin.log_path.parent}"] if is_new else []
    return [*cautions(origin.info, result.verdict), *folder]
