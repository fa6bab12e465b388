"""What takes too long in an emulator, or cannot be arranged there."""

from itertools import pairwise

import pytest

from gearbench.log.model import Flag
from gearbench.protocol.messages import (
    BAUD_TIMEOUT_MS,
    DEFAULT_BAUD,
    Identify,
    Identity,
    Ping,
    Sample,
    SampleFlag,
    SetBaud,
    Status,
)
from tests.firmware.script import send, start, wait


def test_samples_are_evenly_spaced_across_the_wrap_of_the_clock(core):
    samples = core.run(start(), wait(100_000), only=Sample, power_on_us=2**32 - 50_000)
    assert samples[-1].time_us < samples[0].time_us
    assert {(b.time_us - a.time_us) % 2**32 for a, b in pairwise(samples)} == {1000}


@pytest.mark.parametrize("spin", [20, -20])
def test_narrow_counters_are_followed_between_slow_samples(core, spin):
    samples = core.run(start(period_us=65_000), f"spin {spin}\n", wait(650_000), only=Sample)
    assert [sample.output_counts for sample in samples] == [spin * 1300 * n for n in range(1, 11)]
    assert not any(sample.flags for sample in samples)


@pytest.mark.parametrize("hindrance", ["stall 20000\n", "room 40\nwait 20000\nroom 255\n"])
def test_samples_that_cannot_be_taken_or_sent_are_counted(core, hindrance):
    script = start(), wait(10_000), hindrance, wait(10_000), send(Ping(0))
    *samples, status = core.run(*script, only=Sample | Status)[1:]
    assert samples[-1].sequence == 39
    assert status.dropped_samples == 40 - len(samples) >= 19


def test_a_reply_gets_through_a_queue_that_is_too_full_for_samples(core):
    messages = core.run(start(), "room 40\n", wait(5000), send(Ping(9)), only=Sample | Status)
    assert [message.tag for message in messages] == [0, 9]


def test_excess_speed_is_reported_even_if_its_own_samples_were_dropped(core):
    unseen = "room 0\nspin 22\nwait 2000\nspin 0\nwait 200000\nroom 255\n"
    samples = core.run(start(), unseen, wait(100_000), only=Sample)
    assert (samples[0].flags, samples[-1].flags) == (SampleFlag.OUTPUT_TOO_FAST, 0)


def test_the_stream_follows_commands_to_another_link_but_not_junk(core):
    junk, ping = send(b"AT\r\n\0", link=1), send(Ping(1), link=1)
    links = core.run_links(start(), junk, wait(3000), ping, wait(2000))
    assert [type(message) for message in links[0]] == [Status, Sample, Sample, Sample]
    assert [type(message) for message in links[1]] == [Status, Sample, Sample]


def test_a_chosen_baud_lasts_until_the_host_falls_silent(core):
    ask, timeout_us = send(Identify(0)), 1000 * BAUD_TIMEOUT_MS
    script = send(SetBaud(0, 250_000)), wait(timeout_us - 5000), ask, wait(timeout_us + 5000), ask
    assert [reply.baud for reply in core.run(*script, only=Identity)] == [250_000, DEFAULT_BAUD]


def test_a_samples_flags_can_be_logged_as_they_are():
    assert all(Flag[flag.name] == flag for flag in SampleFlag)
