"""The unmodified `gearbench`, through a serial port, on the shipped UF2 in the emulator."""

import contextlib
import json
import os
import threading
from types import SimpleNamespace

import pandas as pd
import pytest
from serial.tools import list_ports

from gearbench.images.catalog import image_bytes
from gearbench.link.flash import bootsel
from gearbench.link.flash.install import shipped_firmware
from gearbench.protocol.messages import BoardType
from tests.emulators.command import TIMEOUT_S, gearbench
from tests.emulators.motion import Train, strokes
from tests.emulators.port import serve
from tests.emulators.released import released_image
from tests.emulators.rp2040.pico import Pico
from tests.support import FIXTURES

pytestmark = pytest.mark.emulator

STANDSTILL_S = 0.6
STROKES_S = (0.3, 0.3, 0.15, 0.15, 0.15)  # up to 540,000 edges/s


@pytest.mark.parametrize(("link", "rate_hz"), [("usb", 10_000), ("uart", 1000)])
def test_run_measures_an_18_to_1_train_truly(wire, tmp_path, link, rate_hz):
    bench, train = wire(Pico(link=link)).bench, Train(-18, 21.4, 2400, 4000)
    tracks = train.tracks(*strokes(1.2 * 18, STROKES_S, STANDSTILL_S))
    duration_s = STANDSTILL_S + sum(STROKES_S)
    code, result = gearbench(
        bench,
        *("run", FIXTURES / "reducer-18.toml", "--out", tmp_path, "--duration", duration_s),
        once_streaming=lambda: bench.impose(*tracks),
    )
    assert (code, result.get("verdict")) == (0, "pass"), result
    assert result["ratio"]["measured"] == pytest.approx(train.ratio, rel=1e-4)
    assert result["backlash"]["mean_arcmin"] == pytest.approx(train.backlash_arcmin, abs=1)
    [folder] = tmp_path.iterdir()
    assert json.loads((folder / "run.json").read_bytes())["sample_rate_hz"] == rate_hz
    log = pd.read_csv(folder / "log.csv")
    assert len(log) == pytest.approx(rate_hz * duration_s, abs=2)
    assert not log["flags"].any()


@pytest.mark.parametrize(("link", "rate_hz"), [("usb", 10_000), ("uart", 1000)])
def test_a_board_with_the_first_release_s_firmware_still_works(wire, tmp_path, link, rate_hz):
    pico = Pico(released_image(BoardType.RP2040, tmp_path), link)
    options = "--out", tmp_path, "--duration", 0.1
    gearbench(wire(pico).bench, "run", FIXTURES / "reducer-18.toml", *options)
    info = json.loads(next(tmp_path.glob("*/run.json")).read_bytes())
    assert info["firmware"] != shipped_firmware("pico")
    assert (info["sample_rate_hz"], info["finished"]) == (rate_hz, True)
    assert info["link"]["missing_samples"] == 0


class Desk(Pico):
    """A Pico that shows a folder as its drive while in BOOTSEL, and restarts on a UF2 there."""

    def __init__(self, drive):
        super().__init__()
        self.drive_folder = drive
        self.is_drive = False
        self.flashed = []
        self.opened = threading.Event()

    def connect(self, baud):
        super().connect(baud)
        self.opened.set()

    def set_baud(self, baud):
        # A real port is new after a restart. The pseudo-terminal still has the old rate.
        super().set_baud(None if self.flashed else baud)

    def run(self, until_ns, watched):
        super().run(until_ns, watched)
        self.is_drive = self.in_bootsel()
        for file in self.drive_folder.glob("*.uf2") if self.is_drive else []:
            if file.read_bytes() == image_bytes(BoardType.RP2040):
                self.flashed.append(file.name)
                self.reset()
                self.connect(None)


def test_flash_restarts_a_running_board_copies_the_image_and_shakes_hands(
    wire, cli, tmp_path, monkeypatch
):
    pico = Desk(tmp_path)
    with serve(wire(pico).bench) as port, contextlib.ExitStack() as stack:
        pico.opened.clear()
        stack.callback(os.close, os.open(port, os.O_RDWR | os.O_NOCTTY))  # keeps the board running
        assert pico.opened.wait(60)  # the kernel reports two opens in a row as one
        listed = SimpleNamespace(device=port, vid=0x2E8A)
        monkeypatch.setenv("GEARBENCH_TIMEOUT_S", str(TIMEOUT_S))
        monkeypatch.setattr(list_ports, "comports", lambda: [] if pico.is_drive else [listed])
        monkeypatch.setattr(bootsel, "find_drives", lambda _=None: [tmp_path] * pico.is_drive)
        outcome = cli("flash", "--board", "pico", "--json")
    assert outcome.code == 0, outcome.out
    assert outcome.json["port"] == port
    assert pico.flashed == ["gearbench.uf2"]


def test_a_slow_usb_host_gets_a_lower_rate_and_loses_nothing(wire, tmp_path):
    pico = Pico()
    pico.slow_usb_host(retry_ns=1_000_000)  # as a Raspberry Pi 3 does
    options = "--out", tmp_path, "--duration", 0.6
    gearbench(wire(pico).bench, "run", FIXTURES / "reducer-18.toml", *options)
    info = json.loads(next(tmp_path.glob("*/run.json")).read_bytes())
    assert (info["sample_rate_hz"], info["finished"]) == (5000, True)
    assert (info["link"]["missing_samples"], info["link"]["dropped_samples"]) == (0, 0)
