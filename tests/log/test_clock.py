from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gearbench.errors import InputError
from gearbench.log.reader import read_log
from tests.log.samples import INPUT_DEG, OUTPUT_DEG, ROWS, TIME_S, assert_is_sample, save, table

MS = 10 * np.arange(ROWS)
UNIX_S = 1_760_000_000


def with_clock(folder, name, stamps, delimiter=";"):
    rows = [(name, "input_deg", "output_deg"), *zip(stamps, INPUT_DEG, OUTPUT_DEG, strict=True)]
    return save(folder, "".join(delimiter.join(map(str, row)) + "\n" for row in rows))


def reordered(order):
    return {name: values[order] for name, values in table().items()}


@pytest.mark.parametrize(
    ("name", "stamps", "taken"),
    [
        ("time", TIME_S + 7, "taken as s"),
        ("t_ms", MS, "in ms"),
        ("millis", MS, "in millis"),
        ("Time (µs)", MS * 1000, "in µs"),
        ("t [min]", TIME_S / 60, "in min"),
        ("time", UNIX_S + TIME_S, "as Unix time in s"),
        ("time", UNIX_S * 10**3 + MS, "as Unix time in ms"),
        ("time", UNIX_S * 10**6 + MS * 10**3, "as Unix time in µs"),
        ("time", UNIX_S * 10**9 + MS * 10**6, "as Unix time in ns"),
        ("time", 134 * 10**15 + MS * 10**4, "as Windows FILETIME"),
        ("time", 45_900.5 + TIME_S / 86_400, "as spreadsheet dates"),
        ("micros", (2**32 - 500_000 + MS * 1000) % 2**32, "in micros"),
        ("micros", (2**31 - 500_000 + MS * 1000 + 2**31) % 2**32 - 2**31, "in micros"),
        ("t_us", MS * 1000 % 2**16, "in us"),
        ("t_ms", (65_000 + MS) % 2**16, "in ms"),
        ("time_s", (4294 + TIME_S) % 4294.967296, "in s"),
        ("t_ms", MS % 700, "in ms"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_clocks(tmp_path, name, stamps, taken):
    log = read_log(with_clock(tmp_path, name, stamps))
    assert_is_sample(log)
    assert log.source.columns["time"] == f"{name}, {taken}"


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+02:00",
        "%Y-%m-%d %H:%M:%S,%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d %b %Y %H:%M:%S.%f",
        "%H:%M:%S.%f",
        "%M:%S.%f",
    ],
)
@pytest.mark.parametrize("hour", [11, 23])
def test_dates_across_noon_and_midnight(tmp_path, pattern, hour):
    start = datetime(2025, 1, 31, hour, 59, 59)
    stamps = [f"{start + timedelta(seconds=t):{pattern}}" for t in TIME_S]
    assert_is_sample(read_log(with_clock(tmp_path, "when", stamps)))


def test_a_date_between_spaces(tmp_path):
    stamps = [f"2025-01-31 10:00:{t:06.3f}" for t in TIME_S]
    assert_is_sample(read_log(with_clock(tmp_path, "time", stamps, " ")))


@pytest.mark.parametrize(
    ("stamps", "unit"),
    [(MS, "ms"), (MS + 0.5, "ms"), (2 * 10**9 + MS * 1000, "µs"), (MS * 10**6, "ns")],
)
def test_a_unit_that_is_not_stated_is_guessed_aloud(tmp_path, stamps, unit):
    log = read_log(with_clock(tmp_path, "time", stamps))
    assert_is_sample(log)
    assert log.source.columns["time"] == f"time, taken as {unit}"
    assert "--time-unit" in log.source.notes[0]


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"time": MS}, {"start_s": 0.5}),
        ({"time": MS, "housing_temp_c": MS * 0 + 20}, {}),
        ({"time": 1000 - abs(MS - 1000)}, {}),
    ],
    ids=["window", "temperature", "no clock"],
)
def test_the_unit_is_asked_for_where_a_guess_could_do_harm(columns, options):
    with pytest.raises(InputError, match=r'the unit of "time" is not plain: give time_unit'):
        read_log(table(time_s=None, **columns), **options)


