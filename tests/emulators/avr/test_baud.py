"""Finding a baud rate that the board, its USB bridge and the driver all have."""

import contextlib
import subprocess

import pytest
import serial

from gearbench.errors import InputError
from gearbench.link.board import Board
from tests.emulators.avr.bootloaders import optiboot
from tests.emulators.avr.uno import SHIPPED_IMAGE, Uno
from tests.emulators.port import serve
from tests.emulators.wired import WiredBench
from tests.link.boards import QUADRATURE
from tests.support import ROOT, require_tool

pytestmark = pytest.mark.emulator

FIRST_RELEASE = "52613d4"


class UnoWithSlowBridge(Uno):
    """Its driver accepts any rate, and its bridge then runs at the nearest that it has."""

    def set_baud(self, baud):
        super().set_baud(min(baud, 460_800))


@pytest.fixture
def released_image(tmp_path):
    name = f"{FIRST_RELEASE}:{SHIPPED_IMAGE.relative_to(ROOT).as_posix()}"
    shown = subprocess.run(
        [require_tool("git"), "show", name], cwd=ROOT, capture_output=True, check=False
    )
    if shown.returncode:
        pytest.skip("this copy lacks the project's history")
    (tmp_path / "released.hex").write_bytes(shown.stdout)
    return tmp_path / "released.hex"


def stream_from(uno, baud=None):
    """The baud and the sample rate at which a hundred samples arrive whole."""
    with contextlib.closing(WiredBench(uno)) as bench, serve(bench) as port:
        board = Board.connect(port, baud)
        with contextlib.closing(board):
            board.start(QUADRATURE)
            while board.counters["samples"] < 100:
                board.read()
            assert board.counters["missing_samples"] == 0
        return board.port.baud, board.sample_rate_hz


def test_the_host_steps_up_where_it_can():
    assert stream_from(Uno(bootloader=optiboot())) == (500_000, 1000)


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
def test_a_board_with_the_first_release_s_firmware_still_works(released_image, baud, expected):
    assert stream_from(Uno(released_image, bootloader=optiboot()), baud) == expected
