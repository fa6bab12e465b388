"""Says why a check did not pass, and what to do about it."""

from gearbench.analysis.figures import Finding, Measurement
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.fixture.model import Fixture
from gearbench.gears.suspects import ratio_causes
from gearbench.verdict.result import Check

_MOST_CAUSES = 3
_NO_FIGURES = {"no_motion", "no_torque_cycle"}  # these say why already


def explain(checks: list[Check], found: Measurement, fixture: Fixture) -> list[Finding]:
    findings = []
    explained = any(finding.code in _NO_FIGURES for finding in found.findings)
    for check in checks:
        if check.name == "direction":
            findings += [_wrong_direction(fixture)] if check.verdict == "fail" else []
        elif check.name == "ratio" and check.verdict == "fail":
            findings.append(_ratio_mismatch(found, fixture))
        elif check.verdict == "inconclusive":
            kind = LIMIT_KINDS.get(check.name)
            needs = kind.needs if kind else ""
            if check.value is not None:
                findings.append(_near_limit(check, found, kind.budget if kind else check.name))
            elif needs and not explained:
                message = f"{check.name} has a limit but no figure: that takes {needs}."
                findings.append(Finding("not_measured", message))
    return findings


def _near_limit(check: Check, found: Measurement, figure: str) -> Finding:
    message = f"The interval of {check.name} reaches across its limit."
    if (budget := found.budgets.get(figure)) and budget.components:
        largest = budget.contributions()[0]
        message += f" Its largest part is {largest.source}. {largest.cure}"
    return Finding("near_limit", message)


def _wrong_direction(fixture: Fixture) -> Finding:
    assert fixture.train
    ways = ["the same way as", "the opposite way to"]
    seen, predicted = ways if fixture.train.ratio < 0 else ways[::-1]
    return Finding(
        "wrong_direction",
        f"The output turns {seen} the input, but should turn {predicted} it. Either an idler is "
        "missing or extra, or one sensor counts backwards and needs `invert` changed in the "
        "fixture. `gearbench check` tells which.",
        "fail",
    )


def _ratio_mismatch(found: Measurement, fixture: Fixture) -> Finding:
    assert fixture.train
    measured, u95 = found.ratio.measured or 0.0, found.ratio.u95 or 0.0
    predicted = abs(float(fixture.train.ratio))
    causes = ratio_causes(fixture.train, measured, u95, sensors=(fixture.input, fixture.output))[
        :_MOST_CAUSES
    ]
    if len(causes) > 1:
        advice = f"Likeliest first: {'; '.join(causes)}."
    elif causes:
        advice = f"Likely cause: {causes[0]}."
    else:
        advice = (
            "Count the teeth, and confirm each sensor's counts per turn with `gearbench check`."
        )
    return Finding(
        "ratio_mismatch",
        f"The ratio is {abs(measured):.6g}, not {predicted:.6g} "
        f"({abs(measured) / predicted - 1:+.2%}). {advice}",
        "fail",
    )
