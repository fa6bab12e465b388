"""The unmodified `gearbench run`, through a serial port, on compiled firmware in the emulator."""

import contextlib
import zipfile

import numpy as np
import pandas as pd
import pytest

from tests.emulators.avr.bootloaders import optiboot
from tests.emulators.avr.build import build_sketch
from tests.emulators.avr.uno import Uno
from tests.emulators.bench import SHAFTS, Track
from tests.emulators.command import gearbench
from tests.emulators.motion import Train, at_rate, jump, strokes, through
from tests.emulators.parts.i2c import Mt6701
from tests.emulators.wired import WiredBench
from tests.support import FIXTURES, ROOT, shared

pytestmark = pytest.mark.emulator

REDUCER = FIXTURES / "reducer-18.toml"
SKETCH = ROOT / "examples" / "arduino" / "gearbench_text" / "gearbench_text.ino"
AS5600_OPTION = "-DUSE_AS5600=1"
BACKLASH_ARCMIN = 21.4
STANDSTILL_S = 0.8
STROKES_S = (1.2, 1.2, 0.6, 0.6, 0.6, 0.6)

TWO_AS5600 = """
[[stage]]
driver = 16
driven = 48
[input]
sensor = "as5600"
[output]
sensor = "as5600"
"""
STEPPER = """
[[stage]]
driver = 16
driven = 42
[input]
sensor = "quadrature"
counts_per_rev = 2400
[output]
sensor = "quadrature"
counts_per_rev = 4000
[drive]
steps_per_rev = 1600
speed = "320 rpm"
acceleration = "3000 rpm/s"
travel = "400 deg"
cycles = 2
[limits]
backlash_max = "1 deg"
"""


@pytest.fixture
def wire():
    with contextlib.ExitStack() as stack:

        def bench_of(uno, sensor="quadrature"):
            bench = stack.enter_context(contextlib.closing(WiredBench(uno)))
            for shaft in SHAFTS:
                bench.attach(shaft, sensor)
            return bench

        yield bench_of


@pytest.fixture
def run(tmp_path):
    def run(bench, fixture, *options, motion=None):
        if isinstance(fixture, str):
            (tmp_path / "fixture.toml").write_text(fixture, encoding="utf-8")
            fixture = tmp_path / "fixture.toml"
        return gearbench(bench, "run", fixture, "--out", tmp_path, *options, once_streaming=motion)

    return run


@pytest.fixture
def log(tmp_path):
    return lambda: pd.read_csv(next(tmp_path.glob("*/log.csv")))


def crank(bench, train, strokes_s):
    """A motion of 1.2 output turns each way."""
    tracks = train.tracks(*strokes(1.2 * abs(train.ratio), strokes_s, STANDSTILL_S))
    return lambda: bench.impose(*tracks)


def reducer():
    return Train(-18, BACKLASH_ARCMIN, 2400, 4000)


def assert_true_to(train, result):
    assert result["ratio"]["measured"] == pytest.approx(train.ratio, rel=1e-4)
    measured_arcmin = result["backlash"]["mean_arcmin"]
    assert measured_arcmin == pytest.approx(train.backlash_arcmin, abs=1)


def codes(result):
    return {finding["code"] for finding in result["findings"]}


@pytest.mark.parametrize(
    "power_on",
    [lambda: Uno(bootloader=optiboot()), lambda: Uno(exact_usart=False)],
    ids=["behind its bootloader", "with simavr's own serial port"],
)
def test_an_18_to_1_train_is_measured_truly(wire, run, log, power_on):
    bench, train = wire(power_on()), reducer()
    duration_s = STANDSTILL_S + sum(STROKES_S)
    code, result = run(
        bench, REDUCER, "--duration", duration_s, motion=crank(bench, train, STROKES_S)
    )
    assert (code, result.get("verdict")) == (0, "pass"), result
    assert_true_to(train, result)
    assert len(log()) == pytest.approx(1000 * duration_s, abs=2)


