"""Flashing a Pico, on a made-up computer whose drives are folders."""

import ctypes
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from gearbench.errors import BenchError, GearbenchError
from gearbench.link.flash import bootsel, pico

IMAGE = b"UF2\n" * 300
RASPBERRY_PI, ARDUINO = 0x2E8A, 0x2341


def make_drive(folder, board_id="RPI-RP2"):
    folder.mkdir(parents=True)
    info = f"UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: {board_id}\n"
    (folder / "INFO_UF2.TXT").write_text(info, encoding="ascii")
    return folder


class Computer:
    """A Pico's port becomes a drive at 1200 baud, and a drive with the image becomes a port."""

    def __init__(self, root):
        self.root = root
        self.ports = {}
        self.drives = []
        self.restarted = []
        self.obeys = self.comes_back = True
        self.refusals = 0

    def add_drive(self, name, board_id="RPI-RP2"):
        self.drives.append(make_drive(self.root / name, board_id))

    def flashed(self):
        return [
            file.parent.name for file in self.root.glob("*/*.uf2") if file.read_bytes() == IMAGE
        ]

    def comports(self):
        if self.flashed() and self.comes_back:
            self.ports["COM9"] = RASPBERRY_PI
        return [SimpleNamespace(device=name, vid=vid) for name, vid in self.ports.items()]

    def open(self, name, baud):
        if name not in self.ports:
            raise BenchError("port_missing", f"There is no port {name}.")
        if self.refusals:
            self.refusals -= 1
            raise BenchError("port_denied", f"You may not open {name}.")
        return SimpleNamespace(set_baud=lambda baud: self.set_baud(name, baud), close=lambda: None)

    def set_baud(self, name, baud):
        assert baud == 1200
        self.restarted.append(name)
        if self.obeys:
            del self.ports[name]
            self.add_drive(f"was {name}")
            raise BenchError("link_lost", "It went away in mid-call.")


@pytest.fixture
def computer(tmp_path, monkeypatch):
    computer = Computer(tmp_path)
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "0.01")
    monkeypatch.setattr(pico, "_POLL_S", 0.001)
    monkeypatch.setattr(pico, "Port", computer.open)
    monkeypatch.setattr(list_ports, "comports", computer.comports)
    monkeypatch.setattr(bootsel, "_candidates", lambda: computer.drives)
    monkeypatch.setattr(bootsel, "_LINUX_LABELS", tmp_path)
    monkeypatch.setattr(bootsel, "try_to_mount", lambda disk: None)
    return computer


def flash(port=None):
    return pico.flash_pico(IMAGE, port, lambda text: None)


def refusal(port=None):
    with pytest.raises(GearbenchError) as caught:
        flash(port)
    return caught.value


def test_a_new_board_is_flashed_and_a_running_one_beside_it_is_left_alone(computer):
    computer.add_drive("new")
    computer.ports["COM3"] = RASPBERRY_PI
    assert flash() == "COM9"
    assert (computer.flashed(), computer.restarted) == (["new"], [])


def test_a_running_pico_is_restarted_and_another_maker_s_board_is_not(computer):
    computer.ports.update(COM3=ARDUINO, COM4=RASPBERRY_PI)
    assert flash() == "COM9"
    assert (computer.flashed(), computer.restarted) == (["was COM4"], ["COM4"])


def test_a_named_port_s_board_is_flashed_though_another_is_waiting(computer):
    computer.add_drive("other")
    computer.ports.update(COM3=RASPBERRY_PI, COM4=RASPBERRY_PI)
    assert flash("COM4") == "COM9"
    assert computer.flashed() == ["was COM4"]


def test_the_same_command_works_again_once_the_port_has_become_a_drive(computer):
    computer.add_drive("waiting")
    assert flash("COM4") == "COM9"


def test_a_port_is_given_time_to_get_its_permissions(computer, monkeypatch):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "5")
    computer.add_drive("new")
    computer.refusals = 3
    assert flash() == "COM9"
    assert computer.refusals == 0


def test_with_no_pico_the_button_is_explained(computer):
    computer.ports["COM3"] = ARDUINO
    computer.add_drive("feather", "SAMD21G18A-Feather-v0")
    error = refusal()
    assert (error.code, computer.flashed()) == ("no_board", [])
    assert "hold its BOOTSEL button" in error.message


def test_it_never_guesses_between_several(computer):
    computer.ports.update(COM3=RASPBERRY_PI, COM4=RASPBERRY_PI)
    assert "COM3, COM4" in refusal().message
    computer.add_drive("one")
    computer.add_drive("two")
    assert refusal().code == "several_boards"
    assert (computer.flashed(), computer.restarted) == ([], [])


