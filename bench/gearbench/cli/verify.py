"""`gearbench verify`."""

from pathlib import Path

import click

from gearbench.cli.output import json_option, print_json
from gearbench.cli.summary import folders_argument


@click.command()
@folders_argument
@json_option
def verify(folders: tuple[Path, ...], as_json: bool) -> None:
    """Check that run folders are as they were written.

    Compares the files of every run at any depth under DIR with their hashes, and exits with 2 if
    any differs. This catches accidents, not forgery.
    """
    from gearbench.batch.verification import verify_runs
    from gearbench.report.text import counted, printable

    intact, no_hashes = verify_runs(folders)
    if as_json:
        print_json({"intact": intact, "no_hashes": no_hashes})
        return
    for folder in no_hashes:
        click.echo(f"{printable(folder)}: no hashes")
    if no_hashes:
        click.echo(
            f"Not verified: {counted(len(no_hashes), 'run')} from a release that wrote no hashes."
        )
    click.echo(f"As written: {counted(len(intact), 'run')}. Hashes catch accidents, not forgery.")
