import numpy as np
import pytest

from gearbench.fixture.loader import parse_fixture
from gearbench.log.model import Log, Shaft
from tests.analysis.at_rest.tables import ARCMIN, codes, measure, one_shaft, share_of

DIAL = '[output]\nsensor = "dial"\nradius = "150 mm"\nresolution = "0.01 mm"\n'


def dial(readings_mm, fixture=None, radius_mm=150):
    angle_rad = np.round(readings_mm, 2) / radius_mm
    return measure(one_shaft(angle_rad, 0.01 / radius_mm, radius_m=radius_mm / 1000), fixture)


def mm(found):
    return found.backlash.mean_arcmin * ARCMIN * 150


@pytest.mark.parametrize("pairs", [1, 3, 10])
def test_intervals_hold_the_truth(pairs):
    random, held = np.random.default_rng(pairs), []
    for _ in range(200):
        play_rad, radius_mm = 10 ** random.uniform(0, 2) * ARCMIN, 150 + random.uniform(-1, 1)
        swing_mm = play_rad * radius_mm * np.cos(np.radians(random.uniform(0, 5)))
        pushes = np.tile([-0.5, 0.5], pairs) + random.normal(0, random.uniform(0, 0.04), 2 * pairs)
        play = dial(random.uniform(0, 5) + swing_mm * pushes).backlash
        held.append(abs(play.mean_arcmin - play_rad / ARCMIN) <= play.u95_arcmin)
    assert np.mean(held) >= 0.92


@pytest.mark.parametrize(
    "readings_mm",
    [
        [0, 0.5, 0, 0.5],
        [0.5, 0, 0.5, 0, 0.5],
        [0, 0.25, -0.25, 0.25, -0.25],  # the zero was written down first
        [0, 0.5, 3, 3.5, 1, 1.5, 0, 0.5],  # the dial was moved
        [0, 0.25, -0.25] * 4,  # each cycle begins in the gap
        [0, 0, 0.5, 0.5] * 3,  # each flank is read twice
    ],
)
def test_the_ways_that_people_write_a_table(readings_mm):
    assert mm(dial(readings_mm)) == pytest.approx(0.5)


def test_all_of_one_flank_and_then_all_of_the_other_is_not_read_as_no_play():
    found = dial([0, 0.01, 0, 0.01, 0.5, 0.51, 0.5, 0.51])
    assert found.backlash.mean_arcmin + found.backlash.u95_arcmin > 0.5 / 150 / ARCMIN
    assert found.findings[-1].verdict == "inconclusive"


def test_a_dial_that_never_moves_shows_less_than_a_division():
    play = dial([0.2] * 6, parse_fixture(DIAL)).backlash
    assert (play.mean_arcmin, play.u95_arcmin) == (0, pytest.approx(0.26, abs=0.01))


def test_the_radius_and_the_dials_angle_scale_a_large_play():
    loose = [0, 3] * 3
    assert share_of(dial(loose), "backlash", "the arm's radius") > 0.5
    exact = parse_fixture(DIAL + 'radius_accuracy = "0.05 mm"')
    assert share_of(dial(loose, exact), "backlash", "the dial's angle to the arm") > 0.5


def test_pairs_that_differ_leave_room_for_the_loosest():
    play = dial([0, 0.4, 0, 0.5, 0, 0.6] * 4).backlash
    assert play.mean_arcmin + play.u95_arcmin < 0.6 / 150 / ARCMIN
    assert play.max_arcmin + play.max_u95_arcmin > 0.6 / 150 / ARCMIN


def test_a_ratio_from_a_dial_holds_the_truth():
    random, held = np.random.default_rng(0), []
    for _ in range(100):
        input_rad, radius_mm = np.radians(np.arange(6) * 29.0), 145 + random.uniform(-1, 1)
        dial_mm = radius_mm * np.tan(input_rad / 29) + random.normal(0, random.uniform(0, 0.05), 6)
        output = Shaft(np.round(dial_mm, 2) / 145, 0.01 / 145, radius_m=0.145)
        ratio = measure(Log(np.arange(6.0), Shaft(input_rad), output, timed=False)).ratio
        held.append(abs(ratio.measured - 29) <= ratio.u95 < 2)
    assert np.mean(held) >= 0.92


def test_a_missing_row_costs_only_its_pair():
    found = measure(one_shaft(np.delete(np.tile([0, 0.003], 6), 5), 1e-5))
    assert (found.backlash.mean_arcmin, found.backlash.reversals) == (
        pytest.approx(10.3, abs=0.1),
        5,
    )


def test_an_odd_pair_is_named_and_kept():
    found = measure(one_shaft([0, 0.003, 0, 0.003, 0, 0.03, 0, 0.003], 1e-5))
    assert (found.backlash.reversals, codes(found)[-1]) == (4, "stray_readings")
    assert "rows 5 and 6" in found.findings[-1].message


def test_a_dial_that_never_moves_may_not_touch_the_arm():
    dial = parse_fixture('[output]\nsensor = "dial"\nradius = "150 mm"\nresolution = "0.01 mm"')
    [finding] = measure(one_shaft([0.003] * 6, 6e-5, radius_m=0.15), dial).findings
    assert (finding.code, finding.verdict) == ("one_flank", "inconclusive")


def test_the_loosest_place_s_interval_reaches_the_loosest_pair(cli, tmp_path):
    plays_mm = [1.2, 1.5, 2.7, 1.3, 1.8, 1.4, 1.6, 1.3, 1.7, 1.5]
    (tmp_path / "dial.csv").write_text("dial_mm\n" + "".join(f"0\n{mm}\n" for mm in plays_mm))
    options = ("--locked", "input", "--output-column", "dial_mm", "--radius", "150 mm", "--json")
    play = cli("analyze", tmp_path / "dial.csv", *options).json["backlash"]
    assert play["max_arcmin"] + play["max_u95_arcmin"] > 2.7 / 150 * 3438
