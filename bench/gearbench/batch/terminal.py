"""A summary in the terminal."""

from rich import table as rich_table
from rich.console import Console
from rich.text import Text

from gearbench.batch import tables, units
from gearbench.batch.summary import Summary
from gearbench.report.console import VERDICT_COLOURS, make_console, safe_text
from gearbench.report.terminal import figure_row, grid, print_trimmed

_ROWS_SHOWN = 20
_REJECTS_SHOWN = 100


def print_summary(summary: Summary) -> None:
    console = make_console()
    for batch in summary.batches:
        console.print(safe_text(tables.title(batch, summary), "bold underline"))
        if difference := tables.difference(batch, summary):
            console.print(safe_text(difference))
        for caution in batch.cautions:
            console.print(safe_text(caution, "yellow"))
        print_trimmed(console, grid(map(figure_row, tables.headline(batch))))
        console.print()
        for table in (
            *units.reject_tables(batch, _REJECTS_SHOWN),
            units.latest_units_table(batch, _ROWS_SHOWN),
            *tables.statistics_tables(batch),
        ):
            _print_table(console, table)
        if batch.notes:
            console.print(Text("\n".join(batch.notes), "dim"), end="\n\n")
    if summary.skipped:
        _print_table(console, tables.skipped_table(summary, _ROWS_SHOWN))


def _print_table(console: Console, table: tables.TextTable) -> None:
    console.print(Text(table.title, "bold"))
    drawn = rich_table.Table(box=None, header_style="dim", pad_edge=False)
    for heading in table.header:
        drawn.add_column(safe_text(heading), overflow="fold")
    for row in table.cells:
        drawn.add_row(*(safe_text(c.text, VERDICT_COLOURS.get(c.verdict or "", "")) for c in row))
    print_trimmed(console, drawn)
    if table.remark:
        console.print(Text(table.remark, "dim"))
    console.print()
