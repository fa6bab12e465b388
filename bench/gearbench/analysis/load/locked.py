"""The hysteresis test: one shaft is locked, and the other is pushed to both sides."""

from dataclasses import dataclass

import numpy as np

from gearbench.analysis.figures import Curve
from gearbench.analysis.load import health
from gearbench.analysis.load.lag import cell_lag
from gearbench.analysis.load.loop import LAG_CURE, Instruments, LoopFigures, TorqueLag, loop_figures
from gearbench.analysis.load.results import Estimate, LoadResults
from gearbench.analysis.load.series import TimeSeries
from gearbench.analysis.load.swings import Swing, find_swings
from gearbench.fixture.model import Fixture, LoadCell, Sensor
from gearbench.log.model import Log, Shaft
from gearbench.units import ARCMIN_PER_RAD

MOST_WILD_SHARE = 0.005  # of the rows
LEAST_CORRELATION = 0.5  # of twist with torque
STATED_LAG_DOUBT = 0.1  # of the lag
NOTABLE_LAG_DOUBT = 0.1  # of the hysteresis
NOTABLE_DIFFERENCE = 0.1  # the standard deviation of the loops, over their mean


@dataclass(frozen=True)
class _Test:
    """Referred to the output, with the twist in the torque's sense."""

    twist_arcmin: TimeSeries
    torque_nm: TimeSeries
    count_arcmin: float
    sensor: Sensor | None
    cell: LoadCell | None


def measure_loop(results: LoadResults, log: Log, fixture: Fixture | None, free: Shaft) -> None:
    test = _read_test(results, log, fixture, free)
    if test is None:
        return
    swings = find_swings(test.torque_nm)
    if len({swing.end.side for swing in swings}) < 2:
        results.say(
            "no_torque_cycle",
            "The torque did not make a full cycle. Take it to one side, to the other and back, "
            "over a few seconds. Three cycles are better than one.",
        )
        return
    lag = _lag(test, swings, fixture) if log.timed else TorqueLag(0, 0, 0)
    # An error of a radians, twice a turn, changes the encoder's local scale by up to 2a.
    scale_error = 2 * test.sensor.accuracy_rad if test.sensor else 0
    tools = Instruments(lag, test.count_arcmin, scale_error, (test.cell or LoadCell).accuracy)
    lost_nm = None
    if fixture and fixture.rated_torque_nm:
        lost_nm = fixture.rated_torque_nm * fixture.lost_motion_share
    figures = loop_figures(test.twist_arcmin, test.torque_nm, swings, tools, lost_nm)

    results.record("hysteresis", "_arcmin", figures.hysteresis_arcmin)
    results.record("lost_motion", "_arcmin", figures.lost_motion_arcmin)
    _record_stiffness(results, figures.compliance_arcmin_per_nm)
    twists = test.twist_arcmin.at(test.torque_nm.time_s - lag.value_s)
    middle = (twists.max() + twists.min()) / 2
    results.draw(twist_arcmin_by_nm=Curve(test.torque_nm.values, twists - middle))
    if figures.lag_doubt_arcmin > NOTABLE_LAG_DOUBT * abs(figures.hysteresis_arcmin.value):
        results.say(
            "torque_lag",
            f"The torque is taken to lag the angle by {1e3 * lag.value_s:z.0f} ms, but the log "
            f"allows {1e3 * lag.low_s:z.0f} to {1e3 * lag.high_s:z.0f} ms, which widens the "
            f"hysteresis's interval. {LAG_CURE}",
        )
    if differences := _differences(figures, test.count_arcmin):
        results.say(
            "uneven_loops",
            f"The loops differ: {' and '.join(differences)}. The figures are their means. Check "
            "that the locked shaft holds and that nothing changed between cycles, or choose some "
            "of them with --start and --end.",
        )


def _record_stiffness(results: LoadResults, compliance: Estimate | None) -> None:
    if compliance is None:
        results.say(
            "small_twist",
            "The unit twists too little between half and full torque to give a stiffness. Use "
            "more torque or a finer encoder, or lock the output and measure at the input.",
        )
    elif compliance.u95 >= compliance.value:
        largest = compliance.budget.contributions()[0]
        results.say(
            "small_twist",
            "There is no stiffness: the twist between half and full torque is less than its "
            f"uncertainty, of which the largest part is {largest.source}. {largest.cure}",
        )
    else:
        stiffness = 1 / compliance.value
        # The interval is longer on the stiff side, and the u95 is that side's.
        budget = compliance.budget.scaled(stiffness / (compliance.value - compliance.u95))
        results.record("stiffness", "_nm_per_arcmin", Estimate(stiffness, budget))