def test_the_real_edges_of_a_mouse_give_their_known_counts(wire, run, log):
    with zipfile.ZipFile(shared("recordings/mouse.sr")) as capture:
        samples = np.frombuffer(capture.read("logic-1"), np.uint8)  # one each microsecond
    levels = samples[:, None] >> np.array([1, 2, 4, 3], np.uint8) & 1
    microsecond, line = np.nonzero(levels[1:] != levels[:-1])
    assert np.bincount(line // 2).tolist() == [560, 4154]

    bench = wire(Uno())
    pins = np.array([2, 3, 4, 5], np.uint8)
    for pin, level in zip(pins.tolist(), levels[0].tolist(), strict=True):
        bench.mcu.drive(pin, level)

    def play():
        times_ns = round((bench.time_s + STANDSTILL_S) * 1e9) + 1000 * microsecond
        bench.mcu.schedule(times_ns, pins[line], levels[microsecond + 1, line])

    run(bench, REDUCER, "--duration", STANDSTILL_S + len(samples) / 1e6 + 0.1, motion=play)
    rows = log()
    # In both pairs, B leads more often than A.
    assert (rows.input_counts.iloc[-1], rows.output_counts.iloc[-1]) == (-128, -88)
    assert not rows["flags"].any()


def test_an_mt6701_that_does_not_latch_its_bytes_gives_no_wrong_angle(wire, run, log, monkeypatch):
    monkeypatch.setattr(Mt6701, "latches", False)
    bench, times_s = wire(Uno(), "mt6701"), np.linspace(0, 0.6, 200)
    track = through(STANDSTILL_S / 2 + times_s, 30_000 * (1 - np.cos(times_s / 0.3 * np.pi)) / 2)
    fixture = TWO_AS5600.replace("as5600", "mt6701")
    run(bench, fixture, "--duration", 1.2, motion=lambda: bench.impose(track, track))
    angles = np.unwrap(log().input_counts, period=16_384)
    assert np.ptp(angles) == pytest.approx(30_000, abs=5)
    assert np.abs(np.diff(np.diff(angles) / np.diff(log().time_s) / 1000)).max() < 32


def test_a_stepper_does_the_whole_test_alone_and_is_left_off(wire, run):
    bench, train = wire(Uno()), Train(-42 / 16, 33, 2400, 4000)
    bench.couple(train, steps_per_rev=1600)
    code, result = run(bench, STEPPER)
    assert (code, result.get("verdict")) == (0, "pass"), result
    assert_true_to(train, result)
    assert bench.motor.highest - bench.motor.lowest == pytest.approx(
        400 / 360 * 42 / 16 * 1600, abs=2
    )
    assert not bench.motor.enabled


def test_a_jam_stops_the_motor(wire, run):
    bench = wire(Uno())
    bench.couple(Train(-42 / 16, 33, 2400, 4000), steps_per_rev=1600)

    def jam_soon():
        bench.jam_at_s = bench.time_s + STANDSTILL_S + 0.3

    code, result = run(bench, STEPPER, motion=jam_soon)
    assert (code, result["error"]["code"]) == (4, "jam")
    assert 0 < bench.motor.last_step_s - bench.jam_at_s < 0.5
    assert not bench.motor.enabled


def test_past_the_board_s_limit_a_run_has_count_errors_and_cannot_pass(wire, run):
    bench, train = wire(Uno()), reducer()
    strokes_s = (*STROKES_S[:4], 0.1, 0.6)  # the fifth peaks at 814,000 edges/s
    duration_s = STANDSTILL_S + sum(strokes_s)
    code, result = run(
        bench, REDUCER, "--duration", duration_s, motion=crank(bench, train, strokes_s)
    )
    assert "count_errors" in codes(result)
    assert (code, result["verdict"]) == (3, "inconclusive")


@pytest.mark.parametrize(
    ("sensor", "counts", "option"), [("quadrature", 2400, ""), ("as5600", 4096, AS5600_OPTION)]
)
def test_the_example_sketch_measures_a_train(wire, run, sensor, counts, option):
    bench = wire(Uno(build_sketch(SKETCH, options=option)), sensor)
    train = Train(-3, 40, counts, counts)
    fixture = TWO_AS5600.replace('"as5600"', f'"{sensor}"\ncounts_per_rev = {counts}')
    strokes_s = (1.6, 1.6, 0.9, 0.9, 0.9)
    options = "--protocol", "text", "--duration", STANDSTILL_S + sum(strokes_s)
    code, result = run(bench, fixture, *options, motion=crank(bench, train, strokes_s))
    assert (code, result.get("verdict")) == (0, "pass"), result
    assert_true_to(train, result)


@pytest.mark.parametrize("board", ["mega:cpu=atmega2560", "leonardo"])
@pytest.mark.parametrize("option", ["", AS5600_OPTION])
def test_the_example_sketch_builds_for_other_boards_without_a_warning(board, option):
    assert build_sketch(SKETCH, board, option).read_bytes().startswith(b":")


@pytest.mark.parametrize(
    ("fault", "line"),
    [
        ("weak_magnet", b",1280,77"),
        ("no_magnet", b"output AS5600: no magnet"),
        ("unplugged", b"output AS5600: no answer"),
        ("stuck_bus", b"output AS5600: no answer"),
    ],
)
def test_the_example_sketch_prints_only_true_angles_and_recovers(wire, fault, line):
    bench = wire(Uno(build_sketch(SKETCH, options=AS5600_OPTION)), "as5600")
    bench.impose(jump(1280), jump(77))
    bench.open()
    bench.wait(0.03)
    bench.read()
    bench.set_fault("output", fault)
    bench.wait(0.15)
    lines = bench.read().split(b"\r\n")[1:-1]
    assert lines[-1].endswith(line)
    assert all(text.endswith((b",1280,77", line)) for text in lines)
    bench.set_fault("output", None)
    bench.wait(0.03)
    assert bench.read().split(b"\r\n")[-2].endswith(b",1280,77")


def test_the_example_sketch_gives_no_more_numbers_once_it_has_lost_counts(wire):
    bench = wire(Uno(build_sketch(SKETCH)))
    bench.open()
    bench.wait(0.02)  # for its setup()
    slow = at_rate([0, -50], 5000)
    bench.impose(slow, Track(slow.times_s, -slow.counts))
    bench.wait(0.03)
    assert bench.read().split(b"\r\n")[-2].endswith(b",-50,50")
    times_s = np.linspace(0, 0.02)
    bench.impose(through(times_s, -50 + 5e6 * times_s**2))  # up to 200,000 edges/s
    bench.wait(0.04)
    assert {line[:11] for line in bench.read().split(b"\r\n")[-4:-1]} == {b"lost counts"}
