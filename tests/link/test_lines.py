import contextlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gearbench.errors import BenchError
from gearbench.link.interface import ShaftSetup
from gearbench.link.lines import Lines
from gearbench.link.sketch import Sketch
from gearbench.protocol.messages import SensorType
from tests.link.boards import QUADRATURE

WRAP = 2**32


def text(rows, ending="\r\n"):
    return "".join(f"{time_us},{a},{b}{ending}" for time_us, a, b in rows).encode()


def ramp(start_us=1_500_000, count=60):
    return [((start_us + 4000 * n) % WRAP, 10_000 + 30 * n, -2 * n) for n in range(count)]


def taken(data, setup=QUADRATURE, size=10**6):
    lines, rows = Lines(setup), []
    for start in range(0, len(data), size):
        samples = lines.feed(data[start : start + size])
        rows += zip(
            samples.time_us.tolist(),
            samples.input_counts.tolist(),
            samples.output_counts.tolist(),
            strict=True,
        )
    return rows, lines


CLEAN = ramp(0)


@pytest.mark.parametrize("size", [1, 7, 10**6])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_boot_messages_are_skipped_and_counted(size, ending):
    rows, lines = taken(
        b"\xff\x00ets Jan 8\nmicros,input,output\n" + text(ramp(), ending), size=size
    )
    assert (rows, lines.skipped, lines.interval_us) == (CLEAN, 2, 4000)


@pytest.mark.parametrize("separator", [b", ", b";", b"\t", b" "])
def test_any_usual_separator_will_do(separator):
    assert taken(text(ramp()).replace(b",", separator))[0] == CLEAN


def test_a_sketch_that_prints_millis_is_told_so(monkeypatch):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "0.05")
    with contextlib.closing(Sketch("loop://")) as sketch:
        sketch.port.write(text((4 * n, 0, 0) for n in range(10)))
        with pytest.raises(BenchError, match=r"rose by only 36 .* print micros\(\)"):
            sketch.start(QUADRATURE)


def test_a_first_line_cut_short_is_not_a_sample():
    assert taken(b"6000,9970,2\n" + text(ramp()))[0] == CLEAN


def test_lines_from_before_the_reset_are_not_samples():
    rows, lines = taken(text(ramp(90_000_000, 10)) + text(ramp()))
    assert (rows, lines.restarted) == (CLEAN, False)


def test_micros_wraps():
    rows, lines = taken(text(ramp(WRAP - 150_000)))
    assert (rows, lines.restarted) == (CLEAN, False)


@pytest.mark.parametrize("start_us", [1_500_000, 3_000_000_000, WRAP - 500_000])
def test_a_restart_is_not_a_wrap(start_us):
    rows, lines = taken(text(ramp(start_us)) + b"hello\n" + text(ramp(200)))
    assert (rows, lines.restarted) == (CLEAN, True)


@pytest.mark.parametrize(
    "damaged",
    [
        (166_000, 11_200, -80),
        (16_660_000, 11_200, -80),
        (1_669_000, 11_200, -80),
        (1_660_000, 1120, -80),
        (1_660_000, 11_455, -80),
        (1_660_000, 11_200, 80),
    ],
    ids=[
        "digit lost",
        "digit doubled",
        "digit changed",
        "count's digit lost",
        "read in two halves",
        "sign lost",
    ],
)
def test_a_damaged_line_is_skipped(damaged):
    sent = ramp()
    sent[40] = damaged
    rows, lines = taken(text(sent))
    assert (rows, lines.skipped) == (CLEAN[:40] + CLEAN[41:], 1)


def test_gaps_and_lasting_steps_are_kept():
    sent = ramp(0, 200)
    sent = sent[:50] + sent[120:150] + [(t, a - 9000, b) for t, a, b in sent[150:]]
    assert taken(text(sent))[0] == sent


def test_a_16_bit_counter_is_unwrapped():
    true = [(4000 * n, 32_000 + 30 * n, 0) for n in range(60)]
    assert taken(text((t, (a + 32768) % 65536 - 32768, b) for t, a, b in true))[0] == true


def test_an_absolute_sensor_keeps_its_wrap():
    sent = [(4000 * n, 0, 4095 * (n % 2)) for n in range(60)]
    setup = replace(QUADRATURE, output=ShaftSetup(SensorType.AS5600, 4096))
    assert taken(text(sent), setup)[0] == sent


_NUMBER = st.integers(-(10**20), 10**20) | st.integers(1_400_000, 1_900_000)


@given(
    st.lists(st.binary() | st.tuples(_NUMBER, _NUMBER, _NUMBER).map(lambda row: text([row]))),
    st.integers(0, 60),
)
def test_time_only_advances_whatever_arrives(junk, place):
    rows, _ = taken(text(ramp()[:place]) + b"".join(junk) + text(ramp()[place:]))
    times_us = [row[0] for row in rows]
    assert times_us == sorted(set(times_us))
