"""Quadrature encoders: exact counts, or a flag that says they are not."""

import numpy as np
import pytest

from gearbench.protocol.messages import SampleFlag
from tests.emulators.bench import SHAFTS, Track
from tests.emulators.motion import at_rate, jump


def counts(sample):
    return sample.input_counts, sample.output_counts


def test_every_edge_counts_in_both_directions(bench, host):
    host.attach_and_start()
    bench.impose(at_rate([0, 700, -300, 123], 100_000), at_rate([0, -40, 30, -7], 7000))
    samples = host.watch(0.026)
    assert counts(samples[-1]) == (123, -7)
    assert max(sample.input_counts for sample in samples) > 600
    assert min(sample.input_counts for sample in samples) < -200
    assert not any(sample.flags for sample in samples)


def test_the_output_may_be_the_faster_shaft(bench, host):
    host.attach_and_start()
    bench.impose(at_rate([0, 50], 5000), at_rate([0, -2000], 200_000))
    assert counts(host.latest(0.014)) == (50, -2000)


def test_counts_run_on_past_sixteen_bits(bench, host):
    rate_hz = min(0.6 * host.identify().max_edge_rate_hz, 5e6)
    host.attach_and_start()
    bench.impose(at_rate([0, -70_000], rate_hz))
    assert counts(host.latest(70_000 / rate_hz + 0.004)) == (-70_000, 0)


@pytest.mark.parametrize("phase", [1, 2, 3])
def test_a_session_starts_at_zero_wherever_the_shafts_stand(bench, host, phase):
    host.attach()
    bench.impose(at_rate([0, phase], 10_000), at_rate([0, -phase], 10_000))
    host.wait(0.001)
    host.start()
    bench.impose(jump(phase + 1), jump(-phase - 1))
    assert counts(host.latest()) == (1, -1)
    assert not any(sample.flags for sample in host.samples)


def test_a_session_may_start_while_the_shafts_turn(bench, host):
    host.attach()
    host.step_up()
    bench.impose(at_rate([0, 1500], 100_000), at_rate([0, 100], 7000))
    host.wait(0.001)
    host.start()
    assert 1000 < host.latest(0.018).input_counts <= 1400
    assert not any(sample.flags for sample in host.samples)


def test_a_shaft_that_trembles_on_an_edge_does_not_drift(bench, host):
    host.attach_and_start()
    bench.impose(at_rate([0, 1] * 300, 100_000), at_rate([0, -1] * 50, 17_000))
    host.watch(0.01)
    assert counts(host.samples[-1]) == (1, -1)
    assert {counts(sample) for sample in host.samples} <= {(0, 0), (1, 0), (0, -1), (1, -1)}


def test_both_shafts_and_the_time_are_latched_together(bench, host):
    """Shafts that turn as one must read as one, also where a count carries into its next byte."""
    edges_per_us = 0.083
    host.attach_and_start()
    track = at_rate([0, 3000], edges_per_us * 1e6)
    bench.impose(track, Track(track.times_s + 0.5e-6 / edges_per_us, -track.counts))
    moving = [sample for sample in host.watch(0.04) if 0 < sample.input_counts < 3000]
    assert len(moving) > 30
    assert {sum(counts(sample)) for sample in moving} <= {0, 1}
    assert np.ptp([sample.input_counts - sample.time_us * edges_per_us for sample in moving]) < 2


@pytest.mark.parametrize("shaft", SHAFTS)
def test_illegal_transitions_are_counted_and_flagged(bench, host, shaft):
    host.attach_and_start()
    bench.impose(**{shaft: Track(np.array([1, 2, 5, 6]) / 1000, np.array([1, 3, 5, 6]))})
    samples = host.watch(0.011)
    status = host.status()
    expected = (2, 0) if shaft == "input" else (0, 2)
    assert (status.input_errors, status.output_errors) == expected
    assert (samples[-1].input_errors, samples[-1].output_errors) == expected
    flag = SampleFlag[f"{shaft.upper()}_COUNT_ERROR"]
    assert [sample.flags for sample in samples if sample.flags] == [flag, flag]


@pytest.mark.parametrize("shaft", SHAFTS)
@pytest.mark.parametrize("share_of_limit", [0.8, 1.1, 1.5, 2, 3, 4, 6])
def test_counts_are_never_lost_in_silence(bench, host, shaft, share_of_limit):
    rate_hz = share_of_limit * host.identify().max_edge_rate_hz
    edges = min(round(rate_hz * 0.005), 40_000)
    host.attach_and_start()
    bench.impose(**{shaft: at_rate([0, edges], rate_hz)})
    last = host.latest(0.012)

    is_exact = getattr(last, f"{shaft}_counts") == edges
    warnings = SampleFlag[f"{shaft.upper()}_COUNT_ERROR"] | SampleFlag[f"{shaft.upper()}_TOO_FAST"]
    is_flagged = any(sample.flags & warnings for sample in host.samples)
    assert (is_exact and not is_flagged) if share_of_limit < 1 else is_flagged


def test_a_locked_shaft_reads_zero(bench, host):
    host.attach()
    host.start("locked", "quadrature")
    bench.impose(at_rate([0, 10], 10_000), at_rate([0, 10], 10_000))
    assert counts(host.latest()) == (0, 10)
