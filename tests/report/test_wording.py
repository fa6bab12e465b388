from dataclasses import replace

import numpy as np
import pytest

from gearbench.analysis.figures import Curve, Curves, Finding, Positioning
from gearbench.analysis.uncertainty import Contribution
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.report import wording
from gearbench.verdict.result import Check
from tests.report.samples import result_with


def rows(result):
    return {figure.title: f"{figure.value} {figure.remark}" for figure in wording.figures(result)}


@pytest.mark.parametrize(
    ("check", "text"),
    [
        (Check("ratio", 10.0000052, 9.2e-6, 9.9, 10.1, "", "pass"), "10.000"),
        (Check("backlash_max", 24.0312, 0.06, None, 30, "arcmin", "pass"), "24.0 arcmin"),
        (Check("backlash_max", 15.04, 0.02, None, 15, "arcmin", "fail"), "15.040 ± 0.020 arcmin"),
        (
            Check("backlash_max", 14.8, 0.5, None, 15, "arcmin", "inconclusive"),
            "14.80 ± 0.50 arcmin",
        ),
        (
            Check("backlash_max", 0.12, 0.3, None, 30, "arcmin", "inconclusive"),
            "0.12 arcmin or more",
        ),
        (Check("backlash_max", 12.0, 9.0, None, 30, "arcmin", "pass"), "12.0 ± 9.0 arcmin"),
    ],
)
def test_an_operator_gets_few_digits_unless_more_explain_the_verdict(check, text):
    assert wording.check_value(check, brief=True) == text


def test_a_failure_gives_the_value_that_was_judged_and_not_the_mean():
    reason = wording.reason(result_with(29))
    assert reason == "Failed on: loosest backlash 31.6 arcmin (limit: at most 30 arcmin)."


def test_every_check_has_a_title_of_its_own():
    assert len({wording.title_of_check(name) for name in LIMIT_KINDS}) == len(LIMIT_KINDS)


def test_a_budget_adds_up_to_its_figures_uncertainty():
    lines = Contribution("sensor lag", 0.16, "Use two speeds."), Contribution("noise", 0.12, "")
    [table] = wording.budgets(result_with(budget={"backlash": lines, "ratio": ()}))
    assert (table.title, table.u95) == ("Mean backlash", "± 0.20 arcmin")
    assert table.lines[0] == ("sensor lag", "0.16", "Use two speeds.")


def test_a_budget_leaves_out_what_is_not_shown_or_does_not_matter():
    lines = Contribution("noise", 0.2, ""), Contribution("lag", 0.015, "")
    budget = dict.fromkeys(("backlash", "backlash_min", "backlash_max"), lines)
    one_place = replace(result_with().backlash, min_arcmin=21.4, max_arcmin=21.4)
    tables = wording.budgets(result_with(backlash=one_place, budget=budget))
    assert [(t.name, len(t.lines)) for t in tables] == [("backlash", 1), ("backlash_max", 1)]
    unseen = result_with(budget=budget, checks=(), findings=(Finding("one_flank", ""),))
    assert wording.budgets(unseen) == []


def test_a_play_that_was_seen_over_part_of_the_travel_says_so():
    x = np.arange(360.0)
    curves = Curves(backlash_arcmin_by_deg=Curve(x, np.where(x < 90, 20, np.nan)))
    assert "seen over only 25 % " in rows(result_with(curves=curves))["Backlash"]
    assert "seen" not in rows(result_with())["Backlash"]


def test_pushed_and_released_play_are_told_apart():
    play = replace(result_with(78).backlash, released_arcmin=37.0, released_u95_arcmin=5.0)
    found = rows(result_with(backlash=play))
    assert found["Backlash, pushed"].startswith("78.00")
    assert found["Backlash, released"].startswith("37.0 ± 5.0")


def test_the_sensors_share_of_the_error_is_said():
    error = replace(result_with().transmission_error, sensor_arcmin=6.0)
    assert "up to 6 " in rows(result_with(transmission_error=error))["Transmission error"]


def test_all_five_positioning_figures_are_shown():
    found = Positioning(3.07, 0.5, -2.13, 14.2, 4.0, 14.6, 4.1, 1.34)
    text = " ".join(rows(result_with(positioning=found)).values())
    assert all(number in text for number in ("3.07", "-2.13", "14.2", "14.6", "1.34"))


def test_a_log_with_no_figure_says_why_it_is_inconclusive():
    result = result_with(verdict="inconclusive", checks=(), findings=(Finding("no_motion", ""),))
    assert wording.reason(result) == "The log gave no figure: no motion."


def test_a_pass_on_the_ratio_alone_is_not_green():
    assert wording.verdict_style(result_with()) == "pass"
    assert wording.verdict_style(result_with(checks=result_with().checks[:2])) == ""
