from dataclasses import replace

import numpy as np
import pytest

from gearbench.analysis.figures import Ratio
from gearbench.analysis.load.measure import measure_load
from gearbench.analysis.pipeline import measure_log
from gearbench.fixture.loader import load_fixture
from gearbench.log.model import Flag, Log, Shaft
from gearbench.sim.motion import rocking
from tests.analysis.conditions import fixture_of, make, record
from tests.analysis.load.loops import FIGURES, LAWS, PACES, errors, make_loop
from tests.support import FIXTURES

BENCH = load_fixture(FIXTURES / "hysteresis.toml")
OTHER_CELL = replace(BENCH, output_torque=None)
STATED = replace(BENCH, torque_lag_s=0.0)
MAGNETIC = fixture_of("1:19", output='sensor = "as5600"').output


def measure(log, fixture=BENCH):
    found = measure_load(log, fixture, Ratio())
    return found.load, [finding.code for finding in found.findings]


def assert_recovered(load, truth, within=0.03):
    for figure, (error, u95) in zip(FIGURES, errors(load, truth), strict=True):
        assert abs(error) < min(u95, within), figure


@pytest.fixture(scope="module")
def log():
    return make_loop("parabolic", "hand", 0)[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("locked", ["input", "output"])
def test_the_simulators_truth_with_either_shaft_locked(locked, seed):
    encoder = replace(BENCH.output, counts_per_rev=2400)
    fixture = BENCH if locked == "input" else replace(BENCH, input=encoder, output=BENCH.input)
    log, _, truth = record(fixture, rocking(cycles=4, period_s=5 + seed), seed=seed)
    load, codes = measure(log, fixture)
    assert_recovered(load, truth)
    assert codes == []


@pytest.mark.parametrize("pace", PACES)
@pytest.mark.parametrize("law", LAWS)
def test_other_laws_of_friction(law, pace):
    log, truth = make_loop(law, pace, 1, count_arcmin=0.1)
    assert_recovered(measure(log)[0], truth)


def test_a_slow_hx711():
    log, truth = make_loop("parabolic", "hand", 2, cell_hz=10, lag_s=0.2)
    assert_recovered(measure(log)[0], truth, within=0.05)


@pytest.mark.parametrize("fixture", [OTHER_CELL, BENCH], ids=["unknown cell", "unusual HX711"])
def test_a_lag_that_is_not_expected_is_found_from_the_loop(fixture):
    log, truth = make_loop("parabolic", "hand", 3, lag_s=0.09)
    assert_recovered(measure(log, fixture)[0], truth, within=0.06)
    wrong, _ = measure(log, replace(fixture, torque_lag_s=0.025))
    assert wrong.hysteresis_arcmin < 0.5 * truth.hysteresis_arcmin


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("lag_s", [0, 0.06])
def test_swings_at_different_paces_give_an_unknown_lag(law, lag_s):
    log, truth = make_loop(law, "hand", 3, lag_s=lag_s, cell_hz=50, count_arcmin=0.1)
    assert_recovered(measure(log, OTHER_CELL)[0], truth, within=0.05)


def test_at_one_pace_an_unknown_lag_widens_the_interval_and_is_said():
    log, truth = make_loop("parabolic", "triangle", 3, lag_s=0.09)
    load, codes = measure(log, OTHER_CELL)
    assert_recovered(load, truth, within=0.3)
    assert codes == ["torque_lag"]


def test_friction_that_changes_sides_at_once_is_not_taken_for_lag():
    time_s = np.arange(9000) / 500
    torque_nm = 10 * np.sin(time_s) + np.random.default_rng(0).normal(0, 0.01, len(time_s))
    twist_arcmin = 40 * np.sin(time_s) - 3 * np.sign(np.cos(time_s))
    log = Log(time_s, None, Shaft(np.radians(twist_arcmin / 60)), output_torque_nm=torque_nm)
    assert measure(log, OTHER_CELL)[0].hysteresis_arcmin == pytest.approx(6, rel=0.03)


def test_a_stated_lag_narrows_the_interval():
    log, truth = make_loop("dahl", "sine", 0, lag_s=0, cell_hz=500)
    stated, codes = measure(log, replace(OTHER_CELL, torque_lag_s=0.0))
    assert_recovered(stated, truth)
    assert stated.hysteresis_u95_arcmin < measure(log, OTHER_CELL)[0].hysteresis_u95_arcmin / 3
    assert codes == []


def test_the_cells_sign_and_place_do_not_matter(log):
    at_input = replace(log, output_torque_nm=None, input_torque_nm=log.output_torque_nm / -19)
    fixture = replace(OTHER_CELL, input_torque=BENCH.output_torque)
    assert vars(measure(at_input, fixture)[0]) == pytest.approx(vars(measure(log)[0]))
    assert measure(at_input, None) == (None, ["no_ratio"])


def test_readings_repeated_in_every_row(log):
    rows = np.arange(len(log.time_s))
    last_read = np.maximum.accumulate(np.where(np.isfinite(log.output_torque_nm), rows, 0))
    held = replace(log, output_torque_nm=log.output_torque_nm[last_read])
    assert vars(measure(held)[0]) == pytest.approx(vars(measure(log)[0]))


def test_lost_motion_follows_the_rated_torque(log):
    usual = measure(log)[0].lost_motion_arcmin
    wider = measure(log, replace(BENCH, lost_motion_share=0.04))[0].lost_motion_arcmin
    assert wider / usual == pytest.approx(4 / 3, rel=0.03)
    assert measure(log, replace(BENCH, rated_torque_nm=None))[0].lost_motion_arcmin is None


def test_one_cycle_gives_a_wide_interval_and_less_gives_nothing():
    log, _, truth = record(BENCH, rocking(cycles=1.5, period_s=6))
    load, _ = measure(log)
    assert_recovered(load, truth)
    assert load.hysteresis_u95_arcmin > 0.1 * load.hysteresis_arcmin
    assert measure(record(BENCH, rocking(cycles=1, period_s=6)).log) == (None, ["no_torque_cycle"])


def test_a_twist_of_under_two_counts_gives_no_stiffness():
    log, _, _ = record(BENCH, rocking(cycles=3, period_s=6), stiffness_nm_per_arcmin=5)
    load, codes = measure(log)
    assert (load.stiffness_nm_per_arcmin, codes) == (None, ["small_twist"])
    assert load.hysteresis_arcmin > 0


def from_half_way(torque, value):
    return np.where(np.arange(len(torque)) < len(torque) / 2, torque, 0 * torque + value)


def spiked(torque):
    spiking = torque.copy()
    spiking[np.flatnonzero(np.isfinite(torque))[[300, 600, 900, 901, 1500]]] = 75
    return spiking


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda torque: np.clip(torque, -8, 8), "saturates"),
        (lambda torque: np.minimum(torque, 9.7), "saturates"),
        (lambda torque: 0 * torque, "reads 0 Nm throughout"),
        (lambda torque: np.nan * torque, "only 0 readings"),
        (lambda torque: from_half_way(torque, np.nan), "fell silent"),
        (lambda torque: from_half_way(torque, 0.2), "sticks"),
        (lambda torque: 0 * torque + np.random.default_rng(0).normal(size=len(torque)), "follow"),
        (spiked, "spikes"),
    ],
)
def test_a_faulty_cell_gives_a_finding_and_no_figure(log, damage, words):
    faulty = replace(log, output_torque_nm=damage(log.output_torque_nm))
    found = measure_load(faulty, BENCH, Ratio())
    [finding] = found.findings
    assert (found.load, finding.code) == (None, "torque_sensor")
    assert words in finding.message


