"""`gearbench flash` when things go wrong, with a script in avrdude's place, and --save."""

import json
import sys

import pytest

from gearbench.errors import BenchError
from gearbench.images.catalog import image_bytes
from gearbench.link.board import Board
from gearbench.link.flash import uno
from gearbench.link.flash.install import shipped_firmware
from gearbench.protocol import messages

# A failed attempt, in the words of versions 6, 7 and 8.
NOT_IN_SYNC = [
    "avrdude: stk500_getsync() attempt %d of 10: not in sync: resp=0x00",
    "avrdude warning: attempt %d of 10: not in sync: resp=0x00",
    "Warning: attempt %d of 10: not in sync: resp=0x00",
]


@pytest.fixture
def avrdude(tmp_path, monkeypatch):
    """Installs a script as avrdude, and gives a function that lists the calls of it."""
    calls = tmp_path / "calls"
    monkeypatch.setattr(uno, "Port", lambda name, baud: Connected(None))

    def install(script):
        program = tmp_path / "avrdude.py"
        program.write_text(
            "import json, sys, time\n"
            f"print(json.dumps(sys.argv[1:]), file=open({str(calls)!r}, 'a'), flush=True)\n"
            f"{script}",
            encoding="utf-8",
        )
        monkeypatch.setattr(uno, "find_avrdude", lambda: [sys.executable, "-u", str(program)])
        return lambda: [json.loads(line) for line in calls.read_text("utf-8").splitlines()]

    return install


class Connected:
    def __init__(self, firmware):
        self.firmware = firmware

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        """It holds nothing."""


def flash(cli, *options):
    return cli("flash", "--board", "nano", "--port", "COM7", *options)


@pytest.mark.parametrize("complaint", NOT_IN_SYNC)
def test_the_old_bootloader_is_tried_without_waiting_for_avrdude(
    cli, avrdude, monkeypatch, complaint
):
    calls = avrdude(
        "if '115200' in sys.argv:\n"
        f"    print({complaint!r} % 1, {complaint!r} % 2, sep='\\n')\n"
        "    time.sleep(600)"
    )
    monkeypatch.setattr(Board, "connect", lambda port, baud: Connected(shipped_firmware("nano")))
    outcome = flash(cli)
    assert outcome.code == 0
    assert f"The Nano on COM7 runs firmware {shipped_firmware('nano')}" in outcome.out
    assert [" ".join(call) for call in calls()] == [
        f"-q -p atmega328p -c arduino -P COM7 -b {baud} -D -U flash:w:firmware.hex:i"
        for baud in (115200, 57600)
    ]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (f"for n in 1, 2: print({NOT_IN_SYNC[1]!r} % n)", "No bootloader answered on COM7"),
        ("sys.exit('expected signature for ATmega328P')", "said:\n  expected signature"),
        ("sys.exit('Error: expected signature')", "Check that the board has an ATmega328P"),
        ("sys.exit('cannot open port')", "Check the cable"),
        ("sys.stdout.buffer.write(b'\\xff\\x1b[2J'); sys.exit(1)", "\\x1b[2J"),
    ],
)
def test_a_failure_of_avrdude_is_a_bench_fault_with_its_cause(cli, avrdude, script, message):
    avrdude(script)
    outcome = flash(cli)
    assert outcome.code == 4
    assert message in outcome.err


@pytest.mark.parametrize(
    ("signature", "code"),
    [("0x1e9516 (probably m328pb)", 0), ("1E 95 16 (ATmega328PB)", 0), ("0x1e9406", 4)],
)
def test_only_a_chip_that_runs_the_image_gets_past_the_signature_check(
    cli, avrdude, monkeypatch, signature, code
):
    avrdude(f"print('Device signature = {signature}'); sys.exit('-F' not in sys.argv)")
    monkeypatch.setattr(Board, "connect", lambda port, baud: Connected(shipped_firmware("nano")))
    assert flash(cli).code == code


def test_an_avrdude_that_hangs_is_stopped(cli, avrdude, monkeypatch):
    monkeypatch.setenv("GEARBENCH_TIMEOUT_S", "0.005")
    avrdude("time.sleep(600)")
    assert flash(cli, "--json").json["error"]["code"] == "flash_failed"


def test_an_avrdude_that_cannot_start_is_named(cli, avrdude, monkeypatch):
    monkeypatch.setattr(uno, "find_avrdude", lambda: ["gone/avrdude"])
    assert "Cannot run gone/avrdude" in flash(cli).err


def test_success_needs_an_answer_from_the_firmware_that_was_written(cli, avrdude, monkeypatch):
    def silent(port, baud):
        raise BenchError("silent_board", "")

    avrdude("")
    for connect, message in [
        (silent, "does not answer on COM7"),
        (lambda port, baud: Connected("0badc0de"), "runs firmware 0badc0de"),
    ]:
        monkeypatch.setattr(Board, "connect", connect)
        outcome = flash(cli)
        assert outcome.code == 4
        assert message in outcome.err


def test_a_missing_port_is_named_before_avrdude_runs(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(uno, "find_avrdude", lambda: ["gone/avrdude"])
    outcome = cli("flash", "--board", "uno", "--port", tmp_path / "ttyGone", "--json")
    assert (outcome.code, outcome.json["error"]["code"]) == (4, "port_missing")


@pytest.mark.parametrize(
    ("board", "chip"),
    [("uno", "ATMEGA328P"), ("Nano", "ATMEGA328P"), ("pico", "RP2040")],
)
def test_save_writes_the_shipped_image(cli, tmp_path, board, chip):
    outcome = cli("flash", "--board", board, "--save", "image", "--json")
    assert (tmp_path / "image").read_bytes() == image_bytes(messages.BoardType[chip])
    assert outcome.json == {
        "board": board.lower(),
        "firmware": shipped_firmware(board.lower()),
        "port": None,
        "file": "image",
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--save", f"{__file__}/image.hex"], "Cannot write"),
        (["--save", "."], "is a folder"),
        (["--save", "a.hex", "--port", "COM7"], "flashes nothing"),
        (["--port", "sim://"], "cannot be flashed"),
    ],
)
def test_bad_options_are_bad_input(cli, options, message):
    outcome = cli("flash", "--board", "uno", *options)
    assert outcome.code == 2
    assert message in outcome.err
