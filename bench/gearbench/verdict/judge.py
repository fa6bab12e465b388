"""The decision rule: the guard band of ILAC-G8, as wide as the uncertainty.

A check passes when its whole interval is inside the limit and fails when it is wholly outside.
Anything else, a missing figure included, is inconclusive. The unit gets the worst of its checks
and findings, except that bad readings never fail it.
"""

import math
from dataclasses import replace
from typing import TypeVar

from gearbench.analysis.figures import Finding, Measurement
from gearbench.analysis.pipeline import measure_log
from gearbench.fixture.limits import LIMIT_KINDS, Limit
from gearbench.fixture.model import Fixture
from gearbench.log.model import Log
from gearbench.verdict.explain import explain
from gearbench.verdict.result import Check, Inputs, LogSummary, Result, Verdict

Judged = TypeVar("Judged", Check, Finding)

# Findings that put the readings themselves in doubt: they cannot condemn a unit either.
_BAD_READINGS = {"count_errors", "magnet", "read_errors"}


def analyze(log: Log, fixture: Fixture | None = None) -> Result:
    """Measure a log, and judge it against the fixture if there is one."""
    found = measure_log(log, fixture)
    checks = _checks(log, found, fixture) if fixture else []
    findings = found.findings
    if fixture:
        findings = explain(checks, found, log, fixture) + findings
    if any(f.code in _BAD_READINGS and f.verdict for f in findings):
        checks, findings = _excused(checks), _excused(findings)
    return Result(
        verdict=_verdict(checks, findings, found),
        ratio=found.ratio,
        backlash=found.backlash,
        transmission_error=found.transmission_error,
        load=found.load,
        checks=tuple(checks),
        findings=tuple(sorted(findings, key=_gravity)),
        log=LogSummary(
            name=log.source.name,
            rows=len(log.time_s),
            skipped_rows=log.source.skipped_rows,
            duration_s=(
                float(log.time_s[-1] - log.time_s[0]) if log.timed and len(log.time_s) else None
            ),
            columns=dict(log.source.columns),
            notes=log.source.notes,
        ),
        curves=found.curves,
        method=found.method,
        positioning=found.positioning,
        inputs=Inputs(log, fixture),
        budget={name: budget.contributions() for name, budget in found.budgets.items()},
    )


def check(
    name: str,
    value: float | None,
    u95: float | None,
    low: float | None,
    high: float | None,
    unit: str,
) -> Check:
    verdict: Verdict = "inconclusive"
    if value is not None and u95 is not None:
        least, most = -math.inf if low is None else low, math.inf if high is None else high
        if least <= value - u95 and value + u95 <= most:
            verdict = "pass"
        elif value + u95 < least or value - u95 > most:
            verdict = "fail"
    return Check(name, value, u95, low, high, unit, verdict)


def check_limit(found: Measurement | Result, limit: Limit) -> Check:
    kind = LIMIT_KINDS[limit.name]
    figures, keys = getattr(found, kind.group), (kind.value_key, kind.u95_key)
    value, u95 = (getattr(figures, key) if figures else None for key in keys)
    judged = check(limit.name, value, u95, limit.low, limit.high, limit.unit)
    return replace(judged, verdict="inconclusive") if _is_unproven(judged, found) else judged


def _is_unproven(judged: Check, found: Measurement | Result) -> bool:
    """Whether a verdict rests on a figure that may not be the unit's own."""
    error = found.transmission_error
    if error and judged.name == "transmission_error_max" and judged.verdict == "fail":
        assert judged.high is not None
        u95_arcmin = math.sqrt(max(error.u95_arcmin**2 - error.thrown_u95_arcmin**2, 0.0))
        return error.peak_to_peak_arcmin - error.sensor_arcmin - u95_arcmin <= judged.high
    # Hidden play can only be more than what was seen.
    if (judged.name, judged.verdict) in (("backlash_max", "pass"), ("backlash_min", "fail")):
        return any(finding.code == "one_flank" for finding in found.findings)
    return False


def _checks(log: Log, found: Measurement, fixture: Fixture) -> list[Check]:
    checks = []
    dial_alone = log.input is None and fixture.output is not None and fixture.output.kind == "dial"
    if fixture.train and not (log.locked or fixture.locked or fixture.servo or dial_alone):
        predicted, measured = float(fixture.train.ratio), found.ratio.measured
        sign = math.copysign(1.0, predicted)
        seen = None if measured is None else math.copysign(1.0, measured)
        checks.append(check("direction", seen, None if seen is None else 0.0, sign, sign, ""))
        # The size is judged apart from the direction, so that each fault is named once.
        tolerance = abs(predicted) * fixture.limits.ratio_tolerance
        centre = abs(predicted) * (seen or sign)
        limits = centre - tolerance, centre + tolerance
        checks.append(check("ratio", measured, found.ratio.u95, *limits, ""))
    return checks + [check_limit(found, limit) for limit in fixture.limits.stated.values()]


def _excused(items: list[Judged]) -> list[Judged]:
    return [replace(i, verdict="inconclusive") if i.verdict == "fail" else i for i in items]


def _gravity(item: Check | Finding) -> int:
    return ["fail", "inconclusive", "pass"].index(item.verdict or "pass")


def _verdict(checks: list[Check], findings: list[Finding], found: Measurement) -> Verdict | None:
    if not checks:
        return None if found.has_figure else "inconclusive"
    items: list[Check | Finding] = [*checks, *findings]
    return min(items, key=_gravity).verdict or "pass"
