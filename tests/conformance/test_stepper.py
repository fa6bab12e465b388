"""The motor goes where it is sent, once, within its limits, and stops when it must."""

import numpy as np
import pytest

from gearbench.protocol.messages import WATCHDOG_MS, Channel, DriveState, Halt, Move, Outcome, Stop
from tests.conformance.host import SESSION
from tests.emulators.motion import at_rate

FAR = 100_000


@pytest.fixture
def driven(host):
    host.attach_and_start("steps", "quadrature", Channel.DRIVE, limits=(-FAR, FAR))
    return host


def test_the_motor_is_energised_only_for_a_session_with_a_drive(bench, host):
    host.attach_and_start()
    assert host.move(1, 10).outcome == Outcome.NO_DRIVE
    assert not bench.motor.enabled
    host.start(channels=Channel.DRIVE, session=2)
    assert bench.motor.enabled
    assert host.move(1, 10).outcome == Outcome.NO_DRIVE, "that move is of the session before"
    host.watch(0.005)
    assert bench.motor.steps == 0


def test_a_move_ends_exactly_at_its_target(bench, driven):
    for number, target in enumerate([40, -25, -24], 1):
        assert driven.move(number, target).outcome == Outcome.OK
        sample = driven.latest(0.025)
        assert (bench.motor.position, sample.steps, sample.input_counts) == (target,) * 3
    assert bench.motor.steps == 40 + 65 + 1
    assert driven.status().drive == DriveState.HOLDING


def test_speed_and_acceleration_are_as_asked(driven):
    driven.move(1, 160, speed=4000, acceleration=200_000)  # 20 ms each: up, along and down
    samples = driven.watch(0.075)
    times_ms = np.array([sample.time_us for sample in samples]) / 1000
    steps = [sample.steps for sample in samples]
    at_10, at_40, at_120, at_150 = np.interp([10, 40, 120, 150], steps, times_ms)
    assert [at_40 - at_10, at_150 - at_120] == pytest.approx([10, 10], abs=1.5)
    assert at_120 - at_40 == pytest.approx(20, abs=1)
    assert steps[-1] == 160


def test_the_highest_stated_step_rate_is_reached_and_no_more_is_taken(bench, driven):
    highest = driven.identify().max_step_rate_hz
    assert driven.move(1, FAR, speed=highest + 1).outcome == Outcome.TOO_FAST
    driven.move(1, FAR, speed=highest)
    driven.watch(0.015)
    steps = bench.motor.steps
    driven.watch(0.02)
    assert bench.motor.steps - steps == pytest.approx(0.02 * highest, rel=0.03)


def test_a_repeated_or_late_command_never_moves_the_motor_again(bench, driven):
    driven.move(1, 20)
    driven.move(1, 20)
    driven.watch(0.012)
    driven.move(2, 5)
    driven.watch(0.012)
    late = driven.move(1, 20)
    driven.start("steps", "quadrature", Channel.DRIVE, limits=(-FAR, FAR))
    assert (late.outcome, late.move_number) == (Outcome.OK, 2)
    assert driven.latest(0.008).steps == 5
    assert (bench.motor.position, bench.motor.steps) == (5, 35)


def test_a_target_beyond_the_limits_is_refused(bench, host):
    host.attach_and_start(channels=Channel.DRIVE, limits=(-10, 30))
    assert [host.move(1, 31).outcome, host.move(1, -11).outcome] == [Outcome.BEYOND_LIMIT] * 2
    host.watch(0.003)
    assert bench.motor.steps == 0
    host.move(1, 30)
    host.watch(0.015)
    assert bench.motor.position == 30


def test_a_change_of_mind_at_speed_does_not_carry_the_motor_past_a_limit(bench, host):
    host.attach_and_start(channels=Channel.DRIVE, limits=(-10, 100))
    host.move(1, 100)
    host.watch(0.012)
    host.move(2, 90, acceleration=1000)  # too gentle to stop within the travel
    host.watch(0.02)
    host.move(3, -10)
    host.watch(0.04)
    assert bench.motor.highest <= 100
    assert bench.motor.position == bench.motor.lowest == -10


@pytest.mark.parametrize(
    ("command", "drive"),
    [((Halt,), DriveState.HOLDING), ((Halt, 1), DriveState.OFF), ((Stop,), DriveState.OFF)],
    ids=["halt", "release", "stop"],
)
def test_the_motor_stops_at_once_and_a_late_move_does_not_restart_it(bench, driven, command, drive):
    driven.move(1, FAR)
    driven.watch(0.008)
    asked_s = bench.time_s
    assert driven.ask(*command).drive == drive
    driven.move(1, FAR)
    driven.watch(0.005)
    assert bench.motor.last_step_s == pytest.approx(asked_s, abs=0.003)
    assert bench.motor.enabled == (drive == DriveState.HOLDING)


def test_the_position_is_still_true_after_a_halt(bench, driven):
    driven.move(1, FAR)
    driven.watch(0.008)
    driven.ask(Halt, 1)
    assert driven.latest().steps == bench.motor.position
    driven.move(2, -3)
    assert driven.latest(0.025).steps == bench.motor.position == -3


def test_the_motor_stops_within_a_second_of_the_last_sound_command(bench, host):
    host.attach_and_start(channels=Channel.DRIVE, period_us=20_000)
    host.move(1, FAR, speed=100)
    host.wait(0.1)
    host.status()
    silent_s = bench.time_s
    for _ in range(10):
        bench.write(b"\0noise\0")
        host.wait(0.1)
    assert bench.motor.last_step_s - silent_s == pytest.approx(WATCHDOG_MS / 1000, abs=0.03)
    assert host.status().drive == DriveState.TIMED_OUT

    steps = bench.motor.steps
    host.move(1, FAR, speed=100)
    host.watch(0.03)
    assert bench.motor.steps == steps, "only a new move resumes"
    host.move(2, FAR, speed=100)
    host.watch(0.03)
    assert bench.motor.steps > steps


def test_a_move_that_could_never_end_is_refused(bench, driven):
    for speed, acceleration in [(0, 1000), (1000, 0)]:
        assert driven.ask(Move, SESSION, 1, 10, speed, acceleration).outcome == Outcome.BAD_ARGUMENT
    assert driven.status().move_number == 0


@pytest.mark.parametrize("output", ["quadrature", "as5600", "as5048a"])
def test_stepping_and_sensing_do_not_disturb_each_other(bench, host, output):
    host.attach_and_start("quadrature", output, Channel.DRIVE)
    host.move(1, 100)
    bench.impose(at_rate([0, 400], 20_000), at_rate([0, 111], 5500))
    last = host.latest(0.032)
    assert (last.input_counts, last.output_counts, last.steps) == (400, 111, 100)
    assert bench.motor.position == 100
    assert not any(sample.flags for sample in host.samples)
    assert host.status().dropped_samples == 0
