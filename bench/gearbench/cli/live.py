"""A run as it happens: a live panel on a terminal, and plain lines anywhere else."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from gearbench.report.console import make_console, safe_text
from gearbench.station.updates import Observer, Update

_BAR_WIDTH = 44
_REFRESH_HZ = 10
_PLAIN_LINE_EVERY_S = 10.0
_SAME_WARNING_EVERY_S = 60.0


@contextmanager
def coaching(*, sound: bool = False) -> Iterator[Observer]:
    """An observer that writes to standard error. With `sound`, it rings the bell at each cue."""
    console = make_console(stderr=True)
    last = Update("connecting", "")

    def observe(update: Update) -> None:
        nonlocal last
        if update.cautions != last.cautions:  # printed above the panel, so that they stay
            for caution in update.cautions:
                console.print(safe_text(f"Note: {caution}", "yellow"), soft_wrap=True)
        show(update)
        if sound and update.is_cue and not last.is_cue:
            # Not `Console.bell`, which is silent where the prompts go through a pipe.
            print("\a", end="", file=sys.__stderr__, flush=True)
        last = update

    with _display(console) as show:
        yield observe


@contextmanager
def _display(console: Console) -> Iterator[Observer]:
    if not console.is_interactive:
        yield _PlainLines(console)
        return
    with live_area(console) as live:
        yield lambda update: live.update(_panel(update))


def live_area(console: Console) -> Live:
    return Live(
        console=console, refresh_per_second=_REFRESH_HZ, transient=True, redirect_stdout=False
    )


def _panel(update: Update) -> RenderableType:
    prompt = safe_text(f" {update.prompt} ", "bold reverse yellow" if update.is_cue else "bold")
    bar = Table.grid(padding=(0, 1), pad_edge=True)
    bar.add_row(ProgressBar(1, update.progress, _BAR_WIDTH), f"{update.progress:4.0%}")
    figures = Text(f" {_figures(update)}" if update.phase != "connecting" else "")
    warning = safe_text(f" {update.warning or ''}", "bold red")
    return Group(prompt, bar, figures, warning)


def _figures(update: Update) -> str:
    torque = "" if update.torque_nm is None else f"   torque {update.torque_nm:+z7.3f} Nm"
    return (
        f"{update.time_s:5.1f} s   input {update.input_deg:+z9.1f}°   "
        f"output {update.output_deg:+z8.2f}°{torque}"
    )


class _PlainLines:
    """A line for each new prompt or warning, and one now and then to show that it is alive."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._last: Update | None = None
        self._warned_at_s: dict[str | None, float] = {}

    def __call__(self, update: Update) -> None:
        last = self._last
        since_s = update.time_s - self._warned_at_s.get(update.warning, -math.inf)
        warns = update.warning and since_s >= _SAME_WARNING_EVERY_S
        recent = last and update.time_s - last.time_s < _PLAIN_LINE_EVERY_S
        if last and recent and update.prompt == last.prompt and not warns:
            return
        self._last = update
        line = update.prompt
        if update.phase != "connecting":
            line = f"{update.progress:4.0%} {_figures(update)}   {line}"
        self._console.print(safe_text(line), soft_wrap=True)
        if warns:
            self._warned_at_s[update.warning] = update.time_s
            self._console.print(safe_text(f"Warning: {update.warning}"), soft_wrap=True)
