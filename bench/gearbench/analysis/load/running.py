"""Running under load: efficiency and temperature rise, and what to say where they cannot be had."""

from dataclasses import replace

import numpy as np

from gearbench.analysis.figures import Curve, Ratio
from gearbench.analysis.load import health, warming
from gearbench.analysis.load.efficiency import torque_gain
from gearbench.analysis.load.results import Estimate, LoadResults, from_u95
from gearbench.analysis.load.series import TimeSeries
from gearbench.fixture.model import Fixture, LoadCell, Thermistor
from gearbench.log.model import Log, Shaft

SETTLED_SHARE = 0.02  # of the final rise: with more still to come, it is an extrapolation
TELLING_U95_C = 2  # a final value less sure than this, and than half of itself, says nothing


def measure_efficiency(
    results: LoadResults, log: Log, fixture: Fixture | None, shaft: Shaft, ratio: Ratio
) -> None:
    angle = TimeSeries(log.time_s, shaft.angle_rad)
    input_nm, output_nm = (
        health.torque_readings(results, log, channel, angle, running=True)
        for channel in (health.INPUT_TORQUE, health.OUTPUT_TORQUE)
    )
    if not (input_nm and output_nm and ratio.measured):
        return
    gain = torque_gain(angle, input_nm, output_nm)
    if gain is None:
        results.say(
            "no_steady_load",
            "Efficiency needs a few seconds of steady running against a load. Use longer strokes, "
            "and a brake or a weight on the output.",
        )
        return
    cells = (fixture.input_torque, fixture.output_torque) if fixture else (None, None)
    efficiency = gain.value / abs(ratio.measured)
    budget = gain.budget.scaled(1 / ratio.measured).plus(
        from_u95("the ratio", efficiency * (ratio.u95 or 0) / ratio.measured, "Turn it further."),
        *(
            from_u95(
                f"the {side} load cell's accuracy",
                efficiency * (cell or LoadCell).accuracy,
                health.CALIBRATE,
                systematic=True,
            )
            for side, cell in zip(("input", "output"), cells, strict=True)
        ),
    )
    if efficiency - budget.u95 > 1:
        results.say(
            "torque_sensor",
            f"The torques give an efficiency of {100 * efficiency:.0f} %, which cannot be. Check "
            "both cells' calibration and arm lengths, and that it is the input that drives.",
        )
        return
    results.record("efficiency", "", Estimate(efficiency, budget))
    if fixture and fixture.train and fixture.train.states_efficiency:
        results.load = replace(results.load, efficiency_predicted=fixture.train.efficiency)


def measure_warming(
    results: LoadResults, log: Log, fixture: Fixture | None, shaft: Shaft | None
) -> None:
    """With no `shaft` to show it, the unit is taken to have run throughout."""
    readings = _rise_and_drift(results, log, shaft)
    if readings is None:
        return
    rise, drift_c_per_s = readings
    fit = warming.fit_warming(rise, drift_c_per_s)
    results.draw(rise_c_by_s=Curve(rise.time_s, rise.values))
    final, reached_c = fit.final_c, float(fit.fitted.values[-1])
    if final.u95 > max(abs(final.value) / 2, TELLING_U95_C):
        results.say(
            "short_warm_up",
            f"The housing ended {reached_c:z.1f} °C over ambient, but the run is too short to "
            "tell where it would settle. Run until the rise has clearly slowed.",
        )
        return
    sensors = (fixture.housing_temp, fixture.ambient_temp) if fixture else (None, None)
    accuracies = (
        from_u95(
            f"the {place} thermistor's accuracy",
            (sensor or Thermistor).accuracy_c,
            "Calibrate the thermistors, and state their accuracy in the fixture.",
            systematic=True,
        )
        for place, sensor in zip(("housing", "ambient"), sensors, strict=True)
    )
    results.record("temperature_rise", "_c", final.plus(*accuracies))
    results.record("time_constant", "_s", fit.time_constant_s)
    results.draw(fitted_rise_c_by_s=Curve(fit.fitted.time_s, fit.fitted.values))
    if abs(final.value - reached_c) > max(SETTLED_SHARE * abs(final.value), 0.1):
        results.say(
            "extrapolated",
            f"The temperature rise of {final.value:.1f} °C is an extrapolation: the housing had "
            f"reached {reached_c:.1f} °C over ambient. To see it settle, run for four time "
            "constants.",
        )


def _rise_and_drift(
    results: LoadResults, log: Log, shaft: Shaft | None
) -> tuple[TimeSeries, float] | None:
    """The housing's rise in bins, and how fast the room changed, in °C a second."""
    housing, ambient = (
        health.temperature_readings(results, log, channel)
        for channel in (health.HOUSING_TEMP, health.AMBIENT_TEMP)
    )
    ambient_failed = ambient is None and health.is_fitted(log, health.AMBIENT_TEMP)
    if housing is None or ambient_failed:
        return None
    if not log.timed:
        results.say("short_warm_up", "A temperature rise needs a time column. Give --time-column.")
        return None
    edges_s = np.linspace(*_running_span_s(log, shaft), warming.BINS + 1)
    bins = housing.binned(edges_s)
    if len(bins.values) < warming.FEWEST_BINS:
        results.say("short_warm_up", "The run is too short to show a temperature rise. Run longer.")
        return None
    if ambient is None:
        cold_c = float(housing.values[:5].mean())
        results.say(
            "no_ambient",
            "There is no ambient temperature, so the rise is taken over the housing's first "
            f"reading, {cold_c:.1f} °C. That holds only if the unit started cold.",
        )
        return TimeSeries(bins.time_s, bins.values - cold_c), 0.0
    room = ambient.binned(edges_s)
    room_c = (room if len(room.values) else ambient).at(bins.time_s)
    return TimeSeries(bins.time_s, bins.values - room_c), float(
        np.polyfit(bins.time_s, room_c, 1)[0]
    )


def _running_span_s(log: Log, shaft: Shaft | None) -> tuple[float, float]:
    """Without the wait before the start, and the cooling after the end."""
    if shaft is None:
        return float(log.time_s[0]), float(log.time_s[-1])
    away_rad = min(0.01 * float(np.ptp(shaft.angle_rad)), 1.0)
    first = (np.abs(shaft.angle_rad - shaft.angle_rad[0]) > away_rad).argmax()
    last = (np.abs(shaft.angle_rad - shaft.angle_rad[-1]) > away_rad)[::-1].argmax()
    return float(log.time_s[first]), float(log.time_s[-1 - last])
