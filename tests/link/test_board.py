import struct
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from gearbench.errors import BenchError, InputError
from gearbench.fixture.loader import load_fixture
from gearbench.link.board import Board
from gearbench.link.interface import SessionSetup, ShaftSetup
from gearbench.log.writer import LogWriter
from gearbench.protocol.framing import encode, frame
from gearbench.protocol.messages import (
    Magnet,
    Move,
    Outcome,
    Ping,
    Reading,
    Sample,
    SampleFlag,
    SensorType,
    Start,
    Status,
    Stop,
)
from gearbench.station.signals.tracker import Tracker
from gearbench.station.sources.wiring import locate
from tests.link.boards import PICO, QUADRATURE, UNO, Firmware, ScriptedPort, terminal
from tests.support import FIXTURES

WRAP = 2**32


def simulated(query, baud=None):
    return Board.connect(locate(f"sim://?{query}", None, "binary"), baud)


def streaming(*chunks, setup=QUADRATURE):
    board = Board(ScriptedPort(b"".join(map(encode, chunk)) for chunk in chunks))
    board.start(setup)
    return board


def column(board, name):
    values = []
    while board.port.chunks:
        values += getattr(board.read(), name).tolist()
    return values


def test_a_board_that_is_deaf_after_its_reset_is_asked_again():
    firmware, asked = Firmware(), []

    def wake_late(heard):
        reply = firmware.answer(heard)
        asked[:] = firmware.commands
        return reply if len(asked) > 2 else b""

    with terminal(wake_late) as name, Board.connect(name) as board:
        assert board.identity == UNO
    assert len(asked) >= 3


def test_junk_before_the_first_frame_is_skipped_and_counted():
    with simulated("junk_bytes=300") as board:
        assert 250 < board.counters["skipped_bytes"] <= 300


def test_a_stream_that_was_running_is_replaced():
    with simulated("streaming=true&usb=true") as board:
        board.start(QUADRATURE)
        samples = board.read() or board.read()
        assert samples.time_us[:3].tolist() == [0, 100, 200]
        assert board.counters["missing_samples"] == 0


@pytest.mark.parametrize(
    ("says", "hint"), [(b"", "within 0.2 s. Put"), (b"1,2,3\n", "bytes of something else")]
)
def test_a_silent_board_names_the_cures(monkeypatch, says, hint):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "0.1")
    port = ScriptedPort()
    port.write, port.read, port.bytes_read = len, lambda: says, len(says)
    with pytest.raises(BenchError, match=f"{hint}.*gearbench flash.*--protocol text"):
        Board(port)


@pytest.mark.parametrize(("identity", "board"), [(UNO, "uno"), (PICO, "pico")])
def test_a_firmware_mismatch_names_the_command_that_mends_it(identity, board):
    with pytest.raises(BenchError, match=f"protocol 9.*`gearbench flash --board {board}`"):
        Board(ScriptedPort(identity=replace(identity, protocol_version=9)))


def test_a_sensor_that_the_firmware_lacks_is_named():
    board = Board(ScriptedPort(identity=replace(UNO, sensors=0b11)))
    with pytest.raises(BenchError, match=r"does not support as5600.*gearbench flash"):
        board.start(replace(QUADRATURE, output=ShaftSetup(SensorType.AS5600, 4096)))


