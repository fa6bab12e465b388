from dataclasses import replace

import pytest

from gearbench.link.interface import ShaftSetup
from gearbench.link.stream import Stream
from gearbench.protocol.messages import Sample, SampleFlag, SensorType
from tests.link.boards import QUADRATURE

PERIOD_US = 1000
WRAP = 2**32


def take(stream, *samples):
    for sample in samples:
        stream.add(sample)
    return stream.take()


@pytest.fixture
def stream():
    return Stream(QUADRATURE, PERIOD_US)


@pytest.mark.parametrize(
    ("sequence", "time_us"),
    [(9, 5_001_000), (11, 5_000_000), (11, 4_999_000), (11, 9_000_000), (4000, 5_001_000)],
    ids=["number back", "clock still", "clock back", "clock ahead", "number ahead"],
)
def test_nothing_is_taken_once_clock_and_sequence_disagree(stream, sequence, time_us):
    assert len(take(stream, Sample(10, 5_000_000, 0, 0), Sample(sequence, time_us, 0, 0))) == 1
    assert stream.restarted
    assert not take(stream, Sample(12, 5_002_000, 0, 0))
    assert stream.restarted


def test_a_late_latch_on_a_busy_board_is_no_restart(stream):
    samples = take(stream, Sample(0, 0, 0, 0), Sample(1, 31_000, 0, 0), Sample(32, 32_000, 0, 0))
    assert (samples.time_us.tolist(), stream.missing) == ([0, 31_000, 32_000], 30)


def test_the_clock_and_the_steps_run_on_past_their_wraps(stream):
    samples = take(stream, Sample(0, WRAP - 400, 0, 0, 2**31 - 1), Sample(1, 600, 0, 0, -(2**31)))
    assert (samples.steps.tolist(), stream.time_us) == ([2**31 - 1, 2**31], 1000)


def test_the_boards_flags_are_passed_on(stream):
    flags = [1 << bit for bit in range(8)]
    sent = [Sample(n, PERIOD_US * n, 0, 0, flags=flag) for n, flag in enumerate(flags)]
    assert take(stream, *sent).flags.tolist() == flags


def test_a_failed_read_is_no_count_error():
    stream = Stream(replace(QUADRATURE, input=ShaftSetup(SensorType.AS5600, 4096)), PERIOD_US)
    failed = Sample(1, 1000, 0, 0, input_errors=1, flags=SampleFlag.INPUT_READ_ERROR)
    samples = take(stream, Sample(0, 0, 4095, 0), failed, Sample(2, 2000, 1, 0, input_errors=1))
    assert samples.flags.tolist() == [0, SampleFlag.INPUT_READ_ERROR, 0]
    assert samples.input_counts.tolist() == [4095, 0, 1]
