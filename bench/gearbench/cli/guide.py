"""`gearbench check` in the terminal: its prompts, and what it found."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from gearbench.cli.keyboard import keys
from gearbench.cli.live import live_area
from gearbench.link.ports import ListedPort
from gearbench.report.console import make_console, safe_text
from gearbench.report.terminal import print_trimmed
from gearbench.station.checking.checkup import Checkup, Remark
from gearbench.station.checking.person import Person, Task

_FIGURES = {
    "sensor": "{}",
    "model": "{}",
    "baud": "{:,} baud",
    "noise_counts": "noise {:g} counts rms",
    "turn_counts": "{:+,} counts in a clockwise turn",
    "tare_counts": "{:,} counts unloaded",
    "temperature_c": "{:.1f} °C",
    "play_arcmin": "play {:g} arcmin",
    "u95_arcmin": "known to ± {:g}",
}


@dataclass
class _Guide:
    console: Console
    live: Live | None
    key: Callable[[], str]
    has_keyboard: bool

    def ask(self, task: Task) -> None:
        while self.key():  # typed ahead, it would skip this step or start the motor
            pass
        waits = task.turn or (task.hang and task.hang[1])
        ending = " Then press Enter." if self.has_keyboard else " Then let go."
        self.console.print(
            safe_text(task.prompt + (ending if waits else ""), "bold"), soft_wrap=not self.live
        )

    def show(self, readings: list[str]) -> None:
        if self.live:
            self.live.update(Text("\n".join(f"  {line}" for line in readings), "cyan"))


@contextmanager
def guiding(*, hands_free: bool) -> Iterator[Person]:
    """The person at this terminal. If `hands_free`, or with no terminal, no key is awaited."""
    console = make_console(stderr=True)
    with ExitStack() as stack:
        live = stack.enter_context(live_area(console)) if console.is_interactive else None
        has_keyboard = bool(live) and not hands_free and bool(sys.stdin) and sys.stdin.isatty()
        key = stack.enter_context(keys()) if has_keyboard else str
        yield _Guide(console, live, key, has_keyboard)


def print_boards(boards: list[ListedPort]) -> None:
    console = make_console(stderr=True)
    for board in boards:
        console.print(safe_text(f"Found {board.name} ({board.description})"))


def _worded(finding: Remark) -> str:
    corrected = finding.in_fixture and not finding.fault
    return f"{finding.message} This is now corrected." if corrected else finding.message


def print_checkup(checkup: Checkup) -> None:
    console = make_console()
    colour = {"READY": "green", "PARTLY CHECKED": "yellow", "NOT READY": "red"}[checkup.outcome]
    board = checkup.board or "a sketch"
    if checkup.firmware:
        board += f", firmware {checkup.firmware}"
    title = safe_text(f" {checkup.port}: {board}", "bold")
    console.print()
    console.print(Text.assemble((f" {checkup.outcome} ", f"bold reverse {colour}"), title))
    readings = [
        (Text(name), Text(", ".join(_FIGURES[key].format(value) for key, value in read.items())))
        for name, read in checkup.readings.items()
    ]
    findings = [
        (Text(finding.code, "red" if finding.fault else "cyan"), safe_text(_worded(finding)))
        for finding in checkup.findings
    ]
    for rows in filter(None, (readings, findings)):
        grid = Table.grid(padding=(0, 2))
        grid.add_column(no_wrap=True)
        for row in rows:
            grid.add_row(*row)
        console.print()
        print_trimmed(console, grid)
    if checkup.written:
        console.print("\nThe fixture now has:")
    elif checkup.fixture:
        console.print("\n--write puts this in the fixture, in place of lines that say otherwise:")
    for table, values in checkup.fixture.items():
        lines = [f"[{table}]", *(f"{key} = {json.dumps(value)}" for key, value in values.items())]
        console.print(Text("\n" + "\n".join(lines), "bold"))