@pytest.mark.parametrize(("baud", "rate_hz"), [(115_200, 250), (250_000, 500), (None, 1000)])
def test_the_sample_rate_fits_the_chosen_baud_rate(baud, rate_hz):
    with simulated("", baud) as board:
        board.start(QUADRATURE)
        samples = board.read() or board.read()
        assert board.sample_rate_hz == rate_hz
        assert set(np.diff(samples.time_us)) == {10**6 // rate_hz}


def test_an_uno_with_both_buses_and_a_motor_samples_at_half_its_rate():
    mixed = SessionSetup(
        ShaftSetup(SensorType.AS5600, 4096), ShaftSetup(SensorType.AS5047P, 16_384)
    )
    assert streaming(setup=mixed).sample_rate_hz == 1000
    assert streaming(setup=mixed.with_motor(0, 100)).sample_rate_hz == 500


@pytest.mark.parametrize(("query", "rate_hz"), [("", 300), ("", 1250), ("usb=true", 7000)])
def test_a_rate_that_is_asked_for_is_kept(query, rate_hz):
    with simulated(query) as board:
        board.start(replace(QUADRATURE, rate_hz=rate_hz))
        samples = board.read() or board.read()
        assert board.sample_rate_hz == rate_hz
        assert np.diff(samples.time_us).mean() == pytest.approx(1e6 / rate_hz, abs=1)


@pytest.mark.parametrize(
    ("identity", "asked", "cause"),
    [
        (UNO, {"rate_hz": 2000}, "At 500000 baud the link carries at most 1250"),
        (PICO, {"rate_hz": 20_000}, "the board takes at most 10000"),
        (PICO, {"rate_hz": 5000, "highest_rate_hz": 900}, "this long takes at most 900"),
        (PICO, {"rate_hz": 5}, "from 100 to 10000"),
    ],
)
def test_a_rate_out_of_reach_is_refused_with_its_cause(identity, asked, cause):
    with pytest.raises(InputError, match=cause):
        Board(ScriptedPort(identity=identity)).start(replace(QUADRATURE, **asked))


@pytest.mark.parametrize(
    ("magnet", "added"),
    [(Magnet.MISSING, SampleFlag.OUTPUT_READ_ERROR), (Magnet.WEAK, 0), (Magnet.STRONG, 0)],
)
def test_only_a_missing_magnet_makes_an_angle_meaningless(magnet, added):
    board = streaming(setup=replace(QUADRATURE, output=ShaftSetup(SensorType.AS5600, 4096)))
    status = Status(0, Outcome.OK, board.port.session, output_magnet=magnet)
    samples = [Sample(0, 0, 0, 7), Sample(1, 1000, 0, 7, flags=SampleFlag.OUTPUT_MAGNET)]
    board.port.chunks.append(b"".join(map(encode, [*samples, status])))
    assert column(board, "flags") == [0, SampleFlag.OUTPUT_MAGNET | added]


def test_a_link_too_slow_for_a_run_is_refused():
    with simulated("", 9600) as board, pytest.raises(InputError, match="24 samples a second"):
        board.start(QUADRATURE)


def test_clock_sequence_and_counts_are_unwrapped():
    def sample(n):
        counts = (2**31 - 2 + n + 2**31) % WRAP - 2**31
        return Sample((WRAP - 1 + n) % WRAP, (WRAP - 2500 + 1000 * n) % WRAP, counts, -n)

    chunks = [[sample(0), sample(1)], [sample(2), sample(5)]]
    assert column(streaming(*chunks), "time_us") == [0, 1000, 2000, 5000]
    board = streaming(*chunks)
    assert column(board, "input_counts") == [2**31 + n for n in (-2, -1, 0, 3)]
    assert board.counters["missing_samples"] == 2


@pytest.mark.parametrize("before_us", [5_000_000, WRAP - 400_000, WRAP - 1500])
def test_a_restart_is_never_taken_for_a_wrap(before_us):
    board = streaming([Sample(70, before_us, 5, 5), Sample(0, 900, 0, 0), Sample(1, 1900, 0, 0)])
    assert column(board, "input_counts") == [5]
    with pytest.raises(BenchError, match="restarted"):
        board.read()


def test_a_repeated_frame_is_one_sample():
    first, second = Sample(0, 0, 1, 1), Sample(1, 1000, 2, 2)
    assert column(streaming([first, first], [first, second]), "input_counts") == [1, 2]


def test_an_illegal_transition_in_a_lost_frame_is_still_flagged():
    board = streaming([Sample(0, 0, 0, 0, output_errors=255)], [Sample(2, 2000, 0, 0)])
    assert column(board, "flags") == [0, SampleFlag.OUTPUT_COUNT_ERROR]


def test_a_reading_goes_with_the_sample_after_it():
    reading = Reading(500, 2, 0, 77)
    board = streaming([Sample(0, 0, 0, 0), reading], [Sample(1, 1000, 0, 0)])
    assert [board.read().readings for _ in range(2)] == [(), ((0, reading),)]


def test_the_watchdog_is_fed_by_the_boards_clock_too():
    board = streaming(*[[Sample(100 * n, 100_000 * n, 0, 0)] for n in range(20)])
    column(board, "time_us")
    assert sum(isinstance(command, Ping) for command in board.port.commands) >= 9


def test_a_lost_command_is_repeated_as_the_same_move():
    board = streaming(*[[Sample(100 * n, 100_000 * n, 0, 0)] for n in range(10)])
    port = board.port
    port.write = port.answer  # the board obeys, but its replies are lost
    board.move(500, 100, 1000)
    column(board, "time_us")
    moves = [command for command in port.commands if isinstance(command, Move)]
    assert len(moves) > 2
    assert moves == [moves[0]] * len(moves)
    assert board.counters["repeated_commands"] == len(moves) - 1


def test_only_its_own_reply_ends_a_command():
    board = streaming()
    port = board.port
    port.write = port.answer
    board.move(500, 100, 1000)
    tag = port.commands[-1].tag
    port.chunks += [encode(Status(n, Outcome.BEYOND_LIMIT, port.session)) for n in (0, tag)]
    board.read()
    board.read()
    with pytest.raises(BenchError, match=r"refused Move \(BEYOND_LIMIT\)"):
        board.read()


def test_a_board_that_has_forgotten_its_session_has_restarted():
    board = streaming([Sample(0, 0, 5, 5), Status(0, Outcome.OK, 0)])
    assert column(board, "input_counts") == [5]
    with pytest.raises(BenchError, match="restarted"):
        board.read()


def test_samples_from_before_the_reply_to_start_are_another_sessions():
    board = Board(ScriptedPort([encode(Sample(0, 900, 1, 1))]))
    answer = board.port.answer
    board.port.answer = lambda data: encode(Sample(77, 50, 9, 9)) + answer(data)
    board.start(QUADRATURE)
    board.port.answer = answer
    assert column(board, "input_counts") == [1]


def test_closing_ends_the_session():
    with streaming() as board:
        pass
    assert isinstance(board.port.commands[-1], Stop)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s)
    for module in ("board", "timeouts"):
        monkeypatch.setattr(f"gearbench.link.{module}.time", clock)
    return clock


