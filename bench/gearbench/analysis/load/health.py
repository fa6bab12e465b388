"""Whether a load cell or a thermistor can be believed.

The bench flags what it sees go wrong. A log from elsewhere has no flags, so the values are examined
too. A few transients, and zeros at start-up, cost only their own rows. A channel with any other
fault gives no figure: the readings that a saturated cell hides are those that matter, and a cell
that keeps spiking also makes errors too small to recognise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gearbench.analysis.findings import listed, moment
from gearbench.analysis.load.results import LoadResults
from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.robust import runs
from gearbench.arrays import Bools, Floats
from gearbench.log.model import Flag, Log

FEWEST_READINGS = 10
PLAUSIBLE_C = (-50, 250)
SMALLEST_SPIKE_C = 3
SMALLEST_SPIKE_SHARE = 0.2  # of the span: real knocks reach half that, and matter little
MOST_TRANSIENTS = 3
LONGEST_TRANSIENT_S = 0.15  # a push lasts longer
LONGEST_TRANSIENT_SHARE = 0.1  # of a swing
_START_UP_SHARE = 0.1  # of the readings


@dataclass(frozen=True)
class LoadChannel:
    name: str
    column: str
    flag: Flag
    code: str
    cure: str


CALIBRATE = "Calibrate the load cell with a known weight, and state its accuracy in the fixture."
_CELL_CURE = "Check its wiring, keep its leads away from the motor's, and stay within its range"
_NTC_CURE = "Check its leads for a break or a short"
INPUT_TORQUE = LoadChannel(
    "input load cell", "input_torque_nm", Flag.INPUT_TORQUE_FAULT, "torque_sensor", _CELL_CURE
)
OUTPUT_TORQUE = LoadChannel(
    "output load cell", "output_torque_nm", Flag.OUTPUT_TORQUE_FAULT, "torque_sensor", _CELL_CURE
)
HOUSING_TEMP = LoadChannel(
    "housing thermistor", "housing_temp_c", Flag.HOUSING_TEMP_FAULT, "temperature_sensor", _NTC_CURE
)
AMBIENT_TEMP = LoadChannel(
    "ambient thermistor", "ambient_temp_c", Flag.AMBIENT_TEMP_FAULT, "temperature_sensor", _NTC_CURE
)


def torque_readings(
    results: LoadResults, log: Log, channel: LoadChannel, angle: TimeSeries, *, running: bool
) -> TimeSeries | None:
    """None if the cell is not fitted or is faulty. `angle` is that of the shaft that moves."""
    series = _readings(results, log, channel)
    if series is None:
        return None
    if np.ptp(series.values) == 0:
        fault = f"reads {series.values[0]:z.4g} Nm throughout, as if unplugged or saturated"
        _reject(results, channel, fault)
        return None
    series = fresh(series)
    wild = _spikes(series)
    wild = wild & ~_rattle(series, wild, angle) if running else wild | _knocks(series)
    rows = np.flatnonzero(wild)
    # Rows close together are one transient, which may ring.
    apart_s = max(LONGEST_TRANSIENT_S if log.timed else 0, 3 * series.interval_s)
    firsts = rows[np.diff(series.time_s[rows], prepend=-np.inf) > apart_s]
    if len(firsts) > MOST_TRANSIENTS or wild.mean() > LONGEST_TRANSIENT_SHARE:
        first_nm, when = series.values[rows[0]], moment(log, series.time_s[rows[0]])
        _reject(results, channel, f"spikes, first to {first_nm:.4g} Nm at {when}")
        return None
    kept = series.where(~wild)
    if flat := _flat_spell(log, kept, None if running else angle):
        _reject(results, channel, flat)
        return None
    if len(firsts):
        times = listed([moment(log, time_s) for time_s in series.time_s[firsts]])
        results.say(
            "stray_readings",
            f"The {channel.name} jumped at {times}. Those readings were left out.",
        )
    return kept


def temperature_readings(results: LoadResults, log: Log, channel: LoadChannel) -> TimeSeries | None:
    """None if the thermistor is not fitted or is faulty."""
    series = _readings(results, log, channel)
    if series and (fault := _temperature_fault(log, series)):
        _reject(results, channel, fault)
        return None
    return series


def is_fitted(log: Log, channel: LoadChannel) -> bool:
    return getattr(log, channel.column) is not None or bool(log.flagged_rows.get(channel.flag))


def _readings(results: LoadResults, log: Log, channel: LoadChannel) -> TimeSeries | None:
    column: Floats | None = getattr(log, channel.column)
    flagged = log.flagged_rows.get(channel.flag, 0)
    flags = f"was out of range, unplugged or spiking in {flagged:,} of the readings"
    if column is None or flagged > MOST_TRANSIENTS:
        if flagged:
            _reject(results, channel, flags)
        return None
    series = TimeSeries(log.time_s, column).where(np.isfinite(column))
    if silence := _silence(series, log):
        _reject(results, channel, silence)
        return None
    if flagged:
        results.say("stray_readings", f"The {channel.name} {flags}, which were left out.")
    return without_start_up_zeros(series)


def _reject(results: LoadResults, channel: LoadChannel, fault: str) -> None:
    message = f"The {channel.name} {fault}, so no figure is taken from it. {channel.cure}."
    results.say(channel.code, message)


def without_start_up_zeros(series: TimeSeries) -> TimeSeries:
    """A logger writes zeros until a sensor's first reading arrives."""
    first = int(np.argmax(series.values != 0))
    if first > max(_START_UP_SHARE * len(series.values), 3):
        return series
    return TimeSeries(series.time_s[first:], series.values[first:])


