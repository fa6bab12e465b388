"""How a run ended, in the words that the page shows."""

from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

from gearbench.errors import GearbenchError
from gearbench.log.run_folder import REPORT_FILE
from gearbench.report import wording
from gearbench.report.cautions import cautions_before_run
from gearbench.report.text import printable
from gearbench.station.measure import Run
from gearbench.verdict.result import Check

_MOST_FINDINGS = 10  # the report has the rest
_FAULT_WORDS = {
    "link_lost": "CHECK THE CABLE",
    "no_board": "NO BOARD",
    "port_missing": "NO BOARD",
}


@dataclass(frozen=True)
class Line:
    """A figure, a check or a finding."""

    title: str
    text: str
    remark: str = ""
    verdict: str | None = None


@dataclass(frozen=True)
class Ending:
    kind: str  # a verdict, "measured", "stopped" or "fault"
    word: str
    reason: str
    report: str | None  # its address
    figures: tuple[Line, ...] = ()
    checks: tuple[Line, ...] = ()
    findings: tuple[Line, ...] = ()
    scope: str = ""  # of a pass that judged less than it seems to


def ending_of_run(run: Run) -> Ending:
    if not run.info.finished:
        return _stopped(run.folder)
    result = run.result
    checks = [
        _check_line(check)
        for check in sorted(result.checks, key=lambda check: check.verdict == "pass")
    ]
    findings = [
        Line(wording.finding_title(finding), printable(finding.message), verdict=finding.verdict)
        for finding in wording.gravest_first(result.findings)[:_MOST_FINDINGS]
    ]
    notes = cautions_before_run(replace(run.info, earlier=[]))  # a repeated id has its own banner
    findings += [Line("Note", printable(note)) for note in notes]
    return Ending(
        kind=result.verdict or "measured",
        word=wording.verdict_word(result.verdict),
        reason=wording.reason(result),
        report=report_address(run.folder),
        figures=tuple(Line(*figure) for figure in wording.figures(result, brief=True)),
        checks=tuple(checks),
        findings=tuple(findings),
        scope=wording.verdict_scope(result),
    )


def ending_of_error(error: Exception, folder: Path | None) -> Ending:
    if not isinstance(error, GearbenchError):
        error = GearbenchError(
            "bug",
            f"This is a bug in gearbench ({type(error).__name__}: {error}). Please report it.",
        )
    if error.code == "stopped":
        return _stopped(folder)
    return Ending(
        kind="fault",
        word=_FAULT_WORDS.get(error.code, error.code.replace("_", " ").upper()),
        reason="The bench has a fault. The unit was not judged.",
        report=report_address(folder),
        findings=(Line("What happened", printable(error.message)),),
    )


def report_address(folder: Path | None) -> str | None:
    if folder is None or not (folder / REPORT_FILE).is_file():
        return None
    return f"/runs/{quote(folder.name, errors='replace')}/{REPORT_FILE}"


def _check_line(check: Check) -> Line:
    value = wording.check_value(check, brief=True)
    return Line(wording.check_title(check), value, wording.check_limit(check), check.verdict)


def _stopped(folder: Path | None) -> Ending:
    """Half a test gives no verdict, whatever its figures would say."""
    has_log = folder is not None and folder.is_dir()
    kept = f"The log so far is in {folder}." if has_log else "Nothing had been recorded yet."
    return Ending(
        kind="stopped",
        word="STOPPED",
        reason="The unit was not judged.",
        report=report_address(folder),
        findings=(Line("What happened", printable(f"The run was stopped. {kept}")),),
    )
