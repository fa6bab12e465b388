"""A summary for programs and spreadsheets."""

import csv
import io
import re
from dataclasses import asdict
from typing import Any

from gearbench.batch.records import QUANTITIES, StoredRun
from gearbench.batch.summary import Batch, History, Summary
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.report.text import printable

FORMAT = 1

_NOT_KEPT_AS_TEXT = re.compile(
    r"""\s*[=+\-@＝＋－＠].*                      # a formula
      | \s*(0\d+|\d{12,}|\d+e[+-]?\d+|\d+\.\d*0)  # a number that would lose digits
      | \s*\d\d?[-/]\d\d?([-/]\d+)?               # a date
    """,  # noqa: RUF001
    re.VERBOSE | re.IGNORECASE,
)


def to_dict(summary: Summary) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "fixtures": [_batch(batch, summary) for batch in summary.batches],
        "skipped": [asdict(skipped) for skipped in summary.skipped],
    }


def to_csv(summary: Summary) -> str:
    """A row for each run. The mark in front tells Excel that the file is UTF-8."""
    quantities = [q for q in QUANTITIES if any(q in batch.quantities for batch in summary.batches)]
    text = io.StringIO()
    text.write("\ufeff")
    # Text is quoted, or a spreadsheet that splits at semicolons would find new cells in it.
    rows = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    header = ["fixture", "fixture_id", "simulated", "unit", "attempt", "time", "operator"]
    header += ["computer", "verdict", "causes"]
    header += [
        name for quantity in quantities for name in (quantity, QUANTITIES[quantity].u95_name)
    ]
    records = [record for batch in summary.batches for record in batch.records]
    checks = [name for name in LIMIT_KINDS if any(name in record.judged for record in records)]
    keys = list(dict.fromkeys(key for record in records for key in record.info.fields))
    header += ["folder", "hashes"]
    header += [name + ending for name in checks for ending in ("", "_u95", "_limit")]
    csv.writer(text).writerow(header + [re.sub(r"\W+", "_", f"field_{key}") for key in keys])
    for batch in summary.batches:
        for history in batch.histories:
            for attempt, record in enumerate(history, start=1):
                cells = _row(batch, attempt, record, quantities)
                cells += [number for name in checks for number in _judged(record, name)]
                cells += [record.info.fields.get(key) for key in keys]
                rows.writerow(_as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def _row(batch: Batch, attempt: int, record: StoredRun, quantities: list[str]) -> list[object]:
    info = record.info
    return [
        *batch.fixture,
        "yes" if batch.simulated else "no",
        info.unit,
        attempt,
        info.time,
        info.operator,
        info.computer,
        record.verdict,
        " ".join(record.causes),
        *(number for name in quantities for number in record.figures.get(name, (None, None))),
        str(record.folder),
        _hashes(record),
    ]


def _judged(record: StoredRun, name: str) -> tuple[float | None, ...]:
    check = record.judged.get(name)
    if check is None:
        return None, None, None
    return check.value, check.u95, check.low if check.high is None else check.high


def _hashes(record: StoredRun) -> str:
    if not record.info.sha256:
        return "none"
    return "altered" if record.changed_files else "intact"


def _as_text(text: str) -> str:
    """An apostrophe is a spreadsheet's own mark for text."""
    text = printable(text)
    return f"'{text}" if _NOT_KEPT_AS_TEXT.fullmatch(text) else text


def _batch(batch: Batch, summary: Summary) -> dict[str, Any]:
    other, changes = summary.differences(batch) or (None, [])
    return {
        "name": batch.fixture.name,
        "id": batch.fixture.id,
        "simulated": batch.simulated,
        "runs": batch.runs,
        "first_pass_yield": batch.first_pass_yield.share,
        "final_yield": batch.final_yield.share,
        "causes": [asdict(cause) for cause in batch.causes],
        "capability": [asdict(each) for each in batch.capability],
        "followed": batch.followed,
        "drift": batch.drift and asdict(batch.drift),
        "wear": [{"unit": unit, **asdict(trend)} for unit, trend in batch.wear.items()],
        "gauge": batch.gauge and asdict(batch.gauge),
        "notes": batch.notes,
        "cautions": batch.cautions,
        "differs": other and {"from": other.fixture.id, "in": changes},
        "units": [_unit(history) for history in batch.histories],
    }


def _unit(history: History) -> dict[str, Any]:
    runs = [_run(record) for record in history]
    return {"unit": history[0].info.unit, "verdict": history[-1].verdict, "runs": runs}


def _run(record: StoredRun) -> dict[str, Any]:
    run: dict[str, Any] = {
        "time": record.info.time,
        "folder": str(record.folder),
        "verdict": record.verdict,
        "causes": record.causes,
        "checks": [vars(check) for check in record.checks],
        "fields": record.info.fields,
        "hashes": _hashes(record),
    }
    for name, (value, u95) in record.figures.items():
        run |= {name: value, QUANTITIES[name].u95_name: u95}
    return run
