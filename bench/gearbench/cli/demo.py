"""`gearbench demo`: the whole job on a simulated bench, with the true values beside it."""

import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gearbench.cli.output import ExitCode, exit_code_for, json_option, print_json

if TYPE_CHECKING:
    from gearbench.sim.truth import Truth
    from gearbench.verdict.result import Result

# Title, true value, measured value, u95 and unit.
_TrueAndMeasured = tuple[str, float | None, float, float | None, str]


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Put the run folder under DIR, and not in a temporary folder.",
)
@json_option
def demo(out: Path | None, as_json: bool) -> ExitCode:
    """Measure a simulated reducer. No hardware needed."""
    from gearbench.log.reader import read_log
    from gearbench.log.run_folder import REPORT_FILE
    from gearbench.sim.scenario import truth_of_run
    from gearbench.sim.url import SCHEME, parse_url
    from gearbench.station.measure import measure

    fixture, settings = parse_url(SCHEME)
    if not as_json:
        click.echo(f"A simulated hand cranks a simulated {fixture.name}.\n", err=True)
    run = measure(fixture, SCHEME, unit="demo", out=out or tempfile.mkdtemp(prefix="gearbench-"))
    log = read_log(run.folder, fixture)
    assert log.input, "the example has an encoder on each shaft"
    truth = truth_of_run(fixture, settings, log.time_s, log.input.angle_rad)
    report = (run.folder / REPORT_FILE).resolve()

    if as_json:
        true = {name: value for name, value in asdict(truth).items() if value is not None}
        print_json(run.result.to_dict() | {"true": true, "report": str(report)})
    else:
        _show(fixture.name, run.result, truth, report)
    return exit_code_for(run.result.verdict)


def _show(name: str, result: "Result", truth: "Truth", report: Path) -> None:
    from rich.text import Text

    from gearbench.report.console import make_console, safe_text
    from gearbench.report.numbers import rounded, with_u95
    from gearbench.report.terminal import grid, print_result, print_trimmed

    console = make_console()
    print_result(result, title=name, show_log=False, console=console)
    rows = [[Text(heading, "bold") for heading in ("", "True", "Measured")]]
    for title, true, measured, u95, unit in _comparisons(result, truth):
        true_text = "" if true is None else rounded(true, u95)
        rows.append([Text(title), Text(true_text), Text(with_u95(measured, u95, unit))])
    console.print()
    print_trimmed(console, grid(rows))
    console.print()
    console.print(Text.assemble("Open the report: ", safe_text(str(report))), soft_wrap=True)


def _comparisons(result: "Result", truth: "Truth") -> list[_TrueAndMeasured]:
    ratio, play, error = result.ratio, result.backlash, result.transmission_error
    rows: list[_TrueAndMeasured] = []
    if ratio.measured is not None:
        rows.append(("Ratio", truth.ratio, ratio.measured, ratio.u95, ""))
    angles = []
    if play:
        angles += [
            ("Backlash", truth.backlash_arcmin, play.mean_arcmin, play.u95_arcmin),
            ("  tightest", truth.backlash_min_arcmin, play.min_arcmin, play.min_u95_arcmin),
            ("  loosest", truth.backlash_max_arcmin, play.max_arcmin, play.max_u95_arcmin),
        ]
    if error:
        true_arcmin = truth.transmission_error_arcmin
        angles += [("Transmission error", true_arcmin, error.peak_to_peak_arcmin, error.u95_arcmin)]
    return rows + [(*angle, "arcmin") for angle in angles]
