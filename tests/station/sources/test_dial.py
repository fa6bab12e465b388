import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT

DIAL = ROOT / "examples/drives/dial.toml"  # 0.01 mm at 150 mm, for at most 30′ or 1.31 mm
ARCMIN_PER_MM = 22.918


@pytest.fixture
def typing(cli, monkeypatch):
    def run(lines, *options, fixture=DIAL):
        monkeypatch.setattr(sys, "stdin", io.StringIO(lines.replace(";", "\n")))
        return cli("run", fixture, *options)

    return run


def logged_mm():
    (log,) = Path("runs").glob("*/log.csv")
    return pd.read_csv(log).output_mm.tolist()


@pytest.mark.parametrize(
    ("pairs", "readings", "code"),
    [
        ("0;0.50;0.01;0.50;", 6, 0),
        ("0;2.00;0.01;2.00;", 6, 1),
        ("0;1.29;0;1.33;", 20, 3),
    ],
)
def test_it_stops_when_the_verdict_is_clear(typing, pairs, readings, code):
    assert typing(pairs * 10).code == code
    assert len(logged_mm()) == readings


def test_with_no_limit_it_takes_all_that_is_typed(typing):
    Path("bare.toml").write_text(DIAL.read_text().partition("[limits]")[0])
    outcome = typing("0;0.5;" * 4 + "done;0;9", "--json", fixture="bare.toml")
    assert (outcome.code, outcome.json["verdict"], len(logged_mm())) == (0, None, 8)
    assert outcome.json["backlash"]["mean_arcmin"] == pytest.approx(0.5 * ARCMIN_PER_MM, abs=0.01)


def test_a_typo_can_be_taken_back_even_in_the_deciding_reading(typing):
    outcome = typing("undo;7;u;0;0.5;0;0.5;0;5;UNDO;0.51")
    assert logged_mm() == [0, 0.5, 0, 0.5, 0, 0.51]
    assert outcome.code == 0
    assert outcome.err.count("far from the earlier") == 1
    assert "Took back 5 mm" in outcome.err


def test_readings_are_taken_as_people_write_them(typing):
    outcome = typing("\ufeff−0,05\r;; .45 ;abc;nan;1e9;0 0.5;-50 um;0.45mm;[/red];-0.05;+0.45")
    assert logged_mm() == [-0.05, 0.45] * 3
    assert outcome.err.count("Not taken") == 5


def test_a_dial_that_does_not_move_is_pointed_out(typing):
    assert typing("0.5;0.5;u;1.0;done").err.count("The dial did not move") == 1


def test_an_inch_dial_is_read_in_inches(typing):
    Path("inch.toml").write_text(DIAL.read_text().replace('"0.01 mm"', '"0.001 in"'))
    outcome = typing("0;0.020;" * 3, "--json", fixture="inch.toml")
    assert outcome.json["backlash"]["mean_arcmin"] == pytest.approx(0.508 * ARCMIN_PER_MM, abs=0.01)


@pytest.mark.parametrize("lines", ["", "0.1", "0.1;0.6;u;u"])
def test_without_a_pair_there_is_no_result(typing, lines):
    outcome = typing(lines)
    assert outcome.code == 2
    assert "at least two readings" in outcome.err


@pytest.mark.parametrize("option", ["--duration", "--rate"])
def test_options_of_a_stream_are_refused(typing, option):
    assert typing("", option, "100").code == 2


def test_each_reading_is_on_disk_before_the_next_is_asked_for(cli):
    command = [sys.executable, "-m", "gearbench", "run", DIAL]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"0\n0.5\n0\n9\nundo\n")
        process.stdin.flush()
        next(line for line in process.stderr if b"Took back" in line)
        process.kill()
    assert logged_mm() == [0, 0.5, 0]
    assert cli("analyze", next(Path("runs").iterdir())).code == 3
