"""Every planted fault is named, and leaves the other figures right."""

from dataclasses import replace

import numpy as np
import pytest

from gearbench.log.model import Flag, Log, Shaft
from gearbench.sim.motion import stepper
from gearbench.verdict.judge import analyze
from tests.analysis.conditions import fixture_of, make, record

TRAIN = "12:36 20:40 15:45"


def planted(condition="stepper", seed=1, extra="", **fault):
    log, fixture, truth = make(condition, seed, train=TRAIN, extra=extra, **fault)
    return analyze(log, fixture), truth


def messages(result):
    return {finding.code: finding.message for finding in result.findings}


def assert_backlash_is_right(result, truth):
    assert result.backlash.mean_arcmin == pytest.approx(truth.backlash_arcmin, abs=0.4)


def test_a_gear_with_one_tooth_more_is_named():
    result, truth = planted(stages="12:36,20:41,15:45")
    assert result.verdict == "fail"
    assert "stage 2's driven gear has 41 teeth, not 40" in messages(result)["ratio_mismatch"]
    assert_backlash_is_right(result, truth)


def test_a_reversed_sensor_is_a_wrong_direction_and_nothing_else():
    result, _ = planted(reversed="output")
    assert (result.verdict, result.ratio.measured) == ("fail", pytest.approx(18, rel=1e-4))
    assert list(messages(result)) == ["wrong_direction"]
    assert "turns the same way as the input" in messages(result)["wrong_direction"]


@pytest.mark.parametrize("condition", ["stepper", "hand", "magnetic"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"jump_at_s": 12}, "8.0° at 12.0 s. That is one tooth of stage 3's mesh"),
        ({"jump_at_s": 12, "jump_deg": 0.3}, "18′ at 12.0 s"),
        ({"lose_at_s": 20}, "3.3° at 20.0 s"),
        ({"creep_percent": 0.05}, "crept"),
    ],
)
def test_slip_fails_the_unit_and_says_when_and_how_far(condition, fault, words):
    result, truth = planted(condition, **fault)
    assert result.verdict == "fail"
    assert list(messages(result)) == ["slip"]
    assert words in messages(result)["slip"]
    assert_backlash_is_right(result, truth)


@pytest.mark.parametrize("size_deg", [-2, -0.33, 0.33, 1.2])
@pytest.mark.parametrize("reversal", range(5))
def test_slip_at_a_reversal_is_taken_neither_for_play_nor_for_lag(reversal, size_deg):
    time_s = planted()[0].backlash.each_reversal[reversal].time_s
    result, truth = planted(jump_at_s=time_s, jump_deg=size_deg)
    assert "slipped" in messages(result)["slip"]
    assert_backlash_is_right(result, truth)


@pytest.mark.parametrize("condition", ["hand", "magnetic"])
@pytest.mark.parametrize(
    ("gear", "name"),
    [
        ("1.driver", "stage 1's driver"),
        ("2.driver", "stage 2's driver"),
        ("2.driven", "stage 2's driven gear"),
        ("3.driver", "stage 3's driver"),
        ("3.driven", "stage 3's driven gear"),
    ],
)
def test_a_chipped_tooth_is_put_on_its_gear(condition, gear, name):
    result, truth = planted(condition, chipped_gear=gear)
    assert list(messages(result)) == ["tooth_damage"]
    assert f"debris on {name}" in messages(result)["tooth_damage"]
    loosest = result.backlash
    assert abs(loosest.max_arcmin - truth.backlash_max_arcmin) <= loosest.max_u95_arcmin


@pytest.mark.parametrize(
    ("shaft", "name"),
    list(
        enumerate(
            ["input shaft", "between stages 1 and 2", "between stages 2 and 3", "output shaft"]
        )
    ),
)
def test_runout_is_put_on_its_shaft(shaft, name):
    result, truth = planted(runout_shaft=shaft)
    assert list(messages(result)) == ["runout"]
    assert name in messages(result)["runout"]
    assert_backlash_is_right(result, truth)


def test_what_a_sensor_can_explain_is_not_blamed_on_a_gear():
    log, fixture, _ = make("magnetic", 1, output_error_arcmin=58)
    assert not analyze(log, fixture).findings
    assert not analyze(log).findings


@pytest.mark.parametrize("condition", ["hand", "magnetic"])
@pytest.mark.parametrize("side", ["input", "output", "both"])
def test_a_zeroed_channel_is_spliced_and_is_no_fault(condition, side):
    result, truth = planted(condition, rezero_at_s=12, rezeroed=side)
    assert (result.verdict, list(messages(result))) == ("pass", ["rezeroed"])
    assert_backlash_is_right(result, truth)


@pytest.mark.parametrize("value_rad", [0.0, 5e4])
def test_a_garbled_row_is_passed_over(value_rad):
    log, fixture, truth = make("hand", 0)
    log.output.angle_rad[5000] = value_rad
    result = analyze(log, fixture)
    assert (result.verdict, result.findings) == ("pass", ())
    assert_backlash_is_right(result, truth)


