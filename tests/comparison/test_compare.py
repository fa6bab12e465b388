import shutil
from pathlib import Path

import pytest

import gearbench
from gearbench.fixture.loader import parse_fixture
from tests.export.axes import SPUR, WORM
from tests.report.test_html import browser_page
from tests.support import FIXTURES, ROOT

REDUCER = (FIXTURES / "reducer-18.toml").read_text()


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two lots of three units, the second looser by 4 arcmin."""
    root = tmp_path_factory.mktemp("lots")

    def measure(lot, seed, arcmin):
        port = f"sim://?seed={seed}&backlash_arcmin={arcmin}"
        unit = f"{lot}-{seed}"
        return gearbench.measure(
            parse_fixture(REDUCER), port, unit=unit, out=root / lot, quick=True
        ).folder

    return {
        lot: [measure(lot, seed, mean + seed / 2) for seed in range(3)]
        for lot, mean in (("old", 20), ("new", 24))
    }


def figure(outcome, name="backlash.mean_arcmin"):
    [found] = [each for each in outcome.json["figures"] if each["name"] == name]
    return found


def test_two_runs(cli, runs, tmp_path):
    outcome = cli("compare", runs["old"][0], runs["new"][0], "--json", "--report", "both.html")
    play = figure(outcome)
    assert play["difference"] == pytest.approx(play["b"] - play["a"])
    assert play["difference"] == pytest.approx(4, abs=play["u95"])
    assert play["real_change"]
    assert not figure(outcome, "ratio.measured")["real_change"]
    page = (tmp_path / "both.html").read_text(encoding="utf-8")
    assert all(f">{name}<" in page for name in ("A forward", "B forward", "B reverse"))


def test_a_run_does_not_differ_from_itself(cli, runs):
    outcome = cli("compare", runs["old"][0], runs["old"][0] / "log.csv")
    assert (outcome.code, outcome.out.split()[:2]) == (0, ["No", "difference"])


def test_a_directory_with_one_run_is_that_run(cli, runs, tmp_path):
    shutil.copytree(runs["old"][0], "before/run")
    cli("compare", "before", runs["new"][0], "--report", "both.html")
    assert ">A forward<" in (tmp_path / "both.html").read_text(encoding="utf-8")


def test_outside_logs_of_different_trains_share_no_error(cli, tmp_path):
    for name, axis in (("a", SPUR), ("b", WORM)):
        cli("analyze", axis.write_log(tmp_path / f"{name}.csv", strokes=2), "--out", name)
    assert "two benches" in " ".join(cli("compare", "a", "b", "--json").json["notes"])


def test_two_batches(cli, runs):
    old, new = shutil.copytree(runs["old"][0].parent, "old"), runs["new"][0].parent
    Path(old, runs["old"][-1].name, "log.csv").unlink()  # cleared away to save room
    play = figure(cli("compare", old, new, "--json", "--report", "lots.html"))
    assert play["difference"] == pytest.approx(4, abs=0.3)
    assert play["u95"] == pytest.approx(2.776 * 0.5 * (2 / 3) ** 0.5, rel=0.3)


def test_two_logs_take_the_reading_options(cli, runs):
    for name, lot in (("a.csv", "old"), ("b.csv", "new")):
        shutil.copy(runs[lot][0] / "log.csv", name)
    outcome = cli("compare", "a.csv", "b.csv", "--fixture", FIXTURES / "reducer-18.toml", "--json")
    assert figure(outcome)["difference"] == pytest.approx(4, abs=0.3)


def test_unlike_fixtures_are_pointed_out(cli, runs):
    other = parse_fixture(REDUCER.replace("4000", "8000"))
    outcome = cli("compare", runs["old"][0], gearbench.measure(other, "sim://").folder, "--json")
    notes = " ".join(outcome.json["notes"])
    assert "In B, output.counts_per_rev is 8000 (was 4000)" in notes
    assert "two benches" in notes


def test_a_steppers_lag_does_not_hide_a_change(cli):
    fixture = gearbench.load_fixture(FIXTURES / "stepper.toml")
    a, b = (gearbench.measure(fixture, f"sim://?backlash_arcmin={play}") for play in (30, 31.5))
    assert a.result.backlash.u95_arcmin > 1.5
    assert figure(cli("compare", a.folder, b.folder, "--json"))["real_change"]


def test_what_cannot_be_compared_is_refused(cli, runs):
    stored = ROOT / "tests/formats/1"
    [torque_test] = stored.glob("*_H1")
    for b, code in ((torque_test, "nothing_to_compare"), (stored, "bad_run"), ("none", "bad_log")):
        assert cli("compare", runs["old"][0], b, "--json").json["error"]["code"] == code


@pytest.mark.browser
def test_no_number_is_broken_on_a_phone(cli, runs):
    cli("compare", runs["old"][0], runs["new"][0], "--report", "change.html")
    with browser_page(Path("change.html").read_text(encoding="utf-8"), width=390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert max(cell.bounding_box()["height"] for cell in page.locator("td").all()) < 25
