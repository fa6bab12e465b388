"""Runs that are judged as they go: the quick test, and the warning of hidden play."""

from concurrent.futures import Future
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from gearbench.station.measure import measure
from gearbench.station.procedures.coach import Coach
from gearbench.station.procedures.cranking import Cranking
from gearbench.station.procedures.drive_plan import plan_drive
from gearbench.station.procedures.interim import InterimJudge, judge_so_far
from gearbench.station.procedures.procedure import Coverage
from gearbench.station.procedures.review import has_wrong_gears, is_decided
from gearbench.station.relay import Relay
from gearbench.verdict.judge import check
from tests.report.samples import result_with
from tests.station.benches import AS5600, ENCODER, batches, bench
from tests.station.test_coaching import BY_THE_BOOK, coach, path

QUICK = '[run]\nquick = true\n[limits]\nbacklash_max = "30 arcmin"\n'
MOTOR = "[drive]\n"
RATIO = 10
FLOOR_S = 2 * RATIO / 2  # one output turn each way, at 120 rpm


@pytest.fixture
def run(tmp_path):
    def run(fixture, query="", **options):
        done = measure(fixture, f"sim://?{query}", out=tmp_path, rate_hz=250, **options)
        assert done.info.finished
        return done

    return run


def output_deg(run):
    return np.unwrap(pd.read_csv(run.folder / "log.csv").output_counts, period=4096) * 0.09


@pytest.mark.parametrize("sensor", [ENCODER, AS5600], ids=["encoder", "as5600"])
@pytest.mark.parametrize(("play", "verdict"), [(15, "pass"), (45, "fail")])
def test_the_motor_decides_a_clear_unit_near_the_floor(run, sensor, play, verdict):
    fixture = bench(QUICK + MOTOR, ratio=RATIO, output=sensor)
    lag = "&output_lag_ms=2" if sensor == AS5600 else ""
    result = run(fixture, f"backlash_arcmin={play}{lag}").result
    assert result.verdict == verdict
    assert FLOOR_S < result.log.duration_s < 1.4 * FLOOR_S
    assert result.backlash.mean_arcmin == pytest.approx(play, abs=1.5)


def test_a_hand_decides_a_clear_unit_near_the_floor(run):
    done = run(bench(QUICK), "backlash_arcmin=15")
    furthest_deg = output_deg(done).max()
    assert done.result.verdict == "pass"
    assert 2 * 360 < 2 * furthest_deg - output_deg(done)[-1] < 1.4 * 2 * 360


@pytest.mark.parametrize(("stroke_s", "is_whole_turn"), [(60, True), (200, False)])
def test_a_slow_hand_is_asked_for_a_whole_turn_where_that_is_in_reach(stroke_s, is_whole_turn):
    time_s, angle_deg = path((stroke_s, 430), (stroke_s, 0))
    _, said = coach(
        Cranking(bench(QUICK, ratio=100)), batches(time_s, 100 * angle_deg, angle_deg, 10)
    )
    reverse_at = next(n for n, advice in enumerate(said) if advice.prompt == "Now reverse")
    assert (angle_deg[10 * reverse_at] > 360) == is_whole_turn
    assert any(advice.coverage == Coverage.ENOUGH for advice in said) == is_whole_turn


def test_a_unit_at_its_limit_gets_the_full_test_and_no_more(run):
    fixture, query = bench(QUICK + MOTOR), "backlash_arcmin=29.9&play_variation=0"
    quick, full = (run(fixture, query, quick=quick).result for quick in (True, False))
    assert quick.verdict == full.verdict == "inconclusive"
    assert 0.9 < quick.log.duration_s / full.log.duration_s <= 1


def test_a_wrong_ratio_fails_after_one_stroke(run):
    result = run(bench(QUICK + MOTOR, ratio=RATIO), "ratio=11").result
    assert (result.verdict, result.log.duration_s < 0.7 * FLOOR_S) == ("fail", True)


@pytest.mark.parametrize(("query", "verdict"), [("", "pass"), ("ratio=11", "fail")])
def test_a_limited_joint_is_back_at_its_start(run, query, verdict):
    limits = 'travel_min = "-40 deg"\ntravel_max = "60 deg"'
    done = run(bench(QUICK + MOTOR + limits, ratio=RATIO), query)
    assert done.result.verdict == verdict
    assert output_deg(done)[-1] == pytest.approx(0, abs=0.6)
    assert done.result.log.duration_s < 4.5


def test_only_its_duration_ends_a_timed_run(run):
    result = run(bench(QUICK + MOTOR), duration_s=8).result
    assert result.log.duration_s == pytest.approx(8, abs=0.01)


@pytest.mark.parametrize(("sensor", "speeds"), [(ENCODER, 1), (AS5600, 2)])
def test_a_stroke_has_two_speeds_only_where_a_sensor_may_lag(sensor, speeds):
    fixture = bench(QUICK + MOTOR, output=sensor)
    stroke = plan_drive(fixture, fixture.drive).leg(0)
    assert len({stroke.speed_at(share) for share in np.linspace(0, 1)}) == speeds


