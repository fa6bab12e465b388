"""`gearbench summary`."""

from pathlib import Path

import click

from gearbench.cli.output import json_option, print_json
from gearbench.report.destinations import HTML, SUMMARY_CSV, check_outputs, write_output

_OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)

folders_argument = click.argument(
    "folders",
    metavar="DIR...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
)


@click.command()
@folders_argument
@click.option("--report", type=_OUTPUT_FILE, help="Write a lot report to sign, as an HTML page.")
@click.option("--csv", type=_OUTPUT_FILE, help="Write a row for each run, for a spreadsheet.")
@json_option
def summary(
    folders: tuple[Path, ...], report: Path | None, csv: Path | None, as_json: bool
) -> None:
    """Sum up a lot: rejects, yield, capability, wear.

    Reads every run folder at any depth under DIR. Each fixture is summed up by itself. A damaged,
    altered or unfinished run is named, and its figures are left out.
    """
    from gearbench.batch import export
    from gearbench.batch.summary import summarize

    check_outputs((report, HTML), (csv, SUMMARY_CSV))
    found = summarize(folders)
    if report:
        from gearbench.batch.html import render_summary

        write_output(report, render_summary(found, report.parent))
    if csv:
        write_output(csv, export.to_csv(found))
    if as_json:
        print_json(export.to_dict(found))
    else:
        from gearbench.batch.terminal import print_summary

        print_summary(found)
