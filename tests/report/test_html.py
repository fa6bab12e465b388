import re
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from html.parser import HTMLParser

import numpy as np
import pytest

from gearbench.analysis.figures import Finding, Order
from gearbench.analysis.uncertainty import Contribution
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.fixture.loader import load_fixture, parse_fixture
from gearbench.fixture.stages import STAGE_KEYS
from gearbench.gears.train import Train
from gearbench.log.model import Log, Shaft
from gearbench.log.run_folder import RunInfo
from gearbench.report.html import render_report
from gearbench.report.train import draw_train
from gearbench.verdict.result import Check
from tests.report.samples import AWKWARD_TEXT, AWKWARD_TEXT_SHOWN, SLIP, noisy_run, result_with
from tests.support import FIXTURES, require_tool

INFO = RunInfo("2026-03-02T09:15:00+01:00", "A17", "day shift", "bench-1", "0.1.0", "COM3")
INFO = replace(INFO, board="uno", firmware="c0ffee", link={"bad_frames": 2}, finished=True)
A4_WIDTH_PX, A4_HEIGHT_PX = 688, 1009  # less the margins
LOG = Log(np.arange(9.0), Shaft(np.arange(9.0)), Shaft(np.arange(9.0)))
STAGES = {
    "spur": "driver = 12\ndriven = 36\nidlers = [20]",
    "internal": "driver = 12\ndriven = 60",
    "belt": "driver = 16\ndriven = 60",
    "chain": "driver = 60\ndriven = 16",
    "worm": "starts = 1\ndriven = 40",
    "bevel": "driver = 15\ndriven = 30",
    "crossed": "driver = 15\ndriven = 30",
    "planetary": 'sun = 12\nring = 48\nheld = "carrier"',
    "wolfrom": "sun = 12\nring = 48\nsecond_ring = 51",
    "harmonic": "flexspline = 100\ncircular = 102",
    "cycloidal": "lobes = 19\npins = 20",
    "gearbox": "ratio = -0.001",
}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(html[html.index("<body") :])

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.text += data


@contextmanager
def browser_page(html, width):
    from playwright.sync_api import sync_playwright

    chromium = require_tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": width, "height": 1000})
        page.set_content(html)
        yield page


def stage_of(kind):
    return parse_fixture(f'[[stage]]\nkind = "{kind}"\n{STAGES[kind]}').train.stages[0]


@pytest.fixture
def fixture():
    return load_fixture(FIXTURES / "reducer-18.toml")


def test_the_certificate_leads_and_traceability_ends(fixture):
    result = result_with(verdict="fail", findings=(SLIP,), method="turning")
    info = replace(INFO, fields={"part_number": "PLE60-10"})
    text = Page(render_report(result, LOG, fixture, info, "ab" * 32)).text
    in_order = ["Report number 20260302-", f"Date of issue {date.today()}", "FAIL", "A17"]
    in_order += ["Part number PLE60-10", "Failed on: slip", "24.00 ± 0.60 arcmin", "at most 30"]
    in_order += ["4,000 counts a turn", "none on record", "Turning", "ILAC-G8"]
    in_order += ["relates only to the item tested", "Approved by", SLIP.message, "spur 12:36"]
    in_order += ["Output angle", "ab" * 32, "uno, firmware c0ffee", "bad frames 2", "driver = 12"]
    places = [text.index(part) for part in in_order]
    assert places == sorted(places)


def test_a_report_number_changes_with_the_unit_or_the_limits():
    def number(result, info):
        return re.search(r"Report number (\S+)", Page(render_report(result, LOG, None, info)).text)[
            1
        ]

    result = result_with()
    wider = replace(result, checks=(replace(result.checks[-1], high=40.0),))
    assert number(result, INFO) == number(result_with(), INFO)
    assert (
        len({number(result, INFO), number(wider, INFO), number(result, replace(INFO, unit="B"))})
        == 3
    )


def test_each_figures_budget_is_shown():
    parts = (Contribution("sensor lag", 0.4, "Turn at two speeds."), Contribution("noise", 0.3, ""))
    text = Page(render_report(result_with(budget={"backlash_max": parts}), LOG)).text
    assert re.search(r"Loosest backlash± 0.50 arcmin.*\s*sensor lag0.40Turn at two speeds", text)


