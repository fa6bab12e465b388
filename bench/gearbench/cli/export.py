"""`gearbench export`: a run's curves and figures, for another program."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gearbench.cli.log_options import PATH, LogCommand, log_options, read_by_options
from gearbench.report.destinations import OutputFormat, check_outputs, write_output

if TYPE_CHECKING:
    from gearbench.export.model import Export
    from gearbench.verdict.result import Result

_FORMATS = {
    "csv": OutputFormat(
        "CSV",
        (".csv", ".txt"),
        rb"(position_deg|order|torque_nm),(backlash|forward|reverse|up|deviation|amplitude|twist)"
        rb"_arcmin\b|time_s,rise_c,fitted_rise_c\n",
    ),
    "linuxcnc": OutputFormat(
        "a LinuxCNC table", (".comp", ".txt"), rb"(-?\d+\.\d{6} ){2}-?\d+\.\d{6}\n"
    ),
    "mujoco": OutputFormat("a MuJoCo model", (".xml",), rb'<mujoco model="gearbench">'),
}


@click.command(cls=LogCommand)
@click.argument("run", type=PATH)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(list(_FORMATS), case_sensitive=False),
    required=True,
    help="The curves, a compensation table, or a joint with its play.",
)
@click.option("--curve", metavar="NAME", help="For csv: only this curve, such as spectrum.")
@click.option("--save", type=PATH, metavar="FILE", help="Write this file, not standard output.")
@log_options
def export(
    run: Path, format_name: str, curve: str | None, save: Path | None, **reading: Any
) -> None:
    """Write a run's curves, or its error for LinuxCNC or MuJoCo.

    RUN is a run folder or a log. Notes on how to use the export go to standard error.
    """
    from gearbench.report.console import make_console, safe_text
    from gearbench.verdict import judge

    if curve and format_name != "csv":
        raise click.UsageError("--curve goes with --format csv.")
    check_outputs((save, _FORMATS[format_name]), inputs=[run, reading["fixture"]])
    exported = _export(judge.analyze(*read_by_options([run], reading)), format_name, curve)
    if save:
        write_output(save, exported.text)
    else:
        click.echo(exported.text, nl=False)
    console = make_console(stderr=True)
    for note in ([f"Wrote {save}."] if save else []) + list(exported.notes):
        console.print(safe_text(note))


def _export(result: "Result", format_name: str, curve: str | None) -> "Export":
    from gearbench.export.linuxcnc import compensation_table
    from gearbench.export.mjcf import mujoco_model
    from gearbench.export.spreadsheet import curves_as_csv

    if format_name == "csv":
        return curves_as_csv(result, curve)
    return {"linuxcnc": compensation_table, "mujoco": mujoco_model}[format_name](result)
