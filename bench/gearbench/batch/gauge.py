"""Gauge repeatability and reproducibility, by the ANOVA method of a crossed study.

Each of p units is measured r times by each of o appraisers. A reading is the sum of four random
effects: the unit's, the appraiser's, their interaction, and the repeat error. The expected mean
squares are

    error         E
    interaction   E + r I
    appraiser     E + r I + p r A
    unit          E + r I + o r U

and solving them gives the variances; one that comes out negative is taken as zero. An interaction
that is not significant at 5 % is pooled with the error. Repeatability is E, and reproducibility
A + I. With one appraiser this is a one-way analysis, and reproducibility is unknown.

The formulas need a full table, so the largest one is cut from the runs that there are.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from gearbench.arrays import Floats

FEWEST_UNITS = 2
FEWEST_REPEATS = 5  # runs beyond each appraiser's first of a unit: the error's degrees of freedom

_SIGNIFICANCE = 0.05
_TEAMS_TRIED = 10

GaugeReadings = Mapping[str, Mapping[str, Sequence[float]]]  # by unit, then appraiser, oldest first


@dataclass(frozen=True)
class Gauge:
    """Standard deviations, in the unit of the figure that was studied."""

    units: int
    appraisers: int
    trials: int
    repeatability: float
    reproducibility: float | None
    gauge_rr: float
    unit_to_unit: float
    interaction_p: float | None
    percent_of_variation: float
    percent_of_tolerance: float | None  # six standard deviations against the span of the limits
    distinct_categories: int


def gauge_study(readings: GaugeReadings, tolerance: float | None = None) -> Gauge | None:
    """None where too few runs were repeated, or where the repeats do not differ at all."""
    table = _largest_full_table(readings)
    if table is None or not np.ptp(table, axis=2).any():
        return None
    error, reproducibility, unit, interaction_p = _variances(table)
    gauge = error + (reproducibility or 0)
    units, appraisers, trials = table.shape
    return Gauge(
        units=units,
        appraisers=appraisers,
        trials=trials,
        repeatability=math.sqrt(error),
        reproducibility=None if reproducibility is None else math.sqrt(reproducibility),
        gauge_rr=math.sqrt(gauge),
        unit_to_unit=math.sqrt(unit),
        interaction_p=interaction_p,
        percent_of_variation=100 * math.sqrt(gauge / (gauge + unit)),
        percent_of_tolerance=600 * math.sqrt(gauge) / tolerance if tolerance else None,
        distinct_categories=max(1, int(math.sqrt(2 * unit / gauge))),
    )


def _variances(table: Floats) -> tuple[float, float | None, float, float | None]:
    """Of the error, of reproducibility and of the units; and the interaction's p-value."""
    p, o, r = table.shape
    cells = table.mean(axis=2) - table.mean()
    by_unit, by_appraiser = cells.mean(axis=1), cells.mean(axis=0)
    unit_ms = o * r * float(by_unit @ by_unit) / (p - 1)
    error_df = p * o * (r - 1)
    error_ms = float(table.var(axis=2, ddof=1).mean())
    if o == 1:
        return error_ms, None, max(0, (unit_ms - error_ms) / r), None
    appraiser_ms = p * r * float(by_appraiser @ by_appraiser) / (o - 1)
    interaction_df = (p - 1) * (o - 1)
    interaction_ss = r * float(np.sum((cells - by_unit[:, None] - by_appraiser) ** 2))
    interaction_ms = interaction_ss / interaction_df
    interaction_p = float(fdtrc(interaction_df, error_df, interaction_ms / error_ms))
    if interaction_p >= _SIGNIFICANCE:
        pooled_ms = (interaction_ss + error_df * error_ms) / (interaction_df + error_df)
        error_ms = interaction_ms = pooled_ms
    interaction = max(0, (interaction_ms - error_ms) / r)
    appraiser = max(0, (appraiser_ms - interaction_ms) / (p * r))
    unit = max(0, (unit_ms - interaction_ms) / (o * r))
    return error_ms, appraiser + interaction, unit, interaction_p


def _largest_full_table(readings: GaugeReadings) -> Floats | None:
    """Unit × appraiser × trial. Several appraisers beat one; after that, the most runs win."""
    teams = Counter(
        team
        for by_appraiser in readings.values()
        if (team := tuple(sorted(a for a, values in by_appraiser.items() if len(values) > 1)))
    )
    candidates = [team for team, _ in teams.most_common(_TEAMS_TRIED)]
    # Each appraiser alone, in case no team has enough units in common.
    candidates += sorted({(appraiser,) for team in candidates for appraiser in team})
    tables = [_table_of(team, readings) for team in dict.fromkeys(candidates)]
    return max(
        (table for table in tables if table is not None),
        key=lambda table: (table.shape[1] > 1, table.size),
        default=None,
    )


def _table_of(team: Sequence[str], readings: GaugeReadings) -> Floats | None:
    depths = {
        unit: min(len(by_appraiser.get(appraiser, ())) for appraiser in team)
        for unit, by_appraiser in readings.items()
    }
    deepest_first = sorted(depths.values(), reverse=True)
    shapes = [
        (units * trials, units, trials)
        for units, trials in enumerate(deepest_first, start=1)
        if units >= FEWEST_UNITS and units * len(team) * (trials - 1) >= FEWEST_REPEATS
    ]
    if not shapes:
        return None
    _, _, trials = max(shapes)
    chosen = [readings[unit] for unit, depth in depths.items() if depth >= trials]
    return np.array([[by_appraiser[a][:trials] for a in team] for by_appraiser in chosen])
