"""What a batch of runs says.

Runs are grouped by fixture, and simulated runs never mix with real ones. Within a group, runs
with one unit id, in any letter case, are one unit's history, and a run without an id is a unit of
its own. Capability and drift describe the process, so they use each unit's first value: a unit that
was measured ten times, or repaired, must not count ten times or flatter the process.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from pathlib import Path

from gearbench.batch import gauge, statistics
from gearbench.batch.cautions import lot_cautions
from gearbench.batch.gauge import Gauge
from gearbench.batch.records import (
    QUANTITIES,
    FixtureKey,
    Skipped,
    StoredRun,
    no_runs_in,
    read_records,
)
from gearbench.batch.statistics import Capability, Trend
from gearbench.log.record.history import unit_key
from gearbench.log.record.settings import differences
from gearbench.report.text import counted

History = list[StoredRun]  # one unit's runs, oldest first

_MOST_FIXTURES_COMPARED = 20


@dataclass(frozen=True)
class Cause:
    name: str  # of a check, or a finding's code
    verdict: str
    units: int


@dataclass(frozen=True)
class Yield:
    passed: int
    judged: int  # a fixture with no ratio to check and no limits judges nothing

    @property
    def share(self) -> float | None:
        return self.passed / self.judged if self.judged else None


@dataclass(frozen=True)
class Batch:
    """The runs of one fixture. A statistic that is missing has its reason in `notes`."""

    fixture: FixtureKey
    simulated: bool
    histories: list[History]
    quantities: list[str]  # those that some run has
    followed: str | None  # the quantity of drift, wear and gauge: backlash, wherever there is one
    causes: list[Cause]
    capability: list[Capability]
    drift: Trend | None
    wear: dict[str, Trend]  # by unit, in falling order of the change less its u95
    gauge: Gauge | None
    notes: list[str]
    cautions: list[str]  # what whoever signs for the lot must know

    @property
    def records(self) -> list[StoredRun]:
        return [record for history in self.histories for record in history]

    @property
    def runs(self) -> int:
        return sum(map(len, self.histories))

    @property
    def first_pass_yield(self) -> Yield:
        return _yield(history[0] for history in self.histories)

    @property
    def final_yield(self) -> Yield:
        return _yield(history[-1] for history in self.histories)


@dataclass(frozen=True)
class Summary:
    batches: list[Batch]
    skipped: list[Skipped]

    def differences(self, batch: Batch) -> tuple[Batch, list[str]] | None:
        """The earlier batch whose fixture is most like this one's, and in what this one differs."""
        earlier = takewhile(lambda other: other is not batch, self.batches)
        own = batch.histories[0][0].settings
        pairs = [
            (other, differences(own, other.histories[0][0].settings))
            for other in islice(earlier, _MOST_FIXTURES_COMPARED)
            if other.fixture != batch.fixture
        ]
        return min(pairs, key=lambda pair: len(pair[1]), default=None)


def summarize(folders: Sequence[Path], *, verify_logs: bool = True) -> Summary:
    records, skipped = read_records(folders, verify_logs=verify_logs)
    if not records and not skipped:
        raise no_runs_in(folders)
    groups: dict[tuple[FixtureKey, bool], list[StoredRun]] = defaultdict(list)
    for record in records:
        groups[record.fixture, record.info.simulated].append(record)
    return Summary([_batch(*key, runs) for key, runs in groups.items()], skipped)


def first_measured(histories: list[History], quantity: str) -> list[StoredRun]:
    """Each unit's first run that gave `quantity`."""
    firsts = (next((r for r in history if quantity in r.figures), None) for history in histories)
    return [record for record in firsts if record is not None]


def _batch(fixture: FixtureKey, simulated: bool, records: list[StoredRun]) -> Batch:
    by_unit: dict[str | Path, History] = defaultdict(list)
    for record in records:
        by_unit[unit_key(record.info.unit or "") or record.folder].append(record)
    histories = list(by_unit.values())
    quantities = [name for name in QUANTITIES if any(name in r.figures for r in records)]
    followed = next((name for name in quantities if name != "ratio"), None)
    capability = _capability(histories)
    drift, wear, study = None, {}, None
    if followed:
        drift = _trend(first_measured(histories, followed), followed)
        wear = _wear(histories, followed)
        tolerance = _tolerance(capability, followed)
        study = gauge.gauge_study(_readings(histories, followed), tolerance)
    notes = [*_too_few(capability, drift, wear, study)]
    if unnamed := sum(not record.info.unit for record in records):
        notes.append(f"{counted(unnamed, 'run')} had no unit id. Each counts as a unit.")
    causes = _causes(histories)
    return Batch(
        fixture,
        simulated,
        histories,
        quantities,
        followed,
        causes,
        capability,
        drift,
        wear,
        study,
        notes,
        list(lot_cautions(records)),
    )


