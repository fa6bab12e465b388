import io
from dataclasses import replace
from unittest.mock import Mock

import pytest

from gearbench.analysis.figures import Finding, Ratio
from gearbench.analysis.uncertainty import Contribution
from gearbench.report.console import make_console
from gearbench.report.terminal import print_result
from gearbench.verdict.result import Check
from tests.report.samples import AWKWARD_TEXT, AWKWARD_TEXT_SHOWN, LOAD, SLIP, result_with


@pytest.fixture
def shown(capsys):
    def show(result, **options):
        print_result(result, **options)
        return capsys.readouterr().out

    return show


def test_a_pass_is_a_few_lines_with_the_verdict_first(shown):
    text = shown(result_with(), title="reducer", show_log=False)
    assert text.split()[:2] == ["PASS", "reducer"]
    assert "-18.000  predicted -18" in text
    assert "-17.9999" not in text
    assert "21.40 ± 0.20 arcmin  min 18.90, max 24.00 at 220°; predicted 24.2" in text
    assert "5: 21.00, 21.10, 21.20, 21.30, 21.40 arcmin" in text
    assert len(text.splitlines()) <= 12


def test_thousands_of_reversals_take_no_more_room(shown):
    text = shown(result_with(reversals=5000), show_log=False)
    assert "4,988 more" in text
    assert len(text.splitlines()) <= 13


def test_a_finding_that_fails_the_unit_is_shown_though_every_check_passes(shown):
    text = shown(result_with(verdict="fail", findings=(SLIP,)))
    assert text.split()[0] == "FAIL"
    assert SLIP.message in text


def test_load_figures_appear_only_with_their_sensors(shown):
    with_load, without = shown(result_with(load=LOAD)), shown(result_with())
    for line in ("Hysteresis", "Lost motion", "Stiffness", "0.812 ± 0.011", "14.20 ± 0.90 °C"):
        assert line in with_load
        assert line not in without


def test_what_was_not_measured_is_said_and_never_a_number(shown):
    check = Check("stiffness_min", None, None, 0.0, None, "Nm/arcmin", "inconclusive")
    checks = (check, Check("ratio", None, None, -19, -17, "", "inconclusive"))
    text = shown(result_with(ratio=Ratio(-18.0, "-18"), backlash=None, checks=checks))
    assert text.count("not measured") == 3
    assert "at least 0 Nm/arcmin" in text
    assert "Backlash" not in text


def test_how_a_log_was_read_is_shown(shown):
    result = result_with()
    text = shown(replace(result, log=replace(result.log, skipped_rows=3, notes=("Took ms.",))))
    for part in ("60,000 rows over 60 s, 3 skipped", "Motor, in deg", "Took ms."):
        assert part in text


def test_a_reader_that_has_gone_is_not_reported_as_a_failed_unit():
    console = make_console()
    console.file = Mock(io.StringIO(), encoding="utf-8", **{"write.side_effect": BrokenPipeError})
    with pytest.raises(BrokenPipeError):
        print_result(result_with(), console=console)


def test_users_text_stays_text(shown):
    text = shown(result_with(findings=(Finding("note", AWKWARD_TEXT),)), title=AWKWARD_TEXT)
    assert text.count(AWKWARD_TEXT_SHOWN) == 2
    assert "\x1b" not in text


def test_a_pass_on_the_ratio_alone_does_not_approve_the_play(shown):
    text = shown(result_with(180, verdict="pass", checks=result_with().checks[:2]))
    assert text.split("\n")[0].strip() == "PASS (ratio only)"
    assert "No upper limit is set for the backlash of 180 arcmin (3°)." in text


def test_the_method_and_the_largest_parts_of_the_uncertainty_are_shown(shown):
    budget = {"backlash": (Contribution("sensor lag", 0.16, ""), Contribution("noise", 0.12, ""))}
    text = shown(result_with(method="at_rest", budget=budget))
    assert "At rest" in text
    assert "Mean backlash: 0.16 from sensor lag, 0.12 from noise" in text


def test_a_ratio_keeps_an_uncertainty_that_reaches_its_digits(shown):
    assert "-18.010 ± 0.040" in shown(result_with(ratio=Ratio(-18.0, "-18", -18.01, 0.04)))
