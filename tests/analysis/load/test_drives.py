"""Loops as real drives make them: stick-slip, lopsided, and with rows that are wrong."""

from dataclasses import replace

import numpy as np
import pytest

from gearbench.log.model import Log, Shaft
from tests.analysis.load.loops import LAWS, errors, make_drive_loop, make_loop
from tests.analysis.load.test_locked import OTHER_CELL, measure

PROMPT = replace(OTHER_CELL, torque_lag_s=0.0)


@pytest.mark.parametrize("peaks", [(1, -1) * 3, (1, -0.6, 1, -1, 1, -0.5, 1, -0.9)])
def test_intervals_hold_the_truth_in_stick_slip(peaks):
    held = []
    for seed in range(40):
        log, truth = make_drive_loop(seed, peaks, row_s=0.01)
        held.append([abs(error) <= u95 for error, u95 in errors(measure(log, PROMPT)[0], truth)])
    assert np.mean(held, axis=0).min() >= 0.92


@pytest.mark.parametrize("seed", range(12))
def test_stick_slip_is_not_taken_for_lag(seed):
    log, _ = make_drive_loop(seed)
    unknown, stated = (measure(log, fixture)[0] for fixture in (OTHER_CELL, PROMPT))
    assert unknown.hysteresis_arcmin == stated.hysteresis_arcmin


@pytest.mark.parametrize(
    "peaks",
    [
        (1, -0.25) * 3,
        (1, -1, 1, -0.5, 1, -0.5, 1, -0.5),
        (-1, 1, -0.5, 0, -1, 1, -0.5, 0, -1, 1, -0.5),
        (0.5, -0.5, 0.5, -0.5, 1, -1, 1, -1, 1),
        (1, -1, 1.6, -1, 1, -1),
    ],
    ids=["one side light", "returns stop short", "restarted", "light cycles first", "one hard"],
)
def test_lopsided_cycles(peaks):
    log, truth = make_drive_loop(3, peaks)
    load, _ = measure(log, PROMPT)
    assert load.hysteresis_arcmin == pytest.approx(truth.hysteresis_arcmin, rel=0.05)


def test_torque_to_one_side_is_no_cycle():
    assert measure(make_drive_loop(3, (1, -0.05) * 3)[0]) == (None, ["no_torque_cycle"])


def test_loops_that_differ_are_said_to():
    log, _ = make_drive_loop(3, (1, -1) * 4)
    assert measure(log, PROMPT)[1] == []
    angle_rad = log.output.angle_rad - log.output.angle_rad.mean()
    loosening = Shaft(angle_rad * np.linspace(1, 2, len(angle_rad)), log.output.count_rad)
    assert measure(replace(log, output=loosening), PROMPT)[1] == ["uneven_loops"]


@pytest.fixture(scope="module")
def sound():
    return make_loop("parabolic", "hand", 0, lag_s=0, cell_hz=500)


def knock(rows, size):
    return size * np.hanning(rows + 2)[1:-1]


@pytest.mark.parametrize("share", np.linspace(0.2, 0.3, 4))
@pytest.mark.parametrize(
    "transient_nm",
    [knock(1, 500), knock(2, -20), knock(40, 30), knock(60, -15) * np.cos(np.arange(60) / 2)],
    ids=["garbled", "spike", "knock", "ringing"],
)
def test_one_transient_costs_its_rows(sound, transient_nm, share):
    log, truth = sound
    torque_nm = log.output_torque_nm.copy()
    torque_nm[int(share * len(torque_nm)) :][: len(transient_nm)] += transient_nm
    load, codes = measure(replace(log, output_torque_nm=torque_nm), PROMPT)
    assert codes == ["stray_readings"]
    assert all(abs(error) < min(u95, 0.05) for error, u95 in errors(load, truth))


@pytest.mark.parametrize("rows", [1, 5, 60])
def test_start_up_zeros_cost_their_rows(sound, rows):
    log, truth = sound
    started = np.arange(len(log.time_s)) >= rows
    late = replace(log.output, angle_rad=(log.output.angle_rad + 3) * started)
    log = replace(log, output=late, output_torque_nm=log.output_torque_nm * started)
    load, codes = measure(log, PROMPT)
    assert codes == []
    assert max(abs(error) for error, _ in errors(load, truth)) < 0.03


def test_a_garbled_angle_costs_its_row(sound):
    log, truth = sound
    garbled = replace(log.output, angle_rad=log.output.angle_rad + 5 * (log.time_s == 8))
    load, _ = measure(replace(log, output=garbled), PROMPT)
    assert max(abs(error) for error, _ in errors(load, truth)) < 0.03


@pytest.mark.parametrize("steps", [2, 3, 10])
def test_a_table_of_a_few_weights(steps):
    corners = np.array([0, *[6, -6] * 3, 0])
    torque_nm = np.interp(np.arange(0, 12.1, 1 / steps), [0, 1, 3, 5, 7, 9, 11, 12], corners)
    twist_arcmin = 3 * torque_nm - 1.2 * np.sign(np.diff(torque_nm, prepend=-1))
    twist = Shaft(np.radians(twist_arcmin / 60), 1e-5)
    log = Log(np.arange(len(torque_nm)) * 1.0, None, twist, output_torque_nm=torque_nm, timed=False)
    load, _ = measure(log, OTHER_CELL)
    assert (load.hysteresis_arcmin, load.stiffness_nm_per_arcmin) == pytest.approx(
        (2.4, 1 / 3), 0.01
    )


@pytest.mark.parametrize("law", LAWS)
def test_a_small_lag_is_found_from_a_smooth_loop_and_none_is_made_up(law):
    for lag_s in (0, 0.04):
        log, truth = make_loop(law, "sine", 1, lag_s=lag_s)
        error, u95 = errors(measure(log, OTHER_CELL)[0], truth)[0]
        assert abs(error) < min(u95, 0.25 if lag_s else 0.03)
