"""Plots as inline SVG, of a bounded size whatever the number of points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from gearbench.arrays import Floats
from gearbench.report import svg
from gearbench.report.axis import Axis, extent
from gearbench.report.thinning import crowded, extremes, footprint

FULL_WIDTH, HALF_WIDTH = 720, 350

_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 12, 22, 34
_Y_TICK_PX = 21
_LOOP_BUCKETS = 2000
_WIDEST_BUCKET_PX = 4
_MOST_DOTS = 2000
_MOST_BARS = 2000
_CHARACTER_PX = 5.6  # a generous mean for the labels' font
_PHONE_ZOOM = 1.4  # style.css enlarges the text of a full-width plot that much on a phone

SeriesKind = Literal["line", "loop", "area", "dots", "stems"]


@dataclass(frozen=True)
class Series:
    """`kind`: a line with rising x; a loop, whose x goes to and fro; a filled outline; marks.

    A NaN ends a line or an outline, and the next point begins another.
    """

    kind: SeriesKind
    x: Floats
    y: Floats
    style: str  # classes of style.css
    name: str = ""  # for the legend


@dataclass
class Plot:
    x_title: str
    y_title: str
    series: list[Series]
    width: int = FULL_WIDTH
    height: int = 190
    limits: list[tuple[float, str]] = field(default_factory=list)  # level lines, with names
    callouts: list[tuple[float, float, str, str]] = field(default_factory=list)  # largest first
    from_zero: bool = False
    log_x: bool = False
    x_ticks: Callable[[Axis], Sequence[tuple[float, str]]] | None = None
    x_limits: list[tuple[float, str]] = field(default_factory=list)  # upright lines, with names
    whole_y: bool = False

    def svg(self) -> Markup:
        y_axis = self._y_axis()
        widest_tick = max((len(text) for _, text in y_axis.ticks(_Y_TICK_PX)), default=0)
        x_axis = self._x_axis(max(_LEFT, widest_tick * _CHARACTER_PX + 8))
        return svg.drawing(
            self.width,
            self.height if self.x_title else self.height - _BOTTOM + 6,
            f"{self.y_title} against {self.x_title or 'time'}",
            *self._frame(x_axis, y_axis),
            *(_draw(series, x_axis, y_axis) for series in self.series),
            *self._limit_lines(x_axis, y_axis),
            *self._callouts(x_axis, y_axis),
            *self._legend(),
        )

    def _x_axis(self, left_px: float) -> Axis:
        xs: list[ArrayLike] = [series.x for series in self.series]
        xs.append([level for level, _ in self.x_limits])
        if self.log_x:
            low, high = np.exp(extent((np.log(x) for x in xs), 0.03))
        else:
            low, high = extent(xs, 0.05 if self.x_limits else 0.015)
        return Axis(low, high, round(left_px), self.width - _RIGHT, self.log_x)

    def _y_axis(self) -> Axis:
        ys: list[ArrayLike] = [series.y for series in self.series]
        ys += [[level for level, _ in self.limits], [0] if self.from_zero else []]
        low, high = extent(ys, 0.14 if self.limits or self.callouts else 0.06)
        if self.from_zero and all(np.all(np.nan_to_num(y) >= 0) for y in ys):
            low = 0
        return Axis(low, high, self.height - _BOTTOM, _TOP, whole=self.whole_y)

    def _frame(self, x_axis: Axis, y_axis: Axis) -> list[Markup]:
        left, right, bottom = x_axis.start_px, x_axis.end_px, y_axis.start_px
        x_ticks = self.x_ticks(x_axis) if self.x_ticks else x_axis.ticks(55)
        y_ticks = y_axis.ticks(_Y_TICK_PX)
        grid = [f"M{x:.1f} {_TOP}V{bottom}" for x, _ in x_ticks]
        grid += [f"M{left} {y:.1f}H{right}" for y, _ in y_ticks]
        parts = [
            svg.path("".join(grid), "grid"),
            svg.path(f"M{left} {_TOP}V{bottom}H{right}", "axis"),
            svg.label(0, 11, self.y_title, "title"),
            *(svg.label(left - 5, y + 3.5, text, "end") for y, text in y_ticks),
        ]
        if self.x_title:
            parts += [svg.label(x, bottom + 14, text, "middle") for x, text in x_ticks]
            parts.append(svg.label((left + right) / 2, bottom + 29, self.x_title, "middle title"))
        return parts

    def _limit_lines(self, x_axis: Axis, y_axis: Axis) -> list[Markup]:
        parts = []
        for level, name in self.limits:
            y = y_axis.pixel(level)
            parts.append(svg.path(f"M{x_axis.start_px} {y:.1f}H{x_axis.end_px}", "limit"))
            parts.append(svg.label(x_axis.end_px - 2, y - 4, name, "end halo limit-name"))
        for level, name in self.x_limits:
            x = x_axis.pixel(level)
            parts.append(svg.path(f"M{x:.1f} {_TOP}V{y_axis.start_px}", "limit"))
            inward, anchor = (-4, "end") if x > self.width / 2 else (4, "")
            parts.append(svg.label(x + inward, _TOP + 10, name, f"{anchor} halo limit-name"))
        return parts

    def _callouts(self, x_axis: Axis, y_axis: Axis) -> list[Markup]:
        """Each peak gets its number, and its name too where that would hide no other peak."""
        peaks = [(x_axis.pixel(x), y_axis.pixel(y) - 6) for x, y, _, _ in self.callouts]
        taken: list[tuple[float, float, float]] = []  # left, right and baseline
        parts = []
        for (x, y), (_, _, number, name) in zip(peaks, self.callouts, strict=True):
            left = x - len(number) * _CHARACTER_PX / 2
            for text in (f"{number}: {name}", number):
                right = left + len(text) * _CHARACTER_PX
                hides_peak = any(x < px < right and py < y + 11 for px, py in peaks)
                hides_label = any(left < b and a < right and abs(y - py) < 10 for a, b, py in taken)
                if not (hides_peak or hides_label or right > self.width):
                    taken.append((left, right, y))
                    parts.append(svg.label(left, y, text, "halo callout"))
                    break
        return parts

    def _legend(self) -> list[Markup]:
        parts = []
        right: float = self.width - _RIGHT
        character_px = _CHARACTER_PX * (_PHONE_ZOOM if self.width == FULL_WIDTH else 1)
        for series in reversed([series for series in self.series if series.name]):
            left = right - len(series.name) * character_px
            key = {"dots": "8h0", "area": "4h-14v8h14z"}.get(series.kind, "8h-14")
            parts.append(svg.path(f"M{left - 6:.1f} {key}", f"{series.kind} {series.style}"))
            parts.append(svg.label(left, 11, series.name))
            right = left - 28
        return parts


def _draw(series: Series, x_axis: Axis, y_axis: Axis) -> Markup:
    x, y = x_axis.pixels(series.x), y_axis.pixels(series.y)
    style = f"{series.kind} {series.style}"
    if series.kind == "dots":
        return _dots(x, y, series.style)
    if series.kind == "loop":
        return _loop(x, y, series.style)
    kept = extremes(x, y, round(x_axis.end_px - x_axis.start_px))
    if series.kind == "stems":
        tops = zip(*_finite(x[kept], y[kept]), strict=True)
        return svg.path("".join(f"M{a:.1f} {y_axis.start_px}V{b:.1f}" for a, b in tops), style)
    return svg.path(_polyline(x[kept], y[kept]), style)


def _loop(x: Floats, y: Floats, style: str) -> Markup:
    """Thinning a loop of many passes would draw lines across it, so that is drawn as a cloud."""
    travel_px = np.nansum(np.abs(np.diff(x)))
    if len(x) > 2 * _LOOP_BUCKETS and travel_px > _WIDEST_BUCKET_PX * _LOOP_BUCKETS:
        return _cloud(*_finite(x, y), style)
    kept = extremes(x, y, _LOOP_BUCKETS)
    return svg.path(_polyline(x[kept], y[kept]), f"loop {style}")


def _dots(x: Floats, y: Floats, style: str) -> Markup:
    x, y = _finite(x, y)
    if len(x) > _MOST_DOTS:
        return _cloud(x, y, style)
    steps = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(x, y, strict=True))
    return svg.path(steps, f"dots {style}" + (" many" if len(x) > 60 else ""))


def _cloud(x: Floats, y: Floats, style: str) -> Markup:
    """Pale wherever a point lies, and dark where most do."""
    if not len(x):
        return Markup()
    most = crowded(x, y)
    return _bars(x, y, f"cloud pale {style}") + _bars(x[most], y[most], f"cloud {style}")


def _bars(x: Floats, y: Floats, style: str) -> Markup:
    width, *bars = footprint(x, y, _MOST_BARS)
    steps = "".join(f"M{a:g} {top:g}V{bottom:g}" for a, top, bottom in zip(*bars, strict=True))
    return svg.element("path", d=steps, class_=style, stroke_width=width)


def _finite(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    finite = np.isfinite(x) & np.isfinite(y)
    return x[finite], y[finite]


def _polyline(x: Floats, y: Floats) -> str:
    """The pen lifts at a NaN. `h0` leaves a dot, so that a lone point between holes shows."""
    drawn = np.isfinite(x) & np.isfinite(y)
    starts = drawn & ~np.concatenate([[False], drawn[:-1]])
    points = zip(x[drawn].tolist(), y[drawn].tolist(), starts[drawn], strict=True)
    return "".join(
        f"M{a:.1f} {b:.1f}h0" if start else f"L{a:.1f} {b:.1f}" for a, b, start in points
    )
