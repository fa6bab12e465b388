"""The vendors' own SDKs, against simulated servos on a pseudo-terminal."""

import math
import sys
from unittest.mock import patch

import pandas as pd
import pytest

from gearbench import BenchError, InputError, measure
from gearbench.extras import install_command
from gearbench.protocol.servos import DYNAMIXEL, FEETECH
from gearbench.sim.servo.model import SimulatedServo
from gearbench.station.sources.servo.search import FoundServo, find_servos
from tests.station.sources.servo_wire import TORQUE_AND_GOAL, Wire, servo_fixture
from tests.support import ROOT

both_buses = pytest.mark.parametrize("bus", ["feetech", "dynamixel"])
POSITIONS = 'positions = ["-20 deg", "10 deg"]\ntravel_min = "-20 deg"\ntravel_max = "15 deg"'


def run_on(wire, bus, out, extra="", **options):
    with wire.plugged_in() as port:
        return measure(servo_fixture(bus, extra), port, out=out, rate_hz=20, **options)


def fault_on(wire, bus, out, extra="", **options):
    with pytest.raises((BenchError, InputError)) as caught:
        run_on(wire, bus, out, extra, **options)
    return caught.value


def goals(wire, bus):
    return [value for _, address, value in wire.writes if address == TORQUE_AND_GOAL[bus][1]]


@both_buses
def test_it_holds_where_it_stands_and_writes_only_torque_and_goal(bus, tmp_path):
    wire = Wire(bus, ids=(1, 2), baud=115_200)
    wire.servo.motor_counts = 1234
    run = run_on(wire, bus, tmp_path)
    torque, goal = TORQUE_AND_GOAL[bus]
    assert wire.writes == [(1, goal, 1234), (1, torque, 1), (1, torque, 0)]
    assert run.info.board == {"feetech": "STS3215", "dynamixel": "XL430-W250"}[bus]
    assert run.result.backlash.mean_arcmin == pytest.approx(78, abs=6)
    assert run.result.backlash.released_arcmin == pytest.approx(39, abs=6)


@both_buses
def test_a_servo_that_is_holding_already_is_not_written_to(bus, tmp_path):
    wire = Wire(bus)
    wire.servo[wire.family.goal_position] = 2050
    wire.servo[wire.family.torque_enable] = 1
    run_on(wire, bus, tmp_path, duration_s=1)
    assert wire.writes == []


@pytest.mark.parametrize(
    ("counts", "offset", "goal"), [(4096 + 700, 0, 700), (-96, 0, 4000), (700, 500, 700)]
)
def test_a_dynamixel_that_counted_turns_is_not_sent_round(counts, offset, goal, tmp_path):
    wire = Wire("dynamixel", query="jam_at_s=0")
    wire.servo.motor_counts, wire.servo[DYNAMIXEL.homing_offset] = counts, offset
    run_on(wire, "dynamixel", tmp_path, duration_s=0.5)
    assert goals(wire, "dynamixel") == [goal]


def test_play_across_the_encoders_zero_is_not_a_whole_turn(tmp_path):
    class Wrapping(Wire):
        def _answer(self, *request):
            self.servo.run_until(self.time_s)
            self.servo[FEETECH.present_position] %= 4096
            with patch.object(self.servo, "run_until"):
                return super()._answer(*request)

    wire = Wrapping("feetech")
    wire.servo.motor_counts = 2
    run = run_on(wire, "feetech", tmp_path)
    assert run.result.backlash.mean_arcmin == pytest.approx(78, abs=6)


@both_buses
def test_it_goes_slowly_to_each_position_and_back(bus, tmp_path):
    wire = Wire(bus)
    run = run_on(wire, bus, tmp_path, POSITIONS)
    sent_deg = (pd.Series(goals(wire, bus)) - 2048) * 360 / 4096
    assert -20 <= sent_deg.min() < -19.9
    assert 9.9 < sent_deg.max() <= 10
    assert (sent_deg.iloc[-1], sent_deg.diff().abs().max() < 2) == (0, True)
    assert {address for _, address, _ in wire.writes} == set(TORQUE_AND_GOAL[bus])
    assert run.result.backlash.mean_arcmin == pytest.approx(78, abs=6)
    assert run.result.backlash.reversals >= 14


def test_a_jam_takes_the_strain_off(tmp_path):
    wire = Wire("feetech", query="jam_at_s=0.3&hand=false")
    assert fault_on(wire, "feetech", tmp_path, POSITIONS).code == "jam"
    assert goals(wire, "feetech")[-1] == wire.servo.motor_counts
    assert wire.servo[FEETECH.torque_enable] == 0


@pytest.mark.parametrize("counts", [1, 2])
def test_a_servo_that_hunts_is_not_taken_to_be_rocked(counts, tmp_path, monkeypatch):
    run_until = SimulatedServo.run_until

    def hunt(servo, time_s):
        run_until(servo, time_s)
        servo[servo.family.present_position] += round(counts * math.cos(40 * time_s))

    monkeypatch.setattr(SimulatedServo, "run_until", hunt)
    loose = measure(servo_fixture(), "sim://?backlash_arcmin=140", out=tmp_path).result
    assert (loose.verdict, loose.log.duration_s > 25) == ("fail", True)
    with pytest.raises(BenchError, match="no push showed"):
        measure(servo_fixture(), "sim://?hand=false", out=tmp_path)


