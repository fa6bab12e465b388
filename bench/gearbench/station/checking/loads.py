"""Thermistors are read; load cells are tared, and calibrated with a known weight."""

import statistics

from gearbench.fixture.model import LoadCell, Side
from gearbench.protocol.messages import Fault
from gearbench.station.checking.checkup import Checkup
from gearbench.station.checking.person import Task
from gearbench.station.checking.watch import Watch
from gearbench.station.signals.channels import SlowChannel

_AVERAGE_S = 1.5
_FEWEST_READINGS = 5
_LEAST_WEIGHT_COUNTS = 1000
_LEAST_WEIGHT_IN_NOISE = 100  # the calibration is then good to well under 1 %


def check_loads(watch: Watch, weight_n: float | None, checkup: Checkup) -> None:
    for name, channel in watch.tracker.channels.items():
        if isinstance(channel.sensor, LoadCell):
            _check_cell(watch, channel, channel.sensor, weight_n, checkup)
        elif channel.value is None or channel.fault:
            message = f"[{name}] is open or shorted. Check the thermistor and its series resistor."
            checkup.fault("sensor_fault", message)
        else:
            checkup.read(name, temperature_c=round(channel.value, 1))


def _check_cell(
    watch: Watch, channel: SlowChannel, cell: LoadCell, weight_n: float | None, checkup: Checkup
) -> None:
    shaft: Side = "input" if channel.name == "input_torque" else "output"
    prompt = f"Take every load off the {shaft}'s load cell, but leave its arm in place."
    if watch.person.has_keyboard:
        watch.answer(f"{prompt} Then press Enter.", "\n")
    else:
        watch.ask(Task(prompt))
    if not (empty := _readings(watch, channel, checkup)):
        return
    tare, noise = statistics.fmean(empty), statistics.stdev(empty)
    checkup.read(channel.name, tare_counts=round(tare), noise_counts=round(noise))
    if cell.tare_counts is None or abs(tare - cell.tare_counts) > noise:
        checkup.advise(channel.name, tare=round(tare))
    if weight_n is None:
        if cell.counts_per_newton is None:
            message = f'[{channel.name}] is not calibrated. Check again with --weight "500 g".'
            checkup.fault("not_calibrated", message)
        return
    prompt = (
        f"Hang the weight on the {shaft}'s load cell, the way that a clockwise torque loads it."
    )
    task = Task(prompt, hang=(shaft, weight_n))
    for _ in watch.during(task, lambda: channel.recent_counts[-1], _LEAST_WEIGHT_COUNTS):
        pass
    if loaded := _readings(watch, channel, checkup):
        _calibrate(channel.name, cell, [counts - tare for counts in loaded], weight_n, checkup)
    watch.ask(Task("Take the weight off again.", hang=(shaft, 0)))


def _calibrate(
    name: str, cell: LoadCell, counts: list[float], weight_n: float, checkup: Checkup
) -> None:
    mean, noise = statistics.fmean(counts), statistics.stdev(counts)
    if abs(mean) < max(_LEAST_WEIGHT_IN_NOISE * noise, _LEAST_WEIGHT_COUNTS):
        checkup.fault(
            "not_calibrated",
            f"The weight moved [{name}] by {mean:z,.0f} counts, with a scatter of {noise:,.0f}. "
            "Let it hang still, or use a heavier one.",
        )
        return
    counts_per_newton = (-mean if cell.invert else mean) / weight_n
    checkup.advise(name, counts_per_newton=float(f"{counts_per_newton:.5g}"))


def _readings(watch: Watch, channel: SlowChannel, checkup: Checkup) -> list[int]:
    """Enough to average, or none, with the fault reported."""
    readings: list[int] = []
    for _ in watch.batches(_AVERAGE_S):
        readings += channel.fresh_counts
    if len(readings) >= _FEWEST_READINGS:
        return readings
    if channel.fault == Fault.SATURATED:
        cause = "is at the end of its range. Lighten it, and check the four wires of its bridge"
    else:
        cause = "does not answer. Check the HX711's supply, DOUT and SCK"
    checkup.fault("sensor_fault", f"[{channel.name}] {cause}.")
    return []