def test_a_capture_that_begins_in_mid_line():
    rows = np.c_[np.r_[0, MS[1:] + 1000], INPUT_DEG, OUTPUT_DEG]
    log = read_log(rows, input_unit="deg", output_unit="deg")
    assert (log.source.skipped_rows, log.time_s[-1]) == (1, pytest.approx(1.98))


def test_the_option_gives_the_unit(tmp_path):
    assert_is_sample(read_log(with_clock(tmp_path, "time_s", MS), time_unit="ms"))


@pytest.mark.parametrize("time_s", [None, np.zeros(ROWS)], ids=["absent", "stuck"])
def test_no_time(time_s):
    log = read_log(table(time_s=time_s))
    assert_is_sample(log, timed=False)
    assert "evenly spaced" in log.source.notes[0]


def test_repeated_stamps_are_spread():
    assert_is_sample(read_log(table(time_s=MS // 50 * 0.05)))


def test_repeated_stamps_are_not_spread_over_a_gap():
    gap_s = 30 * (MS >= 1000)
    assert_allclose(read_log(table(time_s=MS // 50 * 0.05 + gap_s)).time_s, TIME_S + gap_s)


@pytest.mark.parametrize(
    "order",
    [
        np.r_[0:20, 21, 20, 22:ROWS],
        np.r_[0:20, 150, 20:150, 151:ROWS],
        np.r_[120:ROWS, 0:120],
        np.arange(ROWS)[::-1],
        np.random.default_rng(1).permutation(ROWS),
    ],
    ids=["swapped", "moved", "halves", "reversed", "shuffled"],
)
def test_rows_out_of_order(order):
    log = read_log(reordered(order))
    assert_is_sample(log)
    assert log.source.notes


@pytest.mark.parametrize("wrong_s", [0.003, 7777.0])
def test_a_wrong_stamp_costs_its_row(wrong_s):
    assert_is_sample(read_log(table(time_s=np.where(MS == 1200, wrong_s, TIME_S))), without=[120])


@pytest.mark.parametrize("stale_from_s", [0.5, 64.0, 4000.0])
def test_after_a_reset_the_longer_run_is_read(stale_from_s):
    stale = {"time_s": stale_from_s + TIME_S[:30], "input_deg": 900 + MS[:30] / 10}
    stale["output_deg"] = stale["input_deg"] / -3
    log = read_log({name: np.r_[stale[name], values] for name, values in table().items()})
    assert_allclose(log.time_s, TIME_S + 0.3)
    assert_allclose(np.degrees(log.input.angle_rad), INPUT_DEG)
    assert log.source.skipped_rows == 30
    assert "holds 2 runs" in log.source.notes[0]


def test_a_restart_is_not_given_the_gap_of_a_wrap():
    log = read_log(table(time_s=None, t_ms=np.where(MS < 1000, 60_000 + MS, MS - 1000)))
    assert_is_sample(log)
    assert "restarts" in log.source.notes[0]


def test_a_window_counts_from_the_first_row():
    log = read_log(table(time_s=TIME_S + 50.2), start_s=0.5, end_s=1.5)
    assert_is_sample(log, without=[*range(50), *range(151, ROWS)], skipped=0)


@pytest.mark.parametrize("window", [{"start_s": 5}, {"start_s": 1, "end_s": 0.5}, {"end_s": -1}])
def test_an_empty_window_is_refused(window):
    with pytest.raises(InputError, match=r"runs from 0 to 1\.99 s"):
        read_log(table(), **window)


def test_a_window_needs_time():
    with pytest.raises(InputError, match="need a time"):
        read_log(table(time_s=None), start_s=1)
