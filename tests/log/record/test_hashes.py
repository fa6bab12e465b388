"""`verify`, `analyze` and `summary` on real run folders, changed as accidents change them."""

import json
import shutil

import pytest

import gearbench
from tests.support import FIXTURES, ROOT


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs")
    for unit, port in (("good", "sim://"), ("bad", "sim://?backlash_arcmin=45")):
        gearbench.measure(FIXTURES / "reducer-18.toml", port, unit=unit, out=out)
    return out


@pytest.fixture
def lot(measured, tmp_path):
    """A copy: the folder of the lot, of the unit that passed, and of the one that failed."""
    runs = shutil.copytree(measured, tmp_path / "runs")
    return runs, next(runs.glob("*_good")), next(runs.glob("*_bad"))


def edit(path, old, new):
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))


ACCIDENTS = {
    "log.csv": lambda good, bad: shutil.copy(good / "log.csv", bad),
    "result.json": lambda good, bad: edit(bad / "result.json", '"fail"', '"pass"'),
    "fixture.toml": lambda good, bad: edit(bad / "fixture.toml", "30 arcmin", "60 arcmin"),
    "run.json": lambda good, bad: edit(bad / "run.json", '"operator": null', '"operator": "B"'),
}


def test_a_copy_is_as_written_even_with_run_json_laid_out_anew(cli, lot):
    runs, good, bad = lot
    record = json.loads((good / "run.json").read_bytes())
    (good / "run.json").write_text(json.dumps(record, sort_keys=True), encoding="utf-8")
    (good / "notes.txt").write_text("signed", encoding="utf-8")
    outcome = cli("verify", runs, "--json")
    assert (outcome.code, set(outcome.json["intact"])) == (0, {str(good), str(bad)})
    assert "not forgery" in cli("verify", runs).out


@pytest.mark.parametrize("file", ACCIDENTS)
def test_every_command_notices_a_changed_file(cli, lot, file):
    runs, good, bad = lot
    ACCIDENTS[file](good, bad)
    for command in (["verify", runs], ["analyze", bad], ["analyze", bad / "log.csv"]):
        outcome = cli(*command, "--json")
        assert (outcome.code, outcome.json["error"]["code"]) == (2, "altered_run")
        assert f"{file} was changed" in outcome.json["error"]["message"]
        assert good.name not in outcome.json["error"]["message"]
    summary = cli("summary", runs, "--json").json
    [batch], [skipped] = summary["fixtures"], summary["skipped"]
    assert (skipped["folder"], batch["final_yield"]) == (str(bad), 0.5)
    assert batch["causes"] == [{"name": "altered_run", "verdict": "inconclusive", "units": 1}]


@pytest.mark.parametrize("file", [*ACCIDENTS, "report.html"])
def test_verify_notices_a_missing_file(cli, lot, file):
    runs, good, _ = lot
    (good / file).unlink()
    outcome = cli("verify", runs)
    assert outcome.code == 2
    assert f"{good}: {file} is missing" in outcome.err


def test_a_verdict_stands_without_its_log_or_report(cli, lot):
    runs, good, bad = lot
    (good / "log.csv").unlink()
    (bad / "report.html").write_text("other", encoding="utf-8")
    assert cli("analyze", bad).code == 1
    [batch] = cli("summary", runs, "--json").json["fixtures"]
    assert [unit["verdict"] for unit in batch["units"]] == ["pass", "fail"]
    assert batch["cautions"][0].startswith("The log is missing, or the report")


def test_a_run_that_was_cut_short_cannot_be_marked_finished(cli, tmp_path):
    cli("run", FIXTURES / "reducer-18.toml", "--port", "sim://?unplug_at_s=2", "--out", "cut")
    [folder] = cli("verify", "cut", "--json").json["intact"]
    edit(tmp_path / folder / "run.json", '"finished": false', '"finished": true')
    assert cli("verify", "cut").code == 2


def test_a_released_folder_is_marked_as_having_no_hashes(cli, tmp_path):
    released = ROOT / "tests" / "formats" / "1"
    outcome = cli("verify", released)
    assert (outcome.code, outcome.out.count(": no hashes")) == (0, 2)
    cli("analyze", next(released.glob("*_H1")), "--report", "r.html")
    assert "has no hashes" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_verifying_nothing_is_no_success(cli, tmp_path):
    assert cli("verify", tmp_path, "--json").json["error"]["code"] == "no_runs"
