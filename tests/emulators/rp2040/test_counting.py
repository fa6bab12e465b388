"""What the Pico's counters do beyond the conformance suite."""

import itertools

import numpy as np
import pytest

from gearbench.protocol.messages import Channel, SampleFlag
from tests.emulators.bench import Track
from tests.emulators.motion import at_rate, through
from tests.emulators.parts.quadrature import Quadrature
from tests.emulators.rp2040.pico import Pico, StockPico

pytestmark = pytest.mark.emulator

PERIOD_US = 100
SPIKE_NS = 40
INPUT_PINS = (Pico.pins.a[0], Pico.pins.b[0])


def jittered(corners, edges_per_s, seed):
    track = at_rate(corners, edges_per_s)
    jitter = np.random.default_rng(seed).uniform(-0.02, 0.02, len(track.counts))
    return Track(track.times_s + jitter / edges_per_s, track.counts)


@pytest.mark.parametrize(
    ("board", "edges_per_s"),
    [(Pico, 12.5e6), (Pico, 16.5e6), (StockPico, 12.5e6)],
    ids=["12.5 M", "16.5 M", "12.5 M in rp2040js as it comes"],
)
def test_both_encoders_are_exact_at_full_speed_in_a_10_khz_stream(wire, board, edges_per_s):
    host = wire(board())
    host.bench.open()
    host.start(period_us=PERIOD_US)
    host.bench.impose(
        jittered([0, 40_000, 10_000, 70_001, 65_003], edges_per_s, seed=1),
        jittered([0, -70_000, -30_000, -45_000, -35_002], edges_per_s, seed=2),
    )
    last = host.latest(0.015)
    assert (last.input_counts, last.output_counts) == (65_003, -35_002)
    assert not any(sample.flags for sample in host.samples)
    assert [sample.sequence for sample in host.samples] == list(range(len(host.samples)))
    assert len(host.samples) > 120


def test_both_shafts_and_the_time_are_latched_together(host):
    edges_per_us = 12.5
    host.start(period_us=PERIOD_US)
    track = at_rate([0, 100_000], edges_per_us * 1e6)
    host.bench.impose(track, track)
    moving = [sample for sample in host.watch(0.01) if 100 < sample.input_counts < 99_000]
    assert len(moving) > 70
    skews_us = [(sample.output_counts - sample.input_counts) / edges_per_us for sample in moving]
    assert max(map(abs, skews_us)) < 0.5
    origins_us = [sample.time_us - sample.input_counts / edges_per_us for sample in moving]
    assert np.ptp(origins_us) < 1.2  # the clock counts whole microseconds


def test_every_illegal_transition_is_counted_for_its_own_shaft(host):
    host.start(period_us=PERIOD_US)
    jumps = np.arange(1, 201)
    host.bench.impose(Track(jumps * 1e-6, 2 * jumps), Track(jumps[:3] * 1e-3, 2 * jumps[:3]))
    host.watch(0.005)
    status = host.status()
    assert (status.input_errors, status.output_errors) == (200, 3)


@pytest.mark.parametrize("edges_per_s", [18e6, 21e6, 24e6, 30e6, 45e6, 55e6])
def test_past_the_limit_counts_are_not_lost_silently(host, edges_per_s):
    host.start(period_us=PERIOD_US)
    host.bench.impose(jittered([0, round(edges_per_s * 0.001)], edges_per_s, seed=3))
    flags = np.bitwise_or.reduce([sample.flags for sample in host.watch(0.004)])
    assert flags & (SampleFlag.INPUT_COUNT_ERROR | SampleFlag.INPUT_TOO_FAST)
    assert not flags & (SampleFlag.OUTPUT_COUNT_ERROR | SampleFlag.OUTPUT_TOO_FAST)


def test_a_shaft_that_speeds_up_until_whole_cycles_vanish_is_flagged_on_the_way(host):
    host.start(period_us=PERIOD_US)
    times_s = np.linspace(0, 0.001, 200)
    host.bench.impose(through(times_s, 5e10 * times_s**2))  # up to 100 M edges/s
    assert any(sample.flags & SampleFlag.INPUT_COUNT_ERROR for sample in host.watch(0.004))


def test_stream_and_stepper_keep_their_pace_as_the_clock_wraps(wire):
    host = wire(Pico(timer_start_us=2**32 - 150_000))
    host.bench.open()
    host.start(channels=Channel.DRIVE, period_us=PERIOD_US)
    host.move(1, 150)
    host.watch(0.05)
    times_us = [sample.time_us for sample in host.samples]
    assert times_us[-1] < times_us[0]
    periods_us = [(later - earlier) % 2**32 for earlier, later in itertools.pairwise(times_us)]
    assert max(periods_us) < 1.5 * PERIOD_US
    assert host.bench.motor.position == host.samples[-1].steps == 150


def with_spikes(edges, starts_ns, lines):
    """Edges of the input's pins, with those lines inverted for SPIKE_NS from each start."""
    times_ns, pins, _ = edges
    spiked = []
    for pin, is_hit in zip(INPUT_PINS, lines.T, strict=True):
        starts = starts_ns[is_hit]
        flips = np.sort(np.concatenate([times_ns[pins == pin], starts, starts + SPIKE_NS]))
        spiked.append((flips, np.full(len(flips), pin), np.arange(1, len(flips) + 1) % 2))
    times_ns, pins, levels = map(np.concatenate, zip(*spiked, strict=True))
    order = np.argsort(times_ns, kind="stable")
    return times_ns[order], pins[order], levels[order]


@pytest.mark.parametrize("board", [Pico, StockPico])
def test_a_spike_on_either_line_or_both_is_ignored_even_beside_an_edge(wire, board):
    host = wire(board())
    host.bench.open()
    host.start(period_us=PERIOD_US)
    random, count = np.random.default_rng(5), 8000
    counts = np.cumsum(random.choice([1, 1, -1], count))
    times_ns = host.bench.mcu.time_ns + 1000 * np.arange(1, count + 1)  # a million edges a second
    starts_ns = times_ns + random.integers(-200, 200, count)
    lines = random.choice([[True, False], [False, True], [True, True]], count)
    edges = Quadrature(host.bench.mcu, *INPUT_PINS).edges(times_ns, counts)
    host.bench.mcu.schedule(*with_spikes(edges, starts_ns, lines))
    assert host.latest(0.011).input_counts == counts[-1]
    assert not any(sample.flags for sample in host.samples)


def test_a_spike_at_full_speed_is_an_error_rather_than_a_guess(host):
    host.start(period_us=PERIOD_US)
    counts = np.arange(1, 20_001)
    times_ns = host.bench.mcu.time_ns + 80 * counts
    starts_ns = times_ns[5000::1000] + 3 * np.arange(15)
    edges = Quadrature(host.bench.mcu, *INPUT_PINS).edges(times_ns, counts)
    host.bench.mcu.schedule(*with_spikes(edges, starts_ns, np.ones((15, 2), bool)))
    host.watch(0.004)
    assert host.status().input_errors >= 5


def test_the_led_shows_that_the_firmware_runs(host):
    assert host.bench.mcu.high >> 25 & 1
