"""A batch's plots: how each judged value is spread, and how it ran over time."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from gearbench.arrays import Floats
from gearbench.batch import tables, units
from gearbench.batch.records import QUANTITIES, StoredRun
from gearbench.batch.statistics import Capability
from gearbench.batch.summary import Batch
from gearbench.report.axis import Axis
from gearbench.report.numbers import plain
from gearbench.report.pictures import Picture
from gearbench.report.plot import HALF_WIDTH, Plot, Series, SeriesKind
from gearbench.report.text import clipped
from gearbench.report.wording import title_of_check

_VERDICT_STYLES = {None: "first", "pass": "first", "inconclusive": "unsure", "fail": "bad"}
_WEAR_STYLES = ("first", "second", "third", "ink")
_DAY_S = 86_400
_TICK_STEPS_S = [
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
]
_TIME_TICK_PX = 70  # the least room for a label
_HEIGHT = 200
_MOST_BARS = 40


class _Point(NamedTuple):
    run: StoredRun
    value: float
    verdict: str | None  # of this value, which need not be the unit's


class _Track(NamedTuple):
    """One figure through a batch."""

    title: str
    heading: str  # with its unit
    limits: list[tuple[float, str]]
    by_unit: list[list[_Point]]


def charts(batch: Batch) -> Iterator[Picture]:
    for track in _tracks(batch):
        firsts = [points[0] for points in track.by_unit if points]
        every = [point for points in track.by_unit for point in points]
        if len(firsts) > 1:
            caption = "Each unit's first value."
            yield Picture(f"{track.title}: histogram", caption, [_histogram(firsts, track)])
        if len(every) > 1:
            yield Picture(f"{track.title} over time", "Every run.", [_run_chart(every, track)])
    if batch.followed and batch.wear:
        caption = "The units that are most likely to have worn."
        yield Picture("Units measured repeatedly", caption, [_wear(batch, batch.followed)])


def _tracks(batch: Batch) -> Iterator[_Track]:
    """Gears give their ratio exactly, so that is drawn only if it failed or is all there is."""
    ratio_matters = not batch.followed or any(cause.name == "ratio" for cause in batch.causes)
    for each in batch.capability:
        if each.name != "ratio" or ratio_matters:
            yield _judged(batch, each)
    if (name := batch.followed) and all(each.name == "ratio" for each in batch.capability):
        by_unit = [_measured(history, name) for history in batch.histories]
        yield _Track(QUANTITIES[name].title, tables.heading(name), [], by_unit)


def _judged(batch: Batch, each: Capability) -> _Track:
    ends = ((each.low, "at least"), (each.high, "at most"))
    limits = [(end, f"{word} {plain(end, 8)}") for end, word in ends if end is not None]
    by_unit = [
        [
            _Point(run, check.value, check.verdict)
            for run in history
            for check in run.judged.values()
            if check.value is not None
            and (check.name, check.low, check.high) == (each.name, each.low, each.high)
        ]
        for history in batch.histories
    ]
    heading = units.check_heading(each.name, each.unit)
    return _Track(title_of_check(each.name), heading, limits, by_unit)


def _measured(history: Sequence[StoredRun], name: str) -> list[_Point]:
    return [_Point(run, run.figures[name].value, None) for run in history if name in run.figures]


def _by_verdict(points: Sequence[_Point]) -> Iterator[tuple[list[_Point], str, str]]:
    """The points of each verdict, with their style and their name in the legend."""
    for verdict, style in _VERDICT_STYLES.items():
        if alike := [point for point in points if point.verdict == verdict]:
            yield alike, style, verdict or ""


def _histogram(points: Sequence[_Point], track: _Track) -> Plot:
    """Bars are stacked by verdict."""
    edges = _bar_edges([point.value for point in points], [level for level, _ in track.limits])
    gap = 0.04 * (edges[1] - edges[0])
    left, right, below = edges[:-1] + gap, edges[1:] - gap, np.zeros(len(edges) - 1)
    series = []
    for alike, style, name in _by_verdict(points):
        above = below + np.histogram([point.value for point in alike], edges)[0]
        pen_up = np.full_like(below, np.nan)
        x = np.column_stack([left, left, right, right, pen_up])[above > below].ravel()
        y = np.column_stack([below, above, above, below, pen_up])[above > below].ravel()
        series.append(Series("area", x, y, f"{style} bars", name))
        below = above
    plot = Plot(track.heading, "Units", series, HALF_WIDTH, _HEIGHT, from_zero=True)
    plot.x_limits, plot.whole_y = track.limits, True
    return plot


def _bar_edges(values: Sequence[float], limits: Sequence[float]) -> Floats:
    """The Rice rule, with bars wide enough to be seen beside the limits.

    An edge lies on the last limit, so that no bar straddles it.
    """
    low, high = min(values), max(values)
    shown = max(high, *limits, low) - min(low, *limits, high)
    width = max((high - low) / (2 * len(values) ** (1 / 3)), shown / _MOST_BARS) or 1.0
    origin = limits[-1] if limits else low
    first, last = math.floor((low - origin) / width), math.floor((high - origin) / width) + 1
    return origin + width * np.arange(first - 1, last + 2, dtype=np.float64)


def _run_chart(points: Sequence[_Point], track: _Track) -> Plot:
    clock = _Clock([point.run for point in points])
    series = [clock.series("dots", *each) for each in _by_verdict(points)]
    size = HALF_WIDTH, _HEIGHT
    return Plot(clock.title, track.heading, series, *size, track.limits, x_ticks=clock.ticks)


def _wear(batch: Batch, name: str) -> Plot:
    histories = {history[0].info.unit: history for history in batch.histories}
    styles = dict(zip(batch.wear, _WEAR_STYLES, strict=False))
    clock = _Clock([run for unit in styles for run in histories[unit]])
    series = []
    for unit, style in styles.items():
        points = _measured(histories[unit], name)
        series.append(clock.series("line", points, style, clipped(unit, 18)))
        series.append(clock.series("dots", points, style))
    return Plot(clock.title, tables.heading(name), series, height=_HEIGHT, x_ticks=clock.ticks)


class _Clock:
    """A time axis in seconds from the first run's midnight, in that run's time zone."""

    def __init__(self, runs: Sequence[StoredRun]) -> None:
        times = [datetime.fromisoformat(run.info.time) for run in runs]
        first, last = min(times, key=datetime.timestamp), max(times, key=datetime.timestamp)
        self._midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        self._midnight_s = self._midnight.timestamp()
        self._is_one_day = last.timestamp() - self._midnight_s < _DAY_S
        self.title = f"Time {'on' if self._is_one_day else 'from'} {first:%Y-%m-%d %Z}".strip()

    def series(
        self, kind: SeriesKind, points: Sequence[_Point], style: str, name: str = ""
    ) -> Series:
        x, y = np.array([(p.run.timestamp_s - self._midnight_s, p.value) for p in points]).T
        return Series(kind, x, y, style, name)

    def ticks(self, axis: Axis) -> list[tuple[float, str]]:
        span_s = axis.high - axis.low
        least_s = span_s * _TIME_TICK_PX / (axis.end_px - axis.start_px)
        whole_days_s = _DAY_S * math.ceil(least_s / _DAY_S)
        step_s = next((step for step in _TICK_STEPS_S if step >= least_s), whole_days_s)
        layout = "%H:%M" if step_s >= 60 else "%H:%M:%S"
        if not self._is_one_day and step_s >= 60:
            layout = "%Y-%m-%d" if step_s >= _DAY_S else "%m-%d %H:%M"
        last_s = axis.high - least_s / 4  # a label at the very end would be cut off
        return [
            (axis.pixel(t), f"{self._midnight + timedelta(seconds=t):{layout}}")
            for t in range(math.ceil(axis.low / step_s) * step_s, int(last_s) + 1, step_s)
        ]
