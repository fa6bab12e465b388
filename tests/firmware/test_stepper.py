"""The motion planner, over far more moves than an emulator has time for."""

import math
import random

import numpy as np
import pytest

from gearbench.protocol.messages import WATCHDOG_MS, DriveState, Move, Ping, Sample, Status
from tests.firmware.script import SESSION, send, start, wait, watch


def move(number, target, speed, acceleration):
    return send(Move(0, SESSION, number, target, speed, acceleration))


def positions(samples):
    """Of the motor itself, which the commanded position must equal at all times."""
    assert all(sample.steps == sample.input_counts for sample in samples)
    return np.array([sample.steps for sample in samples])


def greatest_acceleration(steps, window_ms):
    return np.abs(np.diff(steps[::window_ms], 2)).max() / (window_ms / 1000) ** 2


@pytest.mark.parametrize(
    ("target", "speed", "acceleration"),
    [(20_000, 10_000, 20_000), (-3000, 2000, 4000), (500, 10_000, 500), (-40, 20, 10**6)],
)
def test_a_move_follows_the_ideal_trapezium(core, target, speed, acceleration):
    peak = min(speed, math.sqrt(abs(target) * acceleration))
    ideal_s = abs(target) / peak + peak / acceleration
    script = start(), move(1, target, speed, acceleration), watch(int(1.2e6 * ideal_s))
    steps = positions(core.run(*script, only=Sample))
    assert steps[-1] == target
    assert np.argmax(steps == target) / 1000 == pytest.approx(ideal_s, rel=0.04)
    assert np.abs(np.diff(steps[::200])).max() / 0.2 <= speed + 5
    assert greatest_acceleration(steps, 200) <= 1.02 * acceleration + 50


@pytest.mark.parametrize("target", [-2000, 4100, 30_000], ids=["behind", "too near", "further"])
def test_a_new_target_is_reached_without_a_jerk(core, target):
    first, second = move(1, 10_000, 8000, 16_000), move(2, target, 8000, 16_000)
    steps = positions(
        core.run(start(), first, wait(750_000), second, watch(5_000_000), only=Sample)
    )
    assert steps[-1] == target
    last_step_speed = math.sqrt(2 * 16_000)  # from which the motor stops within one step
    assert greatest_acceleration(steps, 50) <= 16_000 + last_step_speed / 0.05


@pytest.mark.parametrize("seed", range(3))
def test_no_sequence_of_moves_passes_a_limit(core, seed):
    rng, low, high = random.Random(seed), -300, 500
    script = [start(limits=(low, high))]
    for number in range(1, 300):
        target = rng.choice([low, high, rng.randint(low - 50, high + 50)])
        script += move(number, target, rng.randint(1, 10_000), 10 ** rng.randint(0, 6))
        script += wait(rng.randrange(100_000))
    script += move(300, 123, 10_000, 10**6), wait(500_000)
    steps = positions(core.run(*script, only=Sample))
    assert (steps.min(), steps.max(), steps[-1]) == (low, high, 123)


def test_the_slowest_move_arrives(core):
    assert positions(core.run(start(), move(1, 3, 1, 1), watch(5_000_000), only=Sample))[-1] == 3


def test_the_motor_stops_when_the_main_loop_does(core):
    script = start(), move(1, 10**6, 10_000, 10**6), wait(100_000), "stall 500000\n", wait(50)
    before, after = positions(core.run(*script, only=Sample))[-2:]
    assert 0 < after - before < 100


def test_the_watchdog_works_across_the_wrap_of_the_clock(core):
    script = start(), move(1, 10**6, 1000, 10**6), wait(1_000_000), send(Ping(0))
    *_, sample, status = core.run(*script, only=Sample | Status, power_on_us=2**32 - 400_000)
    assert status.drive == DriveState.TIMED_OUT
    assert sample.steps == pytest.approx(WATCHDOG_MS, abs=3)
