"""The measured figures of a result, each as a title, a value and a remark."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gearbench.analysis.figures import Backlash, Curves, Load, Positioning, Ratio, TransmissionError
from gearbench.report.numbers import at_a_glance, plain, rounded, with_u95
from gearbench.units import ARCMIN_PER_DEG
from gearbench.verdict.result import Result

_PREDICTED_DIGITS = 8
BRIEF_RATIO_DIGITS = 5  # enough to show one tooth in a thousand
_BRIEF_DIGITS = 3
_NEARLY_ALL = 0.9  # of the travel: its very ends are often reached on one flank only

Writer = Callable[[float, float | None, str], str]  # from a value, its u95 and its unit


class Figure(NamedTuple):
    """One measured figure: 'Ratio', '-17.99998 ± 0.00009', 'predicted -18'."""

    title: str
    value: str
    remark: str = ""


def figures(result: Result, *, brief: bool = False) -> list[Figure]:
    """What was measured. A sensor that the bench does not have leaves no trace."""
    write = partial(quantity, brief=brief)
    expects_ratio = any(check.name == "ratio" for check in result.checks)  # not with a locked shaft
    found = []
    if expects_ratio or result.ratio.measured is not None:
        found.append(_ratio(result.ratio, write))
    if result.backlash and not play_was_seen(result):
        found.append(Figure("Backlash", "not seen", "the teeth may never have left one flank"))
    elif result.backlash:
        found += _backlash(result.backlash, _where_seen(result.curves), write)
        found += [] if brief else _reversals(result.backlash)
    if result.transmission_error:
        found.append(_transmission_error(result.transmission_error, write))
    if result.positioning:
        found += _positioning(result.positioning, write)
    if result.load:
        found += [*_hysteresis_test(result.load, write), *_running_test(result.load, write)]
    return found


def play_was_seen(result: Result) -> bool:
    """With the finding `one_flank`, the JSON's backlash is only a lower bound."""
    return all(finding.code != "one_flank" for finding in result.findings)


def play_varies(result: Result) -> bool:
    return result.backlash is not None and result.backlash.min_arcmin != result.backlash.max_arcmin


def quantity(value: float, u95: float | None, unit: str, *, brief: bool = False) -> str:
    """A brief value keeps its ± only where that is a tenth of it or more."""
    if brief and (u95 or 0) < abs(value) / 10:
        return at_a_glance(value, u95, _BRIEF_DIGITS if unit else BRIEF_RATIO_DIGITS, unit)
    return with_u95(value, u95, unit)


def in_degrees(arcmin: float) -> str:
    """Nobody can picture 3360 arcmin."""
    return f"{plain(arcmin / ARCMIN_PER_DEG, 3)}°" if abs(arcmin) >= ARCMIN_PER_DEG else ""


def _remarks(*parts: str) -> str:
    return "; ".join(part for part in parts if part)


def _ratio(ratio: Ratio, write: Writer) -> Figure:
    remark = ""
    if ratio.predicted is not None:
        decimal, exact = plain(ratio.predicted, _PREDICTED_DIGITS), ratio.predicted_exact
        recurs = exact is not None and float(decimal) != ratio.predicted
        remark = f"predicted {decimal}" + (f" ({exact})" if recurs else "")
    value = "not measured" if ratio.measured is None else write(ratio.measured, ratio.u95, "")
    return Figure("Ratio", value, remark)


def _where_seen(curves: Curves) -> str:
    curve = curves.backlash_arcmin_by_deg
    share = 1.0 if curve is None else float(np.isfinite(curve.y).mean())
    return "" if share >= _NEARLY_ALL else f"seen over only {100 * share:.0f} % of the travel"


