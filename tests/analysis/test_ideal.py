"""Logs from a few lines of arithmetic, which share nothing with the simulator."""

from dataclasses import replace

import numpy as np
import pytest

from gearbench.analysis.prepare import rows
from gearbench.analysis.turning.ratio import reciprocal
from gearbench.analysis.uncertainty import Budget, Component
from gearbench.fixture.loader import fixture_for_ratio
from gearbench.log.model import Log, Shaft
from gearbench.verdict.judge import analyze
from tests.analysis.conditions import LOCKED, MAGNETIC, fixture_of

ARCMIN = np.pi / 10800
RATE_HZ = 100
PLAY_ARCMIN = 40
COUNT_RAD = 2 * np.pi / 4000
FIXTURE = fixture_of("16:60")
RATIO = -3.75


def strokes(speeds_deg_s=(57, 57, 113, 113, 57, 57), travel_deg=400, ramp_rows=25):
    """Where the output should be, in radians."""
    steps = []
    for number, speed in enumerate(speeds_deg_s):
        count = round(travel_deg / speed * RATE_HZ)
        steps += [np.full(count, (-1) ** number * np.radians(travel_deg) / count)]
        steps += [np.zeros(2 * ramp_rows - 2)]
    return 1 + np.cumsum(np.convolve(np.concatenate(steps), np.ones(ramp_rows) / ramp_rows))


def trailing(ideal_rad):
    half_rad, output_rad = PLAY_ARCMIN / 2 * ARCMIN, [ideal_rad[0]]
    for angle_rad in ideal_rad[1:].tolist():
        output_rad.append(min(max(output_rad[-1], angle_rad - half_rad), angle_rad + half_rad))
    return np.array(output_rad)


def counted(angle_rad):
    return Shaft(np.round(angle_rad / COUNT_RAD) * COUNT_RAD, COUNT_RAD)


def log_of(ideal_rad, output_rad, kept=slice(None)):
    time_s = np.arange(len(ideal_rad)) / RATE_HZ
    return Log(time_s[kept], counted(RATIO * ideal_rad[kept]), counted(output_rad[kept]))


def late(angle_rad, lag_s):
    row = np.arange(len(angle_rad))
    return np.interp(row - lag_s * RATE_HZ, row, angle_rad)


def codes(result):
    return [finding.code for finding in result.findings]


def assert_holds(result, widest_arcmin=1):
    backlash = result.backlash
    assert abs(backlash.mean_arcmin - PLAY_ARCMIN) <= backlash.u95_arcmin < widest_arcmin


IDEAL = strokes()
OUTPUT = trailing(IDEAL)
TIME_S = np.arange(len(IDEAL)) / RATE_HZ


@pytest.mark.parametrize("lag_s", [-0.004, 0.02])
def test_lag_at_two_speeds_is_not_taken_for_slip(lag_s):
    result = analyze(log_of(IDEAL, late(OUTPUT, lag_s)), FIXTURE)
    assert codes(result) == []
    assert_holds(result, 4)


def test_noise_in_a_single_speed_tells_nothing_of_lag():
    ideal_rad = strokes([11.3] * 6, travel_deg=120, ramp_rows=1)
    noise_rad = np.random.default_rng(0).normal(0, COUNT_RAD / 2, len(ideal_rad))
    log = log_of(ideal_rad, late(trailing(ideal_rad), 0.011) + noise_rad)
    log = replace(log, time_s=log.time_s / 5)
    result = analyze(log, fixture_of("16:60", output=MAGNETIC))
    assert "single_speed" in codes(result)
    assert_holds(result, 60)


@pytest.mark.parametrize("fixture", [fixture_of("20:40", output=MAGNETIC), None])
def test_a_magnetic_sensor_s_harmonics_are_neither_ratio_error_nor_runout(fixture):
    harmonics = {1: 30, 2: 20, 3: 3, 4: 3}
    error_rad = sum(size * ARCMIN * np.sin(n * (OUTPUT + 1)) for n, size in harmonics.items())
    log = Log(TIME_S, counted(-2 * IDEAL), counted(OUTPUT + error_rad))
    result = analyze(log, fixture)
    assert codes(result) == []
    assert abs(result.ratio.measured + 2) <= result.ratio.u95 < 2e-4


