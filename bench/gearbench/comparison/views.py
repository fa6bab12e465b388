"""A comparison in the terminal, and as an HTML page with the curves laid over each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from rich.text import Text

from gearbench.comparison.compare import Comparison
from gearbench.comparison.differences import Difference, FigureSample
from gearbench.comparison.subjects import Subject
from gearbench.report.console import make_console, safe_text
from gearbench.report.numbers import rounded, with_u95
from gearbench.report.page import render_page
from gearbench.report.pictures import Picture, pictures
from gearbench.report.plot import HALF_WIDTH, Plot, Series
from gearbench.report.terminal import grid, print_trimmed
from gearbench.report.text import counted
from gearbench.report.wording import headline

_STYLES = {"A": "third", "B": "fourth"}  # classes of style.css
_HEADER = "Figure", "A", "B", "B - A", ""


class _FigureRow(NamedTuple):
    title: str
    a: str
    b: str
    difference: str
    word: str


def print_comparison(comparison: Comparison) -> None:
    console = make_console()
    console.print(Text(_headline(comparison), "bold"))
    print_trimmed(console, grid((Text(k), safe_text(v)) for k, v in _subjects(comparison)))
    console.print()
    rows = [[Text(cell, "dim") for cell in _HEADER]]
    for figure in comparison.figures:
        rows.append([Text(cell, "bold" if figure.is_real else "") for cell in _line(figure)])
    print_trimmed(console, grid(rows))
    if comparison.notes:
        console.print()
        print_trimmed(console, grid((Text("note", "cyan"), safe_text(n)) for n in comparison.notes))


def render_comparison(comparison: Comparison) -> str:
    of_batches = comparison.a.is_batch or comparison.b.is_batch
    return render_page(
        "comparison.html",
        headline=_headline(comparison),
        subjects=list(zip(_subjects(comparison), _STYLES.values(), strict=True)),
        header=_HEADER,
        lines=[(_line(figure), figure.is_real) for figure in comparison.figures],
        notes=comparison.notes,
        pictures=list(_units(comparison) if of_batches else _overlays(comparison)),
    )


def _headline(comparison: Comparison) -> str:
    changed = [figure.place.title.lower() for figure in comparison.figures if figure.is_real]
    if not changed:
        return "No difference is larger than its uncertainty."
    return f"Real change in: {', '.join(changed)}."


def _subjects(comparison: Comparison) -> list[tuple[str, str]]:
    def describe(side: Subject) -> str:
        if side.is_batch:
            return f"{side.name}: the mean of {counted(len(side.documents), 'run')}"
        return f"{side.name}: {headline(side.result)}" if side.result.verdict else side.name

    return [("A", describe(comparison.a)), ("B", describe(comparison.b))]


def _line(figure: Difference) -> _FigureRow:
    def value(side: FigureSample | None) -> str:
        if side is None:
            return "not measured"
        return rounded(side.mean, min(filter(None, (figure.u95, 2 * side.random_sd)), default=None))

    place, difference, word = figure.place, "", ""
    if figure.difference is not None:
        difference = with_u95(figure.difference, figure.u95)
        if float(difference.split()[0]) > 0:
            difference = f"+{difference}"
        word = "real change" if figure.is_real else "within uncertainty"
    title = f"{place.title} ({place.unit})" if place.unit else place.title
    return _FigureRow(title, value(figure.a), value(figure.b), difference, word)


def _overlays(comparison: Comparison) -> Iterator[Picture]:
    """The plots of each run's report, two in one."""
    merged: dict[str, Plot] = {}
    for (letter, style), side in zip(_STYLES.items(), (comparison.a, comparison.b), strict=True):
        for picture in pictures(side.result, log=None):
            own = picture.plots[0]
            plot = merged.setdefault(picture.title, Plot(own.x_title, own.y_title, [], height=200))
            plot.from_zero, plot.log_x = own.from_zero, own.log_x
            plot.limits += [limit for limit in own.limits if limit not in plot.limits]
            plot.series += _in_one_colour(own.series, letter, style)
    return (Picture(title, "", [plot]) for title, plot in merged.items())


def _in_one_colour(series: list[Series], letter: str, colour: str) -> Iterator[Series]:
    """Colour now tells the runs apart, so a run's second line is paler."""
    lines = 0
    for each in series:
        if each.kind in ("line", "loop"):
            style = f"{colour} pale" if lines else colour
            yield Series(each.kind, each.x, each.y, style, f"{letter} {each.name}".strip())
            lines += 1
        elif each.name != "reversal":
            yield Series(each.kind, each.x, each.y, colour)


def _units(comparison: Comparison) -> Iterator[Picture]:
    for figure in comparison.figures:
        series, start = [], 1
        for (letter, style), side in zip(_STYLES.items(), (figure.a, figure.b), strict=True):
            if side:
                y = np.array(list(side.values.values()))
                x = np.arange(start, start + len(y), dtype=np.float64)
                mean = x[[0, -1]] + [-0.4, 0.4], np.full(2, side.mean)
                series += [Series("dots", x, y, style, letter), Series("line", *mean, style)]
                start += len(y) + 1
        place = figure.place
        plot = Plot("Runs, oldest first", place.unit or place.title, series, HALF_WIDTH, 170)
        plot.x_ticks = lambda _: []
        yield Picture(place.title, "Each run, and the mean.", [plot])
