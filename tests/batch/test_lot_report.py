import json
import re
from dataclasses import replace
from datetime import timedelta, timezone
from urllib.parse import unquote

import numpy as np
import pytest

from gearbench.analysis.figures import Finding
from gearbench.batch.charts import charts
from gearbench.batch.summary import summarize
from gearbench.batch.units import deciding_value
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.verdict.result import Check
from tests.batch.folders import write_run
from tests.batch.test_summary import LOOSE, MARGINAL, csv_rows
from tests.report.samples import AWKWARD_TEXT, LOAD, SLIP, result_with
from tests.report.test_html import A4_WIDTH_PX, Page, browser_page

MEAN_INSIDE = result_with(28.5)  # under the limit of 30, but its loosest place is 31.1


def page_of(cli, runs, name="lot.html"):
    assert cli("summary", runs, "--report", name).code == 0
    return (runs.parent / name).read_text(encoding="utf-8")


def plots(runs):
    return [picture.plots[0] for picture in charts(summarize([runs]).batches[0])]


def test_every_view_gives_the_value_that_was_judged(cli, runs, summary):
    folder = write_run(runs, "a", MEAN_INSIDE)
    for text in (cli("summary", runs).out, Page(page_of(cli, runs)).text):
        assert "Loosest backlash 31.1 arcmin (limit: at most 30 arcmin)" in text
        assert "28.5" not in text
    [row] = csv_rows(cli, runs)
    assert (row["backlash_max"], row["backlash_max_limit"]) == ("31.1", "30.0")
    [run] = summary()["fixtures"][0]["units"][0]["runs"]
    assert run["checks"] == json.loads((folder / "result.json").read_bytes())["checks"]


def test_rejects_come_first_however_long_ago_they_were_measured(cli, runs):
    for n, result in enumerate([MARGINAL, LOOSE, *[None] * 30]):
        write_run(runs, f"u{n:02}", result, hour=n)
    for text in (cli("summary", runs).out, Page(page_of(cli, runs)).text):
        assert text.index("Rejects: 2") < text.index("u01") < text.index("u00") < text.index("u31")


def test_a_pass_after_a_failure_is_pointed_out_in_any_letter_case(cli, runs, summary):
    write_run(runs, "SN-7", LOOSE)
    write_run(runs, "sn-7", hour=1)
    [batch] = summary()["fixtures"]
    assert (len(batch["units"]), batch["first_pass_yield"]) == (1, 0)
    assert re.search(r"later attempt: 1\n.*\nSN-7 +2 +fail .*37\.6", cli("summary", runs).out)


def test_the_page_links_to_each_report_and_can_be_signed(cli, runs):
    fields = {"lot": "2026-47"}
    folders = [write_run(runs / "a #1?", unit, fields=fields) for unit in ("齿轮箱-七", "x")]
    (write_run(runs, "no report") / "report.html").unlink()
    html = page_of(cli, runs, "out/lot.html")
    links = re.findall(r'href="([^"#?]*)"', html)
    targets = {(runs.parent / "out" / unquote(link)).resolve() for link in links}
    assert targets == {folder.resolve() / "report.html" for folder in folders}
    for part in ("Lot 2026-47", "No rejects", "Prepared by", "Approved by"):
        assert part in Page(html).text


def test_the_histogram_counts_each_unit_once_on_its_side_of_the_limit(runs):
    for n, mean in enumerate([20, 21, 21.5, 22, 26.7, 28.1, 35]):
        write_run(runs, f"u{n}", result_with(mean), hour=n)
    write_run(runs, "u6", hour=9)
    histogram, run_chart = plots(runs)
    passed, failed = histogram.series
    counts = [np.sum(each.y[1::5] - each.y[::5]) for each in (passed, failed)]
    assert counts == [5, 2]
    assert np.nanmax(passed.x) < 30 < np.nanmin(failed.x)
    assert histogram.x_limits == run_chart.limits == [(30, "at most 30")]
    assert sum(len(series.x) for series in run_chart.series) == 8


