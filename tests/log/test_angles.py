import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gearbench.errors import InputError
from gearbench.log.reader import read_log
from tests.log.samples import INPUT_DEG, OUTPUT_DEG, ROWS, TIME_S, assert_is_sample, bench, table

COUNTS = np.round(INPUT_DEG / 360 * 2400)
ROW = np.arange(ROWS)


def read_input(values, name="input_deg", fixture=None):
    return read_log(table(**{"input_deg": None, name: values}), fixture).input


@pytest.mark.parametrize(("unit", "turn"), [("deg", 360), ("rad", math.tau), ("turns", 1)])
@pytest.mark.parametrize(
    "wrap",
    [lambda x, turn: x, np.mod, np.fmod, lambda x, turn: (x + turn / 2) % turn - turn / 2],
    ids=["continuous", "from zero", "keeping its sign", "about zero"],
)
def test_units_and_wraps(unit, turn, wrap):
    values = INPUT_DEG / 360 * turn
    shaft = read_input(wrap(values, turn), f"input_{unit}")
    assert_allclose(np.degrees(shaft.angle_rad), INPUT_DEG)
    wraps = not np.array_equal(wrap(values, turn), values)
    assert shaft.wrap_rad == (pytest.approx(math.tau) if wraps else None)


@pytest.mark.parametrize(
    ("kind", "start"),
    [(np.int16, 32_000), (np.uint16, 0), (np.int32, 2**31 - 500), (np.uint32, 0)],
)
def test_counters_that_overflow(kind, start):
    raw = (COUNTS + start).astype(np.int64).astype(kind)
    shaft = read_input(raw, "input_counts", bench())
    assert_allclose(shaft.angle_rad / shaft.count_rad - start, COUNTS, atol=1e-3)
    assert shaft.wrap_rad == pytest.approx(2 ** np.iinfo(kind).bits * math.tau / 2400)


def test_an_absolute_sensor_is_unwrapped_and_inverted():
    counts = np.round(INPUT_DEG / 360 * 4096)
    shaft = read_input(counts % 4096, "in", bench(input='sensor = "as5600"\ninvert = true'))
    assert_allclose(shaft.angle_rad, -counts * math.tau / 4096, atol=1e-9)
    assert (shaft.count_rad, shaft.wrap_rad) == pytest.approx((math.tau / 4096, math.tau))


@pytest.mark.parametrize(
    "angle",
    [355 + ROW // 30, 359.9 + 0.2 * (ROW % 2), 100 + 170.0 * ROW, 359.5 + ROW, 161.5 + ROW],
    ids=["crawl", "dither", "fast", "first step", "last step"],
)
def test_hard_wraps(angle):
    assert_allclose(np.degrees(read_input(angle % 360).angle_rad), angle)


@pytest.mark.parametrize(
    "angle",
    [
        np.where(ROW < 150, 2.0 * ROW, 2.0 * (ROW - 150)),
        np.where(ROW < 176, 2.0 * ROW, 0.0),
        np.where(ROW < 20, 18.0 * ROW - 20, 18.0 * (ROW - 20) % 1e9 * (ROW < 30)),
        np.where(ROW < 100, 3.6 * ROW, 7.2 * (ROW - 100)),
        180 + 180 * np.sin(ROW / 20),
        340 * np.sin(ROW * 0.7),
        np.where(ROW == 90, 0, 250 + ROW / 10),
    ],
    ids=["zeroed", "zeroed at 350", "zeroed fast", "zeroed at 360", "one turn", "fast", "dropout"],
)
def test_what_only_looks_like_a_wrap(angle):
    shaft = read_input(angle)
    assert_allclose(np.degrees(shaft.angle_rad), angle)
    assert shaft.wrap_rad is None


def test_a_counter_zeroed_past_half_its_span_keeps_its_step():
    counts = 300 * np.where(ROW < 150, ROW, ROW - 150)
    shaft = read_input(counts, "input_counts", bench())
    assert_allclose(shaft.angle_rad / shaft.count_rad, counts)


@given(st.integers(0, 2**32), st.floats(0.5, 120))
def test_any_smooth_motion_is_unwrapped(seed, top_step):
    random = np.random.default_rng(seed)
    steps = top_step * np.sin(ROW / random.uniform(5, 80) + random.uniform(0, 7))
    angle = np.round(random.uniform(0, 360) + np.cumsum(steps) + random.normal(0, 0.1, ROWS), 1)
    assert_allclose(
        np.diff(np.degrees(read_input(angle % 360).angle_rad)), np.diff(angle), atol=1e-6
    )


def test_a_shaft_is_unwrapped_through_rows_that_lack_the_other():
    output = np.where((ROW > 5) & (ROW < 30), np.nan, OUTPUT_DEG)
    log = read_log(table(input_deg=INPUT_DEG % 360, output_deg=output))
    assert_is_sample(log, without=range(6, 30))


def test_alternate_rows_are_interpolated():
    log = read_log(
        {
            "time_s": TIME_S,
            "input_deg": np.where(ROW % 2, np.nan, 30.0 * ROW % 360),
            "output_deg": np.where(ROW % 2, -10.0 * ROW, np.nan),
        }
    )
    assert len(log.time_s) == ROWS / 2 - 1
    assert_allclose(log.input.angle_rad, np.radians(3000 * log.time_s))
    assert_allclose(log.output.angle_rad, log.input.angle_rad / -3)
    assert "alternate rows" in log.source.notes[-1]


def test_rows_that_share_a_stamp_are_paired_exactly():
    def every(values, place):
        return np.where(np.arange(3 * ROWS) % 3 == place, np.repeat(values, 3), np.nan)

    log = read_log(
        {
            "time_s": np.repeat(TIME_S, 3),
            "output_torque_nm": every(TIME_S, 0),
            "input_deg": every(INPUT_DEG, 1),
            "output_deg": every(OUTPUT_DEG, 2),
        }
    )
    assert_is_sample(log)
    assert_allclose(log.output_torque_nm, TIME_S)


def test_whole_degrees_are_not_taken_for_counts():
    data = table(output_deg=None, output=np.round(OUTPUT_DEG) % 360)
    with pytest.raises(InputError, match="give output_unit"):
        read_log(data, bench())


@pytest.mark.parametrize("deg_per_row", [100, -170, 40])
def test_a_fast_shaft_keeps_the_turns_that_it_made_in_missing_rows(deg_per_row):
    turned_deg = deg_per_row * ROW + 0.5
    logged_deg = turned_deg % 360
    logged_deg[[50, 90, 91, *range(120, 130)]] = np.nan
    log = read_log(table(input_deg=logged_deg))
    assert_allclose(np.degrees(log.input.angle_rad), turned_deg[~np.isnan(logged_deg)])


@pytest.mark.parametrize("speed_in_hole", [1.0, 0.8, -0.8])
def test_a_long_move_in_a_hole_is_no_overflow(speed_in_hole):
    time_s = TIME_S + 40 * (ROW >= 100)
    counts = 10.0 * ROW + 40_000 * speed_in_hole * (ROW >= 100)
    shaft = read_log(table(time_s=time_s, input_deg=None, input_counts=counts), bench()).input
    assert_allclose(shaft.angle_rad / math.tau * 2400, counts)