def read_for(board, clock, seconds):
    for _ in range(4 * seconds):
        clock.now_s += 0.25
        board.read()


def test_a_slow_board_that_keeps_sending_is_waited_for(clock):
    board = streaming(*[[Sample(n, 1000 * n, 0, 0)] for n in range(200)])
    read_for(board, clock, 54)
    assert board.counters["samples"] == 200
    with pytest.raises(BenchError, match="no sample for 5 s"):
        read_for(board, clock, 2)


def test_a_stall_of_the_host_is_not_blamed_on_the_board(clock):
    board = streaming([Sample(0, 0, 0, 0)], [], [Sample(1, 1000, 0, 0)])
    board.read()
    board.move(100, 1000, 1000)
    clock.now_s += 60
    assert column(board, "time_us") == [1000]


@pytest.mark.parametrize(("lost", "rate_hz"), [(40, 10_000), (60, 5000)])
def test_a_fast_rate_is_judged_by_its_whole_trial(lost, rate_hz):
    def stream(numbers, period_us):
        return b"".join(encode(Sample(n, period_us * n, 0, 0)) for n in numbers)

    chunks = [stream([0, lost + 1], 100)]
    chunks += [
        stream(range(lost + 2, 5002), 100) if rate_hz == 10_000 else stream(range(2502), 200)
    ]
    board = Board(ScriptedPort(chunks, PICO))
    board.start(QUADRATURE)
    assert board.sample_rate_hz == rate_hz
    sent = [type(command) for command in board.port.commands if isinstance(command, Start | Stop)]
    assert sent == ([Start] if rate_hz == 10_000 else [Start, Stop, Start])


def damage(data, random):
    """Flips, drops or inserts 1 % of the bytes."""
    values = np.frombuffer(data, np.uint8).copy()
    places = random.choice(len(values), len(values) // 100, replace=False)
    flipped, dropped, inserted = np.array_split(places, 3)
    values[flipped] ^= random.integers(1, 256, len(flipped), np.uint8)
    values = np.insert(values, inserted, random.integers(0, 256, len(inserted), np.uint8))
    return np.delete(values, dropped).tobytes()


def test_a_million_samples_through_a_bad_link(tmp_path):
    count, random = 1_000_000, np.random.default_rng(4)
    truth = random.integers(-(10**6), 10**6, (count, 2))
    layout = struct.Struct("<BIIii7x")
    frames = [
        frame(layout.pack(Sample.CODE, n, (1000 * n - 5_000_000) % WRAP, a, b))
        for n, a, b in zip(range(count), *truth.T.tolist(), strict=True)
    ]
    chunks = [damage(b"".join(frames[n : n + 9998]), random) for n in range(1, count - 1, 9998)]
    board = Board(
        ScriptedPort([frames[0], *chunks, b"\0" + encode(Sample(count, 995_000_000, 0, 0))])
    )
    board.start(QUADRATURE)
    tracker = Tracker(load_fixture(FIXTURES / "reducer-18.toml"), 1000)
    writer = LogWriter(tmp_path / "log.csv", [])
    while board.port.chunks:
        if samples := board.read():
            writer.write(tracker.follow(samples).rows)
    writer.close()

    log = pd.read_csv(tmp_path / "log.csv").to_numpy()[:-1]
    numbers = np.rint(log[:, 0] * 1000).astype(int)
    assert np.abs(log[:, 0] * 1000 - numbers).max() < 1e-6
    assert np.all(np.diff(numbers) > 0)
    assert np.array_equal(log[:, 1:3], truth[numbers])
    assert not log[:, 3].any()
    assert 0.7 * count < len(log) < 0.8 * count
    assert board.counters["missing_samples"] == count - len(log)
