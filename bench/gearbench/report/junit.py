"""A result as JUnit XML: a case for each check, and for each finding that limits the verdict.

Inconclusive is an error: not a failed unit, but nothing that a CI server may show as green.
"""

from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from gearbench.report.text import printable
from gearbench.report.wording import describe_check
from gearbench.verdict.result import Result

_FIGURE_GROUPS = ("ratio", "backlash", "transmission_error", "positioning", "load")


Case = tuple[str, str, str]  # name, verdict or "error", message


def render_junit(result: Result, *, name: str = "", unit: str | None = None) -> str:
    """`name` is the fixture's."""
    notes = [f"{finding.code}: {finding.message}" for finding in result.findings]
    return _render(name, unit, junit_properties(result, unit), _cases(result), notes)


def render_junit_error(code: str, message: str, *, name: str = "", unit: str | None = None) -> str:
    """For a run that gave no result, so that the file of the run before is not taken for its."""
    return _render(name, unit, [("unit", unit)] if unit else [], [(code, "error", message)], [])


def junit_properties(result: Result, unit: str | None) -> list[tuple[str, str]]:
    """The unit, the verdict and each figure, named by its place in the JSON: `ratio.measured`."""
    document = result.to_dict()
    named: dict[str, Any] = {"unit": unit, "verdict": result.verdict}
    for group in _FIGURE_GROUPS:
        named |= {f"{group}.{key}": value for key, value in (document[group] or {}).items()}
    return [
        (key, printable(str(value)))
        for key, value in named.items()
        if isinstance(value, str | float | int)
    ]


def _cases(result: Result) -> Iterator[Case]:
    for check in result.checks:
        yield check.name, check.verdict, describe_check(check)
    # Servers expect each name once, and a run can have several findings of one kind.
    limiting = [finding for finding in result.findings if finding.verdict]
    for code in dict.fromkeys(finding.code for finding in limiting):
        alike = [finding for finding in limiting if finding.code == code]
        verdict = "fail" if any(finding.verdict == "fail" for finding in alike) else "inconclusive"
        yield code, verdict, " ".join(finding.message for finding in alike)


def _render(
    name: str,
    unit: str | None,
    properties: list[tuple[str, str]],
    cases: Iterable[Case],
    notes: list[str],
) -> str:
    suite = _element("testsuite", name=name or "gearbench")
    listed = ElementTree.SubElement(suite, "properties")
    listed.extend([_element("property", name=key, value=value) for key, value in properties])
    for case_name, verdict, message in cases:
        case = _element("testcase", classname=unit or name or "gearbench", name=case_name)
        if verdict != "pass":
            outcome = "failure" if verdict == "fail" else "error"
            case.append(_element(outcome, type=verdict, message=f"{verdict}: {message}"))
        ElementTree.SubElement(case, "system-out").text = printable(message)
        suite.append(case)
    ElementTree.SubElement(suite, "system-out").text = "\n".join(map(printable, notes))
    suites = _element("testsuites")
    suites.append(suite)
    for total, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
        for parent in (suite, suites):
            parent.set(total, str(len(suite.findall(f".//{tag}"))))
    ElementTree.indent(suites)
    text = ElementTree.tostring(suites, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'


def _element(tag: str, **attributes: str) -> ElementTree.Element:
    return ElementTree.Element(tag, {key: printable(text) for key, text in attributes.items()})
