"""`gearbench flash`"""

from pathlib import Path

import click

from gearbench.cli.output import ExitCode, json_option, print_json
from gearbench.report.destinations import INTEL_HEX, UF2, check_outputs, write_output


@click.command()
@click.option(
    "--board",
    required=True,
    type=click.Choice(["uno", "nano", "pico"], case_sensitive=False),
    help="The kind of board. Both bootloaders of the Nano are found.",
)
@click.option("--port", metavar="PORT", help="The board's port, if several are plugged in.")
@click.option(
    "--save",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Only write the image to this file: Intel HEX, or UF2 for a Pico.",
)
@json_option
def flash(board: str, port: str | None, save: Path | None, as_json: bool) -> ExitCode:
    """Put the firmware on a board.

    This replaces the program that is on it. An Uno or Nano needs avrdude or the Arduino IDE. Hold
    down BOOTSEL while plugging in a Pico for the first time.
    """
    from gearbench.link.flash.install import install, shipped_firmware, shipped_image

    if save and port:
        raise click.UsageError(
            "--save writes a file and flashes nothing: give it or --port, not both."
        )
    firmware = shipped_firmware(board)
    if save:
        check_outputs((save, UF2 if board == "pico" else INTEL_HEX))
        write_output(save, shipped_image(board))
        summary = f"Saved firmware {firmware} for the {board.title()} as {save}."
    else:
        port = install(board, port, lambda step: click.echo(step, err=True))
        summary = (
            f"The {board.title()} on {port} runs firmware {firmware}.\n"
            "Next, test the wiring: gearbench check FIXTURE"
        )
    if as_json:
        print_json({"board": board, "firmware": firmware, "port": port, "file": save and str(save)})
    else:
        click.echo(summary)
    return ExitCode.OK
