"""Says why a check did not pass, and what to do about it."""

from gearbench.analysis.figures import Finding, Measurement, Ratio
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.fixture.model import Fixture
from gearbench.gears.mistakes import reversing_causes
from gearbench.gears.suspects import member_cause, ratio_causes
from gearbench.gears.train import Train
from gearbench.log.model import Log
from gearbench.verdict.advice import backlash_advice
from gearbench.verdict.result import Check

_MOST_CAUSES = 3
_NO_FIGURES = {"no_motion", "no_torque_cycle", "copied_channel"}  # these say why already


def explain(checks: list[Check], found: Measurement, log: Log, fixture: Fixture) -> list[Finding]:
    """In the order in which to act on them."""
    failed = {check.name: check for check in checks if check.verdict == "fail"}
    findings = []
    if fixture.train and "ratio" in failed:
        findings.append(_ratio_mismatch(found.ratio, fixture.train, log, fixture))
    if fixture.train and "direction" in failed:
        findings.append(_wrong_direction(found.ratio, fixture.train))
    if "backlash_max" in failed:
        findings += backlash_advice(failed["backlash_max"], found, fixture)
    for check in checks:
        if check.verdict == "inconclusive":
            findings += _why_inconclusive(check, found)
    return findings


def _why_inconclusive(check: Check, found: Measurement) -> list[Finding]:
    kind, codes = LIMIT_KINDS.get(check.name), {finding.code for finding in found.findings}
    if check.value is None or check.u95 is None:
        if kind is None or codes & _NO_FIGURES:
            return []
        message = f"{check.name} has a limit but no figure: that takes {kind.needs}."
        return [Finding("not_measured", message)]
    if kind and kind.group == "backlash" and "one_flank" in codes:
        return []
    error = found.transmission_error
    if check.name == "transmission_error_max" and error and error.sensor_arcmin > check.u95:
        message = (
            f"Up to {error.sensor_arcmin:.1f}′ of the transmission error may be the sensors' own, "
            "so the unit can be on either side of its limit. Use a more accurate output sensor, "
            "or state its real `accuracy` in the fixture."
        )
        return [Finding("near_limit", message)]
    message = f"The interval of {check.name} reaches across its limit."
    if (budget := found.budgets.get(kind.budget if kind else check.name)) and budget.components:
        largest = budget.contributions()[0]
        message += f" Its largest part is {largest.source}. {largest.cure}"
    return [Finding("near_limit", message)]


def _wrong_direction(ratio: Ratio, train: Train) -> Finding:
    ways = ["the same way as", "the opposite way to"]
    seen, predicted = ways if train.ratio < 0 else ways[::-1]
    if cause := member_cause(train, ratio.measured or 0.0, ratio.u95 or 0.0):
        advice = f"Likely cause: {cause}. Correct that first: it also reverses the output."
    elif causes := reversing_causes(train):
        advice = (
            f"Either {', or '.join(causes)}, or one sensor counts backwards and needs `invert` "
            "changed in the fixture. `gearbench check` tells which."
        )
    else:
        advice = (
            "One sensor probably counts backwards, and needs `invert` changed in the fixture. "
            "`gearbench check --write` does that."
        )
    message = f"The output turns {seen} the input, but should turn {predicted} it. {advice}"
    return Finding("wrong_direction", message, "fail")


def _ratio_mismatch(ratio: Ratio, train: Train, log: Log, fixture: Fixture) -> Finding:
    measured, predicted = ratio.measured or 0.0, abs(float(train.ratio))
    sensors = fixture.input, fixture.output
    causes = ratio_causes(train, measured, ratio.u95 or 0.0, sensors, from_board=log.from_board)
    if len(causes) > 1:
        advice = f"Likeliest first: {'; '.join(causes[:_MOST_CAUSES])}."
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
