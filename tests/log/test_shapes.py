"""Long tables, a file for each shaft, and a position with its error."""

import numpy as np
import pandas as pd
import pytest

import gearbench
from gearbench import read_log
from gearbench.errors import InputError
from tests.log.trains import (
    PLAY_ARCMIN,
    RATIO,
    TIME_S,
    assert_is_train,
    csv,
    input_deg,
    output_deg,
    unclear,
)

A, B = input_deg(), output_deg()
OTHER_S = np.arange(0.004, 30, 0.013)


def long_rows(channels, by="time"):
    parts = [pd.DataFrame({"time": t, "name": name, "value": v}) for name, (t, v) in channels]
    return pd.concat(parts).sort_values(by, kind="stable")


def both(output_s=OTHER_S):
    return [("motor_deg", (TIME_S, A)), ("output_deg", (output_s, output_deg(output_s)))]


@pytest.mark.parametrize("by", ["time", "name"])
@pytest.mark.parametrize("output_s", [TIME_S, OTHER_S], ids=["same stamps", "own stamps"])
def test_a_long_table(tmp_path, by, output_s):
    assert_is_train(read_log(csv(tmp_path / "log", long_rows(both(output_s), by))))


def test_a_long_table_with_units_and_text(tmp_path):
    rows = long_rows([("motor", (TIME_S, A / 360)), ("output", (TIME_S, B)), ("mode", ([0], "on"))])
    rows["unit"] = rows["name"].map({"motor": "rev", "output": "deg"})
    assert_is_train(read_log(csv(tmp_path / "log", rows)))


@pytest.mark.parametrize("by", ["time", "name"])
def test_a_long_table_saved_with_its_index(tmp_path, by):
    long_rows(both(), by).to_csv(tmp_path / "log")
    assert read_log(tmp_path / "log").source.columns["input"] == "motor_deg, in deg"


def test_servos_that_take_turns_by_id(tmp_path):
    rows = long_rows([(11, (TIME_S, A)), (12, (OTHER_S, output_deg(OTHER_S)))])
    log = read_log(csv(tmp_path / "log", rows, header=["time", "servo_id", "position_deg"]))
    assert log.source.columns["output"] == "servo_id 12, in deg"
    assert_is_train(log)


def test_an_advantagescope_list(tmp_path):
    channels = [
        ("/Arm/MotorPositionRad", (TIME_S, np.radians(A))),
        ("/Arm/AbsolutePositionRad", (OTHER_S, np.radians(output_deg(OTHER_S)))),
        ("/Arm/AppliedVolts", (TIME_S, np.gradient(A))),
        ("/DriverStation/Enabled", ([0, 9], ["false", "true"])),
        ("/Drive/Pose", (TIME_S[::9], "[1.5; 2.5; 0]")),
    ]
    path = csv(tmp_path / "log", long_rows(channels), header=["Timestamp", "Key", "Value"])
    assert_is_train(read_log(path))


@pytest.mark.parametrize("by", ["time", "name"])
def test_an_epics_monitor_log(tmp_path, by):
    names = ("IOC:Axis1-PosAct", "IOC:ec0-s4-Enc-PosAct")
    rows = long_rows(zip(names, (values for _, values in both()), strict=True), by)
    lines = [
        f"{name:30} 2020-12-09 14:35:{t:09.6f} {value} {'HIGH MINOR' if value > 3000 else ''}\n"
        for t, name, value in rows.itertuples(index=False)
    ]
    path = tmp_path / "monitor.log"
    path.write_text("".join(lines))
    best = unclear(path).choices[0].keywords
    assert tuple(best.values()) == (*names, "deg", "deg")
    assert_is_train(read_log(path, **best))


