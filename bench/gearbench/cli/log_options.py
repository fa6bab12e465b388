"""The options that say how to read a log, for every command that takes one."""

import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gearbench.cli import typed
from gearbench.log.request import UNIT_CHOICES, VALUE_READERS, Request, Suggestion, UnclearLogError
from gearbench.report.text import printable

if TYPE_CHECKING:
    from gearbench.fixture.model import Fixture
    from gearbench.log.model import Log

PATH = click.Path(path_type=Path, readable=False)

_LONG_READ_BYTES = 5_000_000
_ARGUMENTS = "gearbench.arguments"
_QUESTIONS = {
    "input_counts_per_rev": "Counts in one turn of the input",
    "output_counts_per_rev": "Counts in one turn of the output",
    "radius": "From the output's axis to the dial's tip, as in 150 mm",
}

Decorator = Callable[[Any], Any]


class LogCommand(click.Command):
    """Keeps its arguments as they were typed, so that an error can offer whole command lines."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_ARGUMENTS] = list(args)
        return super().parse_args(ctx, args)


def _column_options(name: str, what: str) -> list[Decorator]:
    column_help = f"{what}: a name, or a number from 1."
    options = [
        click.option(f"--{name}-column", metavar="COLUMN", help=column_help),
        click.option(f"--{name}-unit", metavar="UNIT", help=f"Its unit: {UNIT_CHOICES[name]}."),
    ]
    if f"{name}_counts_per_rev" in VALUE_READERS:
        counts_help = "Its counts in one turn."
        options.append(click.option(f"--{name}-counts-per-rev", metavar="N", help=counts_help))
    return options


_OPTIONS = [
    click.option("--fixture", type=PATH, help="The train, its sensors and limits."),
    click.option(
        "--ratio", metavar="RATIO", help="The signed ratio, as in -18 or 57/11. Replaces the train."
    ),
    *_column_options("time", "The time"),
    *_column_options("input", "The input shaft's angle"),
    *_column_options("output", "The output shaft's angle"),
    *_column_options("torque", "The torque at the output"),
    click.option("--locked", metavar="input|output", help="The shaft that was held still."),
    click.option(
        "--radius", metavar="LENGTH", help='From the output\'s axis to a dial, as in "150 mm".'
    ),
    click.option(
        "--start", "start_s", type=typed.SECONDS, help="Begin this long after the first row."
    ),
    click.option("--end", "end_s", type=typed.SECONDS, help="Stop this long after the first row."),
]


def log_options(command: Any) -> Any:
    """The command gets them as keywords, to pass on to `read_by_options`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def read_by_options(
    paths: Sequence[Path], options: Mapping[str, Any]
) -> "tuple[Log, Fixture | None]":
    """The log in one file or two, and its fixture. On a terminal, it asks about an unclear one."""
    from gearbench.log.reader import read_source

    keywords = dict(options)
    fixture, ratio = keywords.pop("fixture"), keywords.pop("ratio")
    added: list[str] = []
    while True:
        try:
            with _progress_bar(paths[0]) as progress:
                return read_source(
                    paths, fixture, ratio, Request.from_keywords(**keywords), progress
                )
        except UnclearLogError as error:
            if not (error.choices and _can_ask(paths)):
                lines = [_command_line(added + way.arguments + way.blanks) for way in error.choices]
                which = "the one of these that is right. The likeliest is first"
                error.offer(f"Run {which if lines[1:] else 'this, if it is right'}:", lines)
                raise
            choice = _ask(error)
            keywords |= choice.keywords
            added += choice.arguments
            click.echo(f"Next time: {printable(_command_line(added))}\n", err=True)


def _can_ask(paths: Sequence[Path]) -> bool:
    is_for_a_program = click.get_current_context().params.get("as_json")
    is_pipe = not all(path.is_file() or path.is_dir() for path in paths)
    return sys.stdin.isatty() and sys.stderr.isatty() and not is_for_a_program and not is_pipe


def _ask(error: UnclearLogError) -> Suggestion:
    cause = error.message
    lines = [_joined(way.arguments + way.blanks) for way in error.choices]
    error.offer("It can be read in these ways:", lines)
    click.echo("\n".join(map(printable, error.message.split("\n"))), err=True)
    numbers = click.IntRange(0, len(error.choices))
    number: int = click.prompt("Which is right? (0 for none)", type=numbers, err=True)
    if not number:
        raise UnclearLogError(cause.partition("\n")[0])
    choice = error.choices[number - 1]
    answers = {need: _ask_for_value(need) for need in choice.needs}
    return Suggestion({**choice.keywords, **answers}, choice.outcome)


def _ask_for_value(keyword: str) -> str:
    """As it was typed, once it is valid."""

    def checked(text: str) -> str:
        typed.Typed(keyword, VALUE_READERS[keyword]).convert(text, None, None)
        return text

    return str(click.prompt(_QUESTIONS[keyword], value_proc=checked, err=True))


def _command_line(added: Sequence[str]) -> str:
    context = click.get_current_context()
    if _ARGUMENTS not in context.meta:
        return _joined(added)
    given = context.meta[_ARGUMENTS]
    end = given.index("--") if "--" in given else len(given)
    return f"{context.command_path} {_joined([*given[:end], *added, *given[end:]])}"


def _joined(arguments: Sequence[str]) -> str:
    return subprocess.list2cmdline(arguments) if os.name == "nt" else shlex.join(arguments)


@contextmanager
def _progress_bar(path: Path) -> Iterator[Callable[[float], None] | None]:
    is_long = path.is_file() and path.stat().st_size > _LONG_READ_BYTES
    if not is_long or not sys.stderr.isatty():
        yield None
        return
    from rich.progress import BarColumn, Progress, TimeRemainingColumn

    from gearbench.report.console import make_console

    console = make_console(stderr=True)
    with Progress(
        "Reading", BarColumn(), TimeRemainingColumn(), console=console, transient=True
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda share: bar.update(task, completed=share)
