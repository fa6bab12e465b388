import threading
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
import pytest

from gearbench.errors import BenchError, InputError
from gearbench.link.ports import Port
from gearbench.protocol.framing import Decoder
from gearbench.protocol.messages import Move, Stop
from gearbench.sim.device.workshop import Workshop
from gearbench.station import measure as station
from gearbench.station.procedures.drive_plan import plan_drive
from tests.station.benches import AS5600, CELL, ENCODER, LOCKED, STEPS, bench

SHORT = '[drive]\ncycles = 2\ntravel = "90 deg"\n'
LIMITED = '[drive]\ncycles = 2\ntravel_min = "-10 deg"\ntravel_max = "50 deg"\n'

measure = partial(station.measure, rate_hz=250)  # the simulator takes its time by the row


@pytest.fixture
def sent(monkeypatch):
    """The commands that the host writes."""
    commands, decoder, write = [], Decoder(), Port.write

    def spy(port, data):
        commands.extend(decoder.feed(data))
        write(port, data)

    monkeypatch.setattr(Port, "write", spy)
    return commands


def logged(out):
    return pd.read_csv(next(out.glob("*/log.csv")))


def fault_of(fixture, query, out, **options):
    with pytest.raises(BenchError) as caught:
        measure(fixture, f"sim://?{query}", out=out, **options)
    return caught.value


@pytest.mark.parametrize("ratio", [4, -4])
@pytest.mark.parametrize("invert", ["false", "true"])
@pytest.mark.parametrize(("low", "high"), [(-10, 50), (0, 30), (-500, 0), (-300, 300)])
def test_every_plan_stays_inside_the_limits_and_uses_them(ratio, invert, low, high):
    limits = f'travel_min = "{low} deg"\ntravel_max = "{high} deg"'
    fixture = bench(f"[drive]\ninvert = {invert}\n{limits}", ratio=ratio)
    plan = plan_drive(fixture, fixture.drive)
    legs = [plan.leg(index) for index in range(plan.legs)]
    targets = [leg.target_deg for leg in legs]
    assert low <= min(targets) <= 0 <= max(targets) <= high
    assert np.ptp(targets) == pytest.approx(min(400, 0.96 * (high - low)))
    assert legs[-1].speed >= 2 * legs[0].speed
    assert np.sign(plan.steps_per_deg) == np.sign(ratio) * (-1 if invert == "true" else 1)


@pytest.mark.parametrize("sensor", [ENCODER, STEPS], ids=["encoder", "steps"])
def test_the_stepper_does_the_whole_test_and_returns(tmp_path, sent, sensor):
    run = measure(
        bench(f"{SHORT}invert = true", input=sensor),
        "sim://?backlash_arcmin=20&rotor_lag_deg=0",
        out=tmp_path,
    )
    moves = [command for command in sent if isinstance(command, Move)]
    assert [move.target_steps for move in moves[:4]] == [3200, 0, 3200, 0]
    assert [move.speed for move in moves[:4]] == pytest.approx([3200, 3200, 6400, 6400], rel=0.1)
    assert max(move.speed for move in moves) <= 6400
    assert run.result.ratio.measured == pytest.approx(4, rel=0.01)
    assert run.result.backlash.mean_arcmin == pytest.approx(20, abs=6)
    assert not logged(tmp_path)["flags"].any()
    assert isinstance(sent[-1], Stop)


def test_a_bad_link_moves_the_motor_no_further(tmp_path):
    run = measure(bench(SHORT, input=STEPS), "sim://?byte_errors=0.01&seed=1", out=tmp_path)
    steps = logged(tmp_path).input_counts
    assert run.info.link["repeated_commands"] > 0
    assert (steps.min(), steps.max(), steps.diff().abs().sum()) == (0, 3200, 4 * 3200)


def test_a_unit_of_a_lower_ratio_than_predicted_is_kept_inside_the_limits(tmp_path):
    run = measure(bench(LIMITED, ratio=20), "sim://?ratio=12", out=tmp_path, baud=115_200)
    output_deg = logged(tmp_path).output_counts * 0.09
    assert -10 < output_deg.min() < -8
    assert 45 < output_deg.max() < 50
    assert run.result.verdict == "fail"