def fresh(series: TimeSeries) -> TimeSeries:
    """Loggers often repeat a slow reading in every row. It belongs to the first of them."""
    changed = np.append(True, np.diff(series.values) != 0)
    if changed.mean() > 0.6 or changed.sum() < FEWEST_READINGS:
        return series
    interval_s = np.median(np.diff(series.time_s[changed]))
    # Through a long steady spell, one reading is kept for each that the sensor would have made.
    held_s = series.time_s - np.maximum.accumulate(np.where(changed, series.time_s, -np.inf))
    due = np.diff(np.floor(held_s / (1.5 * interval_s)), prepend=0) > 0
    return TimeSeries(series.time_s[changed | due], series.values[changed | due])


def _temperature_fault(log: Log, series: TimeSeries) -> str | None:
    wild = (series.values < PLAUSIBLE_C[0]) | (series.values > PLAUSIBLE_C[1])
    if wild.any():
        row = wild.argmax()
        return f"reads {series.values[row]:.0f} °C at {moment(log, series.time_s[row])}"
    steps = np.abs(np.diff(series.values))
    # No housing changes by 2 °C a second.
    sudden = steps > SMALLEST_SPIKE_C + 2 * np.diff(series.time_s) + 10 * _noise(series.values)
    if sudden.any():
        row = sudden.argmax()
        return f"jumps by {steps[row]:.0f} °C at {moment(log, series.time_s[row + 1])}"
    return None


def _silence(series: TimeSeries, log: Log) -> str | None:
    if len(series.values) < FEWEST_READINGS:
        return f"gave only {len(series.values)} readings"
    # Counted in rows, since a hole in the whole log is not this sensor's fault.
    rows = (
        np.searchsorted(log.time_s, series.time_s) if len(series.time_s) < len(log.time_s) else None
    )
    if rows is None:
        return None
    gaps = np.diff(rows, prepend=0, append=len(log.time_s))
    if gaps.max() > max(20 * np.median(gaps), 0.1 * len(log.time_s)):
        return f"fell silent at {moment(log, np.append(0, series.time_s)[gaps.argmax()])}"
    return None


