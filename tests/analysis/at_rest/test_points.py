from dataclasses import replace

import numpy as np
import pytest

from gearbench.log.model import Log, Shaft
from tests.analysis.at_rest.tables import (
    ARCMIN,
    Train,
    any_train,
    codes,
    measure,
    share_of,
    up_and_down,
)
from tests.analysis.conditions import fixture_of

TWELVE = np.arange(12) * 30.0
RUNS = 100


def targets(seed, cycles=5, **fixed):
    train = any_train(seed, **fixed)
    return train, train.log(*up_and_down(TWELVE, cycles))


def one_pass(seed):
    train = any_train(seed)
    return train, train.log(np.concatenate([np.arange(0, 360, 15), np.arange(360, -1, -15)]))


def scattered(seed):
    train = any_train(seed)
    return train, train.log(np.random.default_rng(seed).uniform(0, 360, 80), commanded=False)


def short_travel(seed):
    train = any_train(seed)
    return train, train.log(np.random.default_rng(seed).uniform(0, 40, 30), row_s=2)


def short_moves(seed):
    """Most moves are shorter than the play."""
    train = any_train(seed, play=60)
    return train, train.log(np.cumsum(np.random.default_rng(seed).normal(0, 1, 400)))


def coarse(seed):
    return targets(seed, count=5.4)


def drifting(seed):
    return targets(seed, drift=6)


def stepped(seed, ringing=0.3):
    """A command that jumps every second, and an output that rings for a while after it."""
    train, points = any_train(seed), np.random.default_rng(seed).uniform(0, 300, 40)
    log, since_s = train.log(points), np.arange(50) / 50
    settled_rad = log.output.angle_rad
    left = np.exp(-since_s / 0.04) * np.cos(since_s * 100 * ringing)
    output_rad = settled_rad[:, None] - np.diff(settled_rad, prepend=settled_rad[0])[:, None] * left
    command = Shaft(np.repeat(log.input.angle_rad, 50), commanded=seed % 2 == 0)
    return train, Log(np.arange(2000) / 50, command, Shaft(output_rad.ravel()))


KINDS = [targets, one_pass, scattered, short_travel, short_moves, coarse, drifting, stepped]


def outcomes(kind, seeds):
    """A row a run: the error and the u95 of the ratio, as shares of it, and of the backlash."""
    rows = []
    for seed in seeds:
        train, log = kind(seed)
        found = measure(log)
        assert found.method == "at_rest", seed
        ratio, play = found.ratio, found.backlash
        rows.append(
            (
                ratio.measured / train.ratio - 1,
                ratio.u95 / abs(train.ratio),
                play.mean_arcmin - train.play,
                play.u95_arcmin,
            )
        )
    return np.array(rows)


@pytest.mark.parametrize("kind", KINDS)
def test_intervals_hold_the_truth(kind):
    ratio_error, ratio_u95, play_error, play_u95 = outcomes(kind, range(RUNS)).T
    assert np.mean(np.abs(ratio_error) <= ratio_u95) >= 0.92
    assert np.mean(np.abs(play_error) <= play_u95) >= 0.92
    assert np.median(play_u95) < 4


def test_twelve_targets_and_five_cycles_give_a_tenth_of_a_minute():
    rows = outcomes(lambda seed: targets(seed, scatter=0.1, play_swing=2), range(20))
    assert np.abs(rows[:, 2]).max() < 0.15
    assert rows[:, 3].max() < 0.6


def test_the_tightest_and_the_loosest_place():
    held = []
    for seed in range(50):
        train, log = targets(seed, play=40, play_swing=8 * (seed % 2))
        play = measure(log).backlash
        held.append(abs(play.max_arcmin - 40 - train.play_swing) <= play.max_u95_arcmin)
        held.append(abs(play.min_arcmin - 40 + train.play_swing) <= play.min_u95_arcmin)
        assert play.max_u95_arcmin < 1.5
    assert np.mean(held) >= 0.92


def test_few_targets_can_miss_the_loosest_place():
    train = Train(play=40, play_swing=15, seed=1)
    found = measure(train.log(*up_and_down([0, 72, 144, 216, 288], 3)))
    assert 1 < 55 - found.backlash.max_arcmin < found.backlash.max_u95_arcmin
    assert share_of(found, "backlash_max", "play between the places") > 0.9