def test_part_of_a_tooth_s_error_does_not_pass_for_the_ratio():
    ideal_rad = strokes([1, 1, 2, 2], travel_deg=3) - 1.026
    output_rad = trailing(ideal_rad)
    output_rad += 1.5 * ARCMIN * (np.sin(30 * output_rad) + 0.3 * np.sin(60 * output_rad))
    log = Log(np.arange(len(ideal_rad)) / RATE_HZ, Shaft(RATIO * ideal_rad), Shaft(output_rad))
    ratio = analyze(log).ratio
    assert abs(ratio.measured - RATIO) <= ratio.u95


def test_a_ratio_s_interval_reaches_as_far_as_its_reciprocal_s():
    unit = Budget.of(Component("any", 1.0, ""))
    ratio, budget = reciprocal(0.25, unit.scaled(0.125 / unit.u95))
    assert (ratio, ratio + budget.u95) == pytest.approx((4, 1 / 0.125))


def test_degrees_rounded_in_the_file_are_no_damaged_tooth():
    ideal_rad = strokes([47] * 6, ramp_rows=1)
    angles_rad = (RATIO * ideal_rad, trailing(ideal_rad))
    shafts = (Shaft(np.radians(np.degrees(angle_rad).round(2))) for angle_rad in angles_rad)
    result = analyze(Log(np.arange(len(ideal_rad)) / RATE_HZ, *shafts), fixture_for_ratio(RATIO))
    assert set(codes(result)) <= {"single_speed", "in_step"}


def test_slow_take_up_is_not_read_as_less_play():
    ideal_rad = strokes([20, 20, 40, 40] * 2, travel_deg=60)
    flank, settled = np.sign(ideal_rad - trailing(ideal_rad)), [0.0]
    for side, move_rad in zip(flank[1:], np.abs(np.diff(ideal_rad)), strict=True):
        settled.append(side + (settled[-1] - side) * np.exp(-move_rad / np.radians(2)))
    output_rad = trailing(ideal_rad) + 6 * ARCMIN * (flank - settled)
    backlash = analyze(log_of(ideal_rad, output_rad), FIXTURE).backlash
    assert backlash.mean_arcmin == pytest.approx(PLAY_ARCMIN, abs=0.3)
    assert backlash.min_arcmin > PLAY_ARCMIN - 3


@pytest.mark.parametrize(("at_s", "size_arcmin"), [(3, -40), (36.5, -15)])
def test_slip_into_the_gap_in_the_first_or_last_stroke_is_found(at_s, size_arcmin):
    result = analyze(log_of(IDEAL, OUTPUT + size_arcmin * ARCMIN * (at_s < TIME_S)), FIXTURE)
    assert codes(result) == ["slip"]
    assert_holds(result)


def test_slip_at_every_reversal_cannot_be_told_from_play():
    reversals_s = [each.time_s for each in analyze(log_of(IDEAL, OUTPUT)).backlash.each_reversal]
    slip_rad = 30 * ARCMIN * sum(time_s < TIME_S for time_s in reversals_s)
    result = analyze(log_of(IDEAL, OUTPUT + slip_rad), FIXTURE)
    assert "slip" in codes(result)
    assert_holds(result, 100)


def test_slip_shortly_before_a_reversal_is_not_taken_for_play():
    slip_rad = sum(
        size_arcmin * ARCMIN * np.clip((TIME_S - at_s) / 0.1, 0, 1)
        for at_s, size_arcmin in ((6.6, 90), (14.2, -90))
    )
    result = analyze(log_of(IDEAL, OUTPUT + slip_rad), FIXTURE)
    assert codes(result) == ["slip"]
    assert_holds(result, 2)


