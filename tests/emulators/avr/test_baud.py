"""Finding a baud rate that the board, its USB bridge and the driver all have."""

import contextlib

import pytest
import serial

from gearbench.errors import BenchError, InputError
from gearbench.link.board import Board
from gearbench.protocol import messages
from tests.emulators.avr.bootloaders import old_nano_bootloader, optiboot
from tests.emulators.avr.uno import Uno
from tests.emulators.port import serve
from tests.emulators.released import released_image
from tests.emulators.wired import WiredBench
from tests.link.boards import QUADRATURE

pytestmark = pytest.mark.emulator


class UnoWithSlowBridge(Uno):
    """Its driver accepts any rate, and its bridge then runs at the nearest that it has."""

    def set_baud(self, baud):
        super().set_baud(min(baud, 460_800))


@pytest.fixture(autouse=True)
def _allow_for_a_busy_machine(monkeypatch):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "10")


class UnoWithFaults(Uno):
    """The emulator has a thread of its own, so a test only asks for a fault."""

    loses_power = False
    deaf_for_ns = 0

    def run(self, until_ns, watched):
        if self.loses_power:
            self.loses_power = False
            self.reset()
        super().run(until_ns, watched)

    def write(self, data):
        if self.deaf_for_ns:
            self.deaf_for_ns, deaf_for_ns = 0, self.deaf_for_ns
            self.run(self.time_ns + deaf_for_ns, 0)
        super().write(data)


@contextlib.contextmanager
def connected(uno, baud=None):
    with (
        contextlib.closing(WiredBench(uno)) as bench,
        serve(bench) as port,
        Board.connect(port, baud) as board,
    ):
        yield board


def read_until(board, time_s):
    while not len(samples := board.read()) or samples.time_us[-1] < time_s * 1e6:
        pass


def stream_from(uno, baud=None):
    """The baud and the sample rate at which a stream arrives whole."""
    with connected(uno, baud) as board:
        board.start(QUADRATURE)
        read_until(board, 0.2)
        assert board.counters["missing_samples"] == 0
    return board.port.baud, board.sample_rate_hz


@pytest.mark.parametrize("bootloader", [optiboot, old_nano_bootloader])
def test_the_host_steps_up_where_it_can_and_its_frames_leave_the_bootloader_alone(bootloader):
    uno = Uno(bootloader=bootloader())
    flash = uno.flash
    with connected(uno) as board:
        board.start(QUADRATURE)
        assert (board.port.baud, board.sample_rate_hz) == (500_000, 1000)
        assert uno.flash == flash


def test_a_board_that_restarts_at_the_first_rate_is_known_to_have_restarted():
    uno = UnoWithFaults()
    with connected(uno) as board:
        board.start(QUADRATURE)
        read_until(board, 0.1)
        uno.loses_power = True
        with pytest.raises(BenchError) as raised:
            read_until(board, 60)
    assert raised.value.code == "board_reset"


def test_a_board_that_gave_up_on_a_stalled_host_is_stepped_up_again():
    uno, stall_s = UnoWithFaults(), messages.BAUD_TIMEOUT_MS / 1000 + 0.1
    with connected(uno) as board:
        uno.deaf_for_ns = round(stall_s * 1e9)
        board.start(QUADRATURE)
        read_until(board, 0.1)
        uno.deaf_for_ns = round(stall_s * 1e9)
        read_until(board, stall_s + 0.5)
        assert board.port.baud == 500_000


def test_it_falls_back_from_a_rate_that_the_bridge_garbles():
    assert stream_from(UnoWithSlowBridge()) == (115_200, 250)


def test_it_stays_at_the_first_rate_if_the_driver_refuses_the_next(monkeypatch):
    configure = serial.Serial._reconfigure_port

    def refuse_high_rates(port, *args, **named):
        if port.baudrate > 460_800:
            raise ValueError("Failed to set custom baud rate")
        configure(port, *args, **named)

    monkeypatch.setattr(serial.Serial, "_reconfigure_port", refuse_high_rates)
    assert stream_from(Uno()) == (115_200, 250)


def test_baud_rescues_such_a_bridge_and_a_rate_that_it_lacks_is_named():
    assert stream_from(UnoWithSlowBridge(), 250_000) == (250_000, 500)
    with pytest.raises(InputError, match="bridge or its driver cannot run at 500000"):
        stream_from(UnoWithSlowBridge(), 500_000)


@pytest.mark.parametrize(("baud", "expected"), [(None, (500_000, 1000)), (115_200, (115_200, 250))])
def test_a_board_with_the_first_release_s_firmware_still_works(tmp_path, baud, expected):
    image = released_image(messages.BoardType.ATMEGA328P, tmp_path)
    assert stream_from(Uno(image, bootloader=optiboot()), baud) == expected