def test_the_report_stands_alone_and_has_every_picture(fixture):
    html = render_report(*noisy_run(500, 4), fixture, INFO)
    page = Page(html)
    assert not page.tags & {"script", "link", "img", "iframe"}
    assert not page.attributes & {"src", "href"}
    assert "url(" not in html
    titles = ["Hysteresis loop", "Backlash around", "Order spectrum", "3: the second shaft"]
    for title in [*titles, "at most 30", "Twist against torque", "Rise over ambient"]:
        assert title in page.text


def test_a_bench_without_load_sensors_sees_no_trace_of_them():
    text = Page(render_report(result_with(), LOG)).text.lower()
    assert not re.search("torque|temperature|stiffness|efficiency|lost motion", text)


def test_the_size_is_bounded_whatever_the_run(fixture):
    result, log = noisy_run(200_000, 5000)
    result = replace(result, findings=(Finding("slip", "Long words. " * 500),) * 500)
    train = Train((stage_of("cycloidal"),) * 40)
    fixture = replace(fixture, text="# long\n" * 100_000, train=train)
    fields = {f"{n}" * 2000: "x" * 2000 for n in range(500)}
    html = render_report(result, log, fixture, replace(INFO, unit="x" * 1_000_000, fields=fields))
    assert len(html.encode()) < 500_000


def test_users_text_stays_text(fixture):
    result, log = noisy_run(50, 1)
    error = replace(result.transmission_error, orders=(Order(3, 1, "<i>&</i>"),))
    result = replace(result, findings=(Finding("note", AWKWARD_TEXT),), transmission_error=error)
    fixture = replace(fixture, name=AWKWARD_TEXT, text=f"# {AWKWARD_TEXT}")
    info = replace(INFO, unit=AWKWARD_TEXT, fields={"lot": AWKWARD_TEXT})
    page = Page(render_report(result, log, fixture, info))
    assert page.text.count(AWKWARD_TEXT_SHOWN) == 5
    assert page.text.count("<i>&</i>") == 2


def test_a_simulated_or_unfinished_run_says_so():
    info = replace(INFO, port="sim://", finished=False, error="link_lost")
    real, unreal = (render_report(result_with(), LOG, None, each) for each in (INFO, info))
    for caution in ("No real unit was measured", "cut short (link_lost)"):
        assert caution in unreal
        assert caution not in real


def test_a_hole_in_the_log_is_not_bridged():
    time_s = np.concatenate([np.arange(100.0), np.arange(200.0, 300)])
    html = render_report(result_with(), Log(time_s, None, Shaft(time_s)))
    assert re.search(r'd="([^"]*)" class="line second"', html)[1].count("M") == 2


def test_every_kind_of_stage_has_its_own_sketch():
    assert set(STAGES) == {stage.kind for stage in STAGE_KEYS}
    sketches = draw_train(Train(tuple(map(stage_of, STAGES))))
    shapes = {sketch.drawing.partition("<g")[2] for sketch in sketches}
    assert len(shapes) == len(STAGES)
    assert all("first" in shape and "second" in shape for shape in shapes)


@pytest.mark.browser
def test_it_fits_a_phone_and_prints_on_a4_with_the_certificate_on_one_page(fixture):
    result, log = noisy_run(500, 4)
    checks = [Check(name, 31.0, 0.25, None, 30, k.unit, "fail") for name, k in LIMIT_KINDS.items()]
    result = replace(result, verdict="fail", checks=(*result.checks[:2], *checks[-6:]))
    fields = {f"field_{n}": "Example Robotics" for n in range(8)} | {"cal_due": "2020-01-01"}
    info = replace(INFO, unit="W" * 60, fields=fields)
    with browser_page(render_report(result, log, fixture, info, "ab" * 32), width=390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.set_viewport_size({"width": A4_WIDTH_PX, "height": 1000})
        page.emulate_media(media="print")
        assert page.evaluate("document.documentElement.scrollWidth") == A4_WIDTH_PX
        assert page.locator(".certificate").bounding_box()["height"] < A4_HEIGHT_PX
        pdf = page.pdf(prefer_css_page_size=True)
    sizes = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", pdf)
    assert set(sizes) == {(b"594", b"841")}
    assert len(sizes) <= 6


def test_the_certificate_names_the_findings_and_commands_are_set_as_code():
    finding = Finding("poor_fit", "Run `gearbench check` <now>.")
    certificate, rest = render_report(result_with(findings=(finding,)), LOG).split("</article>")
    assert "on the next page: poor fit." in certificate
    assert "Run <code>gearbench check</code> &lt;now&gt;." in rest
