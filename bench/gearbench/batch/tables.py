"""A batch in words and tables, shared by the terminal and the HTML page."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from gearbench.batch.gauge import Gauge
from gearbench.batch.records import QUANTITIES, StoredRun
from gearbench.batch.statistics import Capability, Trend
from gearbench.batch.summary import Batch, Summary, Yield
from gearbench.report.cautions import listed
from gearbench.report.numbers import at_a_glance, duration, plain, with_u95
from gearbench.report.text import counted
from gearbench.report.wording import Figure, limit_span, title_of_check

_WORN_UNITS_LISTED = 10
_LARGEST_CPK_SHOWN = 10  # lots are accepted from 1.33, and 2 is six sigma
# The usual bands for gauge R&R, as a percentage of the total variation.
_GOOD_GAUGE, _USABLE_GAUGE = 10, 30


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    verdict: str | None = None  # colours it
    run: StoredRun | None = None  # on a page, it links to this run's report


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    remark: str = ""
    minor_columns: Sequence[int] = ()  # left out on a narrow screen

    @property
    def cells(self) -> list[list[Cell]]:
        return [[c if isinstance(c, Cell) else Cell(c) for c in row] for row in self.rows]


def title(batch: Batch, summary: Summary) -> str:
    """The fixture's id is shown only where its name would not tell it apart."""
    namesakes = {b.fixture.id for b in summary.batches if b.fixture.name == batch.fixture.name}
    marks = [f"settings {batch.fixture.id}"] if len(namesakes) > 1 else []
    marks += ["simulated"] if batch.simulated else []
    return batch.fixture.name + (f" ({', '.join(marks)})" if marks else "")


def difference(batch: Batch, summary: Summary) -> str:
    """Why a batch is summed up apart from an earlier one."""
    found = summary.differences(batch)
    return (
        f'Its fixture differs from "{title(found[0], summary)}": {listed(found[1])}.'
        if found
        else ""
    )


def headline(batch: Batch) -> list[Figure]:
    figures = [
        Figure("Units", f"{len(batch.histories):,}", f"in {counted(batch.runs, 'run')}"),
        _yield("First-pass yield", batch.first_pass_yield),
        _yield("Final yield", batch.final_yield),
    ]
    if batch.drift and batch.followed:
        quantity = QUANTITIES[batch.followed]
        change = with_u95(batch.drift.change, batch.drift.u95, quantity.unit)
        remark = f"{_trend_word(batch.drift)} over {duration(batch.drift.span_s)}"
        figures.append(Figure(f"{quantity.title} drift", change, remark))
    return figures


def statistics_tables(batch: Batch) -> list[TextTable]:
    tables = [_causes(batch), _capability(batch)]
    if batch.followed:
        tables.append(_wear(batch, batch.followed))
        tables += [_gauge(batch.gauge, batch.followed)] if batch.gauge else []
    return [table for table in tables if table.rows]


def skipped_table(summary: Summary, most: int | None = None) -> TextTable:
    rows = [(skipped.folder, skipped.reason) for skipped in summary.skipped[:most]]
    more = len(summary.skipped) - len(rows)
    remark = f"And {more:,} more. --report and --json list them all." if more else ""
    return TextTable(
        f"Skipped {counted(len(summary.skipped), 'folder')}", ("Folder", "Reason"), rows, remark
    )


def heading(name: str) -> str:
    quantity = QUANTITIES[name]
    return f"{quantity.title} ({quantity.unit})" if quantity.unit else quantity.title


def _yield(name: str, found: Yield) -> Figure:
    if found.share is None:
        return Figure(name, "-", "the fixture sets no limit")
    percent = 100 if found.share == 1 else min(100 * found.share, 99.9)  # 100 % means every unit
    return Figure(name, f"{plain(percent, 3)} %", f"{found.passed:,} of {found.judged:,}")


def _trend_word(trend: Trend) -> str:
    return ("rising" if trend.change > 0 else "falling") if trend.is_clear else "no clear change"


def _causes(batch: Batch) -> TextTable:
    rows = [
        (title_of_check(cause.name), Cell(cause.verdict, cause.verdict), f"{cause.units:,}")
        for cause in batch.causes
    ]
    return TextTable("Causes of failure", ("Cause", "Verdict", "Units"), rows)


def _capability(batch: Batch) -> TextTable:
    header = ("Check", "Limit", "Units", "Mean", "Std dev", "Cpk")
    rows = [_capability_row(each) for each in batch.capability if each.units > 1]
    return TextTable("Capability", header, rows, minor_columns=(2, 4))


def _capability_row(each: Capability) -> tuple[str, ...]:
    return (
        title_of_check(each.name),
        limit_span(each.low, each.high, each.unit),
        f"{each.units:,}",
        at_a_glance(each.mean, each.standard_deviation, 5),
        plain(each.standard_deviation or 0, 2),
        _cpk(each),
    )


def _cpk(each: Capability) -> str:
    if each.cpk is None:
        return "-"
    if abs(each.cpk) > _LARGEST_CPK_SHOWN:
        return f"over {_LARGEST_CPK_SHOWN}" if each.cpk > 0 else f"under -{_LARGEST_CPK_SHOWN}"
    return with_u95(each.cpk, each.cpk_u95)


def _wear(batch: Batch, followed: str) -> TextTable:
    rows = [
        (unit, str(t.runs), duration(t.span_s), with_u95(t.change, t.u95), _trend_word(t))
        for unit, t in islice(batch.wear.items(), _WORN_UNITS_LISTED)
    ]
    remark = ""
    if len(batch.wear) > 1:
        remark = (
            f"Of {len(batch.wear):,} units, those that are most likely to have worn come first. "
            "By chance, one unchanged unit in twenty seems to rise or fall."
        )
    header = ("Unit", "Runs", "Over", f"{heading(followed)}, change", "Trend")
    return TextTable("Wear", header, rows, remark)


def _gauge(gauge: Gauge, followed: str) -> TextTable:
    total = (gauge.gauge_rr**2 + gauge.unit_to_unit**2) ** 0.5
    rows = [
        (source, "needs two appraisers", "-")
        if deviation is None
        else (source, plain(deviation, 3), f"{100 * deviation / total:.1f}")
        for source, deviation in (
            ("Repeatability", gauge.repeatability),
            ("Reproducibility", gauge.reproducibility),
            ("Gauge R&R", gauge.gauge_rr),
            ("Unit to unit", gauge.unit_to_unit),
        )
    ]
    header = ("Source", "Standard deviation", "% of total variation")
    return TextTable(f"Gauge R&R: {heading(followed)}", header, rows, _gauge_remark(gauge))


def _gauge_remark(gauge: Gauge) -> str:
    share = gauge.percent_of_variation
    grade = "good" if share < _GOOD_GAUGE else "marginal" if share <= _USABLE_GAUGE else "poor"
    remark = (
        f"{counted(gauge.units, 'unit')} × {counted(gauge.appraisers, 'appraiser')} × "
        f"{gauge.trials} trials: {grade} for telling these units apart "
        f"(distinct categories: {gauge.distinct_categories})."
    )
    if gauge.percent_of_tolerance is not None:
        remark += f" The gauge takes {gauge.percent_of_tolerance:.1f} % of the tolerance."
    return remark + " This holds only if no unit was changed between its runs."