def test_a_pico_2_is_named_and_not_written_to(computer):
    computer.add_drive("pico 2", "RP2350")
    assert "Pico 2" in refusal().message
    assert computer.flashed() == []


def test_a_port_that_cannot_be_opened_keeps_its_own_error(computer):
    computer.ports["COM3"] = RASPBERRY_PI
    computer.refusals = 1
    assert refusal().code == "port_denied"
    assert refusal("COM8").code == "port_missing"


def test_a_board_that_ignores_1200_baud_needs_the_button(computer):
    computer.ports["COM3"] = RASPBERRY_PI
    computer.obeys = False
    assert "did not become a drive" in refusal().message


def test_a_board_that_does_not_come_back_is_no_success(computer, monkeypatch):
    computer.add_drive("new")
    computer.comes_back = False
    assert "still waiting for the file" in refusal().message
    monkeypatch.setattr(pico.os, "fsync", lambda descriptor: computer.drives.clear())
    assert "did not appear" in refusal().message


def test_a_copy_that_fails_half_way_is_not_blamed_on_the_cable(computer, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(pico.os, "fsync", fail)
    computer.add_drive("new")
    computer.comes_back = False
    assert "failed: No space left on device. Flash again" in refusal().message


@pytest.mark.parametrize(
    ("name", "winerror", "is_suspected"),
    [("RPI-RP2 1", None, True), ("efi", None, False), ("E", 5, True), ("no card", 21, False)],
)
def test_a_drive_that_may_not_be_read_is_named(computer, monkeypatch, name, winerror, is_suspected):
    def deny(drive):
        error = PermissionError(1, "Operation not permitted")
        error.winerror = winerror
        raise error

    computer.drives.append(computer.root / name)
    monkeypatch.setattr(Path, "iterdir", deny)
    assert ("not allowed to read" in refusal().message) == is_suspected


def test_a_pico_2_is_named_even_if_it_is_not_mounted(computer, tmp_path):
    (tmp_path / "RP2350").touch()
    assert refusal().code == "wrong_board"


def test_a_drive_that_cannot_be_written_points_to_save(computer, tmp_path):
    computer.add_drive("new")
    (tmp_path / "new" / "gearbench.uf2").mkdir()
    computer.comes_back = False
    computer.flashed = list
    assert "--save" in refusal().message


def test_a_drive_that_vanishes_on_the_last_block_is_no_error(computer, monkeypatch):
    def vanish(descriptor):
        raise OSError(5, "Input/output error")

    monkeypatch.setattr(pico.os, "fsync", vanish)
    computer.add_drive("new")
    assert flash() == "COM9"


def test_an_unmounted_drive_is_mounted_or_else_the_command_is_given(
    computer, tmp_path, monkeypatch
):
    (tmp_path / "RPI-RP2").touch()
    assert "sudo mount" in refusal().message
    monkeypatch.setattr(bootsel, "try_to_mount", lambda disk: computer.add_drive("mounted"))
    assert flash() == "COM9"


def test_drives_are_found_in_linux_s_mount_table(tmp_path, monkeypatch):
    drive, remote = make_drive(tmp_path / "my name" / "RPI-RP21"), make_drive(tmp_path / "remote")
    place = drive.as_posix().replace(" ", r"\040")
    rows = [f"/dev/sda1 {tmp_path} vfat", f"/dev/sdb1 {place} vfat", f"server:/ {remote} nfs"]
    (tmp_path / "mounts").write_text("".join(f"{row} rw 0 0\n" for row in rows), encoding="utf-8")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "linux")
        patch.setattr(bootsel, "_LINUX_MOUNTS", tmp_path / "mounts")
        assert bootsel.find_drives() == [drive]


def test_drives_are_found_among_macos_s_volumes(tmp_path, monkeypatch):
    drives = [make_drive(tmp_path / name) for name in ("RPI-RP2", "RPI-RP2 1")]
    (tmp_path / "RPG saves").mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(bootsel, "_MACOS_VOLUMES", tmp_path)
        assert bootsel.find_drives() == drives


@pytest.mark.skipif(sys.platform == "win32", reason="a folder cannot stand in for a drive there")
def test_drives_are_found_among_windows_s_removable_letters(tmp_path, monkeypatch):
    kinds = {"C:\\": 3, "E:\\": 2, "F:\\": 2, "N:\\": 4}  # F has no card in; N is on the network
    for root in ("E:\\", "N:\\"):
        make_drive(tmp_path / root)
    kernel = SimpleNamespace(GetDriveTypeW=lambda root: kinds.get(root, 1))
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
        assert list(map(str, bootsel.find_drives())) == ["E:\\"]
