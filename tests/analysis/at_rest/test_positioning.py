import numpy as np
import pytest

from gearbench.log.model import Log, Shaft
from tests.analysis.at_rest.tables import ARCMIN, Train, any_train, measure, share_of, up_and_down
from tests.analysis.conditions import fixture_of

TARGETS = np.array([0, 41, 77, 120, 163, 200, 247, 290.0])
FIGURES = ("reversal_max", "repeatability", "accuracy")
FINE = 'sensor = "quadrature"\ncounts_per_rev = 1000000\naccuracy = "0.01 arcmin"'
FIXTURE = fixture_of("1:18", input=FINE, output=FINE)


def truth_of(train):
    plays, errors = train.play_at(TARGETS), train.error_at(TARGETS)
    spread = np.max(errors + plays / 2) - np.min(errors - plays / 2)
    return plays.max(), plays.max() + 4 * train.scatter, spread + 4 * train.scatter


def figures_of(found):
    figures = vars(found.positioning)
    return np.array([[figures[f"{n}{u}_arcmin"] for n in FIGURES] for u in ("", "_u95")])


def test_the_formulas_on_a_table_worked_by_hand():
    up, down = [[0, 5], [2, 5]], [[3, 4], [3, 8]]  # a row a cycle, a column a target
    deviations = np.hstack([up, np.fliplr(down)]).ravel() * ARCMIN
    targets = np.radians([0, 10, 10, 0] * 2)
    shafts = Shaft(targets * -18, commanded=True), Shaft(targets + deviations)
    found = measure(Log(np.arange(8.0), *shafts, timed=False), FIXTURE)
    root = 2**0.5
    assert figures_of(found)[0] == pytest.approx([2, 8 * root, 5 + 6 * root])
    assert found.positioning.reversal_mean_arcmin == pytest.approx(-1.5)
    assert found.positioning.mean_range_arcmin == pytest.approx(3.5)
    assert found.curves.down_sd_arcmin_by_deg.y == pytest.approx([0, 2 * root], abs=1e-6)


@pytest.mark.parametrize("cycles", [2, 5])
def test_intervals_hold_the_truth(cycles):
    held = []
    for seed in range(100):
        train = any_train(seed, ratio=-18, play_swing=seed % 3, scatter=0.2 + seed % 5 / 4)
        found = measure(train.log(*up_and_down(TARGETS, cycles)), FIXTURE)
        values, u95s = figures_of(found)
        held.append(np.abs(values - truth_of(train)) <= u95s)
    assert np.mean(held, axis=0).min() >= 0.92


def test_a_sensors_own_error_is_in_the_accuracy():
    found = measure(Train().log(*up_and_down(TARGETS, 3)))
    assert share_of(found, "accuracy", "the sensors' error over the travel") > 0.9


def test_targets_that_are_visited_once_each_way_give_none():
    assert measure(Train().log(*up_and_down(TARGETS, 1))).positioning is None


@pytest.mark.parametrize("ringing_counts", [0, 12])
def test_a_continuous_log_that_rests_at_its_targets(ringing_counts):
    stops, is_target = up_and_down(TARGETS, 3)
    ease = (1 - np.cos(np.linspace(0, np.pi, 150))) / 2
    ring = ringing_counts / 120 * np.exp(-np.arange(150) / 10) * np.sin(np.arange(150) / 2)
    pieces = []
    for start, stop, rests in zip([0, *stops], stops, is_target, strict=False):
        pieces += [start + (stop - start) * ease, stop + ring[: 150 if rests else 10]]
    path = np.concatenate(pieces)
    train, count_rad = Train(play=30), 2 * np.pi / 2400
    counted = Shaft(np.round(np.radians(path) * -18 / count_rad) * count_rad, count_rad)
    found = measure(Log(np.arange(len(path)) / 300, counted, Shaft(train.follow(path))), FIXTURE)
    assert found.method == "turning"
    assert len(found.curves.up_deviation_arcmin_by_deg.x) == len(TARGETS)
    # An overshoot leaves the output that far inside the gap, in one direction and then the other.
    left_arcmin = 30 - 60 * (ring.max() - ring.min())
    assert found.positioning.reversal_mean_arcmin == pytest.approx(-left_arcmin, abs=1)
