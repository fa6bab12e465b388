"""The difference of each figure between two sides, with its uncertainty.

What is random in each side adds in quadrature. An error of a bench that both sides share is fully
correlated (GUM 5.2.2), so only the difference of its two sizes is left. Batches are compared by
Welch's t, or by the paired t where both hold the same units.
"""

import math
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gearbench.analysis.uncertainty import Budget, Component, Contribution, coverage_factor
from gearbench.fixture.limits import LIMIT_KINDS
from gearbench.report.wording import figure_title

Documents = Mapping[str, Mapping[str, Any]]  # results as their JSON has them, by unit

_SENSORS = "the sensors' part of the transmission error"


class FigurePlace(NamedTuple):
    """Where a figure and its uncertainty stand in a result."""

    group: str
    key: str
    u95_key: str
    budget: str
    unit: str

    @property
    def name(self) -> str:
        return f"{self.group}.{self.key}"

    @property
    def title(self) -> str:
        return figure_title(self.budget)


PLACES = (
    FigurePlace("ratio", "measured", "u95", "ratio", ""),
    FigurePlace("backlash", "mean_arcmin", "u95_arcmin", "backlash", "arcmin"),
    *(FigurePlace(k.group, k.value_key, k.u95_key, k.budget, k.unit) for k in LIMIT_KINDS.values()),
)


@dataclass(frozen=True)
class FigureSample:
    """One figure of one side."""

    values: dict[str, float]  # by unit
    random_sd: float  # of one measurement
    systematic_sds: dict[str, float]  # by source
    sensors_share: float = 0.0  # how much of the figure itself may be the sensors' error

    @property
    def mean(self) -> float:
        return statistics.fmean(self.values.values())


@dataclass(frozen=True)
class Difference:
    """`difference` is b less a. It is None where a side lacks the figure."""

    place: FigurePlace
    a: FigureSample | None
    b: FigureSample | None
    difference: float | None = None
    u95: float | None = None
    cancelled: tuple[str, ...] = ()  # sources of error that both sides share
    paired: bool = False

    @property
    def is_real(self) -> bool | None:
        if self.difference is None or self.u95 is None:
            return None
        return abs(self.difference) > self.u95


def samples(
    documents: Documents, budget: Mapping[str, Sequence[Contribution]]
) -> dict[FigurePlace, FigureSample]:
    """`budget` is that of any one of the results. It tells which part of a u95 is the bench's."""
    found = {place: list(_figures(documents, place)) for place in PLACES}
    return {
        place: _sample(figures, budget.get(place.budget, ()), _sensors_share(documents, place))
        for place, figures in found.items()
        if figures
    }


def differences(
    a: Mapping[FigurePlace, FigureSample],
    b: Mapping[FigurePlace, FigureSample],
    *,
    same_bench: bool,
) -> list[Difference]:
    places = (place for place in PLACES if place in a or place in b)
    return [_difference(place, a.get(place), b.get(place), same_bench) for place in places]


def _figures(documents: Documents, place: FigurePlace) -> Iterator[tuple[str, float, float]]:
    for unit, document in documents.items():
        group = document.get(place.group)
        codes = [finding.get("code") for finding in document.get("findings", ())]
        unseen = place.group == "backlash" and "one_flank" in codes  # only a lower bound
        if isinstance(group, Mapping) and not unseen:
            value, u95 = group.get(place.key), group.get(place.u95_key)
            if isinstance(value, int | float) and isinstance(u95, int | float):
                yield unit, value, u95


def _sensors_share(documents: Documents, place: FigurePlace) -> float:
    """Transmission error includes the sensors' own, which its u95 leaves out."""
    groups = (document.get(place.group) or {} for document in documents.values())
    return max(float(group.get("sensor_arcmin") or 0) for group in groups)


def _sample(
    figures: list[tuple[str, float, float]], budget: Sequence[Contribution], sensors_share: float
) -> FigureSample:
    # A u95 has its own degrees of freedom in it already. Taking it as normal keeps that width.
    factor = coverage_factor(math.inf)
    systematic = {line.source: line.u95 / factor for line in budget if line.systematic}
    whole_sd = statistics.median(u95 for _, _, u95 in figures) / factor
    rest_variance = whole_sd**2 - sum(sd**2 for sd in systematic.values())
    listed_variance = sum((line.u95 / factor) ** 2 for line in budget if not line.systematic)
    values = {unit: value for unit, value, _ in figures}
    return FigureSample(
        values, math.sqrt(max(rest_variance, listed_variance)), systematic, sensors_share
    )


def _difference(
    place: FigurePlace, a: FigureSample | None, b: FigureSample | None, same_bench: bool
) -> Difference:
    if a is None or b is None:
        return Difference(place, a, b)
    paired = len(a.values) > 1 and a.values.keys() == b.values.keys()
    if paired:
        changes = [b.values[unit] - value for unit, value in a.values.items()]
        components = [_error_of_mean("B − A", changes, math.hypot(a.random_sd, b.random_sd))]
    else:
        components = [
            _error_of_mean(name, side.values.values(), side.random_sd)
            for name, side in (("A", a), ("B", b))
        ]
    cancelled = []
    for source in a.systematic_sds | b.systematic_sds:
        sd_a, sd_b = (side.systematic_sds.get(source, 0.0) for side in (a, b))
        sd = abs(sd_b - sd_a) if same_bench else math.hypot(sd_a, sd_b)
        components.append(Component(source, sd, ""))
        if same_bench and sd_a and sd_b:
            cancelled.append(source)
    if not same_bench:
        components += [Component.within(_SENSORS, side.sensors_share, "") for side in (a, b)]
    elif a.sensors_share and b.sensors_share:
        cancelled.append(_SENSORS)
    u95 = Budget.of(*components).u95
    return Difference(place, a, b, b.mean - a.mean, u95, tuple(cancelled), paired)


def _error_of_mean(name: str, values: Collection[float], random_sd: float) -> Component:
    """The scatter includes each measurement's own noise, so it is never taken as less than that."""
    count = len(values)
    if count > 1 and (scatter := statistics.stdev(values)) > random_sd:
        return Component(name, scatter / math.sqrt(count), "", dof=count - 1)
    return Component(name, random_sd / math.sqrt(count), "")
