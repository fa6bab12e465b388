"""The curves as CSV."""

from gearbench.export.model import Export, refusal
from gearbench.verdict.curve_tables import curve_names, curve_table, position_table
from gearbench.verdict.result import Result


def curves_as_csv(result: Result, name: str | None = None) -> Export:
    """With no `name`, every curve against position, or else the first that the run has."""
    names = curve_names(result.curves)
    if not names:
        raise refusal(
            "a table of curves", "It has no curve. `gearbench analyze` shows its figures."
        )
    table = None if name else position_table(result.curves)
    if table is None:
        table = curve_table(result.curves, name or names[0])
    notes = []
    if "position_deg" in table:
        notes.append("Positions are the output's angles as logged, from its sensor's zero.")
    if name is None and len(names) > 1:
        notes.append(f"--curve gives one of: {', '.join(names)}.")
    return Export(table.to_csv(index=False, float_format="%.9g", lineterminator="\n"), tuple(notes))
