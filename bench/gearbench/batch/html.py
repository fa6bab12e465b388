"""A summary as one HTML page: a lot report for each batch, to be signed."""

import os
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial
from pathlib import Path
from urllib.parse import quote

from gearbench.batch import tables, units
from gearbench.batch.charts import charts
from gearbench.batch.records import StoredRun
from gearbench.batch.summary import Batch, Summary
from gearbench.log.run_folder import REPORT_FILE
from gearbench.report.cautions import day_and_time, listed
from gearbench.report.certificate import Fact, field_facts
from gearbench.report.page import render_page


def render_summary(summary: Summary, saved_in: Path) -> str:
    """Links to the units' reports start from the folder `saved_in`."""
    batches = [
        {
            "title": tables.title(batch, summary),
            "facts": list(_facts(batch)),
            "difference": tables.difference(batch, summary),
            "cautions": batch.cautions,
            "headline": tables.headline(batch),
            "rejects": units.reject_tables(batch),
            "pictures": list(charts(batch)),
            "tables": tables.statistics_tables(batch),
            "notes": batch.notes,
            "units": units.units_tables(batch),
        }
        for batch in summary.batches
    ]
    return render_page(
        "summary.html",
        batches=batches,
        skipped=tables.skipped_table(summary),
        issued=date.today(),
        link=partial(_link, saved_in),
    )


def _facts(batch: Batch) -> Iterator[Fact]:
    """When and by whom, and each value that the user's fields had."""
    runs = sorted(batch.records, key=lambda run: run.timestamp_s)
    period = dict.fromkeys(day_and_time(run.info.time) for run in (runs[0], runs[-1]))
    yield "Tested", " to ".join(period)
    seen: dict[str, dict[str, None]] = defaultdict(dict)
    for info in (run.info for run in runs):
        for key, value in [("operator", info.operator), *info.fields.items()]:
            if value:
                seen[key][value] = None
    yield from field_facts({key: listed(list(values)) for key, values in seen.items()})


def _link(saved_in: Path, run: StoredRun) -> str:
    """Relative, so that the page and the runs can be moved together."""
    report = run.folder / REPORT_FILE
    if not report.is_file():
        return ""
    try:
        return quote(os.fsencode(os.path.relpath(report, saved_in).replace(os.sep, "/")))
    except ValueError:  # Windows has no relative path to another drive
        return report.absolute().as_uri()
