from dataclasses import replace
from pathlib import Path

import pytest

import gearbench
from gearbench.log.record.history import earlier_runs
from gearbench.log.record.last_check import last_check, store_check
from gearbench.report.cautions import check_warning
from gearbench.station.filing import new_run, open_folder
from tests.batch.folders import write_run
from tests.report.samples import result_with
from tests.report.test_html import INFO, Page
from tests.support import FIXTURES

REDUCER = gearbench.load_fixture(FIXTURES / "reducer-18.toml")


def text_of(report):
    return Page(Path(report).read_text(encoding="utf-8")).text


@pytest.mark.parametrize(
    ("first", "again"),
    [("SN-7", "sn-7"), ("Größe", "GRÖSSE"), ("ÄÖ1", "äö1"), ("sn1", "ＳＮ１"), ("#", "#")],  # noqa: RUF001
)
def test_a_serial_is_known_again_in_any_letter_case(tmp_path, first, again):
    write_run(tmp_path, first, result_with(35))
    assert [run["verdict"] for run in earlier_runs(tmp_path, again, simulated=False)] == ["fail"]


def test_only_finished_runs_of_the_same_id_and_kind_of_bench_are_attempts(tmp_path):
    write_run(tmp_path, "SN-70")
    write_run(tmp_path, "SN/7")
    write_run(tmp_path, "SN-7", finished=False)
    write_run(tmp_path, "SN-7", port="sim://")
    write_run(tmp_path, None)
    assert earlier_runs(tmp_path, "SN-7", simulated=False) == []
    assert earlier_runs(tmp_path, None, simulated=False) == []


def test_a_long_history_keeps_its_count_and_its_first_verdict(tmp_path):
    for hour in range(30):
        write_run(tmp_path, "worn", result_with(21 if hour else 35), hour=hour)
    _, info = open_folder(tmp_path, REDUCER, new_run("worn", None))
    assert (info.attempt, len(info.earlier), info.earlier[0]["verdict"]) == (31, 10, "fail")
    assert info.earlier[-1]["time"].startswith("2026-03-03T13")


def test_reports_give_the_attempt_the_check_and_a_first_verdict(cli, tmp_path):
    failed = gearbench.measure(REDUCER, "sim://?backlash_arcmin=45", unit="A-17")
    assert "No check of the bench is on record" in text_of(failed.folder / "report.html")
    store_check(REDUCER, "sim://?hand=false", "READY", [])
    text = text_of(gearbench.measure(REDUCER, "sim://", unit="a-17").folder / "report.html")
    for part in ("measured before (fail on", "attempt 2", "READY on"):
        assert part in text
    assert "No check" not in text

    for name, fixture in (
        ("same", "# new\n" + REDUCER.text),
        ("wide", REDUCER.text.replace("30 arc", "90 arc")),
    ):
        (tmp_path / "f.toml").write_text(fixture, encoding="utf-8")
        cli("analyze", failed.folder, "--fixture", "f.toml", "--report", f"{name}.html")
    assert "Judged again" not in text_of("same.html")
    for part in ("PASS", "first verdict was FAIL", "backlash_max is 90 arcmin (was 30 arcmin)"):
        assert part in text_of("wide.html")


def test_a_check_speaks_only_for_its_port_and_its_sensor_settings():
    def warning(fixture, port):
        return check_warning(replace(INFO, check=last_check(fixture, port)))

    as_ppr = replace(REDUCER, output=replace(REDUCER.output, counts_per_rev=16_000))
    store_check(REDUCER, "COM3", "READY", [])
    assert warning(REDUCER, "com3") is None
    assert "No check" in warning(REDUCER, "COM4")
    assert "other sensor settings" in warning(as_ppr, "COM3")
    store_check(as_ppr, "COM3", "NOT READY", ["wrong_counts"])
    assert "NOT READY (wrong_counts)" in warning(as_ppr, "COM3")


def test_a_home_folder_that_cannot_be_written_to_costs_only_the_record(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GEARBENCH_STATE_DIR", str(tmp_path / "file"))
    store_check(REDUCER, "COM3", "READY", [])
    assert last_check(REDUCER, "COM3") is None
