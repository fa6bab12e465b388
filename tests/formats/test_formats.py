"""Run folders as each release wrote them. Never edit one: add one for a new file or key."""

import json
from dataclasses import fields
from pathlib import Path

import pytest

from gearbench.log.run_folder import RunInfo, read_run_info
from gearbench.verdict.result import Result
from tests.formats.interface import keys

HERE = Path(__file__).parent
RUNS = sorted(path.parent for path in HERE.glob("*/*/run.json"))
every_run = pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}/{run.name}")


def stored(run, name):
    return json.loads((run / name).read_text(encoding="utf-8"))


@every_run
def test_it_is_analysed_again_with_the_same_verdict_and_every_key(cli, run):
    then, now = stored(run, "result.json"), cli("analyze", run, "--json", "--report", "r.html").json
    assert now["verdict"] == then["verdict"]
    assert (now["log"]["rows"], now["log"]["skipped_rows"]) == (then["log"]["rows"], 0)
    assert keys(then | {"findings": []}) <= keys(now)
    for old, new in zip(then["checks"], now["checks"], strict=True):
        assert (new["name"], new["low"], new["high"]) == (old["name"], old["low"], old["high"])
        assert new["value"] == pytest.approx(old["value"], abs=old["u95"])


@every_run
def test_its_record_is_read_whole(run):
    info, record = read_run_info(run), stored(run, "run.json")
    del record["format"]
    assert {key: getattr(info, key) for key in record} == record


def test_the_summary_takes_them_all(cli):
    summary = cli("summary", HERE, "--json").json
    assert summary["skipped"] == []
    assert sum(fixture["runs"] for fixture in summary["fixtures"]) == len(RUNS) >= 2


def test_their_hashes_still_hold(cli):
    found = cli("verify", HERE, "--json").json
    sealed = [str(run) for run in RUNS if "sha256" in stored(run, "run.json")]
    assert sorted(found["intact"]) == sealed != []
    assert len(found["no_hashes"]) == len(RUNS) - len(sealed) > 0


@pytest.mark.parametrize(("file", "kind"), [("run.json", RunInfo), ("result.json", Result)])
def test_every_key_that_is_written_today_has_a_kept_sample(file, kind):
    written = {each.name for each in fields(kind) if each.metadata.get("json", True)}
    assert written <= {key for run in RUNS for key in stored(run, file)}
