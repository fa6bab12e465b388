"""Joints in a physics engine, where weight and inertia choose the flank as well as drag."""

import csv

import pytest

import gearbench
from gearbench.fixture.limits import Limit
from gearbench.sim.truth import Truth
from gearbench.verdict.judge import analyze, check_limit
from tests.analysis.conditions import Case
from tests.physics import score
from tests.physics.joints import RIGS, make
from tests.support import shared


def messages(result):
    return {finding.code: finding.message for finding in result.findings}


def assert_covers(result, truth):
    play = result.backlash
    assert abs(play.mean_arcmin - truth.backlash_arcmin) <= play.u95_arcmin < 3


def reference(name):
    with shared("dynamics/truth.csv").open(encoding="utf-8") as file:
        truth = next(row[1:] for row in csv.reader(file) if row[0] == name)
    fixture = gearbench.load_fixture(shared(f"dynamics/{name}.toml"))
    log = gearbench.read_log(shared(f"dynamics/{name}.csv.gz"), fixture)
    return Case(log, fixture, Truth(*map(float, truth)))


def test_a_subset_of_the_benchmark_meets_every_target():
    trials = {rig: [score.run_trial(make(rig, seed)) for seed in (1, 3)] for rig in RIGS}
    assert list(score.misses(trials)) == []


def test_logs_from_another_rig_meet_every_target():
    rigs = [*score.LIMITS_ARCMIN.keys() - {"rattle"}, score.HIDDEN_PLAY]
    assert list(score.misses({rig: [score.run_trial(reference(rig))] for rig in rigs})) == []


@pytest.mark.parametrize("rig", ["gravity_cross", "gravity_as5600", "chirp"])
def test_slip_is_still_found_where_the_output_crosses_its_gap(rig):
    log, fixture, truth = make(rig, 2, slip=(0.4, 30))
    result = analyze(log, fixture)
    assert result.verdict == "fail"
    assert "slipped" in messages(result)["slip"]
    assert abs(result.backlash.mean_arcmin - truth.backlash_arcmin) < 1


@pytest.mark.parametrize(("rig", "seed"), [("coupling", 9002), ("stick_slip", 11000)])
def test_ringing_is_taken_neither_for_lag_nor_for_crossings(rig, seed):
    log, fixture, truth = make(rig, seed)
    play = analyze(log, fixture).backlash
    assert play.mean_arcmin == pytest.approx(truth.backlash_arcmin, abs=2.5)


def test_a_chip_in_a_train_with_no_gap_is_named_and_is_no_play():
    log, fixture, truth = make("strain_wave", 2, chip=(1, 200, 6))
    result = analyze(log, fixture)
    assert "tooth_damage" in messages(result)
    assert result.backlash.max_arcmin == pytest.approx(truth.backlash_max_arcmin, abs=0.3)


def test_waves_do_not_stand_in_for_a_crossing():
    log, fixture, truth = make("gravity_cross", 7)
    assert_covers(analyze(log, fixture), truth)


def test_a_logged_torque_parts_the_play_from_the_wind_up():
    log, fixture, truth = make("stick_slip", 1, with_torque=True)
    result = analyze(log, fixture)
    assert result.backlash.mean_arcmin == pytest.approx(truth.backlash_arcmin, abs=1.5)
    assert result.backlash.wind_up_arcmin > 10


def test_play_that_was_seen_at_some_places_alone_says_where():
    log, fixture, truth = make("gravity_cross", 1)
    result = analyze(log, fixture)
    play = result.backlash
    assert "The play was seen only from" in messages(result)["one_position"]
    assert abs(play.max_arcmin - truth.backlash_max_arcmin) <= play.max_u95_arcmin
    assert play.max_u95_arcmin > play.u95_arcmin + 1


@pytest.mark.parametrize(
    ("rig", "verdict"), [("gravity_one_flank", "inconclusive"), ("strain_wave", "pass")]
)
def test_no_play_passes_only_where_the_train_has_none(rig, verdict):
    log, fixture, _ = make(rig, 0, extra='[limits]\nbacklash_max = "10 arcmin"')
    assert analyze(log, fixture).verdict == verdict


def test_an_output_that_never_rests_is_a_poor_fit_and_blames_no_part():
    log, fixture, truth = make("rattle", 2)
    result = analyze(log, fixture)
    assert "poor_fit" in messages(result)
    assert not messages(result).keys() & score.BLAME
    assert abs(result.backlash.mean_arcmin - truth.backlash_arcmin) <= result.backlash.u95_arcmin


@pytest.mark.parametrize(
    ("order", "teeth", "gear"), [(4, 18, "sun"), (8 / 3, 27, "planet"), (1, 72, "ring")]
)
def test_a_damaged_gear_of_a_planetary_stage_is_named(order, teeth, gear):
    log, fixture, truth = make("planetary", 0, chip=(order, teeth, 15))
    result = analyze(log, fixture)
    assert f"debris on stage 1's {gear}." in messages(result)["tooth_damage"]
    assert result.backlash.max_arcmin == pytest.approx(truth.backlash_max_arcmin, abs=1)
    assert_covers(result, truth)


def test_a_chip_fails_on_transmission_error_and_is_no_swing_in_the_play():
    log, fixture, truth = reference("spur_chip")
    result = analyze(log, fixture)
    limit = Limit("transmission_error_max", None, 0.7 * truth.transmission_error_arcmin, "arcmin")
    assert check_limit(result, limit).verdict == "fail"
    assert result.backlash.min_arcmin == pytest.approx(truth.backlash_min_arcmin, abs=1)
    assert result.backlash.max_arcmin == pytest.approx(truth.backlash_max_arcmin, abs=1)


def test_what_a_sensor_can_explain_never_fails_a_unit():
    log, fixture, _ = make("printed", 0, extra='[limits]\ntransmission_error_max = "20 arcmin"')
    result = analyze(log, fixture)
    assert result.transmission_error.peak_to_peak_arcmin > 40
    assert result.verdict == "inconclusive"
    assert "may be the sensors' own" in messages(result)["near_limit"]


@pytest.mark.parametrize("seed", [4011, 4013])
def test_a_coast_across_the_gap_as_a_stroke_or_the_log_ends_is_no_slip(seed):
    log, fixture, _ = make("free_bounce", seed)
    assert "slip" not in messages(analyze(log, fixture))


def test_one_slip_on_an_unbalanced_output_is_not_taken_for_its_play():
    log, fixture, truth = make("gravity_as5600", 502, slip=(0.6, 45))
    result = analyze(log, fixture)
    assert "slipped" in messages(result)["slip"]
    assert_covers(result, truth)


@pytest.mark.parametrize("seed", [500, 501])
def test_a_chip_is_found_on_an_unbalanced_output(seed):
    log, fixture, truth = make("gravity_turns", seed, chip=(1, 60, 25))
    result = analyze(log, fixture)
    error = result.transmission_error
    assert "once per turn of the output shaft" in messages(result)["tooth_damage"]
    assert error.peak_to_peak_arcmin == pytest.approx(truth.transmission_error_arcmin, abs=5)


@pytest.mark.parametrize("seed", [0, 6, 1018])
def test_an_output_that_hops_reads_neither_low_nor_as_lag(seed):
    log, fixture, truth = make("free_bounce", seed)
    play = analyze(log, fixture).backlash
    assert play.mean_arcmin == pytest.approx(truth.backlash_arcmin, abs=2.5)
