"""`gearbench init`: write a fixture."""

import sys
from pathlib import Path

import click

from gearbench.cli.typed import Typed
from gearbench.fixture import values
from gearbench.fixture.model import INPUT_SENSORS, OUTPUT_SENSORS
from gearbench.report.destinations import FIXTURE, check_outputs, write_output


def _as_key(name: str, table: str, key: str) -> Typed:
    """Checked as the fixture's key is, and kept as it was typed."""

    def read(text: object) -> object:
        from gearbench.fixture.bench import TABLE_KEYS

        TABLE_KEYS[table][key].read(text)
        return text

    return Typed(name, read)


@click.command()
@click.argument("path", metavar="FILE", type=click.Path(path_type=Path, readable=False))
@click.argument("stages", metavar="[STAGE]...", nargs=-1)
@click.option(
    "--input-sensor",
    type=Typed("sensor", values.choice(INPUT_SENSORS)),
    help=f"{', '.join(INPUT_SENSORS)}.",
)
@click.option(
    "--output-sensor",
    type=Typed("sensor", values.choice(OUTPUT_SENSORS)),
    help=f"{', '.join(OUTPUT_SENSORS)}.",
)
@click.option(
    "--radius", type=_as_key("length", "output", "radius"), help='Of a dial\'s arm, as in "150 mm".'
)
@click.option(
    "--backlash-max",
    type=_as_key("angle", "limits", "backlash_max"),
    help='The limit, as in "30 arcmin".',
)
def init(
    path: Path,
    stages: tuple[str, ...],
    input_sensor: str | None,
    output_sensor: str | None,
    radius: str | None,
    backlash_max: str | None,
) -> None:
    """Write a fixture. On a terminal, it asks for what is missing.

    Each STAGE is as for `predict`. With none, the ratio is measured and not judged.

    \b
      gearbench init unit.toml
      gearbench init unit.toml cycloidal:19:20 --input-sensor as5600 --output-sensor as5600
    """
    from gearbench.cli.interview import Interview
    from gearbench.fixture.loader import parse_fixture
    from gearbench.fixture.shorthand import stage_entries
    from gearbench.fixture.writer import fixture_text
    from gearbench.report.prediction import print_new_fixture

    if ":" in path.name[2:]:
        raise click.UsageError(f"Name the file first, as in: gearbench init unit.toml {path}")
    check_outputs((path, FIXTURE))
    entries = stage_entries(" ".join(stages)) if stages else []
    interview = Interview(can_ask=bool(sys.stdin) and sys.stdin.isatty())
    tables = interview.bench(input_sensor, output_sensor, radius)
    if not entries and "servo" not in tables:
        entries = interview.stages()
    tables |= {"limits": interview.limits(backlash_max), "run": {"quick": True}}
    text = fixture_text(click.format_filename(path.stem), entries, tables)
    fixture = parse_fixture(text, str(path))
    check_outputs((path, FIXTURE))  # again, as the questions took time
    write_output(path, text)
    print_new_fixture(fixture, interview.assumptions)
