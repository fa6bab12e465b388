import re

import numpy as np
import pytest

from gearbench.analysis.figures import Curve, Curves, Measurement, Ratio
from gearbench.fixture.loader import parse_fixture
from gearbench.verdict.advice import backlash_advice
from gearbench.verdict.result import Check
from tests.report.samples import result_with
from tests.support import FIXTURES

REDUCER = (FIXTURES / "reducer-18.toml").read_text()
BARE_PAIRS = "[[stage]]\ndriver = 12\ndriven = 36\n[[stage]]\ndriver = 10\ndriven = 60\n"
POSITION_DEG = np.linspace(0, 400, 2000)


def advice(text=REDUCER, play=None, u95=0.3, ratio=None, position_deg=POSITION_DEG):
    """For a loosest place of 40 arcmin, held to 30."""
    fixture, curves = parse_fixture(text), Curves()
    if play:
        curves = Curves(
            backlash_arcmin_by_deg=Curve(position_deg, 35 + play(np.radians(position_deg))),
            backlash_u95_arcmin_by_deg=Curve(position_deg, np.full(len(position_deg), u95)),
        )
    found = Measurement(
        ratio=Ratio(measured=ratio), backlash=result_with(35).backlash, curves=curves
    )
    check = Check("backlash_max", 40.0, 0.5, None, 30.0, "arcmin", "fail")
    [finding] = backlash_advice(check, found, fixture)
    assert finding.verdict is None
    return finding.message


def test_the_excess_is_given_in_millimetres_at_the_likeliest_stage():
    message = advice()
    assert "stage 1 gives 3.2′, stage 2 gives 5.7′, stage 3 gives 15.3′" in message
    # 10 arcmin on a pitch radius of 22.5 mm, and that over 2 tan 20°.
    assert re.search(r"first at stage 3 .* 0\.065 mm of play, or 0\.09 mm of centre", message)
    assert "cannot tell which stage" in message


def test_a_loose_early_stage_comes_first_where_the_fixture_says_so():
    assert "first at stage 1 " in advice(REDUCER.replace('"0.1 mm"', '"0.8 mm"', 1))


def test_with_no_module_the_excess_is_an_angle():
    message = advice(BARE_PAIRS)
    assert "first at stage 2 " in message
    assert "60.0′ in stage 1" in message
    assert "With its `module`" in message
    assert not re.search(r"\d mm", message)


@pytest.mark.parametrize("text", ['[[stage]]\nkind = "gearbox"\nratio = 50\n', 'name = "bare"'])
def test_no_stage_is_named_where_none_is_known(text):
    assert not re.search(r"stage \d", advice(text))


def test_a_servo_gets_no_advice_about_stages_or_shafts():
    message = advice('[servo]\nbus = "feetech"\nid = 1\n')
    assert "position loop" in message
    assert not re.search("stage|shaft", message)


def test_no_stage_is_named_in_a_train_with_another_ratio():
    assert not re.search(r"stage \d", advice(ratio=-20.0))


@pytest.mark.parametrize(
    ("order", "shaft"),
    [(1, "the output shaft"), (3, "between stages 2 and 3"), (6, "between stages 1 and 2")],
)
def test_the_shaft_that_makes_the_play_vary_is_named(order, shaft):
    [swing] = re.findall(r"swings by .*?,", advice(play=lambda x: 4 * np.sin(order * x + 1)))
    assert "8.0′" in swing
    assert shaft in swing


def test_eccentricity_is_found_across_gaps_in_the_curve():
    message = advice(play=lambda x: np.where(np.sin(x) > 0, 4 * np.sin(3 * x), np.nan))
    # 4 arcmin at 22.5 mm, over 2 tan 20°
    assert "stage 3's driver is 0.036 mm off centre" in message


@pytest.mark.parametrize(
    "case",
    [
        {"play": lambda x: 2 * np.sin(x), "u95": 3.0},
        {"play": lambda x: 4 * np.sin(45 * x)},
        {"play": lambda x: 8 * x, "position_deg": np.linspace(0, 40, 500)},
        {"play": lambda x: np.nan * x},
    ],
    ids=["within the uncertainty", "once a tooth", "short travel", "never seen"],
)
def test_no_shaft_is_blamed_without_cause(case):
    assert "swings" not in advice(**case)


def test_a_unit_that_fails_on_the_bench_gets_the_advice(cli):
    outcome = cli("run", FIXTURES / "reducer-18.toml", "--port", "sim://?backlash_arcmin=40")
    assert outcome.code == 1
    assert "stage 3" in outcome.out
