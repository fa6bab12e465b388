"""`gearbench flash` with the real avrdude, against the real bootloaders in the emulator."""

import contextlib

import pytest

from gearbench.images.catalog import firmware_hash
from gearbench.protocol.messages import BoardType
from tests.emulators.avr.bootloaders import old_nano_bootloader, optiboot, optiboot_of_a_328pb
from tests.emulators.avr.intel_hex import read_hex
from tests.emulators.avr.uno import SHIPPED_IMAGE, Uno
from tests.emulators.command import gearbench
from tests.emulators.wired import WiredBench
from tests.support import require_tool

pytestmark = pytest.mark.emulator


@pytest.mark.parametrize(
    ("board", "bootloader"),
    [("uno", optiboot), ("nano", old_nano_bootloader), ("nano", optiboot_of_a_328pb)],
)
def test_a_bare_board_gets_the_shipped_image_and_keeps_its_bootloader(board, bootloader):
    require_tool("avrdude")
    with contextlib.closing(Uno(None, bootloader=bootloader())) as uno:
        code, result = gearbench(WiredBench(uno), "flash", "--board", board)
        flash = uno.flash
    assert code == 0, result
    assert result["firmware"] == f"{firmware_hash(BoardType.ATMEGA328P):08x}"
    for written in (read_hex(SHIPPED_IMAGE), bootloader()):
        assert {address: flash[address] for address in written} == written


def test_the_image_leaves_room_for_the_larger_bootloader():
    assert max(read_hex(SHIPPED_IMAGE)) < min(old_nano_bootloader())
