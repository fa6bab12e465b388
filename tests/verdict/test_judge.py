import json
from dataclasses import replace

import pytest

from gearbench.fixture.limits import LIMIT_KINDS, Limit, Limits
from gearbench.log.model import Flag
from gearbench.verdict.judge import analyze, check
from tests.analysis.conditions import make


@pytest.mark.parametrize(
    ("value", "u95", "low", "high", "verdict"),
    [
        (28, 1, None, 30, "pass"),
        (29, 1, None, 30, "pass"),
        (29.5, 1, None, 30, "inconclusive"),
        (31, 1, None, 30, "inconclusive"),
        (31.5, 1, None, 30, "fail"),
        (11, 1, 10, None, "pass"),
        (10.5, 1, 10, None, "inconclusive"),
        (9, 1, 10, None, "inconclusive"),
        (8.5, 1, 10, None, "fail"),
        (20, 11, 10, 30, "inconclusive"),
        (None, None, 10, 30, "inconclusive"),
        (float("nan"), 1, 10, 30, "inconclusive"),
    ],
)
def test_the_guard_band_is_as_wide_as_the_uncertainty(value, u95, low, high, verdict):
    assert check("any", value, u95, low, high, "").verdict == verdict


def judged(limits, condition="stepper", **settings):
    log, fixture, truth = make(condition, 0, extra=f"[limits]\n{limits}", **settings)
    return analyze(log, fixture), truth


def test_the_upper_limit_holds_for_the_loosest_place_and_the_lower_for_the_tightest():
    mean = f'"{judged("")[1].backlash_arcmin:.1f} arcmin"'
    for name in ("backlash_max", "backlash_min"):
        result, _ = judged(f"{name} = {mean}")
        assert (result.verdict, result.checks[-1].name) == ("fail", name)


@pytest.mark.parametrize("end", ["min", "max"])
def test_an_extreme_is_judged_with_its_own_interval(end):
    result, _ = judged(f'backlash_{end} = "10 arcmin"')
    assert result.checks[-1].u95 == getattr(result.backlash, f"{end}_u95_arcmin")


def test_a_few_unread_rows_excuse_no_fault_and_are_listed_after_it():
    log, fixture, _ = make("stepper", 0, jump_at_s=12)
    result = analyze(replace(log, flagged_rows={Flag.OUTPUT_READ_ERROR: 3}), fixture)
    assert result.verdict == "fail"
    assert [finding.code for finding in result.findings] == ["slip", "read_errors"]


def test_a_shaft_that_never_moved_is_not_also_a_missing_figure():
    result, _ = judged('backlash_max = "1 deg"', frozen="output")
    assert [finding.code for finding in result.findings] == ["no_motion"]


def test_an_inconclusive_result_says_what_to_do():
    loosest = judged("")[0].backlash.max_arcmin
    result, _ = judged(f'backlash_max = "{loosest:.2f} arcmin"')
    assert result.verdict == "inconclusive"
    assert result.findings[0].message.endswith(result.budget["backlash_max"][0].cure)


@pytest.mark.parametrize(("tolerance", "verdict"), [("0.2 %", "pass"), ("0.05 %", "fail")])
def test_the_ratio_tolerance_is_a_share_of_the_prediction(tolerance, verdict):
    assert judged(f'ratio_tolerance = "{tolerance}"', ratio=-18.018)[0].verdict == verdict


@pytest.mark.parametrize("name", LIMIT_KINDS)
def test_every_limit_is_checked_and_none_passes_without_its_figure(name):
    log, fixture, _ = make("rocked", 0)
    log = replace(log, time_s=log.time_s[:5])
    limit = Limit(name, None, 1.0, "")
    result = analyze(log, replace(fixture, limits=Limits(stated={name: limit})))
    assert (result.checks[-1].name, result.checks[-1].verdict) == (name, "inconclusive")
    assert any(name in finding.message for finding in result.findings)


def test_there_is_no_verdict_where_there_is_nothing_to_judge():
    assert analyze(make("stepper", 0, jump_at_s=12).log).verdict is None
    assert judged("", "rocked")[0].verdict is None
    assert judged('backlash_max = "3 deg"', "rocked")[0].verdict == "pass"


def test_the_result_is_plain_json():
    document = judged('backlash_max = "3 deg"')[0].to_dict()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    assert document["format"] == 1
    assert document["ratio"]["predicted_exact"] == "-18"
    assert document["load"] is None
