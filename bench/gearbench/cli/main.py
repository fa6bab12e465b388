"""The `gearbench` command: finds the subcommand, and turns every ending into an exit code.

A subcommand returns its `ExitCode`, or nothing for success, and raises for everything else.
"""

import errno
import glob
import io
import os
import sys
import traceback
from collections.abc import Sequence
from itertools import pairwise

import click

from gearbench.cli import (
    analyze,
    check,
    compare,
    demo,
    design,
    export,
    flash,
    init,
    predict,
    run,
    serve,
    summary,
    verify,
)
from gearbench.cli.output import ExitCode, print_json
from gearbench.errors import GearbenchError, InputError
from gearbench.report.text import printable
from gearbench.version import __version__


class _InOrderOfUse(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrderOfUse,
    commands=[
        demo.demo,
        predict.predict,
        design.design,
        init.init,
        flash.flash,
        check.check,
        run.run,
        serve.serve,
        analyze.analyze,
        compare.compare,
        export.export,
        summary.summary,
        verify.verify,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="gearbench")
def gearbench() -> None:
    """Measure the ratio and backlash of a gear train, and judge them.

    Start with `gearbench demo`, which needs no hardware.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 inconclusive, 4 bench or link fault.
    """


def invoke(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        return _invoke(arguments)
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        # The reader has gone, as with `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.INTERRUPTED


def _invoke(arguments: Sequence[str]) -> int:
    try:
        with gearbench.make_context("gearbench", list(arguments)) as context:
            return int(gearbench.invoke(context) or ExitCode.OK)
    except click.exceptions.Exit as done:
        return done.exit_code
    except (Exception, KeyboardInterrupt) as error:
        if _is_closed_pipe(error):
            raise
        exit_code, code, message = _ending(error)
        if "--json" in arguments:
            details: dict[str, object] = {"code": code, "message": message}
            if isinstance(error, GearbenchError) and code == "unclear_log":
                details["suggestions"] = error.suggestions
            print_json({"error": details})
        elif isinstance(error, click.ClickException):
            error.show()
        else:
            # Messages quote users' text, which must not steer the terminal.
            text = "\n".join(map(printable, message.split("\n")))
            click.echo(text if code == "interrupted" else f"Error: {text}", err=True)
        return exit_code


def _is_closed_pipe(error: BaseException) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument, with no file name."""
    if isinstance(error, BrokenPipeError):
        return True
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return invalid and sys.platform == "win32" and not sys.stdout.isatty()


def expand_wildcards(arguments: Sequence[str]) -> list[str]:
    """As a Unix shell would, since those of Windows do not. A pattern with no match stays.

    So does an option's value, because there no quoting could protect it.
    """
    command = gearbench.commands.get(arguments[0]) if arguments else None
    options = [p for p in (command.params if command else ()) if isinstance(p, click.Option)]
    takes_value = {flag for option in options if not option.is_flag for flag in option.opts}
    expanded = []
    for before, argument in pairwise(["", *arguments]):
        is_pattern = before not in takes_value and ("*" in argument or "?" in argument)
        # Only * and ? are wildcards on Windows: [ is a plain character in a name.
        matches = glob.glob(argument.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += sorted(matches) or [argument]
    return expanded


def _ending(error: BaseException) -> tuple[ExitCode, str, str]:
    if isinstance(error, click.ClickException):
        return ExitCode.BAD_INPUT, "bad_option", error.format_message()
    if isinstance(error, InputError):
        return ExitCode.BAD_INPUT, error.code, error.message
    if isinstance(error, GearbenchError):
        return ExitCode.BENCH_FAULT, error.code, error.message
    if isinstance(error, KeyboardInterrupt | click.Abort):
        notes = getattr(error, "__notes__", [])
        return ExitCode.INTERRUPTED, "interrupted", " ".join(["Interrupted.", *notes])
    if os.environ.get("GEARBENCH_DEBUG"):
        traceback.print_exception(error)
    message = (
        f"This is a bug in gearbench ({type(error).__name__}: {error}). "
        "Please report it, with the output of the same command under GEARBENCH_DEBUG=1."
    )
    return ExitCode.BUG, "bug", message


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows code page has no ′: losing a symbol beats losing the result.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    arguments = sys.argv[1:]
    sys.exit(invoke(expand_wildcards(arguments) if sys.platform == "win32" else arguments))