def test_error_against_position():
    train = Train(runout=20)
    found = measure(train.log(*up_and_down(np.arange(0, 360, 10), 2)))
    error, curve = found.transmission_error, found.curves.forward_error_arcmin_by_deg
    assert error.peak_to_peak_arcmin == pytest.approx(41, abs=1)
    assert curve.y == pytest.approx(train.error_at(np.arange(0, 360, 10)), abs=0.3)
    assert share_of(found, "transmission_error", "the sensors' accuracy") > 0.9


def test_error_between_the_targets_is_allowed_for():
    sensor = 'sensor = "quadrature"\ncounts_per_rev = 1000000\naccuracy = "0.01 arcmin"'
    found = measure(
        Train(runout=0, mesh_error=5).log(np.arange(6) * 41), fixture_of("1:18", output=sensor)
    )
    error = found.transmission_error
    assert 0.1 < abs(error.peak_to_peak_arcmin - 10) < error.u95_arcmin


def turns(inputs, outputs, input_count, output_count):
    shafts = (
        Shaft(2 * np.pi * np.array(values, dtype=float), 2 * np.pi * count)
        for values, count in ((inputs, input_count), (outputs, output_count))
    )
    return measure(Log(np.arange(len(inputs), dtype=float), *shafts, timed=False))


def test_two_typed_rows():
    found = turns([0, 1273.7], [0, 20], 0.1, 1)
    assert (found.method, found.backlash, codes(found)) == ("at_rest", None, ["no_reversal"])
    assert found.ratio.measured == pytest.approx(63.685)
    assert 10 * turns([0, 1273.7], [0, 20], 0.1, 0.001).ratio.u95 < found.ratio.u95 < 0.3


def test_two_rows_hold_the_truth():
    random, held = np.random.default_rng(0), []
    for ratio, output in random.uniform([3, 2], [200, 30], (300, 2)):
        found = turns([0, round(ratio * output, 1)], [0, round(output, 2)], 0.1, 0.01)
        held.append(abs(found.ratio.measured - ratio) <= found.ratio.u95)
    assert np.mean(held) >= 0.92


def test_ends_that_are_each_reached_from_one_side_hide_the_play_in_the_ratio():
    train = Train(play=50, runout=0)
    found = measure(train.log([35, -35] * 50, row_s=3.7))
    assert (found.backlash, codes(found)) == (None, ["no_reversal"])
    assert 0.1 < abs(found.ratio.measured - train.ratio) < found.ratio.u95
    assert share_of(found, "ratio", "play that was not seen") > 0.9


def test_runout_passes_for_ratio_over_a_short_travel():
    train = Train(runout=8, mesh_error=0, scatter=0.01)
    found = measure(train.log(*up_and_down(np.arange(10), 2)))
    assert 0.02 < abs(found.ratio.measured - train.ratio) < found.ratio.u95
    assert share_of(found, "ratio", "error once a turn") > 0.4


def test_a_return_that_never_crosses_the_gap_gives_no_backlash():
    path = np.cumsum([0, *[10, -0.3, -0.3] * 8])
    found = measure(Train(play=60).log(path))
    assert (found.backlash, codes(found)) == (None, ["no_reversal"])
    assert found.ratio.measured == pytest.approx(-18, rel=0.003)


def test_flanks_that_bed_in_gradually():
    path = 20 * np.sin(np.arange(300) / 4.1)
    turn = np.append(0, np.flatnonzero(np.diff(np.sign(np.diff(path)))) + 1)
    last_turn = turn[np.maximum(np.searchsorted(turn, np.arange(300)) - 1, 0)]
    run_up = path - path[last_turn]
    trailing = np.sign(run_up) * (0.5 - np.exp(-np.abs(run_up) / 2))
    trailing += np.random.default_rng(0).normal(0, 0.1, 300)
    shafts = Shaft(np.radians(path), commanded=True), Shaft(np.radians(path - trailing))
    found = measure(Log(np.arange(300.0), *shafts, timed=False))
    assert 3 < 60 - found.backlash.mean_arcmin < found.backlash.u95_arcmin


