from dataclasses import replace

import numpy as np
import pytest

from gearbench.analysis.figures import Ratio
from gearbench.analysis.load.measure import measure_load
from gearbench.fixture.loader import load_fixture
from gearbench.log.model import Flag, Shaft
from gearbench.sim.motion import hand, stepper
from tests.analysis.conditions import record
from tests.support import FIXTURES

BENCH = load_fixture(FIXTURES / "running-load.toml")
TEMPERATURES = ("housing_temp_c", "ambient_temp_c")


def run(seconds, **settings):
    motion = stepper(travel_deg=60 * seconds, strokes=2, speeds_deg_s=(120,))
    return record(BENCH, motion, rate_hz=100, **settings)


def measure(log):
    found = measure_load(log, BENCH, Ratio(measured=6.0, u95=1e-5))
    return found.load, [finding.code for finding in found.findings]


@pytest.fixture(scope="module")
def log():
    return run(120, efficiency=0.8, temperature_rise_c=25, time_constant_s=20).log


def test_a_train_that_reverses_the_sense_is_as_efficient(log):
    load = measure_load(log, BENCH, Ratio(measured=-6.0, u95=1e-5)).load
    assert load.efficiency == pytest.approx(0.8, rel=0.01)


def test_each_figure_has_its_budget(log):
    def largest(log):
        budgets = measure_load(log, BENCH, Ratio(measured=6.0, u95=1e-5)).budgets
        return {name: budget.contributions()[0].source for name, budget in budgets.items()}

    assert largest(log) == {
        "efficiency": "the input load cell's accuracy",
        "temperature_rise": "the housing thermistor's accuracy",
        "time_constant": "scatter about the fit",
    }
    short = run(20, temperature_rise_c=25, time_constant_s=20).log
    assert largest(short)["temperature_rise"] == "the extrapolation"
    warmer = {name: getattr(log, name) + log.time_s / 20 for name in TEMPERATURES}
    assert largest(replace(log, **warmer))["temperature_rise"] == "the room's drift"
    rough = measure_load(log, BENCH, Ratio(measured=6.0, u95=0.3)).budgets["efficiency"]
    assert rough.contributions()[0].source == "the ratio"


def test_start_up_zeros_cost_their_rows(log):
    columns = (*TEMPERATURES, "input_torque_nm", "output_torque_nm")
    late = {name: getattr(log, name) * (log.time_s > 0.5) for name in columns}
    load, codes = measure(replace(log, **late))
    assert (load.efficiency, load.temperature_rise_c) == pytest.approx((0.8, 25), rel=0.01)
    assert codes == []


def test_a_settled_run(log):
    load, codes = measure(log)
    assert abs(load.efficiency - 0.8) < load.efficiency_u95 < 0.03 * 0.8
    assert abs(load.temperature_rise_c - 25) < load.temperature_rise_u95_c < 0.03 * 25
    assert abs(load.time_constant_s - 20) < load.time_constant_u95_s < 0.03 * 20
    assert (load.efficiency_predicted, codes) == (pytest.approx(0.95**2), [])


@pytest.mark.parametrize("seed", range(3))
def test_an_extrapolation_says_so(seed):
    load, codes = measure(run(30, seed=seed, temperature_rise_c=25, time_constant_s=20).log)
    assert abs(load.temperature_rise_c - 25) < min(load.temperature_rise_u95_c, 0.03 * 25)
    assert codes == ["extrapolated"]


@pytest.mark.parametrize("rise_c", [0, 40])
def test_a_run_far_shorter_than_a_housing_takes_to_warm_gives_no_final_value(rise_c):
    load, codes = measure(run(20, temperature_rise_c=rise_c, time_constant_s=1800).log)
    assert (load.temperature_rise_c, load.time_constant_s, codes) == (None, None, ["short_warm_up"])


def test_cooling_after_the_stop_is_not_fitted(log):
    running = log.time_s < 70

    def stopped(shaft):
        return Shaft(np.where(running, shaft.angle_rad, shaft.angle_rad[running][-1]))

    cooling = log.housing_temp_c - np.where(running, 0, 0.2 * (log.time_s - 70))
    load, _ = measure(
        replace(log, input=stopped(log.input), output=stopped(log.output), housing_temp_c=cooling)
    )
    assert load.temperature_rise_c == pytest.approx(25, rel=0.01)


def test_without_ambient_the_first_reading_stands_in(log):
    load, codes = measure(replace(log, ambient_temp_c=None))
    assert (load.temperature_rise_c, codes) == (pytest.approx(25, rel=0.03), ["no_ambient"])


def test_efficiency_by_hand():
    log, _, _ = record(BENCH, hand(1, travel_deg=700), rate_hz=100, efficiency=0.7)
    assert measure(log)[0].efficiency == pytest.approx(0.7, rel=0.01)


def test_only_lifting_a_weight_counts(log):
    lifting = np.gradient(log.input.angle_rad) > 0
    noise = np.random.default_rng(0).normal(0, 1e-3, len(lifting))
    input_nm = np.where(lifting, 2 / 6 / 0.8, 2 / 6 * 0.75) + noise
    load, _ = measure(replace(log, input_torque_nm=input_nm, output_torque_nm=2 + noise))
    assert load.efficiency == pytest.approx(0.8, rel=0.005)


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda torque: torque * 2, "torque_sensor"),
        (lambda torque: np.clip(torque, -0.1, 0.1), "torque_sensor"),
        (lambda torque: np.where(np.arange(len(torque)) % 1000 == 500, 0, torque), "torque_sensor"),
        (lambda torque: np.random.default_rng(0).normal(0, 1e-3, len(torque)), "no_steady_load"),
    ],
    ids=["miscalibrated", "saturated", "dropping out", "unloaded"],
)
def test_no_efficiency_from_a_doubtful_torque(log, damage, code):
    load, codes = measure(replace(log, output_torque_nm=damage(log.output_torque_nm)))
    assert (load.efficiency, codes) == (None, [code])
    assert load.temperature_rise_c > 0


@pytest.mark.parametrize("column", TEMPERATURES)
@pytest.mark.parametrize(("seconds", "change"), [(99, -300), (99, np.nan), (0.15, 30)])
def test_a_faulty_thermistor_gives_a_finding_and_no_figure(log, column, seconds, change):
    faulty = (log.time_s > 60) & (log.time_s < 60 + seconds)
    load, codes = measure(
        replace(log, **{column: getattr(log, column) + np.where(faulty, change, 0)})
    )
    assert (load.temperature_rise_c, codes) == (None, ["temperature_sensor"])
    assert load.efficiency > 0


def test_faults_that_the_bench_flagged(log):
    flags = {Flag.INPUT_TORQUE_FAULT: 30, Flag.HOUSING_TEMP_FAULT: 30}
    assert measure(replace(log, flagged_rows=flags)) == (
        None,
        ["torque_sensor", "temperature_sensor"],
    )
