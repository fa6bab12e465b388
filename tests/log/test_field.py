"""Public logs, as their authors saved them. What they show is tested with the analysis."""

import numpy as np
import pytest

from gearbench import read_log
from tests.log.trains import unclear
from tests.support import shared


def paths(names):
    return [shared(name) for name in names.split()]


def slope(log):
    return np.polyfit(log.output.angle_rad, log.input.angle_rad, 1)[0]


@pytest.mark.parametrize(
    ("name", "rows", "columns"),
    [
        ("field/capstan-stale.csv", 1440, "TIME DXL_POS_DEG ENC_POS_DEG"),
        ("field/capstan-stall.csv", 105, "TIME DXL_POS_DEG ENC_POS_DEG"),
        ("field/capstan-ends.csv", 400, "TIME DXL_POS_DEG ENC_POS_DEG"),
        ("field/positioning.csv", 50, "target_deg output_deg"),
        ("field/arm-crossing.csv", 2415, "time_s input_rad output_rad"),
        ("recordings/capstan.csv", 62754, "time_s input_rad output_rad"),
    ],
)
def test_a_log_that_states_its_units_needs_no_options(name, rows, columns):
    log = read_log(shared(name))
    assert len(log.time_s) == rows
    assert [taken.split(",")[0] for taken in log.source.columns.values()] == columns.split()


@pytest.mark.parametrize(
    ("names", "input_column", "output_column"),
    [
        ("field/servo.csv", "target pos (5)", "pos (5)"),
        ("field/exoskeleton.csv", "mot_ang", "ank_ang"),
        ("field/gearbox.mat", "y1", "y2"),
        ("field/long-table.log", "IOC_TEST:Axis1-PosAct", "IOC_TEST:ec0-s4-EL7211-Enc-PosAct"),
        ("field/wrist-command.npy field/wrist-tracked.npy", 4, 4),
        ("recordings/resolver.csv", "fActPosition (Internal Counter)", "fActPosition (Resolver)"),
    ],
)
def test_the_first_suggestion_names_the_right_columns(names, input_column, output_column):
    best = unclear(paths(names)).choices[0].keywords
    assert (best["input_column"], best["output_column"]) == (input_column, output_column)


@pytest.mark.parametrize("name", ["one-sensor", "torque-loops", "cycloid-ramps", "dial-pairs"])
def test_a_log_with_one_angle_says_so(name):
    assert "only one angle" in unclear(shared(f"field/{name}.csv")).message


def test_the_ends_of_strokes():
    log = read_log(shared("field/capstan-ends.csv"))
    assert (log.input.wrap_rad, round(log.time_s[-1] / 60)) == (None, 49)
    assert slope(log) == pytest.approx(6.45, abs=0.02)


def test_a_mat_file():
    columns = {"time_column": "t", "input_column": "y1", "output_column": "y2"}
    counts = {"input_counts_per_rev": 4000, "output_counts_per_rev": 4000}
    log = read_log(shared("field/gearbox.mat"), **columns, **counts)
    assert np.ptp(log.output.angle_rad) / (2 * np.pi) == pytest.approx(1.8, abs=0.01)
    assert slope(log) == pytest.approx(-1.94, abs=0.01)


def test_a_monitor_log():
    path = shared("field/long-table.log")
    log = read_log(path, **unclear(path).choices[2].keywords)
    error_arcmin = 60 * np.degrees(log.output.angle_rad - log.input.angle_rad)
    assert log.on_change
    assert 800 < np.ptp(error_arcmin) < 1000
