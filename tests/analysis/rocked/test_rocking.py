from dataclasses import replace

import numpy as np
import pytest

from gearbench.fixture.loader import parse_fixture
from gearbench.log.model import Log, Shaft
from tests.analysis.at_rest.tables import ARCMIN, codes, measure, one_shaft, share_of

COUNT_RAD = 2 * np.pi / 4096
COUNT_ARCMIN = COUNT_RAD / ARCMIN
SERVO = parse_fixture('[servo]\nbus = "feetech"')


def servo(seed, plays=(7,), give=4, rate_hz=10, cycles=4, let_go=True, noise=0.0):
    """In counts. It moves to a new goal for each play, and is pushed both ways there."""
    random = np.random.default_rng(seed)
    goals, levels, stays_s = [], [], []
    for index, play in enumerate(plays):
        goal = 2047 + 300 * index
        middle = goal + random.uniform(-1, 1)
        visits = [(goal - 100, goal - 97, 1), (goal, middle - play / 2, 1.2)]
        for way in [1, -1] * cycles:
            pushed = middle + way * (play / 2 + give * random.uniform(0.85, 1.15))
            visits.append((goal, pushed, random.uniform(0.6, 1.2)))
            visits += [(goal, middle + way * play / 2, random.uniform(0.7, 1.5))] * let_go
        for column, values in zip((goals, levels, stays_s), zip(*visits, strict=True), strict=True):
            column += values
    rows = np.round(np.array(stays_s) * rate_hz).astype(int)
    reach = rate_hz // 5
    position = np.convolve(np.repeat(levels, rows), np.ones(reach) / reach)[reach : rows.sum()]
    position = np.round(position + random.normal(0, noise, len(position)))
    command = Shaft(np.repeat(goals, rows)[reach:] * COUNT_RAD, COUNT_RAD, commanded=True)
    return Log(np.arange(len(position)) / rate_hz, command, Shaft(position * COUNT_RAD, COUNT_RAD))


@pytest.mark.parametrize(("rate_hz", "noise"), [(10, 0), (50, 0), (50, 0.4)])
def test_the_play_while_pushed_and_once_released(rate_hz, noise):
    held = []
    for seed in range(60):
        play, give = np.random.default_rng(seed).uniform([4, 3], [20, 8])
        found = measure(servo(seed, [play], give, rate_hz, noise=noise))
        assert (found.method, found.ratio.measured) == ("rocked", None)
        pushed = found.backlash
        assert pushed.u95_arcmin < 3 * COUNT_ARCMIN
        held.append(
            (
                abs(pushed.mean_arcmin - (play + 2 * give) * COUNT_ARCMIN) <= pushed.u95_arcmin,
                abs((pushed.released_arcmin or 0) - play * COUNT_ARCMIN)
                <= (pushed.released_u95_arcmin or 0),
            )
        )
    assert np.mean(held, axis=0).min() >= 0.92


def test_a_horn_that_is_never_let_go_has_no_released_play():
    play = measure(servo(0, let_go=False), SERVO).backlash
    assert (play.mean_arcmin, play.released_arcmin) == (pytest.approx(79, abs=6), None)


def test_several_positions_give_the_tightest_and_the_loosest():
    found = measure(servo(1, plays=(6, 20, 10)), SERVO)
    play = found.backlash
    assert [play.min_arcmin, play.mean_arcmin, play.max_arcmin] == pytest.approx(
        np.array([14, 20, 28]) * COUNT_ARCMIN, abs=6
    )
    assert (play.max_at_deg, codes(found)) == (pytest.approx(2347 / 4096 * 360, abs=1), [])


def test_a_servo_that_was_only_moved_gives_no_play():
    assert codes(measure(servo(0, plays=(7, 7), cycles=0), SERVO)) == ["no_reversal"]


def test_a_goal_that_is_not_called_one():
    log = servo(2, plays=(7, 7))
    found = measure(replace(log, input=replace(log.input, commanded=False)))
    assert (found.method, found.backlash) == ("rocked", measure(log).backlash)


def test_a_locked_input_whose_column_shows_moves():
    log = servo(2, plays=(7, 7))
    found = measure(replace(log, input=replace(log.input, commanded=False), locked="input"))
    assert found.backlash.mean_arcmin == pytest.approx(79, abs=8)


def test_moves_that_are_mixed_with_the_rocking_are_not_taken_in_silence():
    one = servo(3).output.angle_rad
    found = measure(one_shaft(np.tile(one, 4), COUNT_RAD, row_s=0.1))
    [finding] = [each for each in found.findings if each.code == "mixed_swings"]
    assert finding.verdict == "inconclusive"
    assert found.backlash.mean_arcmin == pytest.approx(79, abs=10)
    assert share_of(found, "backlash", "swings of two sizes") > 0.9


def test_moves_to_either_side_of_one_resting_place_are_no_play():
    angle_rad = np.repeat([0, 100, 0, -100] * 4, 10) * COUNT_RAD
    assert "mixed_swings" in codes(measure(one_shaft(angle_rad, COUNT_RAD, row_s=0.1)))


def test_a_hand_that_wavers_on_the_flanks_makes_one_kind_of_swing():
    time_s = np.arange(4000) / 200
    waver = np.convolve(np.random.default_rng(0).normal(size=4000), np.hanning(90), "same")
    angle = 30 * np.clip(3 * np.sin(1.5 * time_s), -1, 1) + waver / waver.std()
    found = measure(one_shaft(angle * ARCMIN, 0.05 * ARCMIN, row_s=0.005))
    assert codes(found) == ["one_position"]
    assert found.backlash.mean_arcmin == pytest.approx(60, abs=3)


def test_a_sensors_error_stretches_a_large_swing():
    angle_rad = np.repeat([0, 0.2] * 5, 20)
    found = measure(one_shaft(angle_rad, 1e-5, row_s=0.02))
    assert share_of(found, "backlash", "the sensor's accuracy") > 0.9
