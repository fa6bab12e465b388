"""Public readings at rest. The expected figures were computed without gearbench."""

import shlex

import numpy as np
import pytest

from tests.support import shared

SERVO = (
    '--input-column "target pos (5)" --output-column "pos (5)" '
    "--input-counts-per-rev 4096 --output-counts-per-rev 4096"
)


@pytest.fixture
def analyze(cli):
    def result(names, arguments):
        paths = [shared(f"field/{name}") for name in names.split()]
        found = cli("analyze", *paths, *shlex.split(arguments), "--json").json
        return found | {"codes": [finding["code"] for finding in found["findings"]]}

    return result


def test_the_ends_of_a_capstans_strokes(analyze):
    found = analyze("capstan-ends.csv", "--input-column DXL_POS_DEG --output-column ENC_POS_DEG")
    assert 6.41 < found["ratio"]["measured"] < 6.49
    assert (found["method"], found["backlash"]) == ("at_rest", None)
    assert found["codes"] == ["no_reversal"]


@pytest.mark.parametrize("locked", ["", " --locked input"])
def test_a_servo_that_is_moved_and_rocked(analyze, locked):
    found = analyze("servo.csv", SERVO + locked)
    play = found["backlash"]
    assert abs(play["mean_arcmin"] - 78) < play["u95_arcmin"] < 15
    assert (found["method"], play["released_arcmin"]) == ("rocked", pytest.approx(37, abs=1))


def test_a_servos_position_alone(analyze):
    arguments = '--locked input --output-column "pos (5)" --output-counts-per-rev 4096'
    found = analyze("servo.csv", arguments)
    assert 30 < found["backlash"]["mean_arcmin"] < 95
    assert "mixed_swings" in found["codes"]


def test_a_surgical_wrist(analyze):
    arguments = "--input-column 4 --output-column 4 --input-unit rad --output-unit rad"
    found = analyze("wrist-command.npy wrist-tracked.npy", arguments)
    assert 0.99 < found["ratio"]["measured"] < 1.015
    assert abs(found["backlash"]["mean_arcmin"] - 165) < found["backlash"]["u95_arcmin"] < 50


def test_a_published_positioning_report(analyze):
    found = analyze("positioning.csv", "--input-column target_deg --ratio 1")
    expected = {
        "reversal_max_arcmin": 3.074,
        "reversal_mean_arcmin": -2.127,
        "repeatability_arcmin": 14.23,
        "accuracy_arcmin": 14.60,
        "mean_range_arcmin": 1.336,
    }
    assert {key: found["positioning"][key] for key in expected} == pytest.approx(expected, rel=1e-3)
    assert 0.997 < found["ratio"]["measured"] < 1.003


def test_pairs_of_dial_readings(analyze):
    arguments = '--locked input --output-column dial_mm --output-unit mm --radius "150 mm"'
    found = analyze("dial-pairs.csv", arguments)
    assert found["backlash"]["mean_arcmin"] == pytest.approx(0.252, abs=0.001)


def test_a_ratio_from_a_dial(analyze):
    found = analyze("dial-ratio.csv", '--output-column dial_mm --output-unit mm --radius "145 mm"')
    assert 29.0 < found["ratio"]["measured"] < 30.2
    assert 0.2 < found["ratio"]["u95"] < 4
    assert found["backlash"] is None


@pytest.mark.parametrize(
    "kept",
    [
        lambda rows: np.arange(rows) % 2 == 0,
        lambda rows: np.random.default_rng(0).random(rows) > 0.2,
    ],
    ids=["half the rate", "rows lost"],
)
def test_a_servo_with_fewer_rows(cli, tmp_path, kept):
    header, *rows = shared("field/servo.csv").read_text().splitlines()
    path = tmp_path / "servo.csv"
    path.write_text("\n".join([header, *np.array(rows)[kept(len(rows))]]))
    play = cli("analyze", path, *shlex.split(SERVO), "--json").json["backlash"]
    assert abs(play["mean_arcmin"] - 78) < play["u95_arcmin"] < 25