def test_a_unit_that_turns_the_wrong_way_is_stopped_at_its_limit(tmp_path):
    assert fault_of(bench(LIMITED, ratio=20), "ratio=-20", tmp_path).code == "travel_limit"
    assert logged(tmp_path).output_counts.min() * 0.09 > -12


@pytest.mark.parametrize("duration_s", [0.2, 1.3, 5])
def test_a_limited_joint_is_back_at_its_start_after_a_duration(tmp_path, sent, duration_s):
    run = measure(bench(LIMITED), "sim://", out=tmp_path, duration_s=duration_s, baud=115_200)
    assert [command for command in sent if isinstance(command, Move)][-1].target_steps == 0
    assert logged(tmp_path).time_s.max() == pytest.approx(duration_s, abs=0.005)
    assert run.info.finished


def test_a_long_test_says_how_long(tmp_path):
    prompts, stop = [], threading.Event()

    def observer(update):
        if update.phase == "measuring":
            prompts.append(update.prompt)
            stop.set()

    measure(bench("[drive]", ratio=100), "sim://", out=tmp_path, observer=observer, stop=stop)
    assert prompts[0].endswith("(8 min in all)")


@pytest.mark.parametrize("sensor", [ENCODER, AS5600, STEPS], ids=["encoder", "as5600", "steps"])
@pytest.mark.parametrize("jump_deg", [3.6, -3.6])
def test_a_rotor_that_jumps_as_it_is_powered_is_no_fault(tmp_path, monkeypatch, sensor, jump_deg):
    drive = Workshop._drive

    def jumping(workshop, time_s, steps):
        settled = 1 - np.exp(-time_s / 0.03) * np.cos(2 * np.pi * 120 * time_s)
        return drive(workshop, time_s, steps + settled * jump_deg / 360 * 3200)

    monkeypatch.setattr(Workshop, "_drive", jumping)
    run = measure(bench(SHORT, input=sensor), "sim://", out=tmp_path)
    assert not {"missed_steps", "slip"} & {finding.code for finding in run.result.findings}


def test_missed_steps_are_found(tmp_path):
    run = measure(bench(SHORT), "sim://?miss_at_s=1", out=tmp_path)
    assert "missed_steps" in [finding.code for finding in run.result.findings]


@pytest.mark.parametrize("sensor", [ENCODER, STEPS], ids=["encoder", "steps"])
def test_a_jam_stops_the_motor_at_once(tmp_path, sent, sensor):
    assert fault_of(bench(SHORT, input=sensor), "jam_at_s=1", tmp_path).code == "jam"
    assert 1 < logged(tmp_path).time_s.max() < 1.2
    assert isinstance(sent[-1], Stop)


def test_much_play_is_no_jam(tmp_path):
    assert measure(
        bench(SHORT, input=STEPS), "sim://?backlash_arcmin=400", out=tmp_path
    ).info.finished


@pytest.mark.parametrize(
    ("extra", "query", "code"),
    [
        (f'stop_torque = "1 Nm"\n{CELL}', "torque_nm=2", "overload"),
        (f'{CELL}overload = "1 Nm"', "torque_nm=2", "overload"),
        (f'stop_torque = "9 Nm"\n{CELL}', "torque_nm=2&load_cell=saturated", "sensor_fault"),
        (
            'stop_temperature = "30 C"\n[housing_temp]',
            "temperature_rise_c=60&time_constant_s=4",
            "overheat",
        ),
    ],
)
def test_torque_and_heat_stop_the_motor(tmp_path, sent, extra, query, code):
    assert fault_of(bench(SHORT + extra), query, tmp_path).code == code
    assert logged(tmp_path).time_s.max() < 2
    assert isinstance(sent[-1], Stop)


@pytest.mark.parametrize(
    ("extra", "query"),
    [
        (f'stop_torque = "1 Nm"\n{CELL}', "load_cell=unplugged"),
        ('stop_temperature = "60 C"\n[housing_temp]', "thermistor=unplugged"),
    ],
)
def test_the_motor_does_not_start_behind_a_dead_guard(tmp_path, sent, extra, query):
    assert fault_of(bench(SHORT + extra), query, tmp_path).code == "sensor_fault"
    assert not any(isinstance(command, Move) for command in sent)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_any_error_stops_the_motor_before_anything_else(tmp_path, sent, monkeypatch, error):
    read, before = Port.read, []

    def interrupted(port):
        if not before and any(isinstance(command, Move) for command in sent):
            before.append(len(sent))
            raise error
        return read(port)

    monkeypatch.setattr(Port, "read", interrupted)
    with pytest.raises(error):
        measure(bench(SHORT), "sim://", out=tmp_path)
    assert isinstance(sent[before[0]], Stop)


