import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gearbench.errors import InputError
from gearbench.fixture.loader import load_fixture
from gearbench.log.model import Flag
from gearbench.log.reader import read_log
from gearbench.log.run_folder import RunInfo, write_run_info
from tests.log.samples import INPUT_DEG, ROWS, TIME_S, assert_is_sample, bench, save, table, text
from tests.support import shared

LOCKED = 'sensor = "locked"'
RUN_LOG = """time_s,input_counts,output_counts,flags,output_torque_nm
0.000,0,4090,0,
0.001,600,4094,1,2.5
0.002,900,,33,
0.003,1200,2,0,
"""


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        read_log(*arguments, **options)
    return caught.value.message


@pytest.mark.parametrize("wish", ["B [deg]", "b", "B[DEG]", "3", 3])
def test_a_column_is_named_or_numbered(tmp_path, wish):
    log = read_log(save(tmp_path, text("t_s,A [deg],B [deg]")), output_column=wish)
    assert_is_sample(log)
    assert log.source.columns["output"] == "B [deg], in deg"


@pytest.mark.parametrize(
    "header",
    [
        "t_s,enc1_deg,enc2_deg,x",
        "t_s,input_deg,output_deg,output_deg",
        "t_s,motor_a_deg,motor_b_deg,load_deg",
        "t_s,input_deg,output_target_deg,output_deg_s",
    ],
)
def test_unclear_columns_are_listed(tmp_path, header):
    message = refusal(save(tmp_path, text(header, "{t},{i},{o},0")))
    assert "put_column" in message
    assert all(f"{n}  {name}" in message for n, name in enumerate(header.split(","), 1))


def test_more_than_three_nameless_columns_are_unclear(tmp_path):
    assert "input_column" in refusal(save(tmp_path, text(None, "{t},{i},{o},0")))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"input_column": "motor"}, 'no column is called "motor"'),
        ({"input_column": 0}, 'no column is called "0"'),
        ({"input_column": 2, "output_column": "input_deg"}, 'both name "input_deg"'),
        ({"input_unit": "mm"}, 'input_unit cannot be "mm"'),
        ({"input_unit": "counts"}, "give input_counts_per_rev=N"),
    ],
)
def test_bad_options(options, words):
    assert words in refusal(table(), **options)


@pytest.mark.parametrize("header", ["t_s,input,output", "t_s,input rotation,output rotation"])
def test_every_missing_unit_is_asked_for_at_once(tmp_path, header):
    message = refusal(save(tmp_path, text(header)), bench())
    assert "input_unit" in message
    assert "output_unit" in message


def test_torque_and_temperature_keep_their_gaps():
    slow = np.where(np.arange(ROWS) % 10, np.nan, 212.0)
    columns = {"Output torque [N·m]": slow, "input_torque_mnm": slow, "housing_temp_c": slow}
    log = read_log(table(**columns, **{"Ambient temperature (°F)": slow}))
    assert_is_sample(log)
    assert_allclose(log.output_torque_nm, slow)
    assert_allclose(log.input_torque_nm, slow / 1000)
    assert_allclose(log.housing_temp_c, slow)
    assert_allclose(log.ambient_temp_c, slow / 2.12)


def test_a_locked_shaft_needs_no_column():
    data = {"TIME": TIME_S, "POSITION": INPUT_DEG / 360, "TORQUE": TIME_S}
    fixture = bench(output=LOCKED)
    log = read_log(data, fixture, input_unit="rev", torque_column="torque", torque_unit="Ncm")
    assert log.output is None
    assert_allclose(np.degrees(log.input.angle_rad), INPUT_DEG)
    assert_allclose(log.output_torque_nm, TIME_S / 100)
    assert "--torque-column" in read_log(data, fixture, input_unit="rev").source.notes[0]


def test_the_locked_shafts_column_does_not_stand_in_for_the_other():
    assert "output shaft locked" in refusal(table(input_deg=None), bench(output=LOCKED))


@pytest.fixture
def run(tmp_path):
    save(tmp_path, RUN_LOG, "log.csv")
    save(tmp_path, bench().text, "fixture.toml")
    write_run_info(tmp_path, RunInfo("2025-01-31T10:00:00+00:00", finished=True))
    return tmp_path