@pytest.mark.parametrize(
    ("value", "coverage", "decided"),
    [
        (28.4, Coverage.ENOUGH, True),
        (28.6, Coverage.ENOUGH, False),  # a pass, but not by the margin for an early one
        (31.4, Coverage.ENOUGH, False),
        (31.6, Coverage.BOTH_WAYS, True),
        (10.0, Coverage.BOTH_WAYS, False),
    ],
)
def test_an_early_end_takes_a_wider_margin(value, coverage, decided):
    judged = check("backlash_max", value, 1.0, None, 30.0, "arcmin")
    result = replace(result_with(20), checks=(judged,), verdict=judged.verdict)
    assert is_decided(result, coverage) == decided
    assert not is_decided(replace(result, checks=(), verdict="inconclusive"), coverage)


@pytest.mark.parametrize(
    ("name", "value", "travel_deg", "decided"),
    [
        ("ratio", 10.25, 375, True),
        ("ratio", 10.25, 60, False),
        ("ratio", 10.1, 375, False),
        ("transmission_error_max", 60, 375, False),
    ],
)
def test_one_stroke_fails_only_what_a_crossing_of_the_play_cannot_explain(
    name, value, travel_deg, decided
):
    judged = check(name, value, 0.001, 9.95, 10.05, "")
    assert judged.verdict == "fail"
    assert has_wrong_gears(replace(result_with(20), checks=(judged,)), travel_deg) == decided


def test_a_weight_that_crosses_the_play_does_not_fail_a_sound_unit(run):
    limits = '[limits]\nbacklash_max = "100 arcmin"\nratio_tolerance = "0.05 %"'
    query = "backlash_arcmin=60&seed=7&unbalance=1.5&lowest_at_deg=10"
    assert run(bench(limits), query, quick=True).result.verdict == "pass"


class SilentJudge:
    """Its results never come."""

    def prepare(self):
        pass

    def judge(self):
        return Future()


def test_a_judge_that_never_answers_leaves_the_full_test():
    time_s, angle_deg = path(*BY_THE_BOOK)
    procedure = Coach(bench(QUICK, output=AS5600), {}, SilentJudge(), mover=None, duration_s=None)
    done_s, said = coach(procedure, batches(time_s, 4 * angle_deg, angle_deg, 10))
    assert 22 < done_s < 23.5
    prompts = [prompt for prompt, _ in groupby(advice.prompt for advice in said)]
    assert prompts[:3] == ["Keep turning slowly", "Keep turning twice as fast", "Now reverse"]


def test_the_child_process_judges_a_growing_log_as_this_one_would(run):
    fixture = bench(QUICK + MOTOR)
    folder = run(fixture).folder
    expected = judge_so_far(fixture, folder)
    info = folder / "run.json"
    info.write_text('{"format": 1, "time": "2026-03-04T12:00:00+00:00", "finished": false}')
    with (folder / "log.csv").open("a") as log:
        log.write("9.5,12")  # a row that is only half written
    judge = InterimJudge(fixture, folder, can_wait=lambda: False)
    try:
        result = judge.judge().result(timeout=120)
    finally:
        judge.close()
    assert result.verdict == "pass"
    assert result.backlash.max_arcmin == pytest.approx(expected.backlash.max_arcmin, abs=0.01)
    assert (result.log.rows, result.log.skipped_rows) == (expected.log.rows, 0)


def test_a_child_that_cannot_start_gives_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.executable", str(tmp_path / "no-python"))
    judge = InterimJudge(bench(), tmp_path, can_wait=lambda: False)
    assert judge.judge().result(timeout=60) is None
    judge.close()


@pytest.mark.parametrize(
    ("drive", "sensor", "lag_ms"), [("", ENCODER, 0), (MOTOR, AS5600, 2)], ids=["hand", "motor"]
)
@pytest.mark.parametrize(("query", "warns"), [("preloaded=true", True), ("unbalance=3", False)])
def test_hidden_play_is_pointed_out_while_there_is_time(
    run, monkeypatch, drive, sensor, lag_ms, query, warns
):
    updates = []  # all of them: a slow observer gets only the latest of those that say the same
    monkeypatch.setattr(Relay, "publish", lambda _, update: updates.append(update))
    fixture = bench(QUICK + drive, output=sensor)
    query += f"&output_lag_ms={lag_ms}"
    result = run(fixture, f"backlash_arcmin=15&{query}", quick=False).result
    warned_at = [update.progress for update in updates if "No play" in (update.warning or "")]
    assert result.verdict == ("inconclusive" if warns else "pass")
    assert bool(warned_at) == warns
    assert not warns or warned_at[0] < 0.6
