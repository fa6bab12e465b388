"""The report of one run: a single HTML file with no script, to be read, printed and signed."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import PurePath

from markupsafe import Markup

from gearbench.files import sha256_of
from gearbench.fixture.model import Fixture
from gearbench.log.model import Log
from gearbench.log.origin import Origin
from gearbench.log.run_folder import RunInfo
from gearbench.report import certificate, numbers, svg, wording
from gearbench.report.axis import Axis, extent
from gearbench.report.cautions import cautions, overdue
from gearbench.report.certificate import Fact
from gearbench.report.page import render_page
from gearbench.report.pictures import pictures
from gearbench.report.text import clipped, counted
from gearbench.report.train import draw_train
from gearbench.verdict.result import Check, Result
from gearbench.version import __version__

_MOST_FINDINGS = 20
_FIXTURE_CHARACTERS = 8000
_BAR_WIDTH = 130
_CERTIFICATE_ROWS = 9  # of checks and figures; with more, the figures go on the next page


def render_report(
    result: Result,
    log: Log,
    fixture: Fixture | None = None,
    run_info: RunInfo | None = None,
    log_sha256: str | None = None,
) -> str:
    """Under 500 kB, whatever the length of the log."""
    fixture_text = (
        clipped(fixture.text.strip().expandtabs(4), _FIXTURE_CHARACTERS) if fixture else ""
    )
    figures = wording.figures(result)
    return render_page(
        "report.html",
        result=result,
        name=fixture.name if fixture else PurePath(result.log.name).name,
        unit=run_info.unit if run_info else None,
        reason=wording.reason(result),
        number=certificate.report_number(result, run_info, log_sha256),
        issued=date.today(),
        item=list(certificate.item_facts(result, fixture, run_info)),
        conditions=list(certificate.conditions(result, log, fixture, run_info)),
        cautions=_cautions(result, log, fixture, run_info),
        figures=figures,
        figures_fit=not result.checks or len(result.checks) + len(figures) <= _CERTIFICATE_ROWS,
        findings=wording.gravest_first(result.findings)[:_MOST_FINDINGS],
        stages=draw_train(fixture.train) if fixture and fixture.train else [],
        pictures=pictures(result, log),
        trace=[*_log_trace(result, log_sha256), *_bench_trace(run_info)],
        fixture_tables=[
            table.splitlines() for table in re.split(r"\n\s*\n", fixture_text) if table
        ],
        limit_bar=_limit_bar,
        wording=wording,
        numbers=numbers,
    )


def report_of(result: Result, log: Log, origin: Origin) -> str:
    """The report of a log that was read from a file or a run folder."""
    return render_report(result, log, origin.fixture, origin.info, sha256_of(origin.log_path))


def _cautions(result: Result, log: Log, fixture: Fixture | None, info: RunInfo | None) -> list[str]:
    if info:
        return cautions(info, result.verdict)
    cut_short = [] if log.finished else ["This run was cut short."]
    return [*cut_short, *overdue(fixture.record if fixture else {}, date.today())]


def _log_trace(result: Result, log_sha256: str | None) -> Iterator[Fact]:
    yield "Log", wording.describe_log(result.log)
    if log_sha256:
        yield "Log SHA-256", log_sha256
    if result.log.columns:
        yield "Columns", "; ".join(f"{role}: {how}" for role, how in result.log.columns.items())
    if result.log.notes:
        yield "Reading", " ".join(result.log.notes)
    yield "Analysis", f"gearbench {__version__}"


def _bench_trace(info: RunInfo | None) -> Iterator[Fact]:
    if info is None:
        return
    for name, sha256 in (info.imported["files"] if info.imported else {}).items():
        yield "Imported from", name + (f", SHA-256 {sha256}" if sha256 else "")
    if info.protocol == "imported":
        return
    yield "Recording", f"gearbench {info.gearbench} on {info.computer}, {info.time}"
    board = [info.board, info.firmware and f"firmware {info.firmware}"]
    board += [f"{info.protocol} protocol on {info.port}" if info.port else info.protocol]
    board += [f"{counted(info.sample_rate_hz, 'sample')} a second" if info.sample_rate_hz else ""]
    yield "Source", ", ".join(filter(None, board))
    if info.link:
        yield "Link", ", ".join(f"{key.replace('_', ' ')} {n:,}" for key, n in info.link.items())


def _limit_bar(check: Check) -> Markup:
    """The interval against the band that the limits allow."""
    limits = [limit for limit in (check.low, check.high) if limit is not None]
    if check.value is None or check.low == check.high:
        return Markup()
    ends = [check.value - (check.u95 or 0), check.value + (check.u95 or 0)]
    axis = Axis(*extent([ends, limits, [0] if len(limits) == 1 else []], 0.15), 0, _BAR_WIDTH)
    left = 0 if check.low is None else axis.pixel(check.low)
    right = _BAR_WIDTH if check.high is None else axis.pixel(check.high)
    low, high = axis.pixels(ends)
    return svg.drawing(
        _BAR_WIDTH,
        14,
        "The interval against its limits",
        svg.path(f"M0 7H{_BAR_WIDTH}", "track"),
        svg.path(f"M{left:.1f} 7H{right:.1f}", "allowed"),
        svg.path("".join(f"M{axis.pixel(limit):.1f} 0v14" for limit in limits), "axis"),
        svg.path(f"M{low:.1f} 3v8m0-4H{high:.1f}m0-4v8", "line ink"),
        svg.path(f"M{axis.pixel(check.value):.1f} 7h0", "dots ink"),
    )
