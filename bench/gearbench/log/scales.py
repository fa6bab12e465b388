"""The unit of each column: from an option, else from the file, else from what the values allow."""

import math
from dataclasses import dataclass

import numpy as np

from gearbench import units
from gearbench.arrays import Floats
from gearbench.errors import InputError
from gearbench.log.clock import typical_step
from gearbench.log.columns import TORQUES
from gearbench.log.known import SHAFTS, Known
from gearbench.log.request import OPTIONS, UNIT_CHOICES, Suggestion, UnclearLogError
from gearbench.log.table.headings import COUNTS, FILETIME, temperature_scale
from gearbench.log.table.model import Column

_FILETIME_S = 1e-7
_DAY_S = 86_400.0
_YEAR_S = 365.25 * _DAY_S
# A calendar's tick, the year it counts from, and the longest step that makes it plain. A board's
# micros() also passes 10⁹, and seconds since midnight pass 40,000, but both in larger steps.
_CALENDARS = {
    "Unix time in s": (1.0, 1970, 10.0),
    "Unix time in ms": (1e-3, 1970, math.inf),
    "Unix time in µs": (1e-6, 1970, math.inf),
    "Unix time in ns": (1e-9, 1970, math.inf),
    "Windows FILETIME": (_FILETIME_S, 1601, math.inf),
    ".NET ticks": (_FILETIME_S, 1, math.inf),
    "spreadsheet dates": (_DAY_S, 1900, 5e-6),
}
_LONGEST_STEP_S = 0.5  # of a clock that can be taken for seconds without saying so
_USUAL_INTERVAL_S = 0.005  # between rows; loggers seldom stray from it by a factor of 30
_USUAL_READING_INTERVAL_S = 3.0  # between readings taken at rest
_BRIEFEST_LOG_MS = 5000
_LEAST_RISING_SHARE = 0.99


@dataclass(frozen=True)
class Scale:
    """Values times `factor`, plus `offset`, are in s, rad, N·m or °C."""

    words: str  # "in deg"
    factor: float
    offset: float = 0.0
    radius_m: float | None = None  # where the values are lengths


def stated_scale(channel: str, column: Column, known: Known) -> Scale | None:
    """None if neither the user nor the file gives all that it takes to scale this channel."""
    if column.stamps and channel == "time":
        return Scale("as date and time", 1.0)
    option = known.request.units.get(channel)
    unit = stated_unit(channel, column, known)
    scale = unit_scale(channel, unit, column, known) if unit else None
    if option and scale is None and not is_counts(channel, option):
        word = OPTIONS[channel]
        raise InputError(
            "bad_option", f'--{word}-unit cannot be "{option}". Use {UNIT_CHOICES[word]}.'
        )
    return scale


def stated_unit(channel: str, column: Column, known: Known) -> str | None:
    unit = known.request.units.get(channel) or column.heading.unit
    return unit.strip() if unit else "counts" if known.asked_counts_per_rev(channel) else None


def is_counts(channel: str, unit: str | None) -> bool:
    return channel in SHAFTS and (unit or "").strip().casefold() in COUNTS


def unit_scale(channel: str, unit: str, column: Column, known: Known) -> Scale | None:
    if channel == "time":
        factor = _FILETIME_S if unit.casefold() == FILETIME else units.TIME.factor(unit)
    elif channel in TORQUES:
        factor = units.TORQUE.factor(unit)
    elif channel.endswith("temp"):
        scale = temperature_scale(unit)
        return scale and Scale(f"in {'' if unit[-1] in 'kK' else '°'}{unit[-1].upper()}", *scale)
    elif is_counts(channel, unit):
        return _counts("in counts", known.counts_per_rev(channel))
    elif channel == "output" and (length_m := units.LENGTH.factor(unit)):
        return _length(unit, length_m, column, known.radius_m)
    else:
        factor = units.ANGLE.factor(unit)
    is_newton_metre = channel in TORQUES and factor == 1
    return Scale(f"in {'Nm' if is_newton_metre else unit}", factor) if factor else None