def _differences(figures: LoopFigures, count_arcmin: float) -> list[str]:
    differences = []
    widths = figures.each_hysteresis_arcmin
    if np.std(widths) > max(NOTABLE_DIFFERENCE * abs(widths.mean()), count_arcmin):
        differences.append(f"hysteresis from {widths.min():.3g}′ to {widths.max():.3g}′")
    compliances = figures.each_compliance_arcmin_per_nm
    if figures.compliance_arcmin_per_nm and compliances.min() > 0:
        each = 1 / compliances
        if np.std(each) > NOTABLE_DIFFERENCE * each.mean():
            differences.append(f"stiffness from {each.min():.3g} to {each.max():.3g} Nm/arcmin")
    return differences


def _read_test(
    results: LoadResults, log: Log, fixture: Fixture | None, free: Shaft
) -> _Test | None:
    angle = _without_wild_angles(TimeSeries(log.time_s, free.angle_rad))
    angle_at_input, torque_at_input = free is log.input, log.output_torque_nm is None
    channel = health.INPUT_TORQUE if torque_at_input else health.OUTPUT_TORQUE
    torque = health.torque_readings(results, log, channel, angle, running=False)
    if torque is None:
        return None
    train = fixture.train if fixture else None
    if train is None and (angle_at_input or torque_at_input):
        results.say(
            "no_ratio",
            "Twist and torque are referred to the output, which takes the ratio. Give --ratio or "
            "--fixture; --ratio 1 if the log is referred to the output already.",
        )
        return None
    ratio = float(abs(train.ratio)) if train else 1.0
    torque = torque.scaled(ratio if torque_at_input else 1)
    correlation = _correlation(angle, torque)  # its sign says only how the cell is mounted
    if abs(correlation) < LEAST_CORRELATION:
        results.say(
            "torque_sensor",
            "The torque does not follow the twist, so no figure is taken from it. Check that the "
            "load cell is plugged in and carries the load, and that the locked shaft holds.",
        )
        return None
    arcmin_per_rad = ARCMIN_PER_RAD / (ratio if angle_at_input else 1)
    return _Test(
        angle.scaled(np.sign(correlation) * arcmin_per_rad),
        torque,
        (free.count_rad or _least_step(free)) * arcmin_per_rad,
        (fixture.input if angle_at_input else fixture.output) if fixture else None,
        (fixture.input_torque if torque_at_input else fixture.output_torque) if fixture else None,
    )


def _without_wild_angles(angle: TimeSeries) -> TimeSeries:
    """Start-up zeros and garbled rows: far outside the loop."""
    low_rad, high_rad = angle.usual_range
    reach_rad = 2 * (high_rad - low_rad)
    angle = health.without_start_up_zeros(angle)
    kept = (angle.values >= low_rad - reach_rad) & (angle.values <= high_rad + reach_rad)
    # After a long wait the usual range is that of the wait, and the test itself is outside it.
    return angle.where(kept) if kept.mean() > 1 - MOST_WILD_SHARE else angle


def _correlation(angle: TimeSeries, torque: TimeSeries) -> float:
    angles = angle.at(torque.time_s)
    return float(np.corrcoef(angles, torque.values)[0, 1]) if np.ptp(angles) else 0.0


def _least_step(shaft: Shaft) -> float:
    """One count, for a log in degrees that does not say."""
    steps = np.abs(np.diff(shaft.angle_rad))
    return float(steps[steps > 0].min())


def _lag(test: _Test, swings: list[Swing], fixture: Fixture | None) -> TorqueLag:
    if fixture and (stated_s := fixture.torque_lag_s) is not None:
        return TorqueLag.around(stated_s, STATED_LAG_DOUBT * abs(stated_s))
    return cell_lag(test.twist_arcmin, test.torque_nm, swings, hx711=test.cell is not None)