@pytest.mark.parametrize(
    ("condition", "hole_s", "verdict"),
    [("stepper", 5, "pass"), ("magnetic", 1, "pass"), ("magnetic", 5, "inconclusive")],
)
def test_a_hole_blocks_a_pass_only_where_unwrapping_is_ambiguous(condition, hole_s, verdict):
    result, truth = planted(condition, hole_at_s=10, hole_s=hole_s)
    assert (result.verdict, list(messages(result))) == (verdict, ["data_gap"])
    assert_backlash_is_right(result, truth)


@pytest.mark.parametrize("side", ["input", "output"])
def test_a_shaft_that_never_moved_gives_no_figure(side):
    result, _ = planted(frozen=side)
    assert result.verdict == "inconclusive"
    assert messages(result)["no_motion"].startswith(f"The {side} shaft")
    assert (result.ratio.measured, result.backlash, result.transmission_error) == (None,) * 3


@pytest.mark.parametrize(
    ("limits", "verdict"), [("", "pass"), ('[limits]\nbacklash_max = "9 deg"', "inconclusive")]
)
def test_without_a_reversal_there_is_no_backlash_to_pass_on(limits, verdict):
    log, fixture, _ = record(fixture_of(TRAIN, extra=limits), stepper(strokes=1))
    result = analyze(log, fixture)
    assert (result.verdict, result.backlash) == (verdict, None)
    assert "no_reversal" in messages(result)


@pytest.mark.parametrize(
    ("limits", "verdict"), [("", "pass"), ('[limits]\nbacklash_max = "1 deg"', "inconclusive")]
)
def test_a_load_that_hides_the_play_is_suspected(limits, verdict):
    fixture = fixture_of('[[stage]]\ndriver=16\ndriven=60\nbacklash="30 arcmin"', extra=limits)
    result = analyze(record(fixture, stepper(), preloaded=True).log, fixture)
    assert result.verdict == verdict
    assert "low_backlash" in messages(result)


def test_the_bench_s_own_play_is_taken_off():
    log, fixture, truth = make("stepper", 1)
    backlash = analyze(log, replace(fixture, bench_play_arcmin=4)).backlash
    assert backlash.mean_arcmin == pytest.approx(truth.backlash_arcmin - 4, abs=0.1)
    assert 2 < backlash.u95_arcmin < 2.5
    assert backlash.min_arcmin == pytest.approx(truth.backlash_min_arcmin - 4, abs=0.6)
    assert backlash.max_arcmin == pytest.approx(truth.backlash_max_arcmin - 4, abs=0.6)
    assert min(backlash.min_u95_arcmin, backlash.max_u95_arcmin) > 2


@pytest.mark.parametrize(
    ("flag", "rows", "code", "verdict"),
    [
        (Flag.INPUT_COUNT_ERROR, 1, "count_errors", "inconclusive"),
        (Flag.OUTPUT_TOO_FAST, 1, "count_errors", "inconclusive"),
        (Flag.OUTPUT_MAGNET, 1, "magnet", "pass"),
        (Flag.OUTPUT_READ_ERROR, 3, "read_errors", "pass"),
        (Flag.OUTPUT_READ_ERROR, 3000, "read_errors", "inconclusive"),
        (Flag.MISSED_STEPS, 1, "missed_steps", "pass"),
    ],
)
def test_what_the_bench_flagged_reaches_the_verdict(flag, rows, code, verdict):
    log, fixture, _ = make("stepper", 1)
    result = analyze(replace(log, flagged_rows={flag: rows}), fixture)
    assert (result.verdict, list(messages(result))) == (verdict, [code])


def test_counts_that_the_bench_lost_do_not_fail_the_unit():
    log, fixture, _ = make("stepper", 1, lose_at_s=20)
    result = analyze(replace(log, flagged_rows={Flag.INPUT_COUNT_ERROR: 2}), fixture)
    assert result.verdict == "inconclusive"


def test_an_unfinished_run_never_passes():
    log, fixture, _ = make("stepper", 1)
    assert analyze(replace(log, finished=False), fixture).verdict == "inconclusive"


@pytest.mark.parametrize("rows", [2, 7, 9, 30, 200, 3000])
@pytest.mark.parametrize("shape", ["still", "noise", "walk", "steps"])
def test_nonsense_never_passes_and_never_raises(shape, rows):
    random = np.random.default_rng(rows)
    draw = {
        "still": lambda: np.zeros(rows),
        "noise": lambda: random.normal(size=rows),
        "walk": lambda: np.cumsum(np.cumsum(random.normal(size=rows))) / 100,
        "steps": lambda: np.cumsum(random.random(rows) < 0.05).astype(float),
    }[shape]
    log = Log(np.arange(rows) / 100, Shaft(draw()), Shaft(draw()))
    assert analyze(log, fixture_of("20:40")).verdict in ("fail", "inconclusive")
