"""`analyze --out`: the folder gives the same result by itself, whatever the log needed."""

import gzip
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from gearbench.log.model import Flag, Log, Provenance, Shaft
from gearbench.log.record.imported import read_imported, write_imported
from tests.formats.interface import FIXTURE, LOCKED, TURNED

ODD_LOG = ["odd.txt.gz", "--time-column", "3", "--input-column", "m", "--output-column", "j"]
ODD_LOG += ["--time-unit", "ms", "--input-unit", "rev", "--output-unit", "deg", "--start", "0.5"]


@pytest.fixture
def odd_log(tmp_path):
    """A kept run's samples, with decimal commas, a wrapping output and names that say nothing."""
    time_s, motor, joint, _ = np.loadtxt(TURNED / "log.csv", delimiter=",", skiprows=1)[::3].T
    rows = zip(-joint * 360 / 4096 % 360, motor / 4096, 1000 * time_s, strict=True)
    text = "j;m;c\n" + "".join("{:.2f};{:.5f};{:.1f}\n".format(*row) for row in rows)
    (tmp_path / ODD_LOG[0]).write_bytes(gzip.compress(text.replace(".", ",").encode()))


def but_for_its_name(outcome):
    return outcome.code, outcome.json | {"log": outcome.json["log"] | {"name": ""}}


def test_a_log_comes_back_with_every_digit_and_setting(tmp_path):
    values = np.random.default_rng(0).normal(size=(3, 5))
    log = Log(
        np.arange(5.0),
        None,
        Shaft(values[0], count_rad=0.1, commanded=True, radius_m=0.15),
        timed=False,
        output_torque_nm=np.where(values[1] > 0, values[2], np.nan),
        flagged_rows={Flag.OUTPUT_MAGNET: 2},
        locked="input",
        source=Provenance("dial.csv", {"output": "in mm"}, 1, ("A note.",)),
    )
    rest = write_imported(tmp_path / "log.csv", log)
    again = read_imported(tmp_path / "log.csv", {"files": {}, "log": rest})
    np.testing.assert_equal(asdict(again), asdict(log))


@pytest.mark.parametrize(
    "arguments",
    [
        ODD_LOG,
        [*ODD_LOG, "--ratio", "-3.75"],
        [*ODD_LOG, "--fixture", FIXTURE, "--ratio", "-4"],
        [TURNED, "--ratio", "-3.75", "--end", "10"],
        [LOCKED],
    ],
    ids=["no fixture", "a ratio", "a ratio beside a fixture", "a run, in part", "a locked run"],
)
def test_the_folder_analyses_to_the_same_result_and_joins_a_summary(cli, odd_log, arguments):
    plain = cli("analyze", *arguments, "--json")
    filed = cli("analyze", *arguments, "--json", "--out", "lot", "--unit", "七", "--operator", "B")
    Path(ODD_LOG[0]).unlink()
    [folder] = Path("lot").iterdir()
    again = cli("analyze", folder, "--json")
    assert but_for_its_name(plain) == but_for_its_name(filed) == but_for_its_name(again)
    assert cli("verify", "lot", "--json").json["intact"] == [str(folder)]
    [batch] = cli("summary", "lot", "--json").json["fixtures"]
    assert [(u["unit"], u["verdict"]) for u in batch["units"]] == [("七", plain.json["verdict"])]
    assert batch["simulated"] == (arguments[0] in (TURNED, LOCKED))


def test_a_run_that_is_filed_again_keeps_its_first_verdict(cli):
    assert cli("analyze", TURNED, "--ratio", "-4", "--out", "lot").code == 1
    [folder] = Path("lot").iterdir()
    assert "The first verdict was PASS" in (folder / "report.html").read_text(encoding="utf-8")
    assert "Judged again under another fixture: 1 run (SN 0042/ü)" in cli("summary", "lot").out


def test_other_counts_per_turn_are_refused_and_not_ignored(cli):
    cli("analyze", TURNED, "--out", "lot")
    text = FIXTURE.read_text(encoding="utf-8").replace("as5600", "mt6701")
    Path("other.toml").write_text(text, encoding="utf-8")
    outcome = cli("analyze", *Path("lot").iterdir(), "--fixture", "other.toml")
    assert outcome.code == 2
    assert "Analyse the original" in outcome.err
