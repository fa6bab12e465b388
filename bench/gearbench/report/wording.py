"""A result in words, shared by the terminal, the reports, the page, JUnit and pytest.

With `brief`, a value has the digits that an operator needs and no ±.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from gearbench.analysis.figures import Finding
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.report.figure_rows import (
    Figure,
    figures,
    in_degrees,
    play_varies,
    play_was_seen,
    quantity,
)
from gearbench.report.numbers import duration, interval, plain, rounded
from gearbench.report.text import counted, printable
from gearbench.verdict.result import Check, LogSummary, Result

__all__ = ["Figure", "figures"]

_LIMIT_DIGITS = 8  # a limit is shown as it was set, less the noise of converting its unit
_LEAST_SHARE_SHOWN = 0.1  # of a u95: a smaller part widens it by under 0.5 %
_TITLES = {
    "backlash": "Mean backlash",
    "backlash_max": "Loosest backlash",
    "backlash_min": "Tightest backlash",
    "backlash_released": "Backlash, released",
    "reversal_max": "Largest reversal error",
    "repeatability": "Positioning repeatability",
    "accuracy": "Positioning accuracy",
}
_BUDGET_UNITS = {kind.budget: kind.unit for kind in LIMIT_KINDS.values()}
_BUDGET_UNITS |= {"backlash": "arcmin", "backlash_released": "arcmin", "time_constant": "s"}
_METHODS = {
    "turning": "Turning: the output was compared with the input while both moved.",
    "at_rest": "At rest: each reading was taken while the shafts stood still.",
    "rocked": "Rocked: one shaft stood still while the other was moved across its play.",
}


class BudgetLine(NamedTuple):
    source: str
    u95: str
    cure: str


class BudgetTable(NamedTuple):
    """What makes up one figure's uncertainty, largest first."""

    name: str  # its key in the result's `budget`
    title: str
    u95: str
    lines: list[BudgetLine]


def verdict_word(verdict: str | None) -> str:
    return (verdict or "measured").upper()


def verdict_scope(result: Result) -> str:
    """Goes beside the verdict: a pass with no limits must not read as approval of the play."""
    has_limits = any(check.name in LIMIT_KINDS for check in result.checks)
    return "ratio only" if result.verdict == "pass" and not has_limits else ""


def verdict_style(result: Result) -> str:
    """What colours the verdict. A pass with no limits is not green."""
    return "" if verdict_scope(result) else result.verdict or ""


def headline(result: Result) -> str:
    """'FAIL', or 'PASS (ratio only)'."""
    scope = verdict_scope(result)
    return verdict_word(result.verdict) + (f" ({scope})" if scope else "")


def reason(result: Result) -> str:
    """The verdict's cause, with the values that were judged."""
    if result.verdict is None:
        return "No prediction or limit was given, so nothing is judged."
    if result.verdict == "pass":
        opening = "Every check lies within its limit, uncertainty included."
        if verdict_scope(result):
            opening = "Only the ratio and the direction were judged."
        return f"{opening} {unjudged_play(result)}".strip()
    causes = [_cause(check) for check in result.checks if check.verdict == result.verdict]
    causes += [finding_title(f).lower() for f in result.findings if f.verdict == result.verdict]
    if not result.checks:  # then only a log with no figure has a verdict
        why = f": {finding_title(result.findings[0]).lower()}" if result.findings else ""
        return f"The log gave no figure{why}."
    opening = "Failed on" if result.verdict == "fail" else "Not decided on"
    return f"{opening}: {'; '.join(dict.fromkeys(causes))}." if causes else ""


def _cause(check: Check) -> str:
    title = check_title(check).lower()
    if check.value is None:
        return f"{title}, not measured"
    if check.name == "direction":
        return title
    return f"{title} {check_value(check, brief=True)} (limit: {check_limit(check)})"


def unjudged_play(result: Result) -> str:
    """Says so where the backlash was measured, but nothing would have failed it for its size."""
    play = result.backlash
    if play is None or any(c.name in ("backlash_max", "reversal_max") for c in result.checks):
        return ""
    if not play_was_seen(result):
        return "The backlash was not seen."
    value = quantity(play.mean_arcmin, play.u95_arcmin, "arcmin", brief=True)
    degrees = in_degrees(play.mean_arcmin)
    return f"No upper limit is set for the backlash of {value}{f' ({degrees})' if degrees else ''}."