def test_a_host_that_stalls_ends_the_run(tmp_path, sent, monkeypatch):
    read, stalled = Port.read, []

    def stall(port):
        if not stalled and any(isinstance(command, Move) for command in sent):
            stalled.extend(read(port) for _ in range(20))  # a second of the board's time
            return b"".join(stalled)
        return read(port)

    monkeypatch.setattr(Port, "read", stall)
    assert "heard nothing" in fault_of(bench(SHORT), "", tmp_path).message


@pytest.mark.parametrize(
    ("fixture", "cure"),
    [
        (bench('[drive]\nspeed = "600 rpm"'), "187 rpm"),
        (bench("[drive]", output=LOCKED), "by hand"),
        (bench('[drive]\ntravel = "9000 rev"', ratio=100), "Change travel"),
    ],
)
def test_a_plan_that_cannot_be_run_is_refused(tmp_path, fixture, cure):
    with pytest.raises(InputError, match=cure):
        measure(fixture, "sim://", out=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("sensor", [ENCODER, STEPS], ids=["encoder", "steps"])
@pytest.mark.parametrize("ratio", [-0.5, 3, -30])
def test_with_no_stage_the_motor_finds_the_ratio_and_the_travel(tmp_path, sensor, ratio):
    fixture = bench(SHORT, ratio=None, input=sensor)
    run = measure(fixture, f"sim://?ratio={ratio}", out=tmp_path, rate_hz=250)
    assert run.result.verdict is None
    assert run.result.ratio.measured == pytest.approx(ratio, rel=0.01)
    assert np.ptp(logged(tmp_path).output_counts) * 0.09 == pytest.approx(90, abs=2)


@pytest.mark.parametrize("ratio", [12, -12])
@pytest.mark.parametrize(("low", "high"), [(-1, 40), (-30, 20), (-2, 2)])
def test_with_no_stage_the_limits_are_kept_either_way(tmp_path, ratio, low, high):
    limits = f'[drive]\ncycles = 2\ntravel_min = "{low} deg"\ntravel_max = "{high} deg"'
    measure(bench(limits, ratio=None), f"sim://?ratio={ratio}", out=tmp_path, rate_hz=250)
    output_deg = logged(tmp_path).output_counts * 0.09
    assert low - 0.2 <= output_deg.min() <= output_deg.max() <= high + 0.2
    assert np.ptp(output_deg) > 0.7 * (high - low)


@pytest.mark.parametrize(
    ("sensor", "query"),
    [(ENCODER, "jam_at_s=0.6"), (STEPS, "frozen=output"), (STEPS, "jam_at_s=5")],
)
def test_with_no_stage_a_jam_still_stops_the_motor(tmp_path, sensor, query):
    fixture = bench(SHORT, ratio=None, input=sensor)
    assert fault_of(fixture, f"ratio=20&{query}", tmp_path, rate_hz=100).code == "jam"


@pytest.mark.parametrize("travel", ['travel = "100 deg"', LIMITED.partition("2\n")[2]])
def test_the_positioning_test_stops_at_each_target_from_both_sides(tmp_path, sent, travel):
    fixture = bench(f"[drive]\ntargets = 5\ncycles = 3\n{travel}")
    query = "backlash_arcmin=30&play_variation=0"
    run = measure(fixture, f"sim://?{query}", out=tmp_path, rate_hz=250, quick=True)
    goals = np.array([0] + [command.target_steps for command in sent if isinstance(command, Move)])
    visits = Counter(zip(goals[1:], np.sign(np.diff(goals)), strict=True))
    targets = [
        goal for goal, way in visits if way == 1 and visits[goal, 1] == visits[goal, -1] == 3
    ]
    assert len(targets) == 5
    assert np.std(np.diff(sorted(targets))) > 50  # steps: they are unevenly spaced
    assert abs(run.result.positioning.reversal_mean_arcmin) == pytest.approx(30, abs=4)
