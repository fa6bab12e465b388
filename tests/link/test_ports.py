import errno
import sys
from types import SimpleNamespace

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from gearbench.errors import BenchError, InputError
from gearbench.link import ports
from gearbench.link.board import Board
from gearbench.link.ports import Port, choose_port
from gearbench.link.timeouts import timeout_s
from tests.link.boards import Firmware, terminal


@pytest.fixture
def plugged_in(monkeypatch):
    listed = [ListPortInfo("/dev/ttyS0")]  # built in, so no board
    monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)

    def plug(name, vid):
        listed.append(ListPortInfo(name))
        listed[-1].vid = vid

    return plug


@pytest.fixture
def opened(monkeypatch):
    """The arguments that pyserial is given."""
    calls, real = [], serial.serial_for_url

    def spy(url, **settings):
        calls.append((url, settings))
        return real("loop://", **settings)

    monkeypatch.setattr(serial, "serial_for_url", spy)
    return calls


def test_the_only_usb_port_is_chosen(plugged_in):
    with pytest.raises(BenchError, match=r"No board was found.*gearbench demo"):
        choose_port(None)
    plugged_in("/dev/ttyUSB0", 0x1A86)
    assert choose_port(None) == "/dev/ttyUSB0"
    plugged_in("/dev/ttyACM0", 0x2341)
    with pytest.raises(BenchError, match=r"ttyACM0 \(Arduino\), /dev/ttyUSB0 \(CH340.*--port"):
        choose_port(None)
    assert choose_port("COM7") == "COM7"


def test_a_board_that_came_back_under_another_name_is_pointed_out(plugged_in, tmp_path):
    plugged_in("/dev/ttyACM1", 0x2341)
    with pytest.raises(BenchError, match=r"There is no port.*plugged in: /dev/ttyACM1"):
        Port(str(tmp_path / "ttyACM0"), 500_000)


def test_a_file_is_not_a_port(plugged_in, tmp_path):
    (tmp_path / "log.csv").write_text("precious", encoding="ascii")
    with pytest.raises(BenchError, match="a serial port") as caught:
        Port(str(tmp_path / "log.csv"), 500_000)
    assert caught.value.code == "port_missing"
    assert (tmp_path / "log.csv").read_text(encoding="ascii") == "precious"


def test_a_port_without_dtr_works():
    with terminal(Firmware().answer) as name, Board.connect(name) as board:
        assert (board.board_name, board.firmware) == ("atmega328p", "00000abc")


def test_dtr_stays_up(opened):
    assert Port("COM3", 500_000).device.dtr


def test_a_second_program_is_shut_out_until_the_first_is_done():
    with terminal() as name:
        first = Port(name, 500_000)
        with pytest.raises(BenchError, match=r"Another program.*serial monitor") as caught:
            Port(name, 500_000)
        first.close()
        Port(name, 500_000).close()
    assert caught.value.code == "port_busy"


@pytest.mark.parametrize(
    ("arguments", "code", "cure"),
    [
        ((errno.EACCES, "could not open port"), "port_denied", "usermod -aG dialout"),
        ((errno.EBUSY, "could not open port"), "port_busy", "Close it"),
        # Windows's errors, as pyserial words them
        (
            ("could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)",),
            "port_busy",
            "Close it",
        ),
        (
            ("Cannot configure port. Original message: PermissionError(13, 'Gerät …', None, 31)",),
            "driver_fault",
            "CH340.*roll that driver back",
        ),
        (
            ("could not open port 'COM3': FileNotFoundError(2, '…', None, 2)",),
            "port_missing",
            "No board is plugged in",
        ),
    ],
)
def test_each_cause_of_a_refusal_has_its_cure(monkeypatch, plugged_in, arguments, code, cure):
    def refuse(*_, **__):
        raise serial.SerialException(*arguments)

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    with pytest.raises(BenchError, match=cure) as caught:
        Port("COM3", 500_000)
    assert caught.value.code == code


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("COM0", r"\\.\COM0"),
        ("CNCA0", r"\\.\CNCA0"),
        (r"\\.\COM12", r"\\.\COM12"),
        ("sim://", "sim://"),
    ],
)
def test_windows_gets_its_prefix(monkeypatch, opened, name, given):
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform="win32"))
    Port(name, 500_000)
    assert opened[0][0] == given


@pytest.mark.parametrize(
    ("baud", "why"), [(1200, "bootloader"), (0, "not a baud"), (10**12, "not a baud")]
)
def test_a_harmful_baud_rate_never_reaches_the_port(opened, baud, why):
    with pytest.raises(InputError, match=why):
        Port("COM3", baud)
    assert not opened


@pytest.mark.skipif(sys.platform == "win32", reason="the prefix is added only to plain names")
def test_an_unknown_scheme_is_bad_input():
    with pytest.raises(InputError, match="Check --port"):
        Port("simm://", 500_000)


@pytest.mark.parametrize("text", ["soon", "0", "-1", "nan", "inf"])
def test_a_bad_timeout_is_refused(monkeypatch, text):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", text)
    with pytest.raises(InputError, match="GEARBENCH_TIMEOUT_S"):
        timeout_s()
