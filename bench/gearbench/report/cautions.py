"""What a reader of a verdict must know about the run behind it. Each is a sentence or two."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime

from gearbench.log.record.fields import calibrations_due
from gearbench.log.run_folder import EarlierRun, FirstJudgement, RunInfo

_WITHOUT_CHECK = ("dial", "driver", "imported")  # `gearbench check` cannot test these sources


def cautions(info: RunInfo, verdict: str | None) -> list[str]:
    found = ["Simulated bench. No real unit was measured."] if info.simulated else []
    if not info.finished:
        found.append("This run was cut short" + (f" ({info.error})." if info.error else "."))
    if info.first_judged:
        found += _judged_again(info.first_judged, verdict)
    found += cautions_before_run(info)
    if not info.sha256:
        found.append("This run has no hashes, so a change to its files cannot be seen.")
    return found


def cautions_before_run(info: RunInfo) -> list[str]:
    """Those that are known before the first sample, while they can still be put right."""
    found = [
        repeated_unit(info.unit, info.earlier, info.attempt),
        *overdue(info.fields, datetime.fromisoformat(info.time).date()),
        check_warning(info),
    ]
    return [caution for caution in found if caution]


def repeated_unit(
    unit: str | None, earlier: Sequence[EarlierRun], attempt: int | None = None
) -> str | None:
    if not earlier:
        return None
    runs = [
        f"{run['verdict'] or 'not judged'} on {day_and_time(run['time'])}"
        for run in (earlier if len(earlier) < 2 else (earlier[0], earlier[-1]))
    ]
    history = f"first {runs[0]}, last {runs[1]}" if runs[1:] else runs[0]
    return f"{unit} was measured before ({history}). This is attempt {attempt or len(earlier) + 1}."


def overdue(fields: Mapping[str, str], day: date) -> Iterator[str]:
    for key, due in calibrations_due(fields).items():
        if due is None:
            yield f'{key} was not checked: "{fields[key]}" is not a date such as 2027-03-31.'
        elif due < day:
            yield f"Calibration is overdue: it was due on {due} ({key})."


def check_warning(info: RunInfo) -> str | None:
    check = info.check
    if info.protocol in _WITHOUT_CHECK:
        return None
    if check is None:
        return (
            "No check of the bench is on record, so wrong counts per turn would go unnoticed. "
            "Run `gearbench check`."
        )
    last = f"The last check of the bench ({day_and_time(check['time'])})"
    if not check["same_sensors"]:
        return f"{last} had other sensor settings: run `gearbench check` with this fixture."
    if check["faults"]:
        faults = ", ".join(check["faults"])
        return f"{last} said {check['outcome']} ({faults}), so the figures may be wrong."
    return None


def day_and_time(time: str) -> str:
    """By the bench's own clock."""
    return time[:16].replace("T", " ")


def listed(items: Sequence[str], most: int = 4) -> str:
    more = len(items) - most
    return "; ".join(items[:most]) + (f"; and {more:,} more" if more > 0 else "")


def _judged_again(first: FirstJudgement, verdict: str | None) -> Iterator[str]:
    was = f"The first verdict was {(first['verdict'] or 'none').upper()}"
    if first["differences"]:
        yield (
            f'Judged again, under another fixture. {was}, under "{first["fixture"]}". '
            f"Here {listed(first['differences'])}."
        )
    elif first["verdict"] != verdict:
        yield f"Judged again, with other options or by another release. {was}."
