"""What real logs have and tidy ones lack, made with a few lines of arithmetic."""

from dataclasses import replace

import numpy as np
import pytest

from gearbench.fixture.limits import Limit
from gearbench.log.model import Log, Shaft
from gearbench.verdict.judge import analyze
from tests.analysis.conditions import make
from tests.analysis.test_ideal import (
    ARCMIN,
    FIXTURE,
    IDEAL,
    OUTPUT,
    RATIO,
    TIME_S,
    assert_holds,
    codes,
    counted,
    log_of,
    strokes,
    trailing,
)


def test_a_ratio_that_varies_is_given_with_its_range():
    ideal_rad = strokes([20, 20, 40, 40], travel_deg=90)
    bent_rad = ideal_rad + 0.1 * (ideal_rad - ideal_rad.mean()) ** 2
    result = analyze(log_of(bent_rad, trailing(ideal_rad)))
    assert codes(result) == ["varying_ratio"]
    assert "from -4.2" in result.findings[0].message
    assert result.backlash.mean_arcmin == pytest.approx(40, abs=1)


def test_a_stale_row_after_each_pause_shifts_nothing():
    log = log_of(IDEAL, OUTPUT)
    log.input.angle_rad[::1000] = 0.0
    result = analyze(replace(log, time_s=TIME_S + 5 * (np.arange(len(TIME_S)) // 1000)), FIXTURE)
    assert codes(result) == ["data_gap"]
    assert result.ratio.measured == pytest.approx(RATIO, rel=1e-4)


@pytest.mark.parametrize("for_good", [False, True])
def test_the_figures_come_from_before_a_stall(for_good):
    ideal_rad = IDEAL if for_good else strokes([57])
    output_rad = np.maximum.accumulate(np.minimum(trailing(ideal_rad), 4.0))
    result = analyze(log_of(ideal_rad, output_rad), FIXTURE)
    assert "stalled at 229°" in result.findings[0].message
    assert abs(result.ratio.measured - RATIO) < result.ratio.u95 < 0.02


def test_a_coast_across_a_wide_gap_is_no_stall():
    ideal_rad, half_rad = strokes([10, 10, 20, 20]), np.radians(2.5)
    direction, place_rad = np.sign(np.gradient(ideal_rad)), ideal_rad - ideal_rad.mean()
    output_rad = ideal_rad + half_rad * direction * np.where(place_rad * direction > 3, 1, -1)
    output_rad = output_rad.clip(ideal_rad.min() + half_rad, ideal_rad.max() - half_rad)
    output_rad = np.convolve(np.pad(output_rad, 10, "edge"), np.ones(21) / 21, "valid")
    result = analyze(log_of(ideal_rad, output_rad), FIXTURE)
    assert (result.verdict, result.backlash.mean_arcmin) == ("pass", pytest.approx(300, abs=1))


def test_a_coarse_motor_encoder_makes_no_order_of_its_own():
    ideal_rad = strokes([20, 20, 31, 31], travel_deg=60)
    motor = replace(counted(ideal_rad), count_rad=np.pi / 3)
    motor = replace(motor, angle_rad=np.floor(300 * ideal_rad / motor.count_rad) * motor.count_rad)
    output = replace(counted(ideal_rad), angle_rad=trailing(ideal_rad), count_rad=None)
    result = analyze(Log(np.arange(len(ideal_rad)) / 100, motor, output))
    assert abs(result.ratio.measured - 300) < result.ratio.u95 < 3
    assert result.transmission_error.orders == ()
    assert_holds(result, 12)  # one count of the motor is 12′


def test_one_stroke_across_the_gap_and_back_is_no_slip():
    ideal_rad = strokes([57])
    ahead = np.convolve((ideal_rad > 4) & (ideal_rad < 5.7), np.ones(5) / 5, "same")
    result = analyze(log_of(ideal_rad, trailing(ideal_rad) + 40 * ARCMIN * ahead), FIXTURE)
    assert (result.verdict, codes(result)) == ("pass", ["one_position"])
    assert_holds(result, 8)


def test_one_crossing_that_is_never_undone_may_be_slip():
    ideal_rad = strokes([30, 50], travel_deg=60)
    crossed = np.clip((np.arange(len(ideal_rad)) - 60) / 10, 0, 1)
    result = analyze(log_of(ideal_rad, ideal_rad + 100 * ARCMIN * crossed), FIXTURE)
    assert (result.verdict, "slip" in codes(result)) == ("inconclusive", False)
    assert any("may have crossed its play" in finding.message for finding in result.findings)
    assert abs(result.ratio.measured - RATIO) < result.ratio.u95


def test_a_coast_across_the_gap_before_the_only_reversal_is_play():
    ideal_rad = strokes([113, 113])
    coasting = slice(ideal_rad.argmax() - 40, ideal_rad.argmax() + 60)
    output_rad = trailing(ideal_rad)
    output_rad[coasting] = ideal_rad[coasting] + 20 * ARCMIN
    result = analyze(log_of(ideal_rad, output_rad), FIXTURE)
    assert result.verdict == "pass"
    assert_holds(result)


@pytest.mark.parametrize("spike_nm", [0, 1e4])
def test_a_stuck_or_spiking_torque_changes_no_figure(spike_nm):
    flank = np.sign(np.sign(np.gradient(IDEAL)) + 2 * np.sin(IDEAL))
    log = log_of(IDEAL, IDEAL - 20 * ARCMIN * flank)
    row = np.arange(len(IDEAL))
    torque_nm = 0.3 + spike_nm * ((row % 400 == 300) + 1e-5 * np.sin(row))
    result = analyze(replace(log, output_torque_nm=torque_nm), FIXTURE)
    assert "torque_sensor" in codes(result)
    assert result.backlash == analyze(log, FIXTURE).backlash


def test_a_few_rows_at_uneven_speed_are_not_in_step():
    steps_rad = np.repeat([1, -1], 22) * np.random.default_rng(0).uniform(0.05, 0.07, 44)
    ideal_rad = 1 + np.cumsum(steps_rad)
    assert "in_step" not in codes(analyze(log_of(ideal_rad, trailing(ideal_rad)), FIXTURE))


def test_a_bend_in_a_short_travel_is_not_taken_for_flight():
    ideal_rad = strokes([8, 8, 13, 13, 8, 8], travel_deg=20)
    place = (ideal_rad - ideal_rad.min()) / np.ptp(ideal_rad)
    ahead = np.convolve(place < 0.2 + 0.1 * np.sign(np.gradient(ideal_rad)), np.ones(3) / 3, "same")
    error_rad = 40 * ARCMIN * ahead + 6 * ARCMIN * np.cos(2 * np.pi * place)
    error_rad += np.random.default_rng(0).normal(0, ARCMIN, len(place))
    time_s = np.arange(len(place)) / 100
    result = analyze(Log(time_s, Shaft(300 * ideal_rad), Shaft(ideal_rad + error_rad)))
    assert_holds(result, 3)
    assert result.transmission_error.orders == ()


def test_a_play_that_varies_widely_is_still_measured():
    log, fixture, truth = make("stepper", 0, play_variation=0.8)
    play = analyze(log, fixture).backlash
    assert abs(play.mean_arcmin - truth.backlash_arcmin) < play.u95_arcmin < 0.5
    assert abs(play.min_arcmin - truth.backlash_min_arcmin) < play.min_u95_arcmin < 1


def test_the_curve_is_corrected_as_the_figures_are():
    result = analyze(log_of(IDEAL, OUTPUT), replace(FIXTURE, bench_play_arcmin=10))
    assert np.nanmean(result.curves.backlash_arcmin_by_deg.y) == pytest.approx(30, abs=0.2)


def test_an_inconclusive_check_is_advised_by_the_largest_component():
    limits = replace(FIXTURE.limits, stated={"backlash_max": Limit("backlash_max", None, 31, "")})
    result = analyze(log_of(IDEAL, OUTPUT), replace(FIXTURE, bench_play_arcmin=10, limits=limits))
    assert result.findings[0].message.endswith("the bench's own play. Use better couplings.")


@pytest.mark.parametrize(("from_board", "code"), [(False, "rezeroed"), (True, "slip")])
def test_a_jump_to_zero_is_slip_in_a_log_of_our_own_board(from_board, code):
    output_rad = OUTPUT - OUTPUT[1000] + 0.2 * (np.arange(len(OUTPUT)) < 1000)
    log = replace(log_of(IDEAL, output_rad), from_board=from_board)
    assert codes(analyze(log, FIXTURE)) == [code]


@pytest.mark.parametrize("decimals", [4, 15])
def test_a_column_that_was_worked_out_from_the_other_never_passes(decimals):
    output_rad = counted(OUTPUT).angle_rad
    shafts = (Shaft(each.round(decimals)) for each in (RATIO * output_rad, output_rad))
    result = analyze(Log(TIME_S, *shafts), FIXTURE)
    assert (result.verdict, codes(result)) == ("inconclusive", ["copied_channel"])
