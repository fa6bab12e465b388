"""What `sim://` has beyond the conformance suite: its URL, its clock, its hand and its faults."""

import time
from functools import cache

import numpy as np
import pytest
import serial

from gearbench.fixture.loader import load_fixture
from gearbench.protocol import messages as wire
from gearbench.protocol.framing import Decoder, encode
from gearbench.protocol.messages import Channel, Fault, SampleFlag, SensorType
from gearbench.sim.url import url_for
from tests.support import FIXTURES

SLICES_PER_S = 20
example = cache(load_fixture)


class Host:
    """The least that a host can be."""

    def __init__(self, query="", fixture="reducer-18.toml", baud=wire.STREAM_BAUD):
        self.fixture = example(FIXTURES / fixture)
        url = url_for(self.fixture, f"sim://?{query}")
        self.port = serial.serial_for_url(url, baudrate=baud, timeout=0)
        self.decoder, self.heard = Decoder(), []

    def ask(self, command):
        self.port.write(encode(command))
        news = self.decoder.feed(self.port.read(self.port.in_waiting))
        self.heard += news
        return next((m for m in news if isinstance(m, wire.Status | wire.Identity)), None)

    def start(self, channels=0, period_us=1000):
        sensors = (SensorType[s.kind.upper()] for s in (self.fixture.input, self.fixture.output))
        self.ask(wire.Start(1, 7, period_us, *sensors, channels, -(10**6), 10**6))
        return self

    def listen(self, seconds):
        for _ in range(round(seconds * SLICES_PER_S)):
            self.heard += self.decoder.feed(self.port.read(10**6))
            self.ask(wire.Ping(2))
        return self

    def column(self, name, kind=wire.Sample):
        return np.array([getattr(m, name) for m in self.heard if isinstance(m, kind)])


def test_at_natural_speed_the_device_is_never_ahead_of_the_wall():
    began_s = time.monotonic()
    host = Host("speed=1").start()
    while len(host.column("time_us")) < 100:
        host.listen(0.05)
    assert host.column("time_us")[-1] / 1e6 <= time.monotonic() - began_s


def test_the_hand_waits_and_then_cranks_long_strokes_at_two_speeds():
    host = Host().start(period_us=10_000).listen(27)
    turns = host.column("output_counts") / 4000
    assert not turns[:100].any()
    high, low = turns > 1.2, turns < 0.02
    ends = np.flatnonzero(high | low)
    crossings = np.flatnonzero(np.diff(high[ends]))
    stroke_rows = ends[crossings + 1] - ends[crossings]
    assert len(stroke_rows) >= 4
    assert stroke_rows.max() > 2 * stroke_rows.min()


def test_hands_off_it_waits_to_be_turned_and_weighed():
    host = Host("hand=false", "running-load.toml").start(Channel.OUTPUT_TORQUE).listen(2)
    assert not host.column("input_counts").any()
    host.port.turn("input", 360)
    assert host.listen(2.1).column("input_counts")[-1] == pytest.approx(2400, abs=1)
    host.port.turn("output", -420)
    assert host.listen(2.1).column("output_counts")[-1] == pytest.approx(-4000, abs=6)
    assert host.column("value", wire.Reading) == pytest.approx(8400, abs=200)
    host.port.hang("output", 2)
    assert host.listen(0.1).column("value", wire.Reading)[-1] == pytest.approx(96_000, abs=200)


def test_the_same_url_gives_the_same_samples():
    first, again, other = (Host(f"seed={seed}").start().listen(2).heard for seed in (1, 1, 2))
    assert first == again != other


def test_a_booting_board_is_deaf_and_junk_comes_first():
    host = Host("boot_s=1&junk_bytes=200")
    assert host.listen(0.9).heard == []
    assert host.listen(0.2).ask(wire.Identify(3)).board == wire.BoardType.SIMULATOR
    assert host.decoder.skipped_bytes > 190


def test_a_stream_can_be_running_already():
    host = Host("streaming=true&usb=true").listen(0.1)
    assert host.column("sequence")[0] > 50
    assert host.ask(wire.Identify(3)).baud == 0


def test_a_host_at_the_wrong_baud_is_not_understood():
    assert Host(baud=250_000).ask(wire.Identify(3)) is None


def test_a_slow_line_drops_samples_and_counts_them():
    host = Host()
    host.ask(wire.SetBaud(1, 115_200))
    host.port.baudrate = 115_200
    status = host.start().listen(1).ask(wire.Ping(1))
    received = len(host.column("sequence"))
    assert received == pytest.approx(11_520 / 30, rel=0.06)
    assert received + status.dropped_samples == pytest.approx(host.column("sequence")[-1], abs=4)


