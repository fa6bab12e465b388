"""What only the Uno's image has to do: count fast with no help, on a real serial line."""

import contextlib

import pytest

from gearbench.protocol.framing import encode
from gearbench.protocol.messages import (
    BAUD_TIMEOUT_MS,
    DEFAULT_BAUD,
    STREAM_BAUD,
    Channel,
    Fault,
    Outcome,
    Ping,
    SampleFlag,
    SetBaud,
)
from tests.benchmarks.edge_rate import BASELINE, CONDITIONS, is_lossless
from tests.conformance.host import Host
from tests.emulators.avr.build import build_sketch
from tests.emulators.avr.uno import Uno
from tests.emulators.motion import at_rate, jump
from tests.emulators.wired import WiredBench

pytestmark = pytest.mark.emulator

PROMISED_EDGES_PER_S = 375_000


@pytest.fixture
def host():
    with contextlib.closing(WiredBench(Uno())) as bench:
        bench.open()
        yield Host(bench)


@pytest.mark.parametrize("exact_usart", [True, False])
@pytest.mark.parametrize("channels", CONDITIONS.values(), ids=CONDITIONS)
def test_the_promised_rate_is_counted_exactly(channels, exact_usart):
    """The emulator counts cycles, so this does not depend on the speed of the machine."""
    assert is_lossless(Uno(exact_usart=exact_usart), PROMISED_EDGES_PER_S, 1.0, channels)


def test_the_benchmark_sees_an_image_of_either_protocol_fail():
    assert not is_lossless(Uno(), 1_000_000, 0.05)
    assert not is_lossless(Uno(build_sketch(BASELINE)), 100_000, 0.05)
    assert is_lossless(Uno(build_sketch(BASELINE)), 30_000, 0.05)


def test_no_byte_of_a_command_is_lost_at_that_rate(host):
    host.attach_and_start()
    host.bench.impose(at_rate([0, PROMISED_EDGES_PER_S // 2], PROMISED_EDGES_PER_S))
    for tag in range(100):
        host.bench.write(encode(Ping(tag)))
        host.wait(0.00493)
    assert [reply.tag for reply in host.replies[1:]] == list(range(100))
    assert host.bench.mcu.overruns == 0


@pytest.mark.parametrize("baud", [57_600, 250_000, STREAM_BAUD, 1_000_000])
def test_another_baud_holds_until_the_host_falls_silent(host, baud):
    uno = host.bench.mcu
    uno.set_baud(DEFAULT_BAUD)
    assert host.ask(SetBaud, baud).outcome == Outcome.OK
    host.wait(0.002)
    with pytest.raises(TimeoutError):
        host.identify()
    uno.set_baud(baud)
    assert host.identify().baud == pytest.approx(baud, rel=0.025)

    host.wait(BAUD_TIMEOUT_MS / 1000 + 0.01)
    uno.set_baud(DEFAULT_BAUD)
    assert host.identify().baud == DEFAULT_BAUD


def test_an_hx711_without_power_is_not_read_as_no_load(host):
    host.bench.mcu.drive(Uno.pins.load_data[0], False)
    host.attach_and_start(channels=Channel.INPUT_TORQUE)
    host.watch(0.7)
    assert {reading.fault for reading in host.readings} == {Fault.NO_ANSWER}


@pytest.mark.parametrize("chip", ["as5600", "mt6701", "as5047p"])
def test_a_reset_at_any_point_of_a_read_harms_nothing(host, chip):
    """Opening the port does that. The chip is left part-way through a byte, and may hold SDA."""
    bench = host.bench
    host.attach(chip, chip)
    bench.impose(at_rate([0, 5], 1e6), at_rate([0, 1023], 1e7))
    for offset_us in range(0, 2000, 23):
        host.start(chip, chip)
        sample = host.latest(0.004 + offset_us / 1e6)
        assert (sample.input_counts, sample.output_counts, sample.flags) == (5, 1023, 0)
        bench.open()


@pytest.mark.parametrize("chip", ["as5600", "mt6701", "as5047p"])
def test_a_contact_that_opens_at_any_point_of_a_read_gives_no_wrong_angle(host, chip):
    bench = host.bench
    host.attach(chip, chip)
    bench.impose(jump(0x500), jump(0x500))
    host.start(chip, chip)
    for offset_us in range(0, 1000, 13):
        host.wait(0.003 + offset_us / 1e6)
        bench.set_fault("input", "unplugged")
        host.wait(0.002 - offset_us / 1e6)
        bench.set_fault("input", None)
    samples = host.samples[2:]
    believed = [sample for sample in samples if not sample.flags & SampleFlag.INPUT_READ_ERROR]
    assert len(samples) / 4 < len(believed) < len(samples)
    assert {sample.input_counts for sample in believed} == {0x500}
    assert {sample.output_counts for sample in samples} == {0x500}
