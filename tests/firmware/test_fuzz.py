"""Whatever arrives, the sanitizers stay quiet and only sound commands are answered."""

import random
import zlib
from typing import get_args

import pytest
from cobs import cobs

from gearbench.protocol.framing import MAX_FRAME_BYTES, encode, field_codes, frame
from gearbench.protocol.messages import (
    Channel,
    Command,
    Identity,
    Move,
    Outcome,
    Ping,
    Sample,
    SensorType,
    Start,
    Status,
)
from tests.firmware.script import send, wait
from tests.protocol.damage import RANGES, damaged

SEEDS = range(3)


def any_value(rng, code):
    low, high = RANGES[code]
    near_zero = rng.randint(max(low, -7), 7)
    return rng.choice([low, high, near_zero, near_zero, rng.randint(low, high)])


def any_command(rng):
    kind = rng.choice(get_args(Command))
    return kind(*(any_value(rng, code) for code in field_codes(kind).values()))


def any_bytes(rng):
    length = rng.choice([0, 1, 2, rng.randrange(40), rng.randrange(600)])
    return rng.choice(
        [
            rng.randbytes(length),
            bytes(rng.choices(b"\0\1\2\xff", k=length)),
            frame(rng.randbytes(length)),
            frame(bytes([rng.randrange(9)]) + rng.randbytes(length)),
            damaged(encode(any_command(rng)), 0.05, rng.randrange(2**32))[0],
            encode(any_command(rng)),
        ]
    )


def tags_of_commands(stream):
    """What the firmware should answer, worked out with the libraries."""
    for run in stream.split(b"\0")[:-1]:
        try:
            packet = cobs.decode(run)
        except cobs.DecodeError:
            continue
        payload, crc = packet[:-4], int.from_bytes(packet[-4:], "little")
        is_sound = len(payload) >= 2 and zlib.crc32(payload) == crc
        if is_sound and len(run) < MAX_FRAME_BYTES and payload[0] < 0x80:
            yield payload[1]


@pytest.mark.parametrize("seed", SEEDS)
def test_every_sound_command_is_answered_and_nothing_else(core, seed):
    rng = random.Random(seed)
    pieces = [any_bytes(rng) for _ in range(3000)]
    replies = core.run(*map(send, pieces), only=Status | Identity)
    assert [reply.tag for reply in replies] == list(tags_of_commands(b"".join(pieces)))
    assert len(replies) > 500


def any_session(rng, session):
    """A Start that is likely to be obeyed, and then moves of any size among other commands."""
    sensors = [rng.choice(list(SensorType)) for _ in range(2)]
    limits = -abs(any_value(rng, "i")), abs(any_value(rng, "i")) % 2**31
    period_us = rng.choice([500, 1000, 3000, 65535])
    yield send(Start(0, session, period_us, *sensors, rng.randrange(16) | Channel.DRIVE, *limits))
    for number in range(12):
        speed, acceleration = rng.choice([1, 10_000, 10_001]), rng.choice([0, 1, 10**6])
        move = Move(0, session, number, any_value(rng, "i"), speed, acceleration)
        yield send(move if rng.random() < 0.8 else any_command(rng))
        yield wait(rng.randrange(10_000))


@pytest.mark.parametrize("seed", SEEDS)
def test_extreme_arguments_and_noisy_sensors_do_no_harm(core, seed):
    rng = random.Random(seed)
    steps = [step for session in range(1, 150) for step in any_session(rng, session)]
    messages = core.run(*steps, send(Ping(99)), only=Status | Sample)
    statuses = [message for message in messages if isinstance(message, Status)]
    assert statuses[-1].tag == 99
    assert {status.outcome for status in statuses} == set(Outcome) - {Outcome.UNKNOWN_COMMAND}
    assert any(message.steps for message in messages if isinstance(message, Sample))
