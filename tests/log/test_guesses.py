"""What a log does not state, and what it would be wrong to assume."""

import numpy as np
import pytest

from gearbench import read_log
from gearbench.errors import InputError
from tests.log.samples import assert_is_sample, bench, save, text
from tests.log.trains import RATIO, TIME_S, assert_is_train, csv, input_deg, output_deg

A, B = input_deg(), output_deg()


@pytest.mark.parametrize("end_deg", [95, 170, 200, 228, 340])
def test_the_ends_of_strokes_do_not_wrap_and_lie_seconds_apart(end_deg):
    ends = np.tile([end_deg, -end_deg], 50) + np.random.default_rng(0).normal(0, 0.02, 100)
    log = read_log({"time": 45.3 + 3.7 * np.arange(100), "in_deg": ends, "out_deg": ends / 6.5})
    assert np.degrees(log.input.angle_rad) == pytest.approx(ends)
    assert np.diff(log.time_s) == pytest.approx(3.7)


@pytest.mark.parametrize(("rows", "step_s"), [(200, 3.7), (3000, 0.0037)])
def test_a_clock_with_fractions_is_in_milliseconds_only_in_a_long_log(rows, step_s):
    log = read_log({"time": 3.7 * np.arange(rows), "in_deg": A[:rows], "out_deg": B[:rows]})
    assert np.diff(log.time_s) == pytest.approx(step_s)


@pytest.mark.parametrize(
    ("footer", "lines"),
    [
        (",,\nMETADATA,,\nGEAR_RATIO,6.52,\nRANGE_DEG,783.7,120.1\n", 3),
        ("mean,12.5,3.5\nstd,900.1,300.2\n", 2),
        ("\nSummary\n1,12.5,3.5\n2,12.6,3.4\n", 3),
        (",,\n,12.5,3.5\n,900.1,300.2\n", 2),
    ],
)
def test_summary_rows_are_not_data(tmp_path, footer, lines):
    assert_is_sample(read_log(save(tmp_path, text() + footer)), skipped=lines)


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (2 * np.pi, "--input-unit"),
        (180 / np.pi, "--input-unit"),
        (np.pi / 180, "--input-unit"),
        (60, "--input-unit"),
        (1 / RATIO, "already divided"),
    ],
)
def test_a_ratio_that_is_off_by_a_unit_is_blamed_on_the_unit(cli, factor, words):
    path = csv("log.csv", {"input_deg": A * factor, "output_deg": B})
    findings = cli("analyze", path, "--ratio", RATIO, "--json").json["findings"]
    [message] = [each["message"] for each in findings if each["code"] == "ratio_mismatch"]
    assert words in message
    assert "count the teeth" not in message.lower()


def test_a_fixture_is_not_read_as_a_log(tmp_path):
    with pytest.raises(InputError, match="this is a fixture, not a log"):
        read_log(save(tmp_path, bench().text))


def test_a_log_may_quote_its_fixture(tmp_path):
    assert_is_sample(read_log(save(tmp_path, bench().text + text())))


def test_a_log_of_temperatures_needs_no_angle(cli):
    time_s = np.arange(0, 3600, 5.0)
    housing = np.round(20 + 25 * (1 - np.exp(-time_s / 900)), 2)
    path = csv("log.csv", {"time_s": time_s, "housing_temp_c": housing, "ambient_temp_c": 20.0})
    outcome = cli("analyze", path, "--json")
    assert outcome.code == 0
    assert outcome.json["load"]["time_constant_s"] == pytest.approx(900, rel=0.02)


def test_thermometers_alone_can_have_any_name():
    log = read_log({"t_min": [0, 1, 2], "Room [°F]": 68, "Gearbox (C)": [20, 22, 23]})
    assert (log.housing_temp_c.tolist(), log.ambient_temp_c[0]) == ([20, 22, 23], pytest.approx(20))


def test_counts_need_no_fixture_and_no_ratio(cli):
    counts = {"input": np.floor(A / 360 * 2400), "output": np.floor(B / 360 * 16384) % 16384}
    per_rev = ("--input-counts-per-rev", 2400, "--output-counts-per-rev", 16384)
    outcome = cli("analyze", csv("log.csv", {"t_s": TIME_S} | counts), *per_rev, "--json")
    assert (outcome.code, outcome.json["verdict"]) == (0, None)
    assert_is_train(outcome.json)
