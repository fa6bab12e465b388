"""A batch's units as tables. Wherever there is a limit, they give the value that it judged."""

from collections.abc import Sequence

from gearbench.batch.records import QUANTITIES, StoredRun
from gearbench.batch.summary import Batch, History
from gearbench.batch.tables import Cell, TextTable, heading
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.report import wording
from gearbench.report.cautions import day_and_time
from gearbench.report.numbers import at_a_glance
from gearbench.verdict.result import Check

_VALUES_IN_FIRST_TABLE, _VALUES_IN_LATER_TABLES = 3, 5


def reject_tables(batch: Batch, most: int | None = None) -> list[TextTable]:
    """The units that did not pass, failures first, and then those that passed only later."""
    histories = _by_last_run(batch)
    rejects = [
        h for verdict in ("fail", "inconclusive") for h in histories if h[-1].verdict == verdict
    ]
    retested = [(h, _last_reject(h)) for h in histories if h[-1].verdict == "pass"]
    tables = [
        _reasons("Rejects", "Verdict", [(history, history[-1]) for history in rejects], most),
        _reasons(
            "Passed only at a later attempt",
            "Earlier",
            [(history, run) for history, run in retested if run],
            most,
            "Make sure that each is the same unit, and not another with the same label.",
        ),
    ]
    return [table for table in tables if table.rows]


def units_tables(batch: Batch) -> list[TextTable]:
    """Every unit. Values that would not fit across A4 continue in further tables."""
    histories, columns = _by_last_run(batch), _columns(batch)
    headings = _headings(batch, *columns)
    values = [_values(history[-1], *columns) for history in histories]
    header = ["Unit", "Runs", "Last run", "First", "Final", *headings[:_VALUES_IN_FIRST_TABLE]]
    rows: list[list[str | Cell]] = [
        [
            *_name_and_runs(history, history[-1]),
            day_and_time(history[-1].info.time),
            _verdict(history[0]),
            _verdict(history[-1]),
            *cells[:_VALUES_IN_FIRST_TABLE],
        ]
        for history, cells in zip(histories, values, strict=True)
    ]
    tables = [TextTable("Units", header, rows, minor_columns=(1, 2, 3))]
    for start in range(_VALUES_IN_FIRST_TABLE, len(headings), _VALUES_IN_LATER_TABLES):
        part = slice(start, start + _VALUES_IN_LATER_TABLES)
        more = [[row[0], *cells[part]] for row, cells in zip(rows, values, strict=True)]
        tables.append(TextTable("Units, continued", ["Unit", *headings[part]], more))
    return tables


def latest_units_table(batch: Batch, most: int) -> TextTable:
    """Short and narrow enough for a terminal."""
    checks, quantities = _columns(batch)
    quantities = [name for name in quantities if name in ("ratio", batch.followed)]
    header = ["Unit", "Runs", "Verdict", *_headings(batch, checks, quantities)]
    rows: list[list[str | Cell]] = [
        [*_name_and_runs(h, h[-1]), _verdict(h[-1]), *_values(h[-1], checks, quantities)]
        for h in _by_last_run(batch)[-most:]
    ]
    remark = ""
    if len(batch.histories) > most:
        remark = f"The last {most} of {len(batch.histories):,}. --report and --csv list them all."
    return TextTable("Units", header, rows, remark)


def deciding_value(run: StoredRun) -> str:
    """'Loosest backlash 16.1 arcmin': the check behind the verdict, or else its other cause."""
    check = min(
        (each for each in run.judged.values() if each.verdict == run.verdict),
        key=lambda each: (each.name not in LIMIT_KINDS, each.name != "ratio"),
        default=None,
    )
    if check:
        return _titled(check)
    return wording.title_of_check(run.causes[-1]) if run.causes else ""


def check_heading(name: str, unit: str) -> str:
    return wording.title_of_check(name) + (f" ({unit})" if unit else "")


def _reasons(
    title: str,
    verdict_heading: str,
    runs: Sequence[tuple[History, StoredRun]],
    most: int | None,
    remark: str = "",
) -> TextTable:
    rows: list[list[str | Cell]] = [
        [*_name_and_runs(h, run), _verdict(run), _reason(run)] for h, run in runs[:most]
    ]
    if more := len(runs) - len(rows):
        remark = f"And {more:,} more. --report and --csv list them all. {remark}".rstrip()
    return TextTable(
        f"{title}: {len(runs):,}", ("Unit", "Runs", verdict_heading, "Why"), rows, remark
    )


def _reason(run: StoredRun) -> str:
    checks = {check.name: check for check in run.checks}
    return "; ".join(
        f"{_titled(checks[name])} (limit: {wording.check_limit(checks[name])})"
        if name in checks
        else wording.title_of_check(name)
        for name in run.causes
    )


def _titled(check: Check) -> str:
    return f"{wording.check_title(check)} {wording.check_value(check, brief=True)}"


def _last_reject(history: History) -> StoredRun | None:
    """A failure if there was one. An inconclusive run is no reason for doubt, unless altered."""
    return next((run for run in reversed(history) if run.verdict == "fail" or run.altered), None)


def _columns(batch: Batch) -> tuple[list[str], list[str]]:
    """The checks that have values, and the quantities that none of them judges."""
    checks = [each.name for each in batch.capability]
    figures = {name.removesuffix("_max").removesuffix("_min") for name in checks}
    return checks, [name for name in batch.quantities if not name.startswith(tuple(figures))]


def _headings(batch: Batch, checks: list[str], quantities: list[str]) -> list[str]:
    units = {each.name: each.unit for each in batch.capability}
    return [*(check_heading(name, units[name]) for name in checks), *map(heading, quantities)]


def _values(run: StoredRun, checks: list[str], quantities: list[str]) -> list[Cell]:
    return [
        *(_judged(run.judged.get(name)) for name in checks),
        *(_figure(run, q) for q in quantities),
    ]


def _judged(check: Check | None) -> Cell:
    if check is None:
        return Cell("-")
    text = wording.check_value(check, brief=True).removesuffix(check.unit).rstrip()
    return Cell(text, None if check.verdict == "pass" else check.verdict)


def _figure(run: StoredRun, name: str) -> Cell:
    if name not in run.figures:
        return Cell("-")
    return Cell(at_a_glance(*run.figures[name], digits=3 if QUANTITIES[name].unit else 5))


def _by_last_run(batch: Batch) -> list[History]:
    return sorted(batch.histories, key=lambda history: history[-1].timestamp_s)


def _name_and_runs(history: History, linked: StoredRun) -> tuple[Cell, str]:
    name = history[0].info.unit or f"({history[0].folder.name})"
    return Cell(name, run=linked), str(len(history))


def _verdict(run: StoredRun) -> Cell:
    return Cell(run.verdict or "-", run.verdict)
