"""The options that `check`, `run` and `serve` share."""

from pathlib import Path

import click

from gearbench.station.sources.registry import BOARD_PROTOCOLS, FIRMWARE

port_option = click.option(
    "--port", metavar="PORT", help="As COM3 or /dev/ttyUSB0, if there are several; or sim://."
)
protocol_option = click.option(
    "--protocol",
    type=click.Choice(BOARD_PROTOCOLS, case_sensitive=False),
    default=FIRMWARE,
    help="text reads lines of micros,input,output from a sketch of your own.",
)
baud_option = click.option(
    "--baud",
    type=int,
    metavar="N",
    help="[default: 500000, or 115200 if the port lacks that; 115200 for text]",
)
quick_option = click.option(
    "--quick/--no-quick",
    default=None,
    help="End as soon as every check is decided.  [default: as the fixture says]",
)
sound_option = click.option(
    "--sound", is_flag=True, help="Ring the terminal's bell at each reversal."
)
operator_option = click.option("--operator", metavar="NAME", help="Who is measuring.")
out_option = click.option(
    "--out",
    type=click.Path(path_type=Path, readable=False),
    default="runs",
    metavar="DIR",
    help="Where run folders go.  [default: runs]",
)
