import hashlib
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from gearbench.cli import log_options
from gearbench.log.run_folder import RunInfo, write_run_info
from tests.log.samples import bench
from tests.support import shared

DEGREES = ("--input-unit", "deg", "--output-unit", "deg")


def write_log(path, header="time_s,input_deg,output_deg", ratio=-3, turns=(360, 360)):
    """Six strokes of 800° at the output, with 30′ of backlash."""
    time_s = np.arange(6000) / 200
    driven = 400 * np.sin(time_s * 2 * np.pi / 10)
    output = driven - 0.25 * np.sign(np.gradient(driven))
    columns = [time_s, ratio * driven * turns[0] / 360, output * turns[1] / 360]
    np.savetxt(path, np.column_stack(columns), "%.3f", ",", header=header, comments="")
    return Path(path)


@pytest.fixture
def run(tmp_path):
    folder = tmp_path / "run"
    folder.mkdir()
    write_log(folder / "log.csv", "time_s,input_counts,output_counts", turns=(2400, 4096))
    (folder / "fixture.toml").write_text(bench().text, encoding="utf-8")
    write_run_info(folder, RunInfo("2025-01-31T10:00:00+00:00", unit="SN7", finished=True))
    return folder


@pytest.mark.parametrize(
    ("options", "code", "verdict"),
    [
        ([], 0, None),
        (["--ratio", "-3"], 0, "pass"),
        (["--ratio", "-57/19"], 0, "pass"),
        (["--ratio", "3"], 1, "fail"),
        (["--ratio", "-3.1"], 1, "fail"),
    ],
)
def test_verdict_and_exit_code(cli, options, code, verdict):
    outcome = cli("analyze", write_log("log.csv"), *options, "--json")
    assert (outcome.code, outcome.json["verdict"], outcome.err) == (code, verdict, "")
    assert outcome.json["ratio"]["measured"] == pytest.approx(-3, rel=1e-4)
    assert outcome.json["backlash"]["mean_arcmin"] == pytest.approx(30, abs=1)


def test_the_summary_says_what_was_taken(cli):
    path = write_log("log.csv", "when,b,a")
    columns = ("--time-column", "when", "--input-column", "2", "--output-column", "A")
    outcome = cli("analyze", path, *columns, *DEGREES, "--start", "2,5", "--end", "25 s")
    assert outcome.code == 0
    for words in ("when, taken as s", "b, in deg", "a, in deg", "2.5 to 25 s"):
        assert words in outcome.out


def test_a_run_folder_is_judged_by_its_own_fixture(cli, run):
    assert cli("analyze", run, "--json").json["verdict"] == "pass"
    other = cli("analyze", run, "--ratio", "-4", "--json").json
    assert (other["verdict"], other["ratio"]["predicted"]) == ("fail", -4)
    assert other["ratio"]["measured"] == pytest.approx(-3, rel=1e-4)


def test_report_and_junit(cli, run):
    assert cli("analyze", run, "--report", "out/r.html", "--junit", "r.xml").code == 0
    page = Path("out/r.html").read_text(encoding="utf-8")
    assert "SN7" in page
    assert hashlib.sha256((run / "log.csv").read_bytes()).hexdigest() in page
    assert "ratio" in [case.get("name") for case in ElementTree.parse("r.xml").iter("testcase")]


@pytest.mark.parametrize("name", ["log.csv", "../run/log.csv", "fixture.toml", "run.json", "."])
@pytest.mark.parametrize("option", ["--report", "--junit"])
def test_the_record_is_never_overwritten(cli, run, option, name):
    before = {path: path.read_bytes() for path in run.iterdir()}
    outcome = cli("analyze", run, option, run / name, "--json")
    assert (outcome.code, outcome.json["error"]["code"]) == (2, "bad_output")
    assert {path: path.read_bytes() for path in run.iterdir()} == before


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--ratio", "fast"], "is not a gear ratio"),
        (["--locked", "both"], "--locked"),
        (["--radius", "150"], "--radius: 150 has no unit"),
        (["--input-counts-per-rev", "0"], "--input-counts-per-rev: 0 is out of range"),
        (["--unit", "A1"], "Give --out"),
        (["--fixture", "f.toml"], "f.toml: cannot read the fixture"),
        (["--start", "soon"], "--start"),
        (["--report", "same", "--junit", "same"], "the same file"),
        (["--junit", "log.csv/r.xml"], "Cannot write"),
    ],
)
def test_bad_options(cli, options, words):
    outcome = cli("analyze", write_log("log.csv"), *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_read_shows_progress_on_a_terminal(cli, monkeypatch, terminal):
    monkeypatch.setattr(log_options, "_LONG_READ_BYTES", 1000)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    outcome = cli("analyze", write_log("log.csv"), "--json")
    assert outcome.json["log"]["rows"] == 6000
    assert ("Reading" in outcome.err) == terminal


@pytest.mark.parametrize(("ratio", "code"), [("7.2976", 0), ("7.55", 1), ("-7.2976", 1)])
def test_a_robot_joint(cli, ratio, code):
    outcome = cli("analyze", shared("recordings/capstan.csv"), "--ratio", ratio, "--json")
    assert outcome.code == code
    assert outcome.json["ratio"]["measured"] == pytest.approx(7.2976, rel=0.002)
    assert 0.25 <= outcome.json["backlash"]["mean_arcmin"] / 60 <= 0.47


def findings(result):
    return {finding["code"] for finding in result["findings"]}


def test_a_rig_with_holes_and_a_zeroed_channel(cli):
    columns = ("--input-column", "FC1Position", "--output-column", "ENC1Position", *DEGREES)
    result = cli(
        "analyze", shared("recordings/drive-rig.csv"), *columns, "--ratio", 1, "--json"
    ).json
    assert result["ratio"]["measured"] == pytest.approx(1, rel=0.002)
    assert 52 <= result["backlash"]["mean_arcmin"] / 60 <= 60
    assert "rezeroed" in findings(result)
    assert {check["name"]: check["verdict"] for check in result["checks"]}["ratio"] == "pass"


def test_a_scope_export(cli):
    columns = ("--time-column", 1, "--input-column", 2, "--output-column", 4, *DEGREES)
    result = cli("analyze", shared("recordings/resolver.csv"), *columns, "--json").json
    largest = result["transmission_error"]["orders"][0]
    assert result["ratio"]["measured"] == pytest.approx(1, rel=0.02)
    assert largest["order"] == pytest.approx(4, abs=0.1)
    assert largest["amplitude_arcmin"] / 60 == pytest.approx(8, abs=1)


def test_a_frozen_encoder(cli):
    columns = ("--input-column", 6, "--output-column", "hall_voltage [V]", "--output-unit", "rad")
    result = cli("analyze", shared("recordings/paddle.csv"), *columns, "--ratio", 1, "--json").json
    assert "no_motion" in findings(result)
    assert (result["ratio"]["measured"], result["backlash"]) == (None, None)
    assert result["verdict"] != "pass"