def test_a_run_folder_brings_its_fixture_and_flags(run):
    log = read_log(run)
    assert_allclose(np.degrees(log.input.angle_rad), [0, 90, 180])
    assert_allclose(log.output.angle_rad / log.output.count_rad, [4090, 4094, 4098])
    assert_allclose(log.output_torque_nm, [np.nan, 2.5, np.nan])
    assert log.flagged_rows == {Flag.INPUT_COUNT_ERROR: 2, Flag.OUTPUT_READ_ERROR: 1}
    assert (log.finished, log.source.skipped_rows) == (True, 1)


def test_a_given_fixture_comes_first(run):
    log = read_log(run, bench(input='sensor = "quadrature"\ncounts_per_rev = 1200'))
    assert_allclose(np.degrees(log.input.angle_rad), [0, 180, 360])


@pytest.mark.parametrize("inside", ["", "log.csv"])
def test_an_unfinished_run(run, inside):
    write_run_info(run, RunInfo("2025-01-31T10:00:00+00:00"))
    assert not read_log(run / inside).finished


def test_a_newer_format_is_refused(run):
    save(run, json.dumps({"format": 99, "time": "2031-01-31T10:00:00+00:00"}), "run.json")
    assert "99" in refusal(run)


def test_a_wrong_path_is_refused(tmp_path):
    assert "has no log.csv" in refusal(tmp_path)
    assert "Check the path" in refusal(tmp_path / "missing.csv")


DEGREES = {"input_unit": "deg", "output_unit": "deg"}


@pytest.mark.parametrize(
    ("name", "options", "rows", "duration_s", "last_input_deg"),
    [
        ("drive-rig", {"input_column": 7, "output_column": 6, **DEGREES}, 17306, 224.272, 286),
        (
            "resolver",
            {"time_column": 1, "input_column": 2, "output_column": 4, **DEGREES},
            4535,
            45.34,
            0,
        ),
        ("paddle", {"output_column": "hall_voltage", "output_unit": "rad"}, 3392, 3.3845, 2.124),
    ],
)
def test_recordings(name, options, rows, duration_s, last_input_deg):
    log = read_log(shared(f"recordings/{name}.csv"), **options)
    assert len(log.time_s) == rows
    assert log.time_s[-1] == pytest.approx(duration_s)
    assert np.degrees(log.input.angle_rad[-1]) == pytest.approx(last_input_deg)
    assert (log.input.wrap_rad, log.output.wrap_rad) == (None, None)


def test_a_recording_whose_stamps_mostly_repeat():
    fixture = load_fixture(shared("recordings/cycloid.toml"))
    log = read_log(shared("recordings/cycloid.csv"), fixture, input_unit="rev", torque_column=3)
    assert len(log.time_s) == 34248
    assert np.diff(log.time_s).min() > 0
    assert log.output_torque_nm.max() == pytest.approx(25.745184)


def test_two_unnamed_columns_are_the_shafts_unless_the_first_ticks_like_a_clock():
    speeding_up = np.arange(ROWS) ** 2
    assert read_log(np.c_[speeding_up, speeding_up // 3], bench()).timed is False
    with pytest.raises(InputError, match="only one angle"):
        read_log(np.c_[10 * np.arange(ROWS), speeding_up], bench())


@pytest.mark.parametrize(
    "stamps", [np.arange(ROWS) // 10 * 100, (np.arange(ROWS) - 150) * 10_000 % 2**32]
)
def test_an_unnamed_clock_can_repeat_or_wrap(stamps):
    log = read_log(np.c_[stamps, INPUT_DEG, INPUT_DEG], input_unit="deg", output_unit="deg")
    assert_allclose(log.time_s, TIME_S, atol=1e-9)


@pytest.mark.parametrize("gather", [tuple, np.array, np.column_stack])
def test_arrays_without_names(gather):
    arrays = gather(list(table().values()))
    assert_is_sample(read_log(arrays, input_unit="deg", output_unit="deg"))