def test_rounding_that_is_the_same_at_every_target_does_not_average_out():
    train = Train(play=8, runout=0, mesh_error=0, scatter=0.01, count=6)
    play = measure(train.log(*up_and_down(TWELVE, 5))).backlash
    assert 1.9 < abs(play.mean_arcmin - 8) < play.u95_arcmin


def test_one_reading_from_each_side_says_that_it_is_one():
    found = measure(Train(play=30).log([0, 10, 20, 10]))
    assert found.backlash.mean_arcmin == pytest.approx(30, abs=0.5)
    assert share_of(found, "backlash", "a single reading") > 0.9


@pytest.mark.parametrize("column", ["input", "output"])
def test_a_typing_error_costs_its_row(column):
    train, log = targets(3, cycles=2)
    shaft = getattr(log, column)
    angle_rad = shaft.angle_rad.copy()
    angle_rad[17] *= 1.1
    found = measure(replace(log, **{column: replace(shaft, angle_rad=angle_rad)}))
    assert found.backlash.mean_arcmin == pytest.approx(train.play, abs=0.5)
    assert codes(found) == ["stray_readings"]
    assert "row 18" in found.findings[0].message


@pytest.mark.parametrize("copies", [2, 5])
def test_several_readings_at_each_stop_are_not_visits_from_the_other_side(copies):
    path = np.repeat(np.tile([0, 30, 60, 90, 120, 90, 60, 30], 3), copies)
    found = measure(Train().log(path))
    assert found.backlash.mean_arcmin == pytest.approx(12, abs=0.2)


def test_an_end_that_is_read_twice_without_an_overrun():
    found = measure(Train().log(np.tile([0, 30, 60, 90, 90, 60, 30, 0], 4)))
    assert found.backlash.mean_arcmin == pytest.approx(12, abs=0.2)
    assert found.positioning.reversal_mean_arcmin == pytest.approx(-12, abs=0.2)


def test_each_target_from_below_and_then_from_above():
    path = np.ravel([(target - 5, target, target + 5, target) for target in TWELVE])
    found = measure(Train().log(path, np.isin(path, TWELVE)))
    assert found.backlash.mean_arcmin == pytest.approx(12, abs=0.2)


def test_thousands_of_rows():
    found = measure(Train().log(*up_and_down(np.arange(360), 5), commanded=False))
    assert found.method == "at_rest"
    assert found.backlash.mean_arcmin == pytest.approx(12, abs=0.02)


def test_an_output_that_does_not_follow():
    log = Train().log(TWELVE)
    noise = Shaft(np.random.default_rng(0).normal(0, ARCMIN, 12))
    found = measure(replace(log, output=noise))
    assert (found.ratio.measured, codes(found)) == (None, ["short_travel"])


def test_a_command_against_its_own_shaft_may_be_dead_band():
    log = Train(ratio=1).log(*up_and_down(TWELVE, 2))
    assert codes(measure(log)) == ["dead_band"]
    assert codes(measure(replace(log, input=replace(log.input, commanded=False)))) == []


def test_an_output_that_is_turned_and_leads_the_input():
    path, _ = up_and_down(np.arange(12) * 30, 3)
    turned = Shaft(np.radians(path))
    found = measure(Log(np.arange(len(path)) * 1.0, Shaft(Train().follow(path) * 18), turned))
    assert found.backlash.mean_arcmin == pytest.approx(12, abs=0.2)


def test_an_output_that_overshoots_its_command_has_no_backlash_figure():
    log = Train(play=0).log(*up_and_down(np.arange(12) * 30, 3))
    beyond_rad = np.radians(0.1) * np.sign(np.gradient(-log.input.angle_rad))
    found = measure(replace(log, output=Shaft(log.output.angle_rad + beyond_rad)))
    assert (found.backlash, codes(found)[0]) == (None, "poor_fit")


@pytest.mark.parametrize("seed", range(4))
def test_a_missing_row_between_two_ends_is_no_overrun(seed):
    random = np.random.default_rng(seed)
    path = np.tile([0, 70], 100) + random.normal(0, 0.01, 200)
    found = measure(Train().log(path, random.random(200) > 0.1, commanded=False))
    assert (found.method, found.backlash, found.positioning) == ("at_rest", None, None)