def _counts(words: str, counts_per_rev: float | None) -> Scale | None:
    if counts_per_rev is None:
        return None
    return Scale(f"{words} of {counts_per_rev:,.10g} a turn", math.tau / counts_per_rev)


def _length(unit: str, length_m: float, column: Column, radius_m: float | None) -> Scale:
    if radius_m is None:
        raise UnclearLogError(
            f'"{column.title}" is a length, in {unit}, and it takes a radius to make it an angle. '
            'Give the distance from the axis to the dial\'s tip, as in --radius "150 mm". '
            "A linear axis cannot be judged.",
            [Suggestion({}, "LENGTH is the dial's radius", needs=("radius",))],
        )
    words = f"in {unit} at a radius of {radius_m * 1000:g} mm"
    return Scale(words, length_m / radius_m, radius_m=radius_m)


def evident_scale(channel: str, column: Column, raw: Floats, known: Known) -> Scale | None:
    """The unit of a column that states none, where its values leave little doubt."""
    values = raw[~np.isnan(raw)]
    whole = is_whole(values)
    if channel == "time":
        return _evident_clock(values, whole=whole)
    if stated_unit(channel, column, known) or column.stamps:  # it states a unit of something else
        return None
    if channel in TORQUES:
        return Scale("taken as Nm", 1.0)
    counts_per_rev = known.counts_per_rev(channel)
    is_dial = channel == "output" and known.radius_m
    if not whole or not counts_per_rev or is_dial or _wraps_like_degrees(values, counts_per_rev):
        return None
    return _counts("taken as counts", counts_per_rev)


def is_whole(values: Floats) -> bool:
    return bool(np.all(values == np.floor(values)))


def _wraps_like_degrees(values: Floats, counts_per_rev: float) -> bool:
    fits = counts_per_rev > 360 and np.ptp(values) <= 360
    return bool(fits and np.abs(np.diff(values)).max() > 300)


def _evident_clock(values: Floats, *, whole: bool) -> Scale | None:
    step, middle = typical_step(values), float(np.median(values[:1000]))
    for name, (tick_s, first_year, longest_step) in _CALENDARS.items():
        if 2001 <= first_year + middle * tick_s / _YEAR_S <= 2100 and step <= longest_step:
            return Scale(f"as {name}", tick_s)
    return Scale("taken as s", 1.0) if not whole and step <= _LONGEST_STEP_S else None


def likeliest_clock(raw: Floats, *, at_rest: bool) -> str | None:
    """The unit that gives the most usual rate of rows. None for a column that is no clock."""
    steps = np.diff(raw)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if rises < _LEAST_RISING_SHARE * (rises + falls):
        return None
    per_row = typical_step(raw) * rises / len(steps)  # stamps can repeat
    if not is_whole(steps.round(6)) and np.ptp(raw) < _BRIEFEST_LOG_MS:
        return "s"  # fractions of a millisecond are rare, and so are logs that brief
    usual_s = _USUAL_READING_INTERVAL_S if at_rest else _USUAL_INTERVAL_S
    ticks_s = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}
    return min(ticks_s, key=lambda unit: abs(math.log(per_row * ticks_s[unit] / usual_s)))


def ask_for_unit(channel: str, column: Column, known: Known) -> str:
    word = OPTIONS[channel]
    counts = f"--{word}-counts-per-rev N"
    if is_counts(channel, stated_unit(channel, column, known)):
        return (
            f'"{column.title}" is in counts, and nothing says how many make a turn: give {counts}'
        )
    other = f", or {counts}" if channel in SHAFTS and not known.counts_per_rev(channel) else ""
    choices = UNIT_CHOICES[word].partition(";")[0]
    if channel == "output" and known.radius_m:
        choices, other = "mm, um, in or thou", ""
    return f'the unit of "{column.title}" is not plain: give --{word}-unit ({choices}){other}'