def _backlash(play: Backlash, where_seen: str, write: Writer) -> Iterator[Figure]:
    tightest = write(play.min_arcmin, play.min_u95_arcmin, "arcmin").split()[0]
    loosest = write(play.max_arcmin, play.max_u95_arcmin, "arcmin").split()[0]
    varies = play.min_arcmin != play.max_arcmin
    predicted = play.predicted_arcmin
    yield Figure(
        "Backlash" if play.released_arcmin is None else "Backlash, pushed",
        write(play.mean_arcmin, play.u95_arcmin, "arcmin"),
        _remarks(
            in_degrees(play.mean_arcmin),
            f"min {tightest}, max {loosest} at {play.max_at_deg:z.0f}°" if varies else "",
            where_seen,
            "" if predicted is None else f"predicted {plain(predicted, 3)}",
        ),
    )
    if play.wind_up_arcmin is not None:
        remark = "twist over the logged torques; not counted as backlash"
        yield Figure("Wind-up", f"{plain(play.wind_up_arcmin, 2)} arcmin", remark)
    if play.released_arcmin is not None:
        yield Figure(
            "Backlash, released",
            write(play.released_arcmin, play.released_u95_arcmin, "arcmin"),
            _remarks(in_degrees(play.released_arcmin), "what is left after letting go"),
        )


def _reversals(play: Backlash) -> list[Figure]:
    if not play.reversals:
        return []
    remark = ""
    if play.repeatability_arcmin is not None:
        remark = f"they repeat to {plain(play.repeatability_arcmin, 2)} arcmin (standard deviation)"
    return [Figure("Reversals", f"{play.reversals:,}", remark)]


def _transmission_error(error: TransmissionError, write: Writer) -> Figure:
    sensors = ""
    if sensor_arcmin := error.sensor_arcmin:
        share = (
            "all"
            if sensor_arcmin >= 0.99 * error.peak_to_peak_arcmin
            else f"up to {plain(sensor_arcmin, 2)} arcmin"
        )
        sensors = f"{share} of it may be the sensors' own"
    return Figure(
        "Transmission error",
        write(error.peak_to_peak_arcmin, error.u95_arcmin, "arcmin"),
        _remarks(
            f"{in_degrees(error.peak_to_peak_arcmin)} peak to peak".lstrip(),
            f"largest at order {plain(error.orders[0].order)}" if error.orders else "",
            sensors,
        ),
    )


def _positioning(found: Positioning, write: Writer) -> Iterator[Figure]:
    """The letters are those of ISO 230-2."""
    mean = rounded(found.reversal_mean_arcmin, found.reversal_max_u95_arcmin)
    yield Figure(
        "Largest reversal error",
        write(found.reversal_max_arcmin, found.reversal_max_u95_arcmin, "arcmin"),
        f"B in ISO 230-2; the mean (up minus down) is {mean}",
    )
    yield Figure(
        "Positioning repeatability",
        write(found.repeatability_arcmin, found.repeatability_u95_arcmin, "arcmin"),
        "R, over both directions",
    )
    yield Figure(
        "Positioning accuracy",
        write(found.accuracy_arcmin, found.accuracy_u95_arcmin, "arcmin"),
        f"A; the range of the targets' mean errors, M, is {plain(found.mean_range_arcmin, 3)}",
    )


def _hysteresis_test(load: Load, write: Writer) -> Iterator[Figure]:
    for title, arcmin, u95 in (
        ("Hysteresis", load.hysteresis_arcmin, load.hysteresis_u95_arcmin),
        ("Lost motion", load.lost_motion_arcmin, load.lost_motion_u95_arcmin),
    ):
        if arcmin is not None:
            yield Figure(title, write(arcmin, u95, "arcmin"), in_degrees(arcmin))
    if stiffness := load.stiffness_nm_per_arcmin:
        yield Figure(
            "Stiffness",
            write(stiffness, load.stiffness_u95_nm_per_arcmin, "Nm/arcmin"),
            f"compliance {plain(1 / stiffness, 3)} arcmin/Nm",
        )


def _running_test(load: Load, write: Writer) -> Iterator[Figure]:
    if load.efficiency is not None:
        predicted = load.efficiency_predicted
        yield Figure(
            "Efficiency",
            write(load.efficiency, load.efficiency_u95, ""),  # a fraction, as its check is
            _remarks(
                f"{plain(100 * load.efficiency, 3)} %",
                "" if predicted is None else f"predicted {plain(100 * predicted, 3)} %",
            ),
        )
    if load.temperature_rise_c is not None:
        remark = "fitted final value"
        if load.time_constant_s is not None:
            constant = write(load.time_constant_s, load.time_constant_u95_s, "s")
            remark += f"; time constant {constant}"
        rise = write(load.temperature_rise_c, load.temperature_rise_u95_c, "°C")
        yield Figure("Temperature rise", rise, remark)
