"""The models refuse what their chips would refuse. The firmware is played by hand here."""

import numpy as np
import pytest

from tests.emulators.avr.uno import Uno
from tests.emulators.parts.hx711 import PERIOD_NS, Hx711
from tests.emulators.parts.i2c import As5600, Mt6701
from tests.emulators.parts.spi import As5047p, As5048a
from tests.emulators.parts.stepper import StepperDriver

DATA, CLOCK, MOSI, SELECT = range(4)


class Puppet:
    """An Mcu whose pins the test sets."""

    pins = Uno.pins

    def __init__(self, make_part, pause_ns=1500):
        self.time_ns, self.pause_ns = 10_000_000, pause_ns
        self.driven = self.high = 0
        self.inputs = {}
        self.part = make_part(self)

    def drive(self, pin, level):
        self.inputs[pin] = level

    def set(self, pin, level, pause_ns=None):
        """None lets go of the pin."""
        self.time_ns += pause_ns or self.pause_ns
        self.driven = self.driven & ~(1 << pin) | (level is not None) << pin
        self.high = self.high & ~(1 << pin) | bool(level) << pin
        self.part.update()


def at(puppet, count):
    puppet.part.move(np.array([0]), np.array([count]))
    return puppet


def i2c(chip, **options):
    return Puppet(lambda mcu: chip(mcu, CLOCK, DATA), **options)


def i2c_transfer(puppet, sent, to_read=0, hold_ns=300):
    def clock(bit):
        puppet.set(CLOCK, False)
        puppet.set(DATA, None if bit else False, hold_ns)
        puppet.set(CLOCK, None)
        return puppet.inputs[DATA]

    def byte(value, acknowledge):
        got = sum(clock(value >> bit & 1) << bit for bit in range(7, -1, -1))
        return got, not clock(not acknowledge)

    puppet.set(DATA, False)
    answered = all(byte(value, False)[1] for value in sent)
    got = bytes(byte(0xFF, index < to_read - 1)[0] for index in range(to_read))
    clock(0)
    puppet.set(DATA, None)
    return got if answered else None


def test_an_as5600_repeats_its_raw_angle_unless_read_from_the_status_on():
    puppet = at(i2c(As5600), 0xABC)
    i2c_transfer(puppet, [0x6C, 0x0C])
    assert i2c_transfer(puppet, [0x6D], 4) == b"\x0a\xbc\x0a\xbc"
    i2c_transfer(puppet, [0x6C, 0x0B])
    status, *angle = i2c_transfer(puppet, [0x6D], 3)
    assert (status & 0x38, angle) == (0x20, [0x0A, 0xBC])
    assert puppet.part.misuse is None


def test_an_mt6701_answers_at_its_own_address_only():
    puppet = at(i2c(Mt6701), 0x2345)
    assert i2c_transfer(puppet, [0x6C]) is None
    i2c_transfer(puppet, [0x0C, 0x03])
    high, low = i2c_transfer(puppet, [0x0D], 2)
    assert high << 6 | low >> 2 == 0x2345


@pytest.mark.parametrize("write", [[0xFF, 0x80], [0xFE, 0x00, 0x40]])
def test_a_write_to_the_burn_register_is_misuse(write):
    puppet = i2c(As5600)
    i2c_transfer(puppet, [0x6C, *write])
    assert "burns the chip" in puppet.part.misuse


def test_a_clock_beyond_fast_mode_plus_is_misuse():
    puppet = i2c(As5600, pause_ns=300)
    i2c_transfer(puppet, [0x6C])
    assert "SCL" in puppet.part.misuse


def test_data_that_change_too_soon_after_the_clock_falls_are_misuse():
    puppet = i2c(As5600)
    i2c_transfer(puppet, [0x6C], hold_ns=136)
    assert "SDA hold was 136 ns" in puppet.part.misuse


def spi_frame(puppet, word):
    puppet.set(SELECT, False)
    reply = 0
    for bit in range(15, -1, -1):
        puppet.set(MOSI, word >> bit & 1)
        puppet.set(CLOCK, True)
        puppet.set(CLOCK, False)
        reply = reply << 1 | puppet.inputs[DATA]
    puppet.set(SELECT, True)
    return reply


@pytest.mark.parametrize(("chip", "read_diagnostics"), [(As5047p, 0xFFFC), (As5048a, 0x7FFD)])
def test_an_spi_chip_answers_a_frame_late_and_keeps_its_error_bit(chip, read_diagnostics):
    puppet = at(Puppet(lambda mcu: chip(mcu, CLOCK, MOSI, DATA, SELECT)), 0x1234)
    bad_parity = 0x7FFF
    commands = [0xFFFF, read_diagnostics, bad_parity, 0xFFFF, 0x4001, 0xFFFF, 0]
    replies = [spi_frame(puppet, command) for command in commands]
    assert replies == [0, 0x9234, 0x0180, 0xC000, 0x5234, 0x8004, 0x9234]


def hx711_read(puppet, pulses=25, high_ns=1000):
    word = 0
    for _ in range(pulses):
        puppet.set(CLOCK, True)
        word = word << 1 | puppet.inputs[DATA]
        puppet.set(CLOCK, False, high_ns)
    return word >> (pulses - 24)


@pytest.fixture
def cell():
    puppet = Puppet(lambda mcu: Hx711(mcu, CLOCK, DATA, 0))
    puppet.part.set_reading(-0x100)
    puppet.part.update()
    return puppet


def test_an_hx711_takes_its_gain_from_the_number_of_pulses(cell):
    assert hx711_read(cell, pulses=27) == 0xFFFF00
    cell.set(CLOCK, False, PERIOD_NS - cell.time_ns)
    assert hx711_read(cell) == 0xFFFF80


def test_an_hx711_read_that_runs_into_the_next_conversion_ends_in_ones(cell):
    cell.set(CLOCK, False, PERIOD_NS - cell.time_ns - 30_000)
    assert hx711_read(cell) == 0xFFFFFF


def test_an_hx711_clock_that_lingers_is_misuse(cell):
    hx711_read(cell, high_ns=55_000)
    assert "PD_SCK stayed high" in cell.part.misuse


def test_a_step_counts_only_while_enabled_and_must_be_long_enough():
    puppet = Puppet(StepperDriver, pause_ns=2000)
    pins = puppet.pins
    for pin, level in [(pins.step, 1), (pins.step, 0), (pins.enable, 0), (pins.step, 1)]:
        puppet.set(pin, level)
    assert (puppet.part.motor.position, puppet.part.misuse) == (-1, None)
    puppet.set(pins.step, 0, pause_ns=1000)
    assert "STEP high was 1000 ns" in puppet.part.misuse
