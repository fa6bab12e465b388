"""`gearbench compare`: what changed between two runs, or two batches."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gearbench.cli.log_options import PATH, LogCommand, log_options, read_by_options
from gearbench.cli.output import json_option, print_json
from gearbench.report.destinations import HTML, check_outputs, write_output

if TYPE_CHECKING:
    from gearbench.verdict.result import Result


@click.command(cls=LogCommand)
@click.argument("a", type=PATH)
@click.argument("b", type=PATH)
@click.option("--report", type=PATH, metavar="FILE", help="Write an HTML page with both curves.")
@json_option
@log_options
def compare(a: Path, b: Path, report: Path | None, as_json: bool, **reading: Any) -> None:
    """Tell what really changed from A to B.

    A and B are run folders, logs, or directories of runs. Each figure's difference, B less A,
    comes with its 95 % uncertainty. The options for reading a log apply to both.
    """
    from gearbench.comparison import compare, views
    from gearbench.comparison.subjects import read_subject
    from gearbench.verdict import judge

    def analyze(path: Path) -> "Result":
        return judge.analyze(*read_by_options([path], reading))

    check_outputs((report, HTML), inputs=[a, b, reading["fixture"]])
    comparison = compare.compare(read_subject(a, analyze), read_subject(b, analyze))
    if report:
        write_output(report, views.render_comparison(comparison))
    if as_json:
        print_json(comparison.to_dict())
    else:
        views.print_comparison(comparison)