@pytest.mark.parametrize(("share", "verdict"), [(0.01, "fail"), (0.002, "inconclusive")])
def test_counts_lost_in_the_fast_strokes_alone_never_pass(share, verdict):
    steps_rad = np.diff(OUTPUT, prepend=OUTPUT[0])
    lost_rad = np.cumsum(share * steps_rad * (np.abs(steps_rad) > np.radians(1)))
    result = analyze(log_of(IDEAL, OUTPUT + 8 * ARCMIN * np.sin(11 * OUTPUT) - lost_rad), FIXTURE)
    assert result.verdict == verdict
    assert codes(result)[0] == {"fail": "slip", "inconclusive": "poor_fit"}[verdict]


def test_the_loop_is_drawn_without_its_slip():
    result = analyze(log_of(IDEAL, OUTPUT + 30 * ARCMIN * (TIME_S > 11)), FIXTURE)
    assert np.ptp(result.curves.loop_arcmin_by_deg.y[::7]) < PLAY_ARCMIN + 10


@pytest.mark.parametrize(("zero_deg", "hole_rows"), [(1.5, 0), (100, 100)])
def test_a_rezeroing_near_zero_or_in_a_hole_is_no_slip(zero_deg, hole_rows):
    row = 1000
    output_rad = OUTPUT - OUTPUT[row] + np.radians(zero_deg) * (np.arange(len(OUTPUT)) < row)
    kept = np.abs(np.arange(len(OUTPUT)) - row + 0.5) > hole_rows / 2
    result = analyze(log_of(IDEAL, output_rad, kept), FIXTURE)
    assert (result.verdict, "rezeroed" in codes(result)) == ("pass", True)


def test_garbled_rows_of_every_size_are_passed_over():
    output_rad = OUTPUT.copy()
    output_rad[50::90][:40] += np.geomspace(0.02, 2, 40)
    result = analyze(log_of(IDEAL, output_rad), FIXTURE)
    assert codes(result) == []
    assert_holds(result)


def test_thinning_a_long_log_keeps_its_quick_strokes(monkeypatch):
    monkeypatch.setattr(rows, "MOST_ROWS", 1000)
    ideal_rad = strokes([20] * 300, travel_deg=10, ramp_rows=4)
    result = analyze(log_of(ideal_rad, trailing(ideal_rad)), FIXTURE)
    assert result.backlash.reversals == 299
    assert_holds(result, 6)


def rocked(play_arcmin=PLAY_ARCMIN, noise_counts=0.0, overshoot=0.0, swing_rows=20):
    row = np.arange(2400)
    side = np.convolve((-1.0) ** (row // 200), np.ones(swing_rows) / swing_rows, "same")
    side *= 1 + overshoot * np.exp(-(((row % 200 - 20) / 8) ** 2))
    noise_rad = np.random.default_rng(0).normal(0, noise_counts * COUNT_RAD, len(row))
    return 1 + side * play_arcmin / 2 * ARCMIN + noise_rad


def analyze_rocked(angle_rad):
    log = Log(np.arange(len(angle_rad)) / RATE_HZ, None, counted(angle_rad))
    return analyze(log, fixture_of("16:60", input=LOCKED))


@pytest.mark.parametrize(
    ("play_arcmin", "how"),
    [
        (12, {"noise_counts": 0.7}),
        (60, {"overshoot": 0.6}),
        (300, {"noise_counts": 0.7, "swing_rows": 1}),
    ],
)
def test_a_rocked_shaft_is_read_where_it_rests(play_arcmin, how):
    result = analyze_rocked(rocked(play_arcmin, **how))
    assert (result.backlash.reversals >= 9, codes(result)) == (True, ["one_position"])
    assert result.backlash.mean_arcmin == pytest.approx(play_arcmin, abs=3)


@pytest.mark.parametrize(
    ("spoilt", "by_rad", "found"),
    [
        (slice(900, 901), 2, []),
        (slice(900, None), 0.1, ["slip"]),
        (slice(900, None), -1.006, ["rezeroed"]),
    ],
)
def test_a_rocked_log_is_spliced_too(spoilt, by_rad, found):
    angle_rad = rocked()
    angle_rad[spoilt] += by_rad
    result = analyze_rocked(angle_rad)
    assert [code for code in codes(result) if code != "one_position"] == found
    assert_holds(result, 7)
