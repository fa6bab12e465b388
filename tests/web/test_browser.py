"""The page in Chromium, worked with the keyboard as an operator would, against the simulator."""

import re

import pytest
from playwright.sync_api import expect

from gearbench.log.run_folder import read_run_info
from tests.web.support import PATIENCE_S, bench_for, chromium, scan, served

pytestmark = pytest.mark.browser
expect.set_options(timeout=1000 * PATIENCE_S)

SLOW = "sim://?speed=0.5"
MARKUP = "<img src=x onerror=alert(1)>"
SCREENS = [(1366, 650), (1920, 1080), (1024, 768), (768, 1024), (390, 844)]
BLUE_PIXELS = """() => {
  const canvas = document.getElementById("loop");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, n) => n % 4 === 0 && data[n + 2] > red + 100).length;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def tabs(browser):
    """Fails a test whose pages raise an error, or ask for anything from elsewhere."""
    context, problems, requested = browser.new_context(), [], []
    context.on("weberror", lambda error: problems.append(error.error))
    context.on("request", lambda request: requested.append(request.url))
    yield context
    context.close()
    assert not problems
    assert all(url.startswith("http://127.0.0.1:") for url in requested)


def opened(tabs, url):
    page = tabs.new_page()
    page.goto(url)
    expect(page.locator("#headline")).not_to_be_empty()
    return page


def expect_ending(page, unit, word):
    expect(page.locator("#subject")).to_have_text(unit)
    expect(page.locator("#headline")).to_have_text(word)
    expect(page.get_by_label("Unit id")).to_be_focused()
    expect(page.get_by_label("Unit id")).to_be_empty()


def expect_turning(page, unit):
    expect(page.locator("#subject")).to_have_text(unit)
    expect(page.locator("#headline")).to_contain_text("Keep turning")


def test_a_pass_a_fail_a_stop_and_a_pulled_cable(tabs, tmp_path):
    bench = bench_for(tmp_path)
    with served(bench) as url:
        page = opened(tabs, url)
        scan(page, "007")
        expect_ending(page, "007", "PASS")
        expect(page.locator("#figures")).to_contain_text(re.compile(r"Backlash2\d\.\d arcmin"))
        with page.expect_popup() as report:
            page.get_by_role("link", name="Open the report").click()
        expect(report.value.locator(".stamp")).to_have_text("PASS")
        report.value.close()

        bench.port = "sim://?jump_at_s=10"
        scan(page, MARKUP)
        expect_ending(page, MARKUP, "FAIL")
        expect(page.locator("#findings")).to_contain_text("Slip")
        expect(page.locator("#units b")).to_have_text([MARKUP, "007"])
        expect(page.locator("#tally")).to_contain_text("Final yield50 %")

        bench.port = SLOW
        scan(page, "halted")
        page.keyboard.press("Enter")  # as some scanners do
        expect_turning(page, "halted")
        expect(page.locator("#sign .clockwise")).to_be_visible()
        for moving in ("#input p", "#output p", "#percent"):
            expect(page.locator(moving)).not_to_have_text(page.locator(moving).inner_text())
        assert page.evaluate(BLUE_PIXELS) > 100
        page.keyboard.press("Escape")
        expect_ending(page, "halted", "STOPPED")

        bench.port = "sim://?unplug_at_s=3"
        scan(page, "009")
        expect_ending(page, "009", "CHECK THE CABLE")
        expect(page.locator("#findings")).to_contain_text("the cable was pulled")

        bench.port = "sim://"
        page.get_by_role("button", name="Measure it again").click()
        expect_ending(page, "009", "PASS")
        expect(page.locator("#repeat")).to_be_hidden()  # the first run gave no verdict
        page.reload()
        expect_ending(page, "009", "PASS")
        expect(page.locator("#units em")).to_have_text(["PASS", "FAIL", "PASS"])
    expect(page.locator("#headline")).to_have_text("NO CONNECTION")
    runs = sorted(map(read_run_info, tmp_path.iterdir()), key=lambda info: info.time)
    assert [info.error for info in runs] == [None, None, "stopped", "link_lost", None]


def test_a_run_outlasts_a_reload_and_two_tabs_share_it(tabs, tmp_path):
    with served(bench_for(tmp_path, SLOW)) as url:
        first, second = opened(tabs, url), opened(tabs, url)
        scan(first, "A")
        expect_turning(second, "A")
        first.reload()
        expect_turning(first, "A")
        scan(second, "B")
        expect(second.get_by_role("alert")).to_contain_text("B was not started: A is still")
        second.get_by_role("button", name="Stop").click()
        for page in (first, second):
            expect_ending(page, "A", "STOPPED")
    assert [read_run_info(folder).unit for folder in tmp_path.iterdir()] == ["A"]


def test_a_name_a_quick_test_a_beep_and_a_failure_on_a_phone(tabs, tmp_path):
    tabs.add_init_script("window.beeps = 0; OscillatorNode.prototype.stop = () => beeps++;")
    bench = bench_for(tmp_path, "sim://?backlash_arcmin=40")
    with served(bench) as url:
        page = opened(tabs, url)
        page.set_viewport_size({"width": 390, "height": 844})
        page.get_by_label("Operator").click()
        scan(page, "Night shift")
        page.get_by_label("Quick").check()
        scan(page, "a7")
        expect_ending(page, "a7", "FAIL")
        expect(page.locator("#checks tr").first).to_contain_text("Loosest backlash")
        expect(page.locator("#checks tr").first).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert page.locator("#stop").evaluate("stop => stop.scrollWidth <= stop.clientWidth")
        assert page.evaluate("beeps") == 0

        page.get_by_label("Sound").check()
        page.reload()
        expect(page.get_by_label("Quick")).to_be_checked()
        bench.port = "sim://?speed=2"
        scan(page, "A7")
        expect(page.locator("#repeat")).to_contain_text("A7 was measured before (fail")
        page.wait_for_function("() => beeps > 0")
    assert {read_run_info(folder).operator for folder in tmp_path.iterdir()} == {"Night shift"}


def test_the_longest_words_fit_and_stop_stays_on_every_screen(tabs, tmp_path):
    bench = bench_for(tmp_path)
    prompt = "Rock the output gently from one side of its play to the other"
    warning = "Samples are being lost. Close other programs on the port, or try another --baud."
    live = {"prompt": prompt, "warning": warning, "direction": 1, "progress": 0.5, "time_s": 9}
    live |= {"input_deg": -123456.7, "output_deg": 6858.7, "torque_nm": -10}
    state = bench.state() | {"unit": "W" * 200, "live": live}
    tabs.route("**/state", lambda route: route.fulfill(json=state))
    with served(bench) as url:
        page = opened(tabs, url)
        for width, height in SCREENS:
            page.set_viewport_size({"width": width, "height": height})
            for part in ("#stop", "#subject", "#headline", "#warning", "#progress", "#torque p"):
                expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
            assert page.evaluate("document.documentElement.scrollWidth") == width