def test_a_value_that_is_written_on_change_is_held(tmp_path):
    moving_s = np.cumsum(TIME_S % 5 < 3) / 60  # it stands still for two seconds in five
    channels = []
    for name, angle in (("motor_deg", input_deg), ("output_deg", output_deg)):
        changed = np.diff(moving_s, prepend=-1) > 0
        channels.append((name, (TIME_S[changed] + len(name) / 4000, angle(moving_s[changed]))))
    log = read_log(csv(tmp_path / "log", long_rows(channels)))
    assert log.on_change
    slip_deg = np.degrees(log.input.angle_rad / RATIO - log.output.angle_rad)
    assert np.abs(slip_deg).max() < 2
    assert "data_gap" not in [each["code"] for each in gearbench.analyze(log).to_dict()["findings"]]


def test_a_wide_table_with_a_label_stays_wide():
    columns = {"t_s": TIME_S, "name": "unit 7", "input_deg": A, "output_deg": B}
    assert_is_train(read_log(pd.DataFrame(columns)))


def two_files(folder, offset_s=0.0, drift=0.0, output_s=OTHER_S):
    stamps_s = offset_s + output_s * (1 + drift)
    return [
        csv(folder / "a.csv", {"time_s": TIME_S, "angle_deg": A}),
        csv(folder / "b.csv", {"t_ms": stamps_s * 1000, "pos_deg": output_deg(output_s)}),
    ]


@pytest.mark.parametrize(
    ("clock", "words"),
    [
        ({}, "share a clock"),
        ({"offset_s": 0.04}, "shifted by -0.04"),
        ({"offset_s": -2.5, "output_s": OTHER_S[300:]}, "shifted by +2.5"),
        ({"offset_s": 1.7e9, "output_s": OTHER_S[200:-200]}, "shifted"),
        ({"offset_s": 900, "drift": 0.003}, "its rate by -0.299%"),
    ],
)
def test_two_files_are_aligned_by_their_motion(tmp_path, clock, words):
    log = read_log(two_files(tmp_path, **clock))
    assert words in log.source.notes[-1]
    backlash = gearbench.analyze(log).to_dict()["backlash"]
    assert abs(backlash["mean_arcmin"] - PLAY_ARCMIN) < min(backlash["u95_arcmin"], 3)


def test_two_files_without_time_are_paired_by_row(tmp_path):
    paths = [csv(tmp_path / name, {"angle_deg": each}) for name, each in (("a", A), ("b", B))]
    assert_is_train(read_log(paths))
    csv(paths[1], {"angle_deg": B[1:]})
    with pytest.raises(InputError, match="3,000 and 2,999 rows"):
        read_log(paths)


def test_one_suggestion_settles_both_files(cli):
    still = np.random.default_rng(0).normal(0, 0.1, (len(A), 2))
    np.save("a.npy", np.c_[still, A])
    np.save("b.npy", np.c_[still[:, 0], B, still[:, 1]])
    best = cli("analyze", "a.npy", "b.npy", "--json").json["error"]["suggestions"][0]
    assert_is_train(cli("analyze", "a.npy", "b.npy", *best, "--json").json)


def test_a_window_is_cut_from_both_files_alike(tmp_path):
    log = read_log(two_files(tmp_path, offset_s=77), start_s=10, end_s=25)
    assert log.time_s[[0, -1]] == pytest.approx([10, 25], abs=0.02)
    assert_is_train(log)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("columns", "options", "ratio"),
    [
        ({"target_deg": A / RATIO}, {}, 1),
        ({"position_deg": B}, {}, 1),
        ({"motor_deg": A}, {"ratio": RATIO}, RATIO),
        ({"output_deg": B}, {"ratio": RATIO}, RATIO),
    ],
    ids=["target", "position", "motor", "output"],
)
def test_a_position_and_its_error(columns, options, ratio, sign):
    error = {"error_arcmin": sign * 60 * (B - A / RATIO)}
    result = gearbench.analyze({"t_s": TIME_S} | columns | error, **options).to_dict()
    assert_is_train(result, ratio)
    assert "does not check the teeth" in result["log"]["notes"][-1]


def test_an_error_code_is_no_angle():
    columns = {"t_s": TIME_S, "position_deg": B, "error": (TIME_S > 9) * 4}
    assert "only one angle" in unclear(columns).message