def _noise(values: Floats) -> float:
    """The standard deviation of a reading. Third differences remove any smooth course."""
    return float(np.median(np.abs(np.diff(values[:: 1 + len(values) // 10**6], 3)))) / 3.02


def _least_transient_nm(series: TimeSeries) -> float:
    low, high = series.usual_range
    return max(SMALLEST_SPIKE_SHARE * max(high - low, high, -low), 12 * _noise(series.values))


def _spikes(series: TimeSeries) -> Bools:
    """Up to three rows far from the median of their neighbours: a Hampel filter."""
    values, least_nm = series.values, _least_transient_nm(series)
    steps = np.flatnonzero(np.abs(np.diff(values)) > least_nm)[:100_000]
    rows = np.union1d(steps, steps + 1)
    around = np.pad(values, 8, mode="reflect")[rows[:, None] + np.arange(17)]
    departure_nm = np.abs(values[rows] - np.median(around[:, 5:12], axis=1))
    local_noise_nm = np.median(np.abs(np.diff(around, axis=1)), axis=1)
    spikes = np.zeros(len(values), dtype=bool)
    spikes[rows] = departure_nm > np.maximum(least_nm, 8 * local_noise_nm)
    return spikes


def _knocks(series: TimeSeries) -> Bools:
    """Longer transients: rows far outside a running median that is too slow to follow them."""
    values = series.values
    longest_rows = min(
        LONGEST_TRANSIENT_S / series.interval_s, LONGEST_TRANSIENT_SHARE * series.rows_per_swing
    )
    # A median of seven blocks ignores three, and two blocks of rows touch no more than that.
    block = int(longest_rows / 2)
    if block < 2:
        return np.zeros(len(values), dtype=bool)
    blocks = np.pad(values, (0, -len(values) % block), mode="edge").reshape(-1, block)
    padded = np.pad(np.median(blocks, axis=1), 4, mode="reflect")
    course = sliding_window_view(np.median(sliding_window_view(padded, 7), axis=1), 3)
    outside_nm = np.maximum(
        blocks - course.max(axis=1, keepdims=True), course.min(axis=1, keepdims=True) - blocks
    ).ravel()[: len(values)]
    least_nm = _least_transient_nm(series)
    knocks = np.zeros(len(values), dtype=bool)
    for start, stop in runs(outside_nm > least_nm / 4):  # with its flanks
        knocks[start:stop] = outside_nm[start:stop].max() > least_nm
    return knocks


def _rattle(readings: TimeSeries, spikes: Bools, angle: TimeSeries) -> Bools:
    """Near a stop the teeth part and meet again, so torque of the usual size can come and go."""
    around_s = readings.time_s[spikes, None] + np.linspace(-0.4, 0.2, 25)
    travels = np.diff(angle.at(around_s), axis=1)
    onward = travels * np.sign(travels.sum(axis=1, keepdims=True))
    hesitant = onward.min(axis=1) <= onward.max(axis=1) / 2
    usual = np.abs(readings.values[spikes]) < 1.5 * np.abs(readings.usual_range).max()
    rattle = spikes.copy()
    rattle[spikes] = hesitant & usual
    return rattle


def _flat_spell(log: Log, readings: TimeSeries, twist: TimeSeries | None) -> str | None:
    """A live cell never repeats itself for long. A filtered one may, while nothing moves.

    `twist` is None for a unit that is running, whose torque always ripples.
    """
    values, time_s = readings.values, readings.time_s
    changes = np.diff(values)
    starts = np.append(0, np.flatnonzero(changes) + 1)
    lengths = np.diff(starts, append=len(values))
    extreme = (values[starts] == values.max()) | (values[starts] == values.min())
    noisy = _noise(values) > 3 * np.abs(changes[changes != 0]).min()
    for spell in np.flatnonzero(lengths >= np.where(extreme, 4, 20))[:1000]:
        first, last = starts[spell], starts[spell] + lengths[spell] - 1
        busy = _winds_up(twist, time_s[first], time_s[last]) if twist else lengths[spell] > 100
        if noisy or (extreme[spell] and busy):
            state = "saturates" if extreme[spell] else "sticks"
            return f"{state} at {values[first]:.4g} Nm from {moment(log, time_s[first])}"
    return None


def _winds_up(twist: TimeSeries, start_s: float, end_s: float) -> bool:
    """In the first half of a spell, which a lagging cell cannot have moved past the real one."""
    before, middle = twist.means(np.array([start_s, (start_s + end_s) / 2]), (end_s - start_s) / 10)
    nearby = twist.between(start_s - 30, end_s + 30).values
    return bool(abs(middle - before) > 0.03 * np.ptp(nearby))
