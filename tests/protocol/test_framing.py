import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearbench.protocol.framing import (
    MAX_FRAME_BYTES,
    MESSAGE_TYPES,
    Decoder,
    encode,
    field_codes,
    frame,
    frame_bytes,
    max_sample_rate_hz,
)
from gearbench.protocol.messages import STREAM_BAUD, Identify, Identity, Ping, Sample, Status
from tests.protocol.damage import RANGES, damaged
from tests.support import ROOT

messages = st.one_of(
    st.builds(kind, *(st.integers(*RANGES[code]) for code in field_codes(kind).values()))
    for kind in MESSAGE_TYPES
)
junk = st.binary(max_size=3 * MAX_FRAME_BYTES) | st.builds(frame, st.binary(max_size=40))
streams = st.lists(junk | messages.map(encode)).map(b"".join)


def decode_in_pieces(data, size):
    decoder = Decoder()
    found = [m for at in range(0, len(data), size) for m in decoder.feed(data[at : at + size])]
    return found, decoder.bad_frames, decoder.skipped_bytes


@given(st.lists(messages), st.sampled_from([1, 7, 10**6]))
def test_messages_come_back_as_they_were_sent(sent, size):
    assert decode_in_pieces(b"".join(map(encode, sent)), size) == (sent, 0, 0)


@given(streams, st.integers(1, 50))
def test_how_a_stream_is_cut_up_makes_no_difference(data, size):
    whole = decode_in_pieces(data, len(data) + 1)
    assert decode_in_pieces(data, 1) == decode_in_pieces(data, size) == whole


@given(st.binary(max_size=200), messages)
def test_junk_is_counted_and_the_next_frame_is_found(noise, message):
    runs = [run for run in noise.split(b"\0") if run]
    expected = [message], len(runs), sum(map(len, runs))
    assert decode_in_pieces(noise + b"\0" + encode(message), 1) == expected


@pytest.mark.parametrize("size", [1, 40, 1000])
def test_a_frame_with_junk_stuck_to_it_is_junk_to_the_byte(size):
    longest = encode(Status(*range(10))).strip(b"\0")
    assert len(longest) + 1 == MAX_FRAME_BYTES
    runs = [longest + b"x" * 50, b"x" * 50 + longest, longest + b"x", b"x"]
    assert decode_in_pieces(b"\0".join([*runs, b""]), size) == ([], 4, sum(map(len, runs)))


@given(messages)
def test_no_single_flipped_bit_or_lost_byte_passes(message):
    sent = encode(message).strip(b"\0")
    for at, byte in enumerate(sent):
        for instead in [b"", *(bytes([byte ^ 1 << bit]) for bit in range(8))]:
            assert Decoder().feed(sent[:at] + instead + sent[at + 1 :] + b"\0") == []


@given(messages)
def test_a_frame_has_the_stated_length(message):
    assert len(encode(message).lstrip(b"\0")) == frame_bytes(type(message))


@pytest.mark.parametrize("payload", [b"", b"\x02", b"\x02\x01\x01", b"\x7f\x01", b"\x00"])
def test_a_sound_frame_that_is_no_message_is_counted(payload):
    assert decode_in_pieces(frame(payload), 1)[:2] == ([], 1)


def test_a_stream_without_delimiters_takes_no_memory():
    decoder, text = Decoder(), b"1000,20,3\r\n" * 1000
    tracemalloc.start()
    for _ in range(1000):
        decoder.feed(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * len(text)
    assert decoder.feed(encode(Ping(1))) == [Ping(1)]
    assert decoder.skipped_bytes == 1000 * len(text)


def test_a_bad_line_gives_no_wrong_sample_and_loses_only_those_that_it_hit():
    def sample(n):
        return Sample(n, 1000 * n, 377 * n - 10**6, -21 * n)

    count, size = 100_000, frame_bytes(Sample)
    data, places = damaged(b"".join(encode(sample(n)) for n in range(count)), 0.01, seed=1)
    found = decode_in_pieces(data, 4096)[0]
    assert all(message == sample(message.sequence) for message in found)
    hit = np.union1d(places // size, (places + 1) // size)  # a delimiter serves two frames
    assert {message.sequence for message in found} >= set(range(count)) - set(hit)
    assert 0.7 < len(found) / count < 0.8


def test_the_default_baud_carries_a_kilohertz():
    assert max_sample_rate_hz(115_200) < 1000 <= max_sample_rate_hz(STREAM_BAUD)


def test_the_handshake_never_changes():
    assert encode(Identify(1)).hex(" ") == "00 07 01 01 28 13 c5 2f 00"
    assert (Identity.CODE, "".join(field_codes(Identity).values())) == (0x81, "BBBIHBHHIHI")


@pytest.mark.parametrize("kind", MESSAGE_TYPES)
def test_the_manual_gives_each_message_as_it_is(kind):
    manual = (ROOT / "docs" / "protocol.md").read_text(encoding="utf-8")
    names = {"B": "u8", "H": "u16", "I": "u32", "i": "i32"}
    row = re.search(rf"^\| 0x{kind.CODE:02X} \| {kind.__name__} \|(.*)$", manual, re.MULTILINE)
    expected = [(name, names[code]) for name, code in field_codes(kind).items()]
    assert re.findall(r"`(\w+)` ([ui]\d+)", row[1]) == expected
