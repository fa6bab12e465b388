"""The handshake, sessions, and what arrives that should not."""

import random

import pytest

from gearbench.images.catalog import firmware_hash
from gearbench.protocol.framing import encode, frame
from gearbench.protocol.messages import (
    PROTOCOL_VERSION,
    BoardType,
    Channel,
    Identify,
    Outcome,
    Ping,
    SensorType,
    Start,
    Stop,
)
from tests.conformance.host import SESSION
from tests.emulators.motion import at_rate

QUADRATURE = SensorType.QUADRATURE


def test_identity_names_the_firmware_and_all_its_abilities(host):
    identity = host.identify()
    assert identity.protocol_version == PROTOCOL_VERSION
    if identity.board != BoardType.SIMULATOR:
        assert identity.firmware_hash == firmware_hash(BoardType(identity.board))
    assert all(identity.sensors >> sensor & 1 for sensor in SensorType)
    assert identity.channels == sum(Channel)
    assert identity.max_sample_rate_hz >= identity.max_absolute_rate_hz >= 1000


def test_a_board_that_was_not_asked_is_silent_and_its_motor_off(bench, host):
    bench.wait(0.01)
    assert bench.read() == b""
    assert host.status().session == 0
    assert not bench.motor.enabled


@pytest.mark.parametrize(
    "junk",
    [
        pytest.param(b"AT\r\nAT+GCAP\r\n~\x00\x78\xf0~", id="modem manager"),
        pytest.param(b"0 0 0 ", id="avrdude"),
        pytest.param(b"\xff" * 300, id="longer than any frame"),
        pytest.param(bytes(100), id="delimiters"),
        pytest.param(random.Random(1).randbytes(400), id="noise"),
        pytest.param(encode(Identify(9))[:-3], id="half a frame"),
    ],
)
def test_junk_gets_no_reply_and_the_next_command_does(bench, host, junk):
    bench.write(junk)
    identity = host.identify()
    assert host.replies == [identity]
    assert host.decoder.bad_frames == 0


def test_no_damaged_command_is_obeyed(bench, host):
    host.step_up()
    command = encode(Start(7, SESSION, 1000, QUADRATURE, QUADRATURE))
    for index in range(1, len(command) - 1):
        bench.write(command[:index] + bytes([command[index] ^ 0x10]) + command[index + 1 :])
    status = host.status()
    assert (status.session, host.replies, host.samples) == (0, [status], [])


def test_a_command_may_come_a_byte_at_a_time(bench, host):
    for byte in encode(Ping(42)):
        bench.write(bytes([byte]))
        host.wait(0.001)
    host.wait(0.003)
    assert [reply.tag for reply in host.replies] == [42]


@pytest.mark.parametrize(
    ("payload", "outcome"),
    [
        (bytes([0x7F, 5]), Outcome.UNKNOWN_COMMAND),
        (bytes([Start.CODE, 5, 1]), Outcome.BAD_ARGUMENT),
    ],
)
def test_a_sound_frame_that_is_no_command_is_refused(bench, host, payload, outcome):
    bench.write(frame(payload))
    host.wait(0.005)
    assert [(reply.tag, reply.outcome) for reply in host.replies] == [(5, outcome)]


def test_an_impossible_start_is_refused_and_changes_nothing(host):
    host.attach_and_start()
    for fields, outcome in [
        ((0, 1000, QUADRATURE, QUADRATURE), Outcome.BAD_ARGUMENT),
        ((1, 0, QUADRATURE, QUADRATURE), Outcome.BAD_ARGUMENT),
        ((1, 1000, 99, QUADRATURE), Outcome.BAD_ARGUMENT),
        ((1, 1000, SensorType.STEPS, QUADRATURE), Outcome.BAD_ARGUMENT),
        ((1, 1000, QUADRATURE, QUADRATURE, 0x80), Outcome.BAD_ARGUMENT),
        ((1, 1000, QUADRATURE, QUADRATURE, Channel.DRIVE, 5, 10), Outcome.BAD_ARGUMENT),
        ((1, 10, QUADRATURE, QUADRATURE), Outcome.TOO_FAST),
    ]:
        status = host.ask(Start, *fields)
        assert (status.outcome, status.session) == (outcome, SESSION), fields


def test_samples_are_numbered_and_evenly_stamped(host):
    host.attach_and_start()
    host.watch(0.03)
    assert [sample.sequence for sample in host.samples] == list(range(len(host.samples)))
    assert 28 <= len(host.samples) <= 33
    late_us = [sample.time_us - 1000 * sample.sequence for sample in host.samples]
    assert max(late_us[1:]) - min(late_us) < 100  # the first waits for the reply to Start
    assert host.decoder.bad_frames == 0


def test_a_repeated_start_changes_nothing_and_a_new_one_begins_again(bench, host):
    host.attach_and_start()
    bench.impose(at_rate([0, 20], 20_000))
    before = host.latest()
    host.start()
    after = host.latest()
    assert after.input_counts == 20
    assert after.sequence > before.sequence

    host.start(session=SESSION + 1)
    anew = host.latest()
    assert anew.input_counts == 0
    assert anew.sequence < 6


def test_stop_ends_the_stream(host):
    host.attach_and_start()
    host.watch(0.003)
    assert [host.ask(Stop).session, host.ask(Stop).outcome] == [0, Outcome.OK]
    assert host.watch(0.005) == []


def test_a_reset_shows_as_a_lost_session(bench, host):
    host.attach_and_start(channels=Channel.DRIVE)
    host.move(1, 10_000)
    host.watch(0.005)
    bench.reset()
    steps = bench.motor.steps
    bench.open()
    assert host.status().session == 0
    assert host.watch(0.005) == []
    assert (bench.motor.enabled, bench.motor.steps) == (False, steps)


def test_samples_that_a_deaf_host_misses_leave_a_gap_of_their_number(bench, host):
    identity = host.identify()
    period_us = 1000 if identity.baud else 1_000_000 // identity.max_sample_rate_hz
    host.attach_and_start(period_us=period_us)
    before = host.latest()
    bench.impose(at_rate([0, 100], 10_000))
    bench.wait(0.06, listening=False)
    after = host.latest(0.06)  # what USB held back has to drain first

    sequences = [sample.sequence for sample in host.samples]
    missing = after.sequence + 1 - len(sequences)
    assert sequences == sorted(set(sequences))
    assert after.time_us - before.time_us == pytest.approx(120_000, abs=2000)
    assert after.sequence - before.sequence == round((after.time_us - before.time_us) / period_us)
    assert missing > 0
    # A serial line loses them on the way. USB holds them back, until the board has to drop them.
    assert host.status().dropped_samples == (0 if identity.baud else missing)
    assert after.input_counts == 100


def test_samples_that_the_link_cannot_carry_are_counted(host):
    """At the board's highest rate, every sample either arrives whole or is counted as dropped."""
    host.attach_and_start(period_us=1_000_000 // host.identify().max_sample_rate_hz)
    host.watch(0.05)
    fewest = host.status().dropped_samples
    host.watch(0.02)
    missing = host.samples[-1].sequence + 1 - len(host.samples)
    assert fewest <= missing <= host.status().dropped_samples
    assert host.decoder.bad_frames == 0
