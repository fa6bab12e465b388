"""The report's plots. Each appears only where the run has data for it."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace

import numpy as np
from markupsafe import Markup

from gearbench.analysis.figures import Curve, FlankError, Order
from gearbench.arrays import Floats
from gearbench.log.model import Log
from gearbench.report.figure_rows import play_was_seen
from gearbench.report.numbers import plain
from gearbench.report.plot import FULL_WIDTH, HALF_WIDTH, Plot, Series, SeriesKind
from gearbench.verdict.result import Result

_POSITION = "Output angle (°)"
_NAMED_ORDERS = 8
# Classes of style.css. The shafts have the colours that they have in the train's sketch.
_INPUT, _OUTPUT, _FORWARD, _REVERSE = "first", "second", "third", "fourth"


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    plots: list[Plot]
    orders: tuple[Order, ...] = ()  # listed under the plot

    @property
    def is_half(self) -> bool:
        return self.plots[0].width == HALF_WIDTH

    def svg(self) -> Markup:
        return Markup().join(plot.svg() for plot in self.plots)


def pictures(result: Result, log: Log | None) -> list[Picture]:
    pair = [*_loop(result), *_backlash(result)]
    if len(pair) == 1:
        pair[0].plots[0].width = FULL_WIDTH
    return [
        *_torque_loop(result),
        *_positioning(result),
        *(_motion(result, log) if log else ()),
        *(_linkage(result, log) if log else ()),
        *pair,
        *_transmission_error(result),
        *_spectrum(result),
        *_temperature(result),
    ]


def _series(kind: SeriesKind, curve: Curve | None, style: str, name: str = "") -> list[Series]:
    if curve is None or not np.isfinite(curve.y).any():
        return []
    return [Series(kind, curve.x, curve.y, style, name)]


def _limits(result: Result, *check_names: str) -> list[tuple[float, str]]:
    return [
        (level, f"{word} {plain(level)}")
        for check in result.checks
        if check.name in check_names
        for level, word in ((check.low, "at least"), (check.high, "at most"))
        if level is not None
    ]


def _motion(result: Result, log: Log) -> Iterator[Picture]:
    x_title, first_row = ("Time (s)", 0) if log.timed else ("Row", 1)  # as findings count rows
    plots: list[Plot] = []
    for name, shaft, style in (("Input", log.input, _INPUT), ("Output", log.output, _OUTPUT)):
        if shaft is not None and len(log.time_s):
            angle_deg = np.degrees(shaft.angle_rad)
            series = [_over_time(log.time_s, angle_deg, style)]
            if result.backlash and result.backlash.each_reversal:
                at_s = np.array([reversal.time_s for reversal in result.backlash.each_reversal])
                at_deg = np.interp(at_s, log.time_s, angle_deg)
                series.append(Series("dots", at_s, at_deg, "ink", "" if plots else "reversal"))
            plots.append(Plot("", f"{name} angle (°)", series, height=125))
    torques = ("Input", log.input_torque_nm, _INPUT), ("Output", log.output_torque_nm, _OUTPUT)
    for name, torque_nm, style in torques:
        if torque_nm is not None and (read := np.isfinite(torque_nm)).any():
            series = [_over_time(log.time_s[read], torque_nm[read], style)]
            series.append(Series("line", log.time_s[[0, -1]], np.full(2, np.nan), ""))  # same axis
            plots.append(Plot("", f"{name} torque (Nm)", series, height=125))
    if plots:
        plots[-1].x_title = x_title
        for plot in plots:
            plot.series = [replace(each, x=each.x + first_row) for each in plot.series]
        yield Picture("Motion", "The log as it was recorded.", plots)


def _over_time(time_s: Floats, values: Floats, style: str) -> Series:
    """A hole in the log is left blank, where a line would claim to know what happened."""
    steps_s = np.diff(time_s)
    mean_step_s = (time_s[-1] - time_s[0]) / max(len(steps_s), 1)
    holes = np.flatnonzero(steps_s > max(10, len(steps_s) / 200) * mean_step_s) + 1
    if len(holes):
        time_s, values = np.insert(time_s, holes, np.nan), np.insert(values, holes, np.nan)
    return Series("line", time_s, values, style)


def _linkage(result: Result, log: Log) -> Iterator[Picture]:
    if log.input and log.output and any(f.code == "varying_ratio" for f in result.findings):
        output_deg, input_deg = np.degrees(log.output.angle_rad), np.degrees(log.input.angle_rad)
        series = [Series("loop", output_deg, input_deg, "ink")]
        plot = Plot(_POSITION, "Input angle (°)", series, height=250)
        yield Picture("Input against output", "The slope at each place is the ratio there.", [plot])


def _loop(result: Result) -> Iterator[Picture]:
    if series := _series("loop", result.curves.loop_arcmin_by_deg, "first"):
        plot = Plot(_POSITION, "Output − input/ratio (arcmin)", series, HALF_WIDTH, 215)
        caption = "The two flanks lie apart by the backlash."
        if not (result.backlash and play_was_seen(result)):
            caption = "This loop gives no figure for the backlash."
        yield Picture("Hysteresis loop", caption, [plot])


def _backlash(result: Result) -> Iterator[Picture]:
    if not play_was_seen(result):
        return
    curve, u95 = result.curves.backlash_arcmin_by_deg, result.curves.backlash_u95_arcmin_by_deg
    reversals = result.backlash.each_reversal if result.backlash else ()
    limits = _limits(result, "backlash_min", "backlash_max")
    if curve is not None and (series := _series("line", curve, "first")):
        if u95 is not None:
            series.insert(0, _band(curve, np.interp(curve.x, u95.x, u95.y), "first", "95 %"))
        if reversals:
            x, y = np.array([(r.position_deg, r.backlash_arcmin) for r in reversals]).T
            series.append(Series("dots", x, y, "ink", "reversal"))
        plot = Plot(_POSITION, "Backlash (arcmin)", series, HALF_WIDTH, 215, limits)
        caption = "The distance between the two flanks."
        if np.isnan(curve.y).any():
            caption += " In the gaps only one flank was seen, so the play there is unknown."
        yield Picture("Backlash around the output turn", caption, [plot])
    elif reversals:
        y = np.array([reversal.backlash_arcmin for reversal in reversals])
        series = [Series("dots", np.arange(1.0, len(y) + 1), y, "first")]
        plot = Plot(
            "Reversal", "Backlash (arcmin)", series, HALF_WIDTH, 215, limits, from_zero=True
        )
        yield Picture("Backlash at each reversal", "In the order of the log.", [plot])


def _band(curve: Curve, half_width: Floats, style: str, name: str = "") -> Series:
    """An outline round each unbroken piece of the curve."""
    edges = np.flatnonzero(np.diff(np.isfinite(curve.y + half_width), prepend=False, append=False))
    xs, ys, gap = [np.empty(0)], [np.empty(0)], np.array([np.nan])
    for start, stop in edges.reshape(-1, 2):
        x, y, half = curve.x[start:stop], curve.y[start:stop], half_width[start:stop]
        xs += [x, x[::-1], gap]
        ys += [y + half, (y - half)[::-1], gap]
    return Series("area", np.concatenate(xs), np.concatenate(ys), style, name)


def _positioning(result: Result) -> Iterator[Picture]:
    curves = result.curves
    series = []
    for name, mean, sd, style in (
        ("going up", curves.up_deviation_arcmin_by_deg, curves.up_sd_arcmin_by_deg, _FORWARD),
        ("going down", curves.down_deviation_arcmin_by_deg, curves.down_sd_arcmin_by_deg, _REVERSE),
    ):
        if mean is not None and sd is not None:
            series.append(_band(mean, 2 * sd.y, style))
        series += _series("line", mean, f"{style} bold", name) + _series("dots", mean, style)
    if series:
        plot = Plot("Target (°)", "Deviation from the target (arcmin)", series, height=250)
        caption = "The mean at each target, with a band of two standard deviations either side."
        yield Picture("Positioning", caption, [plot])


def _transmission_error(result: Result) -> Iterator[Picture]:
    series = _series("line", result.curves.forward_error_arcmin_by_deg, _FORWARD, "forward")
    series += _series("line", result.curves.reverse_error_arcmin_by_deg, _REVERSE, "reverse")
    if series:
        caption = "The output's error once the ratio is taken out, the sensors' own included."
        if error := result.transmission_error:
            caption += _flank("Forward", error.forward) + _flank("Reverse", error.reverse)
        plot = Plot(_POSITION, "Error (arcmin)", series, height=165)
        yield Picture("Transmission error", caption, [plot])


def _flank(name: str, error: FlankError | None) -> str:
    if error is None:
        return ""
    whole, long, short = (plain(arcmin, 3) for arcmin in astuple(error))
    return f" {name}: {whole} arcmin peak to peak, long wave {long}, tooth to tooth {short}."


def _spectrum(result: Result) -> Iterator[Picture]:
    curve, error = result.curves.amplitude_arcmin_by_order, result.transmission_error
    orders = error.orders[:_NAMED_ORDERS] if error else ()
    series = []
    if curve is not None:
        positive = curve.x > 0
        series += _series("line", Curve(curve.x[positive], curve.y[positive]), "faint")
    if orders:
        x, y = np.array([(order.order, order.amplitude_arcmin) for order in orders]).T
        series += [Series("stems", x, y, "first bold"), Series("dots", x, y, "first")]
    if series:
        plot = Plot("Order (cycles per output turn)", "Amplitude (arcmin)", series, height=195)
        plot.from_zero = plot.log_x = True
        plot.callouts = [
            (each.order, each.amplitude_arcmin, plain(each.order), each.source.partition(",")[0])
            for each in orders
        ]
        caption = "Grey is the spectrum, blue the fitted orders. " if orders else ""
        caption += "Amplitude is half of peak to peak."
        yield Picture("Order spectrum", caption, [plot], orders)


def _torque_loop(result: Result) -> Iterator[Picture]:
    if series := _series("loop", result.curves.twist_arcmin_by_nm, "first"):
        plot = Plot("Torque at the output (Nm)", "Twist (arcmin)", series, height=280)
        caption = (
            "One shaft locked. Hysteresis is the width of the loop at zero torque, "
            "and stiffness comes from the slope of its loading branches."
        )
        yield Picture("Twist against torque", caption, [plot])


def _temperature(result: Result) -> Iterator[Picture]:
    series = _series("line", result.curves.rise_c_by_s, "third", "measured")
    if series:
        series += _series("line", result.curves.fitted_rise_c_by_s, "ink dashed", "fitted")
        limits = _limits(result, "temperature_rise_max")
        plot = Plot("Time (s)", "Rise over ambient (°C)", series, limits=limits, from_zero=True)
        caption = "Beyond the last reading, the fitted curve is an extrapolation."
        yield Picture("Temperature rise", caption, [plot])