@pytest.mark.parametrize(
    ("span_s", "labels"),
    [
        (100, ["17:00:00", "17:00:30", "17:01:00", "17:01:30"]),
        (3 * 3600, ["17:00", "18:00", "19:00"]),
        (30 * 3600, ["03-03 00:00", "03-03 12:00"]),
        (40 * 86_400, ["2026-03-12", "2026-03-22", "2026-04-01"]),
    ],
)
def test_the_time_axis_fits_any_span_in_the_benchs_own_zone(runs, span_s, labels):
    for n in range(5):
        write_run(runs, f"u{n}", hour=span_s / 3600 * n / 4, zone=timezone(timedelta(hours=9)))
    assert re.findall(r">([\d :-]{5,})<", plots(runs)[1].svg()) == labels


def test_a_play_that_was_not_seen_stays_out_of_the_statistics(runs, summary):
    unseen = Finding("one_flank", "Only one flank was seen.", "inconclusive")
    write_run(runs, "a")
    write_run(runs, "b", result_with(0.1, verdict="inconclusive", findings=(unseen,)))
    assert summary()["fixtures"][0]["capability"][-1]["mean"] == 24


def test_a_huge_cpk_is_not_spelled_out(cli, runs, summary):
    for n in range(10):
        write_run(runs, f"u{n}", result_with(20 + n / 1000), hour=n)
    assert summary()["fixtures"][0]["capability"][-1]["cpk"] > 800
    assert re.search(r"Loosest backlash .* over 10\n", cli("summary", runs).out)


@pytest.mark.parametrize(
    ("run", "caution"),
    [
        ({"hashes": False}, "No hashes, so a change cannot be seen: 1 run (b)."),
        ({"check": None}, "No passed check of the bench is on record: 1 run (b)."),
        ({"fields": {"calibration_due": "2026-03-01"}}, "Calibration was overdue: 1 run (b)."),
        (
            {"result": result_with(180, verdict="pass", checks=result_with().checks[:2])},
            "Only the ratio and the direction were judged, and not the play: 1 run (b).",
        ),
        ({"log": "the same"}, "The same log as another unit's: all 2 runs."),
    ],
)
def test_whoever_signs_is_cautioned(cli, runs, summary, run, caution):
    write_run(runs, "a", log="the same", fields={"calibration_due": "2026-03-02"})
    write_run(runs, "b", **run)
    assert summary()["fixtures"][0]["cautions"] == [caution]
    assert caution in cli("summary", runs).out
    assert caution in Page(page_of(cli, runs)).text


def test_fields_reach_a_spreadsheet_as_text(cli, runs):
    write_run(runs, "a", fields={"lot": "007", "=a;b": "=1+1"})
    [row] = csv_rows(cli, runs)
    assert (row["field_lot"], row["field__a_b"]) == ("'007", "'=1+1")


@pytest.mark.browser
def test_the_page_fits_a_phone_and_a4(cli, runs):
    limits = list(LIMIT_KINDS.items())[:3] + list(LIMIT_KINDS.items())[-2:]
    checks = [Check(name, 29.9, 0.25, None, 30, kind.unit, "inconclusive") for name, kind in limits]
    crowded = replace(MARGINAL, load=LOAD, checks=(*MARGINAL.checks[:2], *checks))
    for n, unit in enumerate(["W" * 80, AWKWARD_TEXT, "SN-0001"]):
        write_run(runs, unit, crowded, hour=n, fields={"customer": "W" * 80})
    widest_table = "Math.max(...[...document.querySelectorAll('table')].map(t => t.scrollWidth))"
    with browser_page(page_of(cli, runs), width=390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.set_viewport_size({"width": A4_WIDTH_PX, "height": 1000})
        page.emulate_media(media="print")
        assert page.evaluate(widest_table) <= A4_WIDTH_PX


def test_a_skipped_folder_is_said_before_the_yield(cli, runs):
    write_run(runs, "a")
    (write_run(runs, "b", LOOSE) / "result.json").unlink()
    text = Page(page_of(cli, runs)).text
    assert text.index("Skipped 1 folder") < text.index("100 %")


def test_a_check_that_passed_is_never_given_as_the_reason_for_a_reject(runs):
    write_run(runs, "a")
    write_run(runs, "b", result_with(verdict="fail", findings=(SLIP,)), hour=1)
    said = [deciding_value(run) for run in summarize([runs]).batches[0].records]
    assert said == ["Loosest backlash 24.0 arcmin", "Slip"]
