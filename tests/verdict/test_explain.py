"""Obeying the first finding must never break the fixture."""

from types import SimpleNamespace

import pytest

from gearbench.analysis.figures import Measurement, Ratio
from gearbench.fixture.loader import parse_fixture
from gearbench.verdict.explain import explain
from gearbench.verdict.result import Check

CYCLOIDAL = 'kind = "cycloidal", lobes = 19, pins = 20'


def advice(stage, measured, *failed):
    checks = [Check(name, measured, 1e-3, None, None, "", "fail") for name in failed]
    found = Measurement(ratio=Ratio(measured=measured, u95=1e-3))
    fixture = parse_fixture(f"stage = [{{{stage}}}]")
    findings = explain(checks, found, SimpleNamespace(from_board=True), fixture)
    return [finding.message for finding in findings]


@pytest.mark.parametrize(
    ("stage", "measured", "failed", "held"),
    [
        (CYCLOIDAL, 20, ["direction", "ratio"], "lobes"),
        ('kind = "planetary", sun = 12, ring = 48', -4, ["direction", "ratio"], "carrier"),
        # Within the ratio's tolerance, so only the direction fails.
        ('kind = "harmonic", flexspline = 640, circular = 642', 321, ["direction"], "flexspline"),
    ],
)
def test_a_wrong_held_member_comes_first_and_invert_is_not_advised(stage, measured, failed, held):
    messages = advice(stage, measured, *failed)
    assert f'held = "{held}"' in messages[0]
    assert not any("invert" in message for message in messages)


@pytest.mark.parametrize(
    ("stage", "measured", "causes"),
    [
        (CYCLOIDAL, 19, ["`invert`"]),
        ("driver = 12, driven = 36", 3, ["idler", "`invert`"]),
        ('kind = "gearbox", ratio = 20', -20, ["ratio = -20", "`invert`"]),
    ],
)
def test_a_wrong_direction_is_blamed_only_on_what_the_train_has(stage, measured, causes):
    [message] = advice(stage, measured, "direction")
    assert [c for c in ("idler", "ratio = -20", "held", "`invert`") if c in message] == causes