def test_byte_errors_spoil_their_share_of_frames():
    host = Host("byte_errors=0.01")
    while not host.heard:
        host.start()
    sequence = host.listen(4).column("sequence")
    assert len(sequence) / sequence[-1] == pytest.approx(0.99**30, abs=0.03)


def test_a_pulled_cable_raises_after_the_last_bytes():
    host = Host("unplug_at_s=0.5").start()
    with pytest.raises(serial.SerialException):
        host.listen(1)
    assert 500 <= len(host.column("sequence")) < 600


def test_a_reset_ends_the_session_once():
    host = Host("reset_at_s=0.5").start().listen(1)
    assert host.ask(wire.Ping(1)).session == 0
    assert host.start().listen(1).ask(wire.Ping(1)).session == 7


def test_silence():
    assert Host("silent_at_s=0").ask(wire.Identify(1)) is None
    assert 500 <= len(Host("silent_at_s=0.5").start().listen(1).column("sequence")) < 600


def test_the_clock_wraps_when_told():
    time_us = Host("clock_wrap_at_s=0.25").start().listen(0.5).column("time_us")
    assert list(time_us[249:251]) == [2**32 - 1000, 0]


@pytest.mark.parametrize(
    ("query", "input_counts"),
    [("", 2400), ("miss_at_s=0.5&missed_steps=64", 2352), ("jam_at_s=0.5", 1200)],
)
def test_the_motor_turns_the_input_unless_it_slips_or_jams(query, input_counts):
    host = Host(query, "running-load.toml").start(Channel.DRIVE)
    host.ask(wire.Move(1, 7, 1, 3200, 3200, 10**6))
    assert host.listen(1.2).column("steps")[-1] == 3200
    assert host.column("input_counts")[-1] == pytest.approx(input_counts, abs=4)


@pytest.mark.parametrize(
    ("query", "fixture", "flag"),
    [
        ("glitch_at_s=0.2", "reducer-18.toml", SampleFlag.INPUT_COUNT_ERROR),
        ("max_edge_rate_hz=1000", "reducer-18.toml", SampleFlag.INPUT_TOO_FAST),
        ("magnet=weak", "two-as5600.toml", SampleFlag.INPUT_MAGNET | SampleFlag.OUTPUT_MAGNET),
        ("read_errors=0.1", "two-as5600.toml", 48),
        ("", "two-as5600.toml", 0),
    ],
)
def test_sensor_faults_are_flagged(query, fixture, flag):
    flags = Host(query, fixture).start().listen(2.5).column("flags")
    assert np.bitwise_or.reduce(flags) == flag


def test_a_floating_direction_pin_mirrors_the_reading():
    counts = (
        Host("floating_dir=output", "two-as5600.toml").start().listen(0.3).column("output_counts")
    )
    assert np.ptp(counts) > 20
    assert counts.min() + counts.max() == pytest.approx(4096, abs=2)


@pytest.mark.parametrize(
    ("query", "faults"),
    [
        ("", {Fault.NONE}),
        ("load_cell=saturated", {Fault.NONE, Fault.SATURATED}),
        ("load_cell=unplugged", {Fault.NO_ANSWER}),
    ],
)
def test_a_faulty_load_cell_says_so(query, faults):
    host = Host(query, "hysteresis.toml").start(Channel.OUTPUT_TORQUE).listen(3)
    assert set(host.column("fault", wire.Reading)) == faults


def test_a_spiking_load_cell_gives_all_ones_with_no_warning():
    host = Host("load_cell=spiking", "hysteresis.toml").start(Channel.OUTPUT_TORQUE).listen(3)
    values = host.column("value", wire.Reading)
    assert np.any(values & (values + 1) == 0)
    assert not host.column("fault", wire.Reading).any()


def test_slow_channels_use_the_fixtures_calibration():
    host = Host("torque_nm=4", "hysteresis.toml").start(Channel.OUTPUT_TORQUE).listen(3)
    cell = host.fixture.output_torque
    peak_counts = host.column("value", wire.Reading).max()
    assert cell.torque_nm(peak_counts - cell.tare_counts) == pytest.approx(4, rel=0.005)

    host = Host("", "running-load.toml").start(Channel.AMBIENT_TEMP).listen(1)
    share = host.column("value", wire.Reading).mean() / wire.THERMISTOR_FULL_SCALE
    assert host.fixture.ambient_temp.temperature_c(share) == pytest.approx(22, abs=0.05)


@pytest.mark.parametrize("fault", ["unplugged", "shorted"])
def test_a_faulty_thermistor_is_saturated(fault):
    host = Host(f"thermistor={fault}", "running-load.toml").start(Channel.HOUSING_TEMP).listen(0.5)
    assert set(host.column("fault", wire.Reading)) == {Fault.SATURATED}
