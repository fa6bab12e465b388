"""A result in a few lines, to be taken in at a glance."""

import math
from collections.abc import Iterable, Iterator, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gearbench.analysis.figures import Backlash
from gearbench.report import wording
from gearbench.report.console import VERDICT_COLOURS, make_console, safe_text, verdict_text
from gearbench.report.figure_rows import BRIEF_RATIO_DIGITS
from gearbench.report.numbers import rounded
from gearbench.verdict.result import Result

_REVERSALS_SHOWN = 12
_BUDGET_PARTS_SHOWN = 2


def print_result(
    result: Result, *, title: str = "", show_log: bool = True, console: Console | None = None
) -> None:
    """Print the verdict, figures, checks and findings.

    `title` names what was measured. `show_log` adds how the log was read, which matters for a
    log that gearbench did not write.
    """
    console = console or make_console()
    console.print(_headline(result, title))
    if result.verdict == "pass" and wording.unjudged_play(result):
        console.print(wording.reason(result))
    blocks = [_figures(result), _checks(result), _findings(result)]
    if show_log:
        blocks.append(_reading(result))
    for block in blocks:
        if block.row_count:
            console.print()
            print_trimmed(console, block)


def print_trimmed(console: Console, table: Table) -> None:
    """Print a table without the spaces that pad its lines, which spoil a copied or piped result."""
    for segments in console.render_lines(table, pad=False):
        line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
        line.rstrip()
        console.print(line)


def grid(rows: Iterable[Sequence[Text]]) -> Table:
    """Aligned columns. The first stays whole, and the others wrap without losing a letter."""
    table = Table.grid(padding=(0, 2))
    for row in rows:
        table.add_row(*row)
    for number, column in enumerate(table.columns):
        column.no_wrap, column.overflow = number == 0, "fold"
    return table


def figure_row(figure: wording.Figure) -> tuple[Text, Text]:
    return Text(figure.title), Text.assemble((figure.value, "bold"), "  ", figure.remark)


def _headline(result: Result, title: str) -> Text:
    colour = VERDICT_COLOURS.get(wording.verdict_style(result), "blue")
    badge = Text(f" {wording.headline(result)} ", f"bold reverse {colour}")
    return Text.assemble(badge, " ", safe_text(title, "bold"))


def _figures(result: Result) -> Table:
    rows = []
    for figure in wording.figures(result):
        if figure.title == "Reversals" and result.backlash:
            rows.append((Text(figure.title), Text(_reversals(result.backlash))))
        elif figure.title == "Ratio" and _ratio_is_exact(result):
            rows.append(figure_row(wording.figures(result, brief=True)[0]))
        else:
            rows.append(figure_row(figure))
    if method := wording.method(result):
        rows.append((Text("Method", "dim"), Text(method, "dim")))
    for number, line in enumerate(_budgets(result)):
        rows.append((Text("" if number else "Uncertainty", "dim"), Text(line, "dim")))
    return grid(rows)


def _ratio_is_exact(result: Result) -> bool:
    """Then '10.000' says it all. The report and the JSON keep every digit."""
    measured, u95 = result.ratio.measured, result.ratio.u95
    if not measured or u95 is None:
        return False
    last_digit = 10.0 ** (math.floor(math.log10(abs(measured))) + 1 - BRIEF_RATIO_DIGITS)
    return u95 < last_digit


def _budgets(result: Result) -> Iterator[str]:
    """The largest parts of each. The report and the JSON have them all, with their cures."""
    left_out = {"backlash_min", "backlash_max"} - {check.name for check in result.checks}
    left_out |= {"ratio"} if _ratio_is_exact(result) else set()
    for table in wording.budgets(result):
        if table.name not in left_out:
            parts = [f"{line.u95} from {line.source}" for line in table.lines[:_BUDGET_PARTS_SHOWN]]
            yield f"{table.title}: {', '.join(parts)}"


def _reversals(backlash: Backlash) -> str:
    shown = backlash.each_reversal[:_REVERSALS_SHOWN]
    if not shown:
        return str(backlash.reversals)
    # One reversal is known less well than the mean of them all.
    u95 = max(backlash.u95_arcmin, 2 * (backlash.repeatability_arcmin or 0))
    values = ", ".join(rounded(reversal.backlash_arcmin, u95) for reversal in shown)
    more = len(backlash.each_reversal) - len(shown)
    rest = f", and {more:,} more in the JSON" if more else ""
    return f"{backlash.reversals:,}: {values} arcmin{rest}"


def _checks(result: Result) -> Table:
    is_exact = _ratio_is_exact(result)
    rows = (
        (
            verdict_text(check.verdict),
            Text(wording.check_title(check)),
            Text(wording.check_value(check, brief=is_exact and check.name == "ratio")),
            Text(f"limit: {wording.check_limit(check)}"),
        )
        for check in result.checks
    )
    return grid(rows)


def _findings(result: Result) -> Table:
    rows = (
        (
            Text(finding.code, VERDICT_COLOURS.get(finding.verdict or "", "cyan")),
            safe_text(finding.message),
        )
        for finding in result.findings
    )
    return grid(rows)


def _reading(result: Result) -> Table:
    log = result.log
    rows = [("Log", wording.describe_log(log))]
    rows += [(f"  {role}", column) for role, column in log.columns.items()]
    rows += [("  note", note) for note in log.notes]
    return grid([safe_text(cell, "dim") for cell in row] for row in rows)