def method(result: Result) -> str:
    """How the figures were obtained."""
    if result.load and result.load.hysteresis_arcmin is not None:
        return "Torque loop: one shaft was locked, and the other loaded both ways."
    sentences = [_METHODS[result.method]] if result.method else []
    if result.positioning:
        sentences.append("Positioning figures are after ISO 230-2.")
    return " ".join(sentences)


def budgets(result: Result) -> list[BudgetTable]:
    """Without the parts that do not matter, and those of figures that are not shown."""
    tables = []
    for name, parts in result.budget.items():
        if parts and _is_shown(name, result):
            u95, unit = math.hypot(*(part.u95 for part in parts)), _BUDGET_UNITS.get(name, "")
            large = (part for part in parts if part.u95 >= _LEAST_SHARE_SHOWN * u95)
            lines = [BudgetLine(part.source, rounded(part.u95, u95), part.cure) for part in large]
            total = f"± {rounded(u95, u95)} {unit}".rstrip()
            tables.append(BudgetTable(name, figure_title(name), total, lines))
    return tables


def _is_shown(budget: str, result: Result) -> bool:
    is_judged = any(c.name == budget and not _is_lower_bound(c) for c in result.checks)
    if is_judged or not budget.startswith("backlash"):
        return True
    is_extreme = budget in ("backlash_min", "backlash_max")
    return play_was_seen(result) and (play_varies(result) or not is_extreme)


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda f: (f.verdict != "fail", f.verdict is None))


def figure_title(name: str) -> str:
    """For a figure's name in a result's `budget`."""
    return _TITLES.get(name, name.replace("_", " ").capitalize())


def title_of_check(name: str) -> str:
    return figure_title(LIMIT_KINDS[name].budget if name in LIMIT_KINDS else name)


def check_title(check: Check) -> str:
    return title_of_check(check.name)


def check_value(check: Check, *, brief: bool = False) -> str:
    if check.value is None:
        return "not measured"
    if check.name == "direction":
        return _direction(check.value)
    if _is_lower_bound(check):
        return f"{rounded(check.value, check.u95)} {check.unit} or more"
    if brief and check.verdict != "inconclusive":  # there the ± is the reason for the verdict
        short = quantity(check.value, check.u95, check.unit, brief=True)
        if _side(float(short.split()[0]), check) == _side(check.value, check):
            return short
    return quantity(check.value, check.u95, check.unit)


def _is_lower_bound(check: Check) -> bool:
    """A play that is surely under its limit is undecided only where a load may hide some of it."""
    if (check.name, check.verdict) != ("backlash_max", "inconclusive") or check.u95 is None:
        return False
    return check.value is not None and check.value + check.u95 <= (check.high or 0)


def _side(value: float, check: Check) -> list[tuple[bool, bool]]:
    """Rounding must not move a value onto its limit, or across it."""
    return [(value < end, value > end) for end in (check.low, check.high) if end is not None]


def check_limit(check: Check) -> str:
    if check.name == "direction" and check.low is not None:
        return _direction(check.low)
    return limit_span(check.low, check.high, check.unit)


def limit_span(low: float | None, high: float | None, unit: str) -> str:
    ends = [plain(limit, _LIMIT_DIGITS) for limit in (low, high) if limit is not None]
    opening = "at most " if low is None else "at least " if high is None else ""
    return f"{opening}{' to '.join(ends)} {unit}".rstrip()


def finding_title(finding: Finding) -> str:
    return finding.code.replace("_", " ").capitalize()


def describe_check(check: Check) -> str:
    """Value, interval and limit, in one line."""
    value = check_value(check)
    if check.value is not None and check.u95 and not _is_lower_bound(check):
        value += f" (95 % interval {interval(check.value, check.u95)})"
    return f"{check.name}: {value}; limit: {check_limit(check)}"


def objections(checks: Iterable[Check], findings: Iterable[Finding]) -> list[str]:
    """Each check and finding that stands between the unit and a pass."""
    lines = [f"{c.verdict}: {describe_check(c)}" for c in checks if c.verdict != "pass"]
    return lines + [printable(f"{f.verdict}: {f.code}: {f.message}") for f in findings if f.verdict]


def describe_log(log: LogSummary) -> str:
    """'capstan.csv: 60,000 rows over 60 s, 2 skipped'."""
    text = counted(log.rows, "row")
    if log.duration_s is not None:
        text += f" over {duration(log.duration_s)}"
    if log.skipped_rows:
        text += f", {log.skipped_rows:,} skipped"
    return f"{log.name}: {text}" if log.name else text


def _direction(sign: float) -> str:
    return "opposite ways" if sign < 0 else "same way"
