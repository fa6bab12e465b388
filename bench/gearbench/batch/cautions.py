"""What whoever signs for a lot must know about its runs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from gearbench.batch.records import StoredRun
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.log.record.fields import calibrations_due
from gearbench.log.record.history import unit_key
from gearbench.log.run_folder import LOG_FILE
from gearbench.report.cautions import check_warning
from gearbench.report.text import counted

_UNITS_NAMED = 5


def lot_cautions(records: Sequence[StoredRun]) -> Iterator[str]:
    shared_logs = _shared_logs(records)
    kinds: dict[str, Callable[[StoredRun], object]] = {
        "Altered after the run, and so inconclusive": lambda run: run.altered,
        "The log is missing, or the report is not as written": lambda run: (
            run.changed_files and not run.altered
        ),
        "No hashes, so a change cannot be seen": lambda run: not run.info.sha256,
        "The same log as another unit's": lambda run: run.info.sha256.get(LOG_FILE) in shared_logs,
        "Judged again under another fixture": lambda run: (
            run.info.first_judged and run.info.first_judged["differences"]
        ),
        "Only the ratio and the direction were judged, and not the play": _has_no_limit,
        "Calibration was overdue": _was_overdue,
        "No passed check of the bench is on record": lambda run: check_warning(run.info),
    }
    for words, applies in kinds.items():
        if affected := [record for record in records if applies(record)]:
            yield f"{words}: {_which(affected, len(records))}."
    plays = dict.fromkeys(str(r.settings.get("bench", {}).get("play", "not set")) for r in records)
    if len(plays) > 1:
        yield f"The bench's own play changed within the lot: {', then '.join(plays)}."


def _which(affected: Sequence[StoredRun], total: int) -> str:
    if len(affected) == total > 1:
        return f"all {total:,} runs"
    names = list(dict.fromkeys(record.info.unit or record.folder.name for record in affected))
    more = ", ..." if names[_UNITS_NAMED:] else ""
    return f"{counted(len(affected), 'run')} ({', '.join(names[:_UNITS_NAMED])}{more})"


def _has_no_limit(record: StoredRun) -> bool:
    return record.verdict == "pass" and not any(c.name in LIMIT_KINDS for c in record.checks)


def _was_overdue(record: StoredRun) -> bool:
    day = datetime.fromisoformat(record.info.time).date()
    return any(due and due < day for due in calibrations_due(record.info.fields).values())


def _shared_logs(records: Sequence[StoredRun]) -> set[str]:
    """One file imported under two serials. The simulator repeats itself, and is left out."""
    units: dict[str, set[str]] = defaultdict(set)
    for info in (record.info for record in records):
        if LOG_FILE in info.sha256 and not info.simulated:
            units[info.sha256[LOG_FILE]].add(unit_key(info.unit or info.time))
    return {sha256 for sha256, names in units.items() if len(names) > 1}