def test_faults_that_the_bench_flagged(log):
    once, often = (replace(log, flagged_rows={Flag.OUTPUT_TORQUE_FAULT: n}) for n in (1, 30))
    load, codes = measure(log)
    assert measure(once) == (load, ["stray_readings", *codes])
    assert measure(often) == (None, ["torque_sensor"])


def test_a_noiseless_cell_saturates_only_if_the_unit_goes_on_twisting():
    log, _ = make_loop("parabolic", "held", 0, noise_share=0)
    assert measure(log)[1] == []
    clipped = replace(log, output_torque_nm=np.clip(log.output_torque_nm, -8, 8))
    assert measure(clipped) == (None, ["torque_sensor"])


@pytest.mark.parametrize("condition", ["stepper", "rocked"])
def test_a_bench_without_these_sensors_sees_no_trace_of_them(condition):
    log, fixture, _ = make(condition, 0)
    assert measure(log, fixture) == (None, [])


def test_a_fixture_with_no_stage(log):
    assert measure(log, replace(BENCH, train=None)) == measure(log)


def test_a_locked_shaft_whose_own_sensor_flickers(log):
    flicker = Shaft(np.random.default_rng(0).integers(2, size=len(log.time_s)) * 1e-3, 1e-3)
    found = measure_log(replace(log, input=flicker), BENCH)
    assert (found.load, found.backlash) == (measure(log)[0], None)


@pytest.mark.parametrize(
    ("figure", "source", "changes"),
    [
        ("hysteresis", "the torque's lag", {"fixture": replace(BENCH, torque_lag_s=0.1)}),
        ("hysteresis", "a single cycle", {"cycles": 1.5}),
        ("hysteresis", "the encoder's counts", {"count_arcmin": 5, "fixture": STATED, "lag_s": 0}),
        ("stiffness", "the load cell's accuracy", {}),
        ("stiffness", "the sensor's accuracy", {"fixture": replace(BENCH, output=MAGNETIC)}),
    ],
)
def test_what_limits_a_figure_leads_its_budget(figure, source, changes):
    changes = {"count_arcmin": 0.05, "fixture": BENCH} | changes
    fixture = changes.pop("fixture")
    found = measure_load(make_loop("parabolic", "sine", 0, **changes)[0], fixture, Ratio())
    assert found.budgets[figure].contributions()[0].source == source
    assert found.budgets["hysteresis"].u95 == found.load.hysteresis_u95_arcmin


def test_the_cells_zero_matters_where_a_branch_is_steeper_one_way():
    time_s = np.arange(9000) / 500
    torque_nm = 10 * np.sin(time_s) + np.random.default_rng(0).normal(0, 1e-3, len(time_s))
    twist_arcmin = torque_nm + 20 * np.tanh(3 * (torque_nm - 4 * np.cos(time_s).clip(0)))
    log = Log(time_s, None, Shaft(np.radians(twist_arcmin / 60)), output_torque_nm=torque_nm)
    found = measure_load(log, replace(BENCH, torque_lag_s=0.0), Ratio())
    assert found.budgets["hysteresis"].contributions()[0].source == "the load cell's zero"