def _yield(records: Iterable[StoredRun]) -> Yield:
    verdicts = [r.verdict for r in records if r.verdict and (r.checks or r.altered)]
    return Yield(verdicts.count("pass"), len(verdicts))


def _causes(histories: list[History]) -> list[Cause]:
    """Failures first, then the commonest. A unit counts once for each cause that it ever had."""
    counts = Counter(
        cause
        for history in histories
        for cause in {(name, str(run.verdict)) for run in history for name in run.causes}
    )
    causes = [Cause(name, verdict, units) for (name, verdict), units in counts.items()]
    return sorted(causes, key=lambda cause: (cause.verdict != "fail", -cause.units, cause.name))


def _capability(histories: list[History]) -> list[Capability]:
    """A unit that turns the wrong way has its ratio's limits turned too, and is left out."""
    values: dict[tuple[str, str, float | None, float | None], dict[int, float]] = defaultdict(dict)
    for unit, history in enumerate(histories):
        for check in (check for record in history for check in record.judged.values()):
            if check.value is not None and check.name != "direction":
                values[check.name, check.unit, check.low, check.high].setdefault(unit, check.value)
    found: dict[str, Capability] = {}
    for limits, by_unit in values.items():
        each = statistics.capability(*limits, list(by_unit.values()))
        if each.name not in found or each.units > found[each.name].units:
            found[each.name] = each
    return list(found.values())


def _trend(records: list[StoredRun], quantity: str) -> Trend | None:
    measured = [record for record in records if quantity in record.figures]
    times_s = [record.timestamp_s for record in measured]
    return statistics.trend(times_s, [record.figures[quantity].value for record in measured])


def _wear(histories: list[History], quantity: str) -> dict[str, Trend]:
    trends = ((history[0].info.unit, _trend(history, quantity)) for history in histories)
    known = [(unit, trend) for unit, trend in trends if unit and trend]
    return dict(sorted(known, key=lambda pair: pair[1].u95 - pair[1].change))


def _tolerance(capability: list[Capability], quantity: str) -> float | None:
    """The span between a quantity's two limits, which may belong to two checks."""
    own = [each for each in capability if quantity.startswith(each.name.rpartition("_")[0] + "_")]
    lows = [each.low for each in own if each.low is not None]
    highs = [each.high for each in own if each.high is not None]
    return highs[0] - lows[0] if lows and highs else None


def _was_repaired(history: History) -> bool:
    """It failed, and was measured again only until it passed."""
    *earlier, last = (record.verdict for record in history)
    return last == "pass" and "fail" in earlier and "pass" not in earlier


def _readings(histories: list[History], quantity: str) -> gauge.GaugeReadings:
    """The appraisers are the operators, or the benches where there is only one operator."""
    repeated = (history for history in histories if len(history) > 1 and not _was_repaired(history))
    records = [record for history in repeated for record in history]
    by_operator = len({record.info.operator for record in records}) > 1
    readings: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        if record.info.unit and quantity in record.figures:
            appraiser = (record.info.operator or "") if by_operator else record.info.computer
            readings[unit_key(record.info.unit)][appraiser].append(record.figures[quantity].value)
    return readings


def _too_few(
    capability: list[Capability], drift: Trend | None, wear: dict[str, Trend], study: Gauge | None
) -> Iterator[str]:
    if any(each.units < statistics.FEWEST_FOR_CPK for each in capability):
        yield f"Too few runs for Cpk: it needs {statistics.FEWEST_FOR_CPK} units."
    elif any(each.cpk is None for each in capability):
        yield "There is no Cpk where every unit gave the same value."
    if drift is None:
        yield f"Too few runs for drift: it needs {statistics.FEWEST_FOR_TREND} units."
    if not wear:
        yield f"Too few runs for wear: it needs {statistics.FEWEST_FOR_TREND} runs of one unit."
    if study is None:
        yield (
            f"Too few runs for gauge R&R: it needs {gauge.FEWEST_REPEATS} repeats that differ, "
            f"over {gauge.FEWEST_UNITS} or more units."
        )