def test_positions_that_nobody_rocked_are_no_pass(tmp_path):
    with pytest.raises(BenchError, match="not rocked at -20°"):
        measure(servo_fixture(extra=POSITIONS), "sim://?hand=false", out=tmp_path, rate_hz=10)
    run = measure(servo_fixture(), "sim://?hand=false", out=tmp_path, rate_hz=10)
    assert run.result.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("bus", "register", "value", "extra", "code", "words"),
    [
        ("feetech", "model_number", 1284, "", "unknown_servo", "SCS0009"),
        ("dynamixel", "model_number", 350, "", "unknown_servo", "XL-320"),
        ("dynamixel", "model_number", 54024, "", "unknown_servo", "model 54024"),
        ("feetech", "operating_mode", 1, "", "servo_fault", "operating mode 1"),
        ("dynamixel", "operating_mode", 1, "", "servo_fault", "set mode 3"),
        ("feetech", "count_size", 2, "", "servo_fault", "angle resolution set to 2"),
        ("feetech", "max_position", 2000, "", "servo_fault", "holding would move it"),
        ("dynamixel", "max_position", 2100, POSITIONS, "bad_fixture", "-180° to +5°"),
    ],
)
def test_a_servo_that_is_not_safe_to_hold_is_left_alone(
    bus, register, value, extra, code, words, tmp_path
):
    wire = Wire(bus)
    wire.servo[getattr(wire.family, register)] = value
    fault = fault_on(wire, bus, tmp_path, extra)
    assert (fault.code, wire.writes, list(tmp_path.iterdir())) == (code, [], [])
    assert words in fault.message


def flip_a_bit(reply):
    return reply[:-3] + bytes([reply[-3] ^ 4]) + reply[-2:]


@both_buses
def test_damaged_and_missing_replies_are_counted_and_never_logged(bus, tmp_path):
    faults = {0: flip_a_bit, 7: lambda reply: b"", 13: lambda reply: b"\x00\x7f" + reply}
    wire = Wire(bus, spoil=lambda wire, reply: faults.get(wire.replies % 29, bytes)(reply))
    run = run_on(wire, bus, tmp_path, duration_s=15)
    log = pd.read_csv(run.folder / "log.csv")
    assert min(run.info.link["damaged_replies"], run.info.link["missing_replies"]) >= 4
    assert (log.output_counts - 2048).abs().max(skipna=False) <= 9
    assert run.result.verdict == "pass"
    assert wire.servo[wire.family.torque_enable] == 0


@both_buses
@pytest.mark.parametrize("spoil", [flip_a_bit, lambda reply: b""])
def test_a_servo_that_stops_answering_is_still_switched_off(bus, spoil, tmp_path, monkeypatch):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "0.5")
    wire = Wire(bus, spoil=lambda wire, reply: spoil(reply) if wire.time_s > 1 else reply)
    fault = fault_on(wire, bus, tmp_path)
    assert (fault.code, wire.servo[wire.family.torque_enable]) == ("link_lost", 0)
    assert "no good reply" in fault.message
    assert "cut its supply" in fault.message


@pytest.mark.parametrize(
    ("bus", "act", "words"),
    [
        ("feetech", lambda wire: setattr(wire, "error", 4), "Overheat"),
        ("dynamixel", lambda wire: setattr(wire, "error", 128), "Hardware error"),
        ("feetech", lambda wire: wire.servo.table.__setitem__(40, 0), "switched its torque off"),
    ],
)
def test_a_servo_in_trouble_ends_the_run(bus, act, words, tmp_path):
    wire = Wire(bus, spoil=lambda wire, reply: (wire.time_s > 1 and act(wire)) or reply)
    fault = fault_on(wire, bus, tmp_path)
    assert fault.code == "servo_fault"
    assert words in fault.message


@both_buses
def test_another_id_is_not_taken_for_the_one_asked(bus, tmp_path):
    wire = Wire(bus, ids=(2,))
    fault = fault_on(wire, bus, tmp_path, baud=wire.family.bauds[0])
    assert (fault.code, wire.writes) == ("no_servo", [])


@pytest.mark.parametrize(
    ("bus", "baud", "model"),
    [("feetech", 500_000, "STS3215"), ("dynamixel", 1_000_000, "XL430-W250")],
)
def test_a_search_finds_every_id_and_the_baud_rate(bus, baud, model):
    wire = Wire(bus, ids=(1, 87, 252), baud=baud)
    wire.servos[87][wire.family.model_number] = 9999
    with wire.plugged_in() as port:
        found = find_servos(servo_fixture(bus), port)
    assert found == [
        FoundServo(1, baud, model, True),
        FoundServo(87, baud, "model 9999", False),
        FoundServo(252, baud, model, True),
    ]
    assert wire.writes == []


def test_only_a_real_servo_needs_its_sdk(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "scservo_sdk", None)
    example = ROOT / "examples/drives/servo.toml"
    outcome = cli("run", example, "--port", "sim://")
    assert outcome.code == 0
    assert outcome.err.count("Let go") >= 8
    with Wire("feetech").plugged_in() as port:
        assert install_command("feetech") in cli("run", example, "--port", port).err
