"""The standstill check, and what the tracker flags."""

import numpy as np
import pytest

from gearbench.link.interface import Samples
from gearbench.log.model import Flag
from gearbench.log.writer import LogWriter
from gearbench.protocol.messages import Channel, Fault, Magnet, Reading
from gearbench.station.procedures.alerts import Alerts
from gearbench.station.procedures.standstill import Standstill
from gearbench.station.signals.tracker import Tracker
from tests.station.benches import AS5600, CELL, ENCODER, bench

N = np.arange(300)
NOISE = np.random.default_rng(1).normal(size=300)


def follow(fixture, output, *, input=0, flags=0, time_us=None, readings=()):
    zeros = np.zeros(len(output), np.int64)
    time_us = 1000 * np.arange(len(output)) if time_us is None else np.array(time_us)
    counts = np.rint(output).astype(np.int64)
    samples = Samples(time_us, zeros + input, counts, zeros, zeros + flags, tuple(readings))
    return Tracker(fixture, 1000).follow(samples)


def health(sensor, counts, magnet=Magnet.OK, **more):
    fixture = bench(output=sensor)
    check = Standstill(fixture)
    check.add(follow(fixture, np.rint(counts) % 4096 if sensor == AS5600 else counts, **more).rows)
    return check.health({"input": Magnet.OK, "output": magnet})["output"]


@pytest.mark.parametrize("sensor", [AS5600, ENCODER])
@pytest.mark.parametrize(
    "counts",
    [
        0 * N,
        0.5 * NOISE,
        2048 + 0.5 * NOISE,
        N // 2 % 2,
        375 * N + 5 * NOISE,
        375 * abs(N - 150) + 5 * NOISE,
        3000 * np.sin(N / 20),
        N**2,
    ],
    ids=[
        "still",
        "at the wrap",
        "at half a turn",
        "on an edge",
        "turning",
        "reversing",
        "swinging",
        "speeding up",
    ],
)
def test_a_sound_sensor_passes_still_or_turning(sensor, counts):
    assert health(sensor, counts).problem is None


def test_noise_is_measured():
    assert health(AS5600, 900 + 2 * NOISE).noise_deg == pytest.approx(2 * 360 / 4096, rel=0.15)


@pytest.mark.parametrize("signs", [(-1) ** N, (-1) ** (N // 10), np.sign(NOISE)])
@pytest.mark.parametrize("counts", [700 + 0.5 * NOISE, 300 + 3 * N])
def test_a_floating_dir_pin_is_named(signs, counts):
    assert "DIR pin is floating" in health(AS5600, signs * counts).problem


@pytest.mark.parametrize("sensor", [AS5600, ENCODER])
def test_a_noisy_sensor_is_named(sensor):
    assert "is noisy" in health(sensor, 900 + 12 * NOISE).problem


@pytest.mark.parametrize(
    ("flag", "magnet", "words"),
    [
        (Flag.OUTPUT_MAGNET, Magnet.MISSING, "no magnet"),
        (Flag.OUTPUT_READ_ERROR, Magnet.OK, "does not answer"),
    ],
)
def test_what_the_chip_reports_is_passed_on(flag, magnet, words):
    assert words in health(AS5600, 0 * N, magnet, flags=int(flag)).problem


@pytest.mark.parametrize(("magnet", "cure"), [(Magnet.WEAK, "closer"), (Magnet.STRONG, "further")])
def test_a_weak_or_strong_magnet_warns_and_is_refused_only_if_noisy(magnet, cure):
    flags = int(Flag.OUTPUT_MAGNET)
    quiet, noisy = (health(AS5600, 900 + size * NOISE, magnet, flags=flags) for size in (0.5, 9))
    assert (quiet.problem, cure in quiet.warning) == (None, True)
    assert "is noisy" in noisy.problem

    alerts, counters = Alerts({}), {"samples": 1}
    told = [
        alerts.about(
            follow(bench(output=AS5600), [0], flags=flags, time_us=[seconds * 10**6]),
            counters,
            {"input": Magnet.OK, "output": magnet},
        )
        for seconds in (1, 5, 20)
    ]
    assert [cure in (warning or "") for warning in told] == [True, True, False]
    assert told[-1] is None


def test_illegal_transitions_are_a_wiring_fault_only_at_rest():
    flags = int(Flag.OUTPUT_COUNT_ERROR)
    assert "A and B at once" in health(ENCODER, 0 * N, flags=flags).problem
    assert health(ENCODER, 0 * N, flags=flags, input=50 * N).problem is None


def test_an_absolute_sensor_is_flagged_well_before_half_a_turn_a_sample():
    batch = follow(
        bench(output=AS5600),
        np.cumsum([0, 900, 1100, -1100, 1800]) % 4096,
        time_us=[0, 1000, 2000, 3000, 5000],
    )
    assert batch.rows.flags.tolist() == [0, 0, Flag.OUTPUT_TOO_FAST, Flag.OUTPUT_TOO_FAST, 0]


def test_an_unread_angle_is_an_empty_cell(tmp_path):
    flags = np.array([0, Flag.OUTPUT_READ_ERROR, 0])
    readings = [(2, Reading(0, Channel.OUTPUT_TORQUE, Fault.NONE, 408_400))]
    batch = follow(bench(CELL, output=AS5600), [4090, 1234, 6], flags=flags, readings=readings)
    writer = LogWriter(tmp_path / "log.csv", ["output_torque_nm"])
    writer.write(batch.rows)
    writer.close()
    assert (tmp_path / "log.csv").read_bytes() == (
        b"time_s,input_counts,output_counts,flags,output_torque_nm\n"
        b"0.000000,0,4090,0,\n0.001000,0,,32,\n0.002000,0,6,0,1\n"
    )
    assert batch.output_deg * 4096 / 360 == pytest.approx([0, 0, 12])


@pytest.mark.parametrize(
    ("odd", "fault", "flagged"),
    [
        (2**20 - 1, Fault.NONE, True),
        (-1, Fault.NONE, True),
        (0x12FFFF, Fault.NONE, True),
        (2**23 - 1, Fault.SATURATED, True),
        (2**13 - 1, Fault.NONE, False),
        (500_000, Fault.NONE, False),
    ],
)
def test_a_load_cells_spikes_never_reach_the_log(odd, fault, flagged):
    values = [(8100, Fault.NONE), (8150, Fault.NONE), (odd, fault), (8220, Fault.NONE)]
    readings = [(n, Reading(0, Channel.OUTPUT_TORQUE, f, v)) for n, (v, f) in enumerate(values)]
    rows = follow(bench(CELL), [0] * 4, readings=readings).rows
    assert np.isnan(rows.slow["output_torque_nm"]).tolist() == [False, False, flagged, False]
    assert rows.flags.tolist() == [0, 0, flagged * Flag.OUTPUT_TORQUE_FAULT, 0]
