import csv
import json
import shutil
from dataclasses import replace
from datetime import timedelta, timezone

import pytest

from gearbench.verdict.result import Check
from tests.batch.folders import FIXTURE, write_run
from tests.report.samples import AWKWARD_TEXT, AWKWARD_TEXT_SHOWN, LOAD, SLIP, result_with
from tests.report.test_html import Page

LOOSE, MARGINAL = result_with(35.0), result_with(27.4)


def csv_rows(cli, runs):
    cli("summary", runs, "--csv", "runs.csv")
    with (runs.parent / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_yield_and_causes(cli, runs, summary):
    slipped = result_with(verdict="fail", findings=(SLIP,))
    histories = {"a": [None], "b": [LOOSE, LOOSE, None], "c": [LOOSE], "d": [MARGINAL, None]}
    for unit, results in (histories | {"e": [None, slipped]}).items():
        for hour, result in enumerate(results):
            write_run(runs, unit, result, hour=hour)
    [batch] = summary()["fixtures"]
    assert (batch["runs"], batch["first_pass_yield"], batch["final_yield"]) == (9, 0.4, 0.6)
    assert [tuple(cause.values()) for cause in batch["causes"]] == [
        ("backlash_max", "fail", 2),
        ("slip", "fail", 1),
        ("backlash_max", "inconclusive", 1),
    ]
    assert [unit["verdict"] for unit in batch["units"]] == ["pass", "pass", "fail", "pass", "fail"]
    assert "60 %  3 of 5" in cli("summary", runs).out


def test_benches_in_different_zones_are_merged_in_true_order(runs, summary):
    write_run(runs / "east", "a", LOOSE, hour=0, zone=timezone(timedelta(hours=9)))
    write_run(runs / "west" / "march", "a", hour=1, zone=timezone(timedelta(hours=-8)))
    [unit] = summary()["fixtures"][0]["units"]
    assert [run["backlash_arcmin"] for run in unit["runs"]] == [35, 21.4]
    assert unit["verdict"] == "pass"


def test_a_run_that_was_copied_twice_counts_once(cli, runs, summary):
    folder = write_run(runs, "a")
    shutil.copytree(folder, runs / "backup" / folder.name)
    shutil.copytree(folder, runs / f"{folder.name} (2)")
    assert summary()["fixtures"][0]["runs"] == 1
    assert len(summary()["skipped"]) == 2
    assert cli("summary", runs, folder, "--json").json["fixtures"][0]["runs"] == 1


def test_linked_folders_are_followed_once(runs, summary, tmp_path):
    write_run(runs, "a")
    write_run(tmp_path / "elsewhere", "b")
    try:
        (runs / "bench 2").symlink_to(tmp_path / "elsewhere", target_is_directory=True)
        (runs / "itself").symlink_to(runs, target_is_directory=True)
    except OSError:
        pytest.skip("this account may not make links")
    assert (summary()["fixtures"][0]["runs"], summary()["skipped"]) == (2, [])


def test_fixtures_are_told_apart_by_their_settings(cli, runs, summary):
    write_run(runs, "a")
    write_run(runs, "b", fixture="\ufeff# a comment\r\n" + FIXTURE.replace("\n", "\r\n"))
    write_run(runs, "c", fixture=FIXTURE + '[limits]\nbacklash_max = "1 deg"', hour=1)
    write_run(runs, "d", port="sim://", hour=2)
    batches = summary()["fixtures"]
    assert [(b["runs"], b["simulated"]) for b in batches] == [(2, False), (1, False), (1, True)]
    assert f"reducer (settings {batches[1]['id']})" in cli("summary", runs).out
    difference = "limits.backlash_max is 1 deg (was not set)"
    assert batches[0]["differs"] is None
    assert batches[1]["differs"] == {"from": batches[0]["id"], "in": [difference]}
    assert difference in cli("summary", runs).out


def test_a_new_bench_play_or_record_does_not_split_a_lot(runs, summary):
    write_run(runs, "a")
    write_run(runs, "b", fixture=FIXTURE + '[bench]\nplay = "1 arcmin"', hour=1)
    write_run(runs, "c", fixture=FIXTURE + "[record]\nlot = 7\n[run]\nquick = true", hour=2)
    [batch] = summary()["fixtures"]
    assert batch["runs"] == 3
    [caution] = batch["cautions"]
    assert "play changed within the lot: not set, then 1 arcmin" in caution


def test_runs_without_an_id_are_separate_units(runs, summary):
    write_run(runs, None, LOOSE)
    write_run(runs, None, hour=1)
    assert summary()["fixtures"][0]["final_yield"] == 0.5


def test_runs_that_judge_nothing_have_no_yield(cli, runs, summary):
    write_run(runs, "a", result_with(verdict=None, checks=()))
    assert summary()["fixtures"][0]["final_yield"] is None
    assert "%" not in cli("summary", runs).out


def test_too_few_runs_give_a_note_and_no_statistic(cli, runs, summary):
    write_run(runs, "a")
    [batch] = summary()["fixtures"]
    assert (batch["drift"], batch["wear"], batch["gauge"]) == (None, [], None)
    assert [each["cpk"] for each in batch["capability"]] == [None, None]
    assert cli("summary", runs, "--report", "one.html").out.count("Too few runs") == 4


def test_capability_and_drift_take_each_units_first_run(cli, runs, summary):
    for n in range(12):
        write_run(runs, f"u{n}", result_with(20 + 0.2 * n), hour=n)
    for n in range(5):
        write_run(runs, "u0", result_with(21.0 + n), hour=20 + n)
    [batch] = summary()["fixtures"]
    assert batch["capability"][-1]["cpk"] == pytest.approx((30 - 23.7) / (3 * 0.2 * 13**0.5))
    assert (batch["drift"]["change"], batch["drift"]["span_s"]) == (pytest.approx(2.2), 11 * 3600)
    assert [(each["unit"], each["runs"]) for each in batch["wear"]] == [("u0", 6)]
    assert "rising over 11 h" in cli("summary", runs, "--report", "batch.html").out
    page = Page((runs.parent / "batch.html").read_text(encoding="utf-8"))
    for part in ("backlash over time", "03-02 12:00", "measured repeatedly", "Cpk", "u11"):
        assert part in page.text


def test_a_reversed_unit_does_not_spoil_the_ratios_capability(runs, summary):
    check = Check("ratio", 18.0, 0.001, 17.982, 18.018, "", "pass")
    for hour, checks in enumerate([(check,), result_with().checks, result_with().checks, (check,)]):
        write_run(runs, f"u{hour % 3}", result_with(checks=checks), hour=hour)
    ratio = summary()["fixtures"][0]["capability"][0]
    assert (ratio["units"], ratio["mean"], ratio["high"]) == (2, -17.99998, -17.982)


def test_mending_a_unit_is_not_blamed_on_the_gauge(runs, summary):
    for n in range(8):
        write_run(runs, f"u{n}", LOOSE)
        write_run(runs, f"u{n}", hour=1)
    assert summary()["fixtures"][0]["gauge"] is None


def test_benches_are_the_appraisers_where_operators_are_not_named(runs, summary):
    for n in range(12):
        bench = n // 6
        result = result_with(20 + n % 3 + bench + n % 2 / 100)
        write_run(runs, f"u{n % 3}", result, hour=n, computer=f"bench {bench}")
    gauge = summary()["fixtures"][0]["gauge"]
    assert gauge["reproducibility"] == pytest.approx(0.5**0.5, rel=0.01)


def test_load_figures_join_only_where_they_were_measured(cli, runs, summary):
    write_run(runs, "free")
    assert "stiffness" not in (json.dumps(summary()) + cli("summary", runs).out).lower()
    check = Check("stiffness_min", 3.5, 0.07, 4.0, None, "Nm/arcmin", "fail")
    loaded = result_with(verdict="fail", backlash=None, load=LOAD, checks=(check,))
    write_run(runs, "locked", loaded, hour=1, fixture='name = "locked"')
    batch = summary()["fixtures"][1]
    assert batch["followed"] == "hysteresis_arcmin"
    assert batch["causes"][0]["name"] == batch["capability"][0]["name"] == "stiffness_min"
    assert [row["stiffness_nm_per_arcmin"] for row in csv_rows(cli, runs)] == ["", "3.5"]


@pytest.mark.parametrize(
    ("file", "damage"),
    [
        ("run.json", None),
        ("run.json", lambda text: text.replace("2026-03", "March")),
        ("result.json", None),
        ("result.json", lambda text: text[:200]),
        ("result.json", lambda text: "[]"),
        ("result.json", lambda text: text.replace("21.4", "NaN")),
        ("result.json", lambda text: text.replace("21.4", '"21.4"')),
        ("result.json", lambda text: text.replace('"pass"', '"fine"')),
        ("result.json", lambda text: text.replace('"format": 1', '"format": 2')),
        ("fixture.toml", None),
        ("fixture.toml", lambda text: ""),
        ("fixture.toml", lambda text: text[:10]),
    ],
)
def test_a_damaged_folder_is_named_and_skipped(cli, runs, summary, file, damage):
    write_run(runs, "good")
    path = write_run(runs, "bad") / file
    if damage:
        path.write_text(damage(path.read_text(encoding="utf-8")), encoding="utf-8")
    else:
        path.unlink()
    found = summary()
    [skipped] = found["skipped"]
    assert skipped["folder"] == str(path.parent)
    assert skipped["reason"].startswith(file)
    assert found["fixtures"][0]["runs"] == 1


def test_a_bench_fault_does_not_count_against_the_unit(cli, runs, summary):
    write_run(runs, "a", replace(MARGINAL, checks=()), finished=False, error="link_lost")
    write_run(runs, "a", hour=1)
    assert summary()["fixtures"][0]["first_pass_yield"] == 1
    assert "did not finish (link_lost)" in cli("summary", runs).out


def test_users_text_stays_text(cli, runs, summary):
    write_run(runs, AWKWARD_TEXT, fixture=f"name = {json.dumps(AWKWARD_TEXT)}")
    assert summary()["fixtures"][0]["units"][0]["unit"] == AWKWARD_TEXT
    out = cli("summary", runs, "--report", "batch.html").out
    assert out.startswith(AWKWARD_TEXT_SHOWN)
    assert "\x1b" not in out
    page = Page((runs.parent / "batch.html").read_text(encoding="utf-8"))
    assert page.text.count(AWKWARD_TEXT_SHOWN) == 2


def test_a_spreadsheet_keeps_ids_as_text_and_figures_as_numbers(cli, runs):
    changed = ["=1+1", "+A1", "-B2", "@C3", " =1", "007", "1e5", "4006381333931", "3-4"]
    kept = ["A-17", "1001", 'a;"b",c', "齿轮"]
    for hour, unit in enumerate(changed + kept):
        write_run(runs, unit, hour=hour)
    rows = csv_rows(cli, runs)
    assert [row["unit"] for row in rows] == [f"'{unit}" for unit in changed] + kept
    assert rows[0]["ratio"] == "-17.99998"


def test_a_folder_without_runs_is_bad_input(cli, tmp_path):
    (tmp_path / "fixture.toml").write_text(FIXTURE, encoding="utf-8")
    outcome = cli("summary", tmp_path, "--json")
    assert (outcome.code, outcome.json["error"]["code"]) == (2, "no_runs")


def test_an_output_that_cannot_be_written_is_bad_input(cli, runs):
    record = write_run(runs, "a", log="time_s") / "log.csv"
    for target in (record, record / "under-a-file.csv"):
        outcome = cli("summary", runs, "--csv", target)
        assert outcome.code == 2
        assert target.name in outcome.err
    assert record.read_text(encoding="utf-8") == "time_s"
